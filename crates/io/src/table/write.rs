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
    /// The ends of its interval, if one was asked for.
    pub ends: Option<[f64; 2]>,
}

pub(crate) struct Style<'a> {
    /// If it is not the table's own, the cells are joined anew.
    pub delimiter: Delimiter,
    pub labels: &'a Labels,
    /// A long table gains the columns `lower` and `upper`.
    pub has_ends: bool,
}

impl Table {
    /// `fill(i, k)` is for the gap in data row i and column k of the values, if it has one. A long table then gains the
    /// `further` cells.
    pub fn write_filled(
        &self,
        out: &mut dyn Write,
        Style { delimiter, labels, has_ends }: Style,
        fill: &dyn Fn(usize, usize) -> Option<Filling>,
        further: &mut dyn Iterator<Item = ([&str; 2], Filling)>,
    ) -> Cause<()> {
        let appended = |cells: [String; 2]| -> String {
            cells
                .iter()
                .filter(|_| has_ends)
                .map(|cell| format!("{}{}", delimiter.mark(), quote(cell, delimiter)))
                .collect()
        };
        let spell_ends = |ends: Option<[f64; 2]>| {
            appended(ends.map(|ends| ends.map(|end| self.spell(end))).unwrap_or_default())
        };
        let (layout, mut count, mut ending) = (&self.layout, 0, "\n");
        let mut put = |text: &str, is_legacy: bool| {
            let bytes = if let Source::Text(file) = &self.source {
                file.encode(text, is_legacy)?
            } else {
                text.as_bytes().into()
            };
            out.write_all(&bytes).map_err(|error| error.to_string())
        };
        if layout.dialect.has_byte_order_mark {
            put("\u{feff}", false)?;
        }
        for row in layout.dialect.rows(&self.source)? {
            let (row, mut changed) = (row?, Vec::new());
            let is_data = layout.lines.is_data(&row);
            let mut added = match layout.lines.header.iter().position(|&line| line == row.line.number) {
                Some(0) => appended(["lower", "upper"].map(String::from)),
                Some(_) => spell_ends(None),
                None => String::new(),
            };
            if is_data {
                let mut ends = None;
                for (k, &column) in layout.columns.values.iter().enumerate() {
                    let Some(filling) = fill(count, k) else { continue };
                    changed.push((column, self.spell_in(column, filling.value, labels.get(&k))));
                    ends = filling.ends;
                }
                let lacking = if has_ends { layout.header.width().saturating_sub(row.len()) } else { 0 };
                (added, count) = (delimiter.mark().repeat(lacking) + &spell_ends(ends), count + 1);
            }
            // A new level may need the encoding of the lines that have it.
            let is_legacy = row.line.is_legacy || layout.lines.has_legacy_text && row.line.text.is_ascii();
            put(&(self.copy(&row, changed, delimiter) + &added), is_legacy)?;
            ending = if row.line.ending.is_empty() { ending } else { row.line.ending };
            if is_data && count == layout.lines.count {
                for (names, Filling { value, ends }) in &mut *further {
                    put(
                        &format!("{ending}{}{}", self.new_line(names, value, delimiter), spell_ends(ends)),
                        layout.lines.has_legacy_text,
                    )?;
                }
            }
            put(row.line.ending, false)?;
        }
        Ok(())
    }

    fn spell(&self, value: f64) -> String {
        let has_commas =
            self.layout.dialect.decimal == Some(Decimal::Comma) && matches!(self.source, Source::Text(_));
        if has_commas { format!("{value:?}").replace('.', ",") } else { format!("{value:?}") }
    }

    /// As the other cells of the column are spelled.
    fn spell_in(&self, column: usize, value: f64, labels: Option<&Vec<String>>) -> String {
        match labels.and_then(|labels| labels.get(value as usize)) {
            Some(label) => as_level(label),
            None if value.fract() == 0.0 && self.layout.columns.whole.contains(&column) => {
                (value + 0.0).to_string()
            }
            None => self.spell(value),
        }
    }

    /// The row with other text in the `changed` columns, and with no word that a spreadsheet would run.
    fn copy(&self, row: &Row, mut changed: Vec<(usize, String)>, delimiter: Delimiter) -> String {
        let (layout, typed) = (&self.layout, &row.line.text);
        let is_in_table =
            layout.lines.is_data(row) || layout.lines.header.contains(&row.line.number) && !row.is_marked();
        let words = (0..row.len())
            .filter(|&column| row.kind(column) == Kind::Word && (is_in_table || !row.is_marked()));
        let guarded =
            |column: usize| match layout.columns.levels.contains(&column) && layout.lines.is_data(row) {
                true => as_level(row.text(column)),
                false => as_text(row.text(column)),
            };
        changed.extend(
            words.map(|column| (column, guarded(column))).filter(|(column, text)| text != row.text(*column)),
        );
        changed.sort_by_key(|own| own.0);
        changed.dedup_by_key(|own| own.0);
        if row.is_stored || delimiter != layout.dialect.delimiter && is_in_table {
            // R's header gains the corner that it lacks.
            let corner =
                (row.len() + 1 == layout.header.width() && !layout.lines.is_data(row)).then_some("".into());
            let text = |column: usize| {
                changed
                    .binary_search_by_key(&column, |own| own.0)
                    .map_or(row.text(column), |at| &changed[at].1)
            };
            let cells = corner.into_iter().chain((0..row.len()).map(|column| quote(text(column), delimiter)));
            return cells.collect::<Vec<_>>().join(delimiter.mark());
        }
        let (mut line, mut copied) = (String::new(), 0);
        for (cell, text) in changed.iter().filter_map(|(column, text)| Some((row.cells.get(*column)?, text)))
        {
            line.extend([&typed[copied..cell.place.start], &quote(text, delimiter)]);
            copied = cell.place.end;
        }
        line + &typed[copied..]
    }

    fn new_line(&self, names: [&str; 2], value: f64, delimiter: Delimiter) -> String {
        let columns = &self.layout.columns;
        let mut cells = vec![String::new(); self.layout.header.width()];
        columns.ids.iter().zip(names).for_each(|(&column, name)| cells[column] = as_text(name));
        columns.values.iter().for_each(|&column| cells[column] = self.spell(value));
        cells.iter().map(|cell| quote(cell, delimiter)).collect::<Vec<_>>().join(delimiter.mark())
    }
}

fn quote(text: &str, delimiter: Delimiter) -> Cow<'_, str> {
    let is_lost = text.is_empty() && delimiter == Delimiter::Space;
    if is_lost || delimiter.find(text).is_some() || text.contains(['"', '\n', '\r']) {
        return format!("\"{}\"", text.replace('"', "\"\"")).into();
    }
    text.into()
}
