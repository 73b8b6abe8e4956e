//! A·(LRᵀ) as a function of the two factors, which is all that Newton's method in them needs.

use super::{Factors, Structure};
use crate::linalg::{Tall, add_scaled};

/// The second derivative of the loss in the factors, at one point.
#[derive(Clone, Copy)]
pub(crate) struct Curvature<'a> {
    pub factors: &'a Factors,
    pub theta: &'a [f64],
    /// Of each term.
    pub curvatures: &'a [f64],
}

/// A method with the name of one in [`Structure`] has its meaning.
pub(crate) trait Bilinear {
    /// What is worth keeping of the derivative at one pair of factors.
    type Jacobian: Send + Sync;

    fn jacobian(&self, factors: &Factors) -> Self::Jacobian;

    /// A·(LRᵀ) for `values` that are laid out as `like` is.
    fn fitted(&self, like: &Factors, values: &[f64]) -> Vec<f64>;

    /// The derivative of that along `step`.
    fn push_forward(&self, jacobian: &Self::Jacobian, step: &[f64], factors: &Factors) -> Vec<f64>;

    fn pull_back(&self, jacobian: &Self::Jacobian, theta: &[f64], factors: &Factors) -> Vec<f64>;

    fn diagonal(&self, jacobian: &Self::Jacobian, curvatures: &[f64], factors: &Factors) -> Vec<f64>;

    /// [`Structure::curve`] as a function of the direction, the change and the result.
    fn hessian(
        &self,
        jacobian: &Self::Jacobian,
        at: Curvature,
        shift: f64,
    ) -> impl Fn(&[f64], &mut [f64], &mut [f64]);

    fn matrix(&self, theta: &[f64]) -> impl Tall + use<'_, Self>;
}

impl<S: Structure> Bilinear for S {
    type Jacobian = ();

    fn jacobian(&self, _: &Factors) {}

    fn fitted(&self, like: &Factors, values: &[f64]) -> Vec<f64> {
        self.product(like, values, values)
    }

    fn push_forward(&self, (): &(), step: &[f64], factors: &Factors) -> Vec<f64> {
        let mut change = self.product(factors, step, &factors.values);
        add_scaled(&mut change, 1.0, &self.product(factors, &factors.values, step));
        change
    }

    fn pull_back(&self, (): &(), theta: &[f64], factors: &Factors) -> Vec<f64> {
        Structure::pull_back(self, theta, factors)
    }

    fn diagonal(&self, (): &(), curvatures: &[f64], factors: &Factors) -> Vec<f64> {
        Structure::diagonal(self, curvatures, factors)
    }

    fn hessian(&self, (): &(), at: Curvature, shift: f64) -> impl Fn(&[f64], &mut [f64], &mut [f64]) {
        move |direction, change, out| self.curve(&at, shift, direction, change, out)
    }

    fn matrix(&self, theta: &[f64]) -> impl Tall + use<'_, S> {
        self.adjoint_matrix(theta)
    }
}
