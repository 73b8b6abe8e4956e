//! The duality gap, and the allowance for its rounding error:
//!
//! Gap = Σ [loss(rᵢ) + θᵢ²/2 − rᵢθᵢ] + λ‖B‖_* − ⟨S(θ), B⟩.
//!
//! A term of the sum is exactly 0 where θᵢ = ±κ meets a residual beyond κ, however large.

use super::{Dual, Primal, Problem};
use crate::linalg::{distance, dot, norm_squared};

#[derive(Clone, Copy)]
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

/// What it takes to move θ all the way to an interior point θ°. Rounding forces a small part of
/// that move on every θ.
#[derive(Clone, Copy)]
pub(crate) struct Retreat {
    /// λ − ‖S(θ°)‖₂
    pub slack: f64,
    /// ‖θ − θ°‖
    pub distance: f64,
    /// The part of Gap(B, θ°) that is linear in θ°.
    pub cost: f64,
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

impl Problem {
    /// Makes any θ feasible at λ by moving it toward `interior`, which must be strictly feasible.
    pub(crate) fn certify(&self, primal: &Primal, dual: &Dual, lambda: f64, interior: &Dual) -> Certificate {
        self.certify_with(&self.residuals(primal), primal, dual, lambda, interior)
    }

    /// The gap if no residual were above `cap` in size. It steers a solve, and proves nothing.
    pub(crate) fn capped_gap(&self, primal: &Primal, dual: &Dual, lambda: f64, cap: f64) -> Gap {
        let residuals: Vec<f64> = self.residuals(primal).iter().map(|r| r.clamp(-cap, cap)).collect();
        self.certify_with(&residuals, primal, dual, lambda, &self.origin()).gap
    }

    /// How far rounding may have moved ψ of the residuals, as a norm.
    pub(crate) fn residual_rounding(&self, primal: &Primal) -> f64 {
        self.design.apply_rounding(primal.nuclear_norm())
            + f64::EPSILON * norm_squared(&self.cleaned_response(primal)).sqrt()
    }

    fn certify_with(
        &self,
        residuals: &[f64],
        primal: &Primal,
        given: &Dual,
        lambda: f64,
        interior: &Dual,
    ) -> Certificate {
        let (dual, penalty) = (given.feasible_at(lambda, interior), lambda * primal.nuclear_norm());
        let coupling = |dual: &Dual| penalty - dot(&dual.matrix, &primal.coefficients);
        let (mut fenchel, mut misfit, mut released, mut products) = (0.0, 0.0, 0.0, 0.0);
        for (i, (&residual, &theta)) in residuals.iter().zip(&dual.theta).enumerate() {
            let clipped = self.loss.clip(residual);
            fenchel += self.loss.fenchel_gap(residual, theta);
            misfit += (clipped - theta).powi(2);
            released += (residual - clipped) * (clipped - interior.theta[i]);
            products += (theta * primal.fitted[i]).abs();
        }
        let retreat = Retreat {
            slack: lambda - interior.spectrum[0] - interior.rounding,
            distance: distance(&dual.theta, &interior.theta),
            cost: coupling(interior).max(0.0) + released + interior.rounding * primal.nuclear_norm(),
        };
        // At a λ near the rounding error of S(θ), noise alone forces the θ that was given to move.
        let noise = self.residual_rounding(primal)
            + retreat.share(given.rounding) * distance(&given.theta, &interior.theta);
        let rounding = retreat.share(dual.rounding) * retreat.cost
            + (dual.rounding / lambda).min(1.0) * penalty
            + noise * (misfit.sqrt() + noise)
            + 4.0 * f64::EPSILON * products;
        let computed = fenchel + coupling(&dual);
        let computed = if computed.is_nan() { f64::MAX } else { computed.clamp(0.0, f64::MAX) };
        Certificate { dual, gap: Gap { computed, rounding }, retreat }
    }
}
