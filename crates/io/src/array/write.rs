//! Arrays in the format of the file's extension.

use std::io::Write;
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
        _ => atomic::write_with(path, |out| {
            first.values.chunks(first.shape.get(1).copied().unwrap_or(1)).try_for_each(|row| {
                writeln!(
                    out,
                    "{}",
                    row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",")
                )
            })
        }),
    }
}
