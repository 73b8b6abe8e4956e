//! A·(LRᵀ) as a function of the two factors, which is all that Newton's method in them needs.

use std::ops::Range;

use super::Factors;
use crate::linalg::{Tall, add_scaled};
use crate::problem::{Dual, Terms};

/// The second derivative of the loss in the factors, at one point.
#[derive(Clone, Copy)]
pub(crate) struct Curvature<'a> {
    pub factors: &'a Factors,
    pub theta: &'a [f64],
    /// The curvature of each term.
    pub curvatures: &'a [f64],
}

/// The terms that have one and the same Xᵢ.
pub(crate) struct Observation {
    pub terms: Range<usize>,
    /// The norm of the Xᵢ of these terms, up to a factor that all share.
    pub norm: f64,
}

/// Vectors of the factors' layout hold a part for L and a part for R. S stands for S(θ), turned so that it is tall.
pub(crate) trait Bilinear: Clone + Send + Sync {
    /// What is worth keeping of the derivative at one pair of factors.
    type Jacobian: Send + Sync;

    /// Prepares the derivative of A·(LRᵀ) at these factors.
    fn jacobian(&self, factors: &Factors) -> Self::Jacobian;

    /// A·(LRᵀ) for `values` that are laid out as `like` is.
    fn fitted(&self, like: &Factors, values: &[f64]) -> Vec<f64>;

    /// The derivative of A·(LRᵀ) along `step`.
    fn push_forward(&self, jacobian: &Self::Jacobian, step: &[f64], factors: &Factors) -> Vec<f64>;

    /// S·R and Sᵀ·L.
    fn pull_back(&self, jacobian: &Self::Jacobian, theta: &[f64], factors: &Factors) -> Vec<f64>;

    /// For each entry of the factors, Σ curvatureᵢ·(∂ηᵢ/∂entry)².
    fn diagonal(&self, jacobian: &Self::Jacobian, curvatures: &[f64], factors: &Factors) -> Vec<f64>;

    /// A function of (direction, change, out) that sets `out` to (`shift`·I + the second derivative) times `direction`.
    /// `change` holds what else moves the fitted values, and receives their whole change times the curvatures.
    fn hessian(
        &self,
        jacobian: &Self::Jacobian,
        at: Curvature,
        shift: f64,
    ) -> impl Fn(&[f64], &mut [f64], &mut [f64]);

    /// S(θ), turned so that it is tall.
    fn adjoint_matrix(&self, theta: &[f64]) -> impl Tall + use<'_, Self>;

    /// A·S(θ)
    fn image(&self, dual: &Dual) -> Vec<f64>;

    /// The terms in order, grouped by their Xᵢ. By default, each term stands alone, and all the Xᵢ are of one size.
    fn observations(&self, terms: &Terms) -> Vec<Observation> {
        (0..terms.y.len()).map(|i| Observation { terms: i..i + 1, norm: 1.0 }).collect()
    }
}

/// A·(dL·Rᵀ + L·dRᵀ) along `step`, where `product` gives A·(LRᵀ) with L from its first argument and R from its second.
pub(super) fn product_rule(
    product: impl Fn(&[f64], &[f64]) -> Vec<f64>,
    step: &[f64],
    factors: &Factors,
) -> Vec<f64> {
    let mut change = product(step, &factors.values);
    add_scaled(&mut change, 1.0, &product(&factors.values, step));
    change
}
