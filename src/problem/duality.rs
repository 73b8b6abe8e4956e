//! Primal and dual points, and the duality gap between them.
//!
//! The dual maximises ⟨y, θ⟩ − ½‖θ‖² subject to ‖S(θ)‖₂ ≤ λ, to |θᵢ| ≤ κ and, with an intercept,
//! to Σ θᵢ = 0.

use super::Problem;
use crate::error::Result;
use crate::linalg::{self, dot, norm_squared, scaled};

/// A matrix B and an intercept for the centred data, with what the objective needs.
#[derive(Clone)]
pub(crate) struct Primal {
    pub coefficients: Vec<f64>,
    /// The non-zero ones, largest first.
    pub singular_values: Vec<f64>,
    pub offset: f64,
    /// A·B + offset
    pub fitted: Vec<f64>,
}

impl Primal {
    pub fn rank(&self) -> usize {
        self.singular_values.len()
    }

    pub fn nuclear_norm(&self) -> f64 {
        self.singular_values.iter().sum()
    }
}

/// A θ that meets every dual constraint except the one on ‖S(θ)‖₂.
#[derive(Clone, Default)]
pub(crate) struct Dual {
    pub theta: Vec<f64>,
    /// S(θ)
    pub matrix: Vec<f64>,
    /// All singular values of S(θ), largest first.
    pub spectrum: Vec<f64>,
    /// How far rounding may have moved each of them.
    pub rounding: f64,
}

impl Dual {
    /// Shrinks θ, if need be, until ‖S(θ)‖₂ ≤ λ.
    pub fn feasible_at(&self, lambda: f64) -> Self {
        let shrink = (lambda / self.spectrum[0]).min(1.0);
        Self {
            theta: scaled(shrink, &self.theta),
            matrix: scaled(shrink, &self.matrix),
            spectrum: scaled(shrink, &self.spectrum),
            rounding: shrink * self.rounding,
        }
    }
}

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

impl Problem {
    pub(crate) fn primal(&self, coefficients: Vec<f64>, singular_values: Vec<f64>, offset: f64) -> Primal {
        let mut fitted = self.design.apply(&coefficients);
        fitted.iter_mut().for_each(|value| *value += offset);
        Primal { coefficients, singular_values, offset, fitted }
    }

    /// B = 0 with its best intercept.
    pub(crate) fn zero(&self) -> Primal {
        Primal {
            coefficients: vec![0.0; self.design.shape().len()],
            singular_values: Vec::new(),
            offset: 0.0,
            fitted: vec![0.0; self.design.n()],
        }
    }

    pub(crate) fn residuals(&self, primal: &Primal) -> Vec<f64> {
        self.response.iter().zip(&primal.fitted).map(|(y, fitted)| y - fitted).collect()
    }

    pub(crate) fn objective(&self, primal: &Primal, lambda: f64) -> f64 {
        self.loss.total(&self.residuals(primal)) + lambda * primal.nuclear_norm()
    }

    /// The nearest θ to `guess` with |θᵢ| ≤ κ and, with an intercept, Σ θᵢ = 0.
    pub(crate) fn project(&self, guess: &[f64]) -> Vec<f64> {
        let shift = if self.has_intercept() { self.loss.location(guess) } else { 0.0 };
        guess.iter().map(|value| self.loss.clip(value - shift)).collect()
    }

    /// Completes a projected θ, given `matrix` = S(θ).
    pub(crate) fn dual(&self, theta: Vec<f64>, matrix: Vec<f64>) -> Result<Dual> {
        let shape = self.design.shape();
        let spectrum = linalg::singular_values(shape, &matrix)?;
        let in_svd = 2.0 * (shape.long() as f64).sqrt() * f64::EPSILON * spectrum[0];
        let rounding = self.design.adjoint_rounding(&theta) + in_svd;
        Ok(Dual { theta, matrix, spectrum, rounding })
    }

    /// The dual point nearest to `guess`.
    pub(crate) fn dual_near(&self, guess: &[f64]) -> Result<Dual> {
        let theta = self.project(guess);
        let matrix = self.design.adjoint(&theta);
        self.dual(theta, matrix)
    }

    /// Σ [loss(rᵢ) + θᵢ²/2 − rᵢθᵢ] + λ‖B‖_* − ⟨θ, fitted⟩, for a θ that is feasible at λ.
    pub(crate) fn gap(&self, primal: &Primal, dual: &Dual, lambda: f64) -> Gap {
        let penalty = lambda * primal.nuclear_norm();
        let (mut fenchel, mut beyond_kappa, mut products) = (0.0, 0.0, 0.0);
        for ((y, fitted), &theta) in self.response.iter().zip(&primal.fitted).zip(&dual.theta) {
            let residual = y - fitted;
            fenchel += self.loss.fenchel_gap(residual, theta);
            beyond_kappa += (theta * (residual - self.loss.clip(residual))).abs();
            products += (theta * fitted).abs();
        }
        // θ may have to shrink by this share to be truly feasible. The penalty counts twice,
        // because A·B and ‖B‖_* carry an error of the same size.
        let share = (dual.rounding / lambda).min(1.0);
        let rounding = share * (2.0 * penalty + beyond_kappa + share * norm_squared(&dual.theta))
            + 4.0 * f64::EPSILON * (products + f64::EPSILON * self.objective_at_zero());
        let computed = fenchel + (penalty - dot(&dual.theta, &primal.fitted));
        Gap { computed: if computed.is_nan() { f64::MAX } else { computed.clamp(0.0, f64::MAX) }, rounding }
    }
}
