//! Analyses as tasks: batches of draws, and then one that summarises them into a file beside the cell's draws.

use std::collections::VecDeque;
use std::path::PathBuf;

use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::definition::{Cell, Study};
use super::problem::Problem;
use super::task::{Outcome, Task, Ticket, Work};
use crate::analysis::{Analyst, Collection, Findings, Request};
use crate::cluster::Stop;
use crate::error::{Error, Result};
use crate::sampler::stream;
use crate::store::{self, RunFolder};

const BATCH: usize = 125;

/// One request on one finished cell. Stored findings serve only if all of this is as it was.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inquiry {
    pub request: Request,
    /// Of the cell's chains.
    pub length: u64,
    pub draws: usize,
    pub interval: f64,
}

#[derive(Clone, Copy)]
pub struct Winners<'a> {
    pub overall: Option<&'a Cell>,
    /// Among the cells of the job's own model.
    pub of_grid: Option<&'a Cell>,
}

impl Study {
    /// What is asked of a cell whose chains have this length.
    pub fn inquiries(&self, cell: &Cell, winners: Winners, length: u64) -> Vec<Inquiry> {
        let analyses = &self.analyses;
        let is_chosen = analyses.cells.iter().any(|id| {
            id == "all"
                || *id == cell.id
                || (id == "best" && winners.overall == Some(cell))
                || (id == "best_of_grid" && winners.of_grid == Some(cell))
        });
        // A whole number from each chain, and no more than it has.
        let each = analyses.draws.div_ceil(self.sampler.chains).min((length / self.sampler.thinning(length)) as usize);
        let applies = |request: &&Request| is_chosen && (**request != Request::VarDraws || cell.var.is_some());
        let inquiry = |request: &Request| Inquiry {
            request: request.clone(),
            length,
            draws: each * self.sampler.chains,
            interval: analyses.interval,
        };
        analyses.requests.iter().filter(applies).map(inquiry).collect()
    }
}

impl Inquiry {
    fn path(&self, folder: &RunFolder, cell: &Cell) -> PathBuf {
        folder.cell(&cell.id).join(format!("{}.bin", self.request.name()))
    }

    /// `None` unless they are whole and current.
    pub fn findings(&self, folder: &RunFolder, cell: &Cell) -> Result<Option<Findings>> {
        let is_whole = self.request != Request::VarDraws || store::has_var_draws(&folder.cell(&cell.id))?;
        Ok(store::load::<(Self, Findings)>(&self.path(folder, cell))?
            .filter(|(stored, _)| is_whole && stored == self)
            .map(|(_, findings)| findings))
    }

    /// Evenly spaced, chain after chain.
    fn parameter_draws(
        &self,
        study: &Study,
        folder: &RunFolder,
        cell: &Cell,
        problem: &Problem,
    ) -> Result<Array2<f64>> {
        let (thin, each) = (study.sampler.thinning(self.length), self.draws / study.sampler.chains);
        let draws =
            study.chain_files(folder, cell, problem).read(self.length, thin * (self.length / thin / each as u64))?;
        let draws = draws.ok_or_else(|| {
            Error::failed(format!("the draws of {} are damaged", cell.id))
                .note("run the same command to make them again")
        })?;
        let chosen = draws.parameters().slice_move(s![.., ..each, ..]);
        Ok(Array2::from_shape_fn((self.draws, chosen.dim().2), |(draw, parameter)| {
            chosen[(draw / each, draw % each, parameter)]
        }))
    }

    pub(super) fn examine(
        &self,
        slot: usize,
        study: &Study,
        folder: &RunFolder,
        cell: &Cell,
        problem: &Problem,
        stop: &Stop,
    ) -> Result<Collection> {
        let (part, first) = (slot / self.batches(), slot % self.batches() * BATCH);
        let mut analyst = Analyst::new(
            &problem.file,
            &problem.data,
            problem.presample,
            problem.stability,
            cell.var.map(|var| var.spec()),
            &self.request,
            part,
        )?;
        let (draws, mut found) = (self.parameter_draws(study, folder, cell, problem)?, Collection::default());
        for draw in first..self.draws.min(first + BATCH) {
            stop.check()?;
            // Every part of every request sees the same random numbers, so that their differences are not noise.
            analyst.add_draw(
                &draws.row(draw).to_vec(),
                &mut stream(study.seed, &format!("{}/analysis", cell.id), draw),
                &mut found,
            );
        }
        Ok(found)
    }

    pub(super) fn conclude(
        &self,
        batches: Vec<Collection>,
        study: &Study,
        folder: &RunFolder,
        cell: &Cell,
        problem: &Problem,
    ) -> Result<()> {
        let mut all = Collection::default();
        batches.into_iter().for_each(|batch| all.merge(batch));
        let mut findings = all.summarise(self.interval);
        if let (Request::VarDraws, Some(var)) = (&self.request, cell.var) {
            let names = problem.file.observed_names();
            let lagged = (1..=var.lags).rev().flat_map(|lag| names.iter().map(move |name| format!("{name}(-{lag})")));
            let regressors: Vec<String> =
                var.constant.then(|| "constant".to_owned()).into_iter().chain(lagged).collect();
            let [coefficients, covariance] = ["coefficients", "covariance"]
                .map(|name| findings.bands.get_mut(name).and_then(|band| band.draws.take()));
            let arrays = coefficients.zip(covariance).filter(|_| findings.failures.is_empty());
            arrays.map_or(Ok(()), |arrays| {
                store::write_var_draws(&folder.cell(&cell.id), study.sampler.chains, &regressors, &names, arrays.into())
            })?;
        }
        store::save(&self.path(folder, cell), &(self, findings))
    }

    fn batches(&self) -> usize {
        self.draws.div_ceil(BATCH)
    }
}

/// The analyses still to do. They start once every cell has ended, since the best is known only then.
#[derive(Default)]
pub struct AnalysisQueue {
    open: Vec<(Cell, Inquiry, Vec<Option<Collection>>)>,
    ready: VecDeque<Task>,
    unfinished: usize,
}

impl AnalysisQueue {
    pub fn add(&mut self, cell: &Cell, inquiry: Inquiry) {
        let slots = inquiry.request.parts() * inquiry.batches();
        let task = |slot| Task {
            ticket: Ticket { unit: self.open.len(), slot },
            cell: cell.clone(),
            work: Work::Examine(inquiry.clone()),
        };
        self.ready.extend((0..slots).map(task).collect::<Vec<_>>());
        self.open.push((cell.clone(), inquiry, vec![None; slots]));
        self.unfinished += 1;
    }

    pub fn unfinished(&self) -> usize {
        self.unfinished
    }

    pub fn next_task(&mut self) -> Option<Task> {
        self.ready.pop_front()
    }

    pub fn complete(&mut self, ticket: Ticket, outcome: Outcome) {
        let (cell, inquiry, slots) = &mut self.open[ticket.unit];
        let Outcome::Examined(found) = outcome else { return self.unfinished -= 1 };
        slots[ticket.slot] = Some(found);
        if slots.iter().all(Option::is_some) {
            self.ready.push_front(Task {
                ticket,
                cell: cell.clone(),
                work: Work::Conclude(inquiry.clone(), slots.drain(..).flatten().collect()),
            });
        }
    }
}
