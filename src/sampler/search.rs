//! A quasi-Newton climb that steps back from points without a density.

use super::modes::Peak;
use crate::density::Density;
use crate::linalg::{Dense, Vector};

/// The gain that a further Newton step promises, in log points.
const TOLERANCE: f64 = 1e-6;
/// In units of the scales.
const LONGEST_STEP: f64 = 1.5;

/// BFGS from `start`, with `scales` as each coordinate's natural unit, and perhaps a guess of the covariance at the
/// peak. Gives the peak, if the start has a density, and the number of evaluations.
pub fn climb(density: &mut dyn Density, start: &[f64], scales: &[f64], guess: Option<&Dense>) -> (Option<Peak>, u64) {
    let (size, scales) = (start.len(), Vector::from_column_slice(scales));
    let mut evaluations = 0;
    let mut evaluate = |point: &Vector| {
        evaluations += 1;
        let mut gradient = Vector::zeros(size);
        let value = density.log_density_with_gradient(point.as_slice(), gradient.as_mut_slice()).ok()?;
        Some((value, gradient.component_mul(&scales)))
    };
    let mut point = Vector::from_column_slice(start);
    let Some((mut value, mut gradient)) = evaluate(&point) else { return (None, evaluations) };
    let scaled = guess.map(|covariance| covariance.component_div(&(&scales * scales.transpose())));
    let (mut is_fresh, mut inverse_curvature) =
        (scaled.is_none(), scaled.unwrap_or_else(|| Dense::identity(size, size)));
    for _ in 0..200 + 20 * size {
        let mut direction = &inverse_curvature * &gradient;
        if direction.dot(&gradient).abs() < TOLERANCE && gradient.amax() < 0.1 {
            break;
        }
        direction *= (LONGEST_STEP / direction.amax()).min(1.0);
        let (promised, mut length) = (direction.dot(&gradient), 1.0);
        let mut found = None;
        while found.is_none() && length * promised > 0.01 * TOLERANCE {
            let trial = &point + (length * &direction).component_mul(&scales);
            match evaluate(&trial) {
                Some((new, slope)) if new >= value + 1e-4 * length * promised => found = Some((trial, new, slope)),
                // The top of the parabola through what is known, within reason.
                Some((new, _)) => {
                    length *= (0.5 * length * promised / (length * promised + value - new)).clamp(0.1, 0.5)
                }
                None => length *= 0.3,
            }
        }
        let Some((trial, new_value, new_gradient)) = found else {
            if is_fresh {
                break;
            }
            (inverse_curvature, is_fresh) = (Dense::identity(size, size), true);
            continue;
        };
        let (step, fall) = (length * direction, &gradient - &new_gradient);
        let curvature = step.dot(&fall);
        if curvature > 1e-10 * step.norm() * fall.norm() {
            let moved = &inverse_curvature * &fall;
            inverse_curvature.ger((1.0 + fall.dot(&moved) / curvature) / curvature, &step, &step, 1.0);
            inverse_curvature.ger(-1.0 / curvature, &moved, &step, 1.0);
            inverse_curvature.ger(-1.0 / curvature, &step, &moved, 1.0);
            is_fresh = false;
        }
        (point, value, gradient) = (trial, new_value, new_gradient);
    }
    (Some(Peak { point: point.as_slice().to_vec(), log_density: value }), evaluations)
}
