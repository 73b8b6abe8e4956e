//! Side inputs, which have one value for each sample: y and the fold labels.
//!
//! Each may be a variable or column of the data, or come from an array file or a small table.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::app_error::Cause;

/// What a side input is for.
#[derive(PartialEq)]
pub(crate) struct Role {
    pub(super) flag: &'static str,
    /// In the plural.
    pub(super) noun: &'static str,
    /// Text is allowed, and only equality matters.
    pub(super) is_labels: bool,
    /// What to do if the name is not found.
    pub(super) advice: &'static str,
}

impl Role {
    pub const RESPONSE: Self = Self {
        flag: "--y",
        noun: "values of y",
        is_labels: false,
        advice: "name the response with --response, or its file with --y",
    };
    pub const FOLDS: Self = Self {
        flag: "--fold-ids",
        noun: "fold labels",
        is_labels: true,
        advice: "--fold-ids takes a variable or column of the data, a FILE, or FILE:NAME",
    };

    pub(super) fn no_values(&self) -> Values {
        if self.is_labels { Values::Labels(Vec::new()) } else { Values::Numbers(Vec::new()) }
    }
}

#[derive(Clone)]
pub(crate) struct Request {
    pub(super) role: &'static Role,
    /// `None` for the data file itself.
    pub(crate) file: Option<PathBuf>,
    /// The name that the user gave, which must exist.
    pub(super) named: Option<String>,
    /// The name that settles it if a file has several candidates.
    usual: String,
}

impl Request {
    /// `source` is a file, FILE:NAME, or else a name in the data file.
    pub fn new(role: &'static Role, source: &OsStr, usual: &str) -> Self {
        let text = source.to_string_lossy();
        let mut splits = text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
        let (file, named) = match splits.find(|(file, _)| Path::new(file).is_file()) {
            _ if Path::new(source).exists() && !Path::new(source).is_dir() => (Some(source.into()), None),
            Some((file, name)) => (Some(file.into()), Some(name.into())),
            None => (None, Some(text.to_string())),
        };
        Self { role, file, named, usual: usual.into() }
    }

    /// A variable or column of the data file, whatever files there are.
    pub fn inside(role: &'static Role, name: &str) -> Self {
        Self { role, file: None, named: Some(name.into()), usual: name.into() }
    }

    pub(super) fn name(&self) -> &str {
        self.named.as_ref().unwrap_or(&self.usual)
    }
}

pub(super) struct Found {
    pub values: Values,
    /// Empty unless a table has an index.
    pub row_names: Vec<String>,
    pub notes: Vec<String>,
}

pub(super) enum Values {
    Numbers(Vec<f64>),
    Labels(Vec<String>),
}

impl Values {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Labels(labels) => labels.len(),
        }
    }

    /// Distinct labels are numbered from 0, in order of appearance.
    pub fn into_numbers(self) -> Vec<f64> {
        let labels = match self {
            Self::Numbers(numbers) => return numbers,
            Self::Labels(labels) => labels,
        };
        let mut seen = HashMap::new();
        let number = |label| {
            let next = seen.len() as f64;
            *seen.entry(label).or_insert(next)
        };
        labels.into_iter().map(number).collect()
    }
}

pub(super) fn check_label(label: &str) -> Cause<()> {
    if ["", "NA", "NaN", "nan", "#N/A", "<NA>"].contains(&label) {
        Err("the label is missing".into())
    } else {
        Ok(())
    }
}
