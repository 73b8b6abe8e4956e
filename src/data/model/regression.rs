//! The model of a matrix regression.

use std::path::Path;

use super::{ADVICE, Fits, GENERAL_FORMAT, ModelSettings, PLAIN_FORMAT, write_model};
use crate::Regression;
use crate::app_error::{AppResult, Cause};
use crate::data::array::npy::Value;
use crate::data::array::variables::Variables;
use crate::data::{Array, LossName, SizeLimit};
use crate::linalg::{Shape, add_scaled, dot};

pub(crate) struct RegressionModel {
    pub shape: Shape,
    pub settings: ModelSettings,
    /// The table's column for each entry, row-major.
    pub entry_names: Option<Vec<String>>,
    coefficients: Vec<f64>,
    intercept: f64,
    covariate_coefficients: Vec<f64>,
}

impl RegressionModel {
    pub fn write(
        path: &Path,
        fits: &Fits<Regression>,
        settings: &ModelSettings,
        entry_names: Option<&[String]>,
    ) -> AppResult<()> {
        let (b, intercept) = (
            fits.array(|fit| Array::of_matrix(&fit.coefficients)),
            fits.array(|fit| Array::scalar(fit.intercept)),
        );
        let slopes = fits.array(|fit| Array::vector(&fit.covariate_coefficients));
        let slopes = (!slopes.values.is_empty()).then_some(("covariate_coefficients", &slopes));
        let is_plain = entry_names.is_none()
            && slopes.is_none()
            && matches!(settings.loss, LossName::Ls | LossName::Huber);
        let format = if is_plain { PLAIN_FORMAT } else { GENERAL_FORMAT };
        let arrays: Vec<_> = [("B", &b), ("intercept", &intercept)].into_iter().chain(slopes).collect();
        let names = entry_names.map(|names| ("columns", Value::Texts(&b.shape[b.shape.len() - 2..], names)));
        write_model(path, (format, settings), fits, &arrays, names.into_iter().collect())
    }

    pub(super) fn read(mut variables: Variables, settings: ModelSettings, limit: SizeLimit) -> Cause<Self> {
        let b = variables.array("B", ADVICE, limit)?;
        let intercept = variables.vector("intercept", ADVICE, limit)?[0];
        let [rows, cols] = b.shape[..] else { return Err("B is not a matrix".into()) };
        let is_named = variables.spelling("columns").is_some();
        let entry_names = is_named.then(|| variables.texts("columns", ADVICE, limit)).transpose()?;
        if entry_names.as_ref().is_some_and(|names| names.len() != rows * cols) {
            return Err("columns does not have a name for each entry of B".into());
        }
        let slopes = (!settings.covariates.is_empty())
            .then(|| variables.vector("covariate_coefficients", ADVICE, limit));
        let covariate_coefficients = slopes.transpose()?.unwrap_or_default();
        if covariate_coefficients.len() != settings.covariates.coefficient_names().len() {
            return Err("covariate_coefficients does not have a value for each covariate".into());
        }
        let (shape, coefficients) = (Shape { rows, cols }, b.into_row_major());
        Ok(Self { shape, settings, entry_names, coefficients, intercept, covariate_coefficients })
    }

    /// η for each row-major sample in `x`, with a column of `covariates` for each coefficient.
    pub fn predict(&self, x: &[f64], covariates: &[Vec<f64>]) -> Vec<f64> {
        let mut etas: Vec<f64> = x
            .chunks(self.shape.len())
            .map(|sample| self.intercept + dot(sample, &self.coefficients))
            .collect();
        self.covariate_coefficients
            .iter()
            .zip(covariates)
            .for_each(|(&slope, column)| add_scaled(&mut etas, slope, column));
        etas
    }
}
