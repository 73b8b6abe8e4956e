//! A matrix that may have gaps, and names for its rows and columns.

use crate::Shape;
use crate::error::Cause;

use crate::Missing;
use crate::array::npy::Value;
use crate::array::{Array, describe_shape};

/// The variables that hold the names of the rows, and of the columns.
pub(crate) const NAME_VARIABLES: [&str; 2] = ["row_names", "col_names"];

/// As much as `inspect` shows.
pub(super) const CORNER: Shape = Shape { rows: 5, cols: 6 };

pub struct Sheet {
    pub shape: Shape,
    /// Row-major, with NaN in the gaps.
    pub values: Vec<f64>,
    pub names: [Option<Vec<String>>; 2],
}

impl Sheet {
    /// A vector is one column.
    pub(crate) fn of_array(name: &str, array: Array, missing: &Missing) -> Cause<Self> {
        let shape = match array.shape[..] {
            [rows] => Shape { rows, cols: 1 },
            [rows, cols] => Shape { rows, cols },
            _ => return Err(format!("{name} is {}, but must be a matrix", describe_shape(&array.shape))),
        };
        let mut values = array.into_row_major();
        values.iter_mut().for_each(|value| *value = missing.to_gap(*value));
        Ok(Self { shape, values, names: [None, None] })
    }

    /// From columns of one length, which is not 0.
    pub(crate) fn of_columns(columns: &[Vec<f64>], names: Vec<String>) -> Self {
        let shape = Shape { rows: columns[0].len(), cols: columns.len() };
        let values = (0..shape.len()).map(|k| columns[k % shape.cols][k / shape.cols]).collect();
        Self { shape, values, names: [None, Some(names).filter(|names| !names.contains(&String::new()))] }
    }

    /// The first few rows and columns of the row-major `values`.
    pub fn corner(values: &[f64], cols: usize, names: [Option<&[String]>; 2]) -> Self {
        let shape = Shape { rows: CORNER.rows.min(values.len() / cols), cols: CORNER.cols.min(cols) };
        let names = [(names[0], shape.rows), (names[1], shape.cols)]
            .map(|(names, count)| names.map(|all| all[..count].to_vec()));
        Self {
            shape,
            values: values
                .chunks(cols)
                .take(shape.rows)
                .flat_map(|row| &row[..shape.cols])
                .copied()
                .collect(),
            names,
        }
    }
}

/// The names along each axis, where there are any, under these variables.
pub(crate) fn named_axes<'a>(
    variables: [&'a str; 2],
    sizes: &'a [usize],
    names: &'a [Option<Vec<String>>; 2],
) -> Vec<(&'a str, Value<'a>)> {
    (0..2)
        .filter_map(|axis| Some((variables[axis], Value::Texts(&sizes[axis..=axis], names[axis].as_ref()?))))
        .collect()
}
