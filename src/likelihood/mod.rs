//! The density of the data given the parameters.

mod diffuse;
mod dsge_var;
mod kalman;
mod kalman_adjoint;
mod posterior;
#[cfg(test)]
mod tests;
mod var_moments;

pub use dsge_var::DsgeVar;
pub use kalman::{Kalman, Opening};
pub use posterior::{Likelihood, Posterior, Unweighted};
pub use var_moments::{VarMoments, VarSpec};
