//! A matrix with its names, in the format of the file's extension.

use std::io::{self, Write};
use std::path::Path;

use crate::app_error::AppResult;
use crate::data::array::npy::Value;
use crate::data::array::write::write_arrays;
use crate::data::array::{Array, npz};
use crate::data::extension;
use crate::data::file::atomic;
use crate::data::values::names::as_text;
use crate::data::values::sheet::{NAME_VARIABLES, Sheet, named_axes};

impl Sheet {
    /// In the format of the extension, as the variable `name` where that has variables.
    pub fn write(self, path: &Path, name: &str) -> AppResult<()> {
        let extension = extension(path);
        if ["csv", "tsv", "txt", "dat"].contains(&extension.as_str()) {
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
