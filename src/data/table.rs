//! From rows of cells to named, dated columns: finds the header, the dates and the data between title and footnotes.

use std::path::Path;

use super::dates::{Period, looks_like_date, read_calendar};
use super::numbers::{DecimalMark, is_missing, possible_marks};
use super::{delimited, workbook, workspace};
use crate::error::{Error, Place, Result};
use crate::text;

const DATE_HEADERS: &str =
    "date dates time period periods quarter quarters qtr month year obs observation_date time_period datum yearq";

/// What a last row is labelled when it sums the others up.
const SUMMARIES: [&str; 7] = ["total", "totals", "grand_total", "sum", "mean", "average", "gesamt"];

/// The choices that a file may leave open.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub decimal: Option<DecimalMark>,
    /// Of a spreadsheet: its name or number, and cells such as B2:D200.
    pub sheet: Option<String>,
    pub range: Option<String>,
    /// The rows are not periods, so no column is read as dates.
    pub undated: bool,
}

impl Reading {
    pub fn undated() -> Self {
        Self { undated: true, ..Self::default() }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    /// The line or the spreadsheet row, from one.
    pub number: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub fn new<S: AsRef<str>>(number: usize, cells: impl Iterator<Item = S>) -> Self {
        let tidy = |cell: S| {
            let cell = cell.as_ref().trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
            let quotes = [("=\"", "\""), ("\"", "\""), ("'", "'")];
            quotes
                .iter()
                .find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close))
                .unwrap_or(cell)
                .trim()
                .chars()
                .map(narrowed)
                .collect()
        };
        Self { number, cells: cells.map(tidy).collect() }
    }

    fn cell(&self, col: usize) -> &str {
        self.cells.get(col).map_or("", String::as_str)
    }

    fn is_blank(&self) -> bool {
        self.cells.iter().all(String::is_empty)
    }

    /// A spreadsheet's errors, such as #DIV/0! and #N/A, are none.
    fn is_comment(&self) -> bool {
        let first = self.cell(0);
        first.starts_with('#') && !(self.has_number(1) && first.len() > 1 && !first.contains(' '))
    }

    fn has_number(&self, from: usize) -> bool {
        self.cells.iter().skip(from).any(|cell| possible_marks(cell).next().is_some())
    }
}

/// East Asian keyboards type ASCII's characters in a second, full-width form.
fn narrowed(c: char) -> char {
    if ('\u{ff01}'..='\u{ff5e}').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c }
}

/// A name without its letter case, and with spaces and hyphens as underscores.
fn folded(name: &str) -> String {
    name.trim_start_matches(['#', '%', ' ']).to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}

/// How many of the wanted names a row has.
pub(super) fn header_score(row: &Row, wanted: &[String]) -> usize {
    let cells: std::collections::HashSet<String> = row.cells.iter().map(|cell| folded(cell)).collect();
    wanted.iter().filter(|name| cells.contains(&folded(name))).count()
}

pub struct Table {
    file: String,
    header: Row,
    /// Oldest first.
    rows: Vec<Row>,
    separator: u8,
    decimal: Option<DecimalMark>,
    pub first_period: Option<Period>,
}

