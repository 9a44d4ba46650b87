//! The options of a model file's `estimation` command.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::modfile::{ModFile, Setting};

/// Those that say what is estimated, and which dsgefit follows.
const FOLLOWED: &str = "datafile first_obs nobs presample prefilter logdata loglinear dsge_var dsge_varlag noconstant";

pub fn error(file: &ModFile, setting: &Setting, message: impl Into<String>) -> Error {
    file.source.error(setting.span.clone(), message)
}

pub fn number<T: FromStr>(file: &ModFile, name: &str) -> Result<Option<T>> {
    let parse = |setting: &Setting| {
        setting.value.parse().map_err(|_| error(file, setting, format!("`{name}` cannot be `{}`", setting.value)))
    };
    file.setting(name).map(parse).transpose()
}

/// An option that is on when bare or given anything but zero.
pub fn is_on(file: &ModFile, name: &str) -> bool {
    file.setting(name).is_some_and(|setting| !matches!(setting.value.as_str(), "0" | "false"))
}

pub fn check(file: &ModFile) -> Result<()> {
    match file
        .command
        .iter()
        .flat_map(|command| &command.options)
        .find(|setting| !FOLLOWED.split(' ').any(|name| name == setting.name))
    {
        Some(setting) => {
            Err(error(file, setting, format!("dsgefit does not have the option `{}`", setting.name)).note("remove it"))
        }
        None => Ok(()),
    }
}
