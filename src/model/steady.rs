//! The steady state: the file's formulas, checked; or a damped Newton search from its starting values.

use super::derivative::derivatives;
use super::tape::{Registers, Slot, Tape};
use crate::density::Rejection;
use crate::linalg::Matrix;
use crate::modfile::{Expr, Graph, Leaf};

/// The residual that Dynare allows a given steady state.
const GIVEN_TOLERANCE: f64 = 1e-5;
/// Residuals are measured against the size of their equation's terms.
const SEARCH_GOAL: f64 = 1e-14;
const SEARCH_TOLERANCE: f64 = 1e-9;
const MOST_ITERATIONS: usize = 300;

#[derive(Debug)]
pub struct StaticModel {
    guess_tape: Tape,
    guess: Vec<Slot>,
    tape: Tape,
    /// Empty if the guess needs no check.
    residuals: Vec<Slot>,
    /// Equation, variable and value. Empty unless there is a search.
    jacobian: Vec<(usize, usize, Slot)>,
}

impl StaticModel {
    pub fn new(graph: &mut Graph, guess: &[Expr], residuals: &[Expr], free: usize, search: bool) -> Self {
        let mut entries = Vec::new();
        for (equation, &residual) in residuals.iter().enumerate().filter(|_| search) {
            for (leaf, slope) in derivatives(graph, residual, |leaf| matches!(leaf, Leaf::Steady(_))) {
                if let Leaf::Steady(variable) = leaf {
                    entries.push((equation, variable, slope));
                }
            }
        }
        let outputs: Vec<Expr> = residuals.iter().copied().chain(entries.iter().map(|entry| entry.2)).collect();
        let (guess_tape, tape) = (Tape::new(graph, guess, free, 0), Tape::new(graph, &outputs, free, guess.len()));
        Self {
            guess: guess.iter().map(|&expr| guess_tape.slot(expr)).collect(),
            residuals: residuals.iter().map(|&expr| tape.slot(expr)).collect(),
            jacobian: entries
                .into_iter()
                .map(|(equation, variable, slope)| (equation, variable, tape.slot(slope)))
                .collect(),
            guess_tape,
            tape,
        }
    }
}

#[derive(Clone)]
pub struct SteadyState {
    pub values: Vec<f64>,
    guess_registers: Registers,
    registers: Registers,
    trial: Vec<f64>,
    weights: Vec<f64>,
    /// `[Jacobian | residuals]`, and the system that gives a step.
    linear: Matrix,
    system: Matrix,
}

impl SteadyState {
    pub fn new(model: &StaticModel) -> Self {
        let size = if model.jacobian.is_empty() { 0 } else { model.guess.len() };
        Self {
            values: vec![0.0; model.guess.len()],
            guess_registers: model.guess_tape.registers(),
            registers: model.tape.registers(),
            trial: vec![0.0; size],
            weights: vec![0.0; size],
            linear: Matrix::zeros(size, size + 1),
            system: Matrix::zeros(size, size + 1),
        }
    }

    /// By equation, at the values last found or tried.
    pub fn residuals(&self, model: &StaticModel) -> Vec<f64> {
        (0..self.values.len())
            .map(|equation| model.residuals.get(equation).map_or(0.0, |&slot| self.registers[slot]))
            .collect()
    }

