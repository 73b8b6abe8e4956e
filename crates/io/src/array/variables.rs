//! Named arrays from a `.npy`, `.npz` or `.mat` file.

use std::collections::HashSet;
use std::fs::File;
use std::io::Seek;

use crate::error::Cause;
use crate::text::{quoted, short_list};

use crate::ReadOptions;
use crate::array::mat::MatFile;
use crate::array::npz::Npz;
use crate::array::{Array, SizeLimit, Stored, describe_shape, npy};
use crate::file::format::Format;

pub(crate) enum Variables {
    /// One array, which answers to any name.
    Npy(File),
    Npz(Npz<'static>),
    Mat(MatFile),
}

impl Variables {
    pub fn new(file: File, format: Format) -> Cause<Self> {
        match format {
            Format::Npy => Ok(Self::Npy(file)),
            Format::Npz => Npz::open(file).map(Self::Npz),
            Format::Mat { big_endian } => MatFile::open(file, big_endian).map(Self::Mat),
            Format::Text { .. } | Format::Workbook => Err("is not a .npy, .npz or .mat file".into()),
        }
    }

    /// The names of the variables. A `.npy` file has none.
    pub fn names(&self) -> Vec<String> {
        match self {
            Self::Npy(_) => Vec::new(),
            Self::Npz(npz) => npz.names(),
            Self::Mat(mat) => mat.names(),
        }
    }

    /// The name as the file spells it, if it has such a variable.
    pub fn spelling(&self, name: &str) -> Option<String> {
        self.require(name, "").ok()
    }

    /// The name as the file spells it. `advice` ends the message if there is no such variable.
    pub fn require(&self, name: &str, advice: &str) -> Cause<String> {
        find(&self.names(), name, advice)
    }

