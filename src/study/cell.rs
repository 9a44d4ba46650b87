//! One cell's way from searches to results.
//!
//! Each stage is a row of independent slots. Once all are filled, their outcomes, taken in order, decide the next
//! stage. So nothing depends on who did the work, or when.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::assessment::Assessment;
use super::problem::Problem;
use super::settings::{BRIDGE_BATCH, Settings, Shape};
use super::task::{Outcome, Work};
use crate::sampler::{
    Chain, Mixture, Mode, Peak, Proposal, Round, Tally, distinct_peaks, round_lengths, weighty_modes,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// From the file's values and from prior draws.
    #[default]
    Search,
    /// Around the peaks found.
    SearchAgain,
    Curvature,
    WarmUp(usize),
    Pool(usize),
    /// Until the chains have this length.
    Sample(u64),
    Assess(u64),
    Done,
    Failed(String),
}

/// All that is known of a cell, but for its draws.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CellState {
    pub stage: Stage,
    filled: Vec<Option<Outcome>>,
    peaks: Vec<Peak>,
    pub modes: Vec<Mode>,
    pub proposal: Option<Arc<Proposal>>,
    rounds: Vec<Arc<[Round]>>,
    /// During warm-up, and then as they were at its end.
    starts: Vec<Chain>,
    /// As far as they have sampled.
    pub chains: Vec<Chain>,
    importance: Vec<f64>,
    early_evaluations: u64,
    pub prior_mass: Option<f64>,
    pub assessment: Option<Assessment>,
}

/// What a cell's stages depend on.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub problem: &'a Problem,
    /// One cell of each variant measures the prior's lost mass.
    pub weighs_prior: bool,
}

impl Context<'_> {
    fn dimension(&self) -> usize {
        self.problem.prior.dimension()
    }

    fn first_searches(&self) -> usize {
        self.settings.searches.div_ceil(2)
    }

    fn rounds(&self) -> Vec<u64> {
        round_lengths(self.settings.warmup_length(self.dimension()))
    }
}

impl CellState {
    /// Makes a new or saved state ready to go on. Chains are taken up from their files, which checks those.
    pub fn resume(&mut self, context: Context, merged_length: Option<u64>) {
        match (&self.stage, &self.assessment) {
            (Stage::Done, Some(done)) if merged_length != Some(done.length) => self.rewind(done.length, context),
            (Stage::Done, Some(done)) if !done.is_final(context.settings) => {
                self.rewind(context.settings.next_length(context.dimension(), done.length), context);
            }
            (&(Stage::Sample(length) | Stage::Assess(length)), _) => {
                self.rewind(context.settings.draws.unwrap_or(length), context)
            }
            (Stage::Search, _) if self.filled.is_empty() => self.enter(Stage::Search, context),
            (Stage::Failed(_), _) => {
                *self = Self::default();
                self.enter(Stage::Search, context);
            }
            _ => {}
        }
    }

    fn rewind(&mut self, length: u64, context: Context) {
        // Bridge batches that are done stay done.
        let batches =
            if self.stage == Stage::Sample(length) { self.filled.split_off(self.starts.len()) } else { Vec::new() };
        self.chains = self.starts.clone();
        self.enter(Stage::Sample(length), context);
        self.filled[self.starts.len()..].iter_mut().zip(batches).for_each(|(slot, batch)| *slot = batch);
    }

