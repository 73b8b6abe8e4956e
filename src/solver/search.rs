//! The state of one solve: the best certified pair so far, and when to stop.

use super::system::LinearSolver;
use super::{Solution, Status};
use crate::Problem;
use crate::problem::{Dual, Primal};

/// Proximal rounds without progress, close to the rounding allowance, after which it is reached.
const STALLED_ROUNDS: usize = 3;

pub(super) struct Search<'a> {
    pub problem: &'a Problem,
    pub lambda: f64,
    pub linear_solver: &'a mut LinearSolver,
    target_gap: f64,
    max_iterations: usize,
    best: Solution,
    gap_at_last_progress: f64,
    rounds_without_progress: usize,
}

impl<'a> Search<'a> {
    /// Starts with `known`, a solution at any λ, as the best.
    pub fn new(
        problem: &'a Problem,
        linear_solver: &'a mut LinearSolver,
        known: &Solution,
        lambda: f64,
        target_gap: f64,
        max_iterations: usize,
    ) -> Self {
        Self {
            problem,
            lambda,
            linear_solver,
            target_gap,
            max_iterations,
            best: Solution::new(problem, known.primal.clone(), &known.dual, lambda),
            gap_at_last_progress: f64::INFINITY,
            rounds_without_progress: 0,
        }
    }

    /// Keeps the pair if it is the best yet, and returns its gap.
    pub fn offer(&mut self, primal: &Primal, dual: &Dual) -> f64 {
        let mut candidate = Solution::new(self.problem, primal.clone(), dual, self.lambda);
        let gap = candidate.gap.bound();
        let is_better = match (self.is_wrongly_zero(primal), self.is_wrongly_zero(&self.best.primal)) {
            (false, true) if gap <= self.target_gap => true,
            _ => gap < self.best.gap.bound(),
        };
        if is_better {
            candidate.iterations = self.best.iterations;
            self.best = candidate;
        }
        gap
    }

    /// Just below λ_max the gap of B = 0 is tiny, though the solution is known not to be zero.
    fn is_wrongly_zero(&self, primal: &Primal) -> bool {
        primal.rank() == 0 && self.lambda < self.problem.lambda_max() * (1.0 - 1e-12)
    }

    pub fn spend_iteration(&mut self) -> &mut LinearSolver {
        self.best.iterations += 1;
        self.linear_solver
    }

    /// An imbalance g adds ½‖g‖² to the gap; this much of it does not matter.
    pub fn negligible_imbalance(&self) -> f64 {
        0.1 * self.target_gap.max(self.best.gap.rounding).sqrt()
    }

    pub fn note_round(&mut self) {
        if self.best.gap.bound() < self.gap_at_last_progress / 2.0 {
            (self.gap_at_last_progress, self.rounds_without_progress) = (self.best.gap.bound(), 0);
        } else {
            self.rounds_without_progress += 1;
        }
    }

    fn status(&self) -> Option<Status> {
        let gap = self.best.gap;
        let stalled = self.rounds_without_progress >= STALLED_ROUNDS;
        let out_of_iterations = self.best.iterations >= self.max_iterations;
        // A target just above the allowance for rounding may still be met.
        let is_out_of_reach = gap.computed <= gap.rounding && self.target_gap < 1.1 * gap.rounding;
        if self.is_wrongly_zero(&self.best.primal) && !stalled && !out_of_iterations {
            None
        } else if gap.bound() <= self.target_gap {
            Some(Status::Converged)
        } else if is_out_of_reach || (stalled && gap.computed <= 100.0 * gap.rounding) {
            Some(Status::RoundingLimit)
        } else {
            out_of_iterations.then_some(Status::IterationLimit)
        }
    }

    pub fn is_over(&self) -> bool {
        self.status().is_some()
    }

    pub fn best(&self) -> &Solution {
        &self.best
    }

    pub fn finish(self) -> Solution {
        Solution { status: self.status().unwrap_or(Status::IterationLimit), ..self.best }
    }
}
