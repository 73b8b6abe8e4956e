//! The tables and arrays that rankpath reads and writes. Nothing here knows the mathematics.
//!
//! This crate is a part of rankpath, and its interface may change in any release. Imports point down this list.
//!
//! | module | job |
//! |---|---|
//! | `output` | predictions and filled tables |
//! | `input` | the data of each kind of problem, with its side inputs |
//! | `table`, `array` | text and workbooks; NumPy's and MATLAB's files |
//! | `values`, `options`, `names` | what all of those hand on; what a user can say of a file; the spellings of a name |
//! | `file`, `memory`, `text`, `error` | telling formats apart and replacing a file safely; sizes; numbers in messages |
#![forbid(unsafe_code)]
#![cfg_attr(not(feature = "tables"), allow(dead_code, reason = "the readers of tables use the rest"))]

mod array;
pub mod error;
pub mod file;
pub mod memory;
pub mod names;
mod shape;
pub mod text;
pub mod text_table;

#[cfg(feature = "tables")]
mod input;
#[cfg(feature = "tables")]
mod options;
#[cfg(feature = "tables")]
mod output;
#[cfg(feature = "tables")]
mod table;
#[cfg(feature = "tables")]
mod values;

pub use array::npy::Value;
pub use array::{Array, SizeLimit, Stored, npz};
pub use shape::Shape;

#[cfg(feature = "tables")]
pub use self::{
    array::write::write_arrays,
    input::classes::Classes,
    input::dataset::Dataset,
    input::factors::{Factors, read_factors},
    input::observations::Observations,
    input::offsets::offsets_of,
    input::responses::ResponseSet,
    options::{
        Choice, Decimal, Delimiter, Join, Missing, Order, ReadOptions, SampleAxis, StoredLayout,
        TableOptions, Totals, option_words,
    },
    output::filled::FILLED_EXTENSIONS,
    output::predictions::{ARRAY_EXTENSIONS, Predictions},
    table::{Arrangement, Filling, Layout},
    values::request::{Column, Request, Role, Sides, Values},
    values::sheet::Sheet,
};

/// Whether the file is text or a workbook.
#[cfg(feature = "tables")]
pub fn is_table(path: &std::path::Path) -> bool {
    file::format::open(path).is_ok_and(|(_, format)| format.is_table())
}
