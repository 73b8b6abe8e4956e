//! ln(1 + e^η) − yη, for y from 0 to 1.

use super::LossFunction;
use super::function::relative_entropy;

#[derive(Debug)]
pub(super) struct Logistic;

/// ln(1 + e^x), which is −ln of the probability at −x.
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

impl LossFunction for Logistic {
    fn value(&self, y: f64, eta: f64) -> f64 {
        y * softplus(-eta) + (1.0 - y) * softplus(eta)
    }

    /// y − p, in a form that keeps its precision as p nears 0 or 1.
    fn pull(&self, y: f64, eta: f64) -> f64 {
        (y * self.mean(-eta) - (1.0 - y) * self.mean(eta)).clamp(y - 1.0, y)
    }

    fn curvature(&self, _: f64, eta: f64) -> f64 {
        let unlikely = self.mean(-eta.abs());
        unlikely * (1.0 - unlikely)
    }

    fn max_curvature(&self) -> f64 {
        0.25
    }

    fn pull_range(&self, y: f64) -> (f64, f64) {
        (y - 1.0, y)
    }

    /// The Kullback–Leibler divergence of the probability y − θ from that of η.
    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        relative_entropy(y - theta, -softplus(-eta)) + relative_entropy(1.0 - y + theta, -softplus(eta))
    }

    fn check_response(&self, y: f64) -> Result<(), &'static str> {
        if (0.0..=1.0).contains(&y) { Ok(()) } else { Err("from 0 to 1 for the logistic loss") }
    }

    fn mean(&self, eta: f64) -> f64 {
        (1.0 + (-eta).exp()).recip()
    }

    fn is_for_classes(&self) -> bool {
        true
    }
}
