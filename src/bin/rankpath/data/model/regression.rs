//! The model of a matrix regression.

use std::path::Path;

use rankpath::Regression;
use rankpath::app::error::{AppResult, Cause};
use rankpath::app::loss_name::LossName;
use rankpath::app::maths::{Shape, dot};

use super::{ADVICE, Fits, GENERAL_FORMAT, ModelSettings, PLAIN_FORMAT, read_slopes, write_model};
use crate::data::array::npy::Value;
use crate::data::array::variables::Variables;
use crate::data::{Array, Known, SizeLimit};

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
        let covariate_coefficients = read_slopes(&mut variables, &settings, 1, limit)?;
        let (shape, coefficients) = (Shape { rows, cols }, b.into_row_major());
        Ok(Self { shape, settings, entry_names, coefficients, intercept, covariate_coefficients })
    }

    /// η for each row-major sample in `x`.
    pub fn predict(&self, x: &[f64], known: &Known) -> Vec<f64> {
        let eta = |(i, sample): (usize, &[f64])| {
            self.intercept
                + dot(sample, &self.coefficients)
                + known.in_covariates(i, &self.covariate_coefficients)
                + known.offset(i)
        };
        x.chunks(self.shape.len()).enumerate().map(eta).collect()
    }
}
