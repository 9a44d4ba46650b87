//! Reads and checks everything that a job names, and freezes it as a study.

use std::sync::Arc;

use toml::Spanned;

use super::analysis_keys::Analyses;
use super::checks;
use super::definition::{FORMAT_VERSION, Study, Var, Variant, Weight, slug};
use super::job::{Coverage, GridKeys, Job, Named, VariantKeys};
use super::options;
use super::problem::Problem;
use super::sample::Sample;
use super::settings::Settings;
use crate::error::{Error, Result};
use crate::modfile::{ModFile, Quantity, Source, Until, expand, parse};

const MOST_LAGS: usize = 100;

/// The job's model, with its own macro definitions and amendments and then a variant's.
pub fn read_model(job: &Job, variant: Option<&VariantKeys>, until: Until) -> Result<ModFile> {
    let spelt = |(name, value): (&String, &toml::Value)| format!("{name}={value}");
    let own = variant.into_iter().flat_map(|variant| &variant.define).map(spelt);
    let defines: Vec<String> =
        job.keys.define.iter().map(spelt).chain(job.overrides.defines.iter().cloned()).chain(own).collect();
    let named_at = job.keys.model.as_ref().and_then(|model| job.place(model));
    let expansion = expand(&job.model_path()?, &defines).map_err(|error| error.at(named_at))?;
    let mut file = parse(&Arc::new(expansion.source), until)?;
    if !job.keys.blocks.is_empty() {
        let sample = Sample::read(job, &parse(&file.source, Until::Estimation)?)?;
        for block in &job.keys.blocks {
            file = parse(&Arc::new(amended(job, &file, &block.estimate(job, &sample)?, &Named::new())?), until)?;
        }
    }
    let layers =
        [(&job.keys.fix, &job.keys.priors)].into_iter().chain(variant.map(|variant| (&variant.fix, &variant.priors)));
    for (fixed, priors) in layers.filter(|(fixed, priors)| fixed.len() + priors.len() > 0) {
        file = parse(&Arc::new(amended(job, &file, fixed, priors)?), until)?;
    }
    file.notes.splice(0..0, expansion.echoes);
    Ok(file)
}

/// A job's changes are written in the model language, so that the stored model is the whole truth.
fn amended(job: &Job, file: &ModFile, fixed: &Named<f64>, priors: &Named<String>) -> Result<Source> {
    let (mut source, quantities) = (Source::clone(&file.source), file.quantities());
    let mut amend = |name: &Spanned<String>, change: &dyn Fn(Quantity, &str) -> String| {
        let unknown = || {
            job.error(name, format!("the model has no parameter `{}`", name.get_ref()))
                .suggest(name.get_ref(), quantities.keys())
        };
        let quantity = *quantities.get(name.get_ref()).ok_or_else(unknown)?;
        let (spelling, is_estimated) =
            (file.spelling(quantity), file.estimated.iter().any(|line| line.quantity == quantity));
        let removal = if is_estimated { format!(" estimated_params_remove; {spelling}; end;") } else { String::new() };
        job.place(name)
            .inspect(|place| source.amend(&change(quantity, &spelling).replacen("{removal}", &removal, 1), place));
        Ok::<_, Error>(())
    };
    for (name, value) in fixed {
        if priors.contains_key(name) || !value.is_finite() {
            return Err(
                job.error(name, format!("`{}` needs either a finite value or a prior, not both", name.get_ref()))
            );
        }
        amend(name, &|quantity, spelling| match quantity {
            Quantity::Parameter(_) => format!("{spelling} = {value};{{removal}}"),
            Quantity::Deviation(noise) => {
                format!("shocks; var {}; stderr {value}; end;{{removal}}", file.noise_name(noise))
            }
            Quantity::Correlation(..) => format!("shocks; {spelling} = {value}; end;{{removal}}"),
        })?;
    }
    for (name, prior) in priors {
        amend(name, &|_, spelling| {
            format!("{{removal}} estimated_params; {spelling}, {}; end;", prior.trim().trim_end_matches(';'))
        })?;
    }
    Ok(source)
}

