//! A table with a row for each cell of a matrix: the names of its row and column, and its value.

use std::collections::HashSet;
use std::io::Write;

use super::{Entry, Head, Table};
use crate::app_error::Cause;
use crate::data::ReadOptions;
use crate::data::table::cells::is_gap;
use crate::data::table::header::{all_differ, is_counting, position_in, same_name};
use crate::data::table::rows::{Kind, Row};
use crate::data::values::cell_list::CellList;
use crate::data::values::names::{Numbering, lookalikes, name_from};
use crate::data::values::request::{Column, Request, Values};
use crate::linalg::Shape;
use crate::text::quoted;

/// Headers that leave no doubt that a table is long.
const KNOWN_NAMES: [[&str; 3]; 6] = [
    ["row", "col", "value"],
    ["row", "column", "value"],
    ["userId", "movieId", "rating"],
    ["user", "item", "rating"],
    ["user", "movie", "rating"],
    ["user_id", "item_id", "rating"],
];

pub(in crate::data) struct Long {
    table: Table,
    /// Of the row's name and the column's.
    ids: [usize; 2],
    value: Option<usize>,
    pub notes: Vec<String>,
}

impl Head {
    fn has_heading(&self, name: &str) -> bool {
        self.commented_heading
            .iter()
            .chain(&self.rows[..1])
            .any(|row| row.cells().any(|cell| same_name(cell, name)))
    }

    /// Whether the header has these names. Positions prove nothing.
    pub fn has_columns(&self, names: &[String]) -> bool {
        !names.is_empty() && names.iter().all(|name| self.has_heading(name))
    }

    /// Whether the header has words that name columns of the model, as that of a wide table does.
    pub fn has_heading_among(&self, is_known: &dyn Fn(&str) -> bool) -> bool {
        let first = &self.rows[0];
        2 * (0..first.len())
            .filter(|&column| self.is_word(first, column) && is_known(first.cell(column)))
            .count()
            > first.len() + 1
    }

    /// The columns, if the table is long for certain. An error if it only looks so.
    pub fn columns_if_long(&self) -> Cause<Option<Vec<String>>> {
        let known = KNOWN_NAMES.into_iter().find(|names| names.iter().all(|name| self.has_heading(name)));
        if let Some(names) = known.or(self.has_double_colons.then_some(["#1", "#2", "#3"])) {
            return Ok(Some(names.map(String::from).into()));
        }
        let rows: Vec<&Row> =
            self.rows[1..].iter().filter(|row| row.len() == self.width && !row.is_blank()).collect();
        let is_id = |cell: &str| {
            !is_gap(cell, &self.options.missing)
                && cell
                    .replace(',', ".")
                    .parse::<f64>()
                    .ok()
                    .is_none_or(|number| number.fract() == 0.0 && number >= 0.0)
        };
        let are_ids = |column: usize| rows.iter().all(|row| is_id(row.cell(column)));
        let repeats = |column: usize| !all_differ(rows.iter().map(|row| row.cell(column)));
        // A first column that never repeats may be an index, with the ids after it.
        let looks_long = |first: usize| {
            let pairs: HashSet<_> = rows.iter().map(|row| (row.cell(first), row.cell(first + 1))).collect();
            let gaps = || {
                rows.iter()
                    .flat_map(|row| row.cells())
                    .filter(|cell| is_gap(cell, &self.options.missing))
                    .count()
            };
            let is_narrow = self.width <= first + 4 || self.width <= first + 12 && gaps() == 0;
            self.width >= first + 3
                && is_narrow
                && are_ids(first)
                && are_ids(first + 1)
                && repeats(first)
                && 10 * pairs.len() >= 9 * rows.len()
        };
        // Ids of text may follow any other columns.
        let is_text = |column: usize| rows.iter().all(|row| self.is_word(row, column));
        let may_start =
            |first: usize| first == 0 || repeats(first + 1) && (first == 1 && !repeats(0) || is_text(first));
        match (0..self.width.min(12)).find(|&first| looks_long(first) && may_start(first)) {
            None => Ok(None),
            Some(first) => Err(format!(
                "may have a row for each cell, or be the matrix itself; give --columns ROW,COL,VALUE, such as \
                 --columns '#{},#{},#{}', or else --wide",
                first + 1,
                first + 2,
                first + 3
            )),
        }
    }

    /// The columns of a list of cells: those that training used, or known ones, or the first few.
    pub fn columns_of_list(&self, in_training: &[String]) -> Vec<String> {
        let own: Vec<&str> = in_training.iter().map(String::as_str).collect();
        let mut candidates = std::iter::once(&own[..]).chain(KNOWN_NAMES.iter().map(|names| &names[..]));
        let is_there =
            |name: &str| position_in(name).map_or(self.has_heading(name), |column| column < self.width);
        let names = candidates.find(|names| names.len() > 2 && names[..2].iter().all(|name| is_there(name)));
        let names = names.unwrap_or(if self.rows[0].cell(0).is_empty() {
            &["#2", "#3", "#4"]
        } else {
            &["#1", "#2", "#3"]
        });
        names
            .iter()
            .enumerate()
            .filter(|&(k, name)| k < 2 || is_there(name))
            .map(|(_, &name)| name.into())
            .collect()
    }

