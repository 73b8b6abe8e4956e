//! Predictions for new samples of a matrix regression, or new rows of several responses.

use faer::MatRef;

use super::known::GivenKnown;
use super::{Model, Parameters, Predictions};
use crate::error::{Error, Result};
use crate::linalg::{dot, parallel, product, row_major, rows_per_task};
use crate::solver::view;
use crate::{Covariate, DMatrix};

/// Samples to predict y for.
#[derive(Debug, Clone)]
#[must_use]
pub struct NewSamples<'a> {
    x: &'a [f64],
    known: GivenKnown,
}

impl<'a> NewSamples<'a> {
    /// `x` has the samples one after another, as for [`Data`](crate::Data): each is a matrix given row by row, or a row of
    /// predictors.
    pub fn new(x: &'a [f64]) -> Self {
        Self { x, known: GivenKnown::default() }
    }

    /// Gives the offset, if the model has one: a value for each sample, or one for each of its responses.
    pub fn with_offset(mut self, offset: Vec<f64>) -> Self {
        self.known.offset = Some(offset);
        self
    }

    /// Gives the covariates, if the model has any. They go by their names, or else by their order.
    pub fn with_covariates(mut self, covariates: Vec<Covariate>) -> Self {
        self.known.covariates = covariates;
        self
    }
}

impl Model {
    /// Predicts the mean of y for each sample. With several responses, each sample gets a row of predictions.
    pub fn predict(&self, samples: &NewSamples) -> Result<Predictions> {
        let x = samples.x;
        let (mut etas, intercepts) = match &self.parameters {
            Parameters::Samples { matrix, intercept } => {
                (inner_products(x, matrix)?, std::slice::from_ref(intercept))
            }
            Parameters::Responses { matrix, intercepts } => (rows_times(x, matrix)?, &intercepts[..]),
            Parameters::Cells(_) => {
                return Err(Error::Options(
                    "the model is that of a completion, and so predicts cells".into(),
                ));
            }
        };
        let responses = intercepts.len();
        let count = etas.len() / responses;
        // NaN or an infinity in x would have reached η.
        if !etas.iter().all(|eta| eta.is_finite())
            && let Some(place) = x.iter().position(|entry| !entry.is_finite())
        {
            return Err(Error::NotFinite { variable: "X", sample: place / (x.len() / count) });
        }
        let mut notes = Vec::new();
        let known = self.known(&samples.known, count, responses, &mut notes)?;
        for (sample, row) in etas.chunks_mut(responses).enumerate() {
            for (response, eta) in row.iter_mut().enumerate() {
                *eta += intercepts[response];
                *eta += known.in_covariates(sample, &self.slopes, response, responses);
                *eta += known.offset(sample, response);
            }
        }
        let values = etas.iter().map(|&eta| self.stated.loss.mean(eta)).collect();
        Ok(Predictions { values, etas, notes, ..Predictions::default() })
    }
}

/// ⟨Xᵢ, B⟩ for each row-major sample in `x`.
fn inner_products(x: &[f64], matrix: &DMatrix<f64>) -> Result<Vec<f64>> {
    let size = matrix.len();
    let count = sample_count(x, size)?;
    let transposed = matrix.transpose();
    let entries = transposed.as_slice();
    Ok(parallel::each_value(count, rows_per_task((count, size).into()), |i| {
        dot(&x[i * size..][..size], entries)
    }))
}

/// X·B, where X and the result are row-major.
fn rows_times(x: &[f64], matrix: &DMatrix<f64>) -> Result<Vec<f64>> {
    let rows = MatRef::from_row_major_slice(x, sample_count(x, matrix.nrows())?, matrix.nrows());
    Ok(row_major(product(rows, view(matrix)).as_ref()))
}

fn sample_count(x: &[f64], size: usize) -> Result<usize> {
    if !x.len().is_multiple_of(size) {
        return Err(Error::Shape(format!("X has {} values, which are not samples of {size} each", x.len())));
    }
    Ok(x.len() / size)
}
