//! Whether a wide table has a header, and a column that names its rows.

use super::{Head, Table};
use crate::app_error::Cause;
use crate::data::table::cells::is_gap;
use crate::data::table::columns::counts_rows;
use crate::data::table::header::{all_differ, is_counting, is_index_name, same_name};
use crate::data::table::numbers::is_number;
use crate::data::table::rows::{Kind, Row};
use crate::text::quoted;

impl Head {
    /// Whether the cell holds a word that does not stand for a gap.
    pub(super) fn is_word(&self, row: &Row, column: usize) -> bool {
        row.kind(column) == Kind::Word && !is_gap(row.cell(column), &self.options.missing)
    }

    pub(super) fn is_value(&self, row: &Row, column: usize) -> bool {
        row.kind(column) == Kind::Number && !is_gap(row.cell(column), &self.options.missing)
    }

    pub(super) fn holds_text(&self, rows: &[Row], column: usize) -> bool {
        let count =
            |test: fn(&Self, &Row, usize) -> bool| rows.iter().filter(|row| test(self, row, column)).count();
        // A column of (0.5) or 0.5- is one of numbers, to be refused rather than left out.
        let dressed = count(|head, row, column| {
            head.is_word(row, column)
                && is_number(row.cell(column).trim_matches(['(', ')', '-', '%', '$', '€', '£', ' ']))
        });
        let (words, values) = (count(Self::is_word) - dressed, count(Self::is_value) + dressed);
        // Among names, a few may be numbers.
        words > if column == 0 { values } else { rows.len() * values }
    }

    /// The number of rows of the header. `asked` are names of columns that the user gave.
    pub(super) fn count_headings(&self, asked: &[&str], notes: &mut Vec<String>) -> Cause<usize> {
        if let Some(stated) = self.options.header {
            return Ok(stated);
        }
        let (first, below) = (&self.rows[0], &self.rows[1..]);
        let numeric: Vec<usize> =
            (0..self.width).filter(|&column| !self.holds_text(&below[below.len() / 2..], column)).collect();
        let count = |row: &Row, test: fn(&Self, &Row, usize) -> bool| {
            numeric.iter().filter(|&&column| test(self, row, column)).count()
        };
        let is_quoted = |row: &Row| numeric.iter().all(|&column| row.is_quoted(column));
        let has_asked = first
            .cells()
            .any(|cell| asked.iter().any(|name| same_name(cell, name)) && cell.parse::<f64>().is_err());
        // A lone word among numbers is more likely a fault than a name, unless it heads the first column.
        let (words, values) = (count(first, Self::is_word), count(first, Self::is_value));
        let has_names = words > 0
            && (words >= values
                || all_differ(first.cells())
                    && count(first, Self::is_word) + values + 1 >= numeric.len()
                    && (words > 1 || self.is_word(first, 0)));
        if first.len() + 1 == self.width
            || has_asked
            || has_names
            || below.first().is_some_and(|row| is_quoted(first) && !is_quoted(row))
        {
            let is_level = |row: &&Row| count(row, Self::is_word) > 1 && count(row, Self::is_value) == 0;
            return Ok(1 + below.iter().take_while(is_level).count());
        }
        self.judge_numbers(first, below, &numeric, notes).map(usize::from)
    }

    /// Whether a first row with no words above the numbers is a header: years, ids, or pandas' 0, 1, 2, ….
    fn judge_numbers(
        &self,
        first: &Row,
        below: &[Row],
        numeric: &[usize],
        notes: &mut Vec<String>,
    ) -> Cause<bool> {
        let has_corner = first.cell(0).is_empty();
        let is_padding = |column: usize| self.rows.iter().all(|row| row.cell(column).is_empty());
        let columns: Vec<usize> = numeric
            .iter()
            .copied()
            .filter(|&column| (column > 0 || !has_corner) && !is_padding(column))
            .collect();
        let doubt =
            || Err(format!("line {} may be a header or values; give --header 1 or --header 0", first.line));
        let whole = |row: &Row| {
            columns.iter().map(|&column| row.cell(column).parse::<i64>().ok()).collect::<Option<Vec<_>>>()
        };
        let cells = || columns.iter().map(|&column| first.cell(column));
        if below.is_empty()
            || !all_differ(cells())
            || !columns.iter().all(|&column| self.is_value(first, column))
        {
            // Only a header lacks the name that every other row has.
            return if has_corner && !numeric.contains(&0) { doubt() } else { Ok(false) };
        }
        let names = || below.iter().map(|row| row.cell(0));
        let is_index = all_differ(names())
            && below.iter().all(|row| self.is_word(row, 0) || row.cell(0).parse::<i64>().is_ok());
        let is_sure_index =
            is_index && (!numeric.contains(&0) || is_counting(names()) || counts_rows(below, 0));
        if is_sure_index && (has_corner || is_index_name(first.cell(0))) {
            return Ok(true);
        }
        let rises = |row: &Row| whole(row).is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b));
        let stands_out = rises(first) && !below.iter().any(rises);
        let values = || {
            below.iter().flat_map(|row| {
                columns.iter().filter(|&&column| self.is_value(row, column)).map(|&column| row.cell(column))
            })
        };
        let has_fractions = whole(first).is_some() && values().all(|cell| cell.parse::<i64>().is_err());
        if stands_out && (columns.len() >= 8 || has_fractions && columns.len() >= 3) {
            notes.push(format!(
                "line {} numbers the columns, and is read as a header; --header 0 makes it values",
                first.line
            ));
            return Ok(true);
        }
        if has_corner && is_index
            || has_fractions
            || stands_out && (columns.len() >= 5 || is_counting(cells()))
        {
            return doubt();
        }
        Ok(false)
    }
}

impl Table {
    /// The column that names the rows, which is none of those `taken`.
    pub(super) fn find_index(&self, taken: &[usize], notes: &mut Vec<String>) -> Cause<Option<usize>> {
        let Self { head, header, .. } = self;
        match head.options.index.as_deref() {
            Some(name) if name == "none" && header.find(name)?.is_none() => return Ok(None),
            Some(name) => return header.require(name, "check --index").map(Some),
            None if taken.contains(&0) || header.width() == 1 => return Ok(None),
            None => {}
        }
        let examples: Vec<Row> = self.examples.iter().filter(|row| !row.is_blank()).cloned().collect();
        if header.is_unnamed(0) && !header.is_unnamed(1) || head.holds_text(&examples, 0) {
            return Ok(Some(0));
        }
        let name = header.name(0);
        let is_named_so =
            header.is_index(0) || ["Id", "ID", "_id", " id"].iter().any(|ending| name.ends_with(ending));
        let is_numbered = |column: usize| header.name(column).parse::<f64>().is_ok();
        let heads_numbers = header.exists() && !is_numbered(0) && (1..header.width()).all(is_numbered);
        let is_complete = examples.iter().all(|row| head.is_value(row, 0))
            && all_differ(examples.iter().map(|row| row.cell(0)));
        if !is_complete || !(is_named_so || heads_numbers || counts_rows(&examples, 0)) {
            return Ok(None);
        }
        notes.push(format!(
            "column {} is read as the names of the rows; --index none makes it values",
            quoted(&header.label(0))
        ));
        Ok(Some(0))
    }
}
