//! `rankpath._core`: the library's public API for the Python package, in λ and in plain arrays.

#[cfg(panic = "abort")]
compile_error!("a panic would end the interpreter; build with pip or maturin, which read pyproject.toml");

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
