//! The method of multipliers, which takes over where Newton's method in the factors stalls.
//!
//! A term that is far stiffer than the penalty, by its weight or by the narrow bend of Huber's loss, confines
//! LRᵀ to a curved valley in which steps are tiny. Each round therefore minimises with every term replaced by its
//! Moreau envelope, of curvature at most ρ in η, and takes the pulls as the next multipliers. That is the
//! proximal point method on the dual (Rockafellar, 1976), which converges for any ρ, and sooner for a large one.

use std::sync::Arc;

use super::iterate::Iterate;
use crate::error::Result;
use crate::linalg::{norm_squared, sum_over_samples};
use crate::problem::{Basis, Form, Terms};

/// The first ρ, over the curvature that the objective has on the scale of the whole fit.
const FIRST_STIFFNESS: f64 = 10.0;
/// A round ends when its own gap is this share of the move of the multipliers.
const ROUND_ACCURACY: f64 = 0.3;
/// ρ rises after a round of at most this many steps, and falls if one is unfinished after that many.
const EASY_ROUND: usize = 6;
const HARD_ROUND: usize = 30;

#[derive(Clone)]
pub(super) struct Smoothing {
    multipliers: Arc<Vec<f64>>,
    /// ρ
    pub max_curvature: f64,
}

impl Smoothing {
    fn compliance(&self, terms: &Terms, i: usize) -> f64 {
        terms.scales[i].powi(2) / self.max_curvature
    }

    /// The pull and the curvature.
    pub fn term(&self, terms: &Terms, i: usize, fitted: f64) -> (f64, f64) {
        terms.smoothed(i, fitted, self.multipliers[i], self.compliance(terms, i))
    }

    /// The same, with at least `damping` times the term's mean curvature.
    pub fn damped(&self, terms: &Terms, i: usize, fitted: f64, cap: f64, damping: f64) -> (f64, f64) {
        let ((pull, curvature), compliance) = (self.term(terms, i, fitted), self.compliance(terms, i));
        let at_term = fitted + compliance * (pull - self.multipliers[i]);
        let flattening = terms.flattening(i, at_term, cap).max(1.0);
        (pull, curvature.max(damping / (flattening + compliance)))
    }
}

impl<K: Form> Iterate<'_, K> {
    /// The same point in the first round, which starts from these multipliers.
    pub fn smoothed(self, multipliers: &[f64]) -> Result<Self> {
        let (scales, unpenalised) =
            (&self.problem.terms.scales, self.problem.basis.apply(&self.primal.offset));
        // Twice the objective that a fit can change, over the squared distance in η across which it does.
        let [distance] = sum_over_samples(scales.len(), |i| {
            [((self.primal.fitted[i] - unpenalised[i]).powi(2) + multipliers[i].powi(2)) / scales[i].powi(2)]
        });
        let change = self.goal.lambda * self.primal.nuclear_norm() + norm_squared(multipliers);
        let max_curvature = FIRST_STIFFNESS * change / distance;
        match max_curvature.is_normal() {
            true => {
                self.with_smoothing(Smoothing { multipliers: multipliers.to_vec().into(), max_curvature })
            }
            false => Ok(self),
        }
    }

    /// Σ compliance·(θ − multiplier)²/2, which is about what the smoothing adds to the gap; 0 without one.
    pub fn multiplier_move(&self) -> f64 {
        let Some(smoothing) = &self.smoothing else { return 0.0 };
        let own = |i: usize| {
            [smoothing.compliance(&self.problem.terms, i)
                * (self.theta[i] - smoothing.multipliers[i]).powi(2)
                / 2.0]
        };
        sum_over_samples(self.theta.len(), own)[0]
    }

    /// How the next round is smoothed, if this one is over after `steps` with about this `gap` of its own.
    pub fn next_round(&self, steps: usize, gap: f64) -> Option<Smoothing> {
        let Smoothing { multipliers, max_curvature } = self.smoothing.clone()?;
        let negligible = (0.01 * self.goal.gap).max(10.0 * self.rounding());
        if steps > 0 && gap <= (ROUND_ACCURACY * self.multiplier_move()).max(negligible) {
            let growth = if steps <= EASY_ROUND { 3.0 } else { 1.0 };
            Some(Smoothing { multipliers: self.theta.clone().into(), max_curvature: growth * max_curvature })
        } else {
            (steps >= HARD_ROUND).then(|| Smoothing { multipliers, max_curvature: max_curvature / 10.0 })
        }
    }

    pub fn with_smoothing(mut self, smoothing: Smoothing) -> Result<Self> {
        self.smoothing = Some(smoothing);
        let (factors, offset) = (self.primal.coefficients.clone(), self.primal.offset.clone());
        self.moved_to(&factors, offset)
    }
}
