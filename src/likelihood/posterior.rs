//! Solver, likelihood and prior put together.

use std::sync::Arc;

use super::{DsgeVar, Kalman, VarSpec};
use crate::density::{Density, Rejection, finite};
use crate::linalg::Dense;
use crate::model::Model;
use crate::prior::Prior;
use crate::solve::{Solver, SolverAdjoint, Stability};

#[derive(Clone)]
pub struct Likelihood {
    pub solver: Solver,
    adjoint: SolverAdjoint,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Dsge(Box<Kalman>),
    DsgeVar(Box<DsgeVar>),
}

impl Likelihood {
    /// Of the rows after the presample, given those.
    pub fn new(model: Arc<Model>, data: &Dense, presample: usize, var: Option<VarSpec>) -> Self {
        let form = match var {
            None => Form::Dsge(Box::new(Kalman::new(&model, data, presample))),
            Some(spec) => Form::DsgeVar(Box::new(DsgeVar::new(&model, data, presample, spec))),
        };
        let solver = Solver::new(model, Stability::Stationary);
        Self { adjoint: SolverAdjoint::new(&solver), solver, form }
    }

    pub fn log_likelihood(&mut self, theta: &[f64]) -> Result<f64, Rejection> {
        self.solver.solve(theta)?;
        finite(match &mut self.form {
            Form::Dsge(kalman) => kalman.log_likelihood(&self.solver)?,
            Form::DsgeVar(var) => var.log_likelihood(&self.solver)?,
        })
    }

    /// The same value, and its gradient in reverse mode.
    pub fn with_gradient(&mut self, theta: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        self.solver.solve(theta)?;
        self.adjoint.clear();
        let value = finite(match &mut self.form {
            Form::Dsge(kalman) => kalman.with_adjoint(&self.solver, &mut self.adjoint)?,
            Form::DsgeVar(var) => var.with_adjoint(&self.solver, &mut self.adjoint)?,
        })?;
        gradient.fill(0.0);
        self.adjoint.add_gradient(&mut self.solver, gradient)?;
        Ok(value)
    }
}

/// The posterior kernel, in the prior's unconstrained coordinates.
#[derive(Clone)]
pub struct Posterior {
    pub prior: Arc<Prior>,
    pub likelihood: Likelihood,
    theta: Vec<f64>,
}

impl Posterior {
    pub fn new(prior: Arc<Prior>, likelihood: Likelihood) -> Self {
        Self { theta: vec![0.0; prior.dimension()], prior, likelihood }
    }
}

impl Density for Posterior {
    fn log_density(&mut self, point: &[f64]) -> Result<f64, Rejection> {
        let log_jacobian = self.prior.constrain(point, &mut self.theta)?;
        let log_prior = self.prior.log_density(&self.theta)?;
        Ok(log_jacobian + log_prior + self.likelihood.log_likelihood(&self.theta)?)
    }

    fn log_density_with_gradient(&mut self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        let log_jacobian = self.prior.constrain(point, &mut self.theta)?;
        let log_prior = self.prior.log_density(&self.theta)?;
        let log_likelihood = self.likelihood.with_gradient(&self.theta, gradient)?;
        self.prior.pull_gradient(&self.theta, gradient);
        finite(gradient.iter().sum())?;
        Ok(log_jacobian + log_prior + log_likelihood)
    }
}
