//! CSV and TSV tables with a row per sample, as R, pandas and spreadsheets write them.

mod columns;
mod numbers;
mod records;
mod start;

use std::fs::File;

use self::columns::{Columns, listed};
use self::numbers::NumberReader;
use self::records::{Row, rows};
use self::start::Start;
use super::dataset::{Contents, number_labels};
use super::{Array, ReadOptions};
use crate::app_error::Cause;
use crate::text::quoted;

/// No number needs more text than this, in any encoding.
const MAX_BYTES_PER_NUMBER: f64 = 64.0;

pub(super) fn read(file: &File, options: &ReadOptions) -> Cause<Contents> {
    let shape =
        options.shape.ok_or("is read as a table, which needs the size of each matrix: give --shape PxQ")?;
    let bytes = file.metadata().map_or(0, |metadata| metadata.len());
    options.limit.check(bytes as f64 / MAX_BYTES_PER_NUMBER)?;
    let start = Start::find(file, shape.len(), options)?;
    let columns = Columns::find(&start, shape, options)?;
    let mut numbers = NumberReader::new(options.decimal);
    let (mut x, mut y, mut labels) = (Vec::new(), Vec::new(), Vec::new());
    for row in rows(file, start.delimiter, options.encoding)? {
        let row = row?;
        if row.line < start.examples[0].line {
            continue;
        }
        check_row(&row, &columns)?;
        options
            .limit
            .check((x.len() + shape.len()) as f64)
            .map_err(|cause| format!("by line {} it {cause}", row.line))?;
        let place = |column: usize| {
            format!("line {}, column {} ({})", row.line, column + 1, quoted(&columns.names[column]))
        };
        let mut number = |column: usize| {
            numbers.read(&row.cell(column), row.line).map_err(|cause| match row.width() {
                width if width <= column => format!(
                    "{}: the row ends at column {width}; it is truncated, or values are missing",
                    place(column)
                ),
                _ => format!("{}: {cause}", place(column)),
            })
        };
        y.extend(columns.response.map(&mut number).transpose()?);
        for &column in &columns.entries {
            x.push(number(column)?);
        }
        if let Some(column) = columns.fold {
            labels.push(label(&row.cell(column)).map_err(|cause| format!("{}: {cause}", place(column)))?);
        }
    }
    numbers.finish(start.delimiter)?;
    let mut notes = Vec::new();
    if !columns.labels.is_empty() {
        notes.push(format!(
            "left out as text or row numbers: {}",
            listed(&columns.names, columns.labels.iter().copied())
        ));
    }
    if start.header.is_none() {
        notes.push(format!(
            "the table has no header; line {} is read as its first sample",
            start.examples[0].line
        ));
    }
    Ok(Contents {
        x: Array::new(&[x.len() / shape.len(), shape.len()], x),
        y: columns.response.map(|_| y),
        folds: columns.fold.map(|_| number_labels(labels)),
        notes,
    })
}

/// One fold label a line, in the last column, with or without a heading.
pub(super) fn read_labels(file: &File, n: usize, options: &ReadOptions) -> Cause<Vec<usize>> {
    let last_cell = |row: Cause<Row>| {
        let row = row?;
        let cell = row.cell(row.width() - 1);
        label(cell.rsplit([';', '\t']).next().unwrap_or_default())
            .map_err(|cause| format!("line {}: {cause}", row.line))
    };
    let mut labels: Vec<String> = rows(file, b',', options.encoding)?.map(last_cell).collect::<Cause<_>>()?;
    if labels.len() == n + 1 && !labels[1..].contains(&labels[0]) {
        labels.remove(0);
    }
    Ok(number_labels(labels))
}

fn label(cell: &str) -> Cause<String> {
    if ["", "NA", "NaN", "nan"].contains(&cell) {
        Err("the fold label is missing".into())
    } else {
        Ok(cell.into())
    }
}

fn check_row(row: &Row, columns: &Columns) -> Cause<()> {
    let (line, first) = (row.line, row.cell(0));
    if row.width() > columns.names.len() {
        return Err(format!(
            "line {line} has {} cells, but the table has {} columns",
            row.width(),
            columns.names.len()
        ));
    }
    if ["total", "sum", "mean", "average"].iter().any(|word| first.eq_ignore_ascii_case(word)) {
        return Err(format!(
            "line {line}: {} looks like a summary, not a sample; delete the row",
            quoted(&first)
        ));
    }
    Ok(())
}
