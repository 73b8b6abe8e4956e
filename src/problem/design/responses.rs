//! Several responses of the same predictors: the fitted values are entries of F·C.
//!
//! The centred and weighted X is U·diag(d)·Vᵀ. The solution is B = V·C for some C, which has the same
//! singular values, and F = X·V has orthogonal columns however collinear X is. Least squares with no
//! gaps is rotated by Uᵀ too, which leaves F = diag(d).

use std::borrow::Cow;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::bilinear::product_rule;
use super::{Bilinear, Curvature, Explained, Factors, Observation, Sizes, Structured};
use crate::linalg::{Rigour, Shape, Tall, add_large_product, add_scaled, norm_squared, parallel, product};
use crate::problem::{Dual, Terms};

/// The map A of several responses, which takes C to the observed entries of F·C.
#[derive(Clone)]
pub(crate) struct Responses {
    predictors: Arc<Predictors>,
    /// The row-major position in F·C of each term, unless every entry is one.
    observed: Option<Arc<Vec<usize>>>,
    /// The number of terms.
    terms: usize,
    pub frame: Arc<Frame>,
}

/// The predictors in the basis of their right singular vectors, F.
pub(crate) enum Predictors {
    Dense(Mat<f64>),
    Diagonal(Vec<f64>),
}

/// What leads from C back to the caller's terms.
pub(crate) struct Frame {
    /// The right singular vectors V of the centred and weighted X.
    pub directions: Mat<f64>,
    /// The singular values d of the centred and weighted X.
    pub singular_values: Vec<f64>,
    /// What was taken from the predictors.
    pub explained: Explained,
    /// The number of independent columns among the intercept and the covariates.
    pub explaining: usize,
    /// The covariates that are not among the independent columns.
    pub redundant: Vec<usize>,
    /// The number of responses.
    pub responses: usize,
}

impl Predictors {
    fn rows(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.nrows(),
            Self::Diagonal(diagonal) => diagonal.len(),
        }
    }

    /// F·x, or Fᵀ·x if `is_transposed`.
    fn times(&self, x: MatRef<f64>, is_transposed: bool) -> Mat<f64> {
        match self {
            Self::Dense(matrix) => {
                product(if is_transposed { matrix.transpose() } else { matrix.as_ref() }, x)
            }
            Self::Diagonal(diagonal) => Mat::from_fn(x.nrows(), x.ncols(), |i, j| diagonal[i] * x[(i, j)]),
        }
    }

    /// F with each entry squared.
    fn squared(&self) -> Self {
        match self {
            Self::Dense(matrix) => Self::Dense(squared(matrix.as_ref())),
            Self::Diagonal(diagonal) => Self::Diagonal(diagonal.iter().map(|d| d * d).collect()),
        }
    }
}

/// The matrix with each entry squared.
fn squared(matrix: MatRef<f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)].powi(2))
}

impl Responses {
    /// The design with a term for each `observed` position in F·C. `rotated` and `largest_sample` are those of [`Sizes`].
    pub fn new(
        predictors: Predictors,
        observed: Vec<usize>,
        frame: Frame,
        [rotated, largest_sample]: [f64; 2],
    ) -> Structured<Self> {
        let directions = frame.singular_values.len();
        let q = frame.responses;
        let spread = norm_squared(&frame.singular_values).sqrt().max(frame.explained.size);
        let sizes = Sizes {
            terms: observed.len(),
            shape: Shape { rows: frame.explained.centres.len(), cols: q },
            sides: [directions.max(q), directions.min(q)],
            norm: frame.singular_values[0] + 1e-12 * spread,
            spread,
            rotated,
            rigour: Rigour::Exact,
            largest_sample,
        };
        let has_gaps = observed.len() < predictors.rows() * q;
        let observed = has_gaps.then(|| observed.into());
        let map = Self { predictors: predictors.into(), observed, terms: sizes.terms, frame: frame.into() };
        Structured { map, sizes }
    }

    /// Turns the sides of the predictors and of the responses into the long and the short one, or back.
    pub fn turned<T>(&self, [a, b]: [T; 2]) -> [T; 2] {
        if self.frame.singular_values.len() < self.frame.responses { [b, a] } else { [a, b] }
    }

