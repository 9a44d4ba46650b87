//! The sampler's settings, as typed and as checked, and the lengths that follow from them.

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::job::Job;
use crate::error::Result;
use crate::sampler::Moves;

/// Without `thin`, a chain keeps at most this many draws.
const MOST_KEPT: u64 = 20_000;
/// Statistics use evenly spaced draws, up to this many values in all, which bounds their memory and time.
const MOST_VALUES: u64 = 8_000_000;
pub const BRIDGE_BATCH: usize = 1_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Mh,
    #[default]
    Nuts,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Start {
    #[default]
    Modes,
    Prior,
}

/// Where Metropolis-Hastings proposals come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shape {
    /// The pooled warm-up of every mode.
    #[default]
    Pooled,
    /// The best mode's Hessian, for a random walk of which only the scale adapts.
    Hessian,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SamplerKeys {
    pub preset: Option<Spanned<String>>,
    method: Option<Method>,
    chains: Option<Spanned<u64>>,
    min_ess: Option<Spanned<f64>>,
    max_error: Option<Spanned<f64>>,
    draws: Option<Spanned<u64>>,
    max_draws: Option<Spanned<u64>>,
    warmup: Option<Spanned<u64>>,
    thin: Option<Spanned<u64>>,
    searches: Option<Spanned<u64>>,
    start: Start,
    proposal: Option<Spanned<Shape>>,
    student_df: Option<Spanned<f64>>,
    walk_share: Option<Spanned<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settings {
    pub method: Method,
    pub chains: usize,
    pub min_ess: f64,
    /// Of the log marginal likelihood.
    pub max_error: f64,
    pub draws: Option<u64>,
    pub max_draws: u64,
    pub warmup: Option<u64>,
    pub thin: Option<u64>,
    pub searches: usize,
    pub start: Start,
    pub proposal: Shape,
    pub student_df: f64,
    pub walk_share: f64,
}

impl Settings {
    /// Without exact gradients, the default is Metropolis-Hastings.
    pub fn check(job: &Job, has_gradients: bool) -> Result<Self> {
        let keys = &job.keys.sampler;
        let proposal = keys.proposal.as_ref().map_or(Shape::Pooled, |shape| *shape.get_ref());
        let method = keys.method.unwrap_or(if proposal == Shape::Pooled && has_gradients {
            Method::default()
        } else {
            Method::Mh
        });
        if let Some(shape) = keys.proposal.as_ref().filter(|_| proposal != Shape::Pooled && method != Method::Mh) {
            return Err(job
                .error(shape, "this proposal is for Metropolis-Hastings")
                .note("set method = \"mh\", or remove it"));
        }
        let (longest, thin) = (1_000_000_000, job.within("thin", &keys.thin, 1, 100_000)?);
        let shortest = 10 * thin.unwrap_or(1);
        Ok(Self {
            method,
            chains: job.within("chains", &keys.chains, 2, 4_096)?.unwrap_or(4) as usize,
            min_ess: job.within("min_ess", &keys.min_ess, 1.0, 1e7)?.unwrap_or(400.0),
            max_error: job.within("max_error", &keys.max_error, 1e-4, 100.0)?.unwrap_or(0.05),
            draws: job.within("draws", &keys.draws, shortest, longest)?,
            max_draws: job
                .within("max_draws", &keys.max_draws, shortest, longest)?
                .unwrap_or(if method == Method::Mh { 1_000_000 } else { 20_000 }),
            warmup: job.within("warmup", &keys.warmup, 50, longest)?,
            thin,
            searches: job.within("searches", &keys.searches, 1, 100_000)?.unwrap_or(24) as usize,
            start: keys.start,
            proposal,
            walk_share: job.within("walk_share", &keys.walk_share, 0.0, 1.0)?.unwrap_or(0.1),
            student_df: job.within("student_df", &keys.student_df, 1.0, 1e6)?.unwrap_or(40.0),
        })
    }

    pub fn moves(&self) -> Moves {
        match (self.method, self.proposal) {
            (Method::Nuts, _) => Moves::Nuts,
            (Method::Mh, Shape::Pooled) => Moves::Metropolis(self.walk_share),
            (Method::Mh, Shape::Hessian) => Moves::RandomWalk(self.student_df),
        }
    }

    /// For each chain. The chains share the draws that a covariance needs, but each must find its own way in.
    pub fn warmup_length(&self, dimension: usize) -> u64 {
        let (size, chains) = (dimension as u64, self.chains as u64);
        self.warmup.unwrap_or(match self.method {
            Method::Mh => ((8_000 + 60 * size * size) / chains).max(1_000 + 200 * size),
            Method::Nuts => ((1_000 + 20 * size) / chains).max(200),
        })
    }

    /// The length at which the chains are next judged. It ignores the goals, so that a study whose goals are raised
    /// ends as if it had had them from the start.
    pub fn next_length(&self, dimension: usize, length: u64) -> u64 {
        let first = match self.method {
            Method::Mh => (16_000 + 2_000 * dimension as u64) / self.chains as u64,
            Method::Nuts => 2_000 / self.chains as u64,
        };
        let unit = 16 * self.thinning(0);
        let mut lengths = std::iter::successors(Some(first.max(12 * unit)), |length| Some(length + length / 3))
            .map(|length| length.next_multiple_of(unit));
        self.draws.unwrap_or_else(|| lengths.find(|&next| next > length).unwrap_or(length).min(self.max_draws))
    }

    /// It only ever doubles as chains grow, so that stored draws serve any longer run.
    pub fn thinning(&self, length: u64) -> u64 {
        let least = if self.method == Method::Mh && self.draws.is_none() { 16 } else { 1 };
        self.thin.unwrap_or(length.div_ceil(MOST_KEPT).next_power_of_two().max(least))
    }

    /// The spacing of the draws that statistics use.
    pub fn spacing(&self, dimension: usize, length: u64) -> u64 {
        let thin = self.thinning(length);
        thin * (length / thin * (self.chains * (dimension + 2)) as u64).div_ceil(MOST_VALUES).max(1)
    }

    pub fn bridge_batches(&self, length: u64) -> usize {
        let iterations = length as usize * self.chains;
        (if self.method == Method::Mh { iterations / 16 } else { 2 * iterations })
            .clamp(2_000, 100_000)
            .div_ceil(BRIDGE_BATCH)
    }
}
