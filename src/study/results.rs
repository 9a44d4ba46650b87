//! A run folder's results, read from the folder alone, and `summary.json`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::analysis_work::{Inquiry, Winners};
use super::assessment::Assessment;
use super::cell::{CellState, Stage};
use super::definition::{Cell, Study};
use super::problem::Problem;
use crate::analysis::{Findings, Request};
use crate::error::Result;
use crate::evidence::{HARMONIC_SHARES, laplace, probabilities};
use crate::store::{self, ChainFiles, Draws, RunFolder};

pub struct Results {
    pub folder: RunFolder,
    pub study: Study,
    /// By variant.
    pub problems: Vec<Problem>,
    pub cells: Vec<CellResult>,
}

pub struct CellResult {
    pub cell: Cell,
    pub state: CellState,
    /// Among the cells that explain the same observations. NaN without a proper prior or a result.
    pub probability: f64,
    /// The share of the variant's prior that is within its bounds and has one stable solution.
    pub prior_mass: f64,
}

pub(super) fn state_path(folder: &RunFolder, cell: &Cell) -> PathBuf {
    folder.cell(&cell.id).join("state.bin")
}

fn evidence(state: &CellState) -> Option<f64> {
    Some(state.result()?.evidence.value).filter(|value| value.is_finite())
}

/// The one with the highest marginal likelihood; or, if none has one, any that is done.
fn best<'a>(cells: impl Iterator<Item = (&'a Cell, &'a CellState)>) -> Option<&'a Cell> {
    let judged = cells
        .filter(|(_, state)| state.result().is_some())
        .map(|(cell, state)| (cell, evidence(state).unwrap_or(f64::NEG_INFINITY)));
    judged.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(cell, _)| cell)
}

pub(super) fn best_of_grid<'a>(cells: impl Iterator<Item = (&'a Cell, &'a CellState)>) -> Option<&'a Cell> {
    best(cells.filter(|(cell, _)| cell.variant == 0))
}

/// Among the rivals of the first cell that is done.
fn best_of_all<'a>(
    study: &Study,
    problems: &[Problem],
    cells: impl Iterator<Item = (&'a Cell, &'a CellState)> + Clone,
) -> Option<&'a Cell> {
    let first = cells.clone().find(|(_, state)| state.result().is_some())?.0.variant;
    let is_rival = |variant: usize| {
        variant == first
            || (study.are_comparable(first, variant)
                && [first, variant].iter().all(|&which| problems[which].prior.is_proper()))
    };
    best(cells.filter(|(cell, _)| is_rival(cell.variant)))
}

pub(super) fn winners<'a>(
    study: &Study,
    problems: &[Problem],
    cells: impl Iterator<Item = (&'a Cell, &'a CellState)> + Clone,
) -> Winners<'a> {
    let of_vars = best_of_grid(cells.clone().filter(|(cell, _)| cell.var.is_some()));
    Winners { overall: best_of_all(study, problems, cells.clone()), of_grid: best_of_grid(cells), of_vars }
}

impl Study {
    pub(super) fn dependent_cells(&self, best: &Cell) -> Vec<Cell> {
        (0..self.variants.len())
            .filter(|&variant| self.variants[variant].at_best_cell)
            .map(|variant| self.cell(variant, best.var))
            .collect()
    }
}

impl CellResult {
    /// Once the cell is done.
    pub fn assessment(&self) -> Option<&Assessment> {
        self.state.result()
    }

    pub fn failure(&self) -> Option<&str> {
        if let Stage::Failed(reason) = &self.state.stage { Some(reason) } else { None }
    }

    /// NaN without a result.
    pub fn log_marginal_likelihood(&self) -> f64 {
        evidence(&self.state).unwrap_or(f64::NAN)
    }

    pub fn is_approximate(&self) -> bool {
        self.assessment().is_some_and(|done| done.is_approximate)
    }

    pub fn laplace(&self) -> Option<f64> {
        laplace(&self.state.modes)
    }
}

