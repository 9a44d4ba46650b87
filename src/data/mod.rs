//! Users' tables, their dates, and the observables formed from them.

mod dates;
mod delimited;
mod filters;
mod formula;
mod layout;
mod numbers;
mod row;
mod sample;
mod table;
#[cfg(test)]
mod tests;
mod workbook;
mod workspace;

pub use dates::Period;
pub use filters::{baxter_king_cycle, hodrick_prescott_cycle};
pub use formula::{Formula, Function};
pub use numbers::DecimalMark;
pub use sample::{Observations, Recipe};
pub use table::{Reading, Table};
