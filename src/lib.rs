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
