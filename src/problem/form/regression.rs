//! Matrix regression: a dense Xᵢ for each yᵢ, with an intercept and covariates.

use nalgebra::DMatrix;

use super::{Form, Parts};
use crate::Warning;
use crate::error::{Error, Result};
use crate::linalg::{Shape, dot};
use crate::problem::diagnosis::redundant;
use crate::problem::{
    Basis, Coefficients, Columns, Definition, Design, Loss, Primal, Problem, Samples, Scales, reduction,
};

/// The kind of [`Problem`] with a matrix Xᵢ for each yᵢ: ηᵢ = b + zᵢᵀγ + ⟨Xᵢ, B⟩.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Regression;

impl Form for Regression {
    /// The samples of X, neither centred nor weighted.
    type Data = Samples;
    type Matrix = Vec<f64>;
    type Basis = Columns;
    type Design = Samples;

    fn arrange(definition: &Definition) -> Result<Parts<Self>> {
        let active = definition.active();
        let arranged = definition.arrange_terms(&active, Vec::new())?;
        let scales = arranged.terms.scales.to_vec();
        let is_centred = definition.unpenalised.has_intercept;
        Ok(Parts { design: definition.data.arranged(&active, scales, is_centred), arranged })
    }

    fn low_rank_part(problem: &Problem, matrix: &Vec<f64>, values: &[usize]) -> Vec<f64> {
        problem.design.apply_to(values.len(), |i| problem.definition.data.sample(values[i]), matrix)
    }

    fn warnings(problem: &Problem) -> Vec<Warning> {
        redundant(problem.basis.redundant()).into_iter().collect()
    }

    fn reduce(problem: &Problem) -> Option<Parts<Self>> {
        reduction::reduce(problem)
    }

    fn standardize(data: Samples, weights: &[f64]) -> Result<(Samples, Option<Scales>)> {
        let active: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] > 0.0).collect();
        let total: f64 = weights.iter().sum();
        let root_shares = active.iter().map(|&i| (weights[i] / total).sqrt()).collect();
        let shape = data.shape();
        let scales = Scales::balancing(shape, &data.arranged(&active, root_shares, true).entry_squares());
        let divisors: Vec<f64> =
            (0..shape.len()).map(|k| scales.at(k / shape.cols, k % shape.cols)).collect();
        Ok((data.divided(&divisors)?, Some(scales)))
    }
}

impl Definition {
    /// A least-squares definition with a row-major p × q sample for each value of y.
    pub(crate) fn of_samples(x: Vec<f64>, (p, q): (usize, usize), y: Vec<f64>) -> Result<Self> {
        if x.is_empty() || y.is_empty() {
            return Err(Error::Shape("there is no data: X or y is empty".into()));
        }
        if p.checked_mul(q).and_then(|entries| entries.checked_mul(y.len())) != Some(x.len()) {
            let n = y.len();
            let found = x.len();
            return Err(Error::Shape(format!(
                "y has {n} values, but the {found} of X are not {n} samples of {p} × {q}"
            )));
        }
        Ok(Self::new(Samples::new(x, Shape { rows: p, cols: q })?, y, Loss::LeastSquares))
    }

    /// The least-squares definition with one matrix of `x`, all of one shape, for each value of `y`.
    pub(crate) fn of_matrices(x: &[DMatrix<f64>], y: Vec<f64>) -> Result<Self> {
        let (p, q) = x.first().map_or((0, 0), DMatrix::shape);
        if let Some(i) = x.iter().position(|sample| sample.shape() != (p, q)) {
            let (rows, cols) = x[i].shape();
            return Err(Error::Shape(format!(
                "sample {i} of X is {rows} × {cols}, but sample 0 is {p} × {q}"
            )));
        }
        let mut values = Vec::with_capacity(x.len() * p * q);
        for sample in x {
            values.extend_from_slice(sample.transpose().as_slice());
        }
        Self::of_samples(values, (p, q), y)
    }
}

impl Problem {
    /// A problem with one matrix of `x`, all of one shape, for each value of `y`.
    ///
    /// Superseded by [`Data::matrices`](crate::Data::matrices).
    pub fn new(x: &[DMatrix<f64>], y: &[f64]) -> Result<Self> {
        Self::assemble(Definition::of_matrices(x, y.to_vec())?)
    }

    /// Takes over an n × p × q array in NumPy's default order, without copying it.
    ///
    /// Superseded by [`Data::samples`](crate::Data::samples).
    pub fn from_row_major(x: Vec<f64>, shape: (usize, usize), y: &[f64]) -> Result<Self> {
        Self::assemble(Definition::of_samples(x, shape, y.to_vec())?)
    }

    /// The intercept and the covariates' coefficients, for the data as given.
    pub(crate) fn intercept_and_slopes(&self, primal: &Primal) -> (f64, Vec<f64>) {
        let Coefficients { constant, slopes, .. } = self.unpenalised_coefficients(primal);
        let shift = self.design.centring_shift(&primal.coefficients) + dot(self.basis.centres(), &slopes);
        (self.location.shared + (constant - shift), slopes)
    }
}
