//! The basis of the kinds with a factored B: the columns of the effects, and then those of the covariates.

use std::sync::Arc;

use super::basis::{Basis, Coefficients, Minimum, Stated, Term, VANISHED, diagonal_preconditioner};
use super::covariates::Covariates;
use super::effects::Effects;
use super::grouped;
use crate::error::Result;
use crate::linalg::{Preconditioner, norm_squared, scaled};
use crate::problem::LossFunction;

/// The part of a unit vector in the covariates' span that is orthogonal to the effects is assumed to have at least this norm. It is
/// about 1, since the effects were taken out of each covariate, and a covariate that left only rounding error is redundant.
const LEAST_SHARE_LEFT: f64 = 0.5;

/// A basis whose columns are those of the effects, and then those of the covariates.
#[derive(Clone)]
pub(crate) struct Additive {
    effects: Effects,
    covariates: Arc<Covariates>,
    /// The most that carrying off an imbalance of 1 between the effects' groups can add to the covariates' part of Qᵀθ.
    violation_per_imbalance: f64,
}

impl Additive {
    /// How far S(θ) may move when what rounding leaves of Qᵀθ is taken out, if ‖A‖₂ is at most `norm`, and no Xᵢ is larger than
    /// `largest_sample` times the root of its weight.
    ///
    /// First the groups' imbalance is carried off along paths of terms, which disturbs the covariates' part of Qᵀθ. Then θ moves
    /// along what the effects leave of the covariates' columns, which keeps the groups balanced.
    pub fn leak(&self, theta: &[f64], norm: f64, largest_sample: f64) -> f64 {
        let imbalance = self.effects.imbalance(theta);
        let in_effects = largest_sample * imbalance;
        if self.covariates.len() == 0 {
            return in_effects;
        }
        let products = self.covariates.sums(|entry, i| entry * theta[i]);
        let violation = norm_squared(&products).sqrt()
            + self.violation_per_imbalance * imbalance
            + self.span_error() * norm_squared(theta).sqrt();
        in_effects + norm * violation / LEAST_SHARE_LEFT
    }

    /// The effects if they are the whole basis, or `None` if there are covariates.
    pub(in crate::problem) fn effects_alone(&self) -> Option<&Effects> {
        (self.covariates.len() == 0).then_some(&self.effects)
    }

    /// Estimates the degrees of freedom of shrunk effects; see [`Effects::shrunk_freedom`].
    pub fn shrunk_freedom(&self, curvatures: &[f64], samples: usize) -> f64 {
        self.effects.shrunk_freedom(curvatures, samples)
    }

    fn diagonal_of_covariates(&self, curvatures: &[f64]) -> Vec<f64> {
        self.covariates.sums(|entry, i| entry * entry * curvatures[i])
    }
}

fn joined(mut first: Vec<f64>, second: Vec<f64>) -> Vec<f64> {
    first.extend(second);
    first
}

impl Basis for Additive {
    fn new(mut stated: Stated) -> Self {
        let weights = stated.weights;
        let given = std::mem::take(&mut stated.covariates);
        let responses = stated.responses.take();
        let effects = Effects::new(stated);
        let covariates = Covariates::new(&effects, weights, &given, responses);
        let violation_per_imbalance = covariates.largest_change(weights, effects.longest_path());
        Self { effects, covariates: covariates.into(), violation_per_imbalance }
    }

    fn check_bounded(&self, loss: &dyn LossFunction, y: &[f64]) -> Result<()> {
        self.effects.check_bounded(loss, y)
    }

    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        let (in_effects, in_covariates) = coordinates.split_at(self.effects.len());
        let mut in_effects = in_effects.to_vec();
        let slopes = scaled(unit, &self.covariates.slopes(in_covariates, &mut in_effects));
        Coefficients { slopes, ..self.effects.coefficients(&in_effects, unit) }
    }

    fn centres(&self) -> &[f64] {
        &self.covariates.centres
    }

    fn redundant(&self) -> &[usize] {
        &self.covariates.redundant
    }

    fn len(&self) -> usize {
        self.effects.len() + self.covariates.len()
    }

    fn apply(&self, coordinates: &[f64]) -> Vec<f64> {
        let (in_effects, in_covariates) = coordinates.split_at(self.effects.len());
        let mut values = self.effects.apply(in_effects);
        self.covariates.add_to(in_covariates, &mut values);
        values
    }

    fn apply_into(&self, coordinates: &[f64], out: &mut [f64]) {
        let (in_effects, in_covariates) = coordinates.split_at(self.effects.len());
        self.effects.apply_into(in_effects, out);
        self.covariates.add_to(in_covariates, out);
    }

    fn diagonal(&self, curvatures: &[f64]) -> Vec<f64> {
        joined(self.effects.diagonal(curvatures), self.diagonal_of_covariates(curvatures))
    }

    fn preconditioner(
        &self,
        curvatures: &[f64],
        inverse_diagonal: Vec<f64>,
        is_thorough: bool,
    ) -> Preconditioner<'_> {
        let Preconditioner { inverse_diagonal, block } =
            self.effects.preconditioner(curvatures, inverse_diagonal, is_thorough);
        Preconditioner {
            block,
            ..diagonal_preconditioner(inverse_diagonal, &self.diagonal_of_covariates(curvatures))
        }
    }

    fn span_error(&self) -> f64 {
        self.covariates.span_error
    }

    fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        joined(self.effects.adjoint(theta), self.covariates.sums(|entry, i| entry * theta[i]))
    }

    fn absolute_adjoint(&self, sizes: &[f64]) -> Vec<f64> {
        joined(self.effects.absolute_adjoint(sizes), self.covariates.sums(|entry, i| entry.abs() * sizes[i]))
    }

    fn columns_per_row(&self) -> usize {
        self.effects.columns_per_row() + self.covariates.count()
    }

    fn minimise(&self, start: Vec<f64>, least_value: f64, term: impl Term) -> Minimum {
        grouped::minimise(self, &self.effects.groups, start, least_value, &term)
    }

    /// Conjugate gradients follow a covariate that runs away less far than an exact solve does.
    fn vanishing_share(&self) -> f64 {
        if self.covariates.len() == 0 { VANISHED } else { 1e3 * VANISHED }
    }

    fn is_held_by(&self, holds: &[f64]) -> bool {
        self.effects.is_held_by(holds) && self.covariates.are_held_by(&self.effects, holds)
    }
}
