//! The library's promised interface: thin owners of what the commands use.

mod job;
mod model;
mod results;

pub use job::Job;
pub use model::Model;
pub use results::{Cell, Draws, Results};