    /// Reads whatever the variable holds. `advice` ends the message if there is no such variable.
    pub fn read_unchecked(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Stored> {
        let stored = match self {
            Self::Npy(file) => npy::read(file, limit),
            Self::Npz(npz) => npz.read(&find(&npz.names(), name, advice)?, limit),
            Self::Mat(mat) => mat.read(&find(&mat.names(), name, advice)?, limit),
        };
        stored.map_err(|cause| format!("{name} {cause}"))
    }

    /// Reads a variable, and refuses an array of numbers that is empty or is not all finite.
    pub fn read(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Stored> {
        let stored = self.read_unchecked(name, advice, limit)?;
        self.checked(name, stored, |value| !value.is_finite())
    }

    /// Reads a variable of names or labels. Integers that are too long for an f64 come as texts.
    fn read_names(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Stored> {
        let stored = self.read(name, advice, limit)?;
        if !has_long_numbers(&stored) {
            return Ok(stored);
        }
        let digits = match self {
            Self::Npy(file) => {
                file.rewind().map_err(|error| error.to_string()).and_then(|()| npy::read_digits(file, limit))
            }
            Self::Npz(npz) => {
                npz.member(&find(&npz.names(), name, advice)?, |input| npy::read_digits(input, limit))
            }
            Self::Mat(_) => Ok(None),
        };
        digits?.ok_or_else(|| {
            format!("{name} has numbers that are too long to serve as names; save them as text")
        })
    }

    /// Refuses an array of numbers that is empty, or has a value that `is_bad`.
    fn checked(&self, name: &str, stored: Stored, is_bad: impl Fn(f64) -> bool) -> Cause<Stored> {
        let Stored::Numbers(array) = &stored else { return Ok(stored) };
        if array.values.is_empty() {
            return Err(format!("{name} is empty ({})", describe_shape(&array.shape)));
        }
        let Some((index, value)) = array.first_where(is_bad) else { return Ok(stored) };
        Err(format!("{name}{} is {value}; remove that sample or fill the value in", self.place(&index)))
    }

    /// Reads an array that may hold NaN, and the user's codes for a gap.
    pub fn gapped(&mut self, name: &str, advice: &str, options: &ReadOptions) -> Cause<Array> {
        let stored = self.read_unchecked(name, advice, options.limit)?;
        let stored = self.checked(name, stored, |value| options.table.missing.to_gap(value).is_infinite())?;
        self.as_array(name, stored)
    }

    /// Reads the names of `count` rows or columns, if there is such a variable. They must all differ.
    pub fn axis_names(
        &mut self,
        name: &str,
        count: Option<usize>,
        limit: SizeLimit,
    ) -> Cause<Option<Vec<String>>> {
        if self.spelling(name).is_none() {
            return Ok(None);
        }
        let names: Vec<String> = match self.read_names(name, "", limit)? {
            Stored::Texts(_, texts) => texts,
            Stored::Numbers(array) => labels_of(&array.values),
        };
        if let Some(count) = count
            && count != names.len()
        {
            return Err(format!("{name} has {} names, where the matrix needs {count}", names.len()));
        }
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|&label| !seen.insert(label)) {
            return Err(format!(
                "{name} has {} twice; make the names differ, or leave them out",
                quoted(twice)
            ));
        }
        Ok(Some(names))
    }

    /// An index as the file's own language writes it.
    pub fn place(&self, index: &[usize]) -> String {
        let list = |first: usize| short_list(&index.iter().map(|i| i + first).collect::<Vec<_>>());
        if matches!(self, Self::Mat(_)) { format!("({})", list(1)) } else { format!("[{}]", list(0)) }
    }

    pub fn array(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Array> {
        let stored = self.read(name, advice, limit)?;
        self.as_array(name, stored)
    }

    pub fn as_array(&self, name: &str, stored: Stored) -> Cause<Array> {
        match stored {
            Stored::Numbers(array) => Ok(array),
            Stored::Texts(_, texts) => {
                let word = texts.iter().find(|text| text.trim().parse::<f64>().is_err());
                let convert =
                    if matches!(self, Self::Mat(_)) { "str2double(cellstr(…))" } else { ".astype(float)" };
                Err(match word {
                    Some(word) => format!("{name} holds text, such as {}, not numbers", quoted(word)),
                    None => format!("{name} holds numbers as text; convert it with {convert}"),
                })
            }
        }
    }

    /// Reads a vector, which may be stored as a row or a column.
    pub fn vector(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Vec<f64>> {
        let array = self.array(name, advice, limit)?;
        require_vector(name, &array.shape)?;
        Ok(array.values)
    }

    /// Reads a vector of numbers or of texts, as texts.
    pub fn labels(&mut self, name: &str, advice: &str, options: &ReadOptions) -> Cause<Vec<String>> {
        let stored = self.read_names(name, advice, options.limit)?;
        self.as_labels(name, stored, options)
    }

    pub fn as_labels(&self, name: &str, stored: Stored, options: &ReadOptions) -> Cause<Vec<String>> {
        let (shape, labels) = match stored {
            Stored::Texts(shape, texts) => (shape, texts),
            Stored::Numbers(array) => (array.shape, labels_of(&array.values)),
        };
        require_vector(name, &shape)?;
        let missing = &options.table.missing;
        for (i, label) in labels.iter().enumerate() {
            missing.check_label(label).map_err(|cause| format!("{name}{}: {cause}", self.place(&[i])))?;
        }
        Ok(labels)
    }

    pub fn texts(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Vec<String>> {
        match self.read(name, advice, limit)? {
            Stored::Texts(_, texts) => Ok(texts),
            Stored::Numbers(_) => Err(format!("{name} is not text")),
        }
    }
}

/// Whether any number is so large that an f64 may have lost its last digits.
fn has_long_numbers(stored: &Stored) -> bool {
    let Stored::Numbers(array) = stored else { return false };
    array.values.iter().any(|value| value.abs() >= 2_f64.powi(53))
}

fn labels_of(values: &[f64]) -> Vec<String> {
    // Adding 0 makes −0 the same label as 0.
    values.iter().map(|value| (value + 0.0).to_string()).collect()
}

pub(crate) fn require_vector(name: &str, shape: &[usize]) -> Cause<()> {
    if shape.iter().filter(|&&size| size > 1).count() > 1 {
        return Err(format!("{name} is {}, but must be a vector", describe_shape(shape)));
    }
    Ok(())
}

/// The name as given, or else the only one that differs from it in letter case alone.
fn find(names: &[String], wanted: &str, advice: &str) -> Cause<String> {
    if names.iter().any(|name| name == wanted) {
        return Ok(wanted.into());
    }
    let similar: Vec<&String> = names.iter().filter(|name| name.eq_ignore_ascii_case(wanted)).collect();
    if let [only] = similar[..] {
        return Ok(only.clone());
    }
    let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    Err(format!("has no variable {} (it has {}); {advice}", quoted(wanted), short_list(&names)))
}
