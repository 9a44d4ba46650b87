//! An observable as a formula in a table's columns.

use std::ops::Range;

use super::filters::{hodrick_prescott_cycle, linear_trend};
use super::table::Table;
use crate::error::{Error, Result};
use crate::numeric::mean;
use crate::operators::Binary;
use crate::text::{name_length, number_length};

const LONGEST: usize = 2_000;
const FUNCTIONS: [&str; 11] = ["log", "exp", "sqrt", "abs", "lag", "diff", "dlog", "mean", "demean", "detrend", "hp"];

#[derive(Clone, Debug)]
pub enum Formula {
    Number(f64),
    Column(String),
    Binary(Binary, Box<[Formula; 2]>),
    /// A function of a series, with its second argument or the default for it.
    Call(&'static str, Box<Formula>, f64),
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > LONGEST {
            return Err(Error::input(format!("this formula is past the limit of {LONGEST} characters")));
        }
        let mut reader = Reader(text);
        let formula = reader.sum()?;
        if reader.0.trim().is_empty() { Ok(formula) } else { Err(reader.unexpected("an operator")) }
    }

    pub fn columns(&self) -> Vec<String> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Column(name) => vec![name.clone()],
            Self::Binary(_, sides) => sides.iter().flat_map(Self::columns).collect(),
            Self::Call(_, series, _) => series.columns(),
        }
    }

    pub fn is_two_sided(&self) -> bool {
        match self {
            Self::Number(_) | Self::Column(_) => false,
            Self::Binary(_, sides) => sides.iter().any(Self::is_two_sided),
            Self::Call(name, series, _) => *name == "hp" || series.is_two_sided(),
        }
    }

    /// How many earlier rows a value needs.
    pub fn memory(&self) -> usize {
        match self {
            Self::Number(_) | Self::Column(_) => 0,
            Self::Binary(_, sides) => sides[0].memory().max(sides[1].memory()),
            Self::Call("lag" | "diff" | "dlog", series, periods) => series.memory() + *periods as usize,
            Self::Call(_, series, _) => series.memory(),
        }
    }

    /// A value for each of the table's rows. Means and trends are those of `sample`, and only faults in `needed` count.
    pub fn evaluate(&self, table: &Table, sample: &Range<usize>, needed: Range<usize>) -> Result<Vec<f64>> {
        let (inputs, values): (Vec<Vec<f64>>, Vec<f64>) = match self {
            Self::Number(number) => return Ok(vec![*number; table.periods()]),
            Self::Column(name) => return table.column(name),
            Self::Binary(operator, sides) => {
                let (a, b) = (
                    sides[0].evaluate(table, sample, needed.clone())?,
                    sides[1].evaluate(table, sample, needed.clone())?,
                );
                let values = a
                    .iter()
                    .zip(&b)
                    .map(|(&a, &b)| if a.is_nan() || b.is_nan() { f64::NAN } else { operator.apply(a, b) })
                    .collect();
                (vec![a, b], values)
            }
            Self::Call(name @ ("lag" | "diff" | "dlog"), series, periods) => {
                let lag = *periods as usize;
                let series = if *name == "dlog" { &Self::Call("log", series.clone(), 0.0) } else { series };
                let x = series.evaluate(table, sample, needed.start.saturating_sub(lag)..needed.end)?;
                let before = |row: usize| row.checked_sub(lag).map_or(f64::NAN, |row| x[row]);
                return Ok((0..x.len())
                    .map(|row| if *name == "lag" { before(row) } else { x[row] - before(row) })
                    .collect());
            }
            Self::Call(name, series, setting) => {
                let x = series.evaluate(table, sample, needed.clone())?;
                let values = transformed(name, &x, *setting, sample);
                (vec![x], values)
            }
        };
        let is_fault = |&row: &usize| !values[row].is_finite() && inputs.iter().all(|input| !input[row].is_nan());
        let rows = if matches!(self, Self::Call("hp" | "mean", ..)) { sample.clone() } else { needed };
        let Some(row) = rows.into_iter().find(is_fault) else { return Ok(values) };
        let (what, operands) = (
            if let Self::Call(name, ..) = self { name } else { "arithmetic" },
            inputs.iter().map(|input| input[row].to_string()),
        );
        let error = Error::input(format!("{what} of {} gives no number", operands.collect::<Vec<_>>().join(" and ")));
        Err(error
            .at(self.columns().first().and_then(|name| table.cell_place(name, row)))
            .note("mend the cell, the formula or the sample"))
    }
}

