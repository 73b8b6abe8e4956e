//! Named arrays from a `.npy`, `.npz` or `.mat` file, checked to be finite.

use std::fs::File;

use super::array::{Array, SizeLimit, describe_shape};
use super::format::Format;
use super::mat::MatFile;
use super::npy;
use super::npz::Npz;
use crate::app_error::Cause;
use crate::text::{quoted, short_list};

pub(super) enum Variables {
    /// One array, which answers to any name.
    Npy(File),
    Npz(Npz),
    Mat(MatFile),
}

impl Variables {
    pub fn new(file: File, format: Format) -> Cause<Self> {
        match format {
            Format::Npy => Ok(Self::Npy(file)),
            Format::Npz => Npz::open(file).map(Self::Npz),
            Format::Mat { big_endian } => MatFile::open(file, big_endian).map(Self::Mat),
            Format::Text => Err("is not a .npy, .npz or .mat file".into()),
        }
    }

    /// `advice` ends the message if there is no such variable.
    pub fn array(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Array> {
        let array = match self {
            Self::Npy(file) => npy::read(file, limit),
            Self::Npz(npz) => npz.array(&find(&npz.names(), name, advice)?, limit),
            Self::Mat(mat) => mat.array(&find(&mat.names(), name, advice)?, limit),
        };
        let array = array.map_err(|cause| format!("{name} {cause}"))?;
        if array.values.is_empty() {
            return Err(format!("{name} is empty ({})", describe_shape(&array.shape)));
        }
        let Some((index, value)) = array.first_not_finite() else { return Ok(array) };
        let list = |first: usize| short_list(&index.iter().map(|i| i + first).collect::<Vec<_>>());
        let place =
            if matches!(self, Self::Mat(_)) { format!("({})", list(1)) } else { format!("[{}]", list(0)) };
        Err(format!("{name}{place} is {value}; remove that sample or fill the value in"))
    }

    /// A vector, a row or a column.
    pub fn vector(&mut self, name: &str, advice: &str, limit: SizeLimit) -> Cause<Vec<f64>> {
        let array = self.array(name, advice, limit)?;
        if array.shape.iter().filter(|&&size| size > 1).count() > 1 {
            return Err(format!("{name} is {}, but must be a vector", describe_shape(&array.shape)));
        }
        Ok(array.values)
    }
}

/// The name as given, or else the only one that differs from it in letter case alone.
fn find(names: &[String], wanted: &str, advice: &str) -> Cause<String> {
    let similar: Vec<&String> = names.iter().filter(|name| name.eq_ignore_ascii_case(wanted)).collect();
    match similar[..] {
        _ if names.iter().any(|name| name == wanted) => Ok(wanted.into()),
        [only] => Ok(only.clone()),
        _ => {
            let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
            Err(format!("has no variable {} (it has {}); {advice}", quoted(wanted), short_list(&names)))
        }
    }
}
