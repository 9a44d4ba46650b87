//! A variant, compiled: its model, prior and data.

use std::sync::Arc;

use rand::Rng;

use super::definition::{Var, Variant};
use super::options;
use crate::error::Result;
use crate::likelihood::{Likelihood, Opening, Posterior};
use crate::linalg::Dense;
use crate::model::{Linearisation, Model};
use crate::modfile::{Estimated, ModFile, Noise, Quantity, Until, parse};
use crate::prior::Prior;
use crate::sampler::stream;
use crate::solve::{Solver, Stability};

pub struct Problem {
    pub file: ModFile,
    pub model: Arc<Model>,
    pub prior: Arc<Prior>,
    pub scales: Vec<f64>,
    pub data: Dense,
    pub presample: usize,
    pub opening: Opening,
    pub stability: Stability,
}

impl Problem {
    pub fn new(variant: &Variant) -> Result<Self> {
        Self::of(parse(&variant.source, Until::Estimation)?, variant)
    }

    /// For a file that has been read from the variant's source already.
    pub fn of(mut file: ModFile, variant: &Variant) -> Result<Self> {
        file.set_sample(variant.observations.rows_before, variant.observations.periods());
        let (model, prior, opening) =
            (Arc::new(Model::estimated(&file)?), Arc::new(Prior::new(&file)?), options::opening(&file)?);
        let stability = options::stability(
            &file,
            if opening == Opening::Stationary { Stability::STATIONARY } else { Stability::UNIT_ROOTS_ALLOWED },
        )?;
        Ok(Self {
            scales: prior.scales(),
            data: variant.observations.matrix(),
            presample: variant.presample,
            file,
            model,
            prior,
            opening,
            stability,
        })
    }

    pub fn solver(&self) -> Solver {
        Solver::new(self.model.clone(), self.stability)
    }

    pub fn likelihood(&self, var: Option<Var>) -> Likelihood {
        match var {
            None => Likelihood::of_dsge(self.solver(), &self.data, self.presample, self.opening),
            Some(var) => Likelihood::of_var(
                Solver::new(self.model.clone(), Stability::STATIONARY),
                &self.data,
                self.presample,
                var.spec(),
            ),
        }
    }

    pub fn posterior(&self, var: Option<Var>) -> Posterior {
        Posterior::new(self.prior.clone(), self.likelihood(var))
    }

    /// For people, with the long names that the file gives.
    pub fn parameter_labels(&self) -> Vec<String> {
        let label = |line: &Estimated| match line.quantity {
            Quantity::Parameter(index) => self.file.parameters[index].label(),
            Quantity::Deviation(Noise::Shock(index)) => self.file.shocks[index]
                .long_name
                .as_ref()
                .map_or(line.name.clone(), |long| format!("{long} ({})", line.name)),
            _ => line.name.clone(),
        };
        self.file.estimated.iter().map(label).collect()
    }

    /// Whether any observable's steady state is other than zero, at the start or elsewhere under the prior.
    pub fn has_means(&self) -> bool {
        let (mut point, mut rng) = (Linearisation::new(self.model.clone()), stream(0, "means", 0));
        let mut points = [self.prior.start()].into_iter().chain((0..10).map(|_| self.prior.draw(&mut rng)));
        points.any(|theta| {
            point.evaluate(&theta).is_ok()
                && (0..self.model.observed.len()).any(|series| point.mean(series)[0].abs() > 1e-9)
        })
    }

    /// How many of `count` prior draws have one stable solution.
    pub fn count_solvable(&self, rng: &mut impl Rng, count: usize) -> usize {
        let mut solver = self.solver();
        (0..count).filter(|_| solver.solve(&self.prior.draw(rng)).is_ok()).count()
    }
}
