//! A vector autoregression: fitted, drawn from a DSGE-VAR's posterior, and identified.

use rand::{Rng, RngExt};
use rand_distr::ChiSquared;

use super::solution::standard_normals;
use crate::density::Rejection;
use crate::likelihood::VarSpec;
use crate::linalg::{Dense, Matrix};
use crate::solve::Lyapunov;

#[derive(Clone, Debug)]
pub struct Autoregression {
    /// Regressors by variables, in the order of `VarSpec::stack`: any constant, then the oldest lag first.
    pub coefficients: Dense,
    pub covariance: Dense,
    pub lags: usize,
}

/// Lower Cholesky factors of the regressors' moments and of the residuals' sums of squares, and the coefficients.
struct Regression {
    regressors: Dense,
    residuals: Dense,
    coefficients: Dense,
}

impl Regression {
    fn of(moments: Dense, variables: usize) -> Result<Self, Rejection> {
        let count = moments.nrows() - variables;
        let factor = moments.cholesky().ok_or(Rejection::StochasticSingularity)?.l();
        let regressors: Dense = factor.view((0, 0), (count, count)).into();
        let coefficients =
            regressors.tr_solve_lower_triangular(&factor.view((count, 0), (variables, count)).transpose());
        Ok(Self {
            coefficients: coefficients.ok_or(Rejection::StochasticSingularity)?,
            residuals: factor.view((count, count), (variables, variables)).into(),
            regressors,
        })
    }
}

/// With scale `root rootᵀ`, by Bartlett's decomposition. Gives a root of the draw.
pub fn draw_inverse_wishart(rng: &mut impl Rng, root: &Dense, freedom: f64) -> Result<Dense, Rejection> {
    let size = root.nrows();
    let mut bartlett = standard_normals(rng, size, size).lower_triangle();
    for index in 0..size {
        bartlett[(index, index)] =
            rng.sample(ChiSquared::new(freedom - index as f64).map_err(|_| Rejection::NotFinite)?).sqrt();
    }
    Ok(bartlett.solve_lower_triangular(&root.transpose()).ok_or(Rejection::NotFinite)?.transpose())
}

impl Autoregression {
    /// The regression that second moments imply, where those are sums over `rows` rows.
    pub fn from_moments(moments: Dense, rows: f64, variables: usize, lags: usize) -> Result<Self, Rejection> {
        let Regression { residuals, coefficients, .. } = Regression::of(moments, variables)?;
        Ok(Self { coefficients, covariance: &residuals * residuals.transpose() / rows, lags })
    }

    /// The covariance is the residuals' mean square.
    pub fn least_squares(data: &Dense, lags: usize, constant: bool) -> Result<Self, Rejection> {
        let spec = VarSpec { prior_weight: 0.0, lags, constant };
        let stacked = spec.stack(data, lags);
        Self::from_moments(stacked.tr_mul(&stacked), stacked.nrows() as f64, data.ncols(), lags)
    }

    /// From the posterior given the model's moments (Baeurle and Menz 2008, equations 31 and 32): the covariance is
    /// inverse Wishart with `(1 + lambda) T - k` degrees of freedom, and the coefficients are normal given it.
    pub fn draw(
        rng: &mut impl Rng,
        spec: VarSpec,
        model_moments: Dense,
        stacked: &Dense,
        variables: usize,
    ) -> Result<Self, Rejection> {
        if spec.prior_weight.is_infinite() {
            return Self::from_moments(model_moments, 1.0, variables, spec.lags);
        }
        let (rows, count) = (stacked.nrows() as f64, spec.regressors(variables));
        let posterior = Regression::of(spec.prior_weight * rows * model_moments + stacked.tr_mul(stacked), variables)?;
        let root = draw_inverse_wishart(rng, &posterior.residuals, (1.0 + spec.prior_weight) * rows - count as f64)?;
        let noise = posterior
            .regressors
            .tr_solve_lower_triangular(&standard_normals(rng, count, variables))
            .ok_or(Rejection::NotFinite)?;
        Ok(Self {
            coefficients: posterior.coefficients + noise * root.transpose(),
            covariance: &root * root.transpose(),
            lags: spec.lags,
        })
    }

    pub fn variables(&self) -> usize {
        self.covariance.nrows()
    }

    /// Equations by variables, for a lag from one.
    pub fn at_lag(&self, lag: usize) -> Dense {
        self.coefficients.rows(self.coefficients.nrows() - lag * self.variables(), self.variables()).transpose()
    }

    pub fn cholesky(&self) -> Result<Dense, Rejection> {
        Ok(self.covariance.clone().cholesky().ok_or(Rejection::StochasticSingularity)?.l())
    }

    /// Its own Cholesky factor, turned by the rotation that takes the DSGE model's to that model's impact matrix
    /// (Del Negro and Schorfheide 2004). Both factors have a positive diagonal, so the signs agree.
    pub fn rotated_impact(&self, model_impact: &Dense) -> Result<Dense, Rejection> {
        let triangle =
            (model_impact * model_impact.transpose()).cholesky().ok_or(Rejection::StochasticSingularity)?.l();
        Ok(self.cholesky()? * triangle.solve_lower_triangular(model_impact).ok_or(Rejection::StochasticSingularity)?)
    }

    /// Variables by shocks, for each horizon from impact.
    pub fn responses(&self, impact: Dense, horizons: usize) -> Vec<Dense> {
        let (slopes, mut responses): (Vec<Dense>, _) =
            ((1..=self.lags).map(|lag| self.at_lag(lag)).collect(), vec![impact]);
        while responses.len() < horizons {
            responses.push(slopes.iter().zip(responses.iter().rev()).map(|(slope, earlier)| slope * earlier).sum());
        }
        responses
    }

    /// `None` if the VAR is explosive.
    pub fn stationary_covariance(&self) -> Option<Dense> {
        let (variables, size) = (self.variables(), self.lags * self.variables());
        let newest = size - variables;
        let mut transition = Dense::from_fn(size, size, |row, col| f64::from(row == col + variables));
        transition
            .columns_mut(newest, variables)
            .copy_from(&self.coefficients.rows(self.coefficients.nrows() - size, size));
        let (mut noise, mut lyapunov) = (Dense::zeros(size, size), Lyapunov::new(size));
        noise.view_mut((newest, newest), (variables, variables)).copy_from(&self.covariance);
        lyapunov.solve(Matrix::from_dense(&transition).view(), Matrix::from_dense(&noise).view()).ok()?;
        Some(lyapunov.solution.block(newest..size, newest..size).to_dense())
    }
}
