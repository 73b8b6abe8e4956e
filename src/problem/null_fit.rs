//! The fit at B = 0: τ, λ_max, and the λ from which B = 0 is proven to be a solution.
//!
//! τ is a dual point like any other, and counts only for as much as its gap shows.

use super::unpenalised::UNPENALISED;
use super::{Basis, CheckedTheta, Design, Dual, Form, Gap, Primal, Problem, dual_radius};
use crate::error::{Error, Result};
use crate::linalg::{median, norm_squared, sum_over_samples};
use crate::obstacle::Obstacle;

/// An error in λ_max of at most this share counts as its rounding.
const NEGLIGIBLE: f64 = 1e-6;
/// With an error of this share, τ or λ_max has not been found.
const UNUSABLE: f64 = 1e-2;

/// What the fit at B = 0 shows of λ_max.
#[derive(Clone, Copy, Default)]
pub(crate) struct NullFit {
    /// ‖S(τ)‖₂, or 0 if that is all rounding error.
    pub lambda_max: f64,
    /// An upper bound on the exact λ_max.
    pub lambda_ceiling: f64,
    /// The gap of B = 0 and τ, at any λ from `lambda_ceiling` up.
    pub gap: Gap,
}

impl NullFit {
    /// The λ from which B = 0 is claimed: λ_max itself, unless its error is more than rounding.
    pub fn proven_from(self) -> f64 {
        let is_sharp = self.lambda_ceiling <= self.lambda_max * (1.0 + NEGLIGIBLE);
        if is_sharp { self.lambda_max } else { self.lambda_ceiling }
    }
}

impl<K: Form> Problem<K> {
    pub(crate) fn is_proven_zero(&self, lambda: f64) -> bool {
        lambda >= self.null_fit.proven_from()
    }

    /// Fills in what follows from the fit at B = 0.
    pub(super) fn with_null_fit(mut self) -> Result<Self> {
        let zero = self.zero();
        let pulls = self.terms.pulls(&zero.fitted);
        let noise = self.residual_rounding(&zero);
        let (theta, computed) = self.null_theta(&zero, &pulls, noise);
        // With nothing to fit, τ is the pulls themselves.
        let rounding = if self.basis.len() == 0 { 0.0 } else { noise * ((2.0 * computed).sqrt() + noise) };
        let gap = Gap { computed, rounding };
        let radius = dual_radius(self.terms.curvature_near(&theta, gap.bound()), gap.bound());
        let obstacle = || self.obstacle_in_data(&zero.fitted);
        let unsolved = |obstacle: Obstacle| Err(Error::Unsolved { what: UNPENALISED, obstacle });
        let is_near = (2.0 * computed).sqrt() <= UNUSABLE * norm_squared(&pulls).sqrt() + 1e3 * noise;
        if !is_near {
            return unsolved(obstacle().unwrap_or(Obstacle::Unknown));
        }

        let mut tau = self.design.dual(theta, &self.terms, &self.basis, None)?;
        // τ is itself rounded, so no precision in the sum lowers its allowance.
        tau.rounding = tau.rounding.max(self.design.adjoint_rounding(&tau.theta));
        let largest = tau.spectrum[0];
        let norm = self.design.rough_norm_bound();
        let resolution = UNUSABLE * largest.max(norm * self.lightest_pull(&pulls));
        let is_lost = tau.rounding + norm * noise > resolution && !self.fits_exactly(&zero);
        // If τ or S(τ) is all rounding error, either y has nothing in common with X, or that cannot be told.
        let is_noise = norm_squared(&tau.theta).sqrt() <= 4.0 * noise || largest <= 2.0 * tau.rounding;
        if is_lost && (is_noise || obstacle().is_some()) {
            return unsolved(obstacle().unwrap_or(Obstacle::Rounding));
        }
        let lambda_max = if is_noise { 0.0 } else { largest };
        let lambda_ceiling = largest + tau.rounding + norm * radius;
        self.null_fit = NullFit { lambda_max, lambda_ceiling, gap };
        self.set_scale_and_typical_objective(&zero, &tau);
        self.null_dual = tau;
        Ok(self)
    }

    /// Measures the sizes that tolerances are relative to, from the primal and the dual solution at B = 0.
    fn set_scale_and_typical_objective(&mut self, zero: &Primal<K::Matrix>, tau: &Dual) {
        // How far each term is above its least value.
        let removable: Vec<f64> =
            zero.fitted.iter().enumerate().map(|(i, &x)| self.terms.fenchel_gap(i, x, 0.0)).collect();
        let scale_of_terms: f64 = if self.terms.strong_convexity > 0.0 {
            norm_squared(&tau.theta) / 2.0
        } else {
            removable.iter().sum()
        };
        self.scale = self.terms.constant_loss + scale_of_terms;
        self.typical_objective = self.scale.max(removable.len() as f64 * median(removable));
    }

    /// τ, and its gap with B = 0. A θᵢ that rounding takes off ±κ would cost in proportion to its residual, so
    /// those are held there if that does better.
    fn null_theta(&self, zero: &Primal<K::Matrix>, pulls: &[f64], noise: f64) -> (CheckedTheta, f64) {
        let with_gap = |theta: CheckedTheta| {
            let [gap] =
                sum_over_samples(theta.len(), |i| [self.terms.fenchel_gap(i, zero.fitted[i], theta[i])]);
            (theta, gap.abs())
        };
        let (plain, plain_gap) = with_gap(CheckedTheta::near(&self.terms, &self.basis, pulls));
        if plain_gap <= noise * noise {
            return (plain, plain_gap);
        }
        let is_clipped = |i: usize| self.terms.overshoot(i, zero.fitted[i]) > 1.0 + 1e-6;
        let (pinned, pinned_gap) = with_gap(self.theta_held(pulls, &zero.fitted, is_clipped));
        if pinned_gap < plain_gap { (pinned, pinned_gap) } else { (plain, plain_gap) }
    }

    /// What the heaviest term would pull by if it had the least weight and the largest misfit.
    fn lightest_pull(&self, pulls: &[f64]) -> f64 {
        let largest_scale = self.terms.scales[..self.terms.samples].iter().copied().fold(0.0, f64::max);
        self.terms.largest_unweighted(pulls) * largest_scale / self.terms.weight_ratio()
    }

    /// Whether every residual is rounding error, whatever its weight.
    fn fits_exactly(&self, primal: &Primal<K::Matrix>) -> bool {
        let largest = self.terms.y.iter().fold(0.0_f64, |largest, y| largest.max(y.abs()));
        (0..primal.fitted.len())
            .all(|i| self.terms.residual(i, primal.fitted[i]).abs() <= 1e3 * f64::EPSILON * largest)
    }
}
