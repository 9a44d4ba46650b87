//! Breaks and cointegration, against densities written out in full and long simulations.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::*;
use crate::likelihood::{Likelihood, Opening, VarSpec};
use crate::linalg::testing::{assert_close, assert_near, gaussian, seeded};
use crate::linalg::{Dense, Vector};
use crate::model::Model;
use crate::model::testing::read;
use crate::modfile::{Break, ModFile};
use crate::solve::{Solver, Stability};

/// y is `x / (1 - rho / 2)` and a constant, and is measured with error.
const MODEL: &str = "var x y; varexo e; parameters rho mu rho_1 mu_1 size_1; shocks; var y = 0.25; end;
    model; x = mu + rho*x(-1) + e; y = 0.5*y(+1) + x; end; varobs y;
    estimated_params; stderr e, 1; rho, 0; mu, 0; size_1, 1; rho_1, 0; mu_1, 0; end;";
const THETA: [f64; 6] = [0.5, 0.8, 0.3, 1.5, 0.4, -1.0];

fn with_break(row: usize, transition: usize) -> ModFile {
    broken(read(MODEL), row, transition)
}

fn trending() -> ModFile {
    read(&format!("{MODEL} observation_trends; y (mu / 10); end;"))
}

fn broken(mut file: ModFile, row: usize, transition: usize) -> ModFile {
    let quantities = file.quantities();
    file.stand_ins = ["rho", "mu", "stderr_e"]
        .into_iter()
        .zip(2..)
        .map(|(name, parameter)| (quantities[name], vec![parameter]))
        .collect();
    file.breaks = vec![Break { row, transition }];
    file
}

fn solver(file: &ModFile) -> Solver {
    Solver::new(Arc::new(Model::estimated(file).unwrap()), Stability::STATIONARY)
}

/// The means of x and y, and their loadings on the first state and then each period's shock.
fn written_out(periods: usize, row: usize, transition: usize) -> [(Vector, Dense); 2] {
    let [size, rho, mu, size_1, rho_1, mu_1] = THETA;
    let (mut mean, mut loading) = (mu_1 / (1.0 - rho_1), Vector::zeros(periods + 1));
    loading[0] = size_1 / (1.0 - rho_1 * rho_1).sqrt();
    let mut both = [(); 2].map(|()| (Vector::zeros(periods), Dense::zeros(periods, periods + 1)));
    for period in 0..periods {
        let (rho, mu) = if period < transition { (rho_1, mu_1) } else { (rho, mu) };
        (mean, loading) = (mu + rho * mean, rho * loading);
        loading[period + 1] = if period < row { size_1 } else { size };
        let (steady, slope) = (mu / (1.0 - rho), 1.0 / (1.0 - 0.5 * rho));
        for ((means, loadings), (level, slope)) in both.iter_mut().zip([(steady, 1.0), (2.0 * steady, slope)]) {
            means[period] = level + slope * (mean - steady);
            loadings.set_row(period, &(slope * &loading).transpose());
        }
    }
    both
}

#[test]
fn the_filter_and_the_smoother_cross_a_break_as_the_joint_normal_does() {
    let data = gaussian(&mut seeded(1), 12, 1);
    for (row, transition) in [(6, 6), (7, 4), (1, 1), (11, 11)] {
        let (file, [(x_mean, on_x), (y_mean, on_y)]) = (with_break(row, transition), written_out(12, row, transition));
        let (factor, errors) =
            ((&on_y * on_y.transpose() + 0.25 * Dense::identity(12, 12)).cholesky().unwrap(), data.column(0) - y_mean);
        let expected = -0.5 * (12.0 * TAU.ln() + factor.ln_determinant() + errors.dot(&factor.solve(&errors)));
        assert_near(
            Likelihood::of_dsge(solver(&file), &data, 0, Opening::Stationary).log_likelihood(&THETA).unwrap(),
            expected,
            1e-10,
        );

        let timeline = Timeline::solve(&mut solver(&file), &THETA).unwrap();
        let smoothed = timeline.levels(&Smoother::new(&timeline, &data).unwrap().smooth(&data).variables);
        let expected = x_mean + on_x * on_y.transpose() * factor.solve(&errors);
        assert_close(&smoothed.columns(0, 1).into(), &expected.columns(0, 1).into(), 1e-10);
    }
}

#[test]
fn equal_regimes_give_the_likelihood_without_a_break() {
    let (data, theta) = (gaussian(&mut seeded(2), 40, 1), [0.5, 0.8, 0.3, 0.5, 0.8, 0.3]);
    let gappy = data.map_with_location(|row, _, value| if row % 7 == 1 { f64::NAN } else { value });
    let [broken, whole] = [with_break(20, 17), read(MODEL)].map(|file| {
        let spec = VarSpec { prior_weight: f64::INFINITY, ..VarSpec::plain(2, true) };
        [
            Likelihood::of_dsge(solver(&file), &data, 3, Opening::Stationary),
            Likelihood::of_dsge(solver(&file), &gappy, 0, Opening::Wide(10.0)),
            Likelihood::of_var(solver(&file), &data, 3, spec),
        ]
        .map(|mut form| form.log_likelihood(&theta).unwrap())
    });
    broken.into_iter().zip(whole).for_each(|(broken, whole)| assert_near(broken, whole, 1e-10));
}

