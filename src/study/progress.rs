//! How far a run has come, as `status.json` has it.

use serde::{Deserialize, Serialize};

use super::cell::{CellState, Stage};
use super::definition::{Cell, Study};
use super::settings::Settings;
use crate::error::Result;
use crate::store::RunFolder;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    pub running: bool,
    pub share_done: f64,
    /// Since the run last started.
    pub seconds_elapsed: f64,
    pub seconds_remaining: Option<f64>,
    /// With the cells that wait for the best one.
    pub cell_count: usize,
    pub analyses_left: usize,
    pub cells: Vec<CellStatus>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CellStatus {
    pub id: String,
    pub phase: String,
    /// Of the shortest chain, after warm-up.
    pub iterations: u64,
    /// These four are as of the last assessment.
    pub mpsrf: Option<f64>,
    pub max_rhat: Option<f64>,
    pub min_ess: Option<f64>,
    pub converged: Option<bool>,
}

impl CellStatus {
    pub(super) fn of(cell: &Cell, state: &CellState, settings: &Settings) -> Self {
        let phase = match state.stage {
            Stage::Search if state.is_untouched() => "waiting",
            Stage::Search | Stage::SearchAgain | Stage::Curvature => "mode search",
            Stage::WarmUp(_) | Stage::Pool(_) => "warm-up",
            Stage::Sample(_) => "sampling",
            Stage::Assess(_) => "assessing",
            Stage::Done => "done",
            Stage::Failed(_) => "failed",
        };
        let convergence = state.assessment.as_ref().map(|assessment| &assessment.convergence);
        Self {
            id: cell.id.clone(),
            phase: phase.to_owned(),
            iterations: state.chains.iter().map(|chain| chain.iteration).min().unwrap_or(0),
            mpsrf: convergence.map(|convergence| convergence.mpsrf),
            max_rhat: convergence.map(|convergence| convergence.max_rhat()),
            min_ess: convergence.map(|convergence| convergence.min_ess()),
            converged: convergence.map(|convergence| convergence.has_converged(settings.min_ess)),
        }
    }
}

impl Status {
    /// A killed run's file still says that it is running, so the lock decides that.
    pub fn read(folder: &RunFolder) -> Result<Self> {
        let study = Study::open(folder)?;
        let waiting = study.cells.iter().map(|cell| CellStatus::of(cell, &CellState::default(), &study.sampler));
        let unstarted = || Self { cell_count: study.cell_count(), cells: waiting.collect(), ..Self::default() };
        Ok(Self { running: folder.is_in_use(), ..folder.read_json(RunFolder::STATUS)?.unwrap_or_else(unstarted) })
    }

    pub fn cells_ended(&self) -> usize {
        self.cells.iter().filter(|cell| matches!(cell.phase.as_str(), "done" | "failed")).count()
    }
}

/// Hears how the run is going, on the first rank.
pub trait Observer {
    fn starting(&mut self, study: &Study, folder: &std::path::Path, threads_by_rank: &[usize]);
    fn note(&mut self, text: &str);
    fn progress(&mut self, status: &Status);
}
