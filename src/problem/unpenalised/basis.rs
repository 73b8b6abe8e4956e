//! The unpenalised columns Q, each of norm 1, with row i multiplied by √wᵢ.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::{Preconditioner, rising_root};
use crate::problem::LossFunction;

pub(super) const VANISHED: f64 = 1e-11;

/// All of η that is not ⟨Xᵢ, B⟩, as the caller states it.
#[derive(Clone, Default)]
pub(crate) struct Unpenalised {
    pub has_intercept: bool,
    /// One column after another, with an entry for each sample.
    pub covariates: Arc<Vec<Vec<f64>>>,
    /// Of rows, and of columns.
    pub has_effects: [bool; 2],
    /// μ
    pub effect_ridge: f64,
    /// One for each value of y, or none.
    pub offset: Arc<Vec<f64>>,
}

/// What a basis is made of, with an entry for each term.
#[derive(Default)]
pub(crate) struct Stated<'a> {
    pub weights: &'a [f64],
    pub has_intercept: bool,
    /// These end with the samples, and have no entries for the terms of a ridge.
    pub covariates: Vec<Vec<f64>>,
    /// Those along which there are effects.
    pub axes: Vec<Axis>,
    /// After the samples' terms comes one for each effect, axis by axis.
    pub has_ridge: bool,
    /// The response of each term, and how many there are, if each has coefficients of its own.
    pub responses: Option<(Vec<u32>, usize)>,
}

/// Rows, columns or responses that each have an effect.
#[derive(Clone)]
pub(crate) struct Axis {
    /// What one of them is called.
    pub name: &'static str,
    /// 0 for rows, and 1 for columns or responses.
    pub index: usize,
    /// The group of each of them, unless it is left out for being empty; and the group of each term.
    pub groups: Vec<Option<u32>>,
    pub groups_of_terms: Arc<Vec<u32>>,
    /// Whether the effects are measured from a shared intercept, or are each an intercept.
    pub is_centred: bool,
}

impl Axis {
    /// How many effects there are.
    pub fn count(&self) -> usize {
        self.groups.iter().flatten().count()
    }
}

/// What the coordinates in a basis stand for.
#[derive(Clone, Default)]
pub(crate) struct Coefficients {
    pub constant: f64,
    /// Of the centred covariates. With several responses, each covariate has one for each.
    pub slopes: Vec<f64>,
    /// Of each row and of each column; empty where there are none.
    pub effects: [Vec<f64>; 2],
}

/// Minus the derivative of term i at a value, and its curvature there.
pub(crate) trait Term: Fn(usize, f64) -> (f64, f64) + Sync {}

impl<F: Fn(usize, f64) -> (f64, f64) + Sync> Term for F {}

pub(crate) struct Minimum {
    pub coordinates: Vec<f64>,
    pub pulls: Vec<f64>,
    pub is_found: bool,
}

pub(crate) trait Basis: Clone + Send + Sync {
    fn new(stated: Stated) -> Self;

    /// Refuses y for which one column alone is seen at once to lower the loss for ever.
    fn check_bounded(&self, _: &dyn LossFunction, _y: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Those that give `unit`·Q·a.
    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients;

    /// What centring took from each covariate.
    fn centres(&self) -> &[f64] {
        &[]
    }

    /// The covariates that add nothing to the rest, and whose coefficients are 0.
    fn redundant(&self) -> &[usize] {
        &[]
    }

    fn len(&self) -> usize;

    /// Q·a
    fn apply(&self, coordinates: &[f64]) -> Vec<f64>;

    /// Sets `out` to that.
    fn apply_into(&self, coordinates: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.apply(coordinates));
    }

    /// The diagonal of Qᵀ·diag(curvatures)·Q.
    fn diagonal(&self, curvatures: &[f64]) -> Vec<f64>;

    /// About the inverse of that matrix, for unknowns that follow those of `inverse_diagonal`. A thorough one
    /// costs more, and serves however uneven the curvatures are.
    fn preconditioner(
        &self,
        curvatures: &[f64],
        inverse_diagonal: Vec<f64>,
        _is_thorough: bool,
    ) -> Preconditioner<'_> {
        diagonal_preconditioner(inverse_diagonal, &self.diagonal(curvatures))
    }

    /// A bound on how far a unit vector of the span of Q may be from that of the columns as given.
    fn span_error(&self) -> f64 {
        0.0
    }

    /// Qᵀθ
    fn adjoint(&self, theta: &[f64]) -> Vec<f64>;

    /// The same with the size of each entry of Q, which is what rounding there is in proportion to.
    fn absolute_adjoint(&self, sizes: &[f64]) -> Vec<f64>;

    /// The most columns that one row has entries in.
    fn columns_per_row(&self) -> usize;

    /// Minimises a sum of convex terms over a, at `start` + Q·a. A term of weight 1 is rounded as if its value
    /// were at least `least_value`.
    fn minimise(&self, start: Vec<f64>, least_value: f64, term: impl Term) -> Minimum;

    /// A pull below this share of the largest has vanished.
    fn vanishing_share(&self) -> f64 {
        VANISHED
    }

    /// Whether every Q·a other than 0 moves one of the rows that `holds` marks with a 1.
    fn is_held_by(&self, holds: &[f64]) -> bool;
}

/// With 0 for a column that no term holds.
pub(super) fn diagonal_preconditioner(
    mut inverse_diagonal: Vec<f64>,
    diagonal: &[f64],
) -> Preconditioner<'static> {
    inverse_diagonal.extend(diagonal.iter().map(|&d| if d > 1e-300 { d.recip() } else { 0.0 }));
    Preconditioner { inverse_diagonal, block: None }
}

/// The length of `change` that minimises the terms from `start`, where they fall at `first_rate`.
/// A rate of fall below `rounding` counts as 0.
pub(super) fn exact_length(
    start: &[f64],
    change: &[f64],
    first_rate: f64,
    rounding: f64,
    term: &impl Term,
) -> f64 {
    let rise = |length: f64| {
        let (mut value, mut slope) = (0.0, 0.0);
        for (i, (&x, &d)) in start.iter().zip(change).enumerate() {
            let (pull, curvature) = term(i, x + length * d);
            (value, slope) = (value - d * pull, slope + d * d * curvature);
        }
        (if value.abs() <= rounding { 0.0 } else { value }, slope)
    };
    // Only where every term is still linear does a step need to be longer than Newton's.
    let mut longest = 1.0;
    while rise(longest).0 < -0.999 * first_rate && longest < 1e100 {
        longest *= 16.0;
    }
    if rise(longest).0 <= 0.0 { longest } else { rising_root(longest, (0.0, longest), rise) }
}
