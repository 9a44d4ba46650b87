//! Each request, for one posterior draw.

use std::sync::Arc;

use ndarray::{Array1, arr0};
use rand::Rng;

use super::collection::{Collection, Keep, stack, to_array};
use super::request::{Groups, Policy, Request};
use super::selection::{self, membership, rotation_obstacle};
use super::smoother::Smoother;
use super::solution::{Solution, shares_of_rows, variance_shares};
use super::var::Autoregression;
use crate::density::Rejection;
use crate::likelihood::{VarMoments, VarSpec};
use crate::linalg::{Dense, Vector};
use crate::model::Model;
use crate::modfile::{ModFile, Quantity};
use crate::solve::{Solver, Stability};

type Done = Result<(), Rejection>;

/// A cell's model and data, ready for one part of one request.
pub struct Analyst<'a> {
    file: &'a ModFile,
    data: &'a Dense,
    request: &'a Request,
    part: usize,
    solver: Solver,
    /// A DSGE-VAR's form, its stacked data and the model's moments.
    var: Option<(VarSpec, Dense, VarMoments)>,
    weight_position: Option<usize>,
    /// A policy's values, at their places in the parameter vector.
    setting: Vec<(usize, f64)>,
}

impl<'a> Analyst<'a> {
    pub fn new(
        file: &'a ModFile,
        data: &'a Dense,
        presample: usize,
        stability: Stability,
        var: Option<VarSpec>,
        request: &'a Request,
        part: usize,
    ) -> crate::error::Result<Self> {
        let (mut free, mut setting): (Vec<Quantity>, _) =
            (file.estimated.iter().map(|line| line.quantity).collect(), Vec::new());
        if let Request::Policy(policy) = request {
            let quantities = file.quantities();
            for (name, value) in policy.grid.keys().zip(policy.setting(part).unwrap_or_default()) {
                free.extend(Some(quantities[name]).filter(|quantity| !free.contains(quantity)));
                setting.extend(
                    free.iter().position(|&quantity| quantity == quantities[name]).map(|position| (position, value)),
                );
            }
        }
        let model = Arc::new(Model::compile(file, &free)?);
        let weight_position = model.weight_position.filter(|_| var.is_some_and(|spec| spec.prior_weight.is_nan()));
        let var = var.map(|spec| (spec, spec.stack(data, presample), VarMoments::new(&model, spec)));
        Ok(Self { file, data, request, part, solver: Solver::new(model, stability), var, weight_position, setting })
    }

    /// A draw that fails adds nothing but its cause.
    pub fn add_draw(&mut self, theta: &[f64], rng: &mut impl Rng, out: &mut Collection) {
        let mut found = Collection::default();
        match self.examine(theta, rng, &mut found) {
            Ok(()) => out.merge(found),
            Err(cause) => out.add_failure(self.part, cause, 1),
        }
    }

    fn examine(&mut self, theta: &[f64], rng: &mut impl Rng, out: &mut Collection) -> Done {
        let mut theta = theta.to_vec();
        for &(position, value) in &self.setting {
            theta.resize(theta.len().max(position + 1), 0.0);
            theta[position] = value;
        }
        if let (Some((spec, ..)), Some(position)) = (&mut self.var, self.weight_position) {
            spec.prior_weight = theta[position];
        }
        let solution = Solution::at(&mut self.solver, &theta)?;
        match self.request {
            Request::Responses { variables, shocks, horizon } => {
                self.responses(&solution, variables, shocks, *horizon, rng, out)
            }
            Request::Variance { variables, horizons, groups } => {
                self.variance(&solution, variables, horizons, groups, out)
            }
            Request::Moments => moments(&solution, out),
            Request::History { variables, groups } => self.history(&solution, variables, Some(groups), rng, out),
            Request::OutputGap(gap) => self.history(&solution, std::slice::from_ref(&gap.variable), None, rng, out),
            Request::Policy(policy) => self.policy(&solution, policy, rng, out),
            Request::VarDraws => {
                if let Some(var) = self.draw_var(rng)? {
                    out.add("coefficients", Keep::Draws, to_array(&var.coefficients));
                    out.add("covariance", Keep::Draws, to_array(&var.covariance));
                }
                Ok(())
            }
        }
    }

    /// Given the parameters last solved for.
    fn draw_var(&mut self, rng: &mut impl Rng) -> Result<Option<Autoregression>, Rejection> {
        let Some((spec, stacked, moments)) = &mut self.var else { return Ok(None) };
        moments.update(&self.solver)?;
        Autoregression::draw(rng, *spec, moments.whole(), stacked, self.data.ncols()).map(Some)
    }

    /// Arrays of variables by shocks by horizons; the VAR's has every observable.
    fn responses(
        &mut self,
        solution: &Solution,
        variables: &[String],
        shocks: &[String],
        horizon: usize,
        rng: &mut impl Rng,
        out: &mut Collection,
    ) -> Done {
        let (variables, shocks) = (selection::variables(self.file, variables), selection::shocks(self.file, shocks));
        let chosen: Vec<Dense> =
            solution.responses(horizon).iter().map(|all| all.select_rows(&variables).select_columns(&shocks)).collect();
        out.add("model", Keep::Band, stack(&chosen));
        if rotation_obstacle(self.file).is_none()
            && let Some(var) = self.draw_var(rng)?
        {
            let impact = var.rotated_impact(&solution.on_shocks.select_rows(&solution.observed))?;
            out.add("var", Keep::Band, stack(&var.responses(impact.select_columns(&shocks), horizon)));
        }
        Ok(())
    }

