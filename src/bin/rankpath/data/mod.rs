//! Files in and out. Imports point down this list.
//!
//! | folder | job |
//! |---|---|
//! | `output` | predictions and filled tables |
//! | `model` | fits on disk, and what they predict |
//! | `input` | the data of each kind of problem, with its side inputs |
//! | `table`, `array` | text and workbooks; NumPy's and MATLAB's files |
//! | `values`, `file` | what all of those hand on; telling formats apart |

mod array;
mod file;
mod input;
mod model;
mod options;
mod output;
mod table;
mod values;

pub(crate) use array::npz;
pub(crate) use array::{Array, SizeLimit};
pub(crate) use input::classes::Classes;
pub(crate) use input::covariates::Covariates;
pub(crate) use input::dataset::Dataset;
pub(crate) use input::known::{Known, offsets_of};
pub(crate) use input::observations::Observations;
pub(crate) use input::responses::ResponseSet;
pub(crate) use model::completer::{Completer, Prediction};
pub(crate) use model::filling::StoredColumn;
pub(crate) use model::{
    CompletionModel, EffectsName, Fits, Model, ModelSettings, NewCells, Pick, ProblemName, RegressionModel,
    ResponseModel, read_factors,
};
pub(crate) use options::{
    Decimal, Delimiter, Join, Missing, Order, ReadOptions, SampleAxis, StoredLayout, TableOptions, Totals,
    option_words, spelling,
};
pub(crate) use output::filled::FILLED_EXTENSIONS;
pub(crate) use output::predictions::{ARRAY_EXTENSIONS, Predictions};
pub(crate) use table::{Arrangement, Filling, Layout};
pub(crate) use values::names::{as_text, match_names};
pub(crate) use values::request::{Column, Request, Role, Sides, Values};
pub(crate) use values::sheet::Sheet;

/// Whether the file is text or a workbook.
pub(crate) fn is_table(path: &std::path::Path) -> bool {
    file::format::open(path).is_ok_and(|(_, format)| format.is_table())
}
