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
    /// Writes the matrix in the format of the extension. Where that has variables, the matrix is the one called `name`,
    /// and the `others`, which have the same shape, are written too.
    pub fn write(self, path: &Path, name: &str, others: Vec<(&str, Vec<f64>)>) -> FileResult<()> {
        let extension = extension(path);
        if ["csv", "tsv", "txt", "dat"].contains(&extension.as_str()) {
            let delimiter = if extension == "tsv" { b'\t' } else { b',' };
            return atomic::write_with(path, |out| self.write_table(out, delimiter));
        }
        let sizes = [self.shape.rows, self.shape.cols];
        let mut matrices = vec![(name, Array::new(&sizes, self.values))];
        for (name, values) in others {
            matrices.push((name, Array::new(&sizes, values)));
        }
        if extension != "npz" {
            let arrays: Vec<(&str, &Array)> = matrices.iter().map(|(name, matrix)| (*name, matrix)).collect();
            return write_arrays(path, &arrays);
        }
        let mut members: Vec<(&str, Value)> =
            matrices.iter().map(|(name, matrix)| (*name, Value::Numbers(matrix))).collect();
        members.extend(named_axes(NAME_VARIABLES, &sizes, &self.names));
        npz::write(path, &members)
    }

    /// Writes the matrix as text, with any names of its columns on top and any names of its rows on the left.
    pub fn write_table(&self, out: impl Write, delimiter: u8) -> io::Result<()> {
        let [row_names, column_names] = &self.names;
        let mut table = csv::WriterBuilder::new().delimiter(delimiter).from_writer(out);
        if let Some(names) = column_names {
            let corner = row_names.iter().map(|_| String::new());
            let headings = names.iter().map(|name| as_text(name));
            table.write_record(corner.chain(headings))?;
        }
        for (i, row) in self.values.chunks(self.shape.cols).enumerate() {
            let name = row_names.iter().map(|names| as_text(&names[i]));
            let values = row.iter().map(|value| format!("{value:?}"));
            table.write_record(name.chain(values))?;
        }
        table.flush()
    }
}
