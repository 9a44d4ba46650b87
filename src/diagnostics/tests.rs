use ndarray::{Array2, Array3, s};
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
