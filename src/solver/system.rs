//! The Newton system H·dθ = rhs, with H = D + A·(W + μI)·Aᵀ + ν·11ᵀ.

use super::tangent::Tangent;

use crate::problem::Design;

pub(super) struct System<'a> {
    pub design: &'a Design,
    pub tangent: Tangent<f64>,
    /// D: 1, and far more for a residual beyond κ, whose θᵢ is held at ±κ.
    pub diagonal: Vec<f64>,
    /// ν, or 0 without an intercept.
    pub intercept_weight: f64,
    /// μ
    pub smoothing: f64,
}
