//! The one check that every θ passes before anything is claimed from it.

use std::ops::Deref;
use std::sync::Arc;

use super::{Basis, Terms};
use crate::linalg::norm_squared;

/// The most that ‖Qᵀθ‖ may be, as a share of ‖θ‖. What there is of it joins the allowance for rounding.
const MAX_LEAK: f64 = 1e-9;

/// A θ that is within the range of every term, and has Qᵀθ = 0 up to rounding. Only this file can make one.
#[derive(Clone)]
pub(crate) struct CheckedTheta(Arc<Vec<f64>>);

impl CheckedTheta {
    /// Checks θ, and hands it back as the error if it fails.
    pub fn new(terms: &Terms, basis: &impl Basis, theta: Vec<f64>) -> Result<Self, Vec<f64>> {
        let is_in_range = |(i, theta): (usize, &f64)| {
            let (low, high) = terms.range(i);
            theta.is_finite() && (low..=high).contains(theta)
        };
        let is_feasible = theta.iter().enumerate().all(is_in_range)
            && norm_squared(&basis.adjoint(&theta)) <= MAX_LEAK * MAX_LEAK * norm_squared(&theta);
        if is_feasible { Ok(Self(theta.into())) } else { Err(theta) }
    }

    /// θ = 0, which is feasible for every loss with a lower bound.
    pub fn zero(n: usize) -> Self {
        Self(vec![0.0; n].into())
    }

    /// The θ nearest to `guess` that passes the check; failing that, θ = 0, whose gap is the whole objective.
    pub fn near(terms: &Terms, basis: &impl Basis, guess: &[f64]) -> Self {
        let projected = |guess: &[f64]| Self::new(terms, basis, project(terms, basis, guess));
        // A projection errs in proportion to the guess, which may be far larger than the result.
        projected(guess).or_else(|rough| projected(&rough)).unwrap_or_else(|_| Self::zero(guess.len()))
    }

    /// The point that keeps this share of the way from `other` to this. The constraints are convex.
    pub fn mixed_with(&self, other: &Self, kept: f64) -> Self {
        let mix = |(theta, other): (&f64, &f64)| other + kept * (theta - other);
        Self(Arc::new(self.iter().zip(other.iter()).map(mix).collect()))
    }

    pub fn into_vec(self) -> Vec<f64> {
        Arc::unwrap_or_clone(self.0)
    }
}

impl Deref for CheckedTheta {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

/// The nearest θ to `guess` that is within the range of every term and has Qᵀθ = 0, as far as it can be found.
fn project(terms: &Terms, basis: &impl Basis, guess: &[f64]) -> Vec<f64> {
    let term = |i: usize, shift: f64| {
        let (low, high) = terms.range(i);
        let theta = (guess[i] - shift).max(low).min(high);
        (theta, f64::from(low < theta && theta < high))
    };
    basis.minimise(vec![0.0; guess.len()], 0.0, term).pulls
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Loss, Problem};

    #[test]
    fn each_constraint_is_checked() {
        let problem = Problem::from_row_major(vec![1.0, 2.0, 4.0], (1, 1), &[0.0, 1.0, 5.0]).unwrap();
        let problem = problem.with_intercept(true).unwrap().with_loss(Loss::Huber { kappa: 1.0 }).unwrap();
        let passes =
            |theta: [f64; 3]| CheckedTheta::new(&problem.terms, &problem.basis, theta.into()).is_ok();
        assert!(passes([1.0, -0.25, -0.75]));
        assert!(!passes([1.0, -0.25, -0.7499]));
        assert!(!passes([1.5, -0.75, -0.75]));
        assert!(!passes([f64::NAN, 0.0, 0.0]));
    }
}