    /// Variables by groups by horizons, the last of which is infinite.
    fn variance(
        &self,
        solution: &Solution,
        variables: &[String],
        horizons: &[usize],
        groups: &Groups,
        out: &mut Collection,
    ) -> Done {
        let all = variance_shares(&solution.responses(horizons.iter().copied().max().unwrap_or(1)));
        let long_run = shares_of_rows(&solution.variances_by_shock()?);
        let (variables, membership) = (selection::variables(self.file, variables), membership(self.file, groups));
        let shares = horizons
            .iter()
            .map(|horizon| &all[horizon - 1])
            .chain([&long_run])
            .map(|shares| shares.select_rows(&variables) * &membership);
        out.add("shares", Keep::Band, stack(&shares.collect::<Vec<_>>()));
        Ok(())
    }

    /// Bands allow for what the data leave unknown of the states, by Durbin and Koopman's (2002) simulation smoother.
    fn history(
        &self,
        solution: &Solution,
        variables: &[String],
        groups: Option<&Groups>,
        rng: &mut impl Rng,
        out: &mut Collection,
    ) -> Done {
        let (smoother, variables) = (Smoother::new(solution, self.data)?, selection::variables(self.file, variables));
        let (smoothed, artificial) = (smoother.smooth(self.data), solution.simulate(rng, self.data.nrows())?);
        let recovered = smoother.smooth(&artificial.data);
        let chosen = |all: &Dense| all.select_rows(&variables);
        out.add("smoothed", Keep::Mean, to_array(&chosen(&smoothed.variables)));
        out.add("filtered", Keep::Band, to_array(&chosen(&smoothed.filtered)));
        out.add(
            "variables",
            Keep::Band,
            to_array(&chosen(&(&smoothed.variables + artificial.deviations - recovered.variables))),
        );
        let Some(groups) = groups else { return Ok(()) };
        out.add(
            "shocks",
            Keep::Band,
            to_array(&(&solution.shock_factor * (&smoothed.shocks + artificial.shocks - recovered.shocks))),
        );
        out.add("filtered_shocks", Keep::Band, to_array(&(&solution.shock_factor * &smoothed.filtered_shocks)));

        // Variables by periods by groups, the last of which is the initial conditions.
        let (at_rest, membership) = (Vector::zeros(solution.states.len()), membership(self.file, groups));
        let of_group = |group| {
            solution.path(
                &at_rest,
                &smoothed.shocks.map_with_location(|shock, _, value| value * membership[(shock, group)]),
            )
        };
        let parts =
            (0..membership.ncols()).map(of_group).chain([solution.path(&smoothed.start, &(0.0 * &smoothed.shocks))]);
        out.add("parts", Keep::Mean, stack(&parts.map(|part| chosen(&part)).collect::<Vec<_>>()));
        Ok(())
    }

    /// The chosen variances and then the loss: a redrawn VAR's if it has those variables, and else the model's.
    fn policy(&mut self, solution: &Solution, policy: &Policy, rng: &mut impl Rng, out: &mut Collection) -> Done {
        let variables = selection::variables(self.file, &policy.variables);
        let in_var: Option<Vec<usize>> =
            variables.iter().map(|variable| solution.observed.iter().position(|other| other == variable)).collect();
        let (covariance, rows) = match in_var.zip(self.draw_var(rng)?) {
            Some((rows, var)) => {
                out.add("from_var", Keep::Mean, arr0(1.0));
                (var.stationary_covariance().ok_or(Rejection::ExplosiveVar)?, rows)
            }
            None => (solution.covariance()?, variables.clone()),
        };
        let variances: Vec<f64> = rows.iter().map(|&row| covariance[(row, row)]).collect();
        let weighted = variables.iter().zip(&variances).map(|(&variable, variance)| {
            policy.loss.get(&self.file.variables[variable].name).unwrap_or(&0.0) * variance
        });
        let loss = Some(weighted.sum::<f64>()).filter(|_| !policy.loss.is_empty());
        out.add(&self.part.to_string(), Keep::Draws, Array1::from_iter(variances.into_iter().chain(loss)));
        Ok(())
    }
}

/// Of the observables, with their measurement errors.
fn moments(solution: &Solution, out: &mut Collection) -> Done {
    let (covariance, observed) = (solution.covariance()?, &solution.observed);
    let among = |all: &Dense| all.select_rows(observed).select_columns(observed);
    let now = among(&covariance) + &solution.measurement_factor * solution.measurement_factor.transpose();
    let deviations = now.diagonal().map(f64::sqrt);
    out.add("deviation", Keep::Draws, Array1::from_iter(deviations.iter().copied()));
    out.add(
        "autocorrelation",
        Keep::Draws,
        Array1::from_iter(among(&solution.step(&covariance)).diagonal().component_div(&now.diagonal()).iter().copied()),
    );
    out.add("correlation", Keep::Draws, to_array(&now.component_div(&(&deviations * deviations.transpose()))));
    Ok(())
}
