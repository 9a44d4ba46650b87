//! Whether chains have converged, and summaries of their draws.
//!
//! One quantity's draws are an array of chains by draws; all of them, chains by draws by parameters.

mod effective_size;
mod interval;
mod scale_reduction;
mod summary;
#[cfg(test)]
mod tests;

pub use effective_size::effective_size;
pub use interval::{highest_density_interval, quantile, sorted};
pub use scale_reduction::mpsrf;
pub use summary::{Convergence, ParameterDiagnostics};
