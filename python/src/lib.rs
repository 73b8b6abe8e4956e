//! `rankpath._core`: the library's public API for the Python package, in λ and in plain arrays.

mod arguments;
mod automatic;
mod estimate;
mod problem;
mod results;
mod rows;
mod warnings;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::automatic::{complete, intervals};
    #[pymodule_export]
    use crate::problem::Problem;
    #[pymodule_export]
    use crate::rows::{complete_rows, fill_rows, mean};
}
