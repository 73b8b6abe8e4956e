//! The default grid of a completion's cross-validation, which follows the scores and ends soon after their minimum.

use super::scores::{Candidate, lowest};
use super::select::DEFAULT_FLOOR;

/// The ratio of one λ to the last near the minimum.
pub(super) const SHORT_STEP: f64 = 0.85;
/// The ratio of one λ to the last far from the minimum.
pub(super) const LONG_STEP: f64 = 0.72;
/// The minimum is far while the score falls faster than λ to this power.
pub(super) const STEEP: f64 = 0.7;
/// A score has turned if it is this many standard errors above the least.
const RISE: f64 = 0.1;
/// A score has also turned if it has been no lower for this many points.
const PATIENCE: usize = 2;

/// The λ to try after those `tried`, of which the first is λ_max. Until some fit beats B = 0, it goes on to `usual_end`: the
/// first directions of B may be noise.
pub(super) fn next_lambda(tried: &[Candidate], usual_end: f64) -> Option<f64> {
    let first = &tried[0];
    let last = tried.last()?;
    let place = lowest(tried)?;
    let best = &tried[place];
    let has_gained = first.varying - best.varying > best.point.standard_error;
    let since_best = tried.len() - 1 - place;
    let has_turned = since_best >= PATIENCE || last.varying - best.varying > RISE * best.point.standard_error;
    let end = if has_gained || since_best == 0 { DEFAULT_FLOOR * first.point.lambda } else { usual_end };
    if (has_gained && has_turned) || last.has_failed || last.point.lambda <= end {
        return None;
    }
    let is_steep = |before: &Candidate| {
        (before.varying - last.varying) / last.point.score
            > STEEP * (before.point.lambda / last.point.lambda).ln()
    };
    let is_far = tried.iter().nth_back(1).is_some_and(is_steep) || (!has_gained && since_best > PATIENCE);
    let next = last.point.lambda * if is_far { LONG_STEP } else { SHORT_STEP };
    // A λ that is all but the end gives way to it.
    Some(if next * SHORT_STEP.sqrt() > end { next } else { end })
}

/// The λ that halves the step to the candidate at `place`, if that was a long one.
pub(super) fn lambda_before(tried: &[Candidate], place: usize) -> Option<f64> {
    let above = tried[place.checked_sub(1)?].point.lambda;
    let below = tried[place].point.lambda;
    (below / above < SHORT_STEP.midpoint(LONG_STEP)).then(|| below * (above / below).sqrt())
}
