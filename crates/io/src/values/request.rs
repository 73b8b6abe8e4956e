//! Side inputs, which have a value or a row for each sample: y, weights, offsets, covariates and fold labels.
//!
//! Each may be a variable or column of the data, or come from an array file or a small table.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::file::target::is_same_file;

/// What a side input is for.
#[derive(PartialEq)]
pub struct Role {
    /// The option that gives the input.
    pub(crate) flag: &'static str,
    /// What a message calls a column that holds the input.
    pub(crate) part: &'static str,
    /// What a message calls the input's values, in the plural.
    pub(crate) noun: &'static str,
    pub(crate) holds: Holds,
    /// What to do if the name is not found.
    pub(crate) advice: &'static str,
}

/// What a side input may hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holds {
    Numbers,
    /// Numbers, with NaN in the gaps.
    Gapped,
    /// Numbers or text, taken as text.
    Labels,
    /// Any number of columns, each of numbers or of text.
    Columns,
    /// Columns of numbers.
    Matrix,
}

impl Role {
    pub const RESPONSE: Self = Self {
        flag: "--y",
        part: "response",
        noun: "values of y",
        holds: Holds::Numbers,
        advice: "name the response with --response, or its file with --y",
    };
    pub const RESPONSES: Self = Self {
        holds: Holds::Gapped,
        advice: "name the responses with --response A,B,..., or their file with --y",
        ..Self::RESPONSE
    };
    pub const CLASSES: Self = Self { holds: Holds::Labels, ..Self::RESPONSE };
    pub const FOLDS: Self = Self {
        flag: "--fold-ids",
        part: "fold",
        noun: "fold labels",
        holds: Holds::Labels,
        advice: "--fold-ids takes a variable or column of the data, a FILE, or FILE:NAME",
    };
    pub const WEIGHTS: Self = Self {
        flag: "--weights",
        part: "weight",
        noun: "weights",
        holds: Holds::Numbers,
        advice: "--weights takes a variable or column of the data, a FILE, or FILE:NAME",
    };
    pub const COVARIATES: Self = Self {
        flag: "--covariates",
        part: "covariate",
        noun: "rows of covariates",
        holds: Holds::Columns,
        advice: "the model needs covariates, and --covariates takes variables or columns of the data, a FILE, or FILE:NAME",
    };
    pub const OFFSET: Self = Self {
        flag: "--offset",
        part: "offset",
        noun: "offsets",
        holds: Holds::Numbers,
        advice: "the model needs an offset, and --offset takes a variable or column of the data, a FILE, or FILE:NAME",
    };
    /// The offsets of several responses, with a column for each.
    pub const OFFSETS: Self = Self { holds: Holds::Columns, ..Self::OFFSET };
    pub const COEFFICIENTS: Self = Self {
        flag: "--coefficients",
        part: "coefficient",
        noun: "rows of B",
        holds: Holds::Matrix,
        advice: "--coefficients takes a FILE, or FILE:NAME",
    };
    pub const LAMBDAS: Self = Self {
        flag: "--lambdas",
        part: "λ",
        noun: "values of λ",
        holds: Holds::Numbers,
        advice: "--lambdas takes numbers with commas between them, a FILE, or FILE:NAME",
    };

    pub(crate) fn is_response(&self) -> bool {
        self.flag == Self::RESPONSE.flag
    }

    pub(crate) fn allows_text(&self) -> bool {
        matches!(self.holds, Holds::Labels | Holds::Columns)
    }
}

/// A side input to be read, and where to look for it.
#[derive(Clone)]
pub struct Request {
    pub(crate) role: &'static Role,
    /// The file that holds the input, or `None` for the data file itself.
    pub file: Option<PathBuf>,
    /// The sheet of a workbook, if the user named one for this input.
    pub(crate) sheet: Option<String>,
    /// The name that the user gave, which must exist.
    pub named: Option<String>,
    /// The name that settles it if a file has several candidates.
    usual: String,
}

impl Request {
    /// Makes a request for `source`, which is a file, FILE:NAME, FILE#SHEET, FILE#SHEET:NAME, or else a name in the data file.
    pub fn new(role: &'static Role, source: &OsStr, usual: &str) -> Self {
        let mut request = Self { role, file: None, sheet: None, named: None, usual: usual.into() };
        let path = Path::new(source);
        let text = source.to_string_lossy();
        if path.exists() && !path.is_dir() {
            request.file = Some(path.into());
        } else if let Some((file, name)) = split_after_file(&text, ':') {
            request.file = Some(file.into());
            request.named = Some(name.into());
        } else if let Some((file, rest)) = split_after_file(&text, '#') {
            request.file = Some(file.into());
            // No sheet has a colon in its name.
            match rest.split_once(':') {
                Some((sheet, name)) => {
                    request.sheet = Some(sheet.into());
                    request.named = Some(name.into());
                }
                None => request.sheet = Some(rest.into()),
            }
        } else {
            request.named = Some(text.to_string());
        }
        request
    }

