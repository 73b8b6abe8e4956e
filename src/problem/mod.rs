//! A checked problem: design, loss, unpenalised columns, dual and λ_max.

mod basis;
mod definition;
mod design;
mod duality;
mod gap;
mod loss;
mod prediction;
mod terms;
mod unpenalised;

use std::ops::RangeInclusive;

pub(crate) use basis::Basis;
pub(crate) use definition::Definition;
pub(crate) use design::Design;
pub(crate) use duality::{Dual, Primal};
pub(crate) use gap::{Certificate, Gap, Retreat};
pub use loss::{Loss, LossFunction};
pub(crate) use terms::{Terms, varying_loss};

use self::unpenalised::fit_unpenalised;
use crate::error::{Error, Result, require};
use crate::linalg::{median, norm_squared, rescale};

/// Sizes of data whose fourth powers, which the rules form, stay inside f64.
const MAGNITUDES: RangeInclusive<f64> = 1e-30..=1e30;

/// Minimise Σ wᵢ·loss(yᵢ, ηᵢ) + λ‖B‖_*, with ηᵢ = b + zᵢᵀγ + ⟨Xᵢ, B⟩.
///
/// A new problem has the least-squares loss, equal weights, no intercept b and no covariates zᵢ.
/// Clones share the Xᵢ.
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
    pub(crate) definition: Definition,
    /// The samples of positive weight. All that follows is of them alone, in the units of `terms`.
    pub(crate) active: Vec<usize>,
    pub(crate) design: Design,
    pub(crate) terms: Terms,
    pub(crate) basis: Basis,
    /// The constant that the intercept has taken from y.
    pub(crate) location: f64,
    /// The best coordinates in `basis` at B = 0.
    null_offset: Vec<f64>,
    /// τ, the dual solution at B = 0.
    pub(crate) top: Dual,
    /// A·S(τ)
    pub(crate) top_image: Vec<f64>,
    scale: f64,
    typical_objective: f64,
}

impl Problem {
    /// ‖Σ τᵢXᵢ‖₂, with τ the loss's derivative at B = 0: B = 0 is a solution exactly when λ ≥ λ_max.
    pub fn lambda_max(&self) -> f64 {
        self.top.spectrum[0]
    }

    pub(crate) fn has_intercept(&self) -> bool {
        self.definition.has_intercept
    }

    pub(crate) fn objective_at_zero(&self) -> f64 {
        self.terms.total(&self.zero().fitted)
    }

    /// What tolerances are relative to: ½‖τ‖² in the units of `terms`, which no outlier can inflate,
    /// or the loss that B = 0 leaves to remove if the curvature has no bound.
    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    /// The objective at B = 0 if every term had the median size, or `scale` if that is more. It is
    /// far more only where most samples lie far along a linear part of the loss.
    pub(crate) fn typical_objective(&self) -> f64 {
        self.typical_objective
    }

    /// The same problem without some of the samples, which are counted as in the definition.
    pub(crate) fn without(&self, samples: &[usize]) -> Result<Self> {
        let mut definition = self.definition.clone();
        samples.iter().for_each(|&i| definition.weights[i] = 0.0);
        Self::assemble(definition)
    }

    /// The whole model at once, where each `with_…` would pass over X again.
    pub(crate) fn assemble(definition: Definition) -> Result<Self> {
        definition.check()?;
        let active: Vec<usize> = (0..definition.y.len()).filter(|&i| definition.weights[i] > 0.0).collect();
        if active.is_empty() {
            return Err(Error::Shape("there is no data: every weight is 0".into()));
        }
        let of_active = |values: &Vec<f64>| -> Vec<f64> { active.iter().map(|&i| values[i]).collect() };
        let (mut y, weights, loss) =
            (of_active(&definition.y), of_active(&definition.weights), &definition.loss);
        let basis = Basis::new(
            &weights,
            definition.has_intercept,
            &definition.covariates.iter().map(of_active).collect::<Vec<_>>(),
        );
        let location =
            if definition.has_intercept && loss.is_of_residual() { median(y.iter().copied()) } else { 0.0 };
        y.iter_mut().for_each(|y| *y -= location);

        let bound = Some(loss.max_curvature()).filter(|bound| bound.is_finite());
        let mut terms = Terms::new(loss.clone(), y, weights, bound.unwrap_or(1.0));
        let mut null_offset =
            fit_unpenalised(&terms, &basis, &vec![0.0; active.len()], &vec![0.0; basis.len()])?;
        if bound.is_none() {
            let mean = terms.mean_curvature(&basis.apply(&null_offset));
            terms = Terms::new(loss.clone(), terms.y, terms.weights, mean);
            rescale(&mut null_offset, mean.sqrt());
        }
        let design = definition.design.arranged(&active, terms.scales.clone(), definition.has_intercept);
        let (top, top_image) = Default::default();
        Self {
            definition,
            active,
            design,
            terms,
            basis,
            location,
            null_offset,
            top,
            top_image,
            scale: 0.0,
            typical_objective: 0.0,
        }
        .with_top()
    }

    /// Fills in what follows from the fit at B = 0.
    fn with_top(mut self) -> Result<Self> {
        let zero = self.zero();
        let mut top = self.dual_near(&self.terms.pulls(&zero.fitted))?;
        // τ is itself rounded, so no precision in the sum lowers its allowance.
        top.rounding = top.rounding.max(self.design.adjoint_rounding(&top.theta));
        // If τ or S(τ) is all rounding error, y has nothing in common with X.
        let is_explained = norm_squared(&top.theta).sqrt() <= 4.0 * self.residual_rounding(&zero);
        if is_explained || top.spectrum[0] <= 2.0 * top.rounding {
            top.spectrum.fill(0.0);
            top.matrix.fill(0.0);
        }
        let removable: Vec<f64> =
            zero.fitted.iter().enumerate().map(|(i, &x)| self.terms.fenchel_gap(i, x, 0.0)).collect();
        self.scale =
            if self.terms.floor > 0.0 { norm_squared(&top.theta) / 2.0 } else { removable.iter().sum() };
        self.typical_objective = self.scale.max(removable.len() as f64 * median(removable));
        (self.top_image, self.top) = (self.design.apply(&top.matrix), top);
        Ok(self)
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("n", &self.design.n())
            .field("shape", &self.design.shape())
            .field("loss", &self.terms.loss())
            .field("intercept", &self.has_intercept())
            .field("covariates", &self.definition.covariates.len())
            .finish_non_exhaustive()
    }
}

fn check_magnitude(name: &'static str, values: &[f64]) -> Result<()> {
    let largest = values.iter().fold(0.0_f64, |largest, x| largest.max(x.abs()));
    let valid = largest == 0.0 || MAGNITUDES.contains(&largest);
    require(valid, name, largest, "between 1e-30 and 1e30 in size (rescale the data)")
}