impl Results {
    pub fn open(folder: RunFolder) -> Result<Self> {
        let study = Study::open(&folder)?;
        let problems = study.variants.iter().map(Problem::new).collect::<Result<Vec<_>>>()?;
        let load = |cell: Cell| -> Result<CellResult> {
            let state = store::load(&state_path(&folder, &cell))?.unwrap_or_default();
            Ok(CellResult { cell, state, probability: f64::NAN, prior_mass: f64::NAN })
        };
        let mut cells = study.cells.iter().cloned().map(load).collect::<Result<Vec<_>>>()?;
        let best = best_of_grid(cells.iter().map(|result| (&result.cell, &result.state)));
        for cell in best.map_or(Vec::new(), |best| study.dependent_cells(best)) {
            cells.push(load(cell)?);
        }
        let mut results = Self { folder, study, problems, cells };
        for index in 0..results.cells.len() {
            let result = &results.cells[index];
            let rivals = [result].into_iter().chain(results.rivals(result).filter(|other| other.cell != result.cell));
            let logs: Vec<f64> = rivals.map(CellResult::log_marginal_likelihood).collect();
            let mass = results
                .cells
                .iter()
                .filter(|other| other.cell.variant == result.cell.variant)
                .find_map(|other| other.state.prior_mass);
            let probability = if results.is_comparable(result) { probabilities(&logs)[0] } else { f64::NAN };
            (results.cells[index].probability, results.cells[index].prior_mass) =
                (probability, mass.unwrap_or(f64::NAN));
        }
        Ok(results)
    }

    pub fn problem(&self, result: &CellResult) -> &Problem {
        &self.problems[result.cell.variant]
    }

    fn is_comparable(&self, result: &CellResult) -> bool {
        self.problem(result).prior.is_proper() && result.log_marginal_likelihood().is_finite()
    }

