//! What a solved model implies, at one parameter vector and over a posterior.

mod collection;
mod posterior;
mod request;
pub mod selection;
mod smoother;
mod solution;
#[cfg(test)]
mod tests;
mod var;

pub use collection::{Band, Collection, Findings};
pub use posterior::Analyst;
pub use request::{Groups, OutputGap, Policy, Request};
pub use smoother::Smoother;
pub use solution::{Solution, variance_shares};
pub use var::Autoregression;
