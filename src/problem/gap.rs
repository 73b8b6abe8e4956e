//! The duality gap, and the allowance for its rounding error:
//!
//! Gap = Σ (the Fenchel gap of term i at ηᵢ and θᵢ) + λ‖B‖_* − ⟨S(θ), B⟩.

use super::{Basis, Design, Dual, Form, Primal, Problem, Terms};
use crate::linalg::{distance, norm_squared, sum_over_samples};

/// The least share of a retreat over which its cost is measured, so that rounding does not hide it.
const PROBE: f64 = 1e-7;

/// A duality gap as it was computed, and the allowance for its rounding error.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gap {
    pub computed: f64,
    /// The allowance for rounding error, below which no solve can prove anything.
    pub rounding: f64,
}

impl Gap {
    /// The computed gap plus its allowance.
    pub fn bound(self) -> f64 {
        self.computed + self.rounding
    }
}

/// A bound on ‖θ − θ*‖ for a θ with this gap, where no term's curvature between the two is above `curvature`. The dual
/// objective is then strongly concave, so that gap ≥ ‖θ − θ*‖²/(2·curvature).
pub(crate) fn dual_radius(curvature: f64, gap: f64) -> f64 {
    (2.0 * curvature * gap).sqrt()
}

/// What it takes to move θ all the way to an interior point θ°. Rounding forces a small part of
/// that move on every θ.
#[derive(Clone, Copy)]
pub(crate) struct Retreat {
    /// λ − ‖S(θ°)‖₂
    pub slack: f64,
    /// ‖θ − θ°‖
    pub distance: f64,
    /// The most that the gap grows by, for each share of the move, at its start.
    pub cost: f64,
    /// Gap(B, θ°)
    pub whole_cost: f64,
}

impl Retreat {
    /// The part of the move that takes `excess` off ‖S(θ)‖₂.
    pub fn share(self, excess: f64) -> f64 {
        (excess / self.slack).min(1.0)
    }
}

/// A θ that is feasible as computed, and its gap.
#[derive(Clone)]
pub(crate) struct Certificate {
    pub dual: Dual,
    pub gap: Gap,
    pub retreat: Retreat,
}

/// The sums over the terms from which a gap, its allowance and the cost of a retreat are made.
struct TermSums {
    /// The sum of the Fenchel gaps at θ.
    fenchel: f64,
    /// How much the Fenchel gaps grow when θ moves the share `probe` of the way to θ°.
    growth: f64,
    /// The sum of the Fenchel gaps at θ°, or 0 if outliers are capped.
    at_interior: f64,
    /// ‖ψ − θ‖²
    squared_misfit: f64,
    /// Σ |θᵢηᵢ|
    products: f64,
}

impl TermSums {
    fn new(terms: &Terms, fitted: &[f64], dual: &Dual, interior: &Dual, probe: f64, cap: f64) -> Self {
        let summands = |i: usize| {
            let theta = dual.theta[i];
            let inner = interior.theta[i];
            let gap_at = terms.capped_gaps(i, fitted[i], cap);
            let gap = gap_at(theta);
            let misfit = terms.pull(i, fitted[i]) - theta;
            let growth = gap_at(theta + probe * (inner - theta)) - gap;
            // Only a real certificate needs the gap at the interior point itself.
            let at_interior = if cap.is_finite() { 0.0 } else { gap_at(inner) };
            [gap, growth, at_interior, misfit * misfit, (theta * fitted[i]).abs()]
        };
        let [fenchel, growth, at_interior, squared_misfit, products] =
            sum_over_samples(fitted.len(), summands);
        Self { fenchel, growth, at_interior, squared_misfit, products }
    }
}

/// Clamps a part of a gap to the finite values from 0 up. NaN becomes the largest of them.
fn clamp_gap(value: f64) -> f64 {
    if value.is_nan() { f64::MAX } else { value.clamp(0.0, f64::MAX) }
}

