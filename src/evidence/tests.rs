use ndarray::Axis;

use super::*;
use crate::density::Density;
use crate::linalg::testing::{assert_near, seeded};
use crate::sampler::Moves;
use crate::sampler::testing::{LOG_MASS, Target, find_modes, sample};

fn estimates(target: &mut Target) -> (Estimate, [f64; 7]) {
    let (proposal, points) = sample(target, Moves::Metropolis(0.1));
    let log_densities = points.map_axis(Axis(2), |point| target.log_density(&point.to_vec()).unwrap());
    let weighed = WeighedDraws::new(&proposal.mixture, points.view(), log_densities.view());
    (
        weighed.bridge(3_000, &importance_weights(target, &proposal.mixture, &mut seeded(1), 5_000)),
        weighed.harmonic_means,
    )
}

#[test]
fn all_three_estimators_recover_one_mode_and_two() {
    for mut target in [Target::normal(), Target::two_modes()] {
        assert_near(laplace(&find_modes(&mut target)).unwrap(), LOG_MASS, 1e-4);
        let (bridge, harmonic_means) = estimates(&mut target);
        assert!(bridge.standard_error < 0.01);
        assert_near(bridge.value, LOG_MASS, 4.0 * bridge.standard_error);
        for (share, value) in HARMONIC_SHARES.into_iter().zip(harmonic_means) {
            // The error of counting the draws inside, from 4,000 independent ones.
            assert_near(value, LOG_MASS, 4.0 * ((1.0 - share) / share / 4_000.0).sqrt());
        }
    }
}

#[test]
fn a_cut_halves_the_mass_and_withholds_laplace() {
    let mut target = Target::half_normal();
    assert_eq!(laplace(&find_modes(&mut target)), None);
    let (bridge, harmonic_means) = estimates(&mut target);
    assert_near(bridge.value, LOG_MASS + 0.5_f64.ln(), 4.0 * bridge.standard_error);
    assert_near(harmonic_means[3], LOG_MASS + 0.5_f64.ln(), 0.08);
}

#[test]
fn probabilities_survive_huge_logs() {
    let shares = probabilities(&[-1e5, -1e5 + 3_f64.ln()]);
    assert_near(shares[0], 0.25, 1e-10);
}
