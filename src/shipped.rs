//! The jobs, models, presets, data and batch scripts that are built into the program.

use std::path::Path;

use crate::error::{Error, Result};
use crate::text;

macro_rules! files {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

pub const FILES: &[(&str, &str)] = files![
    "configs/clusters/default.toml",
    "configs/models/baeurle_menz.mod",
    "configs/models/leist.mod",
    "configs/samplers/baeurle_menz.toml",
    "data/README.md",
    "data/euro_area.csv",
    "jobs/baeurle_menz.toml",
    "jobs/leist.toml",
    "slurm/baeurle_menz.sh",
    "slurm/baeurle_menz_protocol.sh",
];

/// The name and text of a file under `configs/KIND`: a shipped one by its bare name, or the user's by its path.
pub fn config(kind: &str, name: &str, relative_to: &Path) -> Result<(String, String)> {
    if name.ends_with(".toml") {
        let path = relative_to.join(name);
        return Ok((path.display().to_string(), text::read(&path)?));
    }
    let stem = |path: &'static str| {
        path.strip_prefix("configs/")?.strip_prefix(kind)?.strip_prefix('/')?.strip_suffix(".toml")
    };
    let unknown = || {
        Error::input(format!("no `{name}` is shipped under configs/{kind}"))
            .suggest(name, FILES.iter().filter_map(|file| stem(file.0)))
    };
    let (path, text) = FILES
        .iter()
        .find(|file| stem(file.0) == Some(name))
        .ok_or_else(|| unknown().note("or give the path of a .toml file"))?;
    Ok(((*path).to_owned(), (*text).to_owned()))
}
