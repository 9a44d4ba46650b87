//! Splits the states into directions with unit roots and a stationary part that evolves by itself.

use super::lyapunov::Lyapunov;
use super::roots::Stability;
use crate::density::Rejection;
use crate::linalg::{Dense, Matrix, OrderedQz};

pub struct UnitRoots {
    /// Orthonormal columns that span the unit roots' invariant subspace, and those that span the rest.
    pub wandering: Dense,
    stationary: Dense,
    stationary_transition: Dense,
}

impl UnitRoots {
    pub fn of(transition: &Dense) -> Result<Self, Rejection> {
        let size = transition.nrows();
        if powers_vanish(Matrix::from_dense(transition)) {
            return Ok(Self {
                wandering: Dense::zeros(size, 0),
                stationary: Dense::identity(size, size),
                stationary_transition: transition.clone(),
            });
        }
        // The pencil's roots are the inverses of the transition's, so the unit roots come first.
        let qz = OrderedQz::new(Dense::identity(size, size), transition.clone(), 1.0 / Stability::STATIONARY.cutoff)
            .ok_or(Rejection::NotFinite)?;
        let stationary: Dense = qz.basis.columns(qz.stable, size - qz.stable).into();
        Ok(Self {
            wandering: qz.basis.columns(0, qz.stable).into(),
            stationary_transition: stationary.tr_mul(transition) * &stationary,
            stationary,
        })
    }

    /// Of the states' stationary part, given their loadings on shocks of size one.
    pub fn stationary_covariance(&self, impact: &Dense) -> Result<Dense, Rejection> {
        let covariance = Lyapunov::covariance(&self.stationary_transition, &self.stationary.tr_mul(impact))?;
        Ok(&self.stationary * covariance * self.stationary.transpose())
    }

    /// For each row of loadings on the states, whether a unit root moves it.
    pub fn moved_rows(&self, loadings: &Dense) -> Vec<bool> {
        (loadings * &self.wandering)
            .row_iter()
            .zip(loadings.row_iter())
            .map(|(moved, all)| moved.norm() > 1e-8 * all.norm().max(1.0))
            .collect()
    }
}

/// A quick and sufficient test: a root within 1e-6 of one keeps a third of its size over 2^20 periods.
fn powers_vanish(mut power: Matrix) -> bool {
    let mut next = power.clone();
    (0..20).any(|_| {
        next.view_mut().set_product(power.view(), power.view());
        std::mem::swap(&mut power, &mut next);
        power.view_mut().flush_and_measure() < 1e-3
    })
}
