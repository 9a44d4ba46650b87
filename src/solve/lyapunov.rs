//! The stationary covariance `P = AᵀPA + Q`, by doubling.

use crate::density::Rejection;
use crate::linalg::{Matrix, View};

/// Enough for any root below 1 - 1e-6.
const MOST_STEPS: usize = 30;
/// The part of the sum left out is of the order of the square of this.
const VANISHED: f64 = 1e-8;

#[derive(Clone)]
pub struct Lyapunov {
    pub solution: Matrix,
    power: Matrix,
    scratch: Matrix,
}

impl Lyapunov {
    pub fn new(size: usize) -> Self {
        Self {
            solution: Matrix::zeros(size, size),
            power: Matrix::zeros(size, size),
            scratch: Matrix::zeros(size, size),
        }
    }

    pub fn solve(&mut self, transition: View, noise: View) -> Result<(), Rejection> {
        self.solution.view_mut().copy(noise);
        self.power.view_mut().copy(transition);
        for _ in 0..MOST_STEPS {
            self.scratch.view_mut().set_product(self.solution.view(), self.power.view());
            self.solution.view_mut().add_product(self.power.view().transposed(), self.scratch.view());
            self.scratch.view_mut().set_product(self.power.view(), self.power.view());
            std::mem::swap(&mut self.power, &mut self.scratch);
            if self.power.view_mut().flush_and_measure() < VANISHED {
                return Ok(());
            }
        }
        Err(Rejection::NoStableSolution)
    }
}
