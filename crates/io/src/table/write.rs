//! Writes a table again as it came, with its gaps filled.

use std::borrow::Cow;
use std::io::Write;

use crate::error::Cause;

use super::Table;
use super::cells::Source;
use super::cells::row::{Kind, Row};
use crate::names::{as_level, as_text};
use crate::values::levels::Labels;
use crate::{Decimal, Delimiter};

/// What goes in a gap.
#[derive(Clone, Copy)]
pub struct Filling {
    /// A number, or the code of a level.
    pub value: f64,
    /// The ends of the value's interval, if one was asked for.
    pub ends: Option<[f64; 2]>,
}

/// How a filled table is to be written.
pub(crate) struct Style<'a> {
    /// The delimiter to write. If it is not the one that the table came with, the cells are joined anew.
    pub delimiter: Delimiter,
    pub labels: &'a Labels,
    /// Whether a long table gains the columns `lower` and `upper`.
    pub has_ends: bool,
}

impl Style<'_> {
    /// The text that ends a line with its cells of `lower` and `upper`. It is empty if there are no such columns.
    fn end_cells(&self, lower: &str, upper: &str) -> String {
        if !self.has_ends {
            return String::new();
        }
        let mark = self.delimiter.mark();
        format!("{mark}{}{mark}{}", quote(lower, self.delimiter), quote(upper, self.delimiter))
    }
}

/// A column of a row, and the new text for its cell.
type Change = (usize, String);

impl Table {
    /// Writes the table with its gaps filled. `fill(i, k)` gives what goes in data row i and column k of the values, if
    /// that is a gap. A long table then gains the `further` cells.
    pub fn write_filled(
        &self,
        out: &mut dyn Write,
        style: Style,
        fill: &dyn Fn(usize, usize) -> Option<Filling>,
        further: &mut dyn Iterator<Item = ([&str; 2], Filling)>,
    ) -> Cause<()> {
        let layout = &self.layout;
        if layout.dialect.has_byte_order_mark {
            self.put(out, "\u{feff}", false)?;
        }
        let mut data_rows = 0;
        let mut last_ending = "\n";
        for row in layout.dialect.rows(&self.source)? {
            let row = row?;
            let is_data = layout.lines.is_data(&row);
            let text = if is_data {
                self.data_line(&row, &style, |place| fill(data_rows, place))
            } else {
                self.other_line(&row, &style)
            };
            data_rows += usize::from(is_data);
            // A new level may need the encoding of the lines that have it.
            let is_legacy = row.line.is_legacy || (layout.lines.has_legacy_text && row.line.text.is_ascii());
            self.put(out, &text, is_legacy)?;
            if !row.line.ending.is_empty() {
                last_ending = row.line.ending;
            }
            if is_data && data_rows == layout.lines.count {
                for (names, filling) in &mut *further {
                    let line = self.new_line(names, filling.value, style.delimiter);
                    let ends = self.spell_ends(filling.ends, &style);
                    self.put(out, &format!("{last_ending}{line}{ends}"), layout.lines.has_legacy_text)?;
                }
            }
            self.put(out, row.line.ending, false)?;
        }
        Ok(())
    }

    /// Writes `text` in the encoding that the table came in.
    fn put(&self, out: &mut dyn Write, text: &str, is_legacy: bool) -> Cause<()> {
        let bytes = match &self.source {
            Source::Text(file) => file.encode(text, is_legacy)?,
            _ => Cow::Borrowed(text.as_bytes()),
        };
        out.write_all(&bytes).map_err(|error| error.to_string())
    }

    /// Spells a row of data with its gaps filled. `fill(k)` gives what goes in column k of the values, if that is a gap.
    fn data_line(&self, row: &Row, style: &Style, fill: impl Fn(usize) -> Option<Filling>) -> String {
        let layout = &self.layout;
        let mut changes = Vec::new();
        let mut ends = None;
        for (place, &column) in layout.columns.values.iter().enumerate() {
            let Some(filling) = fill(place) else { continue };
            changes.push((column, self.spell_in(column, filling.value, style.labels.get(&place))));
            ends = filling.ends;
        }
        let mut line = self.copy(row, changes, style.delimiter);
        if style.has_ends {
            // A short row is padded, so that the ends come under their headings.
            let lacking = layout.header.width().saturating_sub(row.len());
            line.push_str(&style.delimiter.mark().repeat(lacking));
            line.push_str(&self.spell_ends(ends, style));
        }
        line
    }

    /// Spells a row that is not data, such as a comment or a row of the header.
    fn other_line(&self, row: &Row, style: &Style) -> String {
        let place_in_header = self.layout.lines.header.iter().position(|&line| line == row.line.number);
        let added = match place_in_header {
            Some(0) => style.end_cells("lower", "upper"),
            Some(_) => style.end_cells("", ""),
            None => String::new(),
        };
        self.copy(row, Vec::new(), style.delimiter) + &added
    }

