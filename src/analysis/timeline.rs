//! A model's solution in each phase of the sample, and paths through them all.

use rand::Rng;

use super::solution::{Solution, root_of, standard_normals};
use crate::density::Rejection;
use crate::linalg::{Dense, Vector};
use crate::solve::Solver;

/// Each phase's first period and solution, oldest first. Deviations are from the steady state of their own period.
#[derive(Clone)]
pub struct Timeline(Vec<(usize, Solution)>);

pub struct Simulation {
    /// Variables by periods, and standardised shocks by periods.
    pub deviations: Dense,
    pub shocks: Dense,
    /// Periods by observables, with their measurement errors.
    pub data: Dense,
}

impl Timeline {
    /// Leaves the solver in the last phase, or in the one that has no solution.
    pub fn solve(solver: &mut Solver, theta: &[f64]) -> Result<Self, Rejection> {
        let model = solver.point.model.clone();
        let phases = model.phases.iter().enumerate().map(|(index, phase)| {
            solver.point.phase = index;
            Ok((phase.first_row, Solution::at(solver, theta)?))
        });
        phases.collect::<Result<_, _>>().map(Self)
    }

    pub fn at(&self, period: usize) -> &Solution {
        &self.0[self.0.partition_point(|phase| phase.0 <= period) - 1].1
    }

    pub fn last(&self) -> &Solution {
        self.at(usize::MAX)
    }

    /// What the states' deviations gain as a period begins, because their steady state has moved.
    pub fn shift(&self, period: usize) -> Vector {
        match self.0.iter().position(|phase| phase.0 == period) {
            Some(index @ 1..) => &self.0[index - 1].1.state_means - &self.0[index].1.state_means,
            _ => Vector::zeros(self.last().states.len()),
        }
    }

    /// Variables by periods, given shocks by periods. Without the states before, it is the shocks' own part.
    pub fn path(&self, start: Option<&Vector>, shocks: &Dense) -> Dense {
        let mut path = Dense::zeros(self.last().steady.len(), shocks.ncols());
        let mut states = start.map_or_else(|| self.shift(0), Vector::clone);
        for (period, mut now) in path.column_iter_mut().enumerate() {
            let solution = self.at(period);
            if start.is_some() {
                states += self.shift(period);
            }
            now.gemv(1.0, &solution.on_shocks, &shocks.column(period), 0.0);
            now.gemv(1.0, &solution.on_states, &states, 1.0);
            states.iter_mut().zip(&solution.states).for_each(|(state, &variable)| *state = now[variable]);
        }
        path
    }

    /// From the first phase's stationary distribution; whatever has a unit root starts at its steady state.
    pub fn simulate(&self, rng: &mut impl Rng, periods: usize) -> Result<Simulation, Rejection> {
        let first = self.at(0);
        let start = root_of(&first.state_distribution()?.0) * standard_normals(rng, first.states.len(), 1).column(0);
        let shocks = standard_normals(rng, first.shocks(), periods);
        let (deviations, errors) =
            (self.path(Some(&start), &shocks), standard_normals(rng, first.observed.len(), periods));
        let data = Dense::from_fn(periods, first.observed.len(), |period, series| {
            let now = self.at(period);
            now.mean_at(series, period)
                + deviations[(now.observed[series], period)]
                + now.measurement_factor.row(series).tr_dot(&errors.column(period))
        });
        Ok(Simulation { data, deviations, shocks })
    }

    /// Periods by variables.
    pub fn levels(&self, deviations: &Dense) -> Dense {
        deviations.transpose().map_with_location(|period, variable, value| self.at(period).steady[variable] + value)
    }

    /// Standardised shocks by periods, in their own units.
    pub fn sized(&self, shocks: &Dense) -> Dense {
        let mut sized = shocks.clone();
        for (period, mut column) in sized.column_iter_mut().enumerate() {
            column.gemv(1.0, &self.at(period).shock_factor, &shocks.column(period), 0.0);
        }
        sized
    }
}
