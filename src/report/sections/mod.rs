//! The report's sections, in the order that a reader needs them.

mod convergence;
mod curves;
mod estimates;
mod history;
mod moments;
mod odds;
mod output_gap;
mod policy;
mod responses;
mod subject;
mod variance;
mod verdicts;

use subject::Subject;

use super::document::{Block, Section};
use crate::analysis::Request;
use crate::error::Result;
use crate::study::Results;

const RESPONSES: &str = "Impulse responses";
const VARIANCE: &str = "Variance decomposition";
const MOMENTS: &str = "Moments against the data";
const HISTORY: &str = "Historical decomposition";
const POLICY: &str = "Policy experiments";
const GAP: &str = "Output gap";

pub fn all(results: &Results) -> Result<Vec<Section>> {
    let mut analyses =
        [RESPONSES, VARIANCE, MOMENTS, HISTORY, POLICY, GAP].map(|title| Section { title, blocks: Vec::new() });
    let (mut warnings, mut featured) = (results.warnings(), Vec::new());
    for result in results.best_first() {
        let inquiries = results.analyses(result)?;
        let is_first = featured.is_empty();
        featured.extend((!inquiries.is_empty()).then_some(result));
        for (inquiry, findings) in &inquiries {
            let Some(findings) = findings else {
                warnings.push(format!(
                    "{}: the analysis `{}` has not run; run the same command to continue",
                    result.cell.id,
                    inquiry.request.name()
                ));
                continue;
            };
            let subject = Subject { results, result, inquiry, findings };
            warnings.extend(subject.failures());
            let Some((title, blocks)) = analysis(&subject) else { continue };
            let blocks =
                if is_first { blocks } else { vec![Block::details(format!("Cell {}", result.cell.id), blocks)] };
            analyses
                .iter_mut()
                .find(|section| section.title == title)
                .into_iter()
                .zip([blocks])
                .for_each(|(section, blocks)| section.blocks.extend(blocks));
        }
    }
    for section in analyses.iter_mut().filter(|section| section.blocks.is_empty()) {
        section.blocks.push(Block::Text(match section.title {
            POLICY if !featured.is_empty() => "None was asked for. Add an [[analysis.policy]] table to the job and run it again; no cell is estimated twice.",
            GAP if !featured.is_empty() => "None was asked for. Add an [analysis.output_gap] table to the job and run it again; no cell is estimated twice.",
            _ => "There are no results for this yet.",
        }.into()));
    }
    let (convergence, estimates) =
        (convergence::section(results, &mut warnings)?, estimates::section(results, &featured)?);
    Ok([verdicts::section(results, warnings), convergence, odds::section(results), estimates]
        .into_iter()
        .chain(analyses)
        .collect())
}

/// The section that an analysis belongs in, and its blocks, if it found anything to show.
fn analysis(subject: &Subject) -> Option<(&'static str, Vec<Block>)> {
    Some(match &subject.inquiry.request {
        Request::Responses { variables, shocks, .. } => (RESPONSES, responses::blocks(subject, variables, shocks)?),
        Request::Variance { variables, horizons, groups } => {
            (VARIANCE, variance::blocks(subject, variables, horizons, groups)?)
        }
        Request::Moments => (MOMENTS, moments::blocks(subject)?),
        Request::History { variables, groups } => (HISTORY, history::blocks(subject, variables, groups)?),
        Request::Policy(policy) => (POLICY, policy::blocks(subject, policy)?),
        Request::OutputGap(gap) => (GAP, output_gap::blocks(subject, gap)?),
        Request::VarDraws => return None,
    })
}