    /// The cells, itself among them, whose marginal likelihoods are of the same observations.
    pub fn rivals<'a>(&'a self, result: &CellResult) -> impl Iterator<Item = &'a CellResult> + use<'a> {
        let same: Vec<bool> =
            (0..self.problems.len()).map(|variant| self.study.are_comparable(result.cell.variant, variant)).collect();
        self.cells.iter().filter(move |other| same[other.cell.variant] && self.is_comparable(other))
    }

    fn winners(&self) -> Winners<'_> {
        winners(&self.study, &self.problems, self.cells.iter().map(|result| (&result.cell, &result.state)))
    }

    pub fn best(&self) -> Option<&CellResult> {
        let best = self.winners().overall?;
        self.cells.iter().find(|result| result.cell == *best)
    }

    /// The best cell, and then the others by their marginal likelihoods.
    pub fn best_first(&self) -> Vec<&CellResult> {
        let best = self.best().map(|best| &best.cell);
        let rank = |result: &CellResult| {
            if Some(&result.cell) == best {
                f64::INFINITY
            } else {
                result.log_marginal_likelihood().max(f64::NEG_INFINITY)
            }
        };
        let mut cells: Vec<&CellResult> = self.cells.iter().collect();
        cells.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        cells
    }

    fn inquiries(&self, result: &CellResult) -> Vec<Inquiry> {
        result.assessment().map_or(Vec::new(), |done| self.study.inquiries(&result.cell, self.winners(), done.length))
    }

    /// Of each variant that is no window, in their order.
    pub fn best_of_variants(&self) -> Vec<&CellResult> {
        let mut cells = self.best_first();
        cells.retain(|result| {
            result.assessment().is_some() && self.study.variants[result.cell.variant].window_of.is_none()
        });
        cells.sort_by_key(|result| result.cell.variant);
        cells.dedup_by_key(|result| result.cell.variant);
        cells
    }

    /// What was asked of a cell, each with its findings unless it has yet to run.
    pub fn analyses(&self, result: &CellResult) -> Result<Vec<(Inquiry, Option<Findings>)>> {
        self.inquiries(result)
            .into_iter()
            .map(|inquiry| inquiry.findings(&self.folder, &result.cell).map(|findings| (inquiry, findings)))
            .collect()
    }

    /// Evenly spaced draws, up to `most` of each chain, and their spacing in iterations. `None` if there are none.
    pub fn draws(&self, result: &CellResult, most: u64) -> Result<Option<(Draws, u64)>> {
        let Some(length) = result.assessment().map(|done| done.length) else { return Ok(None) };
        let thin = self.study.settings(&result.cell).thinning(length);
        let spacing = thin * (length / thin).div_ceil(most).max(1);
        Ok(self
            .study
            .chain_files(&self.folder, &result.cell, self.problem(result))
            .read(length, spacing)?
            .map(|draws| (draws, spacing)))
    }

    /// The log likelihood and the parameters at the end of each robust search, highest first.
    pub fn maxima(&self, result: &CellResult) -> Vec<(f64, Vec<f64>)> {
        let mut inquiries = self.inquiries(result).into_iter();
        let findings = inquiries
            .find(|inquiry| matches!(inquiry.request, Request::Maximum(_)))
            .and_then(|inquiry| inquiry.findings(&self.folder, &result.cell).ok()?);
        let draws = |name: &str| findings.as_ref()?.bands.get(name)?.draws.as_ref();
        let Some((heights, points)) = draws("log_likelihood").zip(draws("parameters")) else { return Vec::new() };
        let mut maxima: Vec<(f64, Vec<f64>)> =
            heights.iter().copied().zip(points.rows().into_iter().map(|point| point.to_vec())).collect();
        maxima.sort_by(|a, b| b.0.total_cmp(&a.0));
        maxima
    }

    pub fn has_converged(&self, result: &CellResult) -> bool {
        result.assessment().is_some_and(|assessment| assessment.has_converged(&self.study.sampler))
    }

    pub fn write_summary(&self) -> Result<()> {
        let Study { format_version, program_version, seed, sampler, .. } = &self.study;
        let summary = json!({
            "format_version": format_version,
            "program_version": program_version,
            "seed": seed,
            "method": sampler.method,
            "best": self.best().map(|result| &result.cell.id),
            "warnings": self.warnings(),
            "cells": self.cells.iter().map(|result| self.summarise(result)).collect::<Vec<_>>(),
        });
        self.folder.write_json(RunFolder::SUMMARY, &summary)
    }

    /// What cannot be known is null.
    fn summarise(&self, result: &CellResult) -> Value {
        let (cell, done, names) = (&result.cell, result.assessment(), self.problem(result).prior.names());
        let by_name =
            |value: &dyn Fn(usize) -> Value| Value::Object(names.iter().cloned().zip((0..).map(value)).collect());
        let each = |value: fn(&Assessment, usize) -> Value| done.map(|done| by_name(&|index| value(done, index)));
        let harmonic = |done: &Assessment| -> Map<String, Value> {
            HARMONIC_SHARES.iter().map(f64::to_string).zip(done.harmonic_means.map(Value::from)).collect()
        };
        let modes = done
            .iter()
            .flat_map(|done| &done.modes)
            .map(|mode| json!({ "share": mode.share, "mean": by_name(&|index| mode.means[index].into()) }));
        let tally = result.state.tally();
        json!({
            "id": cell.id,
            "variant": self.study.variants[cell.variant].name,
            "lambda": cell.var.map(|var| var.lambda),
            "lags": cell.var.map(|var| var.lags),
            "log_marginal_likelihood": result.log_marginal_likelihood(),
            "standard_error": done.map(|done| done.evidence.standard_error),
            "probability": result.probability,
            "mpsrf": done.map(|done| done.convergence.mpsrf),
            "max_rhat": done.map(|done| done.convergence.max_rhat()),
            "min_ess": done.map(|done| done.convergence.min_ess()),
            "converged": self.has_converged(result),
            "approximation": done.filter(|done| done.is_approximate).map(|_| "laplace"),
            "form": cell.var.map_or("dsge", |var| if var.relations > 0 { "vecm" } else { "var" }),
            "smc": result.state.tempering.result.map(|(own, stages)| json!({ "log_marginal_likelihood": own.value, "standard_error": own.standard_error, "stages": stages })),
            "maximum_likelihood": self.maxima(result).first().map(|(height, point)| json!({ "log_likelihood": height, "estimates": by_name(&|index| point[index].into()) })),
            "failure": result.failure(),
            "evaluations": result.state.evaluations(),
            "iterations": done.map(|done| done.length),
            "thin": done.map(|done| self.study.settings(cell).thinning(done.length)),
            "draws_file": done.map(|_| ChainFiles::merged_path(&RunFolder::cell_path(&cell.id))),
            "harmonic_mean": done.map(harmonic),
            "laplace": result.laplace(),
            "prior_mass_lost": 1.0 - result.prior_mass,
            "corrected_log_marginal_likelihood": result.log_marginal_likelihood() - result.prior_mass.ln(),
            "acceptance": tally.moves.iter().map(|(kind, (tried, accepted))| (kind, accepted / *tried as f64)).collect::<std::collections::BTreeMap<_, _>>(),
            "rejections": tally.rejections,
            "divergences": tally.divergences,
            "mean": each(|done, index| done.parameters[index].mean.into()),
            "sd": each(|done, index| done.parameters[index].sd.into()),
            "hdi_90": each(|done, index| json!(done.parameters[index].interval)),
            "ess_bulk": each(|done, index| done.convergence.parameters[index].ess_bulk.into()),
            "ess_tail": each(|done, index| done.convergence.parameters[index].ess_tail.into()),
            "rival_modes": modes.collect::<Vec<_>>(),
        })
    }
}
