//! The part of the solution that a likelihood needs, in row vectors:
//!
//! ```text
//! [y(t) - mean, s(t)] = s(t-1) dynamics + e(t) impact
//! ```
//!
//! where e holds the standardised shocks and then the measurement errors.

use std::ops::Range;

use super::adjoint::SolverAdjoint;
use super::lyapunov::Lyapunov;
use super::solver::Solver;
use super::unit_roots::UnitRoots;
use crate::density::Rejection;
use crate::linalg::{Matrix, View};
use crate::model::Model;

#[derive(Clone)]
pub struct StateSpace {
    /// The positions in `varobs` that y has.
    kept: Vec<usize>,
    /// In the first period, and the change in each.
    pub mean: Vec<f64>,
    trend: Vec<f64>,
    pub dynamics: Matrix,
    pub impact: Matrix,
    /// The covariance of `e(t) impact`.
    pub noise: Matrix,
    stationary: Lyapunov,
    scratch: Matrix,
}

impl StateSpace {
    pub fn new(model: &Model, kept: Vec<usize>) -> Self {
        let (observables, states) = (kept.len(), model.structure.lagged.len());
        let errors = if model.has_measurement_errors() { model.observed.len() } else { 0 };
        let width = observables + states;
        Self {
            kept,
            mean: vec![0.0; observables],
            trend: vec![0.0; observables],
            dynamics: Matrix::zeros(states, width),
            impact: Matrix::zeros(model.structure.shocks + errors, width),
            noise: Matrix::zeros(width, width),
            stationary: Lyapunov::new(states).with_closed(model.structure.inner_states..states),
            scratch: Matrix::zeros(observables, states),
        }
    }

    pub fn observables(&self) -> usize {
        self.kept.len()
    }

    pub fn states(&self) -> usize {
        self.dynamics.rows()
    }

    pub fn state_columns(&self) -> Range<usize> {
        self.observables()..self.dynamics.cols()
    }

    pub fn mean_at(&self, series: usize, period: usize) -> f64 {
        self.mean[series] + self.trend[series] * period as f64
    }

    /// Makes `mean` that of a later period.
    pub fn move_on(&mut self, periods: usize) {
        self.mean.iter_mut().zip(&self.trend).for_each(|(mean, trend)| *mean += trend * periods as f64);
    }

    /// The rows of `impact` that belong to measurement errors.
    fn error_rows(&self, model: &Model) -> Range<usize> {
        model.structure.shocks..self.impact.rows()
    }

    /// Writes the covariance of `[y, s]` if every variable in it were independent with this variance.
    pub fn wide_variance(&self, model: &Model, variance: f64, out: &mut Matrix) {
        let errors = self.impact.block(self.error_rows(model), 0..self.impact.cols());
        out.view_mut().set_product(errors.transposed(), errors);
        let variables =
            || self.kept.iter().map(|&position| &model.observed[position]).chain(&model.structure.lagged).enumerate();
        for (row, variable) in variables() {
            variables().filter(|(_, other)| *other == variable).for_each(|(col, _)| out[(row, col)] += variance);
        }
    }

    pub fn update(&mut self, solver: &Solver) {
        let model = solver.model();
        let (states, shocks) = (self.states(), model.structure.shocks);
        let observed = self.kept.iter().map(|&position| &model.observed[position]);
        for (col, &variable) in observed.chain(&model.structure.lagged).enumerate() {
            let (on_states, on_shocks) = solver.rule(variable).split_at(states);
            on_states.iter().enumerate().for_each(|(state, &slope)| self.dynamics[(state, col)] = slope);
            on_shocks.iter().enumerate().for_each(|(shock, &slope)| self.impact[(shock, col)] = slope);
        }
        for (position, error, size) in solver.point.measurement_factor() {
            if let Ok(col) = self.kept.binary_search(&position) {
                self.impact[(shocks + error, col)] = size;
            }
        }
        for (col, &position) in self.kept.iter().enumerate() {
            [self.mean[col], self.trend[col]] = solver.point.mean(position);
        }
        self.noise.view_mut().set_product(self.impact.view().transposed(), self.impact.view());
    }

    /// Leaves the states' stationary part, which must be all that moves y.
    pub fn remove_unit_roots(&mut self) -> Result<(), Rejection> {
        let (states, dynamics) = (self.state_columns(), self.dynamics.to_dense().transpose());
        let roots = UnitRoots::of(&dynamics.rows_range(states.clone()).into())?;
        if roots.moved_rows(&dynamics.rows(0, self.observables()).into()).contains(&true) {
            return Err(Rejection::NoStableSolution);
        }
        for matrix in [&mut self.dynamics, &mut self.impact] {
            let wandering = matrix.columns(states.clone()).to_dense() * &roots.wandering * roots.wandering.transpose();
            matrix.columns_mut(states.clone()).add_scaled(-1.0, Matrix::from_dense(&wandering).view());
        }
        self.noise.view_mut().set_product(self.impact.view().transposed(), self.impact.view());
        self.stationary.closed = 0..0;
        Ok(())
    }

    fn find_stationary_covariance(&mut self) -> Result<(), Rejection> {
        let states = self.state_columns();
        self.stationary.solve(self.dynamics.columns(states.clone()), self.noise.block(states.clone(), states))
    }

    /// Of the states, once found.
    pub fn stationary_covariance(&self) -> &Matrix {
        &self.stationary.solution
    }