/// A variant and its compiled form. The presample is at least `lags`.
pub fn resolve_variant(
    job: &Job,
    keys: Option<&VariantKeys>,
    presample: Option<usize>,
    lags: usize,
) -> Result<(Variant, Problem, Sample)> {
    let file = read_model(job, keys, Until::Estimation)?;
    options::check(&file)?;
    let sample = Sample::read(job, &file)?;
    let observations = sample.observations.clone();
    let asked = job.keys.data.presample.as_ref();
    let presample =
        presample.or(asked.map(|rows| *rows.get_ref())).or(options::number(&file, "presample")?).unwrap_or(0).max(lags);
    if presample >= observations.periods() {
        let error = Error::input(format!(
            "a presample of {presample} rows leaves nothing of the {} to explain",
            observations.periods()
        ));
        return Err(error
            .at(asked.and_then(|rows| job.place(rows)))
            .note("use a longer sample, a shorter presample or fewer lags"));
    }
    let name = keys.map(|keys| &keys.name).or(job.keys.name.as_ref()).map_or("base", |name| name.get_ref()).to_owned();
    let at_best_cell = keys.is_some_and(|keys| keys.cells == Coverage::Best);
    let variant = Variant { name, at_best_cell, presample, observations, source: file.source.clone() };
    let mut problem = Problem::new(&variant)?;
    problem.file.notes = file.notes;
    Ok((variant, problem, sample))
}

pub fn resolve(job: &Job) -> Result<(Study, Vec<Problem>)> {
    let mut study = Study {
        format_version: FORMAT_VERSION,
        program_version: env!("CARGO_PKG_VERSION").to_owned(),
        title: job
            .keys
            .title
            .clone()
            .unwrap_or_else(|| job.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()),
        seed: job.overrides.seed.or(job.keys.seed).unwrap_or(1),
        sampler: Settings::check(job)?,
        cells: Vec::new(),
        analyses: Analyses::default(),
        variants: Vec::new(),
        warnings: Vec::new(),
    };
    let (mut problems, mut samples) = (Vec::new(), Vec::new());
    for keys in [None].into_iter().chain(job.keys.variants.iter().map(Some)) {
        if let Some(VariantKeys { name, .. }) = keys
            && (name.get_ref().is_empty()
                || study.variants.iter().any(|other| slug(&other.name) == slug(name.get_ref())))
        {
            return Err(job
                .error(name, format!("the name `{}` is taken", name.get_ref()))
                .note("let variants differ in their letters or digits"));
        }
        let (variant, problem, sample) = resolve_variant(job, keys, None, longest_lag(job)?)?;
        let coverage = keys.map_or(Coverage::Grid, |keys| keys.cells);
        let forms = if coverage == Coverage::Dsge { vec![None] } else { forms(job, &variant, &problem)? };
        for warning in checks::before_sampling(&problem, &variant.observations)? {
            if !study.warnings.contains(&warning) {
                study.warnings.push(if keys.is_some() {
                    format!("in the variant {}: {warning}", variant.name)
                } else {
                    warning
                });
            }
        }
        study.variants.push(variant);
        let cells: Vec<_> = forms
            .into_iter()
            .filter(|_| coverage != Coverage::Best)
            .map(|var| study.cell(problems.len(), var))
            .collect();
        study.cells.extend(cells);
        problems.push(problem);
        samples.push(sample);
    }
    study.analyses = Analyses::check(job, &study, &problems, &samples[0])?;
    Ok((study, problems))
}

