//! Solver, likelihood and prior put together.

use std::sync::Arc;

use super::{DsgeVar, Kalman, Opening, VarSpec};
use crate::density::{Density, Rejection, finite};
use crate::linalg::Dense;
use crate::prior::Prior;
use crate::solve::{Solver, SolverAdjoint};

#[derive(Clone)]
pub struct Likelihood {
    pub solver: Solver,
    adjoint: SolverAdjoint,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Dsge(Box<Kalman>),
    /// With the position of its weight in the parameter vector, if that is estimated.
    DsgeVar(Box<DsgeVar>, Option<usize>),
}

/// Each is of the rows after the presample, given those.
impl Likelihood {
    pub fn of_dsge(solver: Solver, data: &Dense, presample: usize, opening: Opening) -> Self {
        Self {
            form: Form::Dsge(Box::new(Kalman::new(solver.model(), data, presample, opening))),
            adjoint: SolverAdjoint::new(&solver),
            solver,
        }
    }

    pub fn of_var(solver: Solver, data: &Dense, presample: usize, spec: VarSpec) -> Self {
        let weight_position = solver.model().weight_position.filter(|_| spec.prior_weight.is_nan());
        let form = Form::DsgeVar(Box::new(DsgeVar::new(solver.model(), data, presample, spec)), weight_position);
        Self { form, adjoint: SolverAdjoint::new(&solver), solver }
    }

    fn prepare(&mut self, theta: &[f64]) -> Result<(), Rejection> {
        if let Form::DsgeVar(var, Some(position)) = &mut self.form {
            var.set_weight(theta[*position])?;
        }
        self.solver.solve(theta)
    }

    pub fn log_likelihood(&mut self, theta: &[f64]) -> Result<f64, Rejection> {
        self.prepare(theta)?;
        finite(match &mut self.form {
            Form::Dsge(kalman) => kalman.log_likelihood(&self.solver)?,
            Form::DsgeVar(var, _) => var.log_likelihood(&self.solver)?,
        })
    }

    /// The same value, and its gradient in reverse mode.
    pub fn with_gradient(&mut self, theta: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        if matches!(&self.form, Form::Dsge(kalman) if kalman.opening == Opening::Diffuse) {
            return self.with_differences(theta, gradient);
        }
        self.prepare(theta)?;
        self.adjoint.clear();
        gradient.fill(0.0);
        let value = finite(match &mut self.form {
            Form::Dsge(kalman) => kalman.with_adjoint(&self.solver, &mut self.adjoint)?,
            Form::DsgeVar(var, _) => var.with_adjoint(&self.solver, &mut self.adjoint)?,
        })?;
        if let Form::DsgeVar(var, Some(position)) = &self.form {
            gradient[*position] = var.weight_slope();
        }
        self.adjoint.add_gradient(&mut self.solver, gradient).map(|()| value)
    }

    /// The diffuse filter has no reverse mode. Central differences stand in, or one side's at an edge.
    fn with_differences(&mut self, theta: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        let (value, mut moved) = (self.log_likelihood(theta)?, theta.to_vec());
        for (index, slope) in gradient.iter_mut().enumerate() {
            let slopes = [-1e-6, 1e-6].map(|share| {
                moved[index] = theta[index] + share * theta[index].abs().max(1e-3);
                self.log_likelihood(&moved).map_or(f64::NAN, |other| (other - value) / (moved[index] - theta[index]))
            });
            (moved[index], *slope) = (theta[index], 0.5 * (slopes[0].min(slopes[1]) + slopes[0].max(slopes[1])));
        }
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
