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
    /// For the logistic loss, the likelier label of each sample.
    pub classes: Option<Vec<String>>,
    /// For completion, the names of the row and of the column of each predicted cell.
    pub cells: Option<[Vec<String>; 2]>,
    /// The lower and the upper ends of the intervals around the predictions.
    pub ends: Option<[Vec<f64>; 2]>,
}

impl Predictions {
    /// Writes the predictions in the format of the extension. Only a .csv or a .npz holds the names and the classes.
    pub fn write(&self, path: &Path) -> FileResult<()> {
        let means = Array::new(&[self.means.len()], self.means.clone());
        let ends = self.ends.as_ref().map(|[lower, upper]| [Array::vector(lower), Array::vector(upper)]);
        let mut numbers = vec![("predictions", &means)];
        if let Some([lower, upper]) = &ends {
            numbers.push(("lower", lower));
            numbers.push(("upper", upper));
        }
        match extension(path).as_str() {
            "csv" => atomic::write_with(path, |out| self.write_csv(out)),
            "npz" => self.write_npz(path, &numbers),
            _ => write_arrays(path, &numbers),
        }
    }

    /// Writes the arrays of `numbers`, and then any names and classes.
    fn write_npz(&self, path: &Path, numbers: &[(&str, &Array)]) -> FileResult<()> {
        let shape = [self.means.len()];
        let mut members: Vec<(&str, Value)> =
            numbers.iter().map(|&(name, array)| (name, Value::Numbers(array))).collect();
        if let Some([rows, columns]) = &self.cells {
            members.push(("row", Value::Texts(&shape, rows)));
            members.push(("col", Value::Texts(&shape, columns)));
        }
        if let Some(classes) = &self.classes {
            members.push(("classes", Value::Texts(&shape, classes)));
        }
        npz::write(path, &members)
    }

    fn headings(&self) -> Vec<&'static str> {
        let mut headings = Vec::new();
        if self.cells.is_some() {
            headings.extend(["row", "col"]);
        }
        headings.push("prediction");
        if self.classes.is_some() {
            headings.push("class");
        }
        if self.ends.is_some() {
            headings.extend(["lower", "upper"]);
        }
        headings
    }

    /// Writes a header, and then a line for each prediction.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(self.headings())?;
        for (i, mean) in self.means.iter().enumerate() {
            let ids = self.cells.iter().flatten().map(|names| as_text(&names[i]));
            let class = self.classes.as_ref().map(|classes| as_text(&classes[i]));
            let ends = self.ends.iter().flatten().map(|ends| format!("{:?}", ends[i]));
            table.write_record(ids.chain([format!("{mean:?}")]).chain(class).chain(ends))?;
        }
        table.flush()
    }
}
