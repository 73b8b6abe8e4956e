//! Primal and dual points.
//!
//! The dual maximises −Σ lossᵢ*(−θᵢ), subject to ‖S(θ)‖₂ ≤ λ, to each θᵢ being within the range of
//! its term, and to Qᵀθ = 0 for the unpenalised columns Q.

use super::Problem;
use super::unpenalised::{fit_unpenalised, project};
use crate::error::Result;
use crate::linalg::{self, add_scaled, norm_squared};

/// A matrix B and coordinates a in the unpenalised basis, with what the objective needs.
#[derive(Clone)]
pub(crate) struct Primal {
    pub coefficients: Vec<f64>,
    /// The non-zero ones, largest first.
    pub singular_values: Vec<f64>,
    pub offset: Vec<f64>,
    /// A·B + Q·a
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
    pub(crate) fn primal(
        &self,
        coefficients: Vec<f64>,
        singular_values: Vec<f64>,
        offset: Vec<f64>,
    ) -> Primal {
        let mut fitted = self.design.apply(&coefficients);
        add_scaled(&mut fitted, 1.0, &self.basis.apply(&offset));
        Primal { coefficients, singular_values, offset, fitted }
    }

    /// Any row-major B, with the best intercept and covariates' coefficients that can be found for it.
    pub(crate) fn primal_around(&self, coefficients: Vec<f64>) -> Result<Primal> {
        let shape = self.design.shape();
        let mut singular_values = linalg::singular_values(shape, &coefficients)?;
        singular_values.truncate(linalg::rank(shape, &coefficients)?);
        let offset =
            fit_unpenalised(&self.terms, &self.basis, &self.design.apply(&coefficients), &self.null_offset);
        Ok(self.primal(coefficients, singular_values, offset.unwrap_or_else(|_| self.null_offset.clone())))
    }

    /// B = 0 with its best intercept and covariates' coefficients.
    pub(crate) fn zero(&self) -> Primal {
        Primal {
            coefficients: vec![0.0; self.design.shape().len()],
            singular_values: Vec::new(),
            offset: self.null_offset.clone(),
            fitted: self.basis.apply(&self.null_offset),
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

    /// Each η + floor·ψ, which for Huber's loss is y with the residual cut back to κ.
    pub(crate) fn cleaned_response(&self, primal: &Primal) -> Vec<f64> {
        let mut cleaned = primal.fitted.clone();
        add_scaled(&mut cleaned, self.terms.floor, &self.terms.pulls(&primal.fitted));
        cleaned
    }

    pub(crate) fn objective(&self, primal: &Primal, lambda: f64) -> f64 {
        self.terms.total(&primal.fitted) + lambda * primal.nuclear_norm()
    }

    /// The dual point nearest to `guess`.
    pub(crate) fn dual_near(&self, guess: &[f64]) -> Result<Dual> {
        let (theta, shape) = (project(&self.terms, &self.basis, guess), self.design.shape());
        let is_free =
            |i: usize| matches!(self.terms.range(i), (low, high) if low < theta[i] && theta[i] < high);
        let (matrix, in_sum) = self.design.careful_adjoint(&theta, is_free);
        let spectrum = linalg::singular_values(shape, &matrix)?;
        let in_svd = 2.0 * (shape.long() as f64).sqrt() * f64::EPSILON * spectrum[0];
        // What rounding leaves of Qᵀθ moves S(θ) when it is taken out. Centring has done so for the intercept.
        let leak = norm_squared(&self.basis.adjoint(&theta)[usize::from(self.has_intercept())..]).sqrt();
        let in_basis = leak * self.design.unit() * (theta.len() as f64 * shape.len() as f64).sqrt();
        Ok(Dual { theta, matrix, spectrum, rounding: in_sum + in_svd + in_basis })
    }

    /// The same, with each θᵢ that is an outlier's at `fitted` held at the end of its range.
    pub(crate) fn dual_pinned(&self, guess: &[f64], fitted: &[f64], cap: f64) -> Result<Dual> {
        let pin = |i: usize| match self.terms.is_outlier(i, fitted[i], cap) {
            true => 1e6 * self.terms.pull(i, fitted[i]),
            false => guess[i],
        };
        self.dual_near(&(0..guess.len()).map(pin).collect::<Vec<_>>())
    }
}
