//! The rows of cells of a text file, a workbook or an array.

pub(super) mod numbers;
pub(super) mod row;
mod text;
mod workbook;

use std::fs::File;

use crate::error::Cause;

use self::row::Row;
use self::workbook::Workbook;
use crate::file::format::Format;
use crate::values::sheet::Sheet;
use crate::{Delimiter, Missing, ReadOptions};

pub(crate) use self::text::TextFile;

/// Where the cells of a table come from.
pub(crate) enum Source {
    Text(TextFile),
    Workbook(Workbook),
    Array(Sheet),
}

impl Source {
    /// Opens a file whose `format` is that of text or of a workbook.
    pub fn open(file: File, format: Format, options: &ReadOptions) -> Cause<Self> {
        match format {
            Format::Text { is_gzipped } => TextFile::new(file, is_gzipped, &options.table).map(Self::Text),
            _ => Workbook::read(file, options).map(Self::Workbook),
        }
    }

    /// Returns every row, blank or not. A quote in the first `skip` lines of text never joins them to the next line.
    pub(super) fn rows<'a>(
        &'a self,
        delimiter: Delimiter,
        skip: u64,
        missing: &'a Missing,
    ) -> Cause<Box<dyn Iterator<Item = Cause<Row>> + 'a>> {
        Ok(match self {
            Self::Text(text) => Box::new(row::split_lines(Box::new(text.lines()?), delimiter, skip, missing)),
            Self::Workbook(workbook) => Box::new(workbook.rows(missing).map(Ok)),
            Self::Array(sheet) => Box::new(array_rows(sheet, missing).map(Ok)),
        })
    }
}

/// Spells each row of an array as a workbook would store it.
fn array_rows<'a>(sheet: &'a Sheet, missing: &'a Missing) -> impl Iterator<Item = Row> + 'a {
    sheet.values.chunks(sheet.shape.cols).zip(1..).map(move |(values, line)| {
        let stored = values.iter().map(|value| (value.to_string(), false));
        Row::of_stored(line, stored, missing)
    })
}
