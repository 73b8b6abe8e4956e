//! Matrix regression: a dense Xᵢ for each yᵢ, with an intercept and covariates.

use nalgebra::DMatrix;

use super::{Form, Parts};
use crate::Warning;
use crate::error::{Error, Result};
use crate::linalg::{Shape, dot, scaled};
use crate::problem::{
    Columns, Definition, Design, Loss, Primal, Problem, Samples, Scales, Terms, check_values, reduction,
};

/// The kind of [`Problem`] with a matrix Xᵢ for each yᵢ: ηᵢ = b + zᵢᵀγ + ⟨Xᵢ, B⟩.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Regression;

#[derive(Clone)]
pub(crate) struct SampleData {
    /// Neither centred nor scaled.
    pub samples: Samples,
    /// One column after another.
    pub covariates: Vec<Vec<f64>>,
}

impl From<Samples> for SampleData {
    fn from(samples: Samples) -> Self {
        Self { samples, covariates: Vec::new() }
    }
}

impl Form for Regression {
    type Data = SampleData;
    type Matrix = Vec<f64>;
    type Basis = Columns;
    type Design = Samples;

    fn arrange(definition: &Definition) -> Result<Parts<Self>> {
        let (SampleData { samples, covariates }, active) = (&definition.data, definition.active());
        for column in covariates {
            check_values("the covariates", "the largest value of a covariate", column, definition.y.len())?;
        }
        let of_active = |values: &Vec<f64>| -> Vec<f64> { active.iter().map(|&i| values[i]).collect() };
        let (mut y, weights) = (of_active(&definition.y), of_active(&definition.weights));
        let covariates: Vec<_> = covariates.iter().map(of_active).collect();
        let basis = Columns::new(&weights, definition.has_intercept, &covariates);
        let location = if definition.has_intercept { definition.take_location(&mut y) } else { 0.0 };
        let (terms, null_unpenalised) = Terms::with_null_fit(&definition.loss, y, weights, &basis)?;
        let design = samples.arranged(&active, terms.scales.to_vec(), definition.has_intercept);
        Ok(Parts { design, terms, basis, location, null_unpenalised })
    }

    fn predict_within(problem: &Problem, primal: &Primal, values: &[usize]) -> Vec<f64> {
        let (intercept, slopes) = problem.centred_coefficients(primal);
        let SampleData { samples, covariates } = &problem.definition.data;
        let sample = |i: usize| samples.sample(values[i]);
        let mut predictions = problem.design.apply_to(values.len(), sample, &primal.coefficients);
        for (prediction, &i) in predictions.iter_mut().zip(values) {
            let covariates = covariates.iter().zip(problem.basis.centres()).zip(&slopes);
            *prediction +=
                intercept + covariates.map(|((z, centre), slope)| (z[i] - centre) * slope).sum::<f64>();
        }
        predictions
    }

    fn warnings(problem: &Problem) -> Vec<Warning> {
        let indices = problem.basis.redundant.clone();
        if indices.is_empty() { Vec::new() } else { vec![Warning::RedundantCovariates { indices }] }
    }

    fn reduce(problem: &Problem) -> Option<Parts<Self>> {
        reduction::reduce(problem)
    }

    fn standardize(data: SampleData, weights: &[f64]) -> Result<(SampleData, Option<Scales>)> {
        let (active, total): (Vec<usize>, f64) =
            ((0..weights.len()).filter(|&i| weights[i] > 0.0).collect(), weights.iter().sum());
        let roots = active.iter().map(|&i| (weights[i] / total).sqrt()).collect();
        let shape = data.samples.shape();
        let scales = Scales::balancing(shape, &data.samples.arranged(&active, roots, true).entry_squares());
        let divisors: Vec<f64> =
            (0..shape.len()).map(|k| scales.at(k / shape.cols, k % shape.cols)).collect();
        Ok((SampleData { samples: data.samples.divided(&divisors)?, ..data }, Some(scales)))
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
            Samples::new(x, Shape { rows: p, cols: q })?.into(),
            y.to_vec(),
            Loss::LeastSquares,
        ))
    }

    /// The same data with unpenalised covariates, a row for each sample. They may be on any scale.
    /// One that is collinear with the intercept and those before it gets the coefficient 0.
    pub fn with_covariates(self, covariates: &DMatrix<f64>) -> Result<Self> {
        let covariates = covariates.column_iter().map(|column| column.iter().copied().collect()).collect();
        let data = SampleData { covariates, ..self.definition.data };
        Self::assemble(Definition { data, ..self.definition })
    }

    /// The intercept of the centred data, and the covariates' coefficients.
    fn centred_coefficients(&self, primal: &Primal) -> (f64, Vec<f64>) {
        self.basis.coefficients(&scaled(self.terms.curvature_unit.sqrt().recip(), &primal.unpenalised))
    }

    /// The intercept and the covariates' coefficients, for the data as given.
    pub(crate) fn unpenalised_coefficients(&self, primal: &Primal) -> (f64, Vec<f64>) {
        let (intercept, slopes) = self.centred_coefficients(primal);
        let shift = self.design.centring_shift(&primal.coefficients) + dot(self.basis.centres(), &slopes);
        (self.location + (intercept - shift), slopes)
    }
}