    pub fn find(&mut self, model: &StaticModel, theta: &[f64]) -> Result<(), Rejection> {
        model.guess_tape.run(theta, &[], &mut self.guess_registers);
        self.values.iter_mut().zip(&model.guess).for_each(|(value, &slot)| *value = self.guess_registers[slot]);
        model.tape.run(theta, &self.values, &mut self.registers);
        let found = if model.jacobian.is_empty() {
            model.residuals.iter().all(|&slot| self.registers[slot].abs() <= GIVEN_TOLERANCE)
        } else {
            self.search(model, theta)
        };
        if found && self.values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(Rejection::NoSteadyState) }
    }

    /// Adds to `gradient` what the parameters do through the steady state, by the implicit function theorem
    /// where it was searched for.
    pub fn add_gradient(&mut self, model: &StaticModel, adjoints: &[f64], gradient: &mut [f64]) {
        if adjoints.iter().all(|&adjoint| adjoint == 0.0) {
            return;
        }
        if model.jacobian.is_empty() {
            model.guess_tape.reverse(
                &mut self.guess_registers,
                model.guess.iter().copied().zip(adjoints.iter().copied()),
                gradient,
            );
            return;
        }
        let size = self.values.len();
        self.linear.clear();
        for &(equation, variable, slot) in &model.jacobian {
            self.linear[(variable, equation)] = self.registers[slot] * self.weights[equation];
        }
        adjoints.iter().enumerate().for_each(|(variable, adjoint)| self.linear[(variable, size)] = -adjoint);
        if self.direction(0.0) || self.direction(1e-12) {
            let multipliers = (0..size).map(|equation| self.system[(equation, size)] * self.weights[equation]);
            model.tape.reverse(&mut self.registers, model.residuals.iter().copied().zip(multipliers), gradient);
        }
    }

    fn search(&mut self, model: &StaticModel, theta: &[f64]) -> bool {
        let mut distance = self.weigh(model);
        for _ in 0..MOST_ITERATIONS {
            if distance <= SEARCH_GOAL || !distance.is_finite() {
                break;
            }
            self.linearise(model);
            // Where the Jacobian is singular, as with a unit root, Levenberg and Marquardt's step stands in.
            let dampings = [0.0, 1e-12, 1e-8, 1e-4, 1e-2, 1.0];
            if !dampings.into_iter().any(|damping| self.direction(damping) && self.advance(model, theta, distance)) {
                model.tape.run(theta, &self.values, &mut self.registers);
                break;
            }
            distance = self.weigh(model);
        }
        distance <= SEARCH_TOLERANCE
    }

    /// Weighs each equation by the size of its terms, and gives the distance from a solution.
    fn weigh(&mut self, model: &StaticModel) -> f64 {
        self.weights.fill(0.0);
        for &(equation, variable, slot) in &model.jacobian {
            self.weights[equation] += self.registers[slot].abs() * self.values[variable].abs().max(1.0);
        }
        self.weights.iter_mut().for_each(|weight| *weight = if weight.is_normal() { 1.0 / *weight } else { 1.0 });
        self.distance(model)
    }

    fn distance(&self, model: &StaticModel) -> f64 {
        model
            .residuals
            .iter()
            .zip(&self.weights)
            .map(|(&slot, weight)| (self.registers[slot] * weight).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn linearise(&mut self, model: &StaticModel) {
        let size = self.values.len();
        self.linear.clear();
        for &(equation, variable, slot) in &model.jacobian {
            self.linear[(equation, variable)] =
                self.registers[slot] * self.weights[equation] * self.values[variable].abs().max(1.0);
        }
        for (equation, &slot) in model.residuals.iter().enumerate() {
            self.linear[(equation, size)] = self.registers[slot] * self.weights[equation];
        }
    }

    /// Leaves the negative step, relative to each value's size, in the last column of `system`.
    fn direction(&mut self, damping: f64) -> bool {
        let size = self.values.len();
        if damping == 0.0 {
            self.system.view_mut().copy(self.linear.view());
        } else {
            self.system.view_mut().set_product(self.linear.columns(0..size).transposed(), self.linear.view());
            (0..size).for_each(|index| self.system[(index, index)] += damping);
        }
        self.system.solve_in_place().is_ok_and(|smallest_pivot| smallest_pivot > 1e-14)
    }

    /// Takes the longest part of the step that comes closer, if any.
    fn advance(&mut self, model: &StaticModel, theta: &[f64], distance: f64) -> bool {
        let size = self.values.len();
        for length in (0..12).map(|halvings| 0.5_f64.powi(halvings)) {
            for (index, (trial, value)) in self.trial.iter_mut().zip(&self.values).enumerate() {
                *trial = value - length * self.system[(index, size)] * value.abs().max(1.0);
            }
            model.tape.run(theta, &self.trial, &mut self.registers);
            if self.distance(model) < (1.0 - 1e-4 * length) * distance {
                std::mem::swap(&mut self.values, &mut self.trial);
                return true;
            }
        }
        false
    }
}
