//! Files in and out: arrays, tables, models and image masks.

mod array;
pub(crate) mod atomic;
mod cell_arrays;
mod cell_list;
mod classes;
mod completer;
mod contents;
mod covariates;
mod dataset;
mod export;
mod filled;
mod foreign;
mod format;
mod layout;
mod loss_name;
mod market;
mod mask;
mod mat;
mod model;
mod names;
mod npy;
pub(crate) mod npz;
mod observations;
mod options;
mod picture;
mod responses;
mod sheet;
mod side;
mod side_file;
mod table;
pub(crate) mod target;
mod variables;

pub(crate) use array::{Array, SizeLimit};
pub(crate) use classes::Classes;
pub(crate) use completer::Completer;
pub(crate) use covariates::Covariates;
pub(crate) use dataset::Dataset;
pub(crate) use export::{ARRAY_EXTENSIONS, Predictions};
pub(crate) use filled::FILLED_EXTENSIONS;
pub(crate) use loss_name::{Kappa, LossName};
pub(crate) use mask::Mask;
pub(crate) use model::{
    CompletionModel, EffectsName, Fits, Model, ModelSettings, Pick, ProblemName, RegressionModel,
    ResponseModel, RowPrints, read_factors,
};
pub(crate) use names::as_text;
pub(crate) use observations::{Arrangement, Observations};
pub(crate) use options::{Decimal, Missing, Order, ReadOptions, SampleAxis, TableOptions};
pub(crate) use responses::{ResponseSet, read_predictors};
pub(crate) use sheet::Sheet;
pub(crate) use side::{Column, Request, Role, Values};

/// The extension in lower case, or "" if there is none.
pub(crate) fn extension(path: &std::path::Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a stored file that a later release wrote. Formats from 1 to `latest` are read.
pub(crate) fn check_format(found: f64, latest: u32) -> crate::app_error::Cause<()> {
    if (1..=latest).any(|known| found == f64::from(known)) {
        return Ok(());
    }
    Err(format!(
        "has format {found}, and this rankpath reads up to format {latest}; a newer rankpath may read it"
    ))
}
