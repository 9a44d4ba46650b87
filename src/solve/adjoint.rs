//! The solution in reverse mode.
//!
//! The policy Π solves `BΠ + A X Πs + [C D] = 0`, where Πs is its rows for the states and X its block for the led
//! variables on the states. The multiplier Λ of that equation needs one solve with `S = B + AX` transposed, and a
//! Sylvester equation of the size of X.

use super::solver::Solver;
use crate::density::Rejection;
use crate::linalg::{Matrix, dot};
use crate::model::{Column, PointAdjoint};

#[derive(Clone)]
pub struct SolverAdjoint {
    pub point: PointAdjoint,
    /// `[Sᵀ | derivatives by Π | the led variables' columns of the identity]`
    system: Matrix,
    width: usize,
    state_rows: Matrix,
    state_columns: Matrix,
    /// Aᵀ times the solved columns of `system`; later, X Πs.
    through_leads: Matrix,
    /// The sum of `left^k Z right^k`, the two powers, and scratch for each of the three.
    sum: [Matrix; 2],
    left: [Matrix; 2],
    right: [Matrix; 2],
    correction: Matrix,
}

impl SolverAdjoint {
    pub fn new(solver: &Solver) -> Self {
        let structure = &solver.model().structure;
        let (size, states, led) = (structure.variables, structure.lagged.len(), structure.led.len());
        let (width, pair) =
            (states + structure.shocks, |rows, cols| [Matrix::zeros(rows, cols), Matrix::zeros(rows, cols)]);
        Self {
            point: PointAdjoint::new(&solver.point),
            system: Matrix::zeros(size, size + width + led),
            width,
            state_rows: Matrix::zeros(states, width),
            state_columns: Matrix::zeros(width, states),
            through_leads: Matrix::zeros(led, width + led),
            sum: pair(led, states),
            left: pair(led, led),
            right: pair(states, states),
            correction: Matrix::zeros(size, states),
        }
    }

    pub fn clear(&mut self) {
        self.system.clear();
        self.point.measurement_factor.fill(0.0);
        self.point.means.fill([0.0; 2]);
    }

    /// The derivatives by a variable's row of the policy.
    pub fn rule_mut(&mut self, variable: usize) -> &mut [f64] {
        let size = self.system.rows();
        &mut self.system.row_mut(variable)[size..size + self.width]
    }

    pub fn add_gradient(&mut self, solver: &mut Solver, gradient: &mut [f64]) -> Result<(), Rejection> {
        self.find_multiplier(solver)?;
        let (structure, size, width) = (&solver.model().structure, self.system.rows(), self.width);
        self.through_leads.columns_mut(0..width).set_product(solver.expectation.view(), self.state_rows.view());
        for (&(equation, column), adjoint) in structure.entries.iter().zip(&mut self.point.jacobian) {
            let multiplier = &self.system.row(equation)[size..size + width];
            *adjoint = -match column {
                Column::Current(variable) => dot(multiplier, solver.rule(variable)),
                Column::Led(led) => dot(multiplier, &self.through_leads.row(led)[..width]),
                Column::Lagged(state) => multiplier[state],
                Column::Shock(shock) => multiplier[structure.lagged.len() + shock],
            };
        }
        solver.point.add_gradient(&self.point, gradient);
        Ok(())
    }

    /// Leaves Λ in place of the derivatives by Π.
    fn find_multiplier(&mut self, solver: &Solver) -> Result<(), Rejection> {
        let structure = &solver.model().structure;
        let (size, states, width, end) = (structure.variables, structure.lagged.len(), self.width, self.system.cols());
        let entries = || structure.entries.iter().zip(&solver.point.jacobian);
        for (&(equation, column), &value) in entries() {
            match column {
                Column::Current(variable) => self.system[(variable, equation)] += value,
                Column::Led(led) => {
                    let slopes = structure.lagged.iter().zip(solver.expectation.row(led));
                    slopes.for_each(|(&variable, slope)| self.system[(variable, equation)] += value * slope);
                }
                Column::Lagged(_) | Column::Shock(_) => {}
            }
        }
        structure.led.iter().enumerate().for_each(|(led, &variable)| self.system[(variable, size + width + led)] = 1.0);
        self.system.solve_in_place().map_err(|_| Rejection::SingularModel)?;

        self.through_leads.clear();
        for (&(equation, column), &value) in entries() {
            if let Column::Led(led) = column {
                self.through_leads
                    .block_mut(led..led + 1, 0..end - size)
                    .add_scaled(value, self.system.block(equation..equation + 1, size..end));
            }
        }
        structure
            .lagged
            .iter()
            .enumerate()
            .for_each(|(state, &variable)| self.state_rows.row_mut(state).copy_from_slice(solver.rule(variable)));
        self.state_columns.view_mut().copy(self.state_rows.view().transposed());
        self.sum[0].view_mut().set_product(self.through_leads.columns(0..width), self.state_columns.view());
        self.left[0].view_mut().set_scaled(-1.0, self.through_leads.columns(width..end - size));
        self.right[0].view_mut().copy(self.state_columns.block(0..states, 0..states));
        self.solve_sylvester()?;

        self.correction.view_mut().set_product(self.system.columns(size + width..end), self.sum[0].view());
        self.system.columns_mut(size..size + states).add_scaled(-1.0, self.correction.view());
        Ok(())
    }

    /// `Z = Z0 + left Z right`, by doubling.
    fn solve_sylvester(&mut self) -> Result<(), Rejection> {
        let ([sum, half], [left, next_left], [right, next_right]) = (&mut self.sum, &mut self.left, &mut self.right);
        for _ in 0..40 {
            half.view_mut().set_product(sum.view(), right.view());
            sum.view_mut().add_product(left.view(), half.view());
            next_left.view_mut().set_product(left.view(), left.view());
            next_right.view_mut().set_product(right.view(), right.view());
            std::mem::swap(left, next_left);
            std::mem::swap(right, next_right);
            if left.view_mut().flush_and_measure() * right.view_mut().flush_and_measure() < 1e-13 {
                return Ok(());
            }
        }
        Err(Rejection::NotFinite)
    }
}
