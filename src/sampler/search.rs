//! A quasi-Newton climb that slides along the edge of determinacy, and steps back from other points without a density.

use super::modes::Peak;
use crate::density::Density;
use crate::linalg::{Dense, Vector};

/// The gain that a further Newton step promises, in log points.
const TOLERANCE: f64 = 1e-6;
/// In units of the scales.
const LONGEST_STEP: f64 = 1.5;

/// A step that crosses an edge is turned back this many times as far as it went beyond, and at most so often.
const REBOUND: f64 = 1.2;
const MOST_REBOUNDS: usize = 3;
/// Along an edge the gradient never vanishes, so a climb ends with a step there that gains less than this.
const LEAST_SLIDE: f64 = 1e-5;

/// BFGS from `start`, with `scales` as each coordinate's natural unit, and perhaps a guess of the covariance at the
/// peak. Gives the peak, if the start has a density, and the number of evaluations.
pub fn climb(density: &mut dyn Density, start: &[f64], scales: &[f64], guess: Option<&Dense>) -> (Option<Peak>, u64) {
    let (size, scales) = (start.len(), Vector::from_column_slice(scales));
    let mut evaluations = 0;
    // Beyond an edge, the error has its normal.
    let mut evaluate = |point: &Vector| {
        evaluations += 1;
        let mut slopes = Vector::zeros(size);
        match density.log_density_with_gradient(point.as_slice(), slopes.as_mut_slice()) {
            Ok(value) => Ok((value, slopes.component_mul(&scales))),
            Err(cause) => Err((cause.is_beyond_edge() && density.edge_normal(slopes.as_mut_slice()))
                .then(|| slopes.component_mul(&scales))),
        }
    };
    let mut point = Vector::from_column_slice(start);
    let Ok((mut value, mut gradient)) = evaluate(&point) else { return (None, evaluations) };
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
            let mut step = length * &direction;
            let (mut trial, mut rebounds) = (evaluate(&(&point + step.component_mul(&scales))), 0);
            while let Err(Some(normal)) = &trial
                && rebounds < MOST_REBOUNDS
            {
                // The way back that the curvature makes cheapest.
                let back = &inverse_curvature * normal;
                step.axpy(-REBOUND / back.dot(normal), &back, 1.0);
                let is_promising = step.amax() < 2.0 * LONGEST_STEP && step.dot(&gradient) > 0.0;
                if !is_promising {
                    break;
                }
                (trial, rebounds) = (evaluate(&(&point + step.component_mul(&scales))), rebounds + 1);
            }
            match trial.ok() {
                Some((new, slope)) if new >= value + 1e-4 * step.dot(&gradient) => {
                    found = Some((step, new, slope, rebounds > 0))
                }
                // The top of the parabola through what is known, within reason.
                Some((new, _)) => {
                    length *= (0.5 * length * promised / (length * promised + value - new)).clamp(0.1, 0.5)
                }
                None => length *= 0.3,
            }
        }
        let Some((step, new_value, new_gradient, has_slid)) = found else {
            if is_fresh {
                break;
            }
            (inverse_curvature, is_fresh) = (Dense::identity(size, size), true);
            continue;
        };
        let (gain, fall) = (new_value - value, &gradient - &new_gradient);
        let curvature = step.dot(&fall);
        if curvature > 1e-10 * step.norm() * fall.norm() {
            let moved = &inverse_curvature * &fall;
            inverse_curvature.ger((1.0 + fall.dot(&moved) / curvature) / curvature, &step, &step, 1.0);
            inverse_curvature.ger(-1.0 / curvature, &moved, &step, 1.0);
            inverse_curvature.ger(-1.0 / curvature, &step, &moved, 1.0);
            is_fresh = false;
        }
        (point, value, gradient) = (point + step.component_mul(&scales), new_value, new_gradient);
        if has_slid && gain < LEAST_SLIDE {
            break;
        }
    }
    (Some(Peak { point: point.as_slice().to_vec(), log_density: value }), evaluations)
}
