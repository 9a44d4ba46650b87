//! From a job file to cells, from cells to tasks, and from their outcomes to results.

mod assessment;
mod batch;
mod calibration;
mod cell;
mod checks;
mod continuation;
mod definition;
mod evaluation;
mod job;
mod options;
mod plan;
mod problem;
mod progress;
mod resolve;
mod results;
mod run;
mod sample;
mod settings;
mod task;
mod warnings;
mod worker;

pub use assessment::Assessment;
pub use batch::{Profile, parse_time_limit};
pub use calibration::Calibration;
pub use definition::{Cell, Study, Var, Weight};
pub use evaluation::{Evaluation, VarChoice};
pub use job::{Job, Overrides};
pub use problem::Problem;
pub use progress::{Observer, Status};
pub use resolve::{read_model, resolve};
pub use results::{CellResult, Results};
pub use run::{Launch, run};
pub use sample::read_sample;
