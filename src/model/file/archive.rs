//! The arrays of a model's file, checked as they are read.

use std::collections::HashSet;
use std::io::{Read, Seek};

use rankpath_io::error::Cause;
use rankpath_io::npz::Npz;
use rankpath_io::{Array, SizeLimit, Stored};

use crate::text::{quoted, short_list};
use crate::{DMatrix, Label, LabelType};

const ADVICE: &str = "a model is the .npz file that fit, select, cv or path writes with --out, complete with --model, \
    or an estimator with save";

/// The arrays that have the names of the rows and of the columns of a completion.
pub(super) const CELL_NAMES: [&str; 2] = ["row_names", "col_names"];
/// The arrays that have the names of the predictors and of the responses.
pub(super) const RESPONSE_NAMES: [&str; 2] = ["columns", "responses"];

/// The array that has the types of some names, unless all are untyped.
pub(super) fn types_of(names: &str) -> String {
    format!("{names}_types")
}

pub(super) struct Archive<'a> {
    npz: Npz<'a>,
    names: Vec<String>,
    limit: SizeLimit,
    /// The point to read, if the file holds a path.
    pub point: Option<usize>,
}

impl<'a> Archive<'a> {
    /// `memory_limit` is the most bytes that one array may take.
    pub fn open(mut input: impl Read + Seek + 'a, memory_limit: f64) -> Cause<Self> {
        let mut start = [0; 2];
        if input.read_exact(&mut start).is_err() || &start != b"PK" {
            return Err(format!("is not a model; {ADVICE}"));
        }
        let npz = Npz::new(Box::new(input))?;
        Ok(Self { names: npz.names(), npz, limit: SizeLimit { gigabytes: memory_limit / 1e9 }, point: None })
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|known| known == name)
    }

    fn read(&mut self, name: &str) -> Cause<Stored> {
        if !self.has(name) {
            let names: Vec<String> = self.names.iter().map(|name| quoted(name)).collect();
            return Err(format!(
                "has no variable {} (it has {}); {ADVICE}",
                quoted(name),
                short_list(&names)
            ));
        }
        self.npz.read(name, self.limit).map_err(|cause| format!("{name} {cause}"))
    }

    pub fn texts(&mut self, name: &str) -> Cause<Vec<String>> {
        match self.read(name)? {
            Stored::Texts(_, texts) => Ok(texts),
            Stored::Numbers(_) => Err(format!("{name} is not text")),
        }
    }

    /// The names of `count` rows or columns, if there are any.
    pub fn labels(&mut self, name: &str, count: usize) -> Cause<Option<Vec<Label>>> {
        if !self.has(name) {
            return Ok(None);
        }
        let texts = self.texts(name)?;
        let mut types = vec![LabelType::Untyped; texts.len()];
        if self.has(&types_of(name)) {
            let known: Option<_> =
                self.texts(&types_of(name))?.iter().map(|word| LabelType::from_name(word)).collect();
            types = known.ok_or_else(|| format!("{} has a type that is not known", types_of(name)))?;
        }
        if [texts.len(), types.len()] != [count; 2] {
            return Err(format!(
                "{name} has {} names, where the matrix needs {count}",
                texts.len().min(types.len())
            ));
        }
        let labels: Vec<Label> =
            texts.into_iter().zip(types).map(|(text, of)| Label::new(text, of)).collect();
        let mut seen = HashSet::new();
        match labels.iter().find(|&label| !seen.insert(label)) {
            Some(twice) => Err(format!("{name} has {} twice", quoted(twice.text()))),
            None => Ok(Some(labels)),
        }
    }

    /// An array of any numbers, which all the points of a path share.
    fn unchecked(&mut self, name: &str) -> Cause<Array> {
        match self.read(name)? {
            Stored::Numbers(array) => Ok(array),
            Stored::Texts(..) => Err(format!("{name} holds text, not numbers")),
        }
    }

    /// An array of finite numbers, which all the points of a path share.
    pub fn shared(&mut self, name: &str) -> Cause<Array> {
        finite(name, self.unchecked(name)?)
    }

    /// An array of finite numbers that belongs to the fit, and so to one point of a path.
    pub fn of_fit(&mut self, name: &str) -> Cause<Array> {
        finite(name, self.unchecked_of_fit(name)?)
    }

    /// One number of the fit, which may be infinite.
    pub fn number(&mut self, name: &str) -> Cause<f64> {
        Ok(sized(name, self.unchecked_of_fit(name)?, 1)?[0])
    }

    /// A vector of the fit, with `count` finite values.
    pub fn vector(&mut self, name: &str, count: usize) -> Cause<Vec<f64>> {
        sized(name, self.of_fit(name)?, count)
    }

    /// A matrix of the fit.
    pub fn matrix(&mut self, name: &str) -> Cause<DMatrix<f64>> {
        let array = self.of_fit(name)?;
        let [rows @ (1..), cols] = array.shape[..] else { return Err(format!("{name} is not a matrix")) };
        Ok(DMatrix::from_row_slice(rows, cols, &array.into_row_major()))
    }

    fn unchecked_of_fit(&mut self, name: &str) -> Cause<Array> {
        let array = self.unchecked(name)?;
        match self.point {
            Some(point) => array.part(point).ok_or_else(|| format!("{name} lacks a point of the path")),
            None => Ok(array),
        }
    }
}

fn finite(name: &str, array: Array) -> Cause<Array> {
    if !array.values.iter().all(|value| value.is_finite()) {
        return Err(format!("{name} holds NaN or an infinity"));
    }
    Ok(array)
}

/// The values of an array, row by row, if there are `count` of them.
pub(super) fn sized(name: &str, array: Array, count: usize) -> Cause<Vec<f64>> {
    if array.values.len() != count {
        return Err(format!("{name} has {} values, not {count}", array.values.len()));
    }
    Ok(array.into_row_major())
}
