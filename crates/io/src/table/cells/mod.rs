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

pub(crate) enum Source {
    Text(TextFile),
    Workbook(Workbook),
    Array(Sheet),
}

impl Source {
    /// `format` is that of text, or of a workbook.
    pub fn open(file: File, format: Format, options: &ReadOptions) -> Cause<Self> {
        match format {
            Format::Text { is_gzipped } => TextFile::new(file, is_gzipped, &options.table).map(Self::Text),
            _ => Workbook::read(file, options).map(Self::Workbook),
        }
    }

    /// Every row, blank or not. The first `skip` lines of text are left whole.
    pub(super) fn rows<'a>(
        &'a self,
        delimiter: Delimiter,
        skip: u64,
        missing: &'a Missing,
    ) -> Cause<Box<dyn Iterator<Item = Cause<Row>> + 'a>> {
        Ok(match self {
            Self::Text(text) => Box::new(row::split_lines(Box::new(text.lines()?), delimiter, skip, missing)),
            Self::Workbook(workbook) => Box::new(workbook.rows(missing).map(Ok)),
            Self::Array(sheet) => {
                Box::new(sheet.values.chunks(sheet.shape.cols).zip(1..).map(|(values, line)| {
                    Ok(Row::of_stored(line, values.iter().map(|value| (value.to_string(), false)), missing))
                }))
            }
        })
    }
}
