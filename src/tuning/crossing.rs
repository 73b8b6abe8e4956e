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
/// The gap of a solve, relative to its penalty, is at most this.
const LOOSEST_GAP: f64 = 1e-3;
/// The relative gap of a solve is also at most this times the margin that is expected.
const GAP_PER_MARGIN: f64 = 1e-2;
const MAX_SOLVES: usize = 200;

/// Estimates the crossing with a tracker that watches `rank` and is at `top`, where the rank is no higher and the margin is
/// `margin_at_top`. `None` if there is no crossing above `floor`, or if the margins are unknown.
pub(super) fn estimate_crossing<K: Kind>(
    tracker: &mut Tracker<K>,
    rank: usize,
    [floor, top]: [f64; 2],
    margin_at_top: f64,
) -> Result<Option<f64>> {
    // In ln λ: the last point above the crossing, with its margin; and the highest below it.
    let mut above = top.ln();
    let mut margin_above = margin_at_top;
    let mut below = f64::NEG_INFINITY;
    let mut step = LONGEST_STEP / 4.0;
    let mut expected_margin = 1.0;
    for _ in 0..MAX_SOLVES {
        let at = (above - step).max(above - APPROACH * (above - below));
        if at <= floor.ln() {
            break;
        }
        let rough = tracker.solve_roughly(at.exp(), LOOSEST_GAP.min(GAP_PER_MARGIN * expected_margin))?;
        if rough.outcome != Outcome::Converged {
            break;
        }
        let margin = if rough.primal.rank() > rank { Some(0.0) } else { tracker.estimate_margin(&rough)? };
        let Some(margin) = margin else { break };
        if margin <= 0.0 {
            below = at;
            step = (above - at) / 2.0;
            if above - below <= PRECISION / 2.0 {
                return Ok(Some(above.midpoint(below).exp()));
            }
            continue;
        }
        // The secant: how fast the margin closes, and how far below it reaches 0.
        let closing = (margin_above - margin) / (above - at);
        let room = if closing > 0.0 { margin / closing } else { f64::INFINITY };
        if room <= NEAR && at - room > below {
            return Ok(Some((at - room).exp()));
        }
        step = (APPROACH * room).min(2.0 * step).clamp(PRECISION / 4.0, LONGEST_STEP);
        above = at;
        margin_above = margin;
        expected_margin = (margin - closing.max(0.0) * step).max(margin / 10.0);
    }
    Ok(None)
}
