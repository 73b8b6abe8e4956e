//! All that the solver, the gap, the rules and the tuning know of a loss.

use std::fmt::Debug;

/// A convex loss of the linear predictor η, with a continuous derivative and a lower bound.
///
/// Implement it to use a loss of your own, through [`Spec::with_custom_loss`]. Gaps and rank
/// bounds are only as sound as these methods. `examples/quantile_loss.rs` is a whole program.
///
/// [`Spec::with_custom_loss`]: crate::Spec::with_custom_loss
pub trait LossFunction: Debug + Send + Sync {
    /// loss(y, η)
    fn value(&self, y: f64, eta: f64) -> f64;

    /// θ = −∂loss/∂η, which is the residual for least squares.
    fn pull(&self, y: f64, eta: f64) -> f64;

    /// ∂²loss/∂η², from either side where it jumps.
    fn curvature(&self, y: f64, eta: f64) -> f64;

    /// An upper bound on the curvature for every y and η. If it is infinite,
    /// [`curvature_near`](Self::curvature_near) must be given too.
    fn max_curvature(&self) -> f64;

    /// The infimum and supremum of the pull over η, which may be infinite. Where the loss is linear,
    /// the pull must equal that end exactly.
    fn pull_range(&self, y: f64) -> (f64, f64);

    /// How far the loss at η lies above its tangent of slope −θ, for a θ in the range or at an end
    /// of it: loss(y, η) + θη − inf over t of (loss(y, t) + θt).
    ///
    /// It is 0 at θ = pull(y, η). Write it so that nothing large cancels there.
    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64;

    /// An upper bound on the curvature at all pulls whose Bregman divergence from θ, in either
    /// direction, is at most `divergence`. It must be monotone or convex in θ.
    fn curvature_near(&self, y: f64, theta: f64, divergence: f64) -> f64 {
        let _ = (y, theta, divergence);
        self.max_curvature()
    }

    /// Refuses a y that the loss is not defined for, with what y must be, such as "from 0 to 1".
    fn check_response(&self, y: f64) -> Result<(), &'static str> {
        let _ = y;
        Ok(())
    }

    /// The y that η predicts.
    fn mean(&self, eta: f64) -> f64 {
        eta
    }

    /// Whether the loss depends on y − η alone. A large offset in y then costs no precision, and
    /// the size of an outlier on a linear part of the loss does not matter.
    fn is_of_residual(&self) -> bool {
        false
    }

    /// Whether y is the probability of a class that η > 0 predicts. Cross-validation then
    /// stratifies its random folds, and reports the error rate and the AUC.
    fn is_for_classes(&self) -> bool {
        false
    }
}

/// a·ln(a/m) − a + m for m = e^`ln_m`: the Fenchel gap of a Poisson mean or of a probability.
pub(super) fn relative_entropy(a: f64, ln_m: f64) -> f64 {
    let m = ln_m.exp();
    let change = (a - m) / m;
    match change.abs() {
        _ if a <= 0.0 => m,
        ..1e-3 => m * change * change * (0.5 - change * (1.0 / 6.0 - change * (1.0 / 12.0 - change / 20.0))),
        ..0.5 => a * change.ln_1p() - (a - m),
        _ => a * (a.ln() - ln_m) - a + m,
    }
}
