//! Priors as Dynare means them, and unconstrained coordinates for them.

mod family;
mod joint;
mod support;
#[cfg(test)]
mod tests;

pub use joint::{Marginal, Prior, PriorDensity};
