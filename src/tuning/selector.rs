//! The search for the λ at which the rank first exceeds r: a scan downward, a bisection, and a certificate just above.

use super::crossing::{LONGEST_STEP, PRECISION, estimate_crossing};
use crate::error::Result;
use crate::problem::Design;
use crate::solver::{Solution, Tracker};
use crate::{Kind, Problem, Settings};

/// The shortest step of the downward scan, in ln λ.
const SHORTEST_STEP: f64 = 0.005;
/// An estimated crossing is tested by a solve this far above it, as a share of its λ.
const ABOVE_ESTIMATE: f64 = 0.5 * PRECISION;
/// The other test is this far below it. That is under half the precision, so that the two λ are within the precision of
/// each other, even as a share of the smaller.
const BELOW_ESTIMATE: f64 = 0.45 * PRECISION;
/// A certificate is first tried this far above a crossing, as a share of its λ. That is just under half the precision, so
/// that a second try at twice the distance is still within it.
const FIRST_CERTIFICATE_DISTANCE: f64 = 0.495 * PRECISION;

/// Why a search ended early.
pub(super) enum Stop<K: Kind> {
    /// This solve ran out of iterations, or out of the range of f64.
    Unfinished(Box<Solution<K>>),
    Failed(crate::Error),
}

/// The solutions on either side of the λ at which the rank first exceeds r.
pub(super) struct Bracket<K: Kind> {
    /// The last solution whose rank is certified to be at most r.
    pub certified: Solution<K>,
    /// The first whose rank is higher, unless the search ended before there was one.
    pub exceeding: Option<Solution<K>>,
}

pub(super) struct Selector<'a, K: Kind> {
    problem: &'a Problem<K>,
    tracker: Tracker<'a, K>,
    /// The λ at which every search ends.
    floor: f64,
    /// The r of the present search.
    rank: usize,
    /// Whether a search starts with an estimate by rough solves, which is quicker than a scan.
    pub estimates_first: bool,
}

impl<'a, K: Kind> Selector<'a, K> {
    pub fn new(problem: &'a Problem<K>, floor: f64, settings: &'a Settings) -> Result<Self> {
        Ok(Self {
            problem,
            tracker: Tracker::new(problem, settings)?,
            floor,
            rank: 0,
            estimates_first: K::TUNING.is_rough,
        })
    }

    /// Searches from λ_max for the λ at which the rank first exceeds `rank`.
    pub fn search(&mut self, rank: usize) -> Result<Bracket<K>, Stop<K>> {
        self.watch(rank);
        let lambda_max = self.problem.lambda_max();
        if lambda_max == 0.0 || rank >= self.problem.design.shape().short() {
            return Ok(Bracket { certified: self.probe(self.floor)?, exceeding: None });
        }
        let margin = 1.0 - self.problem.null_dual.spectrum[rank] / lambda_max;
        if let Some(bracket) = self.around_estimate(lambda_max, margin).map_err(Stop::Failed)? {
            return Ok(bracket);
        }
        let top = self.probe(self.problem.null_fit.proven_from())?;
        self.scan(top.clone(), top)
    }

    /// Goes on from the bracket of the last search to that of a higher `rank`, which must be below the shorter side of B.
    pub fn search_further(&mut self, last: Bracket<K>, rank: usize) -> Result<Bracket<K>, Stop<K>> {
        self.watch(rank);
        match last.exceeding {
            Some(start) if start.primal.rank() <= self.rank => {
                match self.around_estimate(start.lambda, self.margin(&start)).map_err(Stop::Failed)? {
                    Some(bracket) => Ok(bracket),
                    None => self.scan(start, last.certified),
                }
            }
            // Either the rank jumped past this value too at the last crossing, or the last search reached the floor.
            _ => Ok(last),
        }
    }

    fn watch(&mut self, rank: usize) {
        self.rank = rank;
        self.tracker.watch(rank);
    }

    /// Steps down from `above`, whose rank is at most r. `certified` is the last solution for which that is proven.
    fn scan(&mut self, mut above: Solution<K>, mut certified: Solution<K>) -> Result<Bracket<K>, Stop<K>> {
        let mut step = LONGEST_STEP / 4.0;
        let below = loop {
            let solution = self.probe((above.lambda * (-step).exp()).max(self.floor))?;
            if solution.primal.rank() > self.rank {
                break solution;
            }
            if self.is_certified(&solution) {
                certified = solution.clone();
            }
            if solution.lambda <= self.floor {
                return Ok(Bracket { certified, exceeding: None });
            }
            // A closing margin shortens the steps, so that a brief rise in rank is not stepped over.
            let closing = (self.margin(&above) - self.margin(&solution)) / step;
            let room = if closing > 0.0 { self.margin(&solution) / closing } else { LONGEST_STEP };
            let is_uncertified = certified.lambda != solution.lambda;
            step = if is_uncertified { 2.0 * step } else { room.min(2.0 * step) }
                .clamp(SHORTEST_STEP, LONGEST_STEP);
            above = solution;
        };
        let below = self.bisect(below, above.lambda)?;
        if self.rank > 0 {
            certified = self.first_certified_above(below.lambda, certified)?;
        }
        Ok(Bracket { certified, exceeding: Some(below) })
    }

    /// Estimates the crossing below `top` with rough solves, and solves in full on either side of it. `None` unless that bears
    /// it out. `margin` is that of the solution at `top`.
    fn around_estimate(&mut self, top: f64, margin: f64) -> Result<Option<Bracket<K>>> {
        if !self.estimates_first || self.rank == 0 {
            return Ok(None);
        }
        let Some(crossing) = estimate_crossing(&mut self.tracker, self.rank, [self.floor, top], margin)?
        else {
            return Ok(None);
        };
        let answer = self.tracker.solve(crossing * (1.0 + ABOVE_ESTIMATE))?;
        if !answer.converged() || answer.primal.rank() > self.rank {
            return Ok(None);
        }
        let answer = self.tracker.tighten(answer, self.rank)?;
        let mut below = self.tracker.solve(crossing * (1.0 - BELOW_ESTIMATE))?;
        // A dense solve may keep a tiny singular value that the exact solution lacks. Tightening a factored one costs too much.
        if !K::TUNING.is_rough {
            below = self.tracker.tighten(below, self.rank)?;
        }
        let is_borne_out = self.is_certified(&answer) && below.converged() && below.primal.rank() > self.rank;
        Ok(is_borne_out.then_some(Bracket { certified: answer, exceeding: Some(below) }))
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
        let mut distance = FIRST_CERTIFICATE_DISTANCE;
        while crossing * (1.0 + distance) < fallback.lambda || distance < PRECISION {
            let solution = self.probe((crossing * (1.0 + distance)).min(self.problem.lambda_max()))?;
            if self.is_certified(&solution) {
                return self.lowered(solution, crossing * (1.0 + distance / 2.0));
            }
            distance *= 2.0;
        }
        self.lowered(fallback, crossing)
    }

    /// Bisects from a certified answer toward `uncertified`, a lower λ that has no certificate. A completion may have solutions
    /// of several ranks at one λ, so the rank of the one that is found can pass r far below where certificates end.
    fn lowered(&mut self, mut answer: Solution<K>, mut uncertified: f64) -> Result<Solution<K>, Stop<K>> {
        while K::TUNING.is_rough && answer.lambda > uncertified * (1.0 + PRECISION / 2.0) {
            let middle = self.probe(uncertified * (answer.lambda / uncertified).sqrt())?;
            if self.is_certified(&middle) {
                answer = middle;
            } else {
                uncertified = middle.lambda;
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
