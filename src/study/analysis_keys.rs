//! A job's `[analysis]` table, as typed and as checked.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::analysis_work::CHOICES;
use super::bvar_keys::BvarKeys;
use super::definition::{Study, Variant, slug};
use super::forecast_keys::ForecastKeys;
use super::job::{Job, Named};
use super::likelihood_keys::{MaximumKeys, RecoveryKeys, SurfaceKeys};
use super::problem::Problem;
use super::sample::Sample;
use crate::analysis::selection::rotation_obstacle;
use crate::analysis::{Groups, OutputGap, Policy, Request};
use crate::data::{baxter_king_cycle, hodrick_prescott_cycle};
use crate::error::{Error, Result};
use crate::modfile::ModFile;

pub type Names = Vec<Spanned<String>>;
const MOST_POLICIES: usize = 1_000;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AnalysisKeys {
    cells: Option<Names>,
    draws: Option<Spanned<usize>>,
    interval: Option<Spanned<f64>>,
    unit: Option<String>,
    units: Named<String>,
    groups: IndexMap<String, Names>,
    responses: ResponseKeys,
    variance: VarianceKeys,
    history: HistoryKeys,
    var_draws: Option<Spanned<bool>>,
    policy: Vec<PolicyKeys>,
    output_gap: Option<GapKeys>,
    sample_moments: Option<HistoryKeys>,
    covariances: Option<CovarianceKeys>,
    pub forecast: Vec<ForecastKeys>,
    pub maximum_likelihood: Option<MaximumKeys>,
    surface: Vec<SurfaceKeys>,
    recovery: Option<RecoveryKeys>,
    bvar: Option<BvarKeys>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ResponseKeys {
    variables: Names,
    shocks: Names,
    horizon: Option<Spanned<usize>>,
    rotation: Option<Spanned<bool>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct VarianceKeys {
    variables: Names,
    horizons: Option<Vec<Spanned<usize>>>,
    grouped: bool,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct HistoryKeys {
    variables: Names,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CovarianceKeys {
    variables: Names,
    lags: Option<Spanned<usize>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct PolicyKeys {
    grid: Spanned<Named<Vec<f64>>>,
    #[serde(default)]
    variables: Names,
    #[serde(default)]
    loss: Named<f64>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct GapKeys {
    variable: Spanned<String>,
    series: Spanned<String>,
    growth: Option<Spanned<String>>,
    recessions: Option<Vec<[Spanned<String>; 2]>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Analyses {
    /// Ids, or any of the `CHOICES`.
    pub cells: Vec<String>,
    pub draws: usize,
    /// The share of the posterior in each band and interval.
    pub interval: f64,
    /// By variable, with the default under the empty name.
    pub units: IndexMap<String, String>,
    pub requests: Vec<Request>,
    /// Further ones, each with the cells that it is for.
    #[serde(default)]
    pub directed: Vec<Directed>,
}

pub type Directed = (Vec<String>, Request);

/// Checks a request against every variant that it may be asked of.
pub struct Checker<'a> {
    pub job: &'a Job,
    pub study: &'a Study,
    all: &'a [Problem],
    pub cells: Vec<String>,
    pub variants: Vec<usize>,
}

impl Analyses {
    pub fn check(job: &Job, study: &Study, problems: &[Problem], sample: &Sample) -> Result<Self> {
        let keys = &job.keys.analysis;
        let everything = Checker { job, study, all: problems, cells: Vec::new(), variants: Vec::new() };
        let checker = everything.narrowed(&keys.cells, vec!["best".to_owned()])?;
        let mut requests = checker.dynamics(keys)?;
        if let Some(asked) = keys.var_draws.as_ref().filter(|asked| *asked.get_ref()) {
            if study.cells.iter().all(|cell| cell.var.is_none()) {
                return Err(job
                    .error(asked, "the study has no DSGE-VAR to draw from")
                    .note("add a [grid], or remove `var_draws`"));
            }
            requests.push(Request::VarDraws);
        }
        for policy in &keys.policy {
            let policy = checker.policy(policy, &requests)?;
            requests.push(Request::Policy(policy));
        }
        requests.extend(
            keys.output_gap.as_ref().map(|gap| checker.output_gap(gap, sample)).transpose()?.map(Request::OutputGap),
        );
        if let Some(keys) = &keys.sample_moments {
            requests.push(Request::SampleMoments { variables: checker.observables(&keys.variables)? });
        }
        let mut directed = Vec::from_iter(keys.covariances.as_ref().map(|keys| checker.covariances(keys)).transpose()?);
        directed.extend(checker.maximum(keys.maximum_likelihood.as_ref())?);
        directed.extend(keys.recovery.as_ref().map_or(Ok(Vec::new()), |keys| checker.recoveries(keys))?);
        directed.extend(keys.bvar.as_ref().map(|keys| checker.bvar(keys)).transpose()?);
        directed.extend(job.keys.evaluation.as_ref().map_or(Ok(Vec::new()), |keys| checker.evaluation(keys, sample))?);
        for (index, keys) in keys.surface.iter().enumerate() {
            directed.push(checker.surface(keys, index)?);
        }
        for (index, keys) in keys.forecast.iter().enumerate() {
            directed.push(checker.forecast(keys, index)?);
        }
        let units = checker.variables(keys.units.keys())?.into_iter().zip(keys.units.values().cloned());
        Ok(Self {
            cells: checker.cells,
            directed,
            draws: job.within("draws", &keys.draws, 10, 100_000)?.unwrap_or(500),
            interval: job.within("interval", &keys.interval, 0.1, 0.999)?.unwrap_or(0.9),
            units: units.chain(keys.unit.clone().map(|unit| (String::new(), unit))).collect(),
            requests,
        })
    }
}

pub fn plain(names: &[Spanned<String>]) -> Vec<String> {
    names.iter().map(|name| name.get_ref().clone()).collect()
}

impl Checker<'_> {
    /// To the cells that a key names, or else to the usual ones.
    pub fn narrowed(&self, typed: &Option<Names>, usual: Vec<String>) -> Result<Self> {
        let (study, cells) = (self.study, typed.as_deref().map_or(usual, plain));
        let ids = || CHOICES.into_iter().chain(study.cells.iter().map(|cell| cell.id.as_str()));
        if let Some(unknown) = typed.iter().flatten().find(|id| !ids().any(|known| known == id.get_ref())) {
            return Err(self
                .job
                .error(unknown, format!("the study has no cell `{}`", unknown.get_ref()))
                .suggest(unknown.get_ref(), ids()));
        }
        let may_choose = |variant: usize, id: &String| match id.as_str() {
            "all" | "best" => true,
            "best_of_grid" | "best_var" => variant == 0,
            _ => study.cells.iter().any(|cell| &cell.id == id && cell.variant == variant),
        };
        let variants = (0..self.all.len()).filter(|&variant| cells.iter().any(|id| may_choose(variant, id))).collect();
        Ok(Self { cells, variants, ..*self })
    }

    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.variants.iter().map(|&variant| &self.all[variant])
    }

    /// The ids of the cells of those variants that pass a test.
    pub fn cells_where(&self, test: impl Fn(&Variant, &Problem) -> bool) -> Vec<String> {
        let cells =
            self.study.cells.iter().filter(|cell| test(&self.study.variants[cell.variant], &self.all[cell.variant]));
        cells.map(|cell| cell.id.clone()).collect()
    }

    pub fn observables<'n>(&self, names: impl IntoIterator<Item = &'n Spanned<String>>) -> Result<Vec<String>> {
        self.known("observable", names, ModFile::observed_names)
    }

    pub fn horizons(&self, typed: &Option<Vec<Spanned<usize>>>, usual: &[usize]) -> Result<Vec<usize>> {
        let each = |typed: &Spanned<usize>| self.job.within("horizon", &Some(typed.clone()), 1, 1_000).transpose();
        typed.as_ref().map_or(Ok(usual.to_vec()), |all| all.iter().filter_map(each).collect())
    }

    /// Of every cell on the whole sample, so that the report can set the best weight beside an infinite one.
    fn covariances(&self, keys: &CovarianceKeys) -> Result<Directed> {
        let own = self.narrowed(&None, self.cells_where(|variant, _| variant.window_of.is_none()))?;
        let var_lags = self.study.cells.iter().filter_map(|cell| Some(cell.var?.lags)).max().unwrap_or(4);
        let (variables, lags) =
            (own.observables(&keys.variables)?, self.job.within("lags", &keys.lags, 1, 200)?.unwrap_or(12));
        Ok((own.cells, Request::Covariances { variables, lags, var_lags }))
    }

    pub fn known<'n>(
        &self,
        kind: &str,
        names: impl IntoIterator<Item = &'n Spanned<String>>,
        of: fn(&ModFile) -> Vec<String>,
    ) -> Result<Vec<String>> {
        let (mut checked, all): (Vec<String>, Vec<Vec<String>>) =
            (Vec::new(), self.problems().map(|problem| of(&problem.file)).collect());
        for name in names {
            if let Some(known) = all.iter().find(|known| !known.contains(name.get_ref())) {
                return Err(self
                    .job
                    .error(name, format!("the model has no {kind} `{}`", name.get_ref()))
                    .suggest(name.get_ref(), known));
            } else if checked.contains(name.get_ref()) {
                return Err(self
                    .job
                    .error(name, format!("the {kind} `{}` is named twice", name.get_ref()))
                    .note("remove one"));
            }
            checked.push(name.get_ref().clone());
        }
        Ok(checked)
    }

    fn variables<'n>(&self, names: impl IntoIterator<Item = &'n Spanned<String>>) -> Result<Vec<String>> {
        self.known("variable", names, |file| file.variables.iter().map(|symbol| symbol.name.clone()).collect())
    }

    pub fn shocks<'n>(&self, names: impl IntoIterator<Item = &'n Spanned<String>>) -> Result<Vec<String>> {
        self.known("shock", names, |file| file.shocks.iter().map(|symbol| symbol.name.clone()).collect())
    }

    /// The analyses that every study gets.
    fn dynamics(&self, keys: &AnalysisKeys) -> Result<Vec<Request>> {
        let AnalysisKeys { responses, variance, history, .. } = keys;
        if let Some(asked) = responses.rotation.as_ref().filter(|asked| *asked.get_ref())
            && let Some(obstacle) = self.problems().find_map(|problem| rotation_obstacle(&problem.file))
        {
            return Err(self
                .job
                .error(asked, obstacle)
                .note("remove `rotation`, to have the DSGE model's responses alone"));
        }
        self.shocks(keys.groups.values().flatten())?;
        let groups: Groups = keys.groups.iter().map(|(name, members)| (name.clone(), plain(members))).collect();
        Ok(vec![
            Request::Responses {
                variables: self.variables(&responses.variables)?,
                shocks: self.shocks(&responses.shocks)?,
                horizon: self.job.within("horizon", &responses.horizon, 1, 1_000)?.unwrap_or(20),
            },
            Request::Variance {
                variables: self.variables(&variance.variables)?,
                horizons: self.horizons(&variance.horizons, &[1, 4, 8, 20])?,
                groups: if variance.grouped { groups.clone() } else { Groups::new() },
            },
            Request::Moments,
            Request::History { variables: self.variables(&history.variables)?, groups },
        ])
    }

    fn policy(&self, keys: &PolicyKeys, earlier: &[Request]) -> Result<Policy> {
        let names =
            self.known("parameter", keys.grid.get_ref().keys(), |file| file.quantities().into_keys().collect())?;
        let grid: IndexMap<String, Vec<f64>> = names.into_iter().zip(keys.grid.get_ref().values().cloned()).collect();
        let count = grid.values().fold(1_usize, |count, values| count.saturating_mul(values.len()));
        if grid.is_empty()
            || !(1..=MOST_POLICIES).contains(&count)
            || grid.values().flatten().chain(keys.loss.values()).any(|value| !value.is_finite())
        {
            let error = self.job.error(
                &keys.grid,
                format!("a policy's grid needs from 1 to {MOST_POLICIES} combinations of finite values"),
            );
            return Err(error.note("write it like grid = { psi = [0, 0.5, 1] }"));
        }
        let loss: IndexMap<String, f64> =
            self.variables(keys.loss.keys())?.into_iter().zip(keys.loss.values().copied()).collect();
        let mut variables = self.variables(&keys.variables)?;
        variables.extend(loss.keys().filter(|name| !variables.contains(name)).cloned().collect::<Vec<_>>());
        let mut name = slug(&grid.keys().fold("policy".to_owned(), |name, parameter| format!("{name}_{parameter}")));
        while earlier.iter().any(|request| request.name() == name) {
            name += "_";
        }
        Ok(Policy { name, grid, variables, loss })
    }

    fn output_gap(&self, keys: &GapKeys, sample: &Sample) -> Result<OutputGap> {
        let level = sample.series(self.job, &keys.series)?;
        let per_year = sample.observations.first_period.map_or(4.0, |first| first.per_year as f64);
        // Ravn and Uhlig's (2002) smoothing; cycles of one and a half to eight years, over one and three years of lags.
        let mut cycles =
            vec![("HP cycle".to_owned(), hodrick_prescott_cycle(&level, 1600.0 * (per_year / 4.0).powi(4)))];
        cycles.extend([1, 3].map(|years| years * per_year as usize).map(|lags| {
            (
                format!("Baxter-King, {lags} lags"),
                baxter_king_cycle(&level, (1.5 * per_year).max(2.0), 8.0 * per_year, lags),
            )
        }));
        let recessions = match &keys.recessions {
            Some(dates) => dates
                .iter()
                .map(|[first, last]| self.recession(first, last, sample))
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect(),
            None => {
                let changes =
                    || Ok([f64::NAN].into_iter().chain(level.windows(2).map(|pair| pair[1] - pair[0])).collect());
                let growth: Vec<f64> =
                    keys.growth.as_ref().map_or_else(changes, |formula| sample.series(self.job, formula))?;
                let rows: Vec<usize> = (0..growth.len()).filter(|&row| growth[row] < 0.0).collect();
                rows.chunk_by(|a, b| a + 1 == *b)
                    .filter(|run| run.len() >= 2)
                    .map(|run| [run[0], run[run.len() - 1]])
                    .collect()
            }
        };
        let known =
            |cycle: Vec<f64>| cycle.into_iter().map(|value| Some(value).filter(|value| value.is_finite())).collect();
        Ok(OutputGap {
            variable: self.variables([&keys.variable])?.remove(0),
            cycles: cycles.into_iter().map(|(name, cycle)| (name, known(cycle))).collect(),
            recessions,
        })
    }

    /// The part of it that is within the sample.
    fn recession(
        &self,
        first: &Spanned<String>,
        last: &Spanned<String>,
        sample: &Sample,
    ) -> Result<Option<[usize; 2]>> {
        let row = |date: &Spanned<String>| {
            sample.offset_of(date.get_ref()).map_err(|error: Error| error.at(self.job.place(date)))
        };
        let (from, to) = (row(first)?, row(last)?);
        if from > to {
            return Err(self
                .job
                .error(last, "this recession ends before it starts")
                .note("give its first period and then its last"));
        }
        let (from, to) = (from.max(0), to.min(sample.observations.periods() as i64 - 1));
        Ok((from <= to).then_some([from as usize, to as usize]))
    }
}
