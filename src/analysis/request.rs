//! What a job can ask of a cell's posterior, with its names checked.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Named groups of shocks. A shock in none of them stands alone.
pub type Groups = IndexMap<String, Vec<String>>;

/// An empty list of variables means the observables, and one of shocks means all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Responses { variables: Vec<String>, shocks: Vec<String>, horizon: usize },
    Variance { variables: Vec<String>, horizons: Vec<usize>, groups: Groups },
    Moments,
    History { variables: Vec<String>, groups: Groups },
    VarDraws,
    Policy(Policy),
    OutputGap(OutputGap),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub name: String,
    /// Every combination of these values is tried.
    pub grid: IndexMap<String, Vec<f64>>,
    pub variables: Vec<String>,
    /// Weights on variances, by variable; empty for no loss.
    pub loss: IndexMap<String, f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputGap {
    pub variable: String,
    /// The statistical measures, over the sample.
    pub cycles: IndexMap<String, Vec<Option<f64>>>,
    /// First and last rows.
    pub recessions: Vec<[usize; 2]>,
}

impl Request {
    /// Of its results' file.
    pub fn name(&self) -> &str {
        match self {
            Self::Responses { .. } => "responses",
            Self::Variance { .. } => "variance",
            Self::Moments => "moments",
            Self::History { .. } => "history",
            Self::VarDraws => "var_draws",
            Self::Policy(policy) => &policy.name,
            Self::OutputGap(_) => "output_gap",
        }
    }

    /// Each goes through all the draws by itself.
    pub fn parts(&self) -> usize {
        if let Self::Policy(policy) = self { 1 + policy.grid.values().map(Vec::len).product::<usize>() } else { 1 }
    }
}

impl Policy {
    /// The parameters' values in a part, with the last one changing fastest. Part zero is the benchmark.
    pub fn setting(&self, part: usize) -> Option<Vec<f64>> {
        let mut left = part.checked_sub(1)?;
        let mut pick = |values: &Vec<f64>| {
            let value = values[left % values.len()];
            left /= values.len();
            value
        };
        let mut setting: Vec<f64> = self.grid.values().rev().map(&mut pick).collect();
        setting.reverse();
        Some(setting)
    }
}