impl Table {
    /// The header is the row that has most of the `wanted` names.
    pub fn read(path: &Path, wanted: &[String], reading: &Reading) -> Result<Self> {
        let file = path.display().to_string();
        if path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("m") || extension.eq_ignore_ascii_case("mat"))
        {
            let (mut rows, first_period) = workspace::read(path, wanted)?;
            return Ok(Self {
                file,
                header: rows.remove(0),
                rows,
                separator: b',',
                decimal: Some(DecimalMark::Point),
                first_period,
            });
        }
        let bytes = text::read_bytes(path)?;
        if !workbook::is_workbook(&bytes) {
            return Self::from_text(&file, &text::decode(&bytes), wanted, reading);
        }
        let (rows, sheet) = workbook::read(&file, &bytes, wanted, reading)?;
        Self::from_rows(&format!("{file} (sheet {sheet})"), rows, b'|', wanted, reading)
    }

    pub fn from_text(file: &str, text: &str, wanted: &[String], reading: &Reading) -> Result<Self> {
        let (rows, separator) = delimited::split(text, wanted);
        Self::from_rows(file, rows, separator, wanted, reading)
    }

    fn from_rows(file: &str, mut rows: Vec<Row>, separator: u8, wanted: &[String], reading: &Reading) -> Result<Self> {
        rows.retain(|row| !row.is_blank());
        let filled =
            |row: &Row| if row.has_number(0) { 0 } else { row.cells.iter().filter(|cell| !cell.is_empty()).count() };
        let candidates = rows.iter().enumerate().take(200).rev();
        let Some((at, _)) = candidates.max_by_key(|(_, row)| (header_score(row, wanted), filled(row))) else {
            return Err(Error::input(format!("{file} is empty"))
                .note("it needs a row of names, and then a row for each period"));
        };
        let mut rows = rows.split_off(at);
        let mut header = rows.remove(0);
        rows.retain(|row| row.cells != header.cells && !row.is_comment());
        // R leaves the row names without a header.
        if rows.iter().all(|row| row.cells.len() == header.cells.len() + 1)
            && rows.iter().any(|row| !row.cell(header.cells.len()).is_empty())
        {
            header.cells.insert(0, String::new());
        }
        let mut table =
            Self { file: file.to_owned(), header, rows, separator, decimal: reading.decimal, first_period: None };
        table.arrange(if reading.undated { Vec::new() } else { table.date_columns(wanted) }, !reading.undated)?;
        Ok(table)
    }

    /// The one or two (year, then quarter or month) columns that date the rows.
    fn date_columns(&self, wanted: &[String]) -> Vec<usize> {
        let named = |names: &str| -> Vec<usize> {
            let is_series = |name: &str| wanted.iter().any(|wanted| folded(wanted) == name);
            let is_named = |&col: &usize| {
                Some(folded(self.header.cell(col)))
                    .is_some_and(|name| names.split(' ').any(|known| known == name) && !is_series(&name))
            };
            (0..self.header.cells.len()).filter(is_named).collect()
        };
        let numeric: Vec<&Row> = self.rows.iter().filter(|row| row.has_number(0)).take(200).collect();
        let mostly = |col: usize, test: &dyn Fn(&str) -> bool| {
            2 * numeric.iter().filter(|row| test(row.cell(col))).count() > numeric.len()
        };
        if let ([year], [part]) = (&named("year")[..], &named("quarter qtr month")[..])
            && !mostly(*part, &looks_like_date)
        {
            return vec![*year, *part];
        }
        let is_plain_date = |cell: &str| looks_like_date(cell) && possible_marks(cell).next().is_none();
        let spelt_out = (0..self.header.cells.len()).find(|&col| mostly(col, &is_plain_date));
        let mut headed = named(DATE_HEADERS).into_iter().chain(self.header.cell(0).is_empty().then_some(0));
        spelt_out.or(headed.find(|&col| mostly(col, &looks_like_date))).into_iter().collect()
    }

    /// Drops the notes above and below the data, checks the dates, and puts the oldest row first. Where the rows are
    /// periods, a first or last one `may_be_empty`.
    fn arrange(&mut self, columns: Vec<usize>, may_be_empty: bool) -> Result<()> {
        let mark = if columns.get(1).is_some_and(|&col| folded(self.header.cell(col)) == "month") { "M" } else { "Q" };
        let date = |row: &Row| {
            columns
                .iter()
                .map(|&col| row.cell(col).trim_start_matches(|c| columns.len() > 1 && matches!(c, 'q' | 'Q')))
                .collect::<Vec<_>>()
                .join(mark)
        };
        let is_summary = |row: &Row| SUMMARIES.contains(&folded(row.cell(0).trim_end_matches(':')).as_str());
        let is_data = |row: &Row| {
            (row.has_number(0) && !is_summary(row))
                || looks_like_date(&date(row))
                || (may_be_empty && columns.is_empty() && row.cells.iter().all(|cell| is_missing(cell)))
        };
        let (Some(first), Some(last)) = (self.rows.iter().position(is_data), self.rows.iter().rposition(is_data))
        else {
            return Err(self
                .error(&self.header, 0, "no rows of numbers follow the names")
                .note("put one period in each row, below the names"));
        };
        self.rows.truncate(last + 1);
        self.rows.drain(..first);
        let width = self.header.cells.len();
        if let Some(long) = self.rows.iter().find(|row| row.has_number(width)) {
            let error = self.error(long, width, format!("this row has more cells than the {width} names"));
            return Err(error.note("with a decimal comma, separate the cells by semicolons or put them in quotes"));
        }
        if columns.is_empty() {
            return Ok(());
        }
        let dates: Vec<String> = self.rows.iter().map(date).collect();
        let calendar = read_calendar(&dates.iter().map(String::as_str).collect::<Vec<_>>()).map_err(|(at, fault)| {
            let error = self.error(&self.rows[at], columns[0], fault);
            error.note("each year, quarter or month needs exactly one row, dated like 1980Q2; leave its cells empty where they are missing")
        })?;
        if calendar.newest_first {
            self.rows.reverse();
        }
        self.first_period = Some(calendar.first);
        Ok(())
    }

    fn place(&self, row: &Row, col: usize) -> Place {
        let start = row.cells.iter().take(col).map(|cell| cell.len() + 1).sum::<usize>();
        let line = row.cells.join(&char::from(self.separator).to_string()).replace('\n', " ");
        Place::in_text("", &line, start..start + row.cell(col).len()).moved_to(&self.file, row.number)
    }

    fn error(&self, row: &Row, col: usize, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place(row, col))
    }

    pub fn periods(&self) -> usize {
        self.rows.len()
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.header.cells.iter().filter(|name| !name.is_empty())
    }

    /// Without the columns that hold only words.
    pub fn series_names(&self) -> impl Iterator<Item = &String> {
        let is_notes = |col: usize| {
            self.rows.iter().all(|row| possible_marks(row.cell(col)).next().is_none())
                && self.rows.iter().any(|row| !is_missing(row.cell(col)))
        };
        self.header
            .cells
            .iter()
            .enumerate()
            .filter(move |(col, name)| !name.is_empty() && !is_notes(*col))
            .map(|(_, name)| name)
    }

    /// Letter case matters only where two columns differ by it.
    fn matching(&self, name: &str) -> Vec<usize> {
        let having = |test: &dyn Fn(&str) -> bool| {
            (0..self.header.cells.len()).filter(|&col| test(self.header.cell(col))).collect::<Vec<_>>()
        };
        let exact = having(&|cell| cell == name);
        if exact.is_empty() { having(&|cell| folded(cell) == folded(name)) } else { exact }
    }

    pub fn has(&self, name: &str) -> bool {
        !self.matching(name).is_empty()
    }

    fn position(&self, name: &str) -> Result<usize> {
        match self.matching(name)[..] {
            [col] => Ok(col),
            [] => Err(Error::input(format!("{} has no column `{name}`", self.file)).suggest(name, self.names())),
            [_, second, ..] => Err(self
                .error(&self.header, second, format!("the column `{name}` is doubled"))
                .note("rename or remove one")),
        }
    }

    pub fn header_place(&self) -> Place {
        self.place(&self.header, 0)
    }

    pub fn cell_place(&self, name: &str, period: usize) -> Option<Place> {
        Some(self.place(self.rows.get(period)?, self.position(name).ok()?))
    }

    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        let col = self.position(name)?;
        Ok(self.rows.iter().map(|row| row.cell(col)).collect())
    }

    /// Missing values are NaN.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let col = self.position(name)?;
        let mark = self.decimal.map_or_else(|| self.decimal_mark(col), Ok)?;
        let value = |row: &Row| match row.cells.get(col) {
            None => Err(self
                .error(row, col, format!("this row ends before the column `{name}`"))
                .note("give every row all its separators")),
            Some(cell) if is_missing(cell) => Ok(f64::NAN),
            Some(cell) => mark.parse(cell).ok_or_else(|| {
                let error = self.error(row, col, format!("`{cell}` in the column `{name}` is not a number"));
                error.note("write a plain number, with the column's one decimal mark; leave a missing value empty")
            }),
        };
        self.rows.iter().map(value).collect()
    }

    pub fn complete_column(&self, name: &str) -> Result<Vec<f64>> {
        let values = self.column(name).map_err(|error| error.at(self.header_place()))?;
        match values.iter().position(|value| value.is_nan()) {
            Some(row) => Err(Error::input(format!("a value of `{name}` is missing"))
                .at(self.cell_place(name, row))
                .note("fill it in, or remove the row")),
            None => Ok(values),
        }
    }

    /// From the cells that can be read in one way only: those of the column, or else of the whole table.
    fn decimal_mark(&self, col: usize) -> Result<DecimalMark> {
        let vote = |cols: std::ops::Range<usize>| {
            let cells = self.rows.iter().flat_map(|row| cols.clone().map(|col| row.cell(col)));
            let lead: i64 = cells
                .take(5_000)
                .flat_map(possible_marks)
                .map(|mark| if mark == DecimalMark::Point { 1 } else { -1 })
                .sum();
            (lead != 0).then_some(if lead > 0 { DecimalMark::Point } else { DecimalMark::Comma })
        };
        let is_open =
            |row: &&Row| row.cell(col).contains(',') || (self.separator == b';' && row.cell(col).contains('.'));
        let doubtful = self.rows.iter().filter(is_open).find(|row| possible_marks(row.cell(col)).count() == 2);
        match (vote(col..col + 1).or_else(|| vote(0..self.header.cells.len())), doubtful) {
            (None, Some(row)) => {
                let error = self.error(
                    row,
                    col,
                    format!("`{}` is ambiguous: its mark may set off decimals or thousands", row.cell(col)),
                );
                Err(error.note("set `decimal = \".\"` or `decimal = \",\"` under [data] in a job file, or save it without thousands marks"))
            }
            (mark, _) => Ok(mark.unwrap_or(DecimalMark::Point)),
        }
    }
}
