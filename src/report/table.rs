//! A table, and its forms.

use comfy_table::{CellAlignment, presets};

#[derive(Clone, Debug)]
pub enum Entry {
    Text(String),
    /// A value, and the decimals to show. One that is not a number is blank.
    Number(f64, usize),
}

impl Entry {
    /// With about three significant digits.
    pub fn rounded(value: f64) -> Self {
        Self::Number(
            value,
            if value.is_normal() { (2.0 - value.abs().log10().floor()).clamp(0.0, 8.0) as usize } else { 0 },
        )
    }

    pub fn count(count: impl TryInto<u64>) -> Self {
        Self::Number(count.try_into().map_or(f64::NAN, |count| count as f64), 0)
    }

    pub fn shown(&self) -> String {
        match *self {
            Self::Text(ref text) => text.clone(),
            Self::Number(value, _) if value.is_nan() => String::new(),
            Self::Number(value, decimals) if value.abs() >= 1e9 => format!("{value:.*e}", decimals.min(2)),
            Self::Number(value, decimals) => {
                format!("{:.decimals$}", if value.abs() < 0.5 * 0.1_f64.powi(decimals as i32) { 0.0 } else { value })
            }
        }
    }
}

impl<T: Into<String>> From<T> for Entry {
    fn from(text: T) -> Self {
        Self::Text(text.into())
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Entry>>,
}

impl Table {
    pub fn new<S: Into<String>>(
        header: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<Entry>>,
    ) -> Self {
        Self { header: header.into_iter().map(Into::into).collect(), rows: rows.into_iter().collect() }
    }

    fn is_numeric(&self, col: usize) -> bool {
        self.rows.iter().any(|row| matches!(row[col], Entry::Number(..)))
    }

    pub fn to_text(&self) -> String {
        let mut table = comfy_table::Table::new();
        let printable = |entry: &Entry| entry.shown().replace(char::is_control, " ");
        table
            .load_preset(presets::NOTHING)
            .set_header(&self.header)
            .add_rows(self.rows.iter().map(|row| row.iter().map(printable)));
        for (col, column) in table.column_iter_mut().enumerate() {
            column.set_padding((0, 2)).set_cell_alignment(if self.is_numeric(col) {
                CellAlignment::Right
            } else {
                CellAlignment::Left
            });
        }
        table.trim_fmt()
    }
}
