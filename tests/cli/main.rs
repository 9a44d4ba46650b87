//! Black-box tests: the real program, in scratch folders.

mod bad_input;
mod continuation;
mod faults;
mod formats;
mod grids;
mod known_answers;
mod outputs;
mod pitfalls;
mod ranks;
mod reference;
mod report;
mod slurm;
mod support;
mod user_files;
