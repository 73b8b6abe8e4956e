//! Arrays in the format of the file's extension.

use std::io::{self, Write};
use std::path::Path;

use crate::error::FileResult;
use crate::file::{atomic, extension};

use super::npy::{self, Value};
use super::{Array, mat, npz};

/// Writes the first array, and the others where the format has names.
pub fn write_arrays(path: &Path, arrays: &[(&str, &Array)]) -> FileResult<()> {
    let first = arrays[0].1;
    match extension(path).as_str() {
        "npz" => npz::write_arrays(path, arrays),
        "npy" => atomic::write_with(path, |out| npy::write(out, &Value::Numbers(first))),
        "mat" => atomic::write_with(path, |out| mat::write(out, arrays)),
        _ => atomic::write_with(path, |out| write_csv(out, first)),
    }
}

/// Writes a row-major matrix without a header. A vector is one column.
fn write_csv(out: &mut impl Write, array: &Array) -> io::Result<()> {
    let width = array.shape.get(1).copied().unwrap_or(1);
    for row in array.values.chunks(width) {
        let cells: Vec<String> = row.iter().map(|value| format!("{value:?}")).collect();
        writeln!(out, "{}", cells.join(","))?;
    }
    Ok(())
}
