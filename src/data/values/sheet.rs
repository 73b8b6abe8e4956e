//! A matrix that may have gaps, and names for its rows and columns.

use crate::app_error::Cause;
use crate::data::Missing;
use crate::data::array::npy::Value;
use crate::data::array::{Array, describe_shape};
use crate::linalg::Shape;

/// The variables that hold the names of the rows, and of the columns.
pub(in crate::data) const NAME_VARIABLES: [&str; 2] = ["row_names", "col_names"];

pub(crate) struct Sheet {
    pub shape: Shape,
    /// Row-major, with NaN in the gaps.
    pub values: Vec<f64>,
    pub names: [Option<Vec<String>>; 2],
}

impl Sheet {
    /// A vector is one column.
    pub(in crate::data) fn of_array(name: &str, array: Array, missing: &Missing) -> Cause<Self> {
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
    pub(in crate::data) fn split_at(self, column: usize) -> [Self; 2] {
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
}

/// The names along each axis, where there are any, under these variables.
pub(in crate::data) fn named_axes<'a>(
    variables: [&'a str; 2],
    sizes: &'a [usize],
    names: &'a [Option<Vec<String>>; 2],
) -> Vec<(&'a str, Value<'a>)> {
    (0..2)
        .filter_map(|axis| Some((variables[axis], Value::Texts(&sizes[axis..=axis], names[axis].as_ref()?))))
        .collect()
}
