//! Solver, likelihood and prior put together.

use std::sync::Arc;

use super::{DsgeVar, Kalman, Opening, VarSpec};
use crate::density::{Density, Rejection, finite};
use crate::linalg::Dense;
use crate::prior::Prior;
use crate::solve::{Solver, SolverAdjoint};

#[derive(Clone)]
pub struct Likelihood {
    /// One for each filter or VAR.
    solvers: Vec<(Solver, SolverAdjoint)>,
    form: Form,
    has_reverse_mode: bool,
}

#[derive(Clone)]
enum Form {
    /// A filter for each phase.
    Dsge(Vec<Kalman>),
    /// A VAR for each regime, and the position of their weight in the parameter vector, if that is estimated.
    DsgeVar(Vec<DsgeVar>, Option<usize>),
}

/// Each is of the rows after the presample, given those.
impl Likelihood {
    pub fn of_dsge(solver: Solver, data: &Dense, presample: usize, opening: Opening) -> Self {
        let (model, phases) = (solver.model(), &solver.model().phases);
        let filter = |index: usize| {
            let end = phases.get(index + 1).map_or(data.nrows(), |next| next.first_row);
            Kalman::new(model, data, phases[index].first_row..end, presample, opening)
        };
        let form = Form::Dsge((0..phases.len()).map(filter).collect());
        Self::new(&solver, 0..phases.len(), form, opening != Opening::Diffuse)
    }

    /// The regimes' VARs are independent given the model (Adolfson, Laseen, Linde and Villani 2008, B.1).
    pub fn of_var(solver: Solver, data: &Dense, presample: usize, spec: VarSpec) -> Self {
        let (model, regimes) = (solver.model(), solver.model().regimes(data.nrows()));
        let var = |(_, rows): &(usize, std::ops::Range<usize>)| {
            DsgeVar::new(model, &spec.stack(data, rows.start.max(presample)..rows.end), spec)
        };
        let weight_position = model.weight_position.filter(|_| spec.prior_weight.is_nan());
        let form = Form::DsgeVar(regimes.iter().map(var).collect(), weight_position);
        Self::new(&solver, regimes.iter().map(|regime| regime.0), form, !solver.stability.allows_unit_roots())
    }

    fn new(solver: &Solver, phases: impl Iterator<Item = usize>, form: Form, has_reverse_mode: bool) -> Self {
        let solvers = phases.map(|phase| (solver.in_phase(phase), SolverAdjoint::new(solver))).collect();
        Self { solvers, form, has_reverse_mode }
    }

    pub fn log_likelihood(&mut self, theta: &[f64]) -> Result<f64, Rejection> {
        self.evaluate(theta, false)
    }

    /// The same value, and its gradient in reverse mode.
    pub fn with_gradient(&mut self, theta: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        if !self.has_reverse_mode {
            return self.with_differences(theta, gradient);
        }
        self.solvers.iter_mut().for_each(|(_, adjoint)| adjoint.clear());
        gradient.fill(0.0);
        let value = self.evaluate(theta, true)?;
        match &mut self.form {
            Form::Dsge(filters) => pass_back_through_breaks(filters, &mut self.solvers)?,
            Form::DsgeVar(vars, Some(position)) => gradient[*position] = vars.iter().map(DsgeVar::weight_slope).sum(),
            Form::DsgeVar(_, None) => {}
        }
        self.solvers.iter_mut().try_for_each(|(solver, adjoint)| adjoint.add_gradient(solver, gradient)).map(|()| value)
    }

    fn evaluate(&mut self, theta: &[f64], differentiate: bool) -> Result<f64, Rejection> {
        if let Form::DsgeVar(vars, Some(position)) = &mut self.form {
            vars.iter_mut().try_for_each(|var| var.set_weight(theta[*position]))?;
        }
        self.solvers.iter_mut().try_for_each(|(solver, _)| solver.solve(theta))?;
        finite(match &mut self.form {
            Form::Dsge(filters) => filter_through_breaks(filters, &self.solvers, differentiate)?,
            Form::DsgeVar(vars, _) => {
                let of_regime = |(var, (solver, adjoint)): (&mut DsgeVar, &mut (Solver, SolverAdjoint))| {
                    if differentiate { var.with_adjoint(solver, adjoint) } else { var.log_likelihood(solver) }
                };
                vars.iter_mut().zip(&mut self.solvers).map(of_regime).sum::<Result<f64, Rejection>>()?
            }
        })
    }

    /// Splitting off unit roots has no reverse mode. Central differences stand in, or one side's at an edge.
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

/// A break is unexpected, so the states cross it as they are. Only the steady state that they are measured from moves.
fn filter_through_breaks(
    filters: &mut [Kalman],
    solvers: &[(Solver, SolverAdjoint)],
    keeps_steps: bool,
) -> Result<f64, Rejection> {
    let mut sum = 0.0;
    for index in 0..filters.len() {
        if let [.., Kalman { end: Some(end), .. }, Kalman { start: Some(start), .. }] = &mut filters[..=index] {
            std::mem::swap(end, start);
            let [old, new] = [index - 1, index].map(|phase| solvers[phase].0.point.state_means());
            start.mean.iter_mut().zip(old.zip(new)).for_each(|(mean, (old, new))| *mean += old - new);
        }
        sum += filters[index].log_likelihood(&solvers[index].0, keeps_steps)?;
    }
    Ok(sum)
}

fn pass_back_through_breaks(filters: &mut [Kalman], solvers: &mut [(Solver, SolverAdjoint)]) -> Result<(), Rejection> {
    for index in (0..filters.len()).rev() {
        let (solver, adjoint) = &mut solvers[index];
        filters[index].pass_back(solver, adjoint)?;
        if let [.., Kalman { end: Some(end), .. }, Kalman { start: Some(start), .. }] = &mut filters[..=index] {
            std::mem::swap(end, start);
            for (phase, sign) in [(index - 1, 1.0), (index, -1.0)] {
                let sums = &mut solvers[phase].1.point.state_means;
                sums.iter_mut().zip(&end.mean).for_each(|(sum, slope)| *sum += sign * slope);
            }
        }
    }
    Ok(())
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

    /// Turns slopes by the parameters into those by the unconstrained coordinates, at the last point.
    fn pull(&self, slopes: &mut [f64]) {
        for ((slope, marginal), &value) in slopes.iter_mut().zip(&self.prior.marginals).zip(&self.theta) {
            *slope = marginal.support.pull(value, *slope) - marginal.support.pull(value, 0.0);
        }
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

    fn edge_normal(&mut self, normal: &mut [f64]) -> bool {
        normal.fill(0.0);
        let is_found = self.likelihood.solvers.iter_mut().any(|(solver, _)| solver.add_edge_normal(normal).is_some());
        self.pull(normal);
        is_found
    }
}

/// The likelihood alone, in the same coordinates, so that its peaks are the likelihood's own.
pub struct Unweighted(pub Posterior);

impl Density for Unweighted {
    fn log_density(&mut self, point: &[f64]) -> Result<f64, Rejection> {
        let Posterior { prior, likelihood, theta } = &mut self.0;
        prior.constrain(point, theta)?;
        likelihood.log_likelihood(theta)
    }

    fn log_density_with_gradient(&mut self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        let Posterior { prior, likelihood, theta } = &mut self.0;
        prior.constrain(point, theta)?;
        let value = likelihood.with_gradient(theta, gradient)?;
        self.0.pull(gradient);
        finite(gradient.iter().sum()).map(|_| value)
    }

    fn edge_normal(&mut self, normal: &mut [f64]) -> bool {
        self.0.edge_normal(normal)
    }
}
