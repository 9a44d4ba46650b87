//! What maximum likelihood recovers from artificial data.

use ndarray::Axis;

use super::subject::Subject;
use crate::analysis::Recovery;
use crate::diagnostics::sorted;
use crate::numeric::{deviation, mean};
use crate::report::document::Block;
use crate::report::table::{Entry, Table};

pub fn blocks(subject: &Subject, request: &Recovery) -> Vec<Block> {
    let (problem, periods) = (subject.problem(), request.periods);
    let found = subject.band("parameters").and_then(|band| band.draws.as_ref());
    let (truth, done) = (problem.start_with(&request.values), found.map_or(0, |draws| draws.len_of(Axis(0))));
    let row = |((label, truth), estimates): ((String, f64), ndarray::ArrayViewD<f64>)| {
        let estimates = sorted(estimates.iter().copied());
        let (centre, spread, low, high) = (mean(&estimates), deviation(&estimates), estimates[0], estimates[done - 1]);
        let figures = [truth, centre, centre - truth, spread, low, high].map(|figure| Entry::beside(figure, spread));
        [label.into()]
            .into_iter()
            .chain(figures)
            .chain([if (low..=high).contains(&truth) { "yes" } else { "no" }.into()])
            .collect()
    };
    let rows = problem
        .parameter_labels()
        .into_iter()
        .zip(truth)
        .zip(found.into_iter().flat_map(|draws| draws.axis_iter(Axis(1))))
        .map(row);
    let caption = format!(
        "Maximum likelihood on artificial samples of {periods} periods. Of {} replications, {} failed.",
        request.replications,
        request.replications - done
    );
    let header = ["Parameter", "True", "Mean", "Bias", "SD", "Lowest", "Highest", "True value within"];
    vec![
        Block::Heading(format!("Recovery from {periods} periods")),
        Block::main_table(subject.name(&format!("recovery{periods}")), caption, Table::new(header, rows)),
    ]
}
