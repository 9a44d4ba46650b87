//! The second moments of a VAR's variables, `w(t) = [1, y(t-p), ..., y(t-1), y(t)]`, in the sample and in the model.

use crate::density::Rejection;
use crate::linalg::{Dense, Matrix};
use crate::model::Model;
use crate::solve::{Solver, SolverAdjoint, SpaceAdjoint, StateSpace};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VarSpec {
    /// Lambda: the model's artificial rows for each real one. It may be infinite, or NaN where it is estimated.
    pub prior_weight: f64,
    pub lags: usize,
    pub constant: bool,
}

impl VarSpec {
    pub fn regressors(&self, observables: usize) -> usize {
        self.lags * observables + usize::from(self.constant)
    }

    /// The smallest weight that makes the prior proper.
    pub fn least_weight(&self, observables: usize, rows: usize) -> f64 {
        (self.regressors(observables) + observables) as f64 / rows as f64
    }

    /// The rows `w(t)` of the periods after the presample.
    pub fn stack(&self, data: &Dense, presample: usize) -> Dense {
        let observables = data.ncols();
        Dense::from_fn(data.nrows() - presample, self.regressors(observables) + observables, |row, col| {
            col.checked_sub(usize::from(self.constant))
                .map_or(1.0, |col| data[(presample + row - self.lags + col / observables, col % observables)])
        })
    }
}

#[derive(Clone)]
pub struct VarMoments {
    /// Only the blocks on and above the diagonal are filled.
    pub upper: Matrix,
    has_constant: bool,
    space: StateSpace,
    /// For each lead h, the covariance of y(t) with `[y(t+h), s(t+h)]`.
    ahead: Vec<Matrix>,
    /// The second moments of y(t) with `[y(t), ..., y(t+p)]`; on the way back, the derivatives by them.
    autocovariances: Matrix,
    adjoint: SpaceAdjoint,
    ahead_adjoints: [Matrix; 2],
}

impl VarMoments {
    pub fn new(model: &Model, spec: VarSpec) -> Self {
        let observables = model.observed.len();
        let space = StateSpace::new(model, (0..observables).collect());
        let (size, wide) =
            (spec.regressors(observables) + observables, Matrix::zeros(observables, space.dynamics.cols()));
        Self {
            upper: Matrix::zeros(size, size),
            has_constant: spec.constant,
            ahead: vec![wide.clone(); spec.lags + 1],
            autocovariances: Matrix::zeros(observables, observables * (spec.lags + 1)),
            adjoint: SpaceAdjoint::new(&space),
            ahead_adjoints: [wide.clone(), wide],
            space,
        }
    }

    pub fn update(&mut self, solver: &Solver) -> Result<(), Rejection> {
        let (observables, size) = (self.space.observables(), self.upper.cols());
        self.space.update(solver);
        self.space.stationary_moments(&mut self.ahead[0])?;
        for lead in 0..self.ahead.len() {
            if let [.., before, now] = &mut self.ahead[..=lead] {
                now.view_mut().set_product(before.columns(self.space.state_columns()), self.space.dynamics.view());
            }
            self.autocovariances
                .columns_mut(lead * observables..(lead + 1) * observables)
                .copy(self.ahead[lead].columns(0..observables));
        }
        if self.has_constant {
            let means = self.space.mean.iter().cycle();
            self.upper
                .row_mut(0)
                .iter_mut()
                .zip([&1.0].into_iter().chain(means.clone()))
                .for_each(|(moment, mean)| *moment = *mean);
            for (row, mean) in self.space.mean.iter().enumerate() {
                self.autocovariances
                    .row_mut(row)
                    .iter_mut()
                    .zip(means.clone())
                    .for_each(|(moment, other)| *moment += mean * other);
            }
        }
        for start in (usize::from(self.has_constant)..size).step_by(observables) {
            self.upper
                .block_mut(start..start + observables, start..size)
                .copy(self.autocovariances.columns(0..size - start));
        }
        Ok(())
    }

    pub fn whole(&self) -> Dense {
        Dense::from_fn(self.upper.rows(), self.upper.cols(), |row, col| self.upper[(row.min(col), row.max(col))])
    }

    /// Given the derivatives by the whole symmetric matrix, of which the same blocks are read.
    pub fn pass_back(
        &mut self,
        by_moments: &Matrix,
        solver: &Solver,
        out: &mut SolverAdjoint,
    ) -> Result<(), Rejection> {
        let (observables, size, states) = (self.space.observables(), self.upper.cols(), self.space.state_columns());
        self.adjoint.begin(&self.space);
        self.autocovariances.clear();
        for start in (usize::from(self.has_constant)..size).step_by(observables) {
            let (rows, later) = (start..start + observables, start + observables..size);
            self.autocovariances
                .columns_mut(0..observables)
                .add_scaled(1.0, by_moments.block(rows.clone(), rows.clone()));
            self.autocovariances.columns_mut(observables..size - start).add_scaled(2.0, by_moments.block(rows, later));
        }
        if self.has_constant {
            for (col, series) in (0..size - 1).zip((0..observables).cycle()) {
                self.adjoint.mean[series] += 2.0 * by_moments[(0, 1 + col)];
                for row in 0..observables {
                    self.adjoint.mean[series] += self.autocovariances[(row, col)] * self.space.mean[row];
                    self.adjoint.mean[row] += self.autocovariances[(row, col)] * self.space.mean[series];
                }
            }
        }
        let [now, before] = &mut self.ahead_adjoints;
        now.clear();
        for lead in (0..self.ahead.len()).rev() {
            now.columns_mut(0..observables)
                .copy(self.autocovariances.columns(lead * observables..(lead + 1) * observables));
            if lead > 0 {
                self.adjoint
                    .dynamics
                    .view_mut()
                    .add_product(self.ahead[lead - 1].columns(states.clone()).transposed(), now.view());
                before.columns_mut(states.clone()).set_product(now.view(), self.adjoint.backward.view());
                std::mem::swap(now, before);
            }
        }
        self.adjoint.add_moments(&self.space, now.view());
        self.adjoint.pass_through_stationary(&self.space)?;
        self.adjoint.pass_to_solver(&self.space, solver, out);
        Ok(())
    }
}
