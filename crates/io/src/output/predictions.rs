//! Predictions, in the format of the file's extension.

use std::io::{self, Write};
use std::path::Path;

use crate::error::FileResult;
use crate::file::{atomic, extension};

use crate::Array;
use crate::array::npy::Value;
use crate::array::npz;
use crate::array::write::write_arrays;
use crate::names::as_text;

pub const ARRAY_EXTENSIONS: &[&str] = &["npz", "npy", "mat", "csv"];

pub struct Predictions {
    /// The predicted y: for the logistic loss, the probability of the second class.
    pub means: Vec<f64>,
    /// For that loss, the likelier label.
    pub classes: Option<Vec<String>>,
    /// For completion, the names of the row and the column of each.
    pub cells: Option<[Vec<String>; 2]>,
    /// The lower and the upper ends of their intervals.
    pub ends: Option<[Vec<f64>; 2]>,
}

impl Predictions {
    pub fn write(&self, path: &Path) -> FileResult<()> {
        let means = Array::new(&[self.means.len()], self.means.clone());
        let texts = self.cells.iter().flat_map(|[rows, columns]| [("row", rows), ("col", columns)]);
        let texts = texts.chain(self.classes.iter().map(|classes| ("classes", classes)));
        let members = texts.map(|(name, texts)| (name, Value::Texts(&means.shape, texts)));
        let ends = self.ends.iter().flatten().map(|ends| Array::vector(ends)).collect::<Vec<_>>();
        let numbers: Vec<_> =
            ["predictions", "lower", "upper"].into_iter().zip([&means].into_iter().chain(&ends)).collect();
        match extension(path).as_str() {
            "csv" => atomic::write_with(path, |out| self.write_csv(out)),
            "npz" => npz::write(
                path,
                &numbers
                    .into_iter()
                    .map(|(name, array)| (name, Value::Numbers(array)))
                    .chain(members)
                    .collect::<Vec<_>>(),
            ),
            _ => write_arrays(path, &numbers),
        }
    }

    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        let ids = self.cells.iter().flat_map(|_| ["row", "col"]);
        let ends = self.ends.iter().flat_map(|_| ["lower", "upper"]);
        table.write_record(
            ids.chain(["prediction"]).chain(self.classes.as_ref().map(|_| "class")).chain(ends),
        )?;
        for (i, mean) in self.means.iter().enumerate() {
            let ids = self.cells.iter().flatten().map(|names| as_text(&names[i]));
            let class = self.classes.as_ref().map(|classes| as_text(&classes[i]));
            let ends = self.ends.iter().flatten().map(|ends| format!("{:?}", ends[i]));
            table.write_record(ids.chain([format!("{mean:?}")]).chain(class).chain(ends))?;
        }
        table.flush()
    }
}
