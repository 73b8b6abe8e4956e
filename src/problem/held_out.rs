//! Values of y as a problem predicts them, whether or not it trains on them.

use super::terms::varying_loss;
use super::{Definition, Form, Primal, Problem};

/// Some values of y, and what a problem predicts for them.
///
/// Each η here, and each y, is the working one less the problem's shared location. An index `k` is a position in `values`.
pub(crate) struct HeldOut<'a, K: Form> {
    pub problem: &'a Problem<K>,
    /// The problem's data with all its weights.
    whole: &'a Definition<K>,
    /// The indices of the values in `whole`.
    pub values: &'a [usize],
    /// The η that B = 0 predicts for each value.
    null_etas: Vec<f64>,
}

impl<'a, K: Form> HeldOut<'a, K> {
    pub fn new(problem: &'a Problem<K>, whole: &'a Definition<K>, values: &'a [usize]) -> Self {
        Self { problem, whole, values, null_etas: problem.unpenalised_part(&problem.zero(), values) }
    }

    /// The η that a fit predicts for each value.
    pub fn etas(&self, primal: &Primal<K::Matrix>) -> Vec<f64> {
        let mut etas = self.problem.unpenalised_part(primal, self.values);
        let low_rank = K::low_rank_part(self.problem, &primal.coefficients, self.values);
        for (eta, part) in etas.iter_mut().zip(low_rank) {
            *eta += part;
        }
        etas
    }

    pub fn y(&self, k: usize) -> f64 {
        self.whole.working_y_in(&self.problem.definition, self.values[k], self.problem.location.shared)
    }

    pub fn weight(&self, k: usize) -> f64 {
        self.whole.weights[self.values[k]]
    }

    /// Converts an η to the units of y as it was given.
    pub fn as_given(&self, k: usize, eta: f64) -> f64 {
        self.problem.definition.as_given(self.values[k], self.problem.location.shared + eta)
    }

    pub fn loss(&self, k: usize, eta: f64) -> f64 {
        self.problem.terms.loss().value(self.y(k), eta)
    }

    /// The loss less a constant, which is all that an outlier's size adds.
    pub fn varying_loss(&self, k: usize, eta: f64) -> f64 {
        varying_loss(self.problem.terms.loss(), self.y(k), self.null_etas[k], eta)
    }

    /// How far the loss is above its value at B = 0, times the weight.
    pub fn weighted_change(&self, k: usize, eta: f64) -> f64 {
        self.weight(k) * (self.varying_loss(k, eta) - self.varying_loss(k, self.null_etas[k]))
    }

    /// The y that B = 0 predicts.
    pub fn null_mean(&self, k: usize) -> f64 {
        self.problem.terms.loss().mean(self.as_given(k, self.null_etas[k]))
    }
}
