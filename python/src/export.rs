//! Dictionaries and arrays for Python.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rankpath::DMatrix;

pub type Dict<'py> = Bound<'py, PyDict>;

/// A dictionary with these keys and values. It returns from the caller if a value cannot be converted.
macro_rules! dict {
    ($py:expr; $($key:literal => $value:expr),* $(,)?) => {{
        let dict = pyo3::types::PyDict::new($py);
        $(dict.set_item($key, $value)?;)*
        dict
    }};
}
pub(crate) use dict;

pub fn array<'py>(py: Python<'py>, matrix: &DMatrix<f64>) -> Bound<'py, PyArray2<f64>> {
    Array2::from_shape_fn(matrix.shape(), |place| matrix[place]).into_pyarray(py)
}
