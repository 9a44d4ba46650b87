//! Variables and shocks given all the data, by the disturbance smoother (Durbin and Koopman 2012, 4.5).

use super::timeline::Timeline;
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
    /// The states' law of motion in the period, and their covariance after it.
    transition: Dense,
    impact: Dense,
    covariance: Dense,
}

pub struct Smoother<'a> {
    timeline: &'a Timeline,
    first_covariance: Dense,
    /// The directions of unit roots, along which nothing is known of the first states.
    wandering: Dense,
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
    pub fn new(timeline: &'a Timeline, data: &Dense) -> Result<Self, Rejection> {
        let (stationary, roots) = timeline.at(0).state_distribution()?;
        // Some variance along the unit roots changes no result, and keeps the filter stable.
        let first_covariance = stationary + &roots.wandering * roots.wandering.transpose();
        let (mut covariance, mut gains) = (first_covariance.clone(), Vec::new());
        for (period, values) in data.row_iter().enumerate() {
            let solution = timeline.at(period);
            let (transition, impact) = (solution.transition(), solution.on_shocks.select_rows(&solution.states));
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
            covariance = &transition * covariance * transition.transpose() + &impact * impact.transpose()
                - &gain * with_next.transpose();
            covariance = 0.5 * (covariance.transpose() + covariance);
            gains.push(Gain {
                seen,
                on_states,
                on_shocks,
                precision,
                with_states,
                gain,
                transition,
                impact,
                covariance: covariance.clone(),
            });
        }
        Ok(Self { timeline, first_covariance, wandering: roots.wandering, gains })
    }

    fn deviations(&self, data: &Dense, period: usize) -> Vector {
        let seen = &self.gains[period].seen;
        Vector::from_fn(seen.len(), |row, _| {
            data[(period, seen[row])] - self.timeline.at(period).mean_at(seen[row], period)
        })
    }

    /// The first states' place along the unit roots, by generalised least squares (de Jong 1991).
    fn diffuse_start(&self, data: &Dense) -> Vector {
        let count = self.wandering.ncols();
        let mut states = self.wandering.clone().insert_column(count, 0.0);
        if count == 0 {
            return states.column(0).into();
        }
        let mut moments = Dense::zeros(count + 1, count + 1);
        for (period, step) in self.gains[..data.nrows()].iter().enumerate() {
            states.column_mut(count).axpy(1.0, &self.timeline.shift(period), 1.0);
            let mut errors = -&step.on_states * &states;
            errors.column_mut(count).axpy(1.0, &self.deviations(data, period), 1.0);
            moments += errors.tr_mul(&(&step.precision * &errors));
            states = &step.transition * states + &step.gain * errors;
        }
        // A direction that the data never see stays at zero.
        let inverse =
            moments.view((0, 0), (count, count)).pseudo_inverse(1e-10).unwrap_or_else(|_| Dense::zeros(count, count));
        -&self.wandering * inverse * moments.column(count).rows(0, count)
    }

    /// The states' mean and covariance after the last row of `data`, which may be shorter than the smoother's own.
    pub fn belief(&self, data: &Dense) -> (Vector, &Dense) {
        let filtered = self.smooth(data).filtered;
        (
            filtered.column(data.nrows() - 1).select_rows(&self.timeline.last().states),
            &self.gains[data.nrows() - 1].covariance,
        )
    }

    pub fn smooth(&self, data: &Dense) -> Smoothed {
        let (solution, first_mean) = (self.timeline.last(), self.diffuse_start(data));
        let (mut states, mut weighted_errors) = (first_mean.clone(), Vec::new());
        let mut filtered = Dense::zeros(solution.steady.len(), data.nrows());
        let mut filtered_shocks = Dense::zeros(solution.shocks(), data.nrows());
        for (period, step) in self.gains[..data.nrows()].iter().enumerate() {
            let solution = self.timeline.at(period);
            states += self.timeline.shift(period);
            let weighted = &step.precision * (self.deviations(data, period) - &step.on_states * &states);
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
            shocks.set_column(period, &(step.on_shocks.tr_mul(&surprise) + step.impact.tr_mul(&later)));
            later = step.on_states.tr_mul(&surprise) + step.transition.tr_mul(&later);
        }
        let start = first_mean + &self.first_covariance * later;
        Smoothed { variables: self.timeline.path(Some(&start), &shocks), start, shocks, filtered, filtered_shocks }
    }
}
