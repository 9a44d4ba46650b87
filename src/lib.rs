//! Bayesian estimation of DSGE and DSGE-VAR models. The interface is the `dsgefit` command.

extern crate blas_src;

mod analysis;
mod cli;
mod cluster;
mod data;
mod density;
mod diagnostics;
mod error;
mod evidence;
#[cfg(test)]
mod fuzzing;
mod likelihood;
mod linalg;
mod matlab;
mod model;
mod modfile;
mod operators;
mod prior;
mod report;
mod sampler;
mod shipped;
mod solve;
mod store;
mod study;
mod text;

#[doc(hidden)]
pub use cli::main as run_command_line;

/// For the project's own tests and benchmarks. None of it is promised.
#[doc(hidden)]
pub mod internals {
    pub use crate::cluster::{Cluster, Plan, Pool, Role, Stop, Worker, drive};
    pub use crate::density::Density;
    pub use crate::error::Result;
    pub use crate::sampler::{Chain, stream};
    pub use crate::store::RunFolder;
    pub use crate::study::{
        Job, Outcome, Overrides, SHORTEST_STRETCH, STRETCHES_PER_CHAIN, StudyPlan, StudyWorker, Task, Ticket, Work,
        resolve,
    };
}
