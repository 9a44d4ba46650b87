//! The data that a job and its model file ask for.

use std::ops::Range;
use std::path::PathBuf;

use toml::Spanned;

use super::job::Job;
use super::options;
use crate::data::{Formula, Observations, Reading, Recipe, Table};
use crate::error::{Error, Result};
use crate::modfile::ModFile;

pub struct Sample {
    pub observations: Observations,
    table: Table,
    rows: Range<usize>,
}

impl Sample {
    pub fn read(job: &Job, file: &ModFile) -> Result<Self> {
        let recipes = recipes(job, file)?;
        let wanted: Vec<String> = recipes.iter().flat_map(|recipe| recipe.formula.columns()).collect();
        let named_at =
            job.keys.data.file.as_ref().filter(|_| job.overrides.data.is_none()).and_then(|path| job.place(path));
        let reading = Reading { decimal: job.keys.data.decimal, undated: false };
        let table = Table::read(&data_path(job, file)?, &wanted, &reading).map_err(|error| error.at(named_at))?;
        let rows = rows(job, file, &table, recipes.iter().map(|recipe| recipe.formula.memory()).max().unwrap_or(0))?;
        Ok(Self { observations: Observations::form(&table, &recipes, rows.clone())?, table, rows })
    }

    /// Any other formula in the table's columns, over the same rows.
    pub fn series(&self, job: &Job, formula: &Spanned<String>) -> Result<Vec<f64>> {
        let values = Formula::parse(formula.get_ref())
            .and_then(|parsed| parsed.evaluate(&self.table, &self.rows, self.rows.clone()));
        Ok(values.map_err(|error| error.at(job.place(formula)))?[self.rows.clone()].to_vec())
    }

    /// A date's distance from the first row.
    pub fn offset_of(&self, date: &str) -> Result<i64> {
        Ok(self.table.offset_of(date)? - self.rows.start as i64)
    }
}

fn data_path(job: &Job, file: &ModFile) -> Result<PathBuf> {
    if let Some(path) =
        job.overrides.data.clone().or(job.keys.data.file.as_ref().map(|path| job.locate(path.get_ref())))
    {
        return Ok(path);
    }
    let missing = || Error::input("no data are given").note("pass --data FILE, or name the file under [data] in a job");
    Ok(job.model_path()?.with_file_name(&file.setting("datafile").ok_or_else(missing)?.value))
}

/// One for each name in `varobs`, in its order.
fn recipes(job: &Job, file: &ModFile) -> Result<Vec<Recipe>> {
    let (names, given) = (file.observed_names(), &job.keys.data.observables);
    if names.is_empty() {
        return Err(file
            .source
            .error(file.model_span.clone(), "the model has no observables")
            .note("list them with `varobs`"));
    }
    if let Some(stranger) =
        given.keys().find(|name| !file.variables.iter().any(|variable| &variable.name == name.get_ref()))
    {
        return Err(job
            .error(stranger, format!("`{}` is not an observable of the model", stranger.get_ref()))
            .suggest(stranger.get_ref(), &names));
    }
    let recipe = |name: String| {
        let (mut formula, place) = match given.get(name.as_str()) {
            Some(text) => (Formula::parse(text.get_ref()).map_err(|error| error.at(job.place(text)))?, job.place(text)),
            None => (Formula::Column(name.clone()), Some(file.source.place(file.observed_span.clone()))),
        };
        if options::is_on(file, "loglinear") && !options::is_on(file, "logdata") {
            formula = Formula::Call("log", Box::new(formula), 0.0);
        }
        if options::is_on(file, "prefilter") {
            formula = Formula::Call("demean", Box::new(formula), 0.0);
        }
        Ok(Recipe { name, formula, place })
    };
    names.into_iter().map(recipe).collect()
}

/// The job's dates, or else the `estimation` command's rows, or else all rows that the formulas' lags leave.
fn rows(job: &Job, file: &ModFile, table: &Table, memory: usize) -> Result<Range<usize>> {
    let row = |date: &Spanned<toml::Value>| {
        let text = date.get_ref().as_str().map_or_else(|| date.get_ref().to_string(), str::to_owned);
        table.row_of(&text).map_err(|error| error.at(job.place(date)))
    };
    let keys = &job.keys.data;
    let first = keys
        .first
        .as_ref()
        .map(row)
        .transpose()?
        .or(options::number::<usize>(file, "first_obs")?.map(|row| row.saturating_sub(1)))
        .unwrap_or(memory);
    let end = keys
        .last
        .as_ref()
        .map(row)
        .transpose()?
        .map(|last| last + 1)
        .or(options::number::<usize>(file, "nobs")?.map(|count| first + count));
    let rows = first..end.unwrap_or(table.periods());
    if rows.is_empty() || rows.end > table.periods() {
        let place = keys.last.as_ref().and_then(|last| job.place(last));
        return Err(Error::input("the sample is empty").at(place).note("let it start before it ends"));
    }
    Ok(rows)
}
