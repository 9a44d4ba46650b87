use ndarray::{Array2, Array3, Axis, s};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::*;
use crate::linalg::testing::{assert_near, seeded};

fn autoregression(chains: usize, length: usize, rho: f64) -> Array2<f64> {
    let (mut rng, mut value) = (seeded(1), 0.0);
    Array2::from_shape_simple_fn((chains, length), || {
        value = rho * value + rng.sample::<f64, _>(StandardNormal);
        value
    })
}

#[test]
fn the_fourier_transform_gives_the_plain_autocovariances() {
    let chain = autoregression(1, 37, 0.5).row(0).to_owned();
    let centred = &chain - chain.mean().unwrap();
    for (lag, &covariance) in autocovariances(chain.view()).iter().enumerate() {
        assert_near(covariance, centred.slice(s![lag..]).dot(&centred.slice(s![..37 - lag])) / 37.0, 1e-12);
    }
}

#[test]
fn an_autoregression_has_its_known_effective_size() {
    for rho in [0.0, 0.8] {
        let expected = 80_000.0 * (1.0 - rho) / (1.0 + rho);
        assert_near(effective_size(autoregression(4, 20_000, rho).view()) / expected, 1.0, 0.1);
    }
}

#[test]
fn only_chains_that_agree_converge() {
    let mut draws = autoregression(4, 3_000, 0.0).into_shape_with_order((4, 1_000, 3)).unwrap();
    assert!(Convergence::of(draws.view()).has_converged(400.0));
    assert!(!Convergence::of(draws.view()).has_converged(10_000.0));
    draws.slice_mut(s![0, .., 2]).mapv_inplace(|value| value + 1.0);
    let shifted = Convergence::of(draws.view());
    assert_near(shifted.mpsrf, 1.0 + 1.25 * 0.25, 0.05);
    assert!(!shifted.has_converged(1.0));
    for length in [0, 1, 2, 50] {
        assert!(!Convergence::of(Array3::zeros((4, length, 2)).view()).has_converged(1.0));
    }
}

#[test]
fn each_figure_alone_withholds_the_verdict_and_sets_the_shortfall() {
    let with = |mpsrf, rhat, ess_bulk| {
        let figures =
            |rhat, ess_bulk| ParameterDiagnostics { rhat, ess_bulk, ess_tail: 1e3, mcse_mean: 0.0, psrf: 1.0 };
        Convergence { mpsrf, parameters: vec![figures(1.0, 1e3), figures(rhat, ess_bulk)] }
    };
    for (found, shortfall) in [(with(1.3, 1.0, 1e3), 3.0), (with(1.0, 1.02, 1e3), 2.0), (with(1.0, 1.0, 100.0), 4.0)] {
        assert!(!found.has_converged(400.0));
        assert_near(found.shortfall(400.0), shortfall, 1e-9);
    }
    assert!(with(1.09, 1.009, 400.0).has_converged(400.0));
    assert!(!with(1.0, f64::NAN, 1e3).has_converged(400.0));
}

#[test]
fn draws_that_cannot_give_a_figure_give_none() {
    let one_chain = autoregression(1, 100, 0.0);
    assert!(ParameterDiagnostics::of(one_chain.view()).psrf.is_nan());
    assert!(within_and_between(one_chain.insert_axis(Axis(2)).view()).is_none());
    assert!(within_and_between(Array3::zeros((4, 1, 2)).view()).is_none());
    assert!(effective_size(autoregression(4, 2, 0.0).view()).is_nan());
    assert!(effective_size(Array2::from_elem((4, 70), 0.1).view()).is_nan());
}
