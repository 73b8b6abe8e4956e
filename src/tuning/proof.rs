//! Proves a rank bound on a whole range of λ by a chain of chords between solved points.

use crate::error::{Result, require};
use crate::problem::Design;
use crate::rule::chord_headroom;
use crate::solver::{Outcome, Solution, Tracker};
use crate::{Kind, Obstacle, Problem, Settings, Warning};

/// The length of the first chord, in ln λ.
const FIRST_STEP: f64 = 0.05;
/// The length of the longest chord, in ln λ.
const LONGEST_STEP: f64 = 1.0;
/// The chain ends where it cannot go on by a chord of this length, in ln λ.
const SHORTEST_STEP: f64 = 1e-9;
/// The next chord takes this share of the length that the last one suggests.
const CAUTION: f64 = 0.9;
/// A solve is tightened until its error takes at most this share of its margin.
const ERROR_SHARE: f64 = 0.1;

/// How far a chain of chords reached.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// The rank bound holds for every λ at or above this.
    pub proven_from: f64,
    /// Solves used. If the chain fell short with some of its budget left, its margin ran out.
    pub solves: usize,
    /// A bound on the probability that the proof is wrong, as for a [fit](crate::Fit::failure_probability).
    pub failure_probability: f64,
    ending: Ending,
}

/// Why a chain of chords ended.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Ending {
    Complete,
    Budget,
    /// The chain could not go on. This holds what kept the last solve from converging, if anything did.
    Stopped(Option<Obstacle>),
}

impl Proof {
    /// Why the proof fell short of the λ that was asked for, if it did.
    pub fn warning(&self) -> Option<Warning> {
        match self.ending {
            Ending::Complete => None,
            Ending::Budget => Some(Warning::ProofOutOfBudget),
            Ending::Stopped(obstacle) => Some(Warning::ProofStopped { obstacle }),
        }
    }
}

impl<K: Kind> Problem<K> {
    /// Proves rank ≤ `rank` from λ_max down to `lambda`, or as far as `max_solves` solves reach.
    ///
    /// Each solve extends the proof from the last proven λ down to its own.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// # let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// # let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let settings = Settings::default();
    /// let lambda = problem.select(1, &settings)?.fit.lambda;
    /// assert_eq!(problem.prove(1, lambda, 1000, &settings)?.proven_from, lambda);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn prove(&self, rank: usize, lambda: f64, max_solves: usize, settings: &Settings) -> Result<Proof> {
        require(lambda >= 0.0 && lambda.is_finite(), "lambda", lambda, "finite and not negative")?;
        let is_done = |proof: &Proof| proof.proven_from <= lambda || proof.solves == max_solves;
        self.reduced_first(|problem| problem.chain(rank, lambda, max_solves, settings), is_done)
    }

    /// Builds the chain of chords for this very problem, without trying a reduced one first.
    fn chain(&self, rank: usize, lambda: f64, max_solves: usize, settings: &Settings) -> Result<Proof> {
        let mut tracker = Tracker::new(self, settings)?;
        tracker.watch(rank);
        let failure_probability = self.failure_probability();
        if rank >= self.design.shape().short() || self.is_proven_zero(lambda) {
            return Ok(Proof {
                proven_from: lambda,
                solves: 0,
                failure_probability,
                ending: Ending::Complete,
            });
        }
        // τ is exactly feasible at this λ.
        let mut proven = Solution::zero(self, self.null_fit.lambda_ceiling);
        let mut step = FIRST_STEP;
        let mut solves = 0;
        let mut obstacle = None;
        // Solved points that a chord failed to reach, the nearest last.
        let mut ahead: Vec<Solution<K>> = Vec::new();
        // Below its ceiling, a λ_max of 0 is all rounding error, and no solve can tell more.
        let has_lambda_max = self.lambda_max() > 0.0;
        while has_lambda_max
            && proven.lambda > lambda
            && step >= SHORTEST_STEP
            && self.room(&proven, rank) > 0.0
        {
            let wanted = (proven.lambda * (-step).exp()).max(lambda);
            let next = match ahead.pop_if(|known| (proven.lambda / known.lambda).ln() <= 1.05 * step) {
                Some(known) => known,
                None if solves == max_solves => break,
                None => {
                    solves += 1;
                    let solution = tracker.solve(wanted)?;
                    obstacle = solution.obstacle(self);
                    tracker.tighten_until(solution, rank, |solution| {
                        solution.witness.radius() <= ERROR_SHARE * self.room(solution, rank)
                    })?
                }
            };
            let length = (proven.lambda / next.lambda).ln();
            let headroom = chord_headroom(self, [&proven, &next].map(Solution::as_endpoint), rank)?;
            if headroom > 1.0 {
                let room_ratio = self.room(&next, rank) / self.room(&proven, rank);
                step = step_after_success(step, length, headroom, room_ratio);
                proven = next;
            } else if next.outcome == Outcome::IterationLimit {
                break;
            } else {
                step = step_after_failure(length, headroom);
                ahead.push(next);
            }
        }
        let ending = if proven.lambda <= lambda {
            Ending::Complete
        } else if solves == max_solves {
            Ending::Budget
        } else {
            Ending::Stopped(obstacle)
        };
        Ok(Proof {
            proven_from: proven.lambda.clamp(lambda, self.null_fit.proven_from()),
            solves,
            failure_probability,
            ending,
        })
    }

    /// How far θ may move before σ_{rank+1} of S(θ) could reach λ.
    fn room(&self, solution: &Solution<K>, rank: usize) -> f64 {
        let dual = solution.dual();
        (solution.lambda - dual.spectrum[rank] - 2.0 * dual.rounding) / self.design.norm_bound()
    }
}

/// The step in ln λ to try after a chord of this `length` has held. `room_ratio` is the room at its lower end over that at
/// its upper end.
fn step_after_success(last_step: f64, length: f64, headroom: f64, room_ratio: f64) -> f64 {
    // A margin that is closing will go on closing.
    let closing = room_ratio.min(1.0);
    let suggested = length * (CAUTION * headroom * closing).max(0.25);
    suggested.min(3.0 * last_step).min(LONGEST_STEP)
}

/// The step in ln λ to try after a chord of this `length` has failed.
fn step_after_failure(length: f64, headroom: f64) -> f64 {
    let share = if headroom > 0.0 { (CAUTION * headroom).max(0.25) } else { 0.5 };
    length * share
}
