//! A Bayesian VAR in which the small economy cannot move the large one, with a prior from the DSGE model (Robinson 2013).

mod evidence;
mod gibbs;
mod prior;
mod rotation;
#[cfg(test)]
mod tests;

pub use evidence::chib;
pub use gibbs::Gibbs;
pub use prior::{Approximations, Layout};
pub use rotation::Blocks;