#[test]
fn a_var_with_a_break_is_the_product_of_its_regimes_own() {
    let (data, spec) = (gaussian(&mut seeded(3), 40, 1), VarSpec { prior_weight: 0.7, ..VarSpec::plain(2, true) });
    let alone = |rows: usize, presample: usize, theta: &[f64]| {
        Likelihood::of_var(solver(&read(MODEL)), &data.rows(0, rows).into(), presample, spec)
            .log_likelihood(&theta.repeat(2))
            .unwrap()
    };
    let together = Likelihood::of_var(solver(&with_break(15, 13)), &data, 2, spec).log_likelihood(&THETA).unwrap();
    assert_near(together, alone(15, 2, &THETA[3..]) + alone(40, 15, &THETA[..3]), 1e-10);
}

#[test]
fn gradients_cross_breaks_and_relations() {
    let (mut file, both) = (with_break(15, 13), gaussian(&mut seeded(4), 40, 2));
    file.relations = vec![0];
    let (data, spec): (Dense, _) =
        (both.columns(0, 1).into(), VarSpec { prior_weight: 0.7, ..VarSpec::plain(2, true) });
    let gappy = data.map_with_location(|row, _, value| if row % 7 == 1 { f64::NAN } else { value });
    let forms = [
        Likelihood::of_dsge(solver(&file), &data, 2, Opening::Stationary),
        Likelihood::of_dsge(solver(&file), &gappy, 14, Opening::Stationary),
        Likelihood::of_dsge(solver(&broken(trending(), 15, 13)), &gappy, 0, Opening::Wide(10.0)),
        Likelihood::of_var(solver(&file), &data, 2, spec),
        Likelihood::of_var(solver(&file.observing_relations(1)), &both, 2, VarSpec { relations: 1, ..spec }),
    ];
    for mut form in forms {
        let mut gradient = [0.0; 6];
        form.with_gradient(&THETA, &mut gradient).unwrap();
        for (index, slope) in gradient.into_iter().enumerate() {
            let mut at = |step: f64| {
                form.log_likelihood(&std::array::from_fn::<_, 6, _>(|i| THETA[i] + step * f64::from(i == index)))
                    .unwrap()
            };
            assert_near(slope, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-6 * slope.abs().max(1.0));
        }
    }
}

#[test]
fn the_vecms_prior_has_the_moments_of_a_long_simulation() {
    let mut file = read(
        "var dy dc gap z; varexo e u; shocks; var e = 1; var u = 0.5; end; varobs dy dc;
        model; z = 0.4*z(-1) + e; dy = 0.5 + z + 0.2*gap(-1); dc = 0.5 + 0.5*z - 0.1*gap(-1) + u; gap = gap(-1) + dc - dy; end;",
    );
    file.relations = vec![2];
    let data = Timeline::solve(&mut solver(&file.observing_relations(1)), &[])
        .unwrap()
        .simulate(&mut seeded(5), 400_000)
        .unwrap()
        .data;
    let (spec, periods) =
        (VarSpec { prior_weight: f64::INFINITY, lags: 2, constant: true, relations: 1 }, data.nrows());
    let estimation = Estimation {
        file: &file,
        stability: Stability::STATIONARY,
        var: Some(spec),
        data,
        presample: 2,
        periods,
        ragged: 0,
        regimes_ago: 0,
    };
    let (mut vecm, data) = (RegimeVar::new(&estimation, &[], spec).unwrap(), &estimation.data);
    let entries = [(2, 1), (0, 2), (1, 2), (0, 1), (1, 1), (0, 0), (1, 0)];
    let rows = Dense::from_fn(periods - 2, 7, |row, col| data[(row + 2 - entries[col].1, entries[col].0)])
        .insert_column(0, 1.0);
    assert_close(&vecm.model_moments(&[]).unwrap(), &(rows.tr_mul(&rows) / rows.nrows() as f64), 0.02);

    // A projection on two lags keeps the autocovariances up to those, if its relation moves as the data's does.
    let own = system::System::of(Timeline::solve(&mut solver(&file), &[]).unwrap().last()).autocovariances(2).unwrap();
    let implied = vecm.centre(&[]).unwrap().recursive_system().unwrap().autocovariances(2).unwrap();
    own.iter().zip(&implied).for_each(|(own, implied)| assert_close(implied, own, 1e-6));
}
