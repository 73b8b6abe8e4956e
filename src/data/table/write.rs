//! Writes a table again as it came, with its gaps filled.

use std::borrow::Cow;
use std::io::Write;

use super::Table;
use super::cells::Source;
use super::cells::row::{Kind, Row};
use crate::app_error::Cause;
use crate::data::values::names::as_text;
use crate::data::{Decimal, Delimiter};

impl Table {
    /// `fill(i, k)` gives the value for the gap in data row i and column k of the values, if it has one. A long table
    /// then gains the `further` cells. With another `delimiter`, the table's cells are joined anew.
    pub fn write_filled(
        &self,
        out: &mut dyn Write,
        delimiter: Delimiter,
        fill: &dyn Fn(usize, usize) -> Option<f64>,
        further: &mut dyn Iterator<Item = ([&str; 2], f64)>,
    ) -> Cause<()> {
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
            if is_data {
                let values = layout.columns.values.iter().enumerate();
                changed.extend(values.filter_map(|(k, &column)| Some((column, self.spell(fill(count, k)?)))));
                count += 1;
            }
            put(&self.copy(&row, changed, delimiter), row.line.is_legacy)?;
            ending = if row.line.ending.is_empty() { ending } else { row.line.ending };
            if is_data && count == layout.lines.count {
                for (names, value) in &mut *further {
                    put(
                        &format!("{ending}{}", self.new_line(names, value, delimiter)),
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

    /// The row with other text in the `changed` columns, and with no word that a spreadsheet would run.
    fn copy(&self, row: &Row, mut changed: Vec<(usize, String)>, delimiter: Delimiter) -> String {
        let (layout, typed) = (&self.layout, &row.line.text);
        let is_in_table =
            layout.lines.is_data(row) || layout.lines.header.contains(&row.line.number) && !row.is_marked();
        let words = (0..row.len())
            .filter(|&column| row.kind(column) == Kind::Word && (is_in_table || !row.is_marked()));
        changed.extend(
            words
                .map(|column| (column, as_text(row.text(column))))
                .filter(|(column, text)| text != row.text(*column)),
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
