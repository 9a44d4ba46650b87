//! Black-box tests: the real program, in scratch folders.

mod bad_input;
mod continuation;
mod faults;
mod grids;
mod known_answers;
mod outputs;
mod ranks;
mod reference;
mod report;
mod slurm;
mod support;
