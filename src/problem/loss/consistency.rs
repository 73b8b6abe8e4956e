//! Tests a loss's methods against each other, since a slip in one would make certificates false.

use super::LossFunction;
use crate::error::{Error, Result};

/// Responses tried, and the distances from each at which η is tried.
const RESPONSES: usize = 8;
const DISTANCES: [f64; 9] = [0.0, 0.003, -0.03, 0.3, -0.7, 1.3, -2.9, 11.0, -17.0];

pub(crate) fn check_consistency(loss: &dyn LossFunction, responses: &[f64]) -> Result<()> {
    let require =
        |holds: bool, rule: &'static str| if holds { Ok(()) } else { Err(Error::InconsistentLoss { rule }) };
    require(loss.max_curvature() > 0.0, "max_curvature must be positive")?;
    for &y in responses.iter().step_by(responses.len().div_ceil(RESPONSES).max(1)) {
        let (low, high) = loss.pull_range(y);
        require(low <= 0.0 && 0.0 <= high, "pull_range must include 0")?;
        let centre = if loss.is_of_residual() { y } else { 0.0 };
        let points = DISTANCES.map(|distance| centre + distance);
        for (a, b) in points.iter().flat_map(|&a| points.map(|b| (a, b))) {
            let (theta, other) = (loss.pull(y, a), loss.pull(y, b));
            require((low..=high).contains(&theta), "pull must stay within pull_range")?;
            let above_tangent = loss.value(y, b) - loss.value(y, a) + theta * (b - a);
            let slack = 1e-9 * (loss.value(y, a).abs() + loss.value(y, b).abs() + (theta * (b - a)).abs());
            require(above_tangent >= -slack, "value must be convex, with pull as minus its derivative")?;
            require(
                (loss.fenchel_gap(y, b, theta) - above_tangent).abs() <= slack,
                "fenchel_gap must be the height of value above a tangent",
            )?;
            let most = loss.curvature_near(y, theta, above_tangent.max(0.0));
            require(most.is_finite(), "curvature_near must be finite")?;
            let is_bounded =
                (theta - other).abs() <= most * (a - b).abs() + 1e-9 * (theta.abs() + other.abs());
            require(
                is_bounded && loss.curvature(y, a) <= most * (1.0 + 1e-9) + 1e-9 * y.abs(),
                "max_curvature must bound the change of pull",
            )?;
            let moved = loss.value(0.0, a - y);
            require(
                !loss.is_of_residual() || (moved - loss.value(y, a)).abs() <= slack,
                "value must depend on y − η alone, if is_of_residual says so",
            )?;
        }
    }
    Ok(())
}
