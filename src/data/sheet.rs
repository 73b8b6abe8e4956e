//! A matrix that may have gaps, and names for its rows and columns.

use std::io::{self, Write};
use std::path::Path;

use super::array::{Array, describe_shape};
use super::export::write_arrays;
use super::names::as_text;
use super::npy::Value;
use super::{Missing, atomic, extension, npz};
use crate::app_error::{AppResult, Cause};
use crate::linalg::Shape;

/// The variables that hold the names of the rows, and of the columns.
pub(super) const NAME_VARIABLES: [&str; 2] = ["row_names", "col_names"];

pub(crate) struct Sheet {
    pub shape: Shape,
    /// Row-major, with NaN in the gaps.
    pub values: Vec<f64>,
    pub names: [Option<Vec<String>>; 2],
}

impl Sheet {
    /// A vector is one column.
    pub(super) fn of_array(name: &str, array: Array, missing: &Missing) -> Cause<Self> {
        let shape = match array.shape[..] {
            [rows] => Shape { rows, cols: 1 },
            [rows, cols] => Shape { rows, cols },
            _ => return Err(format!("{name} is {}, but must be a matrix", describe_shape(&array.shape))),
        };
        let mut values = array.into_row_major();
        values.iter_mut().for_each(|value| *value = missing.to_gap(*value));
        Ok(Self { shape, values, names: [None, None] })
    }

    /// The columns before `column`, and those from it on.
    pub(super) fn split_at(self, column: usize) -> [Self; 2] {
        [0..column, column..self.shape.cols].map(|columns| Self {
            shape: Shape { rows: self.shape.rows, cols: columns.len() },
            values: self
                .values
                .chunks(self.shape.cols)
                .flat_map(|row| &row[columns.clone()])
                .copied()
                .collect(),
            names: [self.names[0].clone(), self.names[1].as_ref().map(|names| names[columns].to_vec())],
        })
    }

    /// In the format of the extension, as the variable `name` where that has variables.
    pub fn write(self, path: &Path, name: &str) -> AppResult<()> {
        let extension = extension(path);
        if ["csv", "tsv"].contains(&extension.as_str()) {
            return atomic::write_with(path, |out| {
                self.write_table(out, if extension == "tsv" { b'\t' } else { b',' })
            });
        }
        let matrix = Array::new(&[self.shape.rows, self.shape.cols], self.values);
        if extension != "npz" {
            return write_arrays(path, &[(name, &matrix)]);
        }
        let names = named_axes(NAME_VARIABLES, &matrix.shape, &self.names);
        npz::write(path, &[(name, Value::Numbers(&matrix))].into_iter().chain(names).collect::<Vec<_>>())
    }

    pub fn write_table(&self, out: impl Write, delimiter: u8) -> io::Result<()> {
        let ([rows, columns], mut table) =
            (&self.names, csv::WriterBuilder::new().delimiter(delimiter).from_writer(out));
        if let Some(names) = columns {
            table.write_record(
                rows.iter().map(|_| String::new()).chain(names.iter().map(|name| as_text(name))),
            )?;
        }
        for (i, row) in self.values.chunks(self.shape.cols).enumerate() {
            table.write_record(
                rows.iter()
                    .map(|names| as_text(&names[i]))
                    .chain(row.iter().map(|value| format!("{value:?}"))),
            )?;
        }
        table.flush()
    }
}

/// The names along each axis, where there are any, under these variables.
pub(super) fn named_axes<'a>(
    variables: [&'a str; 2],
    sizes: &'a [usize],
    names: &'a [Option<Vec<String>>; 2],
) -> Vec<(&'a str, Value<'a>)> {
    (0..2)
        .filter_map(|axis| Some((variables[axis], Value::Texts(&sizes[axis..=axis], names[axis].as_ref()?))))
        .collect()
}
