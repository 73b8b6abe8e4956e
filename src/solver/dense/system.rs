//! The Newton system H·dθ = rhs, with H = D + A·(W + μI)·Aᵀ + ν·QQᵀ.

use super::tangent::Tangent;
use crate::linalg::add_scaled;
use crate::problem::{Basis, Columns, Design, Samples};

/// The parts of H.
pub(super) struct System<'a> {
    /// The design A.
    pub design: &'a Samples,
    /// The response W of B to S(θ).
    pub tangent: Tangent<f64>,
    /// D: each 1/curvature, kept finite where a term is linear.
    pub diagonal: Vec<f64>,
    /// The unpenalised columns Q.
    pub basis: &'a Columns,
    /// The weight ν of the unpenalised columns.
    pub basis_weight: f64,
    /// The weight μ of the proximal term in S(θ).
    pub smoothing: f64,
}

impl System<'_> {
    /// H·θ, where `matrix` is S(θ).
    pub fn apply(&self, theta: &[f64], matrix: &[f64]) -> Vec<f64> {
        let mut response = self.tangent.apply(matrix);
        add_scaled(&mut response, self.smoothing, matrix);
        let mut image = self.design.apply(&response);
        add_scaled(&mut image, self.basis_weight, &self.basis.apply(&self.basis.adjoint(theta)));
        for ((image, d), theta) in image.iter_mut().zip(&self.diagonal).zip(theta) {
            *image += d * theta;
        }
        image
    }
}
