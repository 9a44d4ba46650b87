//! The first periods of the exact diffuse filter, one series at a time (Durbin and Koopman 2012, 5.2 and 6.4).

use std::f64::consts::TAU;

use crate::density::Rejection;
use crate::linalg::{Dense, Matrix, Vector};
use crate::solve::{StateSpace, UnitRoots};

/// A series whose diffuse variance is below this has none.
const LEAST_DIFFUSE: f64 = 1e-10;

/// Where the ordinary filter takes over.
pub struct Handover {
    pub period: usize,
    pub log_likelihood: f64,
    pub mean: Vector,
    pub covariance: Dense,
}

/// The states start with an infinite variance along an orthonormal basis of the unit roots, as in Dynare.
pub fn open(space: &StateSpace, data: &Matrix, presample: usize) -> Result<Handover, Rejection> {
    let (observables, states) = (space.observables(), space.states());
    let (dynamics, noise) = (space.dynamics.to_dense().transpose(), space.noise.to_dense());
    let roots = UnitRoots::of(&dynamics.rows(observables, states).into())?;
    let covariance =
        roots.stationary_covariance(&space.impact.columns(space.state_columns()).to_dense().transpose())?;
    let (mut now, mut diffuse) =
        (Handover { period: 0, log_likelihood: 0.0, mean: Vector::zeros(states), covariance }, roots.wandering);
    while now.period < data.rows() {
        let (mut mean, mut variance, mut spread) =
            (&dynamics * &now.mean, &dynamics * &now.covariance * dynamics.transpose() + &noise, &dynamics * &diffuse);
        // Whatever no series reveals now, none ever will.
        if spread.rows(0, observables).row_iter().all(|row| row.norm_squared() <= LEAST_DIFFUSE) {
            break;
        }
        for (series, value) in data.row(now.period).iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let (error, loadings, with_series) = (
                value - space.mean_at(series, now.period) - mean[series],
                spread.row(series).into_owned(),
                variance.column(series).into_owned(),
            );
            let (infinite, finite) = (loadings.norm_squared(), with_series[series]);
            let (gain, term) = match () {
                () if infinite > LEAST_DIFFUSE => (&spread * loadings.transpose() / infinite, infinite.ln()),
                () if finite > 0.0 => (&with_series / finite, finite.ln() + error * error / finite),
                () => return Err(Rejection::StochasticSingularity),
            };
            variance += &gain * (finite * &gain - &with_series).transpose() - &with_series * gain.transpose();
            spread -= &gain * loadings;
            mean += error * gain;
            now.log_likelihood -= if now.period < presample { 0.0 } else { 0.5 * (TAU.ln() + term) };
        }
        (now.mean, diffuse) = (mean.rows(observables, states).into(), spread.rows(observables, states).into());
        (now.covariance, now.period) =
            (variance.view((observables, observables), (states, states)).into(), now.period + 1);
    }
    Ok(now)
}
