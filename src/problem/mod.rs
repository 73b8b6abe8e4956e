//! A checked regression problem: design, response, loss, dual and λ_max.

mod design;
mod duality;
mod gap;
mod loss;

use std::ops::RangeInclusive;

use nalgebra::DMatrix;

pub(crate) use design::Design;
pub(crate) use duality::{Dual, Primal};
pub(crate) use gap::{Certificate, Gap, Retreat};
pub use loss::Loss;

use crate::error::{Error, Result, require};
use crate::linalg::{Shape, median, norm_squared};

/// Sizes of data whose fourth powers, which the rules form, stay inside f64.
const MAGNITUDES: RangeInclusive<f64> = 1e-30..=1e30;

/// Minimise Σ loss(yᵢ − b − ⟨Xᵢ, B⟩) + λ‖B‖_* over B and, if asked for, the intercept b.
///
/// A new problem has the least-squares loss and no intercept. Clones share the Xᵢ.
///
/// ```
/// use rankpath::{Loss, Problem};
///
/// // Two samples, each 1 × 2.
/// let problem = Problem::from_row_major(vec![1.0, 0.0, 0.0, 1.0], (1, 2), &[3.0, 40.0])?
///     .with_loss(Loss::Huber { kappa: 4.0 })?;
/// assert!((problem.lambda_max() - 5.0).abs() < 1e-12);
/// # Ok::<(), rankpath::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    pub(crate) design: Design,
    pub(crate) loss: Loss,
    /// y as given.
    pub(crate) y: Vec<f64>,
    /// The best intercept at B = 0, or 0 without one, as the nearest f64 and what that leaves.
    pub(crate) location: [f64; 2],
    /// y − location, which the solver and the rules work on.
    pub(crate) response: Vec<f64>,
    /// τ, the dual solution at B = 0.
    pub(crate) top: Dual,
    /// A·S(τ)
    pub(crate) top_image: Vec<f64>,
    typical_objective: f64,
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
        Self::from_design(Design::new(x, Shape { rows: p, cols: q })?, y, Loss::LeastSquares)
    }

    /// The whole model at once, where each `with_…` would pass over X again. A centred design has an
    /// intercept, and `y` has a value for each of its samples.
    pub(crate) fn from_design(design: Design, y: &[f64], loss: Loss) -> Result<Self> {
        loss.check()?;
        if let Some(sample) = y.iter().position(|value| !value.is_finite()) {
            return Err(Error::NotFinite { variable: "y", sample });
        }
        check_magnitude("the largest value of y", y)?;
        Self::assemble(design, y.to_vec(), loss)
    }

    /// The same data with another loss.
    pub fn with_loss(self, loss: Loss) -> Result<Self> {
        loss.check()?;
        if loss == self.loss { Ok(self) } else { Self::assemble(self.design, self.y, loss) }
    }

    /// The same data with or without an unpenalised intercept.
    pub fn with_intercept(self, intercept: bool) -> Result<Self> {
        if intercept == self.has_intercept() {
            return Ok(self);
        }
        Self::assemble(self.design.centred(intercept), self.y, self.loss)
    }

    /// ‖Σ τᵢXᵢ‖₂, with τ the loss's derivative at B = 0: B = 0 is a solution exactly when λ ≥ λ_max.
    pub fn lambda_max(&self) -> f64 {
        self.top.spectrum[0]
    }

    pub(crate) fn has_intercept(&self) -> bool {
        self.design.is_centred()
    }

    pub(crate) fn objective_at_zero(&self) -> f64 {
        self.loss.total(&self.response)
    }

    /// ½‖τ‖², which tolerances are relative to. It is the objective at B = 0, less the part that
    /// grows with residuals beyond κ.
    pub(crate) fn scale(&self) -> f64 {
        norm_squared(&self.top.theta) / 2.0
    }

    /// The objective at B = 0 if every residual had the median size, or `scale` if that is more.
    /// It is far more only where κ is far below most of y.
    pub(crate) fn typical_objective(&self) -> f64 {
        self.typical_objective.max(self.scale())
    }

    /// The same problem on some of the samples.
    pub(crate) fn subset(&self, indices: &[usize]) -> Result<Self> {
        Self::assemble(self.design.subset(indices), indices.iter().map(|&i| self.y[i]).collect(), self.loss)
    }

    fn assemble(design: Design, y: Vec<f64>, loss: Loss) -> Result<Self> {
        let locate = |values: &[f64]| if design.is_centred() { loss.location(values) } else { 0.0 };
        let rounded = locate(&y);
        let location = [rounded, locate(&y.iter().map(|value| value - rounded).collect::<Vec<_>>())];
        let response: Vec<f64> = y.iter().map(|value| value - location[0] - location[1]).collect();
        let top = Dual::default();
        let typical_objective = y.len() as f64 * loss.value(median(response.iter().map(|r| r.abs())));
        let mut problem =
            Self { design, loss, y, location, response, top, top_image: Vec::new(), typical_objective };
        problem.top = problem.dual_near(&problem.response)?;
        // τ is itself rounded, so no precision in the sum lowers its allowance.
        problem.top.rounding = problem.top.rounding.max(problem.design.adjoint_rounding(&problem.top.theta));
        // An S(τ) that is all rounding error is zero: y has nothing in common with X.
        if problem.top.spectrum[0] <= 2.0 * problem.top.rounding {
            problem.top.spectrum.fill(0.0);
            problem.top.matrix.fill(0.0);
        }
        problem.top_image = problem.design.apply(&problem.top.matrix);
        Ok(problem)
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("n", &self.design.n())
            .field("shape", &self.design.shape())
            .field("loss", &self.loss)
            .field("intercept", &self.has_intercept())
            .finish_non_exhaustive()
    }
}

fn check_magnitude(name: &'static str, values: &[f64]) -> Result<()> {
    let largest = values.iter().fold(0.0_f64, |largest, x| largest.max(x.abs()));
    let valid = largest == 0.0 || MAGNITUDES.contains(&largest);
    require(valid, name, largest, "between 1e-30 and 1e30 in size (rescale the data)")
}
