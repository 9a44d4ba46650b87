//! A model solved at the values that its file gives, outside any run.

use std::sync::Arc;

use super::job::Job;
use super::resolve::read_model;
use crate::analysis::Solution;
use crate::density::Rejection;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::modfile::{ModFile, Until};
use crate::prior::Prior;
use crate::solve::{Solver, Stability};

pub struct Calibration {
    pub file: ModFile,
    pub solution: Solution,
}

impl Calibration {
    /// What is estimated but has no value of its own takes its starting value.
    pub fn solve(job: &Job) -> Result<Self> {
        let mut file = read_model(job, None, Until::Solution)?;
        let calibrated = file.clone();
        file.estimated.retain(|line| calibrated.calibration(line.quantity).is_none_or(f64::is_nan));
        Self::of(file)
    }

    /// The same, with other observables.
    pub fn observing(self, observed: Vec<usize>) -> Result<Self> {
        if observed == self.file.observed { Ok(self) } else { Self::of(ModFile { observed, ..self.file }) }
    }

    fn of(file: ModFile) -> Result<Self> {
        let mut solver = Solver::new(Arc::new(Model::estimated(&file)?), Stability::UnitRootsAllowed);
        let solution = Solution::at(&mut solver, &Prior::new(&file)?.start()).map_err(|cause| refusal(&file, cause))?;
        Ok(Self { file, solution })
    }

    pub fn refusal(&self, cause: Rejection) -> Error {
        refusal(&self.file, cause)
    }

    /// The index and name of each variable that the user declared.
    pub fn variables(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.file
            .variables
            .iter()
            .enumerate()
            .filter(|(_, symbol)| !symbol.auxiliary)
            .map(|(index, symbol)| (index, symbol.name.as_str()))
    }
}

fn refusal(file: &ModFile, cause: Rejection) -> Error {
    file.source.error(file.model_span.clone(), format!("at the file's values, {}", cause.explanation()))
}
