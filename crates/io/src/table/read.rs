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
    pub keys: Vec<Key>,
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

    /// The columns that could join another file are kept only `with_keys`.
    pub fn read_rows(&mut self, with_keys: bool, limit: SizeLimit) -> Cause<Rows> {
        let Layout { header, columns, lines, gaps, .. } = &self.layout;
        let shape = Shape { rows: lines.count, cols: columns.values.len() };
        limit.check(shape.rows as f64 * shape.cols as f64)?;
        let (mut values, mut named) = (Vec::new(), self.layout.empty_named());
        memory::reserve(&mut values, shape.len())?;
        let key_columns: Vec<usize> =
            columns.keys.iter().copied().filter(|key| with_keys || columns.ids.contains(key)).collect();
        let mut keys: Vec<Key> = key_columns.iter().map(|&column| self.layout.empty_key(column)).collect();
        let mut coders: Vec<Option<Coder>> = columns
            .values
            .iter()
            .map(|column| columns.levels.contains(column).then(Coder::default))
            .collect();
        self.each_data_row(&mut |row| {
            for (&column, coder) in columns.values.iter().zip(&mut coders) {
                values.push(match coder {
                    Some(coder) => coder.code(self.layout.level(row, column)),
                    None => self.layout.number(row, column, *gaps)?,
                });
            }
            for (key, &column) in keys.iter_mut().zip(&key_columns) {
                key.cells.push(name_from(row.text(column)).into());
            }
            self.layout.push_named(&mut named, row, true)
        })?;
        if values.len() != shape.len() {
            return Err("changed while it was read".into());
        }
        let (mut labels, mut notes, mut signs) = (Labels::new(), Vec::new(), BTreeSet::new());
        for (k, coder) in coders.into_iter().enumerate().filter_map(|(k, coder)| Some((k, coder?))) {
            signs.extend(coder.gap_signs.iter().cloned());
            let own = coder.finish(values.iter_mut().skip(k).step_by(shape.cols));
            notes.extend(notes_on_levels(&own, &header.label(columns.values[k])));
            labels.insert(k, own);
        }
        let on_sign = |sign: String| {
            format!("among levels, '{sign}' is read as a gap; --not-missing '{sign}' makes it a level")
        };
        notes.extend(signs.into_iter().map(on_sign));
        let row_names = keys.iter().find(|key| key.is_id).map(|key| key.cells.clone());
        let mut names = [
            row_names,
            header.exists().then(|| columns.values.iter().map(|&column| header.name(column)).collect()),
        ];
        let is_named = matches!(gaps, Gaps::Allowed | Gaps::NotInPredictors);
        for (axis, names) in ["rows", "columns"].into_iter().zip(&mut names).filter(|_| is_named) {
            if names.take_if(|names| !all_differ(names.iter()) || names.contains(&String::new())).is_some() {
                self.layout.notes.push(format!(
                    "the names of the {axis} repeat or are missing, so they are known by position"
                ));
            }
            self.layout.notes.extend(names.as_ref().and_then(|names| lookalikes(names, axis)));
        }
        self.layout.notes.append(&mut notes);
        Ok(Rows { sheet: Sheet { shape, values, names }, named, keys, labels })
    }

    /// The cells of a long table, and the columns that were asked for by name.
    pub fn read_cells(&mut self, limit: SizeLimit) -> Cause<(CellList, Vec<Column>)> {
        let layout = &self.layout;
        let (ids, mut named) = (&layout.columns.ids, layout.empty_named());
        let (mut cells, mut values, mut numberings) =
            (Vec::new(), Vec::new(), [Numbering::default(), Numbering::default()]);
        limit.check(2.0 * layout.lines.count as f64)?;
        memory::reserve(&mut values, layout.lines.count)?;
        self.each_data_row(&mut |row| {
            if let Some(&column) = ids.iter().find(|&&column| row.text(column).is_empty()) {
                return Err(layout.placed(row, column, "the name is missing"));
            }
            cells.push([0, 1].map(|axis| numberings[axis].number(name_from(row.text(ids[axis])))));
            let value = layout
                .columns
                .values
                .first()
                .map_or(Ok(f64::NAN), |&column| layout.number(row, column, Gaps::Allowed))?;
            values.push(value);
            // A gap needs no weight and no fold, and its covariates only to be predicted.
            layout.push_named(&mut named, row, !value.is_nan())
        })?;
        let [rows, columns] = numberings;
        let names = [rows.finish(&mut cells, 0), columns.finish(&mut cells, 1)];
        self.layout.notes.extend(
            ["rows", "columns"].iter().zip(&names).filter_map(|(axis, names)| lookalikes(names, axis)),
        );
        let shape = Shape { rows: names[0].len(), cols: names[1].len() };
        Ok((CellList { shape, cells, values, names: names.map(Some) }, named))
    }
}

