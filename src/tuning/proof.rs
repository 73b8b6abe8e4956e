//! Proves a rank bound on a whole range of λ by chaining anchors of the safe rule.

use super::Tick;
use crate::error::{Result, require};
use crate::rule::Anchor;
use crate::solver::{Solution, Tracker};
use crate::{Problem, Settings, Status};

/// How far a chain of anchors reached.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// The rank bound holds for every λ at or above this.
    pub proven_from: f64,
    /// Solves used. If the chain fell short with some of its budget left, its margin ran out.
    pub solves: usize,
}

impl Problem {
    /// Proves rank ≤ `rank` from λ_max down to `lambda`, or as far as `max_solves` solves reach.
    ///
    /// Each solve proves an interval below its own λ, and the next starts inside that interval.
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
    pub fn prove(&self, rank: usize, lambda: f64, max_solves: usize, settings: &Settings) -> Result<Proof> {
        self.prove_with(rank, lambda, max_solves, settings, &|| ())
    }

    pub(crate) fn prove_with(
        &self,
        rank: usize,
        lambda: f64,
        max_solves: usize,
        settings: &Settings,
        tick: Tick,
    ) -> Result<Proof> {
        require(lambda >= 0.0 && lambda.is_finite(), "lambda", lambda, "finite and not negative")?;
        let mut tracker = Tracker::new(self, settings)?;
        if rank >= self.design.shape().short() || lambda >= self.lambda_max() {
            return Ok(Proof { proven_from: lambda, solves: 0 });
        }
        let mut anchor = Solution::zero(self, self.lambda_max());
        let mut proof = Proof { proven_from: anchor.lambda, solves: 0 };
        while let Some(reach) = self.reach(&anchor, rank) {
            proof.proven_from = reach.max(lambda);
            if reach <= lambda || proof.solves == max_solves {
                break;
            }
            anchor = tracker.solve(reach)?;
            // Unless the gap is small beside the margin, it shortens the next link.
            let margin = (reach - anchor.dual.spectrum[rank]) / self.design.norm_bound();
            if 2.0 * anchor.gap.bound() > (0.2 * margin).powi(2) {
                anchor = tracker.close_gap(anchor)?;
            }
            proof.solves += 1;
            tick();
            if anchor.status == Status::IterationLimit {
                break;
            }
        }
        Ok(proof)
    }

    /// A smaller λ such that the anchor covers everything from there up to its own.
    fn reach(&self, anchor: &Solution, rank: usize) -> Option<f64> {
        let interval = Anchor::new(self, &anchor.primal, &anchor.dual, anchor.lambda).interval(rank)?;
        // The interval is open below, so the next link starts a little inside it.
        let reach = interval.low + 1e-3 * (interval.high - interval.low);
        (interval.high >= anchor.lambda && reach < anchor.lambda * (1.0 - 1e-9)).then_some(reach)
    }
}
