//! Dense matrices Xᵢ, one for each sample.

mod products;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::{Design, Factors};
use crate::error::{Error, Result};
use crate::linalg::{self, Real, Rows, Shape, Svd, ThinSvd, parallel, tall_view};
use crate::problem::{CheckedTheta, Columns, Dual, MAGNITUDES, Primal, Terms, check_magnitude};

/// Some samples of a shared array, which always holds X as it was given.
///
/// A centred design acts as Xᵢ − X̄: each entry loses its mean before any product is formed, so a large mean costs no
/// precision. A standardized design multiplies B and S(θ) by the factor of each entry, so X itself is never rounded.
#[derive(Clone)]
pub(crate) struct Samples {
    values: Arc<Vec<f64>>,
    /// The position in `values` of each sample of this design, counted in samples.
    samples: Vec<usize>,
    shape: Shape,
    /// What each sample is multiplied by, after any centring.
    scales: Vec<f64>,
    /// What standardizing multiplies each entry by, after any centring.
    entry_factors: Option<Arc<Vec<f64>>>,
    /// Each ‖Xᵢ‖_F, after any centring and scaling.
    norms: Vec<f64>,
    centre: Option<Centre>,
    /// The root mean square of the entries of A, or 1 if they are all zero.
    unit: f64,
    norm_bound: OnceLock<f64>,
    /// The design that these samples stand for, if they are a reduction of it.
    replaced: Option<Arc<Self>>,
    /// The error that a reduction may have added to S(θ), or 0 without one.
    replacement_rounding: f64,
}

/// X̄ in two parts, since the error of one f64 may be large beside the spread of the Xᵢ.
#[derive(Clone)]
struct Centre {
    rounded: Vec<f64>,
    remainder: Vec<f64>,
}

impl Samples {
    /// The design of all the samples in `values`, which holds whole samples one after another, each row-major.
    pub fn new(values: Vec<f64>, shape: Shape) -> Result<Self> {
        let size = Shape { rows: values.len() / shape.len(), cols: shape.len() };
        let norm = |i: usize| linalg::norm_squared(&values[i * size.cols..][..size.cols]).sqrt();
        let norms = parallel::each_value(size.rows, linalg::rows_per_task(size), norm);
        Self::with_norms(values, shape, norms)
    }

    /// The design of all the samples in `values`, for a caller that already knows each ‖Xᵢ‖_F.
    pub fn with_norms(values: Vec<f64>, shape: Shape, norms: Vec<f64>) -> Result<Self> {
        check_entries(&values, shape, &norms)?;
        let design = Self {
            values: Arc::new(values),
            samples: (0..norms.len()).collect(),
            shape,
            scales: vec![1.0; norms.len()],
            entry_factors: None,
            norms: Vec::new(),
            centre: None,
            unit: 1.0,
            norm_bound: OnceLock::new(),
            replaced: None,
            replacement_rounding: 0.0,
        };
        Ok(design.with_norms_and_unit(norms))
    }

    /// Other samples that stand for these, to within `rounding` in S(θ).
    pub fn replaced_by(&self, values: Vec<f64>, rounding: f64) -> Result<Self> {
        Ok(Self {
            replaced: Some(Arc::new(self.clone())),
            replacement_rounding: rounding,
            ..Self::new(values, self.shape)?
        })
    }

    /// The design that holds the caller's X: this one, unless it is a reduction.
    fn original(&self) -> &Self {
        self.replaced.as_deref().unwrap_or(self)
    }

    /// Some samples of this design, as given, each with a scale.
    pub fn arranged(&self, indices: &[usize], scales: Vec<f64>, is_centred: bool) -> Self {
        let samples = indices.iter().map(|&i| self.samples[i]).collect();
        let mut design = Self {
            values: Arc::clone(&self.values),
            samples,
            scales,
            entry_factors: self.entry_factors.clone(),
            norms: Vec::new(),
            centre: None,
            norm_bound: OnceLock::new(),
            replaced: None,
            ..*self
        };
        design.centre = is_centred.then(|| design.find_centre());
        let norm = |i: usize| match design.origin() {
            Some(centre) => design.standardized_distance(design.sample(i), centre),
            None if self.is_centred() => design.standardized_norm(design.sample(i)),
            None => self.norms[indices[i]] / self.scales[indices[i]],
        };
        let norms = parallel::each_value(indices.len(), linalg::rows_per_task(self.size()), norm);
        let norms = design.scaled(&norms);
        design.with_norms_and_unit(norms)
    }

    /// A design with these samples and scales, with or without centring.
    pub fn centred(&self, is_centred: bool) -> Self {
        self.arranged(&(0..self.n()).collect::<Vec<_>>(), self.scales.clone(), is_centred)
    }

