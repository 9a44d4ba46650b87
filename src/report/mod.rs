//! Results for people, from a run folder alone.

mod estimates;
mod table;

pub use estimates::{cell_table, estimate_table};
pub use table::{Entry, Table};
