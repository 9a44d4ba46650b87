//! The first-order solution, and the moments that it implies.

mod adjoint;
mod doubling;
mod edge;
mod forcing;
mod lyapunov;
mod roots;
mod solver;
mod space_adjoint;
mod state_space;
mod sylvester;
#[cfg(test)]
mod tests;
mod unit_roots;

pub use adjoint::SolverAdjoint;
pub use lyapunov::Lyapunov;
pub use roots::{RootCount, Stability};
pub use solver::Solver;
pub use space_adjoint::SpaceAdjoint;
pub use state_space::StateSpace;
pub use unit_roots::UnitRoots;

/// Hardly any doubling ends within these, so they are spared the test.
const UNMEASURED_STEPS: usize = 3;
