//! Files in and out: arrays, tables, models and image masks.

mod array;
pub(crate) mod atomic;
mod dataset;
mod format;
mod mask;
mod mat;
mod model;
mod npy;
pub(crate) mod npz;
mod options;
mod table;
mod variables;

pub(crate) use array::{Array, SizeLimit};
pub(crate) use dataset::Dataset;
pub(crate) use mask::Mask;
pub(crate) use model::{ARRAY_EXTENSIONS, LossName, Model, ModelSettings, write_predictions};
pub(crate) use options::{Decimal, Order, ReadOptions, SampleAxis};

/// The extension in lower case, or "" if there is none.
pub(crate) fn extension(path: &std::path::Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a stored file that a later release wrote.
pub(crate) fn check_format(found: f64, supported: u32) -> crate::app_error::Cause<()> {
    if found == f64::from(supported) {
        return Ok(());
    }
    Err(format!(
        "has format {found}, and this rankpath reads format {supported}; a newer rankpath may read it"
    ))
}
