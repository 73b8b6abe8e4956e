//! A table that is a matrix, perhaps with names for its rows and columns.

use std::io::Write;

use super::{Entry, Head, Table};
use crate::app_error::Cause;
use crate::data::table::header::{all_differ, is_counting};
use crate::data::values::names::name_from;
use crate::data::values::request::{Column, Request};
use crate::data::values::sheet::Sheet;
use crate::data::{ReadOptions, SizeLimit};
use crate::linalg::Shape;
use crate::memory;
use crate::text::quoted;

pub(in crate::data) struct Wide {
    table: Table,
    index: Option<usize>,
    /// The columns that were asked for by name.
    named: Vec<usize>,
    /// The other columns of numbers.
    pub rest: Vec<usize>,
    limit: SizeLimit,
    pub notes: Vec<String>,
}

impl Wide {
    /// `named` are columns with a part of their own, each with advice for when there is no such column.
    pub fn new(head: Head, named: &[(&str, &str)], options: &ReadOptions) -> Cause<Self> {
        let (mut notes, ignored) = (Vec::new(), &options.table.ignore);
        let named: Vec<(&str, &str)> =
            named.iter().copied().chain(ignored.iter().map(|name| (&**name, "check --ignore"))).collect();
        let count = head.count_headings(&named.iter().map(|own| own.0).collect::<Vec<_>>(), &mut notes)?;
        let table = Table::new(head, count, &mut notes)?;
        let named: Vec<usize> =
            named.iter().map(|(name, advice)| table.header.require(name, advice)).collect::<Cause<_>>()?;
        let index = table.find_index(&named, &mut notes)?;
        let free = (0..table.head.width).filter(|&column| !named.contains(&column) && Some(column) != index);
        let is_padding = |column: usize| {
            table.header.is_unnamed(column) && table.examples.iter().all(|row| row.cell(column).is_empty())
        };
        let (texts, rest): (Vec<usize>, Vec<usize>) = free
            .filter(|&column| !is_padding(column))
            .partition(|&column| table.head.holds_text(&table.examples, column));
        if !texts.is_empty() {
            notes.push(format!("left out as text: {}", table.header.listed(texts)));
        }
        Ok(Self { table, index, named, rest, limit: options.limit, notes })
    }

    /// The column of each name given to `new`.
    pub fn named(&self) -> &[usize] {
        &self.named
    }

    /// The columns with these names, or `None` if the table has no names, or only numbers its columns.
    pub fn find_all(&self, names: &[String]) -> Cause<Option<Vec<usize>>> {
        let header = &self.table.header;
        let own: Vec<String> = self.rest.iter().map(|&column| header.name(column)).collect();
        let is_numbered = is_counting(own.iter().map(|name| name.trim_start_matches(['V', 'X'])))
            && !names.iter().all(|name| own.contains(name));
        let find = |name: &String| {
            header.require(name, "the model was fitted on it. To ignore the names, give --by-position")
        };
        (header.exists() && !is_numbered).then(|| names.iter().map(find).collect()).transpose()
    }

    /// These columns, of which the first `complete` may have no gaps; and a column for each of `sides`.
    pub fn read(
        &mut self,
        columns: &[usize],
        complete: usize,
        sides: &[(&Request, usize)],
    ) -> Cause<(Sheet, Vec<Column>)> {
        if columns.is_empty() {
            return Err("has no columns of numbers".into());
        }
        let (index, limit, missing) = (self.index, self.limit, self.table.head.options.missing.clone());
        let mut found: Vec<Column> =
            sides.iter().map(|(request, _)| request.role.column(String::new(), false)).collect();
        let (mut values, mut row_names) = (Vec::new(), Vec::new());
        let keeps_empty_rows = complete == 0 && index.is_none();
        let notes = self.table.read(|reader, row| {
            if row.is_blank() && !keeps_empty_rows {
                return Ok(());
            }
            let room = limit
                .check((values.len() + columns.len()) as f64)
                .and_then(|()| memory::grow(&mut values, columns.len()));
            room.map_err(|cause| format!("by line {} it {cause}", row.line))?;
            reader.check_row(row)?;
            for (k, &column) in columns.iter().enumerate() {
                let value = reader.number_or_gap(row, column, &missing)?;
                if value.is_nan() && k < complete {
                    let cause = format!(
                        "a predictor is missing ({}); only responses may be",
                        quoted(row.cell(column))
                    );
                    return Err(reader.placed(row, column, &cause));
                }
                values.push(value);
            }
            row_names.extend(index.map(|index| name_from(&row.text_of(index))));
            found
                .iter_mut()
                .zip(sides)
                .try_for_each(|(own, &(_, column))| reader.push(&mut own.values, row, column))
        })?;
        self.notes.extend(notes);
        let column_names: Vec<String> =
            columns.iter().map(|&column| self.table.header.name(column)).collect();
        let usable = |names: Vec<String>| {
            Some(names).filter(|names| {
                !names.is_empty() && all_differ(names.iter()) && !names.contains(&String::new())
            })
        };
        let names = [row_names, column_names].map(usable);
        let axes = [("rows", index.is_some()), ("columns", self.table.header.exists())];
        for ((axis, _), _) in
            axes.iter().zip(&names).filter(|((_, is_named), names)| *is_named && names.is_none())
        {
            self.notes.push(format!(
                "the names of the {axis} repeat or are missing, so they are known by position"
            ));
        }
        Ok((
            Sheet { shape: Shape { rows: values.len() / columns.len(), cols: columns.len() }, values, names },
            found,
        ))
    }

    /// The same table, with `fill(row, k)` in the gaps of column k of the `rest`, where it gives a value.
    pub fn write_filled(
        &self,
        out: impl Write,
        has_tabs: bool,
        fill: impl Fn(usize, usize) -> Option<f64>,
    ) -> Cause<()> {
        let (mut copy, mut count) = (self.table.copy_to(out, has_tabs)?, 0);
        self.table.for_each_row(|row| {
            if row.is_blank() && self.index.is_some() {
                return Ok(());
            }
            count += 1;
            copy.write(|column| {
                let filled = self.rest.binary_search(&column).ok().and_then(|k| fill(count - 1, k));
                filled.map_or_else(|| Entry::Text(row.text_of(column)), Entry::Number)
            })
        })?;
        copy.finish()
    }
}
