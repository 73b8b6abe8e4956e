//! The λ for a given rank.

use super::crossing::estimate_crossing;
use crate::error::Result;
use crate::problem::Design;
use crate::solver::{Solution, Tracker};
use crate::{Fit, Kind, Problem, Regression, Settings, Warning};

/// The search ends at this share of λ_max.
pub const DEFAULT_FLOOR: f64 = 1e-4;
/// Steps of the downward scan, in ln λ.
const SHORTEST_STEP: f64 = 0.005;
pub(super) const LONGEST_STEP: f64 = 0.1;
/// The answer lies within this share of the crossing.
pub(super) const PRECISION: f64 = 1e-3;

/// The answer to "which λ gives rank at most r?".
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Selection<K: Kind = Regression> {
    /// The fit at the chosen λ. If it converged, its `rank_bound` is at most r.
    pub fit: Fit<K>,
    /// What lies below that λ.
    pub boundary: Boundary,
}

/// Why [`Problem::select`] went no lower.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// The rank exceeds r just below the chosen λ: within 0.1% of it, unless rounding error
    /// leaves nothing that close to certify.
    #[non_exhaustive]
    Exceeded {
        /// The largest λ at which the rank was seen to exceed r.
        lambda: f64,
        /// The rank there.
        rank: usize,
    },
    /// The rank stayed at most r down to the end of the search.
    NeverExceeded,
    /// A solve ran out of iterations, or out of the range of f64, and the fit is that solve.
    Unfinished,
}

/// Whether the crossing is further than 0.1% below the chosen λ.
pub(crate) fn is_imprecise(chosen: f64, crossing: f64) -> bool {
    crossing * (1.0 + PRECISION) < chosen
}

impl<K: Kind> Problem<K> {
    /// Coming down from λ_max, the last λ before the rank first exceeds `rank`, located to 0.1%
    /// and certified there.
    ///
    /// The search ends at 10⁻⁴ λ_max, or at [`Settings::with_search_floor`]. It samples λ, and the
    /// rank need not be monotone, so only
    /// [`prove`](Self::prove) speaks for every larger λ.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // The solution is diag(2 − λ, 1 − λ)₊, whose rank exceeds 1 below λ = 1.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let fit = problem.select(1, &Settings::default())?.fit;
    /// assert!((1.0..1.001).contains(&fit.lambda));
    /// assert_eq!(fit.rank_bound, 1);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn select(&self, rank: usize, settings: &Settings) -> Result<Selection<K>> {
        let floor = settings.search_floor_or(DEFAULT_FLOOR) * self.lambda_max();
        let is_sharp = |Selection { fit, boundary }: &Selection<K>| match *boundary {
            Boundary::Exceeded { lambda, .. } => fit.converged() && !is_imprecise(fit.lambda, lambda),
            Boundary::NeverExceeded => fit.converged() && fit.lambda <= floor,
            Boundary::Unfinished => false,
        };
        self.reduced_first(|problem| problem.select_above(floor, rank, settings), is_sharp)
    }

    fn select_above(&self, floor: f64, rank: usize, settings: &Settings) -> Result<Selection<K>> {
        let mut selector =
            Selector { problem: self, tracker: Tracker::new(self, settings)?.watching(rank), rank };
        let (solution, boundary) = match selector.run(floor) {
            Ok(found) => found,
            Err(Stop::Unfinished(solution)) => (*solution, Boundary::Unfinished),
            Err(Stop::Failed(error)) => return Err(error),
        };
        let mut fit = solution.to_fit(self);
        if matches!(boundary, Boundary::Exceeded { lambda, .. } if is_imprecise(fit.lambda, lambda)) {
            fit.warnings.push(Warning::ImpreciseCrossing);
        }
        Ok(Selection { fit, boundary })
    }
}

enum Stop<K: Kind> {
    Unfinished(Box<Solution<K>>),
    Failed(crate::Error),
}

struct Selector<'a, K: Kind> {
    problem: &'a Problem<K>,
    tracker: Tracker<'a, K>,
    rank: usize,
}

