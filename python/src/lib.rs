//! `rankpath._core`: the library's public API for the Python package, in λ and in plain arrays.
//!
//! Imports point down this table.
//!
//! | file | job |
//! |---|---|
//! | `problem`, `automatic`, `estimate` | the questions that can be asked of data; the automatic completion; one fit |
//! | `model` | a fitted model |
//! | `statement`, `new_data` | the data and the options of a problem; the data that goes with a model |
//! | `results`, `warnings` | the library's results, and its warnings, as dictionaries |
//! | `arguments`, `export`, `worker` | arrays on their way in and out; threads and Ctrl-C |

#[cfg(panic = "abort")]
compile_error!("a panic would end the interpreter; build with pip or maturin, which read pyproject.toml");

mod arguments;
mod automatic;
mod estimate;
mod export;
mod model;
mod new_data;
mod problem;
mod results;
mod statement;
mod warnings;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::automatic::complete;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::problem::Problem;
    #[pymodule_export]
    use crate::statement::loss_names;
}