/// Signs that are gaps among numbers, but may well be levels among text.
fn is_doubtful_gap(text: &str) -> bool {
    text == "-" || text.eq_ignore_ascii_case("none")
}

fn notes_on_levels(labels: &[String], column: &str) -> Vec<String> {
    let column = quoted(column);
    let on_sign = |sign: &String| {
        format!("in {column}, '{sign}' is read as a level; --missing='{sign}' makes it a gap")
    };
    let signs = labels.iter().filter(|label| is_doubtful_gap(label)).map(on_sign);
    signs.chain(lookalikes(labels, &format!("levels of {column}"))).collect()
}

impl Layout {
    /// For a gap, the error is its sign, unless the user named that.
    fn level<'a>(&self, row: &'a Row, column: usize) -> Result<&'a str, &'a str> {
        let (text, missing) = (row.text(column), &self.dialect.missing);
        let is_level = row.kind(column) != Kind::Gap
            || is_doubtful_gap(text)
            || missing.labels.iter().any(|own| own == text);
        if missing.has(text) {
            return Err("");
        }
        if is_level { Ok(name_from(text)) } else { Err(text) }
    }

    fn empty_named(&self) -> Vec<Column> {
        let empty = |&(column, holds): &(usize, Holds)| Column::empty(self.header.name(column), holds);
        self.columns.named.iter().map(empty).collect()
    }

    fn empty_key(&self, column: usize) -> Key {
        let (is_id, is_like_id) =
            (self.columns.ids.contains(&column), self.columns.like_ids.contains(&column));
        Key { name: self.header.name(column), is_id, is_like_id, cells: Vec::new() }
    }

    /// A cell that cannot be read is an error if it `is_needed`, and otherwise a gap.
    fn push_named(&self, named: &mut [Column], row: &Row, is_needed: bool) -> Cause<()> {
        for (own, &(column, holds)) in named.iter_mut().zip(&self.columns.named) {
            let gaps = if holds == Holds::Gapped { Gaps::Allowed } else { Gaps::Refused };
            let pushed = match &mut own.values {
                Values::Numbers(numbers) => self.number(row, column, gaps).map(|number| numbers.push(number)),
                Values::Labels(labels) => {
                    let checked = self.dialect.missing.check_label(row.text(column));
                    checked
                        .map(|()| labels.push(row.text(column).into()))
                        .map_err(|cause| self.placed(row, column, &cause))
                }
            };
            match pushed {
                Err(_) if !is_needed => own.push_nothing(),
                other => other?,
            }
        }
        Ok(())
    }

    /// NaN for a gap.
    fn number(&self, row: &Row, column: usize, gaps: Gaps) -> Cause<f64> {
        let (text, plain) = (row.text(column), row.cells.get(column).and_then(|cell| cell.plain));
        let has_no_dialect =
            self.dialect.decimal != Some(Decimal::Comma) || row.is_stored && !row.is_quoted(column);
        let value = match row.kind(column) {
            Kind::Gap => Some(f64::NAN),
            _ => plain.filter(|_| has_no_dialect).or_else(|| Some(parse(text, self.dialect.decimal)?.0)),
        };
        let cause = match (value.map(|value| self.dialect.missing.to_gap(value)), gaps) {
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

    fn placed(&self, row: &Row, column: usize, cause: &str) -> String {
        let (line, label) = (row.line.number, quoted(&self.header.label(column)));
        format!("line {line}, column {} ({label}): {cause}{}", column + 1, self.lines.advice_at(line))
    }
}
