//! The state of one search: the best pair so far, and its progress.

use super::linear_solver::LinearSolver;
use crate::Problem;
use crate::error::Result;
use crate::problem::{Dual, Gap, Primal};
use crate::solver::method::Found;
use crate::solver::outcome::{Goal, Outcome, Progress, Stall};
use crate::solver::{Pair, Settings};

/// Proximal rounds without progress, close to the rounding allowance, after which it is reached.
const STALLED_ROUNDS: usize = 3;
/// Strained steps without progress, after which f64 is taken to have no more to give.
const IDLE_STEPS: usize = 1000;

/// One search, which Newton's method and the proximal point method share.
pub(super) struct Search<'a> {
    pub problem: &'a Problem,
    settings: &'a Settings,
    pub goal: Goal,
    pub linear_solver: &'a mut LinearSolver,
    best: Pair,
    /// The capped gap of the best pair.
    gap: Gap,
    iterations: usize,
    gap_at_last_progress: f64,
    rounds_without_progress: usize,
    /// The steps of strained rounds since the gap last halved.
    idle_steps: usize,
    /// λ‖B‖_* after the last proximal round if it was solved, and otherwise 0.
    solved_penalty: f64,
}

impl<'a> Search<'a> {
    /// Starts with `known`, a pair at any λ, as the best.
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        linear_solver: &'a mut LinearSolver,
        known: &Pair,
        goal: Goal,
    ) -> Self {
        Self {
            problem,
            settings,
            goal,
            linear_solver,
            best: Pair { lambda: goal.lambda, ..known.clone() },
            gap: problem.capped_gap(&known.primal, &known.dual, goal.lambda, goal.cap),
            iterations: 0,
            gap_at_last_progress: f64::INFINITY,
            rounds_without_progress: 0,
            idle_steps: 0,
            solved_penalty: 0.0,
        }
    }

    /// Keeps the pair if it is the best yet, and returns its gap.
    pub fn offer(&mut self, primal: &Primal, dual: &Dual) -> f64 {
        let gap = self.problem.capped_gap(primal, dual, self.goal.lambda, self.goal.cap);
        // A pair that meets the goal replaces a B that is wrongly zero, however small the gap of that is.
        let ends_wrong_zero = self.is_wrongly_zero(&self.best.primal)
            && !self.is_wrongly_zero(primal)
            && gap.bound() <= self.goal.gap;
        if ends_wrong_zero || gap.bound() < self.gap.bound() {
            self.best.primal = primal.clone();
            self.best.dual = dual.clone();
            self.gap = gap;
        }
        gap.bound()
    }

    fn is_wrongly_zero(&self, primal: &Primal) -> bool {
        self.goal.is_wrongly_zero(self.problem, primal.rank())
    }

    /// Counts one iteration, unless the search is cancelled, and lends the solver for it.
    pub fn spend_iteration(&mut self) -> Result<&mut LinearSolver> {
        self.settings.stop_if_cancelled()?;
        self.iterations += 1;
        Ok(self.linear_solver)
    }

    /// The norm of an imbalance that does not matter. An imbalance g adds ½‖g‖² to the gap.
    pub fn negligible_imbalance(&self) -> f64 {
        0.1 * self.goal.gap.max(self.gap.rounding).sqrt()
    }

    /// Ends a proximal round. If it was solved, its result is no further from the solution than
    /// its start, so a large one shows that the solution is large.
    pub fn note_round(&mut self, solved: Option<&Primal>) {
        self.solved_penalty = solved.map_or(0.0, |primal| self.goal.lambda * primal.nuclear_norm());
        if self.gap.bound() < self.gap_at_last_progress / 2.0 {
            self.gap_at_last_progress = self.gap.bound();
            self.rounds_without_progress = 0;
            self.idle_steps = 0;
        } else {
            self.rounds_without_progress += 1;
        }
    }

    /// Counts the steps of a round that rounding held back.
    pub fn note_strained_round(&mut self, steps: usize) {
        self.idle_steps += steps;
    }

    /// True at every few rounds without progress.
    pub fn has_stalled_again(&self) -> bool {
        self.rounds_without_progress % STALLED_ROUNDS == STALLED_ROUNDS - 1
    }

    fn outcome(&self) -> Option<Outcome> {
        let stall = if self.idle_steps >= IDLE_STEPS {
            Stall::Final
        } else if self.rounds_without_progress >= STALLED_ROUNDS {
            Stall::Lasting
        } else {
            Stall::None
        };
        let is_wrongly_zero = self.is_wrongly_zero(&self.best.primal);
        self.goal.outcome(
            self.gap,
            Progress { iterations: self.iterations, stall, penalty: self.solved_penalty, is_wrongly_zero },
        )
    }

    pub fn is_over(&self) -> bool {
        self.outcome().is_some()
    }

    pub fn best(&self) -> &Pair {
        &self.best
    }

    pub fn finish(self) -> Found {
        let outcome = self.outcome().unwrap_or(Outcome::IterationLimit);
        Found {
            pair: self.best,
            capped_gap: self.gap,
            certificate: None,
            iterations: self.iterations,
            outcome,
        }
    }
}