    fn enter(&mut self, stage: Stage, context: Context) {
        let settings = context.settings;
        let slots = match stage {
            Stage::Search => context.first_searches() + usize::from(context.weighs_prior),
            Stage::SearchAgain => settings.searches - context.first_searches(),
            Stage::Curvature => self.peaks.len(),
            Stage::WarmUp(_) => settings.chains,
            Stage::Sample(length) => {
                settings.chains + settings.bridge_batches(length).saturating_sub(self.importance.len() / BRIDGE_BATCH)
            }
            Stage::Pool(_) | Stage::Assess(_) => 1,
            Stage::Done | Stage::Failed(_) => 0,
        };
        (self.stage, self.filled) = (stage, vec![None; slots]);
        if slots == 0 && !self.has_ended() {
            self.advance(context);
        }
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.stage, Stage::Done | Stage::Failed(_))
    }

    /// The last assessment, once the cell is done.
    pub fn result(&self) -> Option<&Assessment> {
        self.assessment.as_ref().filter(|_| self.stage == Stage::Done)
    }

    pub fn is_untouched(&self) -> bool {
        self.stage == Stage::Search && self.filled.iter().all(Option::is_none)
    }

    pub fn open_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.filled.len()).filter(|&slot| self.filled[slot].is_none())
    }

    pub fn work(&self, slot: usize, context: Context) -> Option<Work> {
        let proposal = || self.proposal.clone();
        Some(match self.stage {
            Stage::Search if slot == context.first_searches() => Work::PriorMass,
            Stage::Search => Work::Search { index: slot, near: None },
            Stage::SearchAgain => {
                let near = self.peaks.get(slot % self.peaks.len().min(3)).cloned();
                Work::Search { index: context.first_searches() + slot, near }
            }
            Stage::Curvature => Work::Curvature(self.peaks[slot].clone()),
            Stage::WarmUp(round) => Work::WarmUp {
                index: slot,
                chain: self.starts.get(slot).cloned(),
                proposal: proposal()?,
                length: context.rounds()[round],
            },
            Stage::Pool(_) => Work::Pool { proposal: proposal()?, rounds: self.rounds.clone() },
            Stage::Sample(until) => match self.chains.get(slot) {
                Some(chain) => Work::Stretch { index: slot, chain: chain.clone(), proposal: proposal()?, until },
                None => Work::Bridge {
                    batch: self.importance.len() / BRIDGE_BATCH + slot - self.chains.len(),
                    proposal: proposal()?,
                },
            },
            Stage::Assess(length) => {
                Work::Assess { proposal: proposal()?, length, importance: self.importance.clone() }
            }
            Stage::Done | Stage::Failed(_) => return None,
        })
    }

    /// Says whether the stage has changed. A chain's slot stays open until its last stretch.
    pub fn record(&mut self, slot: usize, outcome: Outcome, context: Context) -> bool {
        if let Outcome::Stretched(chain) = &outcome {
            self.chains[slot] = chain.clone();
            if self.stage != Stage::Sample(chain.iteration) {
                return false;
            }
        }
        self.filled[slot] = Some(outcome);
        let is_complete = self.open_slots().next().is_none();
        if is_complete {
            self.advance(context);
        }
        is_complete
    }

    fn advance(&mut self, context: Context) {
        let (mut curved, mut chains, mut round, mut failure) = (Vec::new(), Vec::new(), Vec::new(), None);
        for outcome in std::mem::take(&mut self.filled).into_iter().flatten() {
            match outcome {
                Outcome::Searched(found, evaluations) => {
                    self.early_evaluations += evaluations;
                    failure = found.map(|peak| self.peaks.push(peak)).err().or(failure);
                }
                Outcome::Curved(mode) => curved.push(mode),
                Outcome::WarmedUp(chain, learnt) => {
                    chains.push(chain);
                    round.push(learnt);
                }
                Outcome::Pooled(proposal) => self.proposal = Some(Arc::new(proposal)),
                Outcome::Stretched(_) | Outcome::Examined(_) | Outcome::Concluded => {}
                Outcome::Bridged(weights) => self.importance.extend(weights),
                Outcome::Assessed(assessment) => self.assessment = Some(*assessment),
                Outcome::PriorMass(mass) => self.prior_mass = Some(mass),
                Outcome::Damaged => {
                    return if let Stage::Assess(length) = self.stage {
                        self.rewind(length, context)
                    };
                }
                Outcome::Failed(reason) => return self.enter(Stage::Failed(reason), context),
            }
        }
        let settings = context.settings;
        let next = match self.stage {
            Stage::Search if self.peaks.is_empty() => Stage::Failed(failure.unwrap_or_default()),
            Stage::Search | Stage::SearchAgain => {
                self.peaks = distinct_peaks(self.peaks.iter(), &context.problem.scales);
                if self.stage == Stage::Search { Stage::SearchAgain } else { Stage::Curvature }
            }
            Stage::Curvature => {
                self.early_evaluations += (curved.len() * (2 * context.dimension() + 1)) as u64;
                (self.modes, self.peaks) = (weighty_modes(curved.into_iter()), Vec::new());
                let used = if settings.proposal == Shape::Pooled { self.modes.len() } else { 1 };
                self.proposal = Some(Arc::new(Proposal::new(settings.moves(), Mixture::at_modes(&self.modes[..used]))));
                Stage::WarmUp(0)
            }
            Stage::WarmUp(index) if index + 1 < context.rounds().len() => {
                self.starts = chains;
                self.rounds.push(round.into());
                Stage::Pool(index)
            }
            Stage::WarmUp(_) => {
                for chain in &mut chains {
                    self.early_evaluations += std::mem::take(&mut chain.tally).evaluations;
                    chain.iteration = 0;
                }
                (self.starts, self.chains, self.rounds) = (chains.clone(), chains, Vec::new());
                Stage::Sample(settings.next_length(context.dimension(), 0))
            }
            Stage::Pool(index) => Stage::WarmUp(index + 1),
            Stage::Sample(length) => Stage::Assess(length),
            Stage::Assess(length)
                if !self.assessment.as_ref().is_some_and(|assessment| assessment.is_final(settings)) =>
            {
                Stage::Sample(settings.next_length(context.dimension(), length))
            }
            Stage::Assess(_) | Stage::Done | Stage::Failed(_) => Stage::Done,
        };
        self.enter(next, context);
    }

    /// Of the chains, after warm-up.
    pub fn tally(&self) -> Tally {
        let mut sum = Tally::default();
        self.chains.iter().for_each(|chain| sum.add(&chain.tally));
        sum
    }

    /// Of the density, with or without its gradient, in every stage.
    pub fn evaluations(&self) -> u64 {
        self.early_evaluations + self.tally().evaluations + self.importance.len() as u64
    }

    /// The work done, for a slot or else for the whole cell, and the work expected in all. The unit is one iteration
    /// of every chain, and the searches count as a third of the warm-up.
    pub fn progress(&self, slot: Option<usize>, context: Context, usual_length: Option<f64>) -> (f64, f64) {
        let (settings, rounds) = (context.settings, context.rounds());
        let warmup = rounds.iter().sum::<u64>() as f64;
        let (searching, filled) =
            (warmup / 3.0, 1.0 - self.open_slots().count() as f64 / self.filled.len().max(1) as f64);
        let filled = if slot.is_some() { 0.0 } else { filled };
        let before = |round: usize| searching + rounds[..round].iter().sum::<u64>() as f64;
        let mean_length = self.chains.iter().map(|chain| chain.iteration as f64).sum::<f64>() / settings.chains as f64;
        let (done, length) = match self.stage {
            Stage::Search => (0.5 * searching * filled, 0),
            Stage::SearchAgain => (searching * (0.5 + 0.45 * filled), 0),
            Stage::Curvature => (0.95 * searching, 0),
            Stage::WarmUp(round) => (before(round) + filled * rounds[round] as f64, 0),
            Stage::Pool(round) => (before(round + 1), 0),
            Stage::Sample(length) | Stage::Assess(length) => (
                searching
                    + warmup
                    + slot.and_then(|slot| self.chains.get(slot)).map_or(mean_length, |chain| chain.iteration as f64),
                length,
            ),
            Stage::Done | Stage::Failed(_) => {
                return (searching + warmup + mean_length, searching + warmup + mean_length);
            }
        };
        let least = length.max(settings.next_length(context.dimension(), 0)) as f64;
        let guess = self
            .assessment
            .as_ref()
            .map(|assessment| assessment.length_needed(settings))
            .or(usual_length)
            .unwrap_or(1.5 * least);
        (
            done,
            searching
                + warmup
                + settings.draws.map_or(guess.min(settings.max_draws as f64).max(least), |draws| draws as f64),
        )
    }
}
