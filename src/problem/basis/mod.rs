//! The unpenalised columns Q, each of norm 1, with row i multiplied by √wᵢ: one file for each kind.

mod columns;
mod effects;
mod grouped;

pub(crate) use columns::Columns;
pub(crate) use effects::Effects;

use crate::linalg::{Preconditioner, rising_root};

/// Minus the derivative of term i at a value, and its curvature there.
pub(crate) trait Term: Fn(usize, f64) -> (f64, f64) + Sync {}

impl<F: Fn(usize, f64) -> (f64, f64) + Sync> Term for F {}

pub(crate) struct Minimum {
    pub coordinates: Vec<f64>,
    pub pulls: Vec<f64>,
    pub is_found: bool,
}

pub(crate) trait Basis: Clone + Send + Sync {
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

    /// The most columns that one row has entries in.
    fn columns_per_row(&self) -> usize;

    /// Minimises a sum of convex terms over a, at `start` + Q·a.
    fn minimise(&self, start: Vec<f64>, term: impl Term) -> Minimum;

    /// Whether every Q·a other than 0 moves one of the rows that `holds` marks with a 1.
    fn is_held_by(&self, holds: &[f64]) -> bool;
}

/// With 0 for a column that no term holds.
fn diagonal_preconditioner(mut inverse_diagonal: Vec<f64>, diagonal: &[f64]) -> Preconditioner<'static> {
    inverse_diagonal.extend(diagonal.iter().map(|&d| if d > 1e-300 { d.recip() } else { 0.0 }));
    Preconditioner { inverse_diagonal, last_block: None }
}

/// The length of `change` that minimises the terms from `start`, where they fall at `first_rate`.
/// A rate of fall below `rounding` counts as 0.
fn exact_length(start: &[f64], change: &[f64], first_rate: f64, rounding: f64, term: &impl Term) -> f64 {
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
