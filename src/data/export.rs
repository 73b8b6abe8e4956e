//! Arrays and predictions, in the format of the file's extension.

use std::io::{self, Write};
use std::path::Path;

use super::names::as_text;
use super::npy::{self, Value};
use super::{Array, ModelSettings, atomic, extension, mat, npz};
use crate::app_error::AppResult;

pub(crate) const ARRAY_EXTENSIONS: &[&str] = &["npz", "npy", "mat", "csv"];

pub(crate) struct Predictions {
    /// The predicted y: for the logistic loss, the probability of the second class.
    pub means: Vec<f64>,
    /// For that loss, the likelier label.
    pub classes: Option<Vec<String>>,
    /// For completion, the names of the row and the column of each.
    pub cells: Option<[Vec<String>; 2]>,
}

impl Predictions {
    pub fn new(etas: &[f64], settings: &ModelSettings) -> Self {
        let loss = settings.loss().function();
        Self {
            means: etas.iter().map(|&eta| loss.mean(eta)).collect(),
            classes: settings.classify(etas),
            cells: None,
        }
    }

    pub fn write(&self, path: &Path) -> AppResult<()> {
        let means = Array::new(&[self.means.len()], self.means.clone());
        let texts = self.cells.iter().flat_map(|[rows, columns]| [("row", rows), ("col", columns)]);
        let texts = texts.chain(self.classes.iter().map(|classes| ("classes", classes)));
        let members = texts.map(|(name, texts)| (name, Value::Texts(&means.shape, texts)));
        match extension(path).as_str() {
            "csv" => atomic::write_with(path, |out| self.write_csv(out)),
            "npz" => npz::write(
                path,
                &[("predictions", Value::Numbers(&means))].into_iter().chain(members).collect::<Vec<_>>(),
            ),
            _ => write_arrays(path, &[("predictions", &means)]),
        }
    }

    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        let ids = self.cells.iter().flat_map(|_| ["row", "col"]);
        table.write_record(ids.chain(["prediction"]).chain(self.classes.as_ref().map(|_| "class")))?;
        for (i, mean) in self.means.iter().enumerate() {
            let ids = self.cells.iter().flatten().map(|names| as_text(&names[i]));
            let class = self.classes.as_ref().map(|classes| as_text(&classes[i]));
            table.write_record(ids.chain([format!("{mean:?}")]).chain(class))?;
        }
        table.flush()
    }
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
