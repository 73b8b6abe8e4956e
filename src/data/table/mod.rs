//! Tables with a row per sample, as NumPy, pandas, R and spreadsheets write them.
//!
//! Every line is a sample, a header, blank, or skipped with a note that gives its number. A line
//! that could be a sample is never skipped.

mod cells;
mod columns;
#[cfg(test)]
mod dialects;
mod gapped;
mod header;
mod numbering;
mod numbers;
mod rows;
mod side;
mod skipped;
mod start;
mod survey;
mod text;

pub(super) use self::gapped::{Head, Long, Wide};
pub(super) use self::side::read_side;
pub(super) use self::text::TextFile;

use self::cells::CellReader;
use self::columns::{Columns, holds_text};
use self::numbers::NumberReader;
use self::rows::{Kind, Row, rows};
use self::skipped::Reason;
use self::start::Start;
use self::survey::Survey;
use super::input::contents::Contents;
use super::values::request::Request;
use super::{Array, ReadOptions};
use crate::app_error::Cause;
use crate::memory;

/// No number needs more text than this, in any encoding.
const MAX_BYTES_PER_NUMBER: f64 = 64.0;

/// X, and the columns that `requests` name.
pub(super) fn read(text: &TextFile, requests: &[&Request], options: &ReadOptions) -> Cause<Contents> {
    let shape =
        options.shape.ok_or("is read as a table, which needs the size of each matrix: give --shape PxQ")?;
    let bytes = text.file.metadata().map_or(0, |metadata| metadata.len());
    options.limit.check(bytes as f64 / MAX_BYTES_PER_NUMBER)?;
    let survey = Survey::new(text, &options.table)?;
    let asked = requests.iter().map(|request| request.name()).chain([&*options.response]);
    let asked: Vec<&str> = asked.chain(options.table.ignore.iter().map(String::as_str)).collect();
    let start = Start::find(&survey, &asked, options.table.header)?;
    let side_columns: Vec<usize> = requests
        .iter()
        .map(|request| start.header.require(request.name(), request.role.advice))
        .collect::<Cause<_>>()?;
    let mut notes = Vec::new();
    let columns = Columns::find(&start, shape, &side_columns, options, &mut notes)?;

    let Start { header, headings, examples, mut skipped, notes: start_notes } = start;
    let mut reader = CellReader { header: &header, numbers: NumberReader::new(options.table.decimal) };
    let empty = |(request, &column): (&&Request, &usize)| {
        request.role.column(header.name(column), holds_text(&examples, column))
    };
    let mut sides: Vec<_> = requests.iter().zip(&side_columns).map(empty).collect();
    let (mut x, mut row_names) = (Vec::new(), Vec::new());
    for row in rows(survey::lines(text, &options.table)?, survey.delimiter) {
        let row = row?;
        if row.line < examples[0].line {
            continue;
        }
        if let Some(reason) = reason_to_skip(&row, &survey, &headings, &columns)? {
            skipped.add(reason, row.line);
            continue;
        }
        let room = options
            .limit
            .check((x.len() + shape.len()) as f64)
            .and_then(|()| memory::grow(&mut x, shape.len()));
        room.map_err(|cause| format!("by line {} it {cause}", row.line))?;
        let mut read_row = || -> Cause<()> {
            reader.check_row(&row)?;
            for (side, &column) in sides.iter_mut().zip(&side_columns) {
                reader.push(&mut side.values, &row, column)?;
            }
            columns
                .entries
                .iter()
                .try_for_each(|&column| reader.number(&row, column).map(|value| x.push(value)))
        };
        read_row().map_err(|cause| match row.line == examples[0].line && options.table.header.is_none() {
            true => format!("{cause}. If the line is no sample, give the rows of the header with --header N, or the lines above it with --skip N"),
            false => cause,
        })?;
        row_names.extend(columns.index.map(|column| row.cell(column).to_owned()));
    }
    if x.is_empty() {
        return Err("has no samples".into());
    }
    reader.numbers.finish(survey.delimiter)?;
    Ok(Contents {
        x: Array::new(&[x.len() / shape.len(), shape.len()], x),
        sides: sides.into_iter().map(|side| vec![side]).collect(),
        entry_names: columns.names(&header),
        is_by_name: columns.is_by_name,
        row_names,
        notes: start_notes.into_iter().chain(skipped.notes()).chain(notes).collect(),
    })
}

/// For a line at or below the first sample.
fn reason_to_skip(row: &Row, survey: &Survey, headings: &[Row], columns: &Columns) -> Cause<Option<Reason>> {
    let is_word = |column: usize| row.kind(column) == Kind::Word;
    let repeats = |heading: &Row| {
        heading.cells().eq(row.cells()) && columns.entries.iter().any(|&column| is_word(column))
    };
    // A lone word or sentence where every sample has a number.
    let is_remark = || {
        let starts_with_number = survey.numeric.first() == Some(&0) && survey.numeric.len() > 1;
        let is_text = row.cell(0).starts_with(|c: char| c.is_alphabetic() || c == '`') && is_word(0);
        starts_with_number && is_text && row.width() == 1 && !row.cell(0).contains(['\t', ';', '|'])
    };
    Ok(match () {
        () if survey.is_comment(row)? => Some(Reason::Comment),
        () if headings.iter().any(repeats) => Some(Reason::RepeatedHeader),
        () if is_remark() => Some(Reason::Text),
        () => None,
    })
}