    /// The two factors of F·C: F times the predictors' side of `values`, and the responses' side.
    fn fitted_factors<'a>(&self, like: &Factors, values: &'a [f64]) -> (Mat<f64>, MatRef<'a, f64>) {
        let [predictor_side, response_side] = self.turned(like.view(values));
        (self.predictors.times(predictor_side, false), response_side)
    }

    /// The row-major position in F·C of a term.
    fn position(&self, term: usize) -> usize {
        self.observed.as_ref().map_or(term, |observed| observed[term])
    }

    /// A value for each term as a whole matrix, row-major, with 0 in the gaps.
    fn filled<'a>(&self, values: &'a [f64]) -> Cow<'a, [f64]> {
        let Some(observed) = &self.observed else { return values.into() };
        let mut whole = vec![0.0; self.predictors.rows() * self.frame.responses];
        observed.iter().zip(values).for_each(|(&position, &value)| whole[position] = value);
        whole.into()
    }

    /// Views row-major values as a matrix of the shape of F·C.
    fn as_matrix<'a>(&self, filled: &'a [f64]) -> MatRef<'a, f64> {
        MatRef::from_row_major_slice(filled, self.predictors.rows(), self.frame.responses)
    }

    /// Adds the observed entries of Σ a·bᵀ to `values`.
    fn add_entries(&self, values: &mut [f64], pairs: &[(MatRef<f64>, MatRef<f64>)]) {
        let rows = self.predictors.rows();
        let cols = self.frame.responses;
        let add = |whole: &mut [f64]| {
            for &(a, b) in pairs {
                add_large_product(
                    MatMut::from_column_major_slice_mut(whole, cols, rows),
                    1.0,
                    b,
                    a.transpose(),
                );
            }
        };
        let Some(observed) = &self.observed else { return add(values) };
        let mut whole = vec![0.0; rows * cols];
        add(&mut whole);
        values.iter_mut().zip(observed.iter()).for_each(|(value, &position)| *value += whole[position]);
    }

    /// Sets `out` to Fᵀ·Σ weight·M·right and Σ weight·Mᵀ·left, for the given F, where M holds `values`.
    fn gather(&self, predictors: &Predictors, parts: &[Part], like: &Factors, out: &mut [f64]) {
        out[..like.values.len()].fill(0.0);
        let [mut predictor_side, mut response_side] = self.turned(like.view_mut(out));
        // Σ weight·M·right, so that Fᵀ is applied only once.
        let mut sample_side = Mat::zeros(predictors.rows(), like.rank);
        for &Part { weight, values, left, right } in parts {
            let filled = self.filled(values);
            let matrix = self.as_matrix(&filled);
            parallel::join(
                || add_large_product(sample_side.as_mut(), weight, matrix, right),
                || add_large_product(response_side.as_mut(), weight, matrix.transpose(), left),
            );
        }
        predictor_side.copy_from(predictors.times(sample_side.as_ref(), true));
    }

    /// FᵀΘ
    fn adjoint(&self, theta: &[f64]) -> Mat<f64> {
        self.predictors.times(self.as_matrix(&self.filled(theta)), true)
    }

    /// A·(LRᵀ), with L from `long` and R from `short`, which are both laid out as `like` is.
    fn product(&self, like: &Factors, long: &[f64], short: &[f64]) -> Vec<f64> {
        let [predictor_side, response_side] = self.turned([like.view(long)[0], like.view(short)[1]]);
        let mut fitted = vec![0.0; self.terms];
        let left = self.predictors.times(predictor_side, false);
        self.add_entries(&mut fitted, &[(left.as_ref(), response_side)]);
        fitted
    }
}

/// One summand of [`Responses::gather`].
struct Part<'a> {
    weight: f64,
    /// The entries of M, one for each term.
    values: &'a [f64],
    /// The factor with a row for each row of F.
    left: MatRef<'a, f64>,
    /// The factor with a row for each response.
    right: MatRef<'a, f64>,
}

impl Bilinear for Responses {
    type Jacobian = ();

    fn jacobian(&self, _: &Factors) {}

    fn fitted(&self, like: &Factors, values: &[f64]) -> Vec<f64> {
        self.product(like, values, values)
    }

    fn push_forward(&self, (): &(), step: &[f64], factors: &Factors) -> Vec<f64> {
        product_rule(|long, short| self.product(factors, long, short), step, factors)
    }

    fn hessian(&self, (): &(), at: Curvature, shift: f64) -> impl Fn(&[f64], &mut [f64], &mut [f64]) {
        let Curvature { factors, theta, curvatures } = at;
        move |direction, change, out| {
            let (left, right) = self.fitted_factors(factors, &factors.values);
            let (left_step, right_step) = self.fitted_factors(factors, direction);
            self.add_entries(change, &[(left_step.as_ref(), right), (left.as_ref(), right_step)]);
            change.iter_mut().zip(curvatures).for_each(|(change, curvature)| *change *= curvature);
            let parts = [
                Part { weight: 1.0, values: change, left: left.as_ref(), right },
                Part { weight: -1.0, values: theta, left: left_step.as_ref(), right: right_step },
            ];
            self.gather(&self.predictors, &parts, factors, out);
            add_scaled(&mut out[..factors.values.len()], shift, &direction[..factors.values.len()]);
        }
    }

    fn observations(&self, terms: &Terms) -> Vec<Observation> {
        let row_norms: Vec<f64> = match &*self.predictors {
            Predictors::Dense(matrix) => matrix.row_iter().map(|row| row.norm_l2()).collect(),
            Predictors::Diagonal(diagonal) => diagonal.clone(),
        };
        let observation = |i: usize| {
            let row = self.position(i) / self.frame.responses;
            Observation { terms: i..i + 1, norm: row_norms[row] / terms.scales[i] }
        };
        (0..self.terms).map(observation).collect()
    }

    fn pull_back(&self, (): &(), theta: &[f64], factors: &Factors) -> Vec<f64> {
        let (left, right) = self.fitted_factors(factors, &factors.values);
        let mut out = vec![0.0; factors.values.len()];
        let part = Part { weight: 1.0, values: theta, left: left.as_ref(), right };
        self.gather(&self.predictors, &[part], factors, &mut out);
        out
    }

    fn diagonal(&self, (): &(), curvatures: &[f64], factors: &Factors) -> Vec<f64> {
        let (left, right) = self.fitted_factors(factors, &factors.values);
        let mut out = vec![0.0; factors.values.len()];
        let left = squared(left.as_ref());
        let right = squared(right);
        let part = Part { weight: 1.0, values: curvatures, left: left.as_ref(), right: right.as_ref() };
        self.gather(&self.predictors.squared(), &[part], factors, &mut out);
        out
    }

    fn adjoint_matrix(&self, theta: &[f64]) -> impl Tall + use<'_> {
        let matrix = self.adjoint(theta);
        self.turned([matrix.as_ref(), matrix.transpose()])[0].to_owned()
    }

    fn image(&self, Dual { theta, .. }: &Dual) -> Vec<f64> {
        let whole = self.predictors.times(self.adjoint(theta).as_ref(), false);
        let entry = |position: usize| whole[(position / whole.ncols(), position % whole.ncols())];
        (0..self.terms).map(|i| entry(self.position(i))).collect()
    }
}
