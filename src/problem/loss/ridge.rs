//! k·(y − η)²/2, the loss of a term that shrinks an effect.
//!
//! With the weight μ/k it is μa²/2 for any k. With k the curvature of the samples' loss, the bounds on theirs hold for it too.

use super::LossFunction;

#[derive(Debug, Clone, Copy)]
pub(in crate::problem) struct Ridge {
    pub curvature: f64,
}

impl Ridge {
    /// The ridge for samples with this loss, these y and these weights. It takes the bound on their curvature, or if there is
    /// none their mean curvature at a perfect fit.
    pub fn beside(loss: &dyn LossFunction, y: &[f64], weights: &[f64]) -> Self {
        let at_best = |(&y, weight): (&f64, &f64)| weight * loss.curvature_near(y, 0.0, 0.0);
        let mean = || y.iter().zip(weights).map(at_best).sum::<f64>() / weights.iter().sum::<f64>();
        let curvature = if loss.max_curvature().is_finite() { loss.max_curvature() } else { mean() };
        Self { curvature: if curvature.is_normal() { curvature } else { 1.0 } }
    }
}

impl LossFunction for Ridge {
    fn value(&self, y: f64, eta: f64) -> f64 {
        self.curvature * (y - eta).powi(2) / 2.0
    }

    fn pull(&self, y: f64, eta: f64) -> f64 {
        self.curvature * (y - eta)
    }

    fn curvature(&self, _: f64, _: f64) -> f64 {
        self.curvature
    }

    fn max_curvature(&self) -> f64 {
        self.curvature
    }

    fn pull_range(&self, _: f64) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        (self.pull(y, eta) - theta).powi(2) / (2.0 * self.curvature)
    }
}
