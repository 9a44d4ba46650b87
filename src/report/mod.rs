//! Results for people, from a run folder alone.

mod axis;
mod document;
mod figure;
mod files;
mod headline;
mod html;
mod ink;
mod plot;
mod sections;
mod table;

pub use files::write_report;
pub use headline::{cell_table, estimate_table, maximum_table};
pub use table::{Entry, Table};
