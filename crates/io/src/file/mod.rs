//! Replacing a file safely, telling its format, and the names and versions of files.

pub mod atomic;
#[cfg(feature = "tables")]
pub(crate) mod foreign;
#[cfg(feature = "tables")]
pub(crate) mod format;
pub mod target;

use std::path::Path;

use super::error::Cause;

/// The extension in lower case, or "" if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a stored file that a later release wrote. Formats from 1 to `latest` are read.
pub fn check_format(found: f64, latest: u32) -> Cause<()> {
    if (1..=latest).any(|known| found == f64::from(known)) {
        return Ok(());
    }
    Err(format!(
        "has format {found}, and this rankpath reads up to format {latest}; a newer rankpath may read it"
    ))
}