impl<K: Kind> Selector<'_, K> {
    fn run(&mut self, floor: f64) -> Result<(Solution<K>, Boundary), Stop<K>> {
        if self.problem.lambda_max() == 0.0 || self.rank >= self.problem.design.shape().short() {
            return Ok((self.probe(floor)?, Boundary::NeverExceeded));
        }
        if K::IS_TUNED_ROUGHLY
            && self.rank > 0
            && let Some(found) = self.around_estimate(floor).map_err(Stop::Failed)?
        {
            return Ok(found);
        }
        let top = self.probe(self.problem.null_fit.proven_from())?;
        let mut certified = top.clone();
        let (mut above, mut step) = (top, LONGEST_STEP / 4.0);
        let below = loop {
            let solution = self.probe((above.lambda * (-step).exp()).max(floor))?;
            if solution.primal.rank() > self.rank {
                break solution;
            }
            if self.is_certified(&solution) {
                certified = solution.clone();
            }
            if solution.lambda <= floor {
                return Ok((certified, Boundary::NeverExceeded));
            }
            // A closing margin shortens the steps, so that a brief rise in rank is not stepped over.
            let closing = (self.margin(&above) - self.margin(&solution)) / step;
            let room = if closing > 0.0 { self.margin(&solution) / closing } else { LONGEST_STEP };
            let is_degenerate = certified.lambda != solution.lambda;
            step = if is_degenerate { 2.0 * step } else { room.min(2.0 * step) }
                .clamp(SHORTEST_STEP, LONGEST_STEP);
            above = solution;
        };
        let below = self.bisect(below, above.lambda)?;
        let boundary = Boundary::Exceeded { lambda: below.lambda, rank: below.primal.rank() };
        let answer =
            if self.rank == 0 { certified } else { self.first_certified_above(below.lambda, certified)? };
        Ok((answer, boundary))
    }

    /// Solves in full on either side of an estimate of the crossing. `None` unless that bears it out.
    fn around_estimate(&mut self, floor: f64) -> Result<Option<(Solution<K>, Boundary)>> {
        let Some(crossing) =
            estimate_crossing(&mut self.tracker, self.rank, [floor, self.problem.lambda_max()])?
        else {
            return Ok(None);
        };
        let answer = self.tracker.solve(crossing * (1.0 + 0.5 * PRECISION))?;
        if !answer.converged() || answer.primal.rank() > self.rank {
            return Ok(None);
        }
        let answer = self.tracker.tighten(answer, self.rank)?;
        let below = self.tracker.solve(crossing * (1.0 - 0.45 * PRECISION))?;
        let is_borne_out = self.is_certified(&answer) && below.converged() && below.primal.rank() > self.rank;
        Ok(is_borne_out
            .then(|| (answer, Boundary::Exceeded { lambda: below.lambda, rank: below.primal.rank() })))
    }

    /// Raises `below` to within a fifth of the precision of the crossing.
    fn bisect(&mut self, mut below: Solution<K>, mut above: f64) -> Result<Solution<K>, Stop<K>> {
        while above > below.lambda * (1.0 + PRECISION / 5.0) {
            let middle = self.probe(below.lambda * (above / below.lambda).sqrt())?;
            if middle.primal.rank() > self.rank {
                below = middle;
            } else {
                above = middle.lambda;
            }
        }
        Ok(below)
    }

    /// The margin that a certificate needs vanishes at the crossing, so the answer stands back
    /// from it: by half the precision, by nearly all of it, and further only if it must.
    fn first_certified_above(
        &mut self,
        crossing: f64,
        fallback: Solution<K>,
    ) -> Result<Solution<K>, Stop<K>> {
        let mut distance = 0.495 * PRECISION;
        while crossing * (1.0 + distance) < fallback.lambda || distance < PRECISION {
            let solution = self.probe((crossing * (1.0 + distance)).min(self.problem.lambda_max()))?;
            if self.is_certified(&solution) {
                return self.lowered(solution, crossing * (1.0 + distance / 2.0));
            }
            distance *= 2.0;
        }
        self.lowered(fallback, crossing)
    }

    /// Bisects from a certified answer toward `floor`. A completion may have solutions of several ranks at one λ, so the rank of
    /// the one that is found can pass r far below where certificates end.
    fn lowered(&mut self, mut answer: Solution<K>, mut floor: f64) -> Result<Solution<K>, Stop<K>> {
        while K::IS_TUNED_ROUGHLY && answer.lambda > floor * (1.0 + PRECISION / 2.0) {
            let middle = self.probe(floor * (answer.lambda / floor).sqrt())?;
            if self.is_certified(&middle) {
                answer = middle;
            } else {
                floor = middle.lambda;
            }
        }
        Ok(answer)
    }

    fn probe(&mut self, lambda: f64) -> Result<Solution<K>, Stop<K>> {
        let solved =
            self.tracker.solve(lambda).and_then(|solution| self.tracker.tighten(solution, self.rank));

        match solved.map_err(Stop::Failed)? {
            solution if solution.outcome.is_unfinished() => Err(Stop::Unfinished(Box::new(solution))),
            solution => Ok(solution),
        }
    }

    fn is_certified(&self, solution: &Solution<K>) -> bool {
        solution.rank_bound(self.problem) <= self.rank
    }

    /// 1 − σ_{r+1}(S(θ))/λ, which reaches 0 where the rank passes r.
    fn margin(&self, solution: &Solution<K>) -> f64 {
        1.0 - solution.dual().spectrum[self.rank] / solution.lambda
    }
}
