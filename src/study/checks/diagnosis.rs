//! Why a model has no solution or no likelihood at some parameter values, in its own names.

use crate::analysis::Solution;
use crate::density::Rejection;
use crate::error::Error;
use crate::linalg::Dense;
use crate::modfile::ModFile;
use crate::solve::{RootCount, Solver, Stability};

const MOST_NAMED: usize = 8;

/// Of an equation, by its tag or its number.
pub fn equation_name(file: &ModFile, index: usize) -> String {
    let equation = &file.equations[index];
    let tag = equation.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
    format!("equation {}{tag} at {}", index + 1, file.source.place(equation.span.clone()))
}

fn names(file: &ModFile, variables: impl IntoIterator<Item = usize>) -> String {
    let declared =
        variables.into_iter().filter_map(|variable| file.variables.get(variable)).filter(|symbol| !symbol.auxiliary);
    let names: Vec<&str> = declared.map(|symbol| symbol.name.as_str()).take(MOST_NAMED).collect();
    if names.is_empty() { "long leads or lags".into() } else { names.join(", ") }
}

/// `solver` has just failed at `theta`, for this cause.
pub fn explain(file: &ModFile, solver: &Solver, theta: &[f64], cause: Rejection, when: &str) -> Error {
    let phase = &solver.model().phases[solver.point.phase];
    let regime = phase
        .regime
        .filter(|_| !file.breaks.is_empty())
        .map_or(String::new(), |regime| format!(" of regime {}", regime + 1));
    let message = format!("{when}{regime}, {}", cause.explanation());
    let at_model = || file.source.error(file.model_span.clone(), &message);
    let at_equation = |index: usize| {
        file.source.error(
            file.equations.get(index).map_or(file.model_span.clone(), |equation| equation.span.clone()),
            &message,
        )
    };
    match cause {
        Rejection::NoSteadyState => {
            let residuals = solver.point.steady_residuals();
            let mut worst: Vec<usize> =
                (0..residuals.len()).filter(|&index| !(0.0..=1e-7).contains(&residuals[index].abs())).collect();
            worst.sort_by(|&a, &b| residuals[b].abs().total_cmp(&residuals[a].abs()));
            let Some(&first) = worst.first() else {
                return at_model().note("every steady state must be a real number, and above zero under `loglinear`");
            };
            let error = worst.iter().take(MOST_NAMED).fold(at_equation(first), |error, &index| {
                error.note(format!("residual {:.4e} in {}", residuals[index], equation_name(file, index)))
            });
            error.note(if file.steady_formulas.is_some() {
                "mend `steady_state_model`, or these equations"
            } else {
                "give closer values in `initval`, or formulas in `steady_state_model`"
            })
        }
        Rejection::NotFinite => at_equation(solver.point.first_broken_equation().unwrap_or(usize::MAX))
            .note("look for a division by zero, or a power or logarithm of a negative number"),
        Rejection::InvalidCovariance => at_model().note("mend the correlations in `shocks` or `estimated_params`"),
        Rejection::Indeterminate | Rejection::NoStableSolution | Rejection::RankFailure => {
            blanchard_kahn(file, solver, theta, at_model())
        }
        _ => at_model().note("look for an equation that repeats others, or a variable that none determines"),
    }
}

fn blanchard_kahn(file: &ModFile, solver: &Solver, theta: &[f64], error: Error) -> Error {
    let mut lenient =
        Solver::new(solver.point.model.clone(), Stability::UNIT_ROOTS_ALLOWED).in_phase(solver.point.phase);
    if let Ok(covariance) = Solution::at(&mut lenient, theta).and_then(|solution| solution.covariance()) {
        let wandering = (0..covariance.nrows()).filter(|&variable| covariance[(variable, variable)].is_nan());
        return error
            .note(format!("it has a unit root, not an explosive one, which moves {}", names(file, wandering)))
            .note("make those stationary, or add `diffuse_filter` to `estimation`");
    }
    let Ok(count) = RootCount::of(&solver.point, Stability::UNIT_ROOTS_ALLOWED) else { return error };
    let mut error = error.note(format!("Blanchard-Kahn: {}", count.describe()));
    if !count.undetermined.is_empty() {
        error = error.note(format!(
            "nothing pins down {}; is the policy rule too weak, or a lead meant as a lag?",
            names(file, count.undetermined)
        ));
    }
    if !count.exploding.is_empty() {
        error = error.note(format!(
            "explosive paths start from {}; look at their persistence and their timing",
            names(file, count.exploding)
        ));
    }
    error
}

/// Observables of which some combination, with lags, has no noise of its own. Empty if there are none.
pub fn dependent_series(solution: &Solution) -> Vec<usize> {
    // The rank of the response at one arbitrary frequency is its rank at almost all.
    let states = solution.states.len();
    let mut later = solution.on_shocks.select_rows(&solution.states);
    if states > 0 && !(Dense::identity(states, states) * 1.731 - solution.transition()).lu().solve_mut(&mut later) {
        return Vec::new();
    }
    let of_shocks = (&solution.on_shocks + &solution.on_states * later).select_rows(&solution.observed);
    let (observables, shocks) = of_shocks.shape();
    let mut response = of_shocks.resize_horizontally(shocks + observables, 0.0);
    response.columns_mut(shocks, observables).copy_from(&solution.measurement_factor);
    let largest = response.amax();
    response
        .row_iter_mut()
        .for_each(|mut row| row *= if row.norm() > 1e-13 * largest { 1.0 / row.norm() } else { 0.0 });
    let decomposed = (observables > 0).then(|| response.try_svd(true, false, 1e-15, 10_000));
    let Some(svd) = decomposed.flatten() else { return Vec::new() };
    let is_involved = |&series: &usize| {
        svd.u.iter().any(|u| (0..observables).any(|k| svd.singular_values[k] < 1e-9 && u[(series, k)].abs() > 1e-4))
    };
    (0..observables).filter(is_involved).collect()
}
