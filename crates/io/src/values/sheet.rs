//! A matrix that may have gaps, and names for its rows and columns.

use crate::Shape;
use crate::error::Cause;

use crate::Missing;
use crate::array::npy::Value;
use crate::array::{Array, describe_shape};

/// The variables that hold the names of the rows, and of the columns.
pub(crate) const NAME_VARIABLES: [&str; 2] = ["row_names", "col_names"];

/// The size of the corner of a matrix that `inspect` shows.
pub(super) const CORNER: Shape = Shape { rows: 5, cols: 6 };

pub struct Sheet {
    pub shape: Shape,
    /// The entries in row-major order, with NaN in the gaps.
    pub values: Vec<f64>,
    /// The names of the rows, and those of the columns.
    pub names: [Option<Vec<String>>; 2],
}

impl Sheet {
    /// Makes a sheet of a matrix, or of a vector as one column.
    pub(crate) fn of_array(name: &str, array: Array, missing: &Missing) -> Cause<Self> {
        let shape = match array.shape[..] {
            [rows] => Shape { rows, cols: 1 },
            [rows, cols] => Shape { rows, cols },
            _ => return Err(format!("{name} is {}, but must be a matrix", describe_shape(&array.shape))),
        };
        let mut values = array.into_row_major();
        for value in &mut values {
            *value = missing.to_gap(*value);
        }
        Ok(Self { shape, values, names: [None, None] })
    }

    /// Makes a sheet of columns that all have the same length, which is not 0. Their names are kept only if none is empty.
    pub(crate) fn of_columns(columns: &[Vec<f64>], names: Vec<String>) -> Self {
        let shape = Shape { rows: columns[0].len(), cols: columns.len() };
        let values = (0..shape.len()).map(|k| columns[k % shape.cols][k / shape.cols]).collect();
        let column_names = if names.contains(&String::new()) { None } else { Some(names) };
        Self { shape, values, names: [None, column_names] }
    }

    /// The first few rows and columns of the row-major `values`.
    pub fn corner(values: &[f64], cols: usize, names: [Option<&[String]>; 2]) -> Self {
        let shape = Shape { rows: CORNER.rows.min(values.len() / cols), cols: CORNER.cols.min(cols) };
        let row_names = names[0].map(|all| all[..shape.rows].to_vec());
        let column_names = names[1].map(|all| all[..shape.cols].to_vec());
        let mut shown = Vec::new();
        for row in values.chunks(cols).take(shape.rows) {
            shown.extend_from_slice(&row[..shape.cols]);
        }
        Self { shape, values: shown, names: [row_names, column_names] }
    }
}

/// The names along each axis, where there are any, under these variables.
pub(crate) fn named_axes<'a>(
    variables: [&'a str; 2],
    sizes: &'a [usize],
    names: &'a [Option<Vec<String>>; 2],
) -> Vec<(&'a str, Value<'a>)> {
    let mut members = Vec::new();
    for (axis, axis_names) in names.iter().enumerate() {
        if let Some(axis_names) = axis_names {
            members.push((variables[axis], Value::Texts(&sizes[axis..=axis], axis_names)));
        }
    }
    members
}
