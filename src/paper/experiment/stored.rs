//! Results that were stored as JSON, and how a fresh result compares with them.

use std::fmt;
use std::path::{Path, PathBuf};

use rankpath_io::error::Cause;
use rankpath_io::file::check_format;
use serde::Serialize;
use serde_json::Value;

use super::bundled;
use super::check::{Difference, show};
use super::load::Experiment;
use super::record::{RECORD_FORMAT, Record};
use super::spec::Spec;
use crate::error::{InFile, Result};

/// The JSON of an earlier figure or study, for [`Report::compare`](crate::paper::Report::compare).
#[derive(Debug, Clone)]
pub struct StoredResult {
    pub(crate) json: Value,
}

impl StoredResult {
    /// The result that is compiled in for a figure of the paper, if `name` is one of "fig1" to "fig5".
    pub fn of_figure(name: &str) -> Option<Self> {
        Self::parse(bundled::find(&bundled::FIGURE_RESULTS, name)?).ok()
    }

    /// The result that is compiled in for a study, if `name` is "outliers" or "tightness".
    pub fn of_study(name: &str) -> Option<Self> {
        Self::parse(bundled::find(&bundled::STUDY_RESULTS, name)?).ok()
    }

    /// Reads a JSON file. One in a format that only a later release writes is refused.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = std::fs::read_to_string(path).in_file(path)?;
        Self::parse(&text).in_file(path)
    }

    fn parse(text: &str) -> Cause<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let json: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        if let Some(format) = json["format"].as_f64() {
            check_format(format, RECORD_FORMAT)?;
        }
        Ok(Self { json })
    }
}

/// The verdict on a fresh result against a stored one. Its text and its JSON list each field that differs.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    name: String,
    matches: bool,
    differences: Vec<Difference>,
}

impl Comparison {
    pub(crate) fn new(name: &str, differences: Vec<Difference>) -> Self {
        Self { name: name.into(), matches: differences.is_empty(), differences }
    }

    /// Whether every field agrees with the stored result, within the tolerances of docs/reproduction.md.
    pub fn matches(&self) -> bool {
        self.matches
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.matches {
            return write!(f, "{}: matches the stored result", self.name);
        }
        write!(f, "{}: DIFFERS from the stored result in {} fields", self.name, self.differences.len())?;
        for Difference { field, stored, computed } in &self.differences {
            write!(f, "\n  {field}: stored {}, computed {}", show(stored), show(computed))?;
        }
        Ok(())
    }
}

impl Experiment {
    /// This experiment, set to run as the release that wrote `stored` ran it, so that the two results can be compared.
    ///
    /// Early releases fitted a variant of a figure at the paper's λ, where later ones use the variant's own interval.
    pub fn for_comparison_with(self, stored: &StoredResult) -> Self {
        if stored.json.get("changes").is_some() { self } else { self.as_if_no_variant() }
    }

    /// The title of the paper's figure whose results would be lost, if this experiment's were written over these
    /// existing files.
    ///
    /// That happens if the experiment is a variant that kept the figure's name, unless the files hold a variant already.
    pub fn figure_replaced_in(&self, files: &[PathBuf]) -> Option<&'static str> {
        let figure = Spec::of_papers_figure(&self.spec.name)?;
        if files.is_empty() || !is_variant_of(&self.spec, figure) {
            return None;
        }
        let has_variant = files.iter().any(|path| is_record_of_variant(path, figure));
        if has_variant { None } else { Some(figure.title()) }
    }
}

fn is_variant_of(spec: &Spec, figure: &Spec) -> bool {
    !spec.changes_from(figure).is_empty()
}

fn is_record_of_variant(path: &Path, figure: &Spec) -> bool {
    let Ok(bytes) = std::fs::read(path) else { return false };
    serde_json::from_slice::<Record>(&bytes).is_ok_and(|record| is_variant_of(&record.spec, figure))
}
