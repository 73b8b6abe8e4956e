//! A problem as the caller states it, and the methods that state it.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::loss::check_consistency;

use super::{Design, Loss, LossFunction, Problem, check_magnitude};
use crate::error::{Error, Result};
use crate::linalg::Shape;
use crate::shared::Shared;

/// Every sample, those of weight 0 included.
#[derive(Clone)]
pub(crate) struct Definition {
    /// Neither centred nor scaled.
    pub design: Design,
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
    /// One column after another.
    pub covariates: Vec<Vec<f64>>,
    pub has_intercept: bool,
    pub loss: Shared<dyn LossFunction>,
    /// `None` for a custom loss.
    pub named_loss: Option<Loss>,
}

impl Definition {
    /// Equal weights, no intercept and no covariates. `y` has a value for each sample.
    pub fn new(design: Design, y: Vec<f64>, loss: Loss) -> Self {
        let (weights, named_loss) = (vec![1.0; y.len()], Some(loss));
        let loss = Shared::new(loss.function());
        Self { design, y, weights, covariates: Vec::new(), has_intercept: false, loss, named_loss }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.named_loss.map_or(Ok(()), Loss::check)?;
        let columns = self
            .covariates
            .iter()
            .map(|column| ("the covariates", "the largest value of a covariate", column));
        let vectors =
            [("y", "the largest value of y", &self.y), ("the weights", "the largest weight", &self.weights)];
        for (variable, largest, values) in vectors.into_iter().chain(columns) {
            if values.len() != self.y.len() {
                return Err(Error::Shape(format!(
                    "{variable} are for {} samples, not {}",
                    values.len(),
                    self.y.len()
                )));
            }
            if let Some(sample) = values.iter().position(|value| !value.is_finite()) {
                return Err(Error::NotFinite { variable, sample });
            }
            check_magnitude(largest, values)?;
        }
        for (sample, (&y, &weight)) in self.y.iter().zip(&self.weights).enumerate() {
            if weight < 0.0 {
                return Err(Error::OutOfRange {
                    variable: "a weight",
                    sample,
                    value: weight,
                    expected: "0 or more",
                });
            }
            if let (true, Err(expected)) = (weight > 0.0, self.loss.check_response(y)) {
                return Err(Error::OutOfRange { variable: "y", sample, value: y, expected });
            }
        }
        Ok(())
    }
}

impl Problem {
    /// A problem with one matrix of `x`, all of one shape, for each value of `y`.
    pub fn new(x: &[DMatrix<f64>], y: &[f64]) -> Result<Self> {
        let (p, q) = x.first().map_or((0, 0), DMatrix::shape);
        if let Some(i) = x.iter().position(|sample| sample.shape() != (p, q)) {
            let (rows, cols) = x[i].shape();
            return Err(Error::Shape(format!(
                "sample {i} of X is {rows} × {cols}, but sample 0 is {p} × {q}"
            )));
        }
        let mut values = Vec::with_capacity(x.len() * p * q);
        x.iter().for_each(|sample| values.extend_from_slice(sample.transpose().as_slice()));
        Self::from_row_major(values, (p, q), y)
    }

    /// Takes over an n × p × q array in NumPy's default order, without copying it.
    pub fn from_row_major(x: Vec<f64>, (p, q): (usize, usize), y: &[f64]) -> Result<Self> {
        if x.is_empty() || y.is_empty() {
            return Err(Error::Shape("there is no data: X or y is empty".into()));
        }
        if p.checked_mul(q).and_then(|entries| entries.checked_mul(y.len())) != Some(x.len()) {
            let (n, found) = (y.len(), x.len());
            return Err(Error::Shape(format!(
                "y has {n} values, but the {found} of X are not {n} samples of {p} × {q}"
            )));
        }
        Self::assemble(Definition::new(
            Design::new(x, Shape { rows: p, cols: q })?,
            y.to_vec(),
            Loss::LeastSquares,
        ))
    }

    /// The same data with another loss.
    pub fn with_loss(self, loss: Loss) -> Result<Self> {
        if Some(loss) == self.definition.named_loss {
            return Ok(self);
        }
        let function = Shared::new(loss.function());
        Self::assemble(Definition { loss: function, named_loss: Some(loss), ..self.definition })
    }

    /// The same data with a loss of your own, whose methods are first tried against each other.
    pub fn with_custom_loss(self, loss: impl LossFunction + 'static) -> Result<Self> {
        let valid: Vec<f64> =
            self.definition.y.iter().copied().filter(|&y| loss.check_response(y).is_ok()).collect();
        check_consistency(&loss, &valid)?;
        let loss = Shared::<dyn LossFunction>::new(Arc::new(loss));
        Self::assemble(Definition { loss, named_loss: None, ..self.definition })
    }

    /// The same data with or without an unpenalised intercept.
    pub fn with_intercept(self, intercept: bool) -> Result<Self> {
        if intercept == self.has_intercept() {
            return Ok(self);
        }
        Self::assemble(Definition { has_intercept: intercept, ..self.definition })
    }

    /// The same data with each sample's loss multiplied by its weight. A weight of 0 leaves the
    /// sample out, and a whole one repeats it.
    pub fn with_weights(self, weights: &[f64]) -> Result<Self> {
        Self::assemble(Definition { weights: weights.to_vec(), ..self.definition })
    }

    /// The same data with unpenalised covariates, a row for each sample. They may be on any scale.
    /// One that is collinear with the intercept and those before it gets the coefficient 0.
    pub fn with_covariates(self, covariates: &DMatrix<f64>) -> Result<Self> {
        let covariates = covariates.column_iter().map(|column| column.iter().copied().collect()).collect();
        Self::assemble(Definition { covariates, ..self.definition })
    }
}