    /// Spells the ends of an interval as the last two cells of a line, which are empty if there is no interval.
    fn spell_ends(&self, ends: Option<[f64; 2]>, style: &Style) -> String {
        match ends {
            Some([lower, upper]) => style.end_cells(&self.spell(lower), &self.spell(upper)),
            None => style.end_cells("", ""),
        }
    }

    /// Spells a number in full, with the decimal mark of the table.
    fn spell(&self, value: f64) -> String {
        let has_commas =
            self.layout.dialect.decimal == Some(Decimal::Comma) && matches!(self.source, Source::Text(_));
        if has_commas { format!("{value:?}").replace('.', ",") } else { format!("{value:?}") }
    }

    /// Spells a value as the other cells of its column are spelled.
    fn spell_in(&self, column: usize, value: f64, labels: Option<&Vec<String>>) -> String {
        match labels.and_then(|labels| labels.get(value as usize)) {
            Some(label) => as_level(label),
            None if value.fract() == 0.0 && self.layout.columns.whole.contains(&column) => {
                // Adding zero turns -0 into 0.
                (value + 0.0).to_string()
            }
            None => self.spell(value),
        }
    }

    /// Spells the row with its `changes` made, and with no word that a spreadsheet would run.
    fn copy(&self, row: &Row, mut changes: Vec<Change>, delimiter: Delimiter) -> String {
        let layout = &self.layout;
        let is_heading = layout.lines.header.contains(&row.line.number) && !row.is_marked();
        let is_in_table = layout.lines.is_data(row) || is_heading;
        if is_in_table || !row.is_marked() {
            self.guard_words(row, &mut changes);
        }
        // The sort is stable, so a filling wins over a guarded word in the same column.
        changes.sort_by_key(|&(column, _)| column);
        changes.dedup_by_key(|(column, _)| *column);
        let has_new_delimiter = delimiter != layout.dialect.delimiter && is_in_table;
        if row.is_stored || has_new_delimiter {
            self.joined_anew(row, &changes, delimiter)
        } else {
            spliced(row, &changes, delimiter)
        }
    }

    /// Adds a change for each word of the row that a spreadsheet would run as a formula.
    fn guard_words(&self, row: &Row, changes: &mut Vec<Change>) {
        let layout = &self.layout;
        for column in 0..row.len() {
            if row.kind(column) != Kind::Word {
                continue;
            }
            let word = row.text(column);
            let is_level = layout.columns.levels.contains(&column) && layout.lines.is_data(row);
            let guarded = if is_level { as_level(word) } else { as_text(word) };
            if guarded != word {
                changes.push((column, guarded));
            }
        }
    }

    /// Joins the cells of the row with `delimiter`. The `changes` are in the order of their columns.
    fn joined_anew(&self, row: &Row, changes: &[Change], delimiter: Delimiter) -> String {
        let mut cells = Vec::with_capacity(row.len() + 1);
        // R's header gains the corner that it lacks.
        if row.len() + 1 == self.layout.header.width() && !self.layout.lines.is_data(row) {
            cells.push(Cow::Borrowed(""));
        }
        for column in 0..row.len() {
            let text = match changes.binary_search_by_key(&column, |&(changed, _)| changed) {
                Ok(at) => changes[at].1.as_str(),
                Err(_) => row.text(column),
            };
            cells.push(quote(text, delimiter));
        }
        cells.join(delimiter.mark())
    }

    /// Spells a line for a cell that a long table lacked. `names` are those of its row and its column.
    fn new_line(&self, names: [&str; 2], value: f64, delimiter: Delimiter) -> String {
        let columns = &self.layout.columns;
        let mut cells = vec![String::new(); self.layout.header.width()];
        for (&column, name) in columns.ids.iter().zip(names) {
            cells[column] = as_text(name);
        }
        for &column in &columns.values {
            cells[column] = self.spell(value);
        }
        cells.iter().map(|cell| quote(cell, delimiter)).collect::<Vec<_>>().join(delimiter.mark())
    }
}

/// Copies the line as it was typed, but for the `changes`, which are in the order of their columns.
fn spliced(row: &Row, changes: &[Change], delimiter: Delimiter) -> String {
    let typed = &row.line.text;
    let mut line = String::new();
    let mut copied = 0;
    for (column, text) in changes {
        let Some(cell) = row.cells.get(*column) else { continue };
        line.push_str(&typed[copied..cell.place.start]);
        line.push_str(&quote(text, delimiter));
        copied = cell.place.end;
    }
    line + &typed[copied..]
}

/// Quotes a cell if it would not otherwise be read back as one cell.
fn quote(text: &str, delimiter: Delimiter) -> Cow<'_, str> {
    let is_lost = text.is_empty() && delimiter == Delimiter::Space;
    if is_lost || delimiter.find(text).is_some() || text.contains(['"', '\n', '\r']) {
        return format!("\"{}\"", text.replace('"', "\"\"")).into();
    }
    text.into()
}
