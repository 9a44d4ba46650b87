//! Modes and Markov chains, for any density on the whole of real space.

mod chain;
mod fit;
mod metropolis;
mod mixture;
mod modes;
mod nuts;
mod proposal;
mod robust;
mod search;
mod smc;
mod stream;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod walker;
mod warmup;

pub use chain::{Chain, Move, Tally};
pub use mixture::{Locator, Mixture};
pub use modes::{Mode, Peak, distinct_peaks, weighty_modes};
pub use proposal::{Moves, Proposal};
pub use robust::robust_search;
pub use search::climb;
pub use smc::{Block, Particle, Population, Tempered};
pub use stream::stream;
pub use walker::Walker;
pub use warmup::{Round, pool, round_lengths, unforeseen_modes};
