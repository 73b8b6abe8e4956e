//! Arrays and predictions, in the format of the file's extension.

use std::io::{self, Write};
use std::path::Path;

use super::npy::{self, Value};
use super::{Array, atomic, extension, mat, npz};
use crate::app_error::AppResult;

pub(crate) const ARRAY_EXTENSIONS: &[&str] = &["npz", "npy", "mat", "csv"];

pub(crate) struct Predictions {
    /// The predicted y: for the logistic loss, the probability of the second class.
    pub means: Vec<f64>,
    /// For that loss, the likelier label.
    pub classes: Option<Vec<String>>,
}

impl Predictions {
    pub fn write(&self, path: &Path) -> AppResult<()> {
        let means = Array::new(&[self.means.len()], self.means.clone());
        match (extension(path).as_str(), &self.classes) {
            ("csv", _) => atomic::write_with(path, |out| self.write_csv(out)),
            ("npz", Some(classes)) => npz::write(
                path,
                &[("predictions", Value::Numbers(&means)), ("classes", Value::Texts(&means.shape, classes))],
            ),
            _ => write_arrays(path, &[("predictions", &means)]),
        }
    }

    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(["prediction"].into_iter().chain(self.classes.as_ref().map(|_| "class")))?;
        for (i, mean) in self.means.iter().enumerate() {
            let class = self.classes.as_ref().map(|classes| as_text(&classes[i]));
            table.write_record([format!("{mean:?}")].into_iter().chain(class))?;
        }
        table.flush()
    }
}

/// A label that a spreadsheet would run as a formula gets an apostrophe first.
fn as_text(label: &str) -> String {
    let is_formula = label.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && label.len() > 1
        && label.parse::<f64>().is_err();
    format!("{}{label}", if is_formula { "'" } else { "" })
}

/// Writes the first array, and the others where the format has names.
pub(super) fn write_arrays(path: &Path, arrays: &[(&str, &Array)]) -> AppResult<()> {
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
