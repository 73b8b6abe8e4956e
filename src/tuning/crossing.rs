//! Estimates the λ at which the rank first exceeds r, by rough solves.
//!
//! The margin 1 − σ_{r+1}(S(θ))/λ falls smoothly to 0 there. So the search stays above the crossing, where solves are easy, and
//! follows a secant of the margin.

use crate::Kind;
use crate::error::Result;
use crate::solver::{Outcome, Tracker};

/// The longest step downward, in ln λ.
pub(super) const LONGEST_STEP: f64 = 0.1;
/// An answer lies within this share of the crossing.
pub(super) const PRECISION: f64 = 1e-3;
/// A step goes this share of the way to where the secant reaches 0.
const APPROACH: f64 = 0.9;
/// From this near in ln λ, the secant itself is taken.
const NEAR: f64 = 3.0 * PRECISION;
/// The gap of a solve, relative to its penalty: at most the first, and the second times its margin.
const ACCURACY: [f64; 2] = [1e-3, 1e-2];
const MAX_SOLVES: usize = 200;

/// For a tracker that watches `rank` and is at `top`, where the rank is no higher. `None` if there is no crossing above `floor`, or if the margins are unknown.
pub(super) fn estimate_crossing<K: Kind>(
    tracker: &mut Tracker<K>,
    rank: usize,
    [floor, top]: [f64; 2],
) -> Result<Option<f64>> {
    // In ln λ: the last point above the crossing, with its margin; and the highest below it.
    let (mut above, mut margin, mut below) = (top.ln(), None::<f64>, f64::NEG_INFINITY);
    let (mut step, mut expected) = (LONGEST_STEP / 4.0, 1.0);
    for _ in 0..MAX_SOLVES {
        let at = (above - step).max(above - APPROACH * (above - below));
        if at <= floor.ln() {
            break;
        }
        let rough = tracker.solve_roughly(at.exp(), ACCURACY[0].min(ACCURACY[1] * expected))?;
        if rough.outcome != Outcome::Converged {
            break;
        }
        let own = if rough.primal.rank() > rank { Some(0.0) } else { tracker.estimate_margin(&rough)? };
        let Some(own) = own else { break };
        if own <= 0.0 {
            (below, step) = (at, (above - at) / 2.0);
            if above - below <= PRECISION / 2.0 {
                return Ok(Some(above.midpoint(below).exp()));
            }
            continue;
        }
        let closing = margin.map_or(0.0, |last| (last - own) / (above - at));
        let room = if closing > 0.0 { own / closing } else { f64::INFINITY };
        if room <= NEAR && at - room > below {
            return Ok(Some((at - room).exp()));
        }
        step = (APPROACH * room).min(2.0 * step).clamp(PRECISION / 4.0, LONGEST_STEP);
        (above, margin, expected) = (at, Some(own), (own - closing.max(0.0) * step).max(own / 10.0));
    }
    Ok(None)
}
