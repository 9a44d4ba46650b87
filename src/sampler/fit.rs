//! Refits a mixture to weighted draws, by one step of expectation-maximisation.

use super::mixture::{Bend, Component, Locator, Mixture};
use crate::linalg::{Dense, Matrix, Vector, dot};

/// A component with less of the posterior than this is dropped.
const LEAST_WEIGHT: f64 = 1e-4;
const LARGEST_SKEW: f64 = 0.8;

/// `points` has a column for each draw, and each draw is worth `efficiency` of an independent one.
/// Gives the new mixture, and which of the old components it has.
pub fn refit(mixture: &Mixture, points: &Dense, weights: &[f64], efficiency: f64) -> (Mixture, Vec<usize>) {
    let mut locator = Locator::new(mixture);
    let mut at = locator.location(points.column(0).as_slice());
    let mut shares = Dense::zeros(points.ncols(), mixture.components.len());
    for (draw, point) in points.column_iter().enumerate() {
        at.point.copy_from_slice(point.as_slice());
        locator.locate(&mut at);
        at.log_shares.iter().enumerate().for_each(|(k, share)| shares[(draw, k)] = weights[draw] * share.exp());
    }
    let (total, series) = (shares.sum(), points.transpose());
    let refitted = mixture.components.iter().zip(shares.column_iter()).map(|(old, shares)| {
        let mass = shares.sum();
        let independent = efficiency * mass * mass / shares.norm_squared();
        let new = if independent > 1.0 { reshape(old, &series, &(shares / mass), independent) } else { old.clone() };
        // One round without a visit does not condemn a mode.
        Component { weight: (mass / total).max(0.1 * old.weight), ..new }
    });
    let (kept, components) = refitted.enumerate().filter(|(_, component)| component.weight > LEAST_WEIGHT).unzip();
    (Mixture::normalised(components), kept)
}

/// The old shape counts as many draws as there are coordinates, which keeps the covariance positive definite.
fn reshape(old: &Component, series: &Dense, shares: &Vector, independent: f64) -> Component {
    let (draws, size) = series.shape();
    let trust = independent / (independent + size as f64);
    let (mut bends, mut offset, mut centred) = (Vec::new(), Vec::new(), Matrix::zeros(draws, size));
    let old_sizes = Vector::from_iterator(size, old.factor.row_iter().map(|row| row.norm()));
    for (i, values) in series.column_iter().enumerate() {
        let bend = rebend(old.bends[i], values.as_slice(), shares.as_slice(), independent);
        let bent = values.map(|x| bend.apply(x).0);
        let mean = bent.dot(shares);
        (0..draws).for_each(|draw| centred[(draw, i)] = (bent[draw] - mean) * shares[draw].sqrt());
        bends.push(bend);
        offset.push(mean);
    }
    let mut covariance = Matrix::zeros(size, size);
    covariance.view_mut().set_product(centred.view().transposed(), centred.view());
    let old_correlation = (&old.factor * old.factor.transpose()).component_div(&(&old_sizes * old_sizes.transpose()));
    match (trust * covariance.to_dense() + (1.0 - trust) * old_correlation).cholesky() {
        Some(factor) => Component { weight: old.weight, bends, offset, factor: factor.l() },
        None => old.clone(),
    }
}

/// Centres and scales a coordinate, and bends it until it has no skewness, as far as the draws can tell.
fn rebend(old: Bend, values: &[f64], shares: &[f64], independent: f64) -> Bend {
    let moments = |bend: Bend| {
        let mut sums = [0.0; 3];
        for (&x, share) in values.iter().zip(shares) {
            let bent = bend.apply(x).0;
            sums = [sums[0] + share * bent, sums[1] + share * bent * bent, sums[2] + share * bent.powi(3)];
        }
        let variance = sums[1] - sums[0] * sums[0];
        (variance, (sums[2] - sums[0] * (3.0 * variance + sums[0] * sums[0])) / variance.powf(1.5))
    };
    let centre = dot(values, shares);
    let ratio = moments(Bend { centre, scale: old.scale, skew: 0.0 }).0;
    let mut bend =
        Bend { centre, scale: old.scale * ((independent * ratio + 5.0) / (independent + 5.0)).sqrt(), skew: 0.0 };
    for _ in 0..3 {
        // A unit of skew adds about one of skewness.
        let skewness = moments(bend).1;
        bend.skew =
            if skewness.is_finite() { (bend.skew - 0.8 * skewness).clamp(-LARGEST_SKEW, LARGEST_SKEW) } else { 0.0 };
    }
    let trust = independent / (independent + 100.0);
    Bend { skew: trust * bend.skew, ..bend }
}
