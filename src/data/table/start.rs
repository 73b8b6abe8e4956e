//! Finds a table's delimiter, and where it starts below any title.

use std::fs::File;

use super::numbers::{is_missing, is_number};
use super::records::{Row, rows};
use crate::app_error::Cause;
use crate::data::ReadOptions;

const SEARCHED_ROWS: usize = 40;

pub(super) struct Start {
    pub delimiter: u8,
    pub header: Option<Row>,
    /// The first samples, which show what each column holds. There is at least one.
    pub examples: Vec<Row>,
}

/// How much a row looks like the first of the table; later variants win.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    /// Too narrow for the shape, with this many cells.
    Narrow(usize),
    NarrowWithResponse(usize),
    Wide,
    WideWithResponse,
}

impl Start {
    /// Tries each delimiter, for matrices of `entries` entries.
    pub fn find(file: &File, entries: usize, options: &ReadOptions) -> Cause<Self> {
        let mut best: Option<(Likeness, u8, Vec<Row>)> = None;
        for delimiter in *b"\t;,| " {
            let mut rows: Vec<Row> =
                rows(file, delimiter, options.encoding)?.take(SEARCHED_ROWS).collect::<Cause<_>>()?;
            let rate = |i: usize| (i, likeness(&rows[i..], delimiter, entries, &options.response));
            let Some((first, likeness)) =
                (0..rows.len()).rev().map(rate).max_by_key(|&(_, likeness)| likeness)
            else {
                continue;
            };
            if best.as_ref().is_none_or(|(known, ..)| likeness > *known) {
                best = Some((likeness, delimiter, rows.split_off(first)));
            }
            if likeness == Likeness::WideWithResponse {
                break;
            }
        }
        let (_, delimiter, mut examples) = best.ok_or("has no rows")?;
        let header = is_header(&examples[0], &options.response).then(|| examples.remove(0));
        match &header {
            Some(header) if examples.is_empty() => {
                Err(format!("has a header on line {}, but no samples", header.line))
            }
            _ => Ok(Self { delimiter, header, examples }),
        }
    }
}

pub(super) fn same_name(a: &str, b: &str) -> bool {
    // NumPy's savetxt puts "# " before the header.
    let plain = |name: &str| name.trim_start_matches('#').trim().to_lowercase();
    plain(a) == plain(b)
}

fn likeness(rows: &[Row], delimiter: u8, entries: usize, response: &str) -> Likeness {
    let row = &rows[0];
    let filled = row.cells().filter(|cell| !cell.is_empty()).count();
    // Any sentence has many words, so spaces only count above a row of numbers.
    let is_prose = delimiter == b' ' && !rows.iter().take(2).any(|row| values_in(row) + 1 >= filled.max(2));
    // A sample with gaps is still the table, and must not be passed over as a title.
    let is_wide =
        filled >= entries || (values_in(row) >= entries && row.cells().any(|cell| is_number(&cell)));
    match (is_wide, filled > 1 && names(row, response)) {
        _ if is_prose => Likeness::Narrow(0),
        (true, true) => Likeness::WideWithResponse,
        (true, false) if entries > 1 || rows.iter().take(2).any(|row| values_in(row) > 0) => Likeness::Wide,
        (_, true) => Likeness::NarrowWithResponse(filled),
        (_, false) => Likeness::Narrow(filled),
    }
}

fn names(row: &Row, name: &str) -> bool {
    row.cells().any(|cell| same_name(&cell, name) && !is_number(name))
}

/// Cells that hold a number, or stand for a missing one.
fn values_in(row: &Row) -> usize {
    row.cells().filter(|cell| is_number(cell) || is_missing(cell)).count()
}

/// A header names the response, is mostly words, or numbers the columns as pandas does.
fn is_header(row: &Row, response: &str) -> bool {
    let numbers: Vec<String> = row.cells().filter(|cell| is_number(cell)).map(String::from).collect();
    let counts_from = |first: usize| {
        numbers.len() > 2 && numbers.iter().zip(first..).all(|(cell, i)| *cell == i.to_string())
    };
    let words = row.width() - values_in(row);
    names(row, response) || words > numbers.len() || counts_from(0) || counts_from(1)
}
