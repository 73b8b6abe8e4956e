//! The duality gap, and the allowance for its rounding error:
//!
//! Gap = Σ (the Fenchel gap of term i at ηᵢ and θᵢ) + λ‖B‖_* − ⟨S(θ), B⟩.

use super::{Basis, Design, Dual, Form, Primal, Problem};
use crate::linalg::{distance, norm_squared, sum_over_samples};

/// The least share of a retreat over which its cost is measured, so that rounding does not hide it.
const PROBE: f64 = 1e-7;

#[derive(Clone, Copy, Default)]
pub(crate) struct Gap {
    pub computed: f64,
    /// The allowance for rounding error, below which no solve can prove anything.
    pub rounding: f64,
}

impl Gap {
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
        let own = (norm_squared(&self.cleaned_response(primal)) + 2.0 * terms.constant_loss).sqrt()
            + in_loss
            + in_basis;
        let steepest = if terms.strong_convexity > 0.0 {
            1.0
        } else {
            terms.curvature_near(&terms.pulls(&primal.fitted), 0.0)
        };
        (self.design.apply_rounding(primal.nuclear_norm()) + f64::EPSILON * own) * steepest.max(1.0)
    }

    fn certify_capped(
        &self,
        primal: &Primal<K::Matrix>,
        given: &Dual,
        lambda: f64,
        interior: &Dual,
        cap: f64,
    ) -> Certificate {
        let (dual, penalty) = (given.feasible_at(lambda, interior), lambda * primal.nuclear_norm());
        let coupling = |dual: &Dual| penalty - self.design.coupling(&self.basis, primal, dual);
        let slack = lambda - interior.spectrum[0] - interior.rounding;
        let probe = (given.rounding.max(dual.rounding) / slack).clamp(PROBE, 1.0);
        let [fenchel, growth, at_interior, misfit, products] = sum_over_samples(primal.fitted.len(), |i| {
            let (fitted, theta, inner) = (primal.fitted[i], dual.theta[i], interior.theta[i]);
            let gap_at = self.terms.capped_gaps(i, fitted, cap);
            let (own, misfit) = (gap_at(theta), self.terms.pull(i, fitted) - theta);
            // Only a real certificate needs the gap at the interior point itself.
            [
                own,
                gap_at(theta + probe * (inner - theta)) - own,
                if cap.is_finite() { 0.0 } else { gap_at(inner) },
                misfit * misfit,
                (theta * fitted).abs(),
            ]
        });
        // The gap is convex in θ, so a shorter move costs at most in proportion.
        let in_matrix = coupling(interior).max(0.0) + interior.rounding * primal.nuclear_norm();
        let (cost, whole_cost) = ((growth / probe).max(0.0) + in_matrix, at_interior + in_matrix);
        let retreat = Retreat { slack, distance: distance(&dual.theta, &interior.theta), cost, whole_cost };
        // At a λ near the rounding error of S(θ), noise alone forces the θ that was given to move.
        let noise = self.residual_rounding(primal)
            + retreat.share(given.rounding) * distance(&given.theta, &interior.theta);
        let rounding = retreat.share(dual.rounding) * retreat.cost
            + (dual.rounding / lambda).min(1.0) * penalty
            + noise * (misfit.sqrt() + noise)
            + 4.0 * f64::EPSILON * products;
        let finite = |value: f64| if value.is_nan() { f64::MAX } else { value.clamp(0.0, f64::MAX) };
        let gap = Gap { computed: finite(fenchel + coupling(&dual)), rounding: finite(rounding) };
        Certificate { dual, gap, retreat }
    }
}
