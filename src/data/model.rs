//! Fitted models on disk.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::export::{Predictions, write_arrays};
use super::npy::Value;
use super::variables::Variables;
use super::{Array, Covariates, LossName, Order, SizeLimit, check_format, extension, format, npz};
use crate::Fit;
use crate::app_error::{AppResult, Cause, InFile};
use crate::linalg::{Shape, add_scaled, dot};

const PLAIN_FORMAT: u32 = 1;
/// For a model that a reader of format 1 would misread: one with column names, covariates, or a loss
/// whose prediction is not η.
const GENERAL_FORMAT: u32 = 2;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ModelSettings {
    pub loss: LossName,
    pub kappa: Option<f64>,
    pub intercept: bool,
    pub tol: f64,
    /// How the training data was flattened, which `predict` assumes of new data.
    pub order: Order,
    /// The labels of y = 0 and y = 1, for the logistic loss.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub classes: Option<[String; 2]>,
    #[serde(default, skip_serializing_if = "Covariates::is_empty")]
    pub covariates: Covariates,
    /// The names that `--covariates` gave, if all were in the data file. `predict` looks for them again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub covariate_sources: Vec<String>,
}

pub(crate) struct Model {
    pub shape: Shape,
    pub settings: ModelSettings,
    /// The table's column for each entry, row-major.
    pub entry_names: Option<Vec<String>>,
    coefficients: Vec<f64>,
    intercept: f64,
    covariate_coefficients: Vec<f64>,
}

impl Model {
    /// A whole model for `.npz`; all coefficients and λ for `.mat`; B alone for `.npy` and `.csv`.
    pub fn write(
        path: &Path,
        fit: &Fit,
        settings: &ModelSettings,
        entry_names: Option<&[String]>,
    ) -> AppResult<()> {
        let b = Array::new(&[fit.coefficients.nrows(), fit.coefficients.ncols()], fit.row_major());
        let [intercept, lambda, gap] = [fit.intercept, fit.lambda, fit.gap].map(Array::scalar);
        let slopes = Array::new(&[fit.covariate_coefficients.len()], fit.covariate_coefficients.clone());
        let slopes = (!slopes.values.is_empty()).then_some(("covariate_coefficients", &slopes));
        if extension(path) != "npz" {
            let arrays =
                [("B", &b), ("intercept", &intercept), ("lambda", &lambda)].into_iter().chain(slopes);
            return write_arrays(path, &arrays.collect::<Vec<_>>());
        }
        let is_plain = entry_names.is_none()
            && slopes.is_none()
            && matches!(settings.loss, LossName::Ls | LossName::Huber);
        let settings = [serde_json::to_string(settings).in_file(path)?];
        let version = [env!("CARGO_PKG_VERSION").to_owned()];
        let format = if is_plain { PLAIN_FORMAT } else { GENERAL_FORMAT };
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
        members.extend(slopes.map(|(name, slopes)| (name, Value::Numbers(slopes))));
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
            check_format(version, GENERAL_FORMAT)?;
            let b = variables.array("B", ADVICE, limit)?;
            let intercept = variables.vector("intercept", ADVICE, limit)?[0];
            let [rows, cols] = b.shape[..] else { return Err("B is not a matrix".into()) };
            let is_named = variables.names().iter().any(|name| name == "columns");
            let entry_names = is_named.then(|| variables.texts("columns", ADVICE, limit)).transpose()?;
            if entry_names.as_ref().is_some_and(|names| names.len() != rows * cols) {
                return Err("columns does not have a name for each entry of B".into());
            }
            let settings = variables.texts("settings", ADVICE, limit)?.concat();
            let settings: ModelSettings =
                serde_json::from_str(&settings).map_err(|error| format!("settings: {error}"))?;
            let slopes = (!settings.covariates.is_empty())
                .then(|| variables.vector("covariate_coefficients", ADVICE, limit));
            let covariate_coefficients = slopes.transpose()?.unwrap_or_default();
            if covariate_coefficients.len() != settings.covariates.coefficient_names().len() {
                return Err("covariate_coefficients does not have a value for each covariate".into());
            }
            let strides = b.strides();
            let coefficients =
                (0..rows * cols).map(|i| b.values[i / cols * strides[0] + i % cols * strides[1]]).collect();
            Ok(Self {
                shape: Shape { rows, cols },
                settings,
                entry_names,
                coefficients,
                intercept,
                covariate_coefficients,
            })
        };
        read().in_file(path)
    }

    /// For each row-major sample in `x`, with a column of `covariates` for each coefficient.
    pub fn predict(&self, x: &[f64], covariates: &[Vec<f64>]) -> Predictions {
        let mut etas: Vec<f64> = x
            .chunks(self.shape.len())
            .map(|sample| self.intercept + dot(sample, &self.coefficients))
            .collect();
        self.covariate_coefficients
            .iter()
            .zip(covariates)
            .for_each(|(&slope, column)| add_scaled(&mut etas, slope, column));
        let loss =
            self.settings.loss.with_kappa(self.settings.kappa.unwrap_or(LossName::DEFAULT_KAPPA)).function();
        let classify =
            |labels: &[String; 2]| etas.iter().map(|&eta| labels[usize::from(eta > 0.0)].clone()).collect();
        Predictions {
            means: etas.iter().map(|&eta| loss.mean(eta)).collect(),
            classes: self.settings.classes.as_ref().map(classify),
        }
    }
}
