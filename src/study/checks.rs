//! What must hold before any sampling, and what the user should know.

use super::problem::Problem;
use crate::data::Observations;
use crate::error::Result;
use crate::text::counted;

/// Gives the warnings.
pub fn before_sampling(problem: &Problem, observations: &Observations) -> Result<Vec<String>> {
    let file = &problem.file;
    if file.estimated.is_empty() {
        return Err(file
            .source
            .error(file.model_span.clone(), "nothing is estimated")
            .note("add an `estimated_params` block"));
    }
    if let Some(line) = file.estimated.iter().find(|line| matches!(line.name.as_str(), "chain" | "draw")) {
        return Err(file
            .source
            .error(line.span.clone(), format!("`{}` names an axis of the stored draws", line.name))
            .note("rename the parameter"));
    }
    check_noise(problem)?;
    let gap = |(name, count, _): (&str, usize, usize)| {
        format!("`{name}` is missing in {count} of {} rows, which the filter skips", observations.periods())
    };
    Ok(file.notes.iter().cloned().chain(observations.gaps().into_iter().map(gap)).collect())
}

pub fn check_noise(Problem { file, model, .. }: &Problem) -> Result<()> {
    let (sources, observables) = (model.sources_of_noise(), model.observed.len());
    if sources >= observables {
        return Ok(());
    }
    let message = format!(
        "the model is stochastically singular: {}, but only {sources} shocks and measurement errors",
        counted(observables, "observable")
    );
    Err(file
        .source
        .error(file.observed_span.clone(), message)
        .note("observe fewer series, or add shocks or measurement errors with a variance above zero"))
}