    /// Stores each ‖Xᵢ‖_F, and the unit that follows from them.
    fn with_norms_and_unit(self, norms: Vec<f64>) -> Self {
        let unit = (linalg::norm_squared(&norms) / (norms.len() * self.shape.len()) as f64).sqrt();
        Self { norms, unit: if unit > 0.0 { unit } else { 1.0 }, ..self }
    }

    /// The mean X̄, weighted by the squared scales. It is measured from the first sample, so that an entry which never
    /// varies is centred exactly.
    fn find_centre(&self) -> Centre {
        let total = linalg::norm_squared(&self.scales);
        let shares: Vec<f64> = self.scales.iter().map(|scale| scale * scale / total).collect();
        let mut rounded = self.combine(&shares, Some(self.sample(0)));
        linalg::add_scaled(&mut rounded, 1.0, self.sample(0));
        Centre { remainder: self.combine(&shares, Some(&rounded)), rounded }
    }

    /// The rounded part of X̄, if the design is centred.
    fn origin(&self) -> Option<&[f64]> {
        self.centre.as_ref().map(|centre| &centre.rounded[..])
    }

    fn is_centred(&self) -> bool {
        self.centre.is_some()
    }

    /// The root mean square of the entries of A, or 1 if they are all zero.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Xᵢ as given, never centred or standardized.
    pub fn sample(&self, i: usize) -> &[f64] {
        &self.values[self.samples[i] * self.shape.len()..][..self.shape.len()]
    }

    /// ⟨X̄, B⟩, which centring takes from every fitted value.
    pub fn centring_shift(&self, coefficients: &[f64]) -> f64 {
        let original = self.original();
        let Some(centre) = &original.centre else { return 0.0 };
        let coefficients = original.times_entry_factors(coefficients);
        linalg::dot(&centre.rounded, &coefficients) + linalg::dot(&centre.remainder, &coefficients)
    }

    /// Divides each entry of the samples by its divisor. The samples must be neither centred nor scaled.
    pub fn divided(mut self, divisors: &[f64]) -> Result<Self> {
        let reciprocals: Vec<f64> = divisors.iter().map(|divisor| divisor.recip()).collect();
        self.entry_factors = Some(Arc::new(self.times_entry_factors(&reciprocals).into_owned()));
        self.norm_bound = OnceLock::new();
        let norm = |i: usize| self.standardized_norm(self.sample(i));
        let norms = parallel::each_value(self.n(), linalg::rows_per_task(self.size()), norm);
        check_magnitude("the largest standardized sample of X", &norms)?;
        Ok(self.with_norms_and_unit(norms))
    }

    /// A p × q matrix with each entry multiplied by its factor, if the design is standardized.
    pub fn times_entry_factors<'a>(&self, matrix: &'a [f64]) -> Cow<'a, [f64]> {
        match &self.entry_factors {
            Some(factors) => matrix.iter().zip(factors.iter()).map(|(x, factor)| x * factor).collect(),
            None => matrix.into(),
        }
    }

    /// The Frobenius norm of a p × q matrix, after any standardizing.
    fn standardized_norm(&self, matrix: &[f64]) -> f64 {
        linalg::norm_squared(&self.times_entry_factors(matrix)).sqrt()
    }

    /// The Frobenius norm of `sample` − `centre`, after any standardizing.
    fn standardized_distance(&self, sample: &[f64], centre: &[f64]) -> f64 {
        let Some(factors) = &self.entry_factors else { return linalg::distance(sample, centre) };
        let mut squares = 0.0;
        for ((x, centre), factor) in sample.iter().zip(centre).zip(factors.iter()) {
            squares += ((x - centre) * factor).powi(2);
        }
        squares.sqrt()
    }

    /// For each entry, its sum of squares over the samples, after any centring and scaling.
    pub fn entry_squares(&self) -> Vec<f64> {
        linalg::sum_over_rows(self.size(), |rows, sums| {
            let mut sample = vec![0.0_f64; sums.len()];
            for i in rows {
                self.read(i, 0, &mut sample);
                sums.iter_mut().zip(&sample).for_each(|(sum, x)| *sum += (x * self.unit).powi(2));
            }
        })
    }

    /// The ratio of the largest root mean square of an entry, or of a sample, to the least above 0.
    pub fn spread_of_scales(&self) -> f64 {
        linalg::spread(&self.entry_squares()).sqrt().max(linalg::spread(&self.norms))
    }
}

/// Refuses an X with an entry that is not finite, or whose size is outside the safe range. `norms` holds each ‖Xᵢ‖_F.
fn check_entries(values: &[f64], shape: Shape, norms: &[f64]) -> Result<()> {
    // Only a sum of squares outside the safe range calls for a look at every entry.
    let largest =
        norms.iter().fold(0.0_f64, |largest, &norm| if norm.is_nan() { f64::MAX } else { largest.max(norm) });
    if !MAGNITUDES.contains(&largest) {
        if let Some(position) = values.iter().position(|x| !x.is_finite()) {
            return Err(Error::NotFinite { variable: "X", sample: position / shape.len() });
        }
        check_magnitude("the largest entry of X", values)?;
    }
    Ok(())
}

