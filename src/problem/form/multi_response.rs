//! Multi-response regression: a row of predictors and a row of responses for each sample.

use std::sync::Arc;

use faer::{Mat, MatRef};
use nalgebra::DMatrix;

use super::{Form, Parts, SampleLayout};
use crate::error::{Error, Result};
use crate::linalg::{
    Compressed, Rigour, Shape, ThinSvd, add_combination, add_scaled, dot, norm_squared, product, row_major,
    scaled,
};
use crate::problem::diagnosis::{mixed_responses, redundant, unobserved};
use crate::problem::precision::Ratio;
use crate::problem::terms::TermValues;
use crate::problem::unpenalised::null_terms;
use crate::problem::{
    Additive, Arranged, Axis, Basis, Coefficients, Columns, Definition, Explained, Factors, Frame, Location,
    Loss, Predictors, Primal, Problem, Responses, Scales, Sizes, Stated, Structured, check_magnitude,
};
use crate::{Obstacle, Warning};

/// The kind of [`Problem`] with several responses of the same predictors: η = O + 1bᵀ + Z·Γ + X·B, where X is
/// n × p and Y is n × q.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct MultiResponse;

/// What the definition of several responses holds besides y, the weights and the loss.
#[derive(Clone)]
pub(crate) struct ResponseData {
    /// The shape of B, p × q.
    shape: Shape,
    /// The predictors X, row-major as y is.
    x: Arc<Vec<f64>>,
    /// What standardizing divides each predictor by. That comes after centring, so `x` stays as it was given.
    divisors: Vec<f64>,
    /// Whether each value of y was given. A gap holds 0.
    is_observed: Arc<Vec<bool>>,
}

impl ResponseData {
    /// The predictors of one sample, as given.
    fn row(&self, sample: usize) -> &[f64] {
        &self.x[sample * self.shape.rows..][..self.shape.rows]
    }

    /// Divides row-major values of the predictors, as standardizing does.
    fn standardize(&self, values: &mut [f64]) {
        for (value, divisor) in values.iter_mut().zip(self.divisors.iter().cycle()) {
            *value /= divisor;
        }
    }
}

impl Definition<MultiResponse> {
    /// A definition with this row-major X and Y, for a B of this shape. NaN in Y is a gap.
    pub fn of_responses(x: Vec<f64>, mut y: Vec<f64>, shape: Shape) -> Result<Self> {
        let Shape { rows: p, cols: q } = shape;
        if !x.len().is_multiple_of(p) || !y.len().is_multiple_of(q) {
            return Err(Error::Shape(format!("X does not have rows of {p} values, or Y of {q}")));
        }
        if y.iter().all(|y| y.is_nan()) || x.is_empty() {
            return Err(Error::Shape("there is no data: X is empty, or Y has no value".into()));
        }
        let n = x.len() / shape.rows;
        let in_y = y.len() / shape.cols;
        if n != in_y {
            return Err(Error::Shape(format!("X has {n} rows, but Y has {in_y}")));
        }
        if let Some(position) = x.iter().position(|x| !x.is_finite()) {
            return Err(Error::NotFinite { variable: "X", sample: position / shape.rows });
        }
        if let Some(position) = y.iter().position(|y| y.is_infinite()) {
            return Err(Error::NotFinite { variable: "y", sample: position / shape.cols });
        }
        check_magnitude("the largest entry of X", &x)?;
        let is_observed = Arc::new(y.iter().map(|y| !y.is_nan()).collect());
        for gap in y.iter_mut().filter(|y| y.is_nan()) {
            *gap = 0.0;
        }
        let data = ResponseData { shape, x: x.into(), divisors: vec![1.0; shape.rows], is_observed };
        Self::new(data, y, Loss::LeastSquares).with_weights(&vec![1.0; n])
    }
}

/// The samples that have a term.
struct Kept {
    samples: Vec<usize>,
    weights: Vec<f64>,
}

impl Kept {
    /// Keeps each sample with a positive weight. `weights` are those of the values of Y, which has `q` columns.
    fn new(weights: &[f64], q: usize) -> Self {
        let mut kept = Self { samples: Vec::new(), weights: Vec::new() };
        for (sample, row) in weights.chunks(q).enumerate() {
            if let Some(&weight) = row.iter().find(|&&weight| weight > 0.0) {
                kept.samples.push(sample);
                kept.weights.push(weight);
            }
        }
        kept
    }

