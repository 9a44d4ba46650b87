//! The units of heavy work, and their outcomes. A task's outcome depends on the task and the study alone.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::analysis_work::Inquiry;
use super::assessment::Assessment;
use super::definition::Cell;
use crate::analysis::Collection;
use crate::sampler::{Chain, Mode, Peak, Proposal, Round};

/// A cell's or an analysis's place in the plan, and the task's among those of its present stage.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ticket {
    pub unit: usize,
    pub slot: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub ticket: Ticket,
    pub cell: Cell,
    pub work: Work,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Work {
    /// From a prior draw, or from a known peak with some coordinates drawn afresh.
    Search {
        index: usize,
        near: Option<Peak>,
    },
    Curvature(Peak),
    /// Without a chain, one is started.
    WarmUp {
        index: usize,
        chain: Option<Chain>,
        proposal: Arc<Proposal>,
        length: u64,
    },
    Pool {
        proposal: Arc<Proposal>,
        rounds: Vec<Arc<[Round]>>,
    },
    Stretch {
        index: usize,
        chain: Chain,
        proposal: Arc<Proposal>,
        until: u64,
    },
    Bridge {
        batch: usize,
        proposal: Arc<Proposal>,
    },
    /// Judges the chains, and merges them if they are done.
    Assess {
        proposal: Arc<Proposal>,
        length: u64,
        importance: Vec<f64>,
    },
    PriorMass,
    Examine(Inquiry),
    Conclude(Inquiry, Vec<Collection>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The peak or why there is none, and the evaluations spent.
    Searched(Result<Peak, String>, u64),
    Curved(Mode),
    WarmedUp(Chain, Round),
    Pooled(Proposal),
    Stretched(Chain),
    Bridged(Vec<f64>),
    Assessed(Box<Assessment>),
    /// A file of draws must be made again.
    Damaged,
    /// The share of the prior that lies within the bounds and has a solution.
    PriorMass(f64),
    Examined(Collection),
    Concluded,
    /// The cell cannot go on, but the others can.
    Failed(String),
}
