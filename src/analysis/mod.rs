//! What a solved model implies.

mod smoother;
mod solution;

pub use smoother::Smoother;
pub use solution::{Solution, variance_shares};
