//! Files in and out: arrays, tables, models and image masks.

mod array;
pub(crate) mod atomic;
mod contents;
mod dataset;
mod foreign;
mod format;
mod layout;
mod mask;
mod mat;
mod model;
mod npy;
pub(crate) mod npz;
mod options;
mod side;
mod side_file;
mod table;
pub(crate) mod target;
mod variables;

pub(crate) use array::{Array, SizeLimit};
pub(crate) use dataset::Dataset;
pub(crate) use mask::Mask;
pub(crate) use model::{ARRAY_EXTENSIONS, LossName, Model, ModelSettings, write_predictions};
pub(crate) use options::{Decimal, Order, ReadOptions, SampleAxis, TableOptions};
pub(crate) use side::{Request, Role};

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
