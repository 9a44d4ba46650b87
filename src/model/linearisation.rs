//! A compiled model at one parameter vector.

use std::sync::Arc;

use super::compile::Model;
use super::steady::SteadyState;
use super::tape::Registers;
use crate::density::Rejection;

#[derive(Clone)]
pub struct Linearisation {
    pub model: Arc<Model>,
    /// Of the model's phases; the last, unless it is changed.
    pub phase: usize,
    /// That phase's values, and then the derivatives by them.
    inputs: Vec<f64>,
    /// The structure's entries, each equation scaled so that its largest coefficient is one.
    pub jacobian: Vec<f64>,
    scales: Vec<f64>,
    steady: SteadyState,
    registers: Registers,
}

/// The derivatives of a scalar by the parts of a `Linearisation`.
#[derive(Clone)]
pub struct PointAdjoint {
    pub jacobian: Vec<f64>,
    pub measurement_factor: Vec<f64>,
    pub means: Vec<[f64; 2]>,
    pub state_means: Vec<f64>,
}

impl PointAdjoint {
    pub fn new(point: &Linearisation) -> Self {
        Self {
            jacobian: vec![0.0; point.jacobian.len()],
            measurement_factor: vec![0.0; point.model.measurement_factor.len()],
            means: vec![[0.0; 2]; point.model.means.len()],
            state_means: vec![0.0; point.model.state_means.len()],
        }
    }
}

impl Linearisation {
    pub fn new(model: Arc<Model>) -> Self {
        let (steady, registers) = (SteadyState::new(&model.static_model), model.tape.registers());
        Self {
            jacobian: vec![0.0; model.jacobian.len()],
            phase: model.phases.len() - 1,
            inputs: vec![0.0; model.phases[0].size()],
            scales: vec![0.0; model.structure.variables],
            steady,
            registers,
            model,
        }
    }

    pub fn evaluate(&mut self, theta: &[f64]) -> Result<(), Rejection> {
        let model = &*self.model;
        model.phases[self.phase].gather(theta, &mut self.inputs);
        self.steady.find(&model.static_model, &self.inputs)?;
        if model.in_logs && self.steady.values.iter().any(|&level| level <= 0.0) {
            return Err(Rejection::NoSteadyState);
        }
        model.tape.run(&self.inputs, &self.steady.values, &mut self.registers);
        if !self.shock_factor().chain(self.measurement_factor()).all(|entry| entry.2.is_finite()) {
            return Err(Rejection::InvalidCovariance);
        }
        for (entries, scale) in model.structure.equations.iter().zip(&mut self.scales) {
            let (mut largest, mut sum) = (0.0_f64, 0.0);
            for entry in entries.clone() {
                let value = self.registers[model.jacobian[entry]];
                self.jacobian[entry] = value;
                sum += value;
                if !matches!(model.structure.entries[entry].1, super::Column::Shock(_)) {
                    largest = largest.max(value.abs());
                }
            }
            crate::density::finite(sum)?;
            if largest == 0.0 {
                return Err(Rejection::SingularModel);
            }
            *scale = 1.0 / largest;
            self.jacobian[entries.clone()].iter_mut().for_each(|value| *value *= *scale);
        }
        Ok(())
    }

    /// Adds the gradient by the free parameters, at the point last evaluated.
    pub fn add_gradient(&mut self, adjoint: &PointAdjoint, gradient: &mut [f64]) {
        let model = &*self.model;
        // Scaling an equation changes no solution, so the scales count as constants.
        let of_entries = model
            .structure
            .entries
            .iter()
            .zip(&adjoint.jacobian)
            .map(|(entry, adjoint)| adjoint * self.scales[entry.0]);
        let of_errors =
            model.measurement_factor.iter().map(|entry| entry.2).zip(adjoint.measurement_factor.iter().copied());
        let of_means = model.means.as_flattened().iter().copied().zip(adjoint.means.as_flattened().iter().copied());
        let of_states = model.state_means.iter().copied().zip(adjoint.state_means.iter().copied());
        let seeds = model.jacobian.iter().copied().zip(of_entries).chain(of_errors).chain(of_means).chain(of_states);
        self.inputs.fill(0.0);
        let by_steady_state = model.tape.reverse(&mut self.registers, seeds, &mut self.inputs);
        self.steady.add_gradient(&model.static_model, by_steady_state, &mut self.inputs);
        model.phases[self.phase].scatter(&self.inputs, gradient);
    }

    /// The steady state of each state. Empty unless the model has breaks.
    pub fn state_means(&self) -> impl Iterator<Item = f64> {
        self.model.state_means.iter().map(|&slot| self.registers[slot])
    }

    /// In the units of the solution: logs under `loglinear`.
    pub fn steady_state(&self, variable: usize) -> f64 {
        let level = self.steady.values[variable];
        if self.model.in_logs { level.ln() } else { level }
    }

    /// Of the observable at this position in `varobs`: its mean in the first period, and the change in each.
    pub fn mean(&self, position: usize) -> [f64; 2] {
        self.model.means[position].map(|slot| self.registers[slot])
    }

    pub fn first_broken_equation(&self) -> Option<usize> {
        self.model
            .jacobian
            .iter()
            .position(|&slot| !self.registers[slot].is_finite())
            .map(|entry| self.model.structure.entries[entry].0)
    }

    pub fn steady_residuals(&self) -> Vec<f64> {
        self.steady.residuals(&self.model.static_model)
    }

    /// Row, column and value of the entries of the lower Cholesky factor of the shocks' covariance.
    pub fn shock_factor(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.model.shock_factor.iter().map(|&(row, col, slot)| (row, col, self.registers[slot]))
    }

    /// Likewise for the measurement errors, in the order of `varobs`.
    pub fn measurement_factor(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.model.measurement_factor.iter().map(|&(row, col, slot)| (row, col, self.registers[slot]))
    }
}
