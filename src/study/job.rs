//! A job as typed: the TOML file, with the command line's changes.

use std::ops::Range;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::analysis_keys::AnalysisKeys;
use super::blocks::BlockKeys;
use super::cointegration::RelationKeys;
use super::forecast_keys::EvaluationKeys;
use super::regimes::RegimeKeys;
use super::settings::SamplerKeys;
use crate::data::DecimalMark;
use crate::error::{Error, Place, Result};
use crate::text;

const SETTING: &str = "--set";

pub type Named<T> = IndexMap<Spanned<String>, T>;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct JobKeys {
    extends: Option<Spanned<PathBuf>>,
    pub model: Option<Spanned<PathBuf>>,
    pub title: Option<String>,
    pub seed: Option<u64>,
    pub name: Option<Spanned<String>>,
    pub define: IndexMap<String, toml::Value>,
    pub fix: Named<f64>,
    pub priors: Named<String>,
    pub data: DataKeys,
    pub grid: Option<GridKeys>,
    pub sampler: SamplerKeys,
    pub variants: Vec<VariantKeys>,
    pub blocks: Vec<BlockKeys>,
    pub analysis: AnalysisKeys,
    pub regimes: RegimeKeys,
    pub cointegration: Vec<RelationKeys>,
    pub evaluation: Option<EvaluationKeys>,
    pub include: Vec<Spanned<String>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DataKeys {
    pub file: Option<Spanned<PathBuf>>,
    pub decimal: Option<DecimalMark>,
    pub sheet: Option<toml::Value>,
    pub range: Option<String>,
    pub first: Option<Spanned<toml::Value>>,
    pub last: Option<Spanned<toml::Value>>,
    pub presample: Option<Spanned<usize>>,
    pub observables: Named<Spanned<String>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GridKeys {
    pub lambda: Option<Spanned<Vec<Spanned<toml::Value>>>>,
    pub lags: Option<Spanned<Vec<Spanned<usize>>>>,
    pub dsge: Option<Spanned<bool>>,
    pub constant: Option<bool>,
    pub forms: Option<Spanned<Vec<VarForm>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum VarForm {
    Var,
    Vecm,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Coverage {
    #[default]
    Grid,
    Best,
    Dsge,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VariantKeys {
    pub name: Spanned<String>,
    #[serde(default)]
    pub cells: Coverage,
    #[serde(default)]
    pub define: IndexMap<String, toml::Value>,
    #[serde(default)]
    pub fix: Named<f64>,
    #[serde(default)]
    pub priors: Named<String>,
    pub regimes: Option<RegimeKeys>,
    pub measurement_variance: Option<Spanned<f64>>,
    #[serde(default)]
    pub flat: bool,
    #[serde(default)]
    pub optional: bool,
}

/// What the command line changes.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub data: Option<PathBuf>,
    pub seed: Option<u64>,
    /// `KEY=VALUE`
    pub settings: Vec<String>,
    /// `NAME=VALUE`, for macros.
    pub defines: Vec<String>,
}

pub struct Job {
    pub path: PathBuf,
    pub keys: JobKeys,
    pub overrides: Overrides,
    texts: Texts,
}

/// The file, then each `--set`, then any job that it extends and any preset.
/// Spans count on from one to the next, so each has one place.
struct Texts(Vec<(String, String)>);

impl Texts {
    fn holding(&self, span: &Range<usize>) -> &(String, String) {
        self.0.iter().find(|(_, text)| span.start < text.len()).unwrap_or(&self.0[0])
    }

    fn place(&self, span: Range<usize>) -> Place {
        let (name, text) = self.holding(&span);
        let padding = if name == &self.0[0].0 { 0 } else { text.len() - text.trim_start_matches(' ').len() };
        Place::in_text(name, &text[padding..], span.start.saturating_sub(padding)..span.end.saturating_sub(padding))
    }

    fn push(&mut self, name: &str, text: &str) {
        let padding = " ".repeat(self.0.last().map_or(0, |(_, text)| text.len()));
        self.0.push((name.to_owned(), format!("{padding}{text}\n")));
    }

    fn parse(&self, index: usize) -> Result<DeTable<'_>> {
        DeTable::parse(&self.0[index].1).map(Spanned::into_inner).map_err(|cause| self.error(&cause))
    }

    fn keys<T: DeserializeOwned>(&self, table: DeTable) -> Result<T> {
        T::deserialize(toml::de::Deserializer::from(Spanned::new(0..0, table))).map_err(|cause| self.error(&cause))
    }

    fn error(&self, cause: &toml::de::Error) -> Error {
        let quoted: Vec<&str> = cause.message().split('`').skip(1).step_by(2).collect();
        let error = match (cause.message().split(" `").next(), quoted.split_first()) {
            (Some("unknown field"), Some((typed, known))) => {
                Error::input(format!("unknown key `{typed}`")).suggest(typed, known)
            }
            (Some("unknown variant"), Some((typed, known))) => {
                Error::input(format!("unknown choice `{typed}`")).suggest(typed, known)
            }
            _ => Error::input(cause.message().replace("missing field", "missing key"))
                .note("docs/jobs.md lists every key and its form"),
        };
        error.at(cause.span().map(|span| self.place(span)))
    }
}

fn read_toml(path: &Path) -> Result<String> {
    Ok(text::read(path)?.replace('\u{a0}', " "))
}

/// Lays `over` on `under`, table by table.
fn merge<'a>(under: &mut DeTable<'a>, over: DeTable<'a>) {
    for (key, value) in over {
        let span = value.span();
        match (under.get_mut(&key).map(Spanned::get_mut), value.into_inner()) {
            (Some(DeValue::Table(inner)), DeValue::Table(table)) => merge(inner, table),
            (_, value) => drop(under.insert(key, Spanned::new(span, value))),
        }
    }
}

/// Reads any TOML file of keys, with errors that point into it.
pub fn parse_keys<T: DeserializeOwned>(name: &str, text: &str) -> Result<T> {
    let texts = Texts(vec![(name.to_owned(), text.to_owned())]);
    texts.keys(texts.parse(0)?)
}

impl Job {
    /// A model file stands for a job that names it and nothing else.
    pub fn read(path: &Path, overrides: Overrides) -> Result<Self> {
        let is_job = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
        let mut texts = Texts(Vec::new());
        texts.push(&path.display().to_string(), &if is_job { read_toml(path)? } else { String::new() });
        for setting in &overrides.settings {
            let malformed =
                || Error::input(format!("`--set {setting}` has no value")).note("write it like --set sampler.chains=8");
            let (key, value) = setting.split_once('=').ok_or_else(malformed)?;
            let is_toml = value.trim().parse::<toml::Value>().is_ok() || value.starts_with(['[', '{', '"']);
            texts.push(
                SETTING,
                &format!(
                    "{} = {}",
                    key.trim(),
                    if is_toml { value.to_owned() } else { toml::Value::from(value).to_string() }
                ),
            );
        }
        let typed = texts.0.len();
        let layered = |texts: &Texts| {
            let mut table = DeTable::new();
            for index in (typed..texts.0.len()).rev().chain(0..typed) {
                merge(&mut table, texts.parse(index)?);
            }
            texts.keys::<JobKeys>(table)
        };
        let mut job = Self { path: path.to_owned(), keys: layered(&texts)?, overrides, texts };
        if let Some(base) = &job.keys.extends {
            let path = job.locate(base);
            let text = read_toml(&path).map_err(|error| error.at(job.place(base)))?;
            job.texts.push(&path.display().to_string(), &text);
            if let Some(again) = job.texts.keys::<JobKeys>(job.texts.parse(typed)?)?.extends {
                return Err(job
                    .error(&again, "a job that is extended cannot extend another")
                    .note("copy that one's keys into it"));
            }
            job.keys = layered(&job.texts)?;
        }
        if let Some(preset) = &job.keys.sampler.preset {
            let (name, text) = crate::shipped::config("samplers", preset.get_ref(), job.folder_of(preset))
                .map_err(|error| error.at(job.place(preset)))?;
            job.texts.push(&name, &text);
            job.keys = layered(&job.texts)?;
        }
        if !is_job {
            job.keys.model = Some(Spanned::new(0..0, path.file_name().unwrap_or(path.as_os_str()).into()));
        }
        Ok(job)
    }

    /// The file as it was read; blank for a model file.
    pub fn text(&self) -> &str {
        &self.texts.0[0].1
    }

    /// The text of the job that this one extends.
    pub fn base_text(&self) -> Option<&str> {
        self.keys.extends.as_ref()?;
        self.texts.0.iter().skip(1).find(|(name, _)| name != SETTING).map(|(_, text)| text.trim_start_matches(' '))
    }

    fn folder_of<T>(&self, value: &Spanned<T>) -> &Path {
        let name =
            Some(&self.texts.holding(&value.span()).0).filter(|name| *name != SETTING && **name != self.texts.0[0].0);
        name.map_or(&*self.path, Path::new).parent().unwrap_or(Path::new(""))
    }

    /// A path is relative to the file that has it, and may have been typed on Windows.
    pub fn locate(&self, path: &Spanned<PathBuf>) -> PathBuf {
        self.folder_of(path).join(path.get_ref().to_string_lossy().replace('\\', "/"))
    }

    pub fn place<T>(&self, value: &Spanned<T>) -> Option<Place> {
        Some(value.span()).filter(|span| span.end > 0).map(|span| self.texts.place(span))
    }

    pub fn error<T>(&self, value: &Spanned<T>, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place(value))
    }

    /// A key's value, if it has one, which must be in a range.
    pub fn within<T: Copy + PartialOrd + std::fmt::Display>(
        &self,
        name: &str,
        key: &Option<Spanned<T>>,
        least: T,
        most: T,
    ) -> Result<Option<T>> {
        match key {
            Some(value) if !(least..=most).contains(value.get_ref()) => Err(self
                .error(value, format!("`{name}` cannot be {}", value.get_ref()))
                .note(format!("choose it from {least} to {most}"))),
            _ => Ok(key.as_ref().map(|value| *value.get_ref())),
        }
    }

    pub fn regimes<'a>(&'a self, variant: Option<&'a VariantKeys>) -> &'a RegimeKeys {
        variant.and_then(|variant| variant.regimes.as_ref()).unwrap_or(&self.keys.regimes)
    }

    pub fn names_data(&self) -> bool {
        self.overrides.data.is_some() || self.keys.data.file.is_some()
    }

    pub fn model_path(&self) -> Result<PathBuf> {
        let missing = || {
            Error::input(format!("{} names no model", self.path.display()))
                .note("add a first line like model = \"my_model.mod\"")
        };
        Ok(self.locate(self.keys.model.as_ref().ok_or_else(missing)?))
    }

    /// Under `runs`, by the names of the job and of any data given in its place.
    pub fn default_folder(&self) -> PathBuf {
        let stems =
            [Some(&self.path), self.overrides.data.as_ref()].into_iter().flatten().filter_map(|path| path.file_stem());
        Path::new("runs").join(stems.map(|stem| stem.to_string_lossy()).collect::<Vec<_>>().join("-"))
    }
}

/// A value that may be typed with or without quotes.
pub fn as_text(value: &toml::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
