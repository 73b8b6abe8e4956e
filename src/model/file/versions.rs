//! The formats of a model, and all that tells the old ones from the present one.
//!
//! Each of formats 1 to 12 only added arrays or settings, and a model was written in the lowest that could hold it. So one
//! reader serves for them all, and takes what is absent to be at its default.
//!
//! | formats | added |
//! |---|---|
//! | 1 | matrix regression by least squares or Huber's loss |
//! | 2 | names of entries, covariates, and the logistic and Poisson losses |
//! | 3, 4 | completion and several responses; a path |
//! | 5, 6 | the typical weight |
//! | 7, 8 | ids such as 7.0 |
//! | 9, 10 | an offset, more covariates, the ridge, the balance and standardized columns |
//! | 11, 12 | levels, ranges, refitted rows and intervals |
//! | 13 | types of labels, shares of levels, and the rest of what was proven of the fit |

use rankpath_io::error::Cause;
use rankpath_io::file::check_format;
use serde_json::{Map, Value};

/// The format that is written, whatever the model holds.
pub(super) const LATEST: u32 = 13;

/// The old formats that hold a path, so that each array of a fit has a first axis for the points.
const OLD_PATHS: [u32; 5] = [4, 6, 8, 10, 12];

/// Refuses a format that a later release wrote.
pub(super) fn check(format: f64) -> Cause<()> {
    check_format(format, LATEST)
}

/// Rewrites the settings of a file in this format as those of the latest one.
pub(super) fn upgrade(format: f64, settings: &mut Map<String, Value>) {
    let format = format as u32;
    if format < LATEST {
        let has_offset = settings.get("offset_sources").is_some_and(|sources| !sources.is_null());
        settings.insert("has_offset".into(), has_offset.into());
        settings.insert("is_path".into(), OLD_PATHS.contains(&format).into());
        // Only fits that had converged were saved.
        settings.insert("converged".into(), true.into());
    }
}
