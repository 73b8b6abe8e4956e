//! A matrix with its names, in the format of the file's extension.

use std::io::{self, Write};
use std::path::Path;

use crate::error::FileResult;
use crate::file::{atomic, extension};

use crate::array::npy::Value;
use crate::array::write::write_arrays;
use crate::array::{Array, npz};
use crate::names::as_text;
use crate::values::sheet::{NAME_VARIABLES, Sheet, named_axes};

impl Sheet {
    /// In the format of the extension, as the variable `name` where that has variables. It then has the `others` of that shape too.
    pub fn write(self, path: &Path, name: &str, others: Vec<(&str, Vec<f64>)>) -> FileResult<()> {
        let extension = extension(path);
        if ["csv", "tsv", "txt", "dat"].contains(&extension.as_str()) {
            return atomic::write_with(path, |out| {
                self.write_table(out, if extension == "tsv" { b'\t' } else { b',' })
            });
        }
        let sizes = [self.shape.rows, self.shape.cols];
        let all = [(name, self.values)].into_iter().chain(others);
        let matrices: Vec<(&str, Array)> =
            all.map(|(name, values)| (name, Array::new(&sizes, values))).collect();
        let matrices = matrices.iter().map(|(name, matrix)| (*name, matrix));
        if extension != "npz" {
            return write_arrays(path, &matrices.collect::<Vec<_>>());
        }
        let names = named_axes(NAME_VARIABLES, &sizes, &self.names);
        npz::write(
            path,
            &matrices.map(|(name, matrix)| (name, Value::Numbers(matrix))).chain(names).collect::<Vec<_>>(),
        )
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
