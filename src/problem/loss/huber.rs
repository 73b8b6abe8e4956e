//! With r = y − η: r²/2 for |r| ≤ κ, and κ|r| − κ²/2 beyond.

use super::LossFunction;

#[derive(Debug)]
pub(super) struct Huber {
    pub kappa: f64,
}

impl LossFunction for Huber {
    fn value(&self, y: f64, eta: f64) -> f64 {
        let clipped = self.pull(y, eta);
        clipped * (y - eta - clipped / 2.0)
    }

    fn pull(&self, y: f64, eta: f64) -> f64 {
        (y - eta).clamp(-self.kappa, self.kappa)
    }

    fn curvature(&self, y: f64, eta: f64) -> f64 {
        f64::from((y - eta).abs() < self.kappa)
    }

    fn max_curvature(&self) -> f64 {
        1.0
    }

    fn pull_range(&self, _: f64) -> (f64, f64) {
        (-self.kappa, self.kappa)
    }

    /// The gap is exactly 0 where θ = ±κ meets a residual beyond κ, however large.
    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        let clipped = self.pull(y, eta);
        (clipped - theta) * ((clipped - theta) / 2.0 + (y - eta - clipped))
    }

    fn is_of_residual(&self) -> bool {
        true
    }
}
