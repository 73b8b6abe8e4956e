//! Tables in which values may be missing: wide ones, which are a matrix, and long ones, with a row
//! for each cell.
//!
//! Gaps hide which columns hold numbers, so these go by the number of cells in a row, which must be
//! the same throughout.

mod head;
mod long;
mod wide;
mod wide_start;

use std::borrow::Cow;
use std::io::Write;

pub(in crate::data) use self::head::Head;
pub(in crate::data) use self::long::Long;
pub(in crate::data) use self::wide::Wide;
use super::cells::CellReader;
use super::header::Header;
use super::numbers::{NumberReader, is_number};
use super::rows::{Kind, Row};
use super::skipped::{Reason, Skipped};
use crate::app_error::Cause;
use crate::data::values::names::as_text;

/// A table whose header is settled.
struct Table {
    head: Head,
    header: Header,
    headings: Vec<Row>,
    /// The first rows of values. There is at least one.
    examples: Vec<Row>,
    /// Known once the values have been read.
    has_decimal_commas: bool,
}

impl Table {
    /// The first `count` rows are the header.
    fn new(mut head: Head, count: usize, notes: &mut Vec<String>) -> Cause<Self> {
        let mut headings = std::mem::take(&mut head.rows);
        let mut examples = headings.split_off(count.min(headings.len()));
        if !headings.is_empty() {
            examples.retain(|row| row.len() == head.width);
        }
        let Some(first) = examples.first() else { return Err("has no rows of values".into()) };
        if headings.is_empty() && head.options.header != Some(0) {
            headings.extend(head.commented_heading.take());
            notes.push(match headings.first() {
                Some(row) => format!("the comment on line {} is read as the header", row.line),
                None => format!("the table has no header; line {} is read as values", first.line),
            });
        }
        let header = Header::of_width(&headings, head.width);
        Ok(Self { head, header, headings, examples, has_decimal_commas: false })
    }

    /// Calls `visit` for each row of values, and gives notes on the other lines.
    fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Cause<()>) -> Cause<Vec<String>> {
        let (width, mut skipped) = (self.head.width, Skipped::default());
        let first_line = self.headings.last().map_or(self.examples[0].line, |row| row.line + 1);
        for row in self.head.all_rows()? {
            let row = row?;
            let is_text = row.kind(0) == Kind::Word && row.len() == 1 && width > 1;
            let repeats = |heading: &Row| heading.cells().eq(row.cells()) && row.count(Kind::Word) > 0;
            if self.headings.iter().any(|heading| heading.line == row.line)
                || row.is_blank() && (row.len() != width || row.line < first_line || width == 1)
            {
                continue;
            } else if self.head.is_comment(&row)? {
                skipped.add(Reason::Comment, row.line);
            } else if row.line < first_line || is_text {
                skipped.add(Reason::Text, row.line);
            } else if self.headings.iter().any(repeats) {
                skipped.add(Reason::RepeatedHeader, row.line);
            } else if row.len() < width || row.width() > width {
                return Err(format!(
                    "line {} has {} cells, but the table has {width} columns; a gap needs an empty cell, or NA",
                    row.line,
                    row.len()
                ));
            } else {
                visit(&row)?;
            }
        }
        Ok(skipped.notes().collect())
    }

    /// The same, with a reader of its numbers.
    fn read(&mut self, mut visit: impl FnMut(&mut CellReader, &Row) -> Cause<()>) -> Cause<Vec<String>> {
        let mut reader =
            CellReader { header: &self.header, numbers: NumberReader::new(self.head.options.decimal) };
        let notes = self.for_each_row(|row| visit(&mut reader, row))?;
        self.has_decimal_commas = reader.numbers.has_decimal_commas();
        reader.numbers.finish(self.head.delimiter).map(|()| notes)
    }

    /// Starts a copy with the header. One with semicolons keeps them.
    fn copy_to<W: Write>(&self, out: W, has_tabs: bool) -> Cause<Filled<W>> {
        let delimiter = if has_tabs {
            b'\t'
        } else if self.head.delimiter == ';' {
            b';'
        } else {
            b','
        };
        let writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(out);
        let mut copy = Filled { writer, width: self.head.width, has_decimal_commas: self.has_decimal_commas };
        for heading in &self.headings {
            let shift = copy.width.saturating_sub(heading.len());
            copy.write(|column| {
                column
                    .checked_sub(shift)
                    .map_or(Entry::Text("".into()), |own| Entry::Text(heading.text_of(own)))
            })?;
        }
        Ok(copy)
    }
}

enum Entry<'a> {
    Text(Cow<'a, str>),
    Number(f64),
}

/// A table that is being written again, with its gaps filled.
struct Filled<W: Write> {
    writer: csv::Writer<W>,
    width: usize,
    has_decimal_commas: bool,
}

impl<W: Write> Filled<W> {
    fn write<'a>(&mut self, mut entry: impl FnMut(usize) -> Entry<'a>) -> Cause<()> {
        let has_commas = self.has_decimal_commas;
        let cell = |column: usize| match entry(column) {
            Entry::Text(text) if is_number(&text) => text.into_owned(),
            Entry::Text(text) => as_text(&text),
            Entry::Number(value) if has_commas => format!("{value:?}").replace('.', ","),
            Entry::Number(value) => format!("{value:?}"),
        };
        self.writer.write_record((0..self.width).map(cell)).map_err(|error| error.to_string())
    }

    fn finish(mut self) -> Cause<()> {
        self.writer.flush().map_err(|error| error.to_string())
    }
}