    /// `is_known` says whether a name is that of a row or a column.
    fn count_long_headings(&self, columns: &[String], is_known: &dyn Fn(&str) -> bool) -> Cause<usize> {
        let (first, below) = (&self.rows[0], &self.rows[1..]);
        let is_named =
            |name: &String| first.cells().any(|cell| same_name(cell, name)) && name.parse::<u64>().is_err();
        let places: Vec<usize> = columns
            .iter()
            .filter_map(|name| position_in(&format!("#{}", name.trim_start_matches('#'))))
            .collect();
        let is_above_numbers = |&column: &usize| {
            self.is_word(first, column)
                && !below.is_empty()
                && !below.iter().any(|row| self.is_word(row, column))
        };
        let is_strange = |&column: &usize| {
            first.kind(column) == Kind::Word
                && !is_known(first.cell(column))
                && below.iter().any(|row| is_known(row.cell(column)))
        };
        let has_names = first.len() + 1 == self.width
            || columns.iter().any(is_named)
            || places.iter().any(is_above_numbers)
            || places.len() == 2 && places.iter().all(is_strange);
        match self.options.header {
            Some(stated) => Ok(stated),
            None if has_names => Ok(1),
            None if self.width > 2
                && is_counting(first.cells().skip_while(|cell| cell.is_empty()))
                && first.cells().any(|cell| cell == "0") =>
            {
                Err(format!("line {} may be a header or a cell; give --header 1 or --header 0", first.line))
            }
            None => Ok(0),
        }
    }
}

impl Long {
    /// `columns` name the ids, and the value if there is one.
    pub fn new(head: Head, columns: &[String], is_known: &dyn Fn(&str) -> bool) -> Cause<Self> {
        let (count, mut notes) = (head.count_long_headings(columns, is_known)?, Vec::new());
        let table = Table::new(head, count, &mut notes)?;
        let find = |name: &String| {
            // Under a header too, a number that is no name is a position.
            let by_position = format!("#{name}");
            let is_position = table.header.find(name)?.is_none() && position_in(&by_position).is_some();
            table.header.require(if is_position { &by_position } else { name }, "check --columns")
        };
        let found: Vec<usize> = columns.iter().map(find).collect::<Cause<_>>()?;
        if !all_differ(found.iter()) {
            return Err("--columns names one column twice".into());
        }
        Ok(Self { ids: [found[0], found[1]], value: found.get(2).copied(), table, notes })
    }

    /// The names of the columns that were read.
    pub fn columns(&self) -> Vec<String> {
        self.ids.iter().chain(&self.value).map(|&column| self.table.header.label(column)).collect()
    }

    /// The cells, and a column for each of `sides`.
    pub fn read(&mut self, sides: &[&Request], options: &ReadOptions) -> Cause<(CellList, Vec<Column>)> {
        let place = |request: &&Request| self.table.header.require(request.name(), request.role.advice);
        let places: Vec<usize> = sides.iter().map(place).collect::<Cause<_>>()?;
        let mut found: Vec<Column> =
            sides.iter().map(|request| request.role.column(String::new(), false)).collect();
        let (ids, value_column) = (self.ids, self.value);
        let (mut cells, mut values, mut numberings) =
            (Vec::new(), Vec::new(), [Numbering::default(), Numbering::default()]);
        let notes = self.table.read(|reader, row| {
            if row.is_blank() {
                return Ok(());
            }
            options
                .limit
                .check(2.0 * values.len() as f64)
                .map_err(|cause| format!("by line {} it {cause}", row.line))?;
            if let Some(&column) = ids.iter().find(|&&column| row.cell(column).is_empty()) {
                return Err(reader.placed(row, column, "the name is missing"));
            }
            cells.push([0, 1].map(|axis| numberings[axis].number(name_from(&row.text_of(ids[axis])))));
            let value = value_column
                .map_or(Ok(f64::NAN), |column| reader.number_or_gap(row, column, &options.table.missing))?;
            values.push(value);
            for (own, &column) in found.iter_mut().zip(&places) {
                match &mut own.values {
                    // A gap needs no weight, and no fold.
                    Values::Numbers(numbers) if value.is_nan() => numbers.push(0.0),
                    Values::Labels(labels) if value.is_nan() => labels.push(String::new()),
                    own => reader.push(own, row, column)?,
                }
            }
            Ok(())
        })?;
        self.notes.extend(notes);
        let [rows, columns] = numberings;
        let names = [rows.finish(&mut cells, 0), columns.finish(&mut cells, 1)];
        for (axis, names) in ["rows", "columns"].iter().zip(&names) {
            let pair = lookalikes(names).map(|pair| pair.map(quoted));
            self.notes.extend(pair.map(|[a, b]| format!("{a} and {b} are different {axis}")));
        }
        let shape = Shape { rows: names[0].len(), cols: names[1].len() };
        Ok((CellList { shape, cells, values, names: names.map(Some) }, found))
    }

    /// The same table with `fill(k)` for the value of its cell k, where that gives one, and then `further` cells.
    pub fn write_filled<'a>(
        &self,
        out: impl Write,
        has_tabs: bool,
        fill: impl Fn(usize) -> Option<f64>,
        further: impl Iterator<Item = ([&'a str; 2], f64)>,
    ) -> Cause<()> {
        let (mut copy, mut count) = (self.table.copy_to(out, has_tabs)?, 0);
        self.table.for_each_row(|row| {
            if row.is_blank() {
                return Ok(());
            }
            count += 1;
            copy.write(|column| match (Some(column) == self.value).then(|| fill(count - 1)).flatten() {
                Some(value) => Entry::Number(value),
                None => Entry::Text(row.text_of(column)),
            })
        })?;
        for (names, value) in further {
            copy.write(|column| match self.ids.iter().position(|&id| id == column) {
                Some(axis) => Entry::Text(names[axis].into()),
                None if Some(column) == self.value => Entry::Number(value),
                None => Entry::Text("".into()),
            })?;
        }
        copy.finish()
    }
}