fn transformed(function: &str, series: &[f64], setting: f64, sample: &Range<usize>) -> Vec<f64> {
    let chosen = &series[sample.clone()];
    let less_line = |(level, slope): (f64, f64)| {
        series
            .iter()
            .enumerate()
            .map(|(row, value)| value - level - slope * (row as f64 - sample.start as f64))
            .collect()
    };
    match function {
        "mean" => vec![mean(chosen); series.len()],
        "demean" => less_line((mean(chosen), 0.0)),
        "detrend" => less_line(linear_trend(chosen)),
        "hp" => [
            vec![f64::NAN; sample.start],
            hodrick_prescott_cycle(chosen, setting),
            vec![f64::NAN; series.len() - sample.end],
        ]
        .concat(),
        "log" => series.iter().map(|value| value.ln()).collect(),
        "exp" => series.iter().map(|value| value.exp()).collect(),
        "sqrt" => series.iter().map(|value| value.sqrt()).collect(),
        _ => series.iter().map(|value| value.abs()).collect(),
    }
}

/// The text still to be read.
struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn take(&mut self, symbol: char) -> bool {
        self.0.trim_start().strip_prefix(symbol).map(|rest| self.0 = rest).is_some()
    }

    fn unexpected(&self, wanted: &str) -> Error {
        match self.0.trim() {
            "" => Error::input(format!("the formula ends where {wanted} should follow")),
            rest => Error::input(format!("expected {wanted} before `{rest}`")),
        }
        .note("a formula reads like demean(100 * dlog(gdp)); put a column's name in `backticks` if it has spaces or signs")
    }

    fn chain(&mut self, operators: &[(char, Binary)], operand: fn(&mut Self) -> Result<Formula>) -> Result<Formula> {
        let mut left = operand(self)?;
        while let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.take(*symbol)) {
            left = Formula::Binary(operator, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Result<Formula> {
        self.chain(&[('+', Binary::Add), ('-', Binary::Subtract)], |reader| {
            reader.chain(&[('*', Binary::Multiply), ('/', Binary::Divide)], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<Formula> {
        if self.take('-') {
            return Ok(Formula::Binary(Binary::Subtract, Box::new([Formula::Number(0.0), self.signed()?])));
        }
        self.take('+');
        let base = self.atom()?;
        Ok(if self.take('^') { Formula::Binary(Binary::Power, Box::new([base, self.signed()?])) } else { base })
    }

    fn atom(&mut self) -> Result<Formula> {
        if self.take('(') {
            let inside = self.sum()?;
            return if self.take(')') { Ok(inside) } else { Err(self.unexpected("`)`")) };
        }
        if self.take('`') {
            let (name, rest) = self.0.split_once('`').ok_or_else(|| Reader("").unexpected("a closing backtick"))?;
            self.0 = rest;
            return Ok(Formula::Column(name.to_owned()));
        }
        let text = self.0.trim_start();
        let (word, rest) = text.split_at(name_length(text).max(number_length(text)));
        if word.is_empty() {
            return Err(self.unexpected("a column, a number or `(`"));
        }
        self.0 = rest;
        match word.parse() {
            Ok(number) if name_length(word) == 0 => Ok(Formula::Number(number)),
            _ if self.take('(') => self.call(word),
            _ => Ok(Formula::Column(word.to_owned())),
        }
    }

    fn call(&mut self, typed: &str) -> Result<Formula> {
        let unknown = || Error::input(format!("unknown function `{typed}`")).suggest(typed, FUNCTIONS);
        let name = FUNCTIONS.into_iter().find(|&name| name == typed).ok_or_else(unknown)?;
        let series = self.sum()?;
        let setting = match (name, if self.take(',') { Some(self.sum()?) } else { None }) {
            (_, None) => Ok(if name == "hp" { 1600.0 } else { 1.0 }),
            ("hp", Some(Formula::Number(smoothing))) if smoothing > 0.0 => Ok(smoothing),
            ("hp", _) => Err("its second argument is the smoothing, a number above zero"),
            ("lag" | "diff" | "dlog", Some(Formula::Number(periods))) if periods.fract() == 0.0 && periods <= 1e4 => {
                Ok(periods)
            }
            ("lag" | "diff" | "dlog", _) => Err("its second argument is a whole number of periods"),
            _ => Err("it takes one argument"),
        };
        let setting = setting.map_err(|remedy| Error::input(format!("wrong arguments for `{name}`")).note(remedy))?;
        if self.take(')') { Ok(Formula::Call(name, Box::new(series), setting)) } else { Err(self.unexpected("`)`")) }
    }
}