    /// Makes a request for a variable or column of the data file, even if a file has that name.
    pub fn inside(role: &'static Role, name: &str) -> Self {
        Self { role, file: None, sheet: None, named: Some(name.into()), usual: name.into() }
    }

    /// The name, if it is one in the data file itself.
    pub fn name_inside(&self) -> Option<&str> {
        self.file.is_none().then(|| self.name())
    }

    /// Whether the input is to be found in the data file, which is at `path`.
    pub(crate) fn is_inside(&self, path: &Path) -> bool {
        self.sheet.is_none() && self.file.as_ref().is_none_or(|file| is_same_file(file, path))
    }

    pub(crate) fn name(&self) -> &str {
        self.named.as_ref().unwrap_or(&self.usual)
    }
}

/// Splits `text` at the first `mark` that follows the path of an existing file.
fn split_after_file(text: &str, mark: char) -> Option<(&str, &str)> {
    let mut splits = text.match_indices(mark).map(|(at, _)| (&text[..at], &text[at + 1..]));
    splits.find(|(file, _)| Path::new(file).is_file())
}

/// What was read for a request.
pub(crate) struct Found {
    /// There is at least one column, and all have the same length.
    pub columns: Vec<Column>,
    pub is_table: bool,
    pub notes: Vec<String>,
}

pub struct Column {
    /// The column's name, which is empty if the file gives none.
    pub name: String,
    pub values: Values,
}

pub enum Values {
    Numbers(Vec<f64>),
    Labels(Vec<String>),
}

impl Column {
    pub(crate) fn empty(name: String, holds: Holds) -> Self {
        let values =
            if holds == Holds::Labels { Values::Labels(Vec::new()) } else { Values::Numbers(Vec::new()) };
        Self { name, values }
    }

    /// Adds a gap, which is NaN or an empty label.
    pub(crate) fn push_nothing(&mut self) {
        match &mut self.values {
            Values::Numbers(numbers) => numbers.push(f64::NAN),
            Values::Labels(labels) => labels.push(String::new()),
        }
    }

    /// Keeps these rows, in this order. One beyond the last is a gap.
    pub(crate) fn pick(&mut self, rows: &[usize]) {
        match &mut self.values {
            Values::Numbers(numbers) => {
                *numbers = rows.iter().map(|&row| numbers.get(row).copied().unwrap_or(f64::NAN)).collect()
            }
            Values::Labels(labels) => {
                *labels = rows.iter().map(|&row| labels.get(row).cloned().unwrap_or_default()).collect()
            }
        }
    }

    pub(crate) fn first_gap(&self) -> Option<usize> {
        match &self.values {
            Values::Numbers(numbers) => numbers.iter().position(|number| number.is_nan()),
            Values::Labels(labels) => labels.iter().position(String::is_empty),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match &self.values {
            Values::Numbers(numbers) => numbers.len(),
            Values::Labels(labels) => labels.len(),
        }
    }

    /// Returns the values as numbers. Distinct labels are numbered from 0, in order of appearance.
    pub fn into_numbers(self) -> Vec<f64> {
        let labels = match self.values {
            Values::Numbers(numbers) => return numbers,
            Values::Labels(labels) => labels,
        };
        let mut seen = HashMap::new();
        let number = |label| {
            let next = seen.len() as f64;
            *seen.entry(label).or_insert(next)
        };
        labels.into_iter().map(number).collect()
    }
}

/// The columns that were read for each role, in the order in which they were asked for.
#[derive(Default)]
pub struct Sides(pub(crate) Vec<(&'static Role, Column)>);

impl Sides {
    /// Puts the columns in the order of the `requests`. `found` has the columns of some of those, in any order.
    pub(crate) fn in_order(requests: &[Request], mut found: Vec<(&Request, Vec<Column>)>) -> Self {
        found.sort_by_key(|&(answered, _)| {
            requests.iter().position(|request| std::ptr::eq(request, answered))
        });
        let mut sides = Vec::new();
        for (request, columns) in found {
            for column in columns {
                sides.push((request.role, column));
            }
        }
        Self(sides)
    }

    /// Removes and returns the columns of all the requests with this role.
    pub fn take(&mut self, role: &Role) -> Vec<Column> {
        self.0.extract_if(.., |(column_role, _)| *column_role == role).map(|(_, column)| column).collect()
    }

    /// Removes and returns the single column with this role, with any labels numbered from 0.
    pub fn take_numbers(&mut self, role: &Role) -> Option<Vec<f64>> {
        self.take(role).pop().map(Column::into_numbers)
    }
}