fn longest_lag(job: &Job) -> Result<usize> {
    let all = job.keys.grid.iter().flat_map(|grid| &grid.lags).flat_map(Spanned::get_ref);
    match all.clone().find(|lags| !(1..=MOST_LAGS).contains(lags.get_ref())) {
        Some(lags) => Err(job
            .error(lags, format!("a VAR cannot have {} lags", lags.get_ref()))
            .note(format!("choose from 1 to {MOST_LAGS}"))),
        None => Ok(all.map(|lags| *lags.get_ref()).max().unwrap_or(0)),
    }
}

/// The DSGE model first, and then the weights for each lag length.
fn forms(job: &Job, variant: &Variant, problem: &Problem) -> Result<Vec<Option<Var>>> {
    let Some(GridKeys { lambda, lags, dsge, constant }) = &job.keys.grid else { return Ok(vec![None]) };
    let (weights, all_lags) =
        (lambda.as_ref().map_or(&[][..], |list| list.get_ref()), lags.as_ref().map_or(&[][..], |list| list.get_ref()));
    let mut forms =
        if dsge.as_ref().map_or(weights.is_empty(), |dsge| *dsge.get_ref()) { vec![None] } else { Vec::new() };
    if weights.is_empty() != all_lags.is_empty() || (weights.is_empty() && forms.is_empty()) {
        let place = lambda.as_ref().and_then(|list| job.place(list)).or(lags.as_ref().and_then(|list| job.place(list)));
        return Err(Error::input("the grid needs both `lambda` and `lags`")
            .at(place)
            .note("give each a list, such as lambda = [1, 2] and lags = [4]"));
    }
    let constant = constant.unwrap_or_else(|| problem.has_means());
    for (lags, typed) in all_lags.iter().flat_map(|lags| weights.iter().map(move |weight| (*lags.get_ref(), weight))) {
        let text = typed.get_ref().as_str().map_or_else(|| typed.get_ref().to_string(), str::to_owned);
        let var = Var::checked(&text, lags, constant, variant).map_err(|error| error.at(job.place(typed)))?;
        if forms
            .iter()
            .flatten()
            .any(|other: &Var| other.lags == lags && other.lambda.to_string() == var.lambda.to_string())
        {
            return Err(job
                .error(typed, format!("the grid has lambda = {} with {lags} lags twice", var.lambda))
                .note("remove one"));
        }
        forms.push(Some(var));
    }
    Ok(forms)
}

impl Var {
    /// `weight` is a number, a fraction, "inf" or "min".
    pub fn checked(weight: &str, lags: usize, constant: bool, variant: &Variant) -> Result<Self> {
        let observations = &variant.observations;
        if let Some((name, count, first)) = observations.gaps().first() {
            let error = Error::input(format!(
                "a DSGE-VAR needs complete data, but `{name}` lacks {count} values, the first at {}",
                observations.label(*first)
            ));
            return Err(
                error.note("choose a sample without gaps, or estimate the DSGE model alone, whose filter allows them")
            );
        }
        let (observables, rows) = (observations.names.len(), observations.periods() - variant.presample);
        let mut var = Self { lambda: Weight(f64::INFINITY), lags, constant };
        let least = var.spec().least_weight(observables, rows);
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let value = match weight.split_once('/') {
            _ if weight == "min" => Some(least),
            Some((above, below)) => number(above).zip(number(below)).map(|(above, below)| above / below),
            None => number(weight),
        };
        let malformed = || {
            Error::input(format!("lambda cannot be `{weight}`"))
                .note("write a number, a fraction such as \"2/3\", \"inf\" or \"min\"")
        };
        var.lambda = Weight(value.filter(|value| !value.is_nan()).ok_or_else(malformed)?);
        if var.lambda.0 < least * (1.0 - 1e-12) {
            let regressors = var.spec().regressors(observables);
            return Err(Error::input(format!("lambda = {} is too small for {}", var.lambda, crate::text::counted(lags, "lag")))
                .note(format!("the prior is proper from ({regressors} regressors + {observables} observables) / {rows} rows = {least:.3}"))
                .note("raise lambda, or use fewer lags"));
        }
        Ok(var)
    }
}
