//! Reads and checks everything that a job names, and freezes it as a study.

use super::analysis_keys::Analyses;
use super::checks::{Survey, before_sampling};
use super::definition::{FORMAT_VERSION, Study, Variant, slug};
use super::job::{Coverage, Job, VariantKeys};
use super::model_source::read_model;
use super::problem::Problem;
use super::sample::Sample;
use super::settings::Settings;
use super::{grid, options};
use crate::error::{Error, Result};
use crate::likelihood::Opening;
use crate::modfile::Until;

/// What a caller settles about the sample, in place of the job and the model file.
#[derive(Clone, Copy)]
pub struct Shape {
    pub presample: Option<usize>,
    /// The presample is at least this long.
    pub lags: Option<usize>,
    pub length: Option<usize>,
}

pub fn resolve_variant(job: &Job, keys: Option<&VariantKeys>, shape: Shape) -> Result<(Variant, Problem, Sample)> {
    let mut file = read_model(job, keys, Until::Estimation)?;
    options::check_estimation(&mut file)?;
    let sample = Sample::read(job, &file, shape.length)?;
    let (asked, observations) = (job.keys.data.presample.as_ref(), sample.observations.clone());
    let own_lags = options::var_lags(&file)?.filter(|_| shape.lags.is_none());
    let presample =
        shape.presample.or(asked.map(|rows| *rows.get_ref())).or(own_lags).or(options::number(&file, "presample")?);
    let presample = presample.max(shape.lags.or(own_lags)).unwrap_or(0);
    if presample >= observations.periods() {
        let error = Error::input(format!(
            "a presample of {presample} rows leaves nothing of the {} to explain",
            observations.periods()
        ));
        return Err(error
            .at(asked.and_then(|rows| job.place(rows)))
            .note("use a longer sample, a shorter presample or fewer lags"));
    }
    if observations.gaps().iter().filter(|gaps| gaps.1 == observations.periods()).count() == observations.names.len() {
        return Err(
            Error::input("every value in the sample is missing").note("choose other dates, or check the columns")
        );
    }
    let name = keys.map(|keys| &keys.name).or(job.keys.name.as_ref()).map_or("base", |name| name.get_ref()).to_owned();
    let at_best_cell = keys.is_some_and(|keys| keys.cells == Coverage::Best);
    let variant = Variant { name, at_best_cell, presample, observations, source: file.source.clone() };
    let problem = Problem::of(file, &variant)?;
    Ok((variant, problem, sample))
}

pub fn resolve(job: &Job) -> Result<(Study, Vec<Problem>)> {
    let shape = Shape { presample: None, lags: grid::longest_lag(job)?, length: None };
    let (base, problem, sample) = resolve_variant(job, None, shape)?;
    let mut study = Study {
        format_version: FORMAT_VERSION,
        program_version: env!("CARGO_PKG_VERSION").to_owned(),
        title: job
            .keys
            .title
            .clone()
            .unwrap_or_else(|| job.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()),
        seed: job.overrides.seed.or(job.keys.seed).unwrap_or(1),
        sampler: Settings::check(job, problem.opening != Opening::Diffuse)?,
        cells: Vec::new(),
        analyses: Analyses::default(),
        variants: Vec::new(),
        warnings: Vec::new(),
    };
    let shorter_samples = options::sample_lengths(&problem.file)?.into_iter().skip(1);
    study.add(job, base, &problem, Coverage::Grid)?;
    let mut problems = vec![problem];
    for length in shorter_samples {
        let (variant, problem, _) = resolve_variant(job, None, Shape { length: Some(length), ..shape })?;
        study.add(job, Variant { name: format!("nobs{length}"), ..variant }, &problem, Coverage::Grid)?;
        problems.push(problem);
    }
    for keys @ VariantKeys { name, .. } in &job.keys.variants {
        if name.get_ref().is_empty() || study.variants.iter().any(|other| slug(&other.name) == slug(name.get_ref())) {
            return Err(job
                .error(name, format!("the name `{}` is taken", name.get_ref()))
                .note("let variants differ in their letters or digits"));
        }
        let in_variant = |error: Error| error.note(format!("this is in the variant {}", name.get_ref()));
        let (variant, problem, _) = resolve_variant(job, Some(keys), shape).map_err(in_variant)?;
        study.add(job, variant, &problem, keys.cells).map_err(in_variant)?;
        problems.push(problem);
    }
    study.analyses = Analyses::check(job, &study, &problems, &sample)?;
    Ok((study, problems))
}

impl Study {
    /// Checks a variant, and adds it with its cells and its warnings.
    fn add(&mut self, job: &Job, variant: Variant, problem: &Problem, coverage: Coverage) -> Result<()> {
        let index = self.variants.len();
        let forms = if coverage == Coverage::Dsge { vec![None] } else { grid::forms(job, &variant, problem)? };
        // A variant's warning that differs from an earlier one only in its figures is the same warning.
        let words = |text: &str| text.replace(|c: char| c.is_ascii_digit() || c == '-', "");
        let earlier: Vec<String> = self.warnings.iter().map(|warning| words(warning)).collect();
        for warning in before_sampling(problem, &variant.observations, &Survey::of(problem), index > 0)? {
            if !earlier.iter().any(|earlier| earlier.ends_with(&words(&warning))) {
                self.warnings.push(if index > 0 {
                    format!("in the variant {}: {warning}", variant.name)
                } else {
                    warning
                });
            }
        }
        self.variants.push(variant);
        let cells: Vec<_> =
            forms.into_iter().filter(|_| coverage != Coverage::Best).map(|var| self.cell(index, var)).collect();
        self.cells.extend(cells);
        Ok(())
    }
}
