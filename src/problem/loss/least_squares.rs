//! (y − η)²/2

use super::LossFunction;

#[derive(Debug)]
pub(super) struct LeastSquares;

impl LossFunction for LeastSquares {
    fn value(&self, y: f64, eta: f64) -> f64 {
        (y - eta).powi(2) / 2.0
    }

    fn pull(&self, y: f64, eta: f64) -> f64 {
        y - eta
    }

    fn curvature(&self, _: f64, _: f64) -> f64 {
        1.0
    }

    fn max_curvature(&self) -> f64 {
        1.0
    }

    fn pull_range(&self, _: f64) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        (y - eta - theta).powi(2) / 2.0
    }

    fn is_of_residual(&self) -> bool {
        true
    }
}
