//! The ridge μ of a completion's effects, by empirical Bayes.
//!
//! If effects are random with variance σ², and the noise has dispersion φ, the best ridge is φ/σ². Both are estimated from the fit
//! with B = 0, which itself depends on μ, so μ is found where the two agree (Schall, 1991).

use crate::error::Result;
use crate::linalg::{dot, median, norm_squared};
use crate::problem::{Arranged, Basis, Definition, Form};
use crate::text::rounded;
use crate::{Completion, Problem, Settings};

/// μ is looked for within this factor of the curvature of a typical cell, by this many halvings of the range of ln μ.
const RANGE: f64 = 1e5;
const HALVINGS: usize = 9;

impl Problem<Completion> {
    /// A μ for [`with_effect_ridge`](Self::with_effect_ridge): the variance of the noise over that of the effects, to about 2%. The
    /// problem's present μ plays no part. It is 0 if there are no effects.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // Row effects of ±1, and noise of variance 1/2.
    /// let value = |k: usize| [1.0, -1.0][k / 5 % 2] + ((k * k) as f64).sin();
    /// let cells: Vec<_> = (0..1000).map(|k| (k / 5, k % 5, value(k))).collect();
    /// let problem = Problem::completion((200, 5), &cells)?.with_effects(true, false)?;
    /// let ridge = problem.estimate_effect_ridge(&Settings::default())?;
    /// assert!((0.4..0.6).contains(&ridge));
    /// let problem = problem.with_effect_ridge(ridge)?;
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn estimate_effect_ridge(&self, settings: &Settings) -> Result<f64> {
        if self.definition.unpenalised.has_effects == [false; 2] {
            return Ok(0.0);
        }
        let mut definition = self.definition.clone();
        let typical = self.typical_weight() * self.terms.curvature_unit;
        // Centring has taken the levels of standardized columns, so their effects say nothing of σ².
        if definition.data.scaling.is_standardized() && definition.unpenalised.has_effects[0] {
            definition.unpenalised.has_effects[1] = false;
        }
        let mut low = typical / RANGE;
        let mut high = typical * RANGE;
        for _ in 0..HALVINGS {
            settings.stop_if_cancelled()?;
            let middle = (low * high).sqrt();
            definition.unpenalised.effect_ridge = middle;
            if is_too_weak(&definition)? {
                low = middle;
            } else {
                high = middle;
            }
        }
        Ok(rounded((low * high).sqrt(), 3))
    }
}

/// Whether the fit with B = 0 gives a φ/σ² above the μ that it was made with.
fn is_too_weak(definition: &Definition<Completion>) -> Result<bool> {
    let Arranged { terms, basis, null_unpenalised, .. } = Completion::arrange(definition)?.arranged;
    let fitted = basis.apply(&null_unpenalised);
    let n = terms.samples;
    // Few residuals fall within a narrow κ, so the curvature is spread out as far as the median one.
    let widening = median((0..n).map(|i| terms.overshoot(i, fitted[i])));
    let curvature = |(i, &value): (usize, &f64)| {
        if i < n && widening > 1.0 {
            f64::from(terms.overshoot(i, value) <= widening) / widening
        } else {
            terms.curvature(i, value)
        }
    };
    let curvatures: Vec<f64> = fitted.iter().enumerate().map(curvature).collect();
    let freedom = basis.shrunk_freedom(&curvatures, n);
    let free = (1 + definition.unpenalised.covariates.len() - basis.redundant().len()) as f64;

    // φ = Σ (wψ)²/Σ wψ′, less the share of the curved terms that the fit uses up.
    // For least squares with equal weights, it is the residual variance.
    let forces: Vec<f64> = (0..n).map(|i| terms.scales[i] * terms.pull(i, fitted[i])).collect();
    let squares: Vec<f64> = terms.scales[..n].iter().map(|scale| scale * scale).collect();
    let curved = curvatures[..n].iter().filter(|&&curvature| curvature > 0.0).count() as f64;
    let left = ((curved - freedom - free) / curved).max(f64::EPSILON);
    let dispersion = norm_squared(&forces) / dot(&squares, &curvatures[..n]) / left;

    // σ² = ‖effects‖²/freedom, and the terms of the ridge sum to μ‖effects‖²/2.
    let penalty: f64 = (n..fitted.len()).map(|i| terms.value(i, fitted[i])).sum();
    Ok(penalty == 0.0 || dispersion * freedom >= 2.0 * penalty)
}