    /// The intercept and the covariates of these samples. Those in `left_out` count as columns of zeros.
    fn basis(&self, definition: &Definition<MultiResponse>, left_out: &[usize]) -> Columns {
        let picked = |(j, column): (usize, &Vec<f64>)| {
            if left_out.contains(&j) {
                return vec![0.0; self.samples.len()];
            }
            self.samples.iter().map(|&i| column[i]).collect()
        };
        Columns::new(Stated {
            weights: &self.weights,
            has_intercept: definition.unpenalised.has_intercept,
            covariates: definition.unpenalised.covariates.iter().enumerate().map(picked).collect(),
            ..Stated::default()
        })
    }

    /// The weighted and standardized X of these samples, less its fit by `basis`, row-major; and what it lost.
    fn predictors(&self, definition: &Definition<MultiResponse>, basis: &Columns) -> (Vec<f64>, Frame) {
        let data = &definition.data;
        let (mut x, mut centres) =
            self.arranged(&data.x, data.shape.rows, definition.unpenalised.has_intercept);
        data.standardize(&mut x);
        data.standardize(&mut centres);
        let frame = Frame {
            explained: Explained::take(basis, &mut x, centres),
            explaining: basis.len(),
            redundant: basis.redundant().to_vec(),
            responses: data.shape.cols,
            // The caller decomposes X.
            directions: Mat::zeros(0, 0),
            singular_values: Vec::new(),
        };
        (x, frame)
    }

    /// The weighted Y of these samples, less any offset and less its fit by `basis`, row-major; and that fit.
    fn responses(&self, definition: &Definition<MultiResponse>, basis: &Columns) -> (Vec<f64>, Explained) {
        let q = definition.data.shape.cols;
        // y less an offset is rounded, and so must lose its level in the same step.
        let levels =
            if definition.has_offset() { definition.levels_of_y(&definition.active()) } else { vec![0.0; q] };
        let y: Vec<f64> =
            (0..definition.y.len()).map(|i| definition.working_y_less(i, levels[i % q])).collect();
        let (mut y, mut centres) = self.arranged(&y, q, definition.unpenalised.has_intercept);
        add_scaled(&mut centres, 1.0, &levels);
        let explained = Explained::take(basis, &mut y, centres);
        (y, explained)
    }

    /// The rows of a row-major matrix times √w, less their weighted mean if `is_centred`; and that mean.
    fn arranged(&self, values: &[f64], width: usize, is_centred: bool) -> (Vec<f64>, Vec<f64>) {
        let mut rows: Vec<f64> =
            self.samples.iter().flat_map(|&i| &values[i * width..][..width]).copied().collect();
        let centres = if is_centred { self.centre(&mut rows, width) } else { vec![0.0; width] };
        for (row, weight) in rows.chunks_mut(width).zip(&self.weights) {
            row.iter_mut().for_each(|entry| *entry *= weight.sqrt());
        }
        (rows, centres)
    }

    /// Takes their weighted mean out of the `rows` of these samples, and gives that mean.
    fn centre(&self, rows: &mut [f64], width: usize) -> Vec<f64> {
        // The mean is measured from the first row, so that a constant column is centred exactly. A second round mends it if
        // that row is far out.
        let mut centres = rows[..width].to_vec();
        for _ in 0..2 {
            let error = self.mean_less(rows, &centres);
            add_scaled(&mut centres, 1.0, &error);
        }
        // Far from 0, the rounding of one f64 is large beside the spread of a column.
        let remainders = self.mean_less(rows, &centres);
        for row in rows.chunks_mut(width) {
            for ((entry, centre), remainder) in row.iter_mut().zip(&centres).zip(&remainders) {
                *entry = (*entry - centre) - remainder;
            }
        }
        centres
    }

    /// The weighted mean of the `rows` of these samples, less `origin`.
    fn mean_less(&self, rows: &[f64], origin: &[f64]) -> Vec<f64> {
        let total: f64 = self.weights.iter().sum();
        let shares = scaled(total.recip(), &self.weights);
        let width = origin.len();
        let mut mean = vec![0.0; width];
        add_combination(&mut mean, &shares, |i| &rows[i * width..][..width], Some(origin));
        mean
    }
}

impl Form for MultiResponse {
    type Data = ResponseData;
    type Matrix = Factors;
    type Basis = Additive;
    type Design = Structured<Responses>;

