//! A solution that owns its matrices, and its responses and moments.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::density::Rejection;
use crate::linalg::{Dense, Vector};
use crate::solve::{Solver, UnitRoots};

/// `x(t) - steady = on_states s(t-1) + on_shocks e(t)`, for shocks of size one made independent by a Cholesky
/// factor in the order of their declaration.
#[derive(Clone)]
pub struct Solution {
    pub steady: Vector,
    pub on_states: Dense,
    pub on_shocks: Dense,
    pub states: Vec<usize>,
    pub observed: Vec<usize>,
    /// Each observable's mean in the first period, and its change in each.
    means: Vec<[f64; 2]>,
    /// Empty unless the model has breaks.
    pub(super) state_means: Vector,
    /// Lower Cholesky factors.
    pub shock_factor: Dense,
    pub measurement_factor: Dense,
}

pub fn standard_normals(rng: &mut impl Rng, rows: usize, cols: usize) -> Dense {
    Dense::from_fn(rows, cols, |_, _| rng.sample(StandardNormal))
}

/// Any `R` with `RRᵀ` the given covariance, which may be singular.
pub fn root_of(covariance: &Dense) -> Dense {
    if covariance.is_empty() {
        return covariance.clone();
    }
    let eigen = covariance.clone().symmetric_eigen();
    eigen.eigenvectors * Dense::from_diagonal(&eigen.eigenvalues.map(|value| value.max(0.0).sqrt()))
}

impl Solution {
    pub fn at(solver: &mut Solver, theta: &[f64]) -> Result<Self, Rejection> {
        solver.solve(theta)?;
        let (model, policy) = (solver.model(), solver.policy().to_dense());
        let (structure, states) = (&model.structure, model.structure.lagged.len());
        let square = |size: usize, entries: &mut dyn Iterator<Item = (usize, usize, f64)>| {
            let mut matrix = Dense::zeros(size, size);
            entries.for_each(|(row, col, value)| matrix[(row, col)] = value);
            matrix
        };
        Ok(Self {
            steady: Vector::from_fn(structure.variables, |variable, _| {
                if variable < model.declared { solver.point.steady_state(variable) } else { 0.0 }
            }),
            on_states: policy.columns(0, states).into(),
            on_shocks: policy.columns(states, structure.shocks).into(),
            states: structure.lagged.clone(),
            observed: model.observed.clone(),
            means: (0..model.observed.len()).map(|position| solver.point.mean(position)).collect(),
            state_means: Vector::from_vec(solver.point.state_means().collect()),
            shock_factor: square(structure.shocks, &mut solver.point.shock_factor()),
            measurement_factor: square(model.observed.len(), &mut solver.point.measurement_factor()),
        })
    }

    pub fn shocks(&self) -> usize {
        self.on_shocks.ncols()
    }

    pub fn mean_at(&self, series: usize, period: usize) -> f64 {
        self.means[series][0] + self.means[series][1] * period as f64
    }

    pub fn transition(&self) -> Dense {
        self.on_states.select_rows(&self.states)
    }

    /// The deviations that follow those in each column, without further shocks.
    pub fn step(&self, deviations: &Dense) -> Dense {
        &self.on_states * deviations.select_rows(&self.states)
    }

    /// Variables by shocks, for each horizon from impact.
    pub fn responses(&self, horizons: usize) -> Vec<Dense> {
        std::iter::successors(Some(self.on_shocks.clone()), |last| Some(self.step(last))).take(horizons).collect()
    }

    /// The covariance of the states' stationary part, and the directions in which they wander.
    pub fn state_distribution(&self) -> Result<(Dense, UnitRoots), Rejection> {
        let roots = UnitRoots::of(&self.transition())?;
        Ok((roots.stationary_covariance(&self.on_shocks.select_rows(&self.states))?, roots))
    }

    /// Of all variables, with NaN in the rows and columns of those that a unit root moves.
    pub fn covariance(&self) -> Result<Dense, Rejection> {
        let (of_states, roots) = self.state_distribution()?;
        let covariance =
            &self.on_states * of_states * self.on_states.transpose() + &self.on_shocks * self.on_shocks.transpose();
        let wanders = roots.moved_rows(&self.on_states);
        Ok(covariance.map_with_location(|row, col, value| if wanders[row] || wanders[col] { f64::NAN } else { value }))
    }

    /// Variables by shocks: the variance that each shock alone would give.
    pub fn variances_by_shock(&self) -> Result<Dense, Rejection> {
        let roots = UnitRoots::of(&self.transition())?;
        let (impact, wanders) = (self.on_shocks.select_rows(&self.states), roots.moved_rows(&self.on_states));
        let mut variances = self.on_shocks.component_mul(&self.on_shocks);
        for (shock, mut column) in variances.column_iter_mut().enumerate() {
            column += (&self.on_states * roots.stationary_covariance(&impact.columns(shock, 1).into())?)
                .component_mul(&self.on_states)
                .column_sum();
        }
        Ok(variances.map_with_location(|row, _, variance| if wanders[row] { f64::NAN } else { variance }))
    }
}

/// Each shock's share of each variable's forecast-error variance, laid out like `responses`. Zero where there is none.
pub fn variance_shares(responses: &[Dense]) -> Vec<Dense> {
    let sums = responses.iter().scan(None, |sum: &mut Option<Dense>, response| {
        let squares = response.component_mul(response);
        Some(sum.insert(sum.as_ref().map_or_else(|| squares.clone(), |sum| sum + &squares)).clone())
    });
    sums.map(|sum| shares_of_rows(&sum)).collect()
}

pub fn shares_of_rows(parts: &Dense) -> Dense {
    let totals = parts.column_sum();
    // Below this, a variance is rounding noise.
    let least = 1e-26 * totals.iter().filter(|total| total.is_finite()).fold(0.0, |largest, &total| total.max(largest));
    parts.map_with_location(|row, _, part| if totals[row] <= least { 0.0 } else { part / totals[row] })
}