impl<K: Form> Problem<K> {
    /// Makes any θ feasible at λ by moving it toward `interior`, which must be strictly feasible. If
    /// either spectrum is unproven, θ = 0 serves instead.
    pub(crate) fn certificate(
        &self,
        primal: &Primal<K::Matrix>,
        dual: &Dual,
        lambda: f64,
        interior: &Dual,
    ) -> Certificate {
        if !(dual.is_proven && interior.is_proven) {
            return self.certificate(primal, &self.origin(), lambda, &self.origin());
        }
        self.certify_capped(primal, dual, lambda, interior, f64::INFINITY)
    }

    /// The gap if no outlier's term were above `cap`. It steers a solve, and proves nothing.
    pub(crate) fn capped_gap(&self, primal: &Primal<K::Matrix>, dual: &Dual, lambda: f64, cap: f64) -> Gap {
        self.certify_capped(primal, dual, lambda, &self.origin(), cap).gap
    }

    /// How far rounding may have moved the fitted values or their pulls, as a norm.
    pub(crate) fn residual_rounding(&self, primal: &Primal<K::Matrix>) -> f64 {
        let terms = &self.terms;
        // A function such as exp errs as if its argument did, by about ε.
        let in_loss = if terms.loss().is_of_residual() { 0.0 } else { terms.size_of_offsets() };
        let in_basis = (self.basis.columns_per_row() as f64 + self.basis.span_error() / f64::EPSILON)
            * norm_squared(&primal.unpenalised).sqrt();
        let in_response = (norm_squared(&self.cleaned_response(primal)) + 2.0 * terms.constant_loss).sqrt();
        let size = in_response + in_loss + in_basis;
        let steepest = if terms.strong_convexity > 0.0 {
            1.0
        } else {
            terms.curvature_near(&terms.pulls(&primal.fitted), 0.0)
        };
        (self.design.apply_rounding(primal.nuclear_norm()) + f64::EPSILON * size) * steepest.max(1.0)
    }

    /// Moves `given` toward `interior` until it is feasible at λ, and measures its gap with outliers' terms capped at `cap`.
    fn certify_capped(
        &self,
        primal: &Primal<K::Matrix>,
        given: &Dual,
        lambda: f64,
        interior: &Dual,
        cap: f64,
    ) -> Certificate {
        let dual = given.feasible_at(lambda, interior);
        let penalty = lambda * primal.nuclear_norm();
        // λ‖B‖_* − ⟨S(θ), B⟩
        let penalty_gap = |dual: &Dual| penalty - self.design.coupling(&self.basis, primal, dual);
        let slack = lambda - interior.spectrum[0] - interior.rounding;
        let probe = (given.rounding.max(dual.rounding) / slack).clamp(PROBE, 1.0);
        let sums = TermSums::new(&self.terms, &primal.fitted, &dual, interior, probe, cap);

        // The gap is convex in θ, so a shorter move costs at most in proportion.
        let in_matrix = penalty_gap(interior).max(0.0) + interior.rounding * primal.nuclear_norm();
        let retreat = Retreat {
            slack,
            distance: distance(&dual.theta, &interior.theta),
            cost: (sums.growth / probe).max(0.0) + in_matrix,
            whole_cost: sums.at_interior + in_matrix,
        };

        // At a λ near the rounding error of S(θ), noise alone forces the θ that was given to move.
        let noise = self.residual_rounding(primal)
            + retreat.share(given.rounding) * distance(&given.theta, &interior.theta);
        let rounding = retreat.share(dual.rounding) * retreat.cost
            + (dual.rounding / lambda).min(1.0) * penalty
            + noise * (sums.squared_misfit.sqrt() + noise)
            + 4.0 * f64::EPSILON * sums.products;
        let computed = sums.fenchel + penalty_gap(&dual);
        let gap = Gap { computed: clamp_gap(computed), rounding: clamp_gap(rounding) };
        Certificate { dual, gap, retreat }
    }
}
