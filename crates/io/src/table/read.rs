//! Reads the cells that a layout calls data, with errors that give their place.

use std::collections::BTreeSet;

use crate::Shape;
use crate::error::Cause;
use crate::memory;
use crate::text::quoted;

use super::Table;
use super::cells::numbers::parse;
use super::cells::row::{Kind, Row};
use super::layout::{Gaps, Layout};
use crate::names::{Numbering, all_differ, lookalikes, name_from};
use crate::values::cell_list::CellList;
use crate::values::keys::Key;
use crate::values::levels::{Coder, Labels};
use crate::values::request::{Column, Holds, Values};
use crate::values::sheet::Sheet;
use crate::{Decimal, SizeLimit};

/// What a wide table holds.
pub(crate) struct Rows {
    /// The columns of values.
    pub sheet: Sheet,
    /// The columns that were asked for by name, in that order.
    pub named: Vec<Column>,
    /// The columns that name the rows, or could join them to those of another file.
    pub keys: Vec<Key>,
    /// The labels of the columns that hold levels.
    pub labels: Labels,
}

impl Table {
    fn each_data_row(&self, visit: &mut dyn FnMut(&Row) -> Cause<()>) -> Cause<()> {
        for row in self.layout.dialect.rows(&self.source)? {
            let row = row?;
            if self.layout.lines.is_data(&row) {
                visit(&row)?;
            }
        }
        Ok(())
    }

    /// Reads a wide table. The columns that could join another file are kept only `with_keys`.
    pub fn read_rows(&mut self, with_keys: bool, limit: SizeLimit) -> Cause<Rows> {
        let layout = &self.layout;
        let columns = &layout.columns;
        let shape = Shape { rows: layout.lines.count, cols: columns.values.len() };
        limit.check(shape.rows as f64 * shape.cols as f64)?;
        let mut values = Vec::new();
        let mut named = layout.empty_named();
        memory::reserve(&mut values, shape.len())?;
        let key_columns: Vec<usize> =
            columns.keys.iter().copied().filter(|key| with_keys || columns.ids.contains(key)).collect();
        let mut keys: Vec<Key> = key_columns.iter().map(|&column| layout.empty_key(column)).collect();
        let mut coders = layout.empty_coders();

        self.each_data_row(&mut |row| {
            for (&column, coder) in columns.values.iter().zip(&mut coders) {
                values.push(match coder {
                    Some(coder) => coder.code(layout.level(row, column)),
                    None => layout.number(row, column, layout.gaps)?,
                });
            }
            for (key, &column) in keys.iter_mut().zip(&key_columns) {
                key.cells.push(name_from(row.text(column)).into());
            }
            layout.push_named(&mut named, row, true)
        })?;
        if values.len() != shape.len() {
            return Err("changed while it was read".into());
        }

        let (labels, level_notes) = layout.finish_levels(coders, &mut values);
        let mut row_names = keys.iter().find(|key| key.is_id).map(|key| key.cells.clone());
        let mut column_names = layout.column_names();
        if matches!(layout.gaps, Gaps::Allowed | Gaps::NotInPredictors) {
            check_names(&mut row_names, "rows", &mut self.layout.notes);
            check_names(&mut column_names, "columns", &mut self.layout.notes);
        }
        self.layout.notes.extend(level_notes);
        let sheet = Sheet { shape, values, names: [row_names, column_names] };
        Ok(Rows { sheet, named, keys, labels })
    }