    fn arrange(definition: &Definition<Self>) -> Result<Parts<Self>> {
        let q = definition.data.shape.cols;
        let active = definition.active();
        let kept = Kept::new(&definition.weights, q);
        let has_gaps = active.len() < kept.samples.len() * q;
        if definition.named_loss == Some(Loss::LeastSquares) && !has_gaps {
            arrange_reduced(definition, &kept)
        } else {
            arrange_whole(definition, &kept, &active)
        }
    }

    #[inline]
    fn layout(data: &ResponseData) -> SampleLayout<'_> {
        SampleLayout {
            response_count: Some(data.shape.cols),
            is_observed: &data.is_observed,
            ..SampleLayout::default()
        }
    }

    fn low_rank_part(problem: &Problem<Self>, factors: &Factors, values: &[usize]) -> Vec<f64> {
        let Definition { data, unpenalised, .. } = &problem.definition;
        let explained = &problem.design.map.frame.explained;
        let q = data.shape.cols;
        let [left, right] = problem.coefficient_factors(factors);
        // Each run of values that belong to one sample gets a column of `x`, and one of `etas`.
        let samples: Vec<&[usize]> = values.chunk_by(|i, j| i / q == j / q).collect();
        let x = Mat::from_fn(data.shape.rows, samples.len(), |j, k| {
            let i = samples[k][0] / q;
            data.row(i)[j] / data.divisors[j]
                - explained.at(j, unpenalised.covariates.iter().map(|column| column[i]))
        });
        let etas = product(right.as_ref(), product(left.transpose(), x.as_ref()).as_ref());
        let positions =
            samples.iter().enumerate().flat_map(|(k, values)| values.iter().map(move |i| (i % q, k)));
        positions.map(|(j, k)| etas[(j, k)]).collect()
    }

    fn warnings(problem: &Problem<Self>) -> Vec<Warning> {
        let weights = &problem.definition.weights;
        let q = problem.definition.data.shape.cols;
        let is_observed = |response: usize| weights[response..].iter().step_by(q).any(|&weight| weight > 0.0);
        let is_reduced = problem.basis.len() == 0;
        let covariates =
            if is_reduced { &problem.design.map.frame.redundant } else { problem.basis.redundant() };
        let warnings = [
            unobserved("response", (0..q).map(is_observed)),
            redundant(covariates),
            warning_on_mixed_responses(&problem.definition),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn hidden_ratios(problem: &Problem<Self>) -> Vec<Ratio> {
        let definition = &problem.definition;
        let data = &definition.data;
        let kept = Kept::new(&definition.weights, data.shape.cols);
        let frame = &problem.design.map.frame;
        // X has lost its fit by the covariates, and so has Y if the problem is reduced.
        let mut levels = frame.explained.size / norm_squared(&frame.singular_values).sqrt();
        if problem.basis.len() == 0 {
            let (rest, explained) = kept.responses(definition, &kept.basis(definition, &[]));
            levels = levels.max(explained.size / norm_squared(&rest).sqrt());
        }
        let mut ratios = vec![(levels, Obstacle::Levels { ratio: levels })];
        if !definition.unpenalised.has_intercept {
            let norm =
                |is_centred| norm_squared(&kept.arranged(&data.x, data.shape.rows, is_centred).0).sqrt();
            let offset = norm(false) / norm(true);
            ratios.push((offset, Obstacle::SharedOffset { ratio: offset }));
        }
        ratios
    }

    fn standardize(mut data: ResponseData, weights: &[f64]) -> Result<(ResponseData, Option<Scales>)> {
        let Shape { rows: p, cols: q } = data.shape;
        let kept = Kept::new(weights, q);
        let total: f64 = kept.weights.iter().sum();
        let (mut centred, _) = kept.arranged(&data.x, p, true);
        data.standardize(&mut centred);
        let mut variances = vec![0.0; p];
        for (k, entry) in centred.into_iter().enumerate() {
            variances[k % p] += entry * entry / total;
        }
        let deviations: Vec<f64> =
            variances.iter().map(|&variance| if variance > 0.0 { variance.sqrt() } else { 1.0 }).collect();
        for (divisor, deviation) in data.divisors.iter_mut().zip(&deviations) {
            *divisor *= deviation;
        }
        Ok((data, Some(Scales(Arc::new([deviations, vec![1.0; q]])))))
    }

    fn centred_parameters(problem: &Problem<Self>) -> usize {
        let frame = &problem.design.map.frame;
        if problem.basis.len() == 0 { frame.explaining * frame.responses } else { 0 }
    }
}

/// Warns of responses that differ in units. Only a loss of the residual has units.
fn warning_on_mixed_responses(definition: &Definition<MultiResponse>) -> Option<Warning> {
    // A gross difference shows in this many samples, and sorting all of them would take as long as a fit.
    const SAMPLES: usize = 1000;
    if !definition.loss.is_of_residual() {
        return None;
    }
    let q = definition.data.shape.cols;
    let n = definition.y.len() / q;
    let mut responses = vec![Vec::new(); q];
    for sample in (0..n).step_by(n.div_ceil(SAMPLES)) {
        for (response, values) in responses.iter_mut().enumerate() {
            let value = sample * q + response;
            if definition.is_active(value) {
                values.push(definition.working_y(value));
            }
        }
    }
    mixed_responses(responses)
}

/// Arranges least squares with no gaps: a projection settles the intercepts and Γ, and a rotation all but min(n, p) rows.
fn arrange_reduced(definition: &Definition<MultiResponse>, kept: &Kept) -> Result<Parts<MultiResponse>> {
    let Shape { rows: p, cols: q } = definition.data.shape;
    let sample_basis = kept.basis(definition, &[]);
    let (x, frame) = kept.predictors(definition, &sample_basis);
    let x = MatRef::from_row_major_slice(&x, kept.samples.len(), p);
    let (y, Explained { centres, slopes, size }) = kept.responses(definition, &sample_basis);

    let compressed = Compressed::new(x, MatRef::from_row_major_slice(&y, x.nrows(), q));
    let ThinSvd { u, values: singular_values, v: directions } = ThinSvd::new(compressed.x.as_ref())?;
    let rotated = row_major(product(u.transpose(), compressed.y.as_ref()).as_ref());

    let weights = vec![1.0; rotated.len()];
    let observed = (0..rotated.len()).collect();
    let basis = Additive::new(Stated { weights: &weights, ..Stated::default() });
    let (mut terms, null_unpenalised) =
        null_terms(&definition.loss, TermValues::new(rotated, weights), &basis)?;
    terms.constant_loss = compressed.rest / 2.0;

    let predictors = Predictors::Diagonal(singular_values.clone());
    let frame = Frame { directions, singular_values, ..frame };
    let rotated_norm = norm_squared(&y).sqrt().max(size);
    let design = Responses::new(predictors, observed, frame, [rotated_norm, 0.0]);
    let location = Location {
        shared: 0.0,
        rest: Coefficients { constant: 0.0, slopes, effects: [Vec::new(), centres] },
    };
    Ok(Parts { design, arranged: Arranged { terms, basis, location, null_unpenalised } })
}

/// Arranges the problem with a term for each `active` value of Y.
fn arrange_whole(
    definition: &Definition<MultiResponse>,
    kept: &Kept,
    active: &[usize],
) -> Result<Parts<MultiResponse>> {
    let Shape { rows: p, cols: q } = definition.data.shape;
    let mut axes = Vec::new();
    if definition.unpenalised.has_intercept {
        axes.push(Axis {
            name: "response",
            index: 1,
            groups: (0..q as u32).map(Some).collect(),
            groups_of_terms: Arc::new(active.iter().map(|i| (i % q) as u32).collect()),
            is_centred: false,
        });
    }
    let arranged = definition.arrange_terms(active, axes)?;

    // The terms' basis alone decides which covariates are redundant. X may lose its fit only by those that every
    // response keeps, since only their coefficients are free to make up for it.
    let (x, frame) = kept.predictors(definition, &kept.basis(definition, arranged.basis.redundant()));
    let x = MatRef::from_row_major_slice(&x, kept.samples.len(), p);
    let root = arranged.terms.curvature_unit.sqrt();
    let ThinSvd { values, v: directions, .. } = ThinSvd::new(Compressed::new(x, x.subcols(0, 0)).x.as_ref())?;
    let predictors = Predictors::Dense(product(x, directions.as_ref()) * faer::Scale(root));
    let norms = x.row_iter().zip(&kept.weights).map(|(row, weight)| root * row.norm_l2() / weight.sqrt());
    let largest_sample = norms.fold(0.0, f64::max);
    let observed = positions_among_kept(active, q);
    let frame = Frame {
        directions,
        singular_values: values.iter().map(|d| root * d).collect(),
        explained: Explained { size: root * frame.explained.size, ..frame.explained },
        ..frame
    };
    let design = Responses::new(predictors, observed, frame, [0.0, largest_sample]);
    Ok(Parts { design, arranged })
}

/// The row-major position of each `active` value of Y, which has `q` columns, once the samples with none are left out.
fn positions_among_kept(active: &[usize], q: usize) -> Vec<usize> {
    let rows = active.chunk_by(|i, j| i / q == j / q).enumerate();
    rows.flat_map(|(row, values)| values.iter().map(move |i| row * q + i % q)).collect()
}

impl Problem<MultiResponse> {
    /// A problem with a row of `x` and a row of `y` for each sample. NaN in `y` is a missing value,
    /// which is skipped. There may be fewer samples than predictors, and `x` may be collinear.
    ///
    /// Weights, covariates and fold labels go with the rows, and an intercept is one for each response.
    ///
    /// ```
    /// use rankpath::{DMatrix, Problem, Settings};
    ///
    /// let x = DMatrix::from_fn(20, 3, |i, j| ((3 * i + j).pow(2) as f64).sin());
    /// let y = &x * DMatrix::from_fn(3, 4, |i, j| ((i + 1) * (j + 1)) as f64); // rank 1
    /// let fit = Problem::multi_response(&x, &y)?.fit(0.01, &Settings::default())?;
    /// assert_eq!(fit.rank, 1);
    /// assert!((fit.predict_rows(&x)? - y).amax() < 0.01);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    ///
    /// Superseded by [`Data::responses`](crate::Data::responses).
    pub fn multi_response(x: &DMatrix<f64>, y: &DMatrix<f64>) -> Result<Self> {
        let shape = Shape { rows: x.ncols(), cols: y.ncols() };
        let x = Vec::from(x.transpose().data);
        let y = Vec::from(y.transpose().data);
        Self::multi_response_from_row_major(x, y, (shape.rows, shape.cols))
    }

    /// A [`multi_response`](Self::multi_response) problem that takes over an n × p and an n × q array in NumPy's default
    /// order, without copying them.
    ///
    /// Superseded by [`Data::responses`](crate::Data::responses).
    pub fn multi_response_from_row_major(x: Vec<f64>, y: Vec<f64>, (p, q): (usize, usize)) -> Result<Self> {
        Self::assemble(Definition::of_responses(x, y, (p, q).into())?)
    }

    /// About how many bytes a problem and its first fits need, to check before it is built. It has `samples` rows, a B of
    /// this shape, and so many `gaps` in Y.
    pub fn multi_response_memory(samples: usize, (p, q): (usize, usize), gaps: usize, loss: Loss) -> f64 {
        let reduced = Shape { rows: samples.min(p), cols: q };
        let is_reduced = gaps == 0 && loss == Loss::LeastSquares;
        let terms = if is_reduced { reduced.rows } else { samples }.saturating_mul(q).saturating_sub(gaps);
        let copies = 32.0 * samples as f64 * (p as f64 + q as f64);
        copies + Sizes::memory(terms, [reduced.long(), reduced.short()], 0, Rigour::Exact)
    }

    /// L and R with B = LRᵀ, for the predictors as given.
    pub(crate) fn coefficient_factors(&self, factors: &Factors) -> [Mat<f64>; 2] {
        let [left, right] = self.design.map.turned(factors.both());
        [product(self.design.map.frame.directions.as_ref(), left), right.to_owned()]
    }

    /// The intercepts and Γ, for the predictors as given.
    pub(crate) fn intercepts_and_slopes(&self, primal: &Primal<Factors>) -> (Vec<f64>, Vec<f64>) {
        let [left, right] = self.coefficient_factors(&primal.coefficients);
        let explained = &self.design.map.frame.explained;
        // Subtracts what was taken from the predictors, times B.
        let subtract_taken = |coefficients: &mut [f64], taken: &[f64]| {
            let parts: Vec<f64> = (0..left.ncols()).map(|k| dot(left.col_as_slice(k), taken)).collect();
            for (j, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient -= parts.iter().enumerate().map(|(k, part)| part * right[(j, k)]).sum::<f64>();
            }
        };
        let Coefficients { effects: [_, mut intercepts], mut slopes, .. } =
            self.unpenalised_coefficients(primal);
        for (covariate_slopes, &centre) in slopes.chunks(right.nrows()).zip(self.basis.centres()) {
            add_scaled(&mut intercepts, -centre, covariate_slopes);
        }
        subtract_taken(&mut intercepts, &explained.centres);
        for (covariate_slopes, taken) in
            slopes.chunks_mut(right.nrows()).zip(explained.slopes.chunks(left.nrows()))
        {
            subtract_taken(covariate_slopes, taken);
        }
        (intercepts, slopes)
    }
}