    /// Writes the stationary covariance of y(t) with `[y(t), s(t)]`.
    pub fn stationary_moments(&mut self, out: &mut Matrix) -> Result<(), Rejection> {
        self.find_stationary_covariance()?;
        let observables = 0..self.observables();
        self.scratch
            .view_mut()
            .set_product(self.dynamics.columns(observables.clone()).transposed(), self.stationary.solution.view());
        out.view_mut().copy(self.noise.block(observables, 0..self.noise.cols()));
        out.view_mut().add_product(self.scratch.view(), self.dynamics.view());
        Ok(())
    }
}

/// The derivatives of a scalar by the parts of a `StateSpace`, which a likelihood adds to.
#[derive(Clone)]
pub struct SpaceAdjoint {
    pub mean: Vec<f64>,
    pub trend: Vec<f64>,
    pub dynamics: Matrix,
    pub noise: Matrix,
    pub covariance: Matrix,
    /// The transpose of the space's own `dynamics`, which every backward step needs.
    pub backward: Matrix,
    impact: Matrix,
    multiplier: Lyapunov,
    scratch: Matrix,
    square: Matrix,
}

impl SpaceAdjoint {
    pub fn new(space: &StateSpace) -> Self {
        let (states, width) = (space.states(), space.dynamics.cols());
        Self {
            mean: space.mean.clone(),
            trend: space.mean.clone(),
            dynamics: Matrix::zeros(states, width),
            noise: Matrix::zeros(width, width),
            covariance: Matrix::zeros(states, states),
            backward: Matrix::zeros(width, states),
            impact: space.impact.clone(),
            multiplier: Lyapunov::new(states).with_closed(0..space.stationary.closed.start),
            scratch: Matrix::zeros(space.observables(), states),
            square: Matrix::zeros(states, states.max(space.observables())),
        }
    }

    pub fn begin(&mut self, space: &StateSpace) {
        self.mean.fill(0.0);
        self.trend.fill(0.0);
        [&mut self.dynamics, &mut self.noise, &mut self.covariance, &mut self.impact]
            .into_iter()
            .for_each(Matrix::clear);
        self.backward.view_mut().copy(space.dynamics.view().transposed());
    }

    /// Given the derivatives by what `stationary_moments` wrote.
    pub fn add_moments(&mut self, space: &StateSpace, moments: View) {
        let observables = 0..space.observables();
        self.noise.block_mut(observables.clone(), 0..self.noise.cols()).add_scaled(1.0, moments);
        self.dynamics.view_mut().add_product(space.scratch.view().transposed(), moments);
        self.scratch.view_mut().set_product(moments, self.backward.view());
        self.covariance.view_mut().add_product(space.dynamics.columns(observables.clone()), self.scratch.view());
        self.square.columns_mut(observables.clone()).copy(self.scratch.view().transposed());
        self.dynamics
            .columns_mut(observables.clone())
            .add_product(space.stationary_covariance().view(), self.square.columns(observables));
    }

    /// Given the derivatives by what `wide_variance` wrote, as a symmetric matrix.
    pub fn add_wide_variance(&mut self, space: &StateSpace, model: &Model, variance: View) {
        let (rows, cols) = (space.error_rows(model), 0..self.impact.cols());
        self.impact.block_mut(rows.clone(), cols.clone()).add_product(space.impact.block(rows, cols), variance);
    }

    /// The stationary covariance's multiplier solves the transposed Lyapunov equation.
    pub fn pass_through_stationary(&mut self, space: &StateSpace) -> Result<(), Rejection> {
        let (columns, states) = (space.state_columns(), 0..space.states());
        self.covariance.symmetrise();
        self.multiplier.solve(self.backward.block(columns.clone(), states.clone()), self.covariance.view())?;
        let multiplier = self.multiplier.solution.view();
        self.noise.block_mut(columns.clone(), columns.clone()).add_scaled(1.0, multiplier);
        self.square.columns_mut(states.clone()).set_product(space.dynamics.columns(columns.clone()), multiplier);
        self.covariance.view_mut().set_product(space.stationary_covariance().view(), self.square.columns(states));
        self.dynamics.columns_mut(columns).add_scaled(2.0, self.covariance.view());
        Ok(())
    }

    /// Undoes `StateSpace::update`.
    pub fn pass_to_solver(&mut self, space: &StateSpace, solver: &Solver, out: &mut SolverAdjoint) {
        let model = solver.model();
        let (states, shocks) = (space.states(), model.structure.shocks);
        self.noise.symmetrise();
        self.impact.view_mut().add_product(space.impact.view(), self.noise.view());
        let observed = space.kept.iter().map(|&position| &model.observed[position]);
        for (col, &variable) in observed.chain(&model.structure.lagged).enumerate() {
            let (on_states, on_shocks) = out.rule_mut(variable).split_at_mut(states);
            on_states.iter_mut().enumerate().for_each(|(state, sum)| *sum += self.dynamics[(state, col)]);
            on_shocks.iter_mut().enumerate().for_each(|(shock, sum)| *sum += 2.0 * self.impact[(shock, col)]);
        }
        for ((position, error, _), sum) in solver.point.measurement_factor().zip(&mut out.point.measurement_factor) {
            *sum += space.kept.binary_search(&position).map_or(0.0, |col| 2.0 * self.impact[(shocks + error, col)]);
        }
        for (col, &position) in space.kept.iter().enumerate() {
            out.point.means[position][0] += self.mean[col];
            out.point.means[position][1] += self.trend[col];
        }
    }
}
