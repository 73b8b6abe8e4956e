//! The linear map A, with (A·B)ᵢ = ⟨Xᵢ, B⟩, and its adjoint S(θ) = Σ θᵢXᵢ: one file for each kind.

mod bilinear;
mod cells;
mod explained;
mod factors;
mod responses;
mod sample_factors;
mod samples;
mod structured;
mod widened;

pub(crate) use bilinear::{Bilinear, Curvature, Observation};
pub(crate) use cells::{Cells, Places};
pub(crate) use explained::Explained;
pub(crate) use factors::Factors;
pub(crate) use responses::{Frame, Predictors, Responses};
pub(crate) use samples::Samples;
pub(crate) use structured::{Sizes, Structured};
pub(crate) use widened::Widened;

use super::{Basis, CheckedTheta, Dual, Primal, Terms};
use crate::error::Result;
use crate::linalg::{Rigour, Shape};

/// All that the gap, the rules and the tuning know of the Xᵢ, which are scaled as their terms are.
pub(crate) trait Design: Clone + Send + Sync {
    /// How B is held.
    type Matrix: Clone + Send + Sync;
    /// The unpenalised columns that go with this design.
    type Basis: Basis;
    /// A as a function of the factors of B.
    type Map: Bilinear;

    /// A as a function of the factors of B.
    fn map(&self) -> &Self::Map;

    /// The number of terms.
    fn n(&self) -> usize;

    /// The shape of B.
    fn shape(&self) -> Shape;

    /// B = 0
    fn zero(&self) -> Self::Matrix;

    /// The balanced factors of the leading part of B, whose rank must be at least `rank`.
    fn to_factors(&self, matrix: &Self::Matrix, rank: usize) -> Result<Factors>;

    /// B = LRᵀ, held as this design holds it.
    fn to_matrix(&self, factors: Factors) -> Self::Matrix;

    /// A·B
    fn apply(&self, matrix: &Self::Matrix) -> Vec<f64>;

    /// The rounding error of A·B, as a norm, for a B with this nuclear norm.
    fn apply_rounding(&self, nuclear_norm: f64) -> f64;

    /// The error of S(θ) if the rounding errors of all its terms line up.
    fn adjoint_rounding(&self, theta: &[f64]) -> f64;

    /// A proven L ≥ ‖A‖₂ ≥ max over unit η of ‖S(η)‖₂.
    fn norm_bound(&self) -> f64;

    /// A bound on ‖A‖₂ that costs nothing.
    fn rough_norm_bound(&self) -> f64 {
        self.norm_bound()
    }

    /// How the bounds on the singular values of S(θ) are shown.
    fn rigour(&self) -> Rigour {
        Rigour::Exact
    }

    /// The length of [`Dual::matrix`].
    fn formed_entries(&self) -> usize;

    /// About the most bytes that a solve at this rank needs, or 0 if that does not depend on the rank.
    fn memory(&self, _rank: usize) -> f64 {
        0.0
    }

    /// The dual point of θ. `near` is a B and a λ that θ may belong to.
    fn dual(
        &self,
        theta: CheckedTheta,
        terms: &Terms,
        basis: &Self::Basis,
        near: Option<(&Self::Matrix, f64)>,
    ) -> Result<Dual>;

    /// ⟨S(θ), B⟩
    fn coupling(&self, basis: &Self::Basis, primal: &Primal<Self::Matrix>, dual: &Dual) -> f64;

    /// As much of B = `weight`·S(θ) as `coupling` needs.
    fn along(&self, dual: &Dual, weight: f64) -> Self::Matrix;

    /// Bounds on ‖S(θ)·P‖₂ for two θ, each with its λ, where P removes the leading `rank` directions
    /// of their middle.
    fn tail_norms(&self, ends: [(&Dual, f64); 2], rank: usize) -> Result<[f64; 2]>;
}
