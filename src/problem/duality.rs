//! Primal and dual points.
//!
//! The dual maximises −Σ lossᵢ*(−θᵢ), subject to ‖S(θ)‖₂ ≤ λ, to each θᵢ being within the range of
//! its term, and to Qᵀθ = 0 for the unpenalised columns Q.

use std::sync::Arc;

use super::unpenalised::fit_unpenalised;
use super::{Basis, CheckedTheta, Design, Form, Problem};
use crate::error::Result;
use crate::linalg::add_scaled;

/// A matrix B and coordinates a in the unpenalised basis, with what the objective needs.
#[derive(Clone)]
pub(crate) struct Primal<M = Vec<f64>> {
    pub coefficients: M,
    /// The non-zero singular values of B, largest first.
    pub singular_values: Vec<f64>,
    /// The coordinates a.
    pub unpenalised: Vec<f64>,
    /// The fitted values A·B + Q·a.
    pub fitted: Arc<Vec<f64>>,
}

impl<M> Primal<M> {
    pub fn rank(&self) -> usize {
        self.singular_values.len()
    }

    pub fn nuclear_norm(&self) -> f64 {
        self.singular_values.iter().sum()
    }
}

/// A θ that meets every dual constraint except the one on ‖S(θ)‖₂.
#[derive(Clone)]
pub(crate) struct Dual {
    pub theta: CheckedTheta,
    /// S(θ), if the design forms it.
    pub matrix: Vec<f64>,
    /// All singular values of S(θ), or upper bounds on them, largest first.
    pub spectrum: Vec<f64>,
    /// How far rounding may have moved each singular value.
    pub rounding: f64,
    /// Whether the spectrum is proven. One that is only estimated may steer a solve, but gives no certificate.
    pub is_proven: bool,
}

impl Dual {
    /// θ = 0, which is feasible at every λ.
    pub(super) fn origin(design: &impl Design) -> Self {
        Self {
            theta: CheckedTheta::zero(design.n()),
            matrix: vec![0.0; design.formed_entries()],
            spectrum: vec![0.0; design.shape().short()],
            rounding: 0.0,
            is_proven: true,
        }
    }

    /// Moves θ toward `interior`, if need be, until ‖S(θ)‖₂ ≤ λ. A θᵢ that both share stays exactly
    /// as it is.
    pub fn feasible_at(&self, lambda: f64, interior: &Self) -> Self {
        let interior_norm = interior.spectrum[0];
        if self.spectrum[0] <= lambda {
            return self.clone();
        }
        let kept = (lambda - interior_norm) / (self.spectrum[0] - interior_norm);
        let mix = |outer: f64, inner: f64| inner + kept * (outer - inner);
        Self {
            theta: self.theta.mixed_with(&interior.theta, kept),
            matrix: self.matrix.iter().zip(&interior.matrix).map(|(&a, &b)| mix(a, b)).collect(),
            // Weyl's inequality
            spectrum: self.spectrum.iter().map(|&sigma| mix(sigma, interior_norm)).collect(),
            rounding: mix(self.rounding, interior.rounding),
            is_proven: self.is_proven && interior.is_proven,
        }
    }
}

impl<K: Form> Problem<K> {
    /// The primal point of this B and these unpenalised coordinates, with its fitted values.
    pub(crate) fn primal(
        &self,
        coefficients: K::Matrix,
        singular_values: Vec<f64>,
        unpenalised: Vec<f64>,
    ) -> Primal<K::Matrix> {
        let mut fitted = self.design.apply(&coefficients);
        add_scaled(&mut fitted, 1.0, &self.basis.apply(&unpenalised));
        Primal { coefficients, singular_values, unpenalised, fitted: fitted.into() }
    }

    /// Keeps the B of `primal`, and fits the best unpenalised coefficients for it.
    pub(crate) fn with_best_unpenalised(&self, primal: &Primal<K::Matrix>) -> Result<Primal<K::Matrix>> {
        let mut fitted = self.design.apply(&primal.coefficients);
        let unpenalised = fit_unpenalised(&self.terms, &self.basis, &fitted, &primal.unpenalised)?;
        add_scaled(&mut fitted, 1.0, &self.basis.apply(&unpenalised));
        let coefficients = primal.coefficients.clone();
        let singular_values = primal.singular_values.clone();
        Ok(Primal { coefficients, singular_values, unpenalised, fitted: fitted.into() })
    }

    /// The primal point of any B, with the unpenalised coefficients that are best at B = 0.
    pub(crate) fn with_null_unpenalised(
        &self,
        coefficients: K::Matrix,
        singular_values: Vec<f64>,
    ) -> Primal<K::Matrix> {
        self.primal(coefficients, singular_values, self.null_unpenalised.clone())
    }

    /// B = 0 with its best intercept and covariates' coefficients.
    pub(crate) fn zero(&self) -> Primal<K::Matrix> {
        Primal {
            coefficients: self.design.zero(),
            singular_values: Vec::new(),
            unpenalised: self.null_unpenalised.clone(),
            fitted: self.basis.apply(&self.null_unpenalised).into(),
        }
    }

    /// The dual point θ = 0, which is feasible at every λ.
    pub(crate) fn origin(&self) -> Dual {
        Dual::origin(&self.design)
    }

    /// Each η + strong_convexity·ψ, which for Huber's loss is y with the residual cut back to κ.
    pub(crate) fn cleaned_response(&self, primal: &Primal<K::Matrix>) -> Vec<f64> {
        let mut cleaned = primal.fitted.to_vec();
        add_scaled(&mut cleaned, self.terms.strong_convexity, &self.terms.pulls(&primal.fitted));
        cleaned
    }

    pub(crate) fn objective(&self, primal: &Primal<K::Matrix>, lambda: f64) -> f64 {
        self.terms.total(&primal.fitted) + lambda * primal.nuclear_norm()
    }

    /// The dual point nearest to `guess`. `near` is a B and a λ that it may belong to.
    pub(crate) fn dual_near(&self, guess: &[f64], near: Option<(&K::Matrix, f64)>) -> Result<Dual> {
        self.design.dual(CheckedTheta::near(&self.terms, &self.basis, guess), &self.terms, &self.basis, near)
    }

    /// The θ nearest to `guess`, with each θᵢ that is an outlier's at `fitted` held at the end of its range.
    pub(crate) fn theta_pinned(&self, guess: &[f64], fitted: &[f64], cap: f64) -> CheckedTheta {
        self.theta_held(guess, fitted, |i| self.terms.is_outlier(i, fitted[i], cap))
    }

    /// The θ nearest to `guess`, with each θᵢ that `is_held` kept at the end of its range. Those terms must be on a linear
    /// part of the loss at `fitted`.
    pub(super) fn theta_held(
        &self,
        guess: &[f64],
        fitted: &[f64],
        is_held: impl Fn(usize) -> bool,
    ) -> CheckedTheta {
        // A guess this far beyond the end of its range is projected to that end.
        let pin = |i: usize| if is_held(i) { 1e6 * self.terms.pull(i, fitted[i]) } else { guess[i] };
        let pinned: Vec<f64> = (0..guess.len()).map(pin).collect();
        CheckedTheta::near(&self.terms, &self.basis, &pinned)
    }

    /// The dual point of the θ that [`theta_pinned`](Self::theta_pinned) gives.
    pub(crate) fn dual_pinned(&self, guess: &[f64], fitted: &[f64], cap: f64) -> Result<Dual> {
        self.design.dual(self.theta_pinned(guess, fitted, cap), &self.terms, &self.basis, None)
    }
}
