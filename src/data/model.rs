//! Fitted models and predictions on disk.

use std::io::Write;
use std::path::Path;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::npy::{self, Value};
use super::variables::Variables;
use super::{Array, Order, SizeLimit, atomic, check_format, extension, format, mat, npz};
use crate::app_error::{AppResult, Cause, InFile};
use crate::linalg::{Shape, dot};
use crate::{Fit, Loss};

const PLAIN_FORMAT: u32 = 1;
/// Adds `columns`, which a reader of format 1 would ignore, and so mismatch.
const NAMED_FORMAT: u32 = 2;
pub(crate) const ARRAY_EXTENSIONS: &[&str] = &["npz", "npy", "mat", "csv"];

/// A loss as specs, models and the command line spell it.
#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LossName {
    /// Least squares
    Ls,
    /// Huber's loss: squares up to κ, then linear
    Huber,
}

impl LossName {
    /// The paper's.
    pub const DEFAULT_KAPPA: f64 = 2.5;

    pub fn describe(self, kappa: f64) -> String {
        match self {
            Self::Ls => "least squares".into(),
            Self::Huber => format!("Huber loss (κ = {kappa})"),
        }
    }

    pub fn with_kappa(self, kappa: f64) -> Loss {
        match self {
            Self::Ls => Loss::LeastSquares,
            Self::Huber => Loss::Huber { kappa },
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ModelSettings {
    pub loss: LossName,
    pub kappa: Option<f64>,
    pub intercept: bool,
    pub tol: f64,
    /// How the training data was flattened, which `predict` assumes of new data.
    pub order: Order,
}

pub(crate) struct Model {
    pub shape: Shape,
    pub settings: ModelSettings,
    /// The table's column for each entry, row-major.
    pub entry_names: Option<Vec<String>>,
    coefficients: Vec<f64>,
    intercept: f64,
}

impl Model {
    /// A whole model for `.npz`; B, the intercept and λ for `.mat`; B alone for `.npy` and `.csv`.
    pub fn write(
        path: &Path,
        fit: &Fit,
        settings: &ModelSettings,
        entry_names: Option<&[String]>,
    ) -> AppResult<()> {
        let b = Array::new(&[fit.coefficients.nrows(), fit.coefficients.ncols()], fit.row_major());
        let [intercept, lambda, gap] = [fit.intercept, fit.lambda, fit.gap].map(Array::scalar);
        if extension(path) != "npz" {
            return write_array(path, &[("B", &b), ("intercept", &intercept), ("lambda", &lambda)], None);
        }
        let settings = [serde_json::to_string(settings).in_file(path)?];
        let version = [env!("CARGO_PKG_VERSION").to_owned()];
        let format = if entry_names.is_some() { NAMED_FORMAT } else { PLAIN_FORMAT };
        let mut members = vec![
            ("format", Value::Integer(format.into())),
            ("version", Value::Texts(&[], &version)),
            ("settings", Value::Texts(&[], &settings)),
            ("B", Value::Numbers(&b)),
            ("intercept", Value::Numbers(&intercept)),
            ("lambda", Value::Numbers(&lambda)),
            ("gap", Value::Numbers(&gap)),
            ("rank", Value::Integer(fit.rank as i64)),
            ("rank_bound", Value::Integer(fit.rank_bound as i64)),
        ];
        members.extend(entry_names.map(|names| ("columns", Value::Texts(&b.shape, names))));
        npz::write(path, &members)
    }

    pub fn read(path: &Path, limit: SizeLimit) -> AppResult<Self> {
        const ADVICE: &str = "a model is the .npz file that fit, select or cv writes with --out";
        let read = || -> Cause<Self> {
            let (file, format) = format::open(path)?;
            if format != format::Format::Npz {
                return Err(format!("is not a model; {ADVICE}"));
            }
            let mut variables = Variables::new(file, format)?;
            let version = variables.vector("format", ADVICE, limit)?[0];
            check_format(version, NAMED_FORMAT)?;
            let b = variables.array("B", ADVICE, limit)?;
            let intercept = variables.vector("intercept", ADVICE, limit)?[0];
            let [rows, cols] = b.shape[..] else { return Err("B is not a matrix".into()) };
            let is_named = version == f64::from(NAMED_FORMAT);
            let entry_names = is_named.then(|| variables.texts("columns", ADVICE, limit)).transpose()?;
            if entry_names.as_ref().is_some_and(|names| names.len() != rows * cols) {
                return Err("columns does not have a name for each entry of B".into());
            }
            let settings = variables.texts("settings", ADVICE, limit)?.concat();
            let settings = serde_json::from_str(&settings).map_err(|error| format!("settings: {error}"))?;
            let strides = b.strides();
            let coefficients =
                (0..rows * cols).map(|i| b.values[i / cols * strides[0] + i % cols * strides[1]]).collect();
            Ok(Self { shape: Shape { rows, cols }, settings, entry_names, coefficients, intercept })
        };
        read().in_file(path)
    }

    /// One prediction for each row-major sample in `x`.
    pub fn predict(&self, x: &[f64]) -> Vec<f64> {
        x.chunks(self.shape.len()).map(|sample| self.intercept + dot(sample, &self.coefficients)).collect()
    }
}

pub(crate) fn write_predictions(path: &Path, predictions: &[f64]) -> AppResult<()> {
    let array = Array::new(&[predictions.len()], predictions.to_vec());
    write_array(path, &[("predictions", &array)], Some("prediction"))
}

/// Writes the first array in the format of the extension, and the others where it has names.
fn write_array(path: &Path, arrays: &[(&str, &Array)], csv_header: Option<&str>) -> AppResult<()> {
    let first = arrays[0].1;
    match extension(path).as_str() {
        "npz" => npz::write_arrays(path, arrays),
        "npy" => atomic::write_with(path, |out| npy::write(out, &Value::Numbers(first))),
        "mat" => atomic::write_with(path, |out| mat::write(out, arrays)),
        _ => atomic::write_with(path, |out| {
            csv_header.iter().try_for_each(|header| writeln!(out, "{header}"))?;
            first.values.chunks(first.shape.get(1).copied().unwrap_or(1)).try_for_each(|row| {
                writeln!(
                    out,
                    "{}",
                    row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",")
                )
            })
        }),
    }
}
