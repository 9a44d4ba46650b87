//! Variables and shocks given all the data, by the disturbance smoother (Durbin and Koopman 2012, 4.5).

use super::solution::Solution;
use crate::density::Rejection;
use crate::linalg::{Dense, Vector};

/// What one period's observations tell, which does not depend on their values.
struct Gain {
    /// Positions in `varobs`.
    seen: Vec<usize>,
    on_states: Dense,
    on_shocks: Dense,
    precision: Dense,
    /// The covariance of the states before the period with its observations.
    with_states: Dense,
    /// The change in the states after the period, for each unit of forecast error.
    gain: Dense,
}

pub struct Smoother<'a> {
    solution: &'a Solution,
    transition: Dense,
    impact: Dense,
    first_covariance: Dense,
    gains: Vec<Gain>,
}

/// All as deviations from the steady state, by periods.
pub struct Smoothed {
    /// The states before the first period.
    pub start: Vector,
    /// Standardised.
    pub shocks: Dense,
    pub variables: Dense,
    /// Given the data up to each period.
    pub filtered: Dense,
    pub filtered_shocks: Dense,
}

impl<'a> Smoother<'a> {
    /// For data with the gaps of `data`, periods by observables.
    pub fn new(solution: &'a Solution, data: &Dense) -> Result<Self, Rejection> {
        let (transition, impact) = (solution.transition(), solution.on_shocks.select_rows(&solution.states));
        let (first_covariance, roots) = solution.state_distribution()?;
        if roots.wandering.ncols() > 0 {
            return Err(Rejection::NoStableSolution);
        }
        let (noise, mut covariance, mut gains) = (&impact * impact.transpose(), first_covariance.clone(), Vec::new());
        for values in data.row_iter() {
            let seen: Vec<usize> = (0..values.len()).filter(|&series| !values[series].is_nan()).collect();
            let variables: Vec<usize> = seen.iter().map(|&series| solution.observed[series]).collect();
            let (on_states, on_shocks) =
                (solution.on_states.select_rows(&variables), solution.on_shocks.select_rows(&variables));
            let (errors, with_states) =
                (solution.measurement_factor.select_rows(&seen), &covariance * on_states.transpose());
            let variance =
                &on_states * &with_states + &on_shocks * on_shocks.transpose() + &errors * errors.transpose();
            let precision = variance.cholesky().ok_or(Rejection::StochasticSingularity)?.inverse();
            let with_next = &transition * &with_states + &impact * on_shocks.transpose();
            let gain = &with_next * &precision;
            covariance = &transition * covariance * transition.transpose() + &noise - &gain * with_next.transpose();
            covariance = 0.5 * (covariance.transpose() + covariance);
            gains.push(Gain { seen, on_states, on_shocks, precision, with_states, gain });
        }
        Ok(Self { solution, transition, impact, first_covariance, gains })
    }

    pub fn smooth(&self, data: &Dense) -> Smoothed {
        let solution = self.solution;
        let (mut states, mut weighted_errors) = (Vector::zeros(self.transition.nrows()), Vec::new());
        let mut filtered = Dense::zeros(solution.steady.len(), data.nrows());
        let mut filtered_shocks = Dense::zeros(solution.shocks(), data.nrows());
        for (period, step) in self.gains.iter().enumerate() {
            let deviations =
                step.seen.iter().map(|&series| data[(period, series)] - solution.steady[solution.observed[series]]);
            let weighted =
                &step.precision * (Vector::from_iterator(step.seen.len(), deviations) - &step.on_states * &states);
            filtered_shocks.set_column(period, &step.on_shocks.tr_mul(&weighted));
            let now = &solution.on_states * (states + &step.with_states * &weighted)
                + &solution.on_shocks * filtered_shocks.column(period);
            states = now.select_rows(&solution.states);
            filtered.set_column(period, &now);
            weighted_errors.push(weighted);
        }
        let (mut later, mut shocks) = (Vector::zeros(states.len()), Dense::zeros(solution.shocks(), data.nrows()));
        for (period, (step, weighted)) in self.gains.iter().zip(weighted_errors).enumerate().rev() {
            let surprise = weighted - step.gain.tr_mul(&later);
            shocks.set_column(period, &(step.on_shocks.tr_mul(&surprise) + self.impact.tr_mul(&later)));
            later = step.on_states.tr_mul(&surprise) + self.transition.tr_mul(&later);
        }
        let start = &self.first_covariance * later;
        Smoothed { variables: solution.path(&start, &shocks), start, shocks, filtered, filtered_shocks }
    }
}