    /// Reads the cells of a long table, and the columns that were asked for by name.
    pub fn read_cells(&mut self, limit: SizeLimit) -> Cause<(CellList, Vec<Column>)> {
        let layout = &self.layout;
        let ids = &layout.columns.ids;
        let mut named = layout.empty_named();
        let mut cells = Vec::new();
        let mut values = Vec::new();
        let mut row_numbering = Numbering::default();
        let mut column_numbering = Numbering::default();
        limit.check(2.0 * layout.lines.count as f64)?;
        memory::reserve(&mut values, layout.lines.count)?;

        self.each_data_row(&mut |row| {
            if let Some(&column) = ids.iter().find(|&&column| row.text(column).is_empty()) {
                return Err(layout.placed(row, column, "the name is missing"));
            }
            let row_number = row_numbering.number(name_from(row.text(ids[0])));
            let column_number = column_numbering.number(name_from(row.text(ids[1])));
            cells.push([row_number, column_number]);
            let value = match layout.columns.values.first() {
                Some(&column) => layout.number(row, column, Gaps::Allowed)?,
                None => f64::NAN,
            };
            values.push(value);
            // A gap needs no weight and no fold, and its covariates only to be predicted.
            layout.push_named(&mut named, row, !value.is_nan())
        })?;

        let row_names = row_numbering.finish(&mut cells, 0);
        let column_names = column_numbering.finish(&mut cells, 1);
        self.layout.notes.extend(lookalikes(&row_names, "rows"));
        self.layout.notes.extend(lookalikes(&column_names, "columns"));
        let shape = Shape { rows: row_names.len(), cols: column_names.len() };
        let names = [Some(row_names), Some(column_names)];
        Ok((CellList { shape, cells, values, names }, named))
    }
}

/// Drops the names of an `axis` if they cannot tell its members apart, and otherwise notes any that look alike.
fn check_names(names: &mut Option<Vec<String>>, axis: &str, notes: &mut Vec<String>) {
    let Some(given) = names.as_deref() else { return };
    if all_differ(given.iter()) && !given.contains(&String::new()) {
        notes.extend(lookalikes(given, axis));
    } else {
        *names = None;
        notes.push(format!("the names of the {axis} repeat or are missing, so they are known by position"));
    }
}

/// Whether the text is a sign that is a gap among numbers, but may well be a level among text.
fn is_doubtful_gap(text: &str) -> bool {
    text == "-" || text.eq_ignore_ascii_case("none")
}

fn notes_on_levels(labels: &[String], column: &str) -> Vec<String> {
    let column = quoted(column);
    let mut notes = Vec::new();
    for sign in labels.iter().filter(|label| is_doubtful_gap(label)) {
        notes.push(format!("in {column}, '{sign}' is read as a level; --missing='{sign}' makes it a gap"));
    }
    notes.extend(lookalikes(labels, &format!("levels of {column}")));
    notes
}

