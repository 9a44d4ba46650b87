//! Modes and Markov chains, for any density on the whole of real space.

mod chain;
mod fit;
mod metropolis;
mod mixture;
mod modes;
mod nuts;
mod proposal;
mod search;
mod stream;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod walker;
mod warmup;

pub use chain::{Chain, Tally};
pub use mixture::{Locator, Mixture};
pub use modes::{Mode, Peak, distinct_peaks, weighty_modes};
pub use proposal::{Moves, Proposal};
pub use search::climb;
pub use stream::stream;
pub use walker::Walker;
pub use warmup::{Round, pool, round_lengths};
