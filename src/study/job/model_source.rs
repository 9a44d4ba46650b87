//! A model file as a job has it: with its macro definitions, and amended by the job's own values and priors.

use std::sync::Arc;

use toml::Spanned;

use super::cointegration;
use super::file::Job;
use super::keys::{Named, VariantKeys};
use super::options;
use super::sample::{Cut, Sample};
use crate::error::{Error, Result};
use crate::matlab::{Value, read_mat};
use crate::modfile::{ModFile, Noise, Quantity, Source, Until, expand, parse, with_steady_file};
use crate::prior::Prior;

/// The job's model, with its own macro definitions and amendments and then a variant's.
pub fn read_model(job: &Job, variant: Option<&VariantKeys>, until: Until) -> Result<ModFile> {
    read_model_for(job, variant, until, Cut::default())
}

/// The same, with its blocks fitted to a sample that is cut short.
pub fn read_model_for(job: &Job, variant: Option<&VariantKeys>, until: Until, cut: Cut) -> Result<ModFile> {
    let spelt = |(name, value): (&String, &toml::Value)| format!("{name}={value}");
    let own = variant.into_iter().flat_map(|variant| &variant.define).map(spelt);
    let defines: Vec<String> =
        job.keys.define.iter().map(spelt).chain(job.overrides.defines.iter().cloned()).chain(own).collect();
    let named_at = job.keys.model.as_ref().and_then(|model| job.place(model));
    let path = job.model_path()?;
    let expansion = expand(&path, &defines).map_err(|error| error.at(named_at))?;
    let mut file = parse(&Arc::new(expansion.source), until)?;
    let external = path.with_file_name(format!("{}_steadystate.m", path.file_stem().unwrap_or_default().display()));
    if external.exists() {
        let source = with_steady_file(&file, &external.display().to_string(), &crate::text::read(&external)?)?;
        file = parse(&Arc::new(source), until).map_err(|error| {
            error.note("of an external steady-state file, dsgefit reads only plain formulas within Dynare's template")
        })?;
    }
    if let Some(source) = if until == Until::Estimation { with_saved_mode(job, &file)? } else { None } {
        file = parse(&Arc::new(source), until)?;
    }
    let (mut notes, reread) = (expansion.notes, |source: Source| parse(&Arc::new(source), until));
    if !job.keys.blocks.is_empty() {
        let sample = Sample::read(job, &parse(&file.source, Until::Estimation)?, cut)?;
        for block in &job.keys.blocks {
            match block.absence(&sample) {
                Some(warning) => notes.push(warning),
                None => file = reread(amended(job, &file, &block.estimate(job, &sample)?, &Named::new())?)?,
            }
        }
    }
    // The earlier regimes copy what the last one has, and are then changed in their own right.
    let regimes = job.regimes(variant);
    for is_earlier in [false, true] {
        if is_earlier {
            file = changed(file, until, |file| regimes.amended(job, file))?;
        }
        for (fixed, priors) in [(&job.keys.fix, &job.keys.priors)]
            .into_iter()
            .chain(variant.map(|variant| (&variant.fix, &variant.priors)))
        {
            let is_due = |name: &Spanned<String>| {
                let is_own = regimes.declares(name.get_ref());
                if is_earlier { is_own } else { !is_own && !job.keys.regimes.declares(name.get_ref()) }
            };
            file = changed(file, until, |file| amended(job, file, &only(fixed, is_due), &only(priors, is_due)))?;
        }
    }
    if let Some(variant) = variant {
        file = changed(file, until, |file| with_shorthands(job, file, variant))?;
    }
    file = changed(file, until, |file| Ok(cointegration::amended(job, file)))?;
    file.notes.splice(0..0, notes);
    Ok(file)
}

/// Read again, if the change adds anything.
fn changed(file: ModFile, until: Until, change: impl FnOnce(&ModFile) -> Result<Source>) -> Result<ModFile> {
    let source = change(&file)?;
    if source.text.len() == file.source.text.len() { Ok(file) } else { parse(&Arc::new(source), until) }
}

fn only<T: Clone>(named: &Named<T>, is_kept: impl Fn(&Spanned<String>) -> bool) -> Named<T> {
    named.iter().filter(|(name, _)| is_kept(name)).map(|(name, value)| (name.clone(), value.clone())).collect()
}

/// A variant's `measurement_variance` and `flat`, spelt out as values and priors.
fn with_shorthands(job: &Job, file: &ModFile, variant: &VariantKeys) -> Result<Source> {
    let (mut fixed, mut priors) = (Named::new(), Named::new());
    if let Some(variance) = job.within("measurement_variance", &variant.measurement_variance, 0.0, 1e12)? {
        let noisy = file
            .observed
            .iter()
            .map(|&variable| Noise::Measurement(variable))
            .filter(|&noise| file.variance(noise) > 0.0);
        fixed.extend(noisy.map(|noise| {
            (Spanned::new(variant.name.span(), format!("stderr_{}", file.noise_name(noise))), variance.sqrt())
        }));
        if fixed.is_empty() {
            return Err(job
                .error(&variant.name, "the model has no measurement error to change")
                .note("give an observable a variance in `shocks`"));
        }
    }
    if variant.flat {
        for marginal in Prior::new(file)?.marginals {
            let line = format!("{:e}, {:e}, {:e}", marginal.start, marginal.support.lower, marginal.support.upper);
            priors.insert(Spanned::new(variant.name.span(), marginal.name), line);
        }
        priors.retain(|name, _| !fixed.contains_key(name));
    }
    amended(job, file, &fixed, &priors)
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

/// The starting values that the `mode_file` option names, written in as amendments.
fn with_saved_mode(job: &Job, file: &ModFile) -> Result<Option<Source>> {
    let Some(setting) = file.setting("mode_file").filter(|setting| !setting.value.is_empty()) else { return Ok(None) };
    let (mut source, place) = (Source::clone(&file.source), file.source.place(setting.span.clone()));
    let name = setting.value.trim_end_matches(".mat").replace('\\', "/") + ".mat";
    let saved = read_mat(&job.model_path()?.with_file_name(&name)).map_err(|error| error.at(place.clone()))?;
    let unfit = |why: String| {
        options::error(file, setting, format!("{name} {why}"))
            .note("remove `mode_file`: dsgefit searches for the modes itself")
    };
    let Some(Value::Numbers(values)) = saved.get("xparam1") else { return Err(unfit("has no `xparam1`".into())) };
    let names = if let Some(Value::Names(names)) = saved.get("parameter_names") { Some(names) } else { None };
    if values.len() != names.map_or(file.estimated.len(), Vec::len) {
        return Err(unfit(format!("has {} values for {} estimated parameters", values.len(), file.estimated.len())));
    }
    for (position, line) in file.estimated.iter().enumerate() {
        // Dynare names a shock's size after the shock, with or without a prefix.
        let spelling = file.spelling(line.quantity);
        let bare = |name: &str| {
            name.trim_start_matches("SE_")
                .trim_start_matches("EOBS_")
                .replace("CC_", "corr ")
                .replace("stderr ", "")
                .replace([',', ' ', '_'], "")
        };
        let found = names.map_or(Some(position), |names| {
            names
                .iter()
                .position(|name| *name == spelling)
                .or(names.iter().position(|name| bare(name) == bare(&spelling)))
        });
        found
            .inspect(|&at| source.amend(&format!("estimated_params_init; {spelling}, {:e}; end;", values[at]), &place));
    }
    Ok(Some(source))
}