impl Layout {
    /// Reads a cell as a level. For a gap, the error is its sign, which is empty if the user named that sign.
    fn level<'a>(&self, row: &'a Row, column: usize) -> Result<&'a str, &'a str> {
        let text = row.text(column);
        let missing = &self.dialect.missing;
        if missing.has(text) {
            return Err("");
        }
        let is_level = row.kind(column) != Kind::Gap
            || is_doubtful_gap(text)
            || missing.labels.iter().any(|label| label == text);
        if is_level { Ok(name_from(text)) } else { Err(text) }
    }

    /// Makes a coder for each column of values that holds levels, and `None` for each other one.
    fn empty_coders(&self) -> Vec<Option<Coder>> {
        let columns = &self.columns;
        columns.values.iter().map(|column| columns.levels.contains(column).then(Coder::default)).collect()
    }

    /// Gives the levels among the row-major `values` their final codes. Returns their labels, and notes for the user.
    fn finish_levels(&self, coders: Vec<Option<Coder>>, values: &mut [f64]) -> (Labels, Vec<String>) {
        let width = self.columns.values.len();
        let mut labels = Labels::new();
        let mut notes = Vec::new();
        let mut gap_signs = BTreeSet::new();
        for (place, coder) in coders.into_iter().enumerate() {
            let Some(coder) = coder else { continue };
            gap_signs.extend(coder.gap_signs.iter().cloned());
            let column_labels = coder.finish(values.iter_mut().skip(place).step_by(width));
            notes.extend(notes_on_levels(&column_labels, &self.header.label(self.columns.values[place])));
            labels.insert(place, column_labels);
        }
        for sign in gap_signs {
            notes.push(format!(
                "among levels, '{sign}' is read as a gap; --not-missing '{sign}' makes it a level"
            ));
        }
        (labels, notes)
    }

    /// The names of the columns of values, if there is a header. They may repeat, or be empty.
    fn column_names(&self) -> Option<Vec<String>> {
        if !self.header.exists() {
            return None;
        }
        Some(self.columns.values.iter().map(|&column| self.header.name(column)).collect())
    }

    fn empty_named(&self) -> Vec<Column> {
        let empty = |&(column, holds): &(usize, Holds)| Column::empty(self.header.name(column), holds);
        self.columns.named.iter().map(empty).collect()
    }

    fn empty_key(&self, column: usize) -> Key {
        let is_id = self.columns.ids.contains(&column);
        let is_like_id = self.columns.like_ids.contains(&column);
        Key { name: self.header.name(column), is_id, is_like_id, cells: Vec::new() }
    }

    /// Adds the cells of a row to the `named` columns. One that cannot be read is an error if it `is_needed`, and
    /// otherwise a gap.
    fn push_named(&self, named: &mut [Column], row: &Row, is_needed: bool) -> Cause<()> {
        for (target, &(column, holds)) in named.iter_mut().zip(&self.columns.named) {
            let gaps = if holds == Holds::Gapped { Gaps::Allowed } else { Gaps::Refused };
            let pushed = match &mut target.values {
                Values::Numbers(numbers) => self.number(row, column, gaps).map(|number| numbers.push(number)),
                Values::Labels(labels) => {
                    self.checked_label(row, column).map(|label| labels.push(label.into()))
                }
            };
            match pushed {
                Err(_) if !is_needed => target.push_nothing(),
                other => other?,
            }
        }
        Ok(())
    }

    /// Reads a cell as a label, which must not be missing.
    fn checked_label<'a>(&self, row: &'a Row, column: usize) -> Cause<&'a str> {
        let text = row.text(column);
        self.dialect.missing.check_label(text).map_err(|cause| self.placed(row, column, &cause))?;
        Ok(text)
    }

    /// Reads a cell as a finite number, or as NaN for a gap where `gaps` allows one.
    fn number(&self, row: &Row, column: usize, gaps: Gaps) -> Cause<f64> {
        let text = row.text(column);
        let plain = row.cells.get(column).and_then(|cell| cell.plain);
        let has_no_dialect =
            self.dialect.decimal != Some(Decimal::Comma) || (row.is_stored && !row.is_quoted(column));
        let value = match row.kind(column) {
            Kind::Gap => Some(f64::NAN),
            _ => plain.filter(|_| has_no_dialect).or_else(|| Some(parse(text, self.dialect.decimal)?.0)),
        };
        let value = value.map(|value| self.dialect.missing.to_gap(value));
        let cause = match (value, gaps) {
            (Some(value), _) if value.is_finite() => return Ok(value),
            (Some(value), _) if value.is_infinite() => {
                format!("{} is not finite; remove that sample or fill the value in", quoted(text))
            }
            (Some(gap), Gaps::Allowed) => return Ok(gap),
            (Some(_), Gaps::NotInPredictors) => {
                format!("a predictor is missing ({}); only responses may be", quoted(text))
            }
            (Some(_), Gaps::Refused) => {
                format!("the value is missing ({}); remove that sample or fill it in", quoted(text))
            }
            (None, Gaps::Allowed) => format!(
                "{} is not a number; if it marks a gap, name it with --missing, or leave the column out with --ignore{}",
                quoted(text),
                if self.is_long() { "" } else { ". To complete a column of levels, name it with --levels" }
            ),
            (None, _) => format!("{} is not a number", quoted(text)),
        };
        Err(self.placed(row, column, &cause))
    }

    /// Puts the line and the column of a cell before the `cause` of an error.
    fn placed(&self, row: &Row, column: usize, cause: &str) -> String {
        let line = row.line.number;
        let label = quoted(&self.header.label(column));
        format!("line {line}, column {} ({label}): {cause}{}", column + 1, self.lines.advice_at(line))
    }
}
