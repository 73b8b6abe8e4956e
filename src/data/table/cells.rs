//! Reads cells as numbers or labels, with errors that give their place.

use super::header::Header;
use super::numbers::{NumberReader, is_missing};
use super::rows::{Kind, Row};
use crate::app_error::Cause;
use crate::data::Missing;
use crate::data::values::request::{Values, check_label};
use crate::text::quoted;

pub(super) fn is_gap(cell: &str, codes: &Missing) -> bool {
    is_missing(cell) || cell.trim_start_matches('-').eq_ignore_ascii_case("nan") || codes.has(cell)
}

pub(super) struct CellReader<'a> {
    pub header: &'a Header,
    pub numbers: NumberReader,
}

impl CellReader<'_> {
    pub fn number(&mut self, row: &Row, column: usize) -> Cause<f64> {
        self.numbers.read(row.cell(column), row.line).map_err(|cause| self.placed(row, column, &cause))
    }

    /// The same, with NaN for a gap: no value, or one of the user's `codes` for that.
    pub fn number_or_gap(&mut self, row: &Row, column: usize, codes: &Missing) -> Cause<f64> {
        if is_gap(row.cell(column), codes) {
            return Ok(f64::NAN);
        }
        let advice = |cause| {
            if row.kind(column) == Kind::Word {
                format!("{cause}; if it marks a gap, name it with --missing")
            } else {
                cause
            }
        };
        self.number(row, column).map(|value| codes.to_gap(value)).map_err(advice)
    }

    pub fn push(&mut self, values: &mut Values, row: &Row, column: usize) -> Cause<()> {
        match values {
            Values::Numbers(numbers) => numbers.push(self.number(row, column)?),
            Values::Labels(labels) => {
                check_label(row.cell(column)).map_err(|cause| self.placed(row, column, &cause))?;
                labels.push(row.cell(column).into());
            }
        }
        Ok(())
    }

    pub fn check_row(&self, row: &Row) -> Cause<()> {
        let (line, first, width) = (row.line, row.cell(0), self.header.width());
        if row.width() > width {
            return Err(format!("line {line} has {} cells, but the table has {width} columns", row.width()));
        }
        if width > 1
            && ["total", "sum", "mean", "average"].iter().any(|word| first.eq_ignore_ascii_case(word))
        {
            return Err(format!(
                "line {line}: {} looks like a summary, not a sample; delete the row",
                quoted(first)
            ));
        }
        Ok(())
    }

    pub fn placed(&self, row: &Row, column: usize, cause: &str) -> String {
        let place =
            format!("line {}, column {} ({})", row.line, column + 1, quoted(&self.header.label(column)));
        match row.len() {
            length if length <= column => {
                format!("{place}: the row ends at column {length}; it is truncated, or values are missing")
            }
            _ => format!("{place}: {cause}"),
        }
    }
}
