//! The unpenalised columns Q, each of norm 1, with row i multiplied by √wᵢ.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::{Preconditioner, rising_root};
use crate::problem::LossFunction;

/// A pull below this share of the largest has vanished, unless the basis names another share.
pub(super) const VANISHED: f64 = 1e-11;

/// All of η that is not ⟨Xᵢ, B⟩, as the caller states it.
#[derive(Clone, Default)]
pub(crate) struct Unpenalised {
    pub has_intercept: bool,
    /// The covariates, one column after another, with an entry for each sample.
    pub covariates: Arc<Vec<Vec<f64>>>,
    /// Whether the rows have effects, and whether the columns do.
    pub has_effects: [bool; 2],
    /// The weight μ of the ridge on the effects.
    pub effect_ridge: f64,
    /// The offset of each value of y; empty if there is none.
    pub offset: Arc<Vec<f64>>,
}

/// What a basis is made of, with an entry for each term.
#[derive(Default)]
pub(crate) struct Stated<'a> {
    pub weights: &'a [f64],
    pub has_intercept: bool,
    /// The covariates, which end with the samples and have no entries for the terms of a ridge.
    pub covariates: Vec<Vec<f64>>,
    /// The axes along which there are effects.
    pub axes: Vec<Axis>,
    /// Whether the effects have a ridge. If so, after the samples' terms comes one for each effect, axis by axis.
    pub has_ridge: bool,
    /// The response of each term, and how many there are, if each response has separate coefficients.
    pub responses: Option<(Vec<u32>, usize)>,
}

/// Rows, columns or responses that each have an effect.
#[derive(Clone)]
pub(crate) struct Axis {
    /// What one row, column or response is called in a message.
    pub name: &'static str,
    /// 0 for rows, and 1 for columns or responses.
    pub index: usize,
    /// The group of each row, column or response, unless it is left out for being empty.
    pub groups: Vec<Option<u32>>,
    /// The group of each sample's term.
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
    /// The slopes of the centred covariates. With several responses, each covariate has one for each.
    pub slopes: Vec<f64>,
    /// The effect of each row and of each column; empty where there are none.
    pub effects: [Vec<f64>; 2],
}

/// A function that gives minus the derivative of term i at a value, and its curvature there.
pub(crate) trait Term: Fn(usize, f64) -> (f64, f64) + Sync {}

impl<F: Fn(usize, f64) -> (f64, f64) + Sync> Term for F {}

/// Where a search for the minimum over the unpenalised coordinates ended.
pub(crate) struct Minimum {
    /// The coordinates a, measured from the start of the search.
    pub coordinates: Vec<f64>,
    /// The pull of each term there.
    pub pulls: Vec<f64>,
    /// Whether the slopes there are small enough to count as 0.
    pub is_found: bool,
}

/// The unpenalised columns Q, each of norm 1.
pub(crate) trait Basis: Clone + Send + Sync {
    fn new(stated: Stated) -> Self;

    /// Refuses y for which one column alone is seen at once to lower the loss for ever.
    fn check_bounded(&self, _: &dyn LossFunction, _y: &[f64]) -> Result<()> {
        Ok(())
    }

    /// The intercept, slopes and effects that give `unit`·Q·a.
    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients;

    /// What centring took from each covariate.
    fn centres(&self) -> &[f64] {
        &[]
    }

    /// The covariates that add nothing to the rest, and whose coefficients are 0.
    fn redundant(&self) -> &[usize] {
        &[]
    }

    /// The number of columns.
    fn len(&self) -> usize;

    /// Q·a
    fn apply(&self, coordinates: &[f64]) -> Vec<f64>;

    /// Sets `out` to Q·a.
    fn apply_into(&self, coordinates: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.apply(coordinates));
    }

    /// The diagonal of Qᵀ·diag(curvatures)·Q.
    fn diagonal(&self, curvatures: &[f64]) -> Vec<f64>;

    /// Approximates the inverse of Qᵀ·diag(curvatures)·Q, for unknowns that follow those of `inverse_diagonal`. A thorough
    /// one costs more, and serves however uneven the curvatures are.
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

    /// |Q|ᵀ·`sizes`, where |Q| has the size of each entry of Q. The rounding of Qᵀθ is in proportion to this.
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

/// Appends the inverse of `diagonal` to `inverse_diagonal`, with 0 for a column that no term holds.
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
        let mut value = 0.0_f64;
        let mut slope = 0.0_f64;
        for (i, (&x, &d)) in start.iter().zip(change).enumerate() {
            let (pull, curvature) = term(i, x + length * d);
            value -= d * pull;
            slope += d * d * curvature;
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
