//! Tests a loss's methods against each other, since a slip in one would make certificates false.

use super::LossFunction;
use crate::error::{Error, Result};

/// The most responses that are tried.
const RESPONSES: usize = 8;
/// η is tried at these distances from y for a loss of the residual, and from 0 for any other.
const DISTANCES: [f64; 9] = [0.0, 0.003, -0.03, 0.3, -0.7, 1.3, -2.9, 11.0, -17.0];

/// Refuses a loss whose methods contradict each other at some of these responses.
pub(crate) fn check_consistency(loss: &dyn LossFunction, responses: &[f64]) -> Result<()> {
    require(loss.max_curvature() > 0.0, "max_curvature must be positive")?;
    for &y in responses.iter().step_by(responses.len().div_ceil(RESPONSES).max(1)) {
        let (low, high) = loss.pull_range(y);
        require(low <= 0.0 && 0.0 <= high, "pull_range must include 0")?;
        let centre = if loss.is_of_residual() { y } else { 0.0 };
        let points = DISTANCES.map(|distance| centre + distance);
        for a in points {
            for b in points {
                check_pair(loss, y, (low, high), a, b)?;
            }
        }
    }
    Ok(())
}

/// Checks the loss at η = `b` against its tangent at η = `a`. `(low, high)` is the range of the pull at this y.
fn check_pair(loss: &dyn LossFunction, y: f64, (low, high): (f64, f64), a: f64, b: f64) -> Result<()> {
    let pull_a = loss.pull(y, a);
    let pull_b = loss.pull(y, b);
    require((low..=high).contains(&pull_a), "pull must stay within pull_range")?;

    let value_a = loss.value(y, a);
    let value_b = loss.value(y, b);
    let above_tangent = value_b - value_a + pull_a * (b - a);
    let slack = 1e-9 * (value_a.abs() + value_b.abs() + (pull_a * (b - a)).abs());
    require(above_tangent >= -slack, "value must be convex, with pull as minus its derivative")?;
    require(
        (loss.fenchel_gap(y, b, pull_a) - above_tangent).abs() <= slack,
        "fenchel_gap must be the height of value above a tangent",
    )?;

    let bound = loss.curvature_near(y, pull_a, above_tangent.max(0.0));
    require(bound.is_finite(), "curvature_near must be finite")?;
    let is_bounded = (pull_a - pull_b).abs() <= bound * (a - b).abs() + 1e-9 * (pull_a.abs() + pull_b.abs());
    require(
        is_bounded && loss.curvature(y, a) <= bound * (1.0 + 1e-9) + 1e-9 * y.abs(),
        "max_curvature must bound the change of pull",
    )?;

    let moved = loss.value(0.0, a - y);
    require(
        !loss.is_of_residual() || (moved - value_a).abs() <= slack,
        "value must depend on y − η alone, if is_of_residual says so",
    )
}

fn require(holds: bool, rule: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InconsistentLoss { rule }) }
}
