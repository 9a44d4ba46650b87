//! What a cell's chains share: the mixture, and the lengths of their steps.

use serde::{Deserialize, Serialize};

use super::mixture::Mixture;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Moves {
    /// Jumps between modes, and within them this share of random-walk steps among Crank-Nicolson ones.
    Metropolis(f64),
    /// A random walk alone, with Student t steps of these degrees of freedom.
    RandomWalk(f64),
    /// No-U-turn trajectories, and jumps between modes.
    Nuts,
}

/// In a component's standard coordinates.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Steps {
    pub random_walk: f64,
    /// At one, the proposal is independent of the current point.
    pub crank_nicolson: f64,
    pub leapfrog: f64,
    /// The acceptance that the leapfrog step is tuned to.
    pub aim: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Proposal {
    pub moves: Moves,
    pub mixture: Mixture,
    /// By component.
    pub steps: Vec<Steps>,
}

impl Proposal {
    pub fn new(moves: Moves, mixture: Mixture) -> Self {
        let size = mixture.dimension() as f64;
        let steps =
            Steps { random_walk: 2.0 / size.sqrt(), crank_nicolson: 0.4, leapfrog: 0.7 / size.powf(0.25), aim: 0.8 };
        Self { moves, steps: vec![steps; mixture.components.len()], mixture }
    }
}