impl Design for Samples {
    /// The entries of B, row-major.
    type Matrix = Vec<f64>;
    type Basis = Columns;
    type Map = Self;

    fn map(&self) -> &Self {
        self
    }

    fn n(&self) -> usize {
        self.samples.len()
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn zero(&self) -> Vec<f64> {
        vec![0.0; self.shape.len()]
    }

    fn to_factors(&self, matrix: &Vec<f64>, rank: usize) -> Result<Factors> {
        let ThinSvd { u, values, v } = ThinSvd::new(tall_view(self.shape, matrix))?;
        let [long, short] =
            [u, v].map(|side| linalg::scaled_columns(side.subcols(0, rank), |k| values[k].sqrt()));
        Ok(Factors::new(long.as_ref(), short.as_ref()))
    }

    fn to_matrix(&self, factors: Factors) -> Vec<f64> {
        factors.written_out(&factors.values, self.shape)
    }

    fn apply(&self, matrix: &Vec<f64>) -> Vec<f64> {
        self.scaled(&self.products(self.n(), |i| self.sample(i), matrix))
    }

    fn apply_rounding(&self, nuclear_norm: f64) -> f64 {
        4.0 * f64::EPSILON * linalg::norm_squared(&self.norms).sqrt() * nuclear_norm
    }

    /// ε·Σ |θᵢ|·‖Xᵢ‖_F, plus the rounding of any replacement.
    fn adjoint_rounding(&self, theta: &[f64]) -> f64 {
        self.replacement_rounding
            + f64::EPSILON * theta.iter().zip(&self.norms).map(|(t, norm)| t.abs() * norm).sum::<f64>()
    }

    /// A proven bound on ‖A‖₂, which is computed on first use.
    fn norm_bound(&self) -> f64 {
        *linalg::once(&self.norm_bound, || linalg::spectral_norm_bound(self) * self.unit)
    }

    /// ‖A‖_F
    fn rough_norm_bound(&self) -> f64 {
        linalg::norm_squared(&self.norms).sqrt()
    }

    fn formed_entries(&self) -> usize {
        self.shape.len()
    }

    fn dual(
        &self,
        theta: CheckedTheta,
        terms: &Terms,
        basis: &Columns,
        _: Option<(&Vec<f64>, f64)>,
    ) -> Result<Dual> {
        self.dual_of(self.adjoint(&theta), theta, terms, basis)
    }

    fn coupling(&self, _: &Columns, primal: &Primal, dual: &Dual) -> f64 {
        linalg::dot(&dual.matrix, &primal.coefficients)
    }

    fn along(&self, dual: &Dual, weight: f64) -> Vec<f64> {
        linalg::scaled(weight, &dual.matrix)
    }

    fn tail_norms(&self, [(first, _), (second, _)]: [(&Dual, f64); 2], rank: usize) -> Result<[f64; 2]> {
        let mut middle = first.matrix.clone();
        linalg::add_scaled(&mut middle, 1.0, &second.matrix);
        let svd = Svd::new(self.shape, &middle)?;
        let tail_norm = |dual: &Dual| linalg::norm_beyond(&svd, rank, &dual.matrix);
        let (first_norm, second_norm) = parallel::join(|| tail_norm(first), || tail_norm(second));
        Ok([first_norm?, second_norm?])
    }
}

/// A/unit, whose entries suit single precision whatever the data's scale.
impl Rows for Samples {
    fn size(&self) -> Shape {
        Shape { rows: self.n(), cols: self.shape.len() }
    }

    fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]) {
        let scale = self.scales[row] / self.unit;
        let part = first..self.shape.len();
        let sample = &self.sample(row)[part.clone()];
        let factors = self.entry_factors.as_ref().map(|factors| &factors[part.clone()]);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || match &self.centre {
                None => write_scaled(out, scale, factors, sample.iter().copied()),
                Some(Centre { rounded, remainder }) => {
                    let centres = rounded[part.clone()].iter().zip(&remainder[part.clone()]);
                    let centred = sample.iter().zip(centres).map(|(x, (rounded, rest))| (x - rounded) - rest);
                    write_scaled(out, scale, factors, centred)
                }
            },
        );
    }
}

/// Sets `out` to the `entries` times `scale`, and times their `factors` if there are any.
#[inline(always)]
fn write_scaled<T: Real>(
    out: &mut [T],
    scale: f64,
    factors: Option<&[f64]>,
    entries: impl Iterator<Item = f64>,
) {
    let pairs = out.iter_mut().zip(entries);
    match factors {
        None => pairs.for_each(|(out, x)| *out = T::narrow(x * scale)),
        Some(factors) => {
            pairs.zip(factors).for_each(|((out, x), factor)| *out = T::narrow(x * factor * scale))
        }
    }
}
