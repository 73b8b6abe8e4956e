//! The Newton system H·dθ = rhs, with H = D + A·(W + μI)·Aᵀ + ν·QQᵀ.

use super::tangent::Tangent;
use crate::problem::{Columns, Samples};

pub(super) struct System<'a> {
    pub design: &'a Samples,
    pub tangent: Tangent<f64>,
    /// D: each 1/curvature, kept finite where a term is linear.
    pub diagonal: Vec<f64>,
    pub basis: &'a Columns,
    /// The weight ν of the unpenalised columns.
    pub basis_weight: f64,
    /// The weight μ of the proximal term in S(θ).
    pub smoothing: f64,
}
