//! The safe rule: σ_k(S(θ)) + L·√(2c·Gap(B, θ; λ)) < λ implies rank B*(λ) ≤ k − 1.
//! The proof is in docs/theory.md.

use std::sync::Arc;

use super::{Interval, where_positive};
use crate::Problem;
use crate::linalg::{add_scaled, norm_squared, scaled};
use crate::problem::{Design, Dual, Form, Primal};

/// The least rank bound that the safe rule proves at λ itself, given ‖θ − θ*‖ ≤ `radius`.
pub(crate) fn certified_rank<K: Form>(problem: &Problem<K>, dual: &Dual, radius: f64, lambda: f64) -> usize {
    let reach = problem.design.norm_bound() * radius + dual.rounding;
    dual.spectrum.len() - dual.spectrum.iter().filter(|&&sigma| sigma + reach < lambda).count()
}

/// The number of pieces of (0, 1] on which the gap of an anchor is bounded by a quadratic.
const PIECES: usize = 48;

/// Any B₀, and a θ₀ that is feasible at λ₀. Then tθ₀ is feasible at λ = tλ₀ for t ≤ 1.
///
/// Gap(t) is convex, with a second derivative of at least strong_convexity·‖θ₀‖². So on any piece it is below
/// the parabola through its ends, which for least squares and Huber's loss is the gap itself.
struct Anchor<'a> {
    dual: &'a Dual,
    lambda: f64,
    /// The pieces on which the gap has a finite bound, from t = 1 down.
    pieces: Vec<Piece>,
}

/// A span of t on which Gap(t) ≤ constant + linear·t + curvature·t²/2.
struct Piece {
    span: Interval,
    constant: f64,
    linear: f64,
    curvature: f64,
    /// L, times the root of a bound on the curvature of the terms.
    reach: f64,
}

impl Piece {
    /// The part of the span where t²·margin² > 2·reach²·Gap(t).
    fn proven_part(&self, margin: f64) -> Option<Interval> {
        let Self { span, constant, linear, curvature, reach } = *self;
        let t = where_positive((margin / reach).powi(2) - curvature, linear, 2.0 * constant, span.high)?;
        (t.high > span.low).then_some(Interval { low: t.low.max(span.low), high: t.high })
    }
}

impl<'a> Anchor<'a> {
    fn new<K: Form>(problem: &Problem<K>, primal: &Primal<K::Matrix>, dual: &'a Dual, lambda: f64) -> Self {
        let terms = &problem.terms;
        let coupling = lambda * primal.nuclear_norm() - problem.design.coupling(&problem.basis, primal, dual);
        let gap_at = |t: f64| {
            let term_gap =
                |(i, (&fitted, theta)): (usize, (&f64, &f64))| terms.fenchel_gap(i, fitted, t * theta);
            primal.fitted.iter().zip(dual.theta.iter()).enumerate().map(term_gap).sum::<f64>() + t * coupling
        };
        // Each end is a t and its gap. The pieces are shortest near t = 1, where the gap may be least.
        let ends: Vec<(f64, f64)> =
            (0..=PIECES).map(|k| 1.0 - (k as f64 / PIECES as f64).powi(2)).map(|t| (t, gap_at(t))).collect();
        let sum_error = (4.0 + (dual.theta.len() as f64).sqrt()) * f64::EPSILON;
        let rounding = problem.certificate(primal, dual, lambda, &problem.origin()).gap.rounding
            + 2.0 * sum_error * (ends[0].1.abs() + ends[PIECES].1 + lambda * primal.nuclear_norm());
        let curvature = terms.strong_convexity * norm_squared(&dual.theta);
        let norm_bound = problem.design.norm_bound();
        let piece = |pair: &[(f64, f64)]| {
            let (high, at_high) = pair[0];
            let (low, at_low) = pair[1];
            let linear = (at_high - at_low) / (high - low) - curvature * (high + low) / 2.0;
            let constant = at_low - low * (linear + curvature * low / 2.0) + rounding;
            let near = |t: f64| terms.curvature_near(&scaled(t, &dual.theta), at_high.max(at_low) + rounding);
            let reach = norm_bound * near(low).max(near(high)).sqrt();
            let is_finite = (constant + linear + reach).is_finite();
            is_finite.then_some(Piece {
                span: Interval { low, high },
                constant: constant.max(0.0),
                linear,
                curvature,
                reach,
            })
        };
        Self { dual, lambda, pieces: ends.windows(2).filter_map(piece).collect() }
    }

    /// The highest interval where rank ≤ `rank` is proven, for `rank` < min(p, q):
    /// t²(λ₀ − σ_{rank+1})² > 2·reach²·Gap(t).
    fn interval(&self, rank: usize) -> Option<Interval> {
        let margin = self.lambda - self.dual.spectrum[rank] - self.dual.rounding;
        if margin <= 0.0 {
            return None;
        }
        let join = |upper: Interval, lower: Interval| {
            if lower.high == upper.low { Interval { low: lower.low, ..upper } } else { upper }
        };
        let t = self.pieces.iter().filter_map(|piece| piece.proven_part(margin)).reduce(join)?;
        Some(Interval { low: t.low * self.lambda, high: t.high * self.lambda })
    }
}

impl<K: Form> Problem<K> {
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
    #[inline(never)]
    pub fn safe_rule(&self) -> Vec<Option<Interval>> {
        let lambda_max = self.lambda_max();
        let null_dual = &self.null_dual;
        if lambda_max == 0.0 {
            return vec![None; null_dual.spectrum.len()];
        }
        let unit = lambda_max.recip();
        let mut papers_point = Primal {
            coefficients: self.design.along(null_dual, unit),
            singular_values: scaled(unit, &null_dual.spectrum),
            ..self.zero()
        };
        add_scaled(Arc::make_mut(&mut papers_point.fitted).as_mut_slice(), unit, self.null_image());
        let from_zero = Anchor::new(self, &self.zero(), null_dual, lambda_max);
        let from_paper = Anchor::new(self, &papers_point, null_dual, lambda_max);
        (0..null_dual.spectrum.len())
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
