//! One analysis of one cell, and the words and axes that its section needs.

use ndarray::{ArrayD, ArrayView1, Axis};

use crate::analysis::{Band, Findings, Request};
use crate::data::Observations;
use crate::modfile::ModFile;
use crate::report::plot::{Ink, Mark, Panel};
use crate::study::{CellResult, Inquiry, Results};

pub struct Subject<'a> {
    pub results: &'a Results,
    pub result: &'a CellResult,
    pub inquiry: &'a Inquiry,
    pub findings: &'a Findings,
}

/// The last axis of an array, at the given indices of the others.
pub fn lane<'a>(array: &'a ArrayD<f64>, at: &[usize]) -> ArrayView1<'a, f64> {
    let lane = at.iter().fold(array.view(), |rest, &index| rest.index_axis_move(Axis(0), index));
    lane.into_dimensionality().unwrap_or_else(|_| ArrayView1::from(&[]))
}

/// A band and its median along the last axis, over the given positions.
pub fn banded(ink: Ink, band: &Band, at: &[usize], positions: &[f64]) -> Vec<Mark> {
    let Some([low, median, high]) = band.quantiles.as_ref().map(|all| all.each_ref().map(|array| lane(array, at)))
    else {
        return Vec::new();
    };
    let each = || positions.iter().copied().enumerate();
    vec![
        Mark::Band(ink, each().map(|(index, x)| [x, low[index], high[index]]).collect()),
        Mark::Line(ink, each().map(|(index, x)| (x, median[index])).collect()),
    ]
}

impl Subject<'_> {
    pub fn file(&self) -> &ModFile {
        &self.results.problem(self.result).file
    }

    pub fn observations(&self) -> &Observations {
        &self.results.study.variants[self.result.cell.variant].observations
    }

    pub fn band(&self, name: &str) -> Option<&Band> {
        self.findings.bands.get(name)
    }

    /// Of a table's or a figure's file.
    pub fn name(&self, what: &str) -> String {
        format!("{what}-{}", self.result.cell.id)
    }

    pub fn label(&self, variable: usize) -> String {
        self.file().variables[variable].label()
    }

    pub fn unit(&self, variable: usize) -> &str {
        let units = &self.results.study.analyses.units;
        units.get(&self.file().variables[variable].name).or(units.get("")).map_or("model units", String::as_str)
    }

    /// "90%"
    pub fn share(&self) -> String {
        format!("{}%", (1_000.0 * self.inquiry.interval).round() / 10.0)
    }

    pub fn source(&self) -> String {
        format!("Cell {}, over {} posterior draws.", self.result.cell.id, self.inquiry.draws)
    }

    /// Each row's place on a time axis.
    pub fn times(&self) -> Vec<f64> {
        let first = self.observations().first_period;
        (0..self.observations().periods())
            .map(|row| first.map_or(row as f64 + 1.0, |first| first.plus(row).as_year()))
            .collect()
    }

    pub fn time_panel(&self, title: String, unit: &str, marks: impl IntoIterator<Item = Mark>) -> Panel {
        Panel::new(title, if self.observations().first_period.is_some() { "" } else { "period" }, unit, marks)
    }

    /// A policy's own table counts its failures.
    pub fn failures(&self) -> Vec<String> {
        let (id, request, draws) = (&self.result.cell.id, &self.inquiry.request, self.inquiry.draws);
        let causes = self
            .findings
            .failures
            .iter()
            .filter(|(part, _)| **part == 0 || !matches!(request, Request::Policy(_)))
            .flat_map(|(_, causes)| causes);
        causes
            .map(|(cause, count)| {
                format!(
                    "{id}: the analysis `{}` lacks {count} of {draws} draws, in which {}",
                    request.name(),
                    cause.explanation()
                )
            })
            .collect()
    }
}
