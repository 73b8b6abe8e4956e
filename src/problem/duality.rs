//! Primal and dual points.
//!
//! The dual maximises ⟨y, θ⟩ − ½‖θ‖² subject to ‖S(θ)‖₂ ≤ λ, to |θᵢ| ≤ κ and, with an intercept,
//! to Σ θᵢ = 0.

use super::Problem;
use crate::error::Result;
use crate::linalg;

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
    /// All singular values of S(θ), or upper bounds on them, largest first.
    pub spectrum: Vec<f64>,
    /// How far rounding may have moved each of them.
    pub rounding: f64,
}

impl Dual {
    /// Moves θ toward `interior`, if need be, until ‖S(θ)‖₂ ≤ λ. A θᵢ that both share stays exactly
    /// as it is.
    pub fn feasible_at(&self, lambda: f64, interior: &Self) -> Self {
        let inner = interior.spectrum[0];
        if self.spectrum[0] <= lambda {
            return self.clone();
        }
        let kept = (lambda - inner) / (self.spectrum[0] - inner);
        let mix = |own: f64, interior: f64| interior + kept * (own - interior);
        let mix_all =
            |own: &[f64], interior: &[f64]| own.iter().zip(interior).map(|(&a, &b)| mix(a, b)).collect();
        Self {
            theta: mix_all(&self.theta, &interior.theta),
            matrix: mix_all(&self.matrix, &interior.matrix),
            // Weyl's inequality
            spectrum: self.spectrum.iter().map(|&sigma| mix(sigma, inner)).collect(),
            rounding: mix(self.rounding, interior.rounding),
        }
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

    /// θ = 0, which is feasible at every λ.
    pub(crate) fn origin(&self) -> Dual {
        let shape = self.design.shape();
        Dual {
            theta: vec![0.0; self.design.n()],
            matrix: vec![0.0; shape.len()],
            spectrum: vec![0.0; shape.short()],
            rounding: 0.0,
        }
    }

    pub(crate) fn residuals(&self, primal: &Primal) -> Vec<f64> {
        self.response.iter().zip(&primal.fitted).map(|(y, fitted)| y - fitted).collect()
    }

    /// y with each residual cut back to κ.
    pub(crate) fn cleaned_response(&self, primal: &Primal) -> Vec<f64> {
        let clean = |(&y, &fitted): (&f64, &f64)| {
            if self.loss.excess(y - fitted) == 0.0 { y } else { fitted + self.loss.clip(y - fitted) }
        };
        self.response.iter().zip(&primal.fitted).map(clean).collect()
    }

    pub(crate) fn objective(&self, primal: &Primal, lambda: f64) -> f64 {
        self.loss.total(&self.residuals(primal)) + lambda * primal.nuclear_norm()
    }

    /// The nearest θ to `guess` with |θᵢ| ≤ κ and, with an intercept, Σ θᵢ = 0.
    fn project(&self, guess: &[f64]) -> Vec<f64> {
        let shift = if self.has_intercept() { self.loss.location(guess) } else { 0.0 };
        guess.iter().map(|value| self.loss.clip(value - shift)).collect()
    }

    /// The dual point nearest to `guess`.
    pub(crate) fn dual_near(&self, guess: &[f64]) -> Result<Dual> {
        let (theta, shape) = (self.project(guess), self.design.shape());
        let (matrix, in_sum) = self.design.careful_adjoint(&theta, |theta| theta.abs() < self.loss.kappa());
        let spectrum = linalg::singular_values(shape, &matrix)?;
        let in_svd = 2.0 * (shape.long() as f64).sqrt() * f64::EPSILON * spectrum[0];
        Ok(Dual { theta, matrix, spectrum, rounding: in_sum + in_svd })
    }

    /// The same, with θᵢ = ±κ exactly wherever `fitted` misses yᵢ by more than `cap`.
    pub(crate) fn dual_pinned(&self, guess: &[f64], fitted: &[f64], cap: f64) -> Result<Dual> {
        let residuals = self.response.iter().zip(fitted).map(|(y, fitted)| y - fitted);
        let pin = |(&theta, residual): (&f64, f64)| if residual.abs() > cap { residual } else { theta };
        self.dual_near(&guess.iter().zip(residuals).map(pin).collect::<Vec<_>>())
    }
}
