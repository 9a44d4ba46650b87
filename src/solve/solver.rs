//! From parameters to the decision rule `x(t) = policy [s(t-1); e(t)]`, for states s and standardised shocks e.

use std::sync::Arc;

use super::forcing::Forcing;
use super::roots::{Stability, forward_rule};
use crate::density::Rejection;
use crate::linalg::{Matrix, Root, View};
use crate::model::{Column, Linearisation, Model};

#[derive(Clone)]
pub struct Solver {
    pub point: Linearisation,
    pub stability: Stability,
    forcing: Forcing,
    /// `[B | -C -D -A]`
    one_period: Matrix,
    /// `[B + AX | -C -D]`, and once solved `[· | policy]`.
    system: Matrix,
    /// X: the led variables in terms of the states.
    pub(super) expectation: Matrix,
    probe: Probe,
    /// The root that left the last point without a solution, if one did.
    pub(super) stray: Option<Root>,
}

/// One arbitrary state and shock, and the path from it.
#[derive(Clone)]
struct Probe {
    start: Vec<f64>,
    current: Vec<f64>,
    next_states: Vec<f64>,
    next_led: Vec<f64>,
}

impl Solver {
    pub fn new(model: Arc<Model>, stability: Stability) -> Self {
        let structure = &model.structure;
        let (size, states, led) = (structure.variables, structure.lagged.len(), structure.led.len());
        let start = (0..states + structure.shocks).map(|index| (1.0 + index as f64).sin()).collect();
        Self {
            stability,
            forcing: Forcing::new(structure),
            stray: None,
            one_period: Matrix::zeros(size, size + states + structure.shocks + led),
            system: Matrix::zeros(size, size + states + structure.shocks),
            expectation: Matrix::zeros(led, states),
            probe: Probe { start, current: vec![0.0; size], next_states: vec![0.0; states], next_led: vec![0.0; led] },
            point: Linearisation::new(model),
        }
    }

    /// The same solver, for one of the model's phases.
    pub fn in_phase(&self, phase: usize) -> Self {
        let mut solver = self.clone();
        solver.point.phase = phase;
        solver
    }

    pub fn model(&self) -> &Model {
        &self.point.model
    }

    /// Valid after `solve`.
    pub fn policy(&self) -> View<'_> {
        self.system.columns(self.system.rows()..self.system.cols())
    }

    /// A variable's row of the policy.
    pub fn rule(&self, variable: usize) -> &[f64] {
        &self.system.row(variable)[self.system.rows()..]
    }

    pub fn solve(&mut self, theta: &[f64]) -> Result<(), Rejection> {
        self.stray = None;
        self.point.evaluate(theta)?;
        if (self.stability.cutoff - 1.0).abs() < 2e-6 && self.solve_by_doubling() { Ok(()) } else { self.solve_by_qz() }
    }

    pub(super) fn solve_by_doubling(&mut self) -> bool {
        let structure = &self.point.model.structure;
        let (size, states) = (structure.variables, structure.lagged.len());
        self.one_period.clear();
        for (&(equation, column), &value) in structure.entries.iter().zip(&self.point.jacobian) {
            match column {
                Column::Current(variable) => self.one_period[(equation, variable)] = value,
                Column::Lagged(state) => self.one_period[(equation, size + state)] = -value,
                Column::Shock(shock) => self.one_period[(equation, size + states + shock)] = -value,
                Column::Led(led) => self.one_period[(equation, size + states + structure.shocks + led)] = -value,
            }
        }
        if self.one_period.solve_in_place().is_err() {
            return false;
        }
        let (one_period, rules) = (self.one_period.columns(size..self.one_period.cols()), size..self.system.cols());
        if self.forcing.solve(structure, one_period, self.system.columns_mut(rules)).is_none() {
            return false;
        }
        self.expectation.gather(0, self.system.columns(size..size + states), structure.led.iter().copied());
        self.satisfies_equations() || (self.complete_policy().is_ok() && self.satisfies_equations())
    }

    pub(super) fn solve_by_qz(&mut self) -> Result<(), Rejection> {
        self.expectation = Matrix::from_dense(&forward_rule(&self.point, self.stability, &mut self.stray)?);
        self.complete_policy()
    }

    /// With expectations known, the model is one linear system in the current variables.
    fn complete_policy(&mut self) -> Result<(), Rejection> {
        let structure = &self.point.model.structure;
        let (size, states) = (structure.variables, structure.lagged.len());
        self.system.clear();
        for (&(equation, column), &value) in structure.entries.iter().zip(&self.point.jacobian) {
            let row = self.system.row_mut(equation);
            match column {
                Column::Current(variable) => row[variable] += value,
                Column::Lagged(state) => row[size + state] = -value,
                Column::Shock(shock) => row[size + states + shock] = -value,
                Column::Led(led) => {
                    structure
                        .lagged
                        .iter()
                        .zip(self.expectation.row(led))
                        .for_each(|(&variable, slope)| row[variable] += value * slope);
                }
            }
        }
        match self.system.solve_in_place() {
            Ok(smallest_pivot) if smallest_pivot > 1e-15 => Ok(()),
            _ => Err(Rejection::SingularModel),
        }
    }

    /// Doubling loses digits when it passes a nearly singular step, which the residuals along one path show.
    fn satisfies_equations(&mut self) -> bool {
        let structure = &self.point.model.structure;
        let (size, states) = (structure.variables, structure.lagged.len());
        let Probe { start, current, next_states, next_led } = &mut self.probe;
        let response =
            |variable: usize, to: &[f64]| crate::linalg::dot(&self.system.row(variable)[size..size + to.len()], to);
        current.iter_mut().enumerate().for_each(|(variable, value)| *value = response(variable, start));
        next_states.iter_mut().zip(&structure.lagged).for_each(|(value, &variable)| *value = current[variable]);
        next_led.iter_mut().zip(&structure.led).for_each(|(value, &variable)| *value = response(variable, next_states));
        let tolerance = 1e-12 * current.iter().fold(1.0_f64, |largest, value| largest.max(value.abs()));
        structure.equations.iter().all(|entries| {
            let terms = entries.clone().map(|entry| {
                self.point.jacobian[entry]
                    * match structure.entries[entry].1 {
                        Column::Current(variable) => current[variable],
                        Column::Lagged(state) => start[state],
                        Column::Led(led) => next_led[led],
                        Column::Shock(shock) => start[states + shock],
                    }
            });
            terms.sum::<f64>().abs() <= tolerance
        })
    }
}
