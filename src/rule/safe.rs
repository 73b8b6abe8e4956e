//! The safe rule: σ_k(S(θ)) + L·√(2·Gap(B, θ; λ)) < λ implies rank B*(λ) ≤ k − 1.
//! The proof is in docs/theory.md.

use super::{Interval, where_positive};
use crate::Problem;
use crate::linalg::{dot, norm_squared, scaled};
use crate::problem::{Dual, Primal};

/// The least rank bound that the safe rule proves at λ itself, given ‖θ − θ*‖ ≤ `radius`.
pub(crate) fn certified_rank(problem: &Problem, dual: &Dual, radius: f64, lambda: f64) -> usize {
    let reach = problem.design.norm_bound() * radius + dual.rounding;
    dual.spectrum.iter().filter(|&&sigma| sigma + reach >= lambda).count()
}

/// Any B₀, and a θ₀ that is feasible at λ₀. Then tθ₀ is feasible at λ = tλ₀ for t ≤ 1, and
///
/// Gap(t) = loss(B₀) + t·(λ₀‖B₀‖_* − ⟨y, θ₀⟩) + ½t²‖θ₀‖².
struct Anchor<'a> {
    dual: &'a Dual,
    lambda: f64,
    norm_bound: f64,
    /// The coefficients of 1, t and t²/2, the first raised by the allowance for rounding.
    gap: [f64; 3],
}

impl<'a> Anchor<'a> {
    fn new(problem: &Problem, primal: &Primal, dual: &'a Dual, lambda: f64) -> Self {
        let loss = problem.loss.total(&problem.residuals(primal));
        let penalty = lambda * primal.nuclear_norm();
        let (alignment, curvature) = (dot(&problem.response, &dual.theta), norm_squared(&dual.theta));
        let sum_error = (4.0 + (dual.theta.len() as f64).sqrt()) * f64::EPSILON;
        let rounding = problem.certify(primal, dual, lambda, &problem.origin()).gap.rounding
            + sum_error * (loss + penalty + alignment.abs());
        let gap = [loss + rounding, penalty - alignment, curvature];
        Self { dual, lambda, norm_bound: problem.design.norm_bound(), gap }
    }

    /// Where rank ≤ `rank` is proven, for `rank` < min(p, q): t²(λ₀ − σ_{rank+1})² > 2L²·Gap(t).
    fn interval(&self, rank: usize) -> Option<Interval> {
        let margin = self.lambda - self.dual.spectrum[rank] - self.dual.rounding;
        if margin <= 0.0 {
            return None;
        }
        let [constant, linear, curvature] = self.gap;
        let t = where_positive((margin / self.norm_bound).powi(2) - curvature, linear, 2.0 * constant, 1.0)?;
        Some(Interval { low: t.low * self.lambda, high: t.high * self.lambda })
    }
}

impl Problem {
    /// The corrected rule: entry r is where rank ≤ r is proven without any solve, for r from 0 to
    /// min(p, q) − 1, or `None` if nothing below λ_max is.
    ///
    /// It takes the better of the anchors B₀ = 0 and B₀ = S(τ)/λ_max. Either is cautious:
    /// [`select`](Self::select) usually finds a far smaller λ.
    ///
    /// ```
    /// # use rankpath::Problem;
    /// // y observes the diagonal of B, and the solution is diag(2 − λ, 1 − λ)₊.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let rank_one = problem.safe_rule()[1].unwrap();
    /// assert!(1.0 <= rank_one.low && rank_one.low < problem.lambda_max());
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    pub fn safe_rule(&self) -> Vec<Option<Interval>> {
        let (lambda_max, top) = (self.lambda_max(), &self.top);
        if lambda_max == 0.0 {
            return vec![None; top.spectrum.len()];
        }
        let unit = lambda_max.recip();
        let papers_point = Primal {
            coefficients: scaled(unit, &top.matrix),
            singular_values: scaled(unit, &top.spectrum),
            offset: 0.0,
            fitted: scaled(unit, &self.top_image),
        };
        let from_zero = Anchor::new(self, &self.zero(), top, lambda_max);
        let from_paper = Anchor::new(self, &papers_point, top, lambda_max);
        (0..top.spectrum.len())
            .map(|rank| match (from_zero.interval(rank), from_paper.interval(rank)) {
                // The first reaches λ_max; the second extends it where the two meet.
                (Some(first), Some(second)) if second.high > first.low => {
                    Some(Interval { low: first.low.min(second.low), high: first.high.max(second.high) })
                }
                (first, second) => first.or(second),
            })
            .collect()
    }
}
