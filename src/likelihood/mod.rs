//! The density of the data given the parameters.

#[cfg(test)]
mod break_tests;
mod diffuse;
mod dsge_var;
mod kalman;
mod kalman_adjoint;
mod posterior;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod var_moments;

pub use dsge_var::DsgeVar;
pub use kalman::{Kalman, Opening};
pub use posterior::{Likelihood, Posterior, Unweighted};
pub use var_moments::{VarMoments, VarSpec};
