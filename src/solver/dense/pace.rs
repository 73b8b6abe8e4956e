//! How long the steps of the proximal point method are: longer while its rounds come easily.

use super::split::{Point, Steps};
use crate::Problem;
use crate::linalg::distance;
use crate::problem::Design;

/// Steps may grow to this multiple of the first. The step of B may grow further, while rounding allows.
const MAX_STRETCH: f64 = 1e9;
/// The rounding error that a long step may put into the fitted values, as a share of ‖τ‖.
const STEP_ROUNDING: f64 = 1e-6;
/// Below this, the step of v only slows the method down.
const SHORTEST_CLEANED_STEP: f64 = 0.1;
/// The curvature σ‖Xᵢ‖² above which a problem is stiff.
const STIFFNESS: f64 = 1e5;
/// The least that σ/μ may be.
const LEAST_JUMP: f64 = 10.0;

/// How one round of the proximal point method went.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub is_solved: bool,
    /// The Newton steps that the round took.
    pub taken: usize,
}

impl Round {
    /// The factor by which the steps may change after this round.
    fn growth(self) -> f64 {
        match (self.is_solved, self.taken) {
            (false, _) => 0.2,
            (true, 0..=3) => 8.0,
            (true, 4..=10) => 3.0,
            (true, _) => 1.0,
        }
    }
}

/// The step lengths and the smoothing for the next round.
pub(super) struct Pace<'a> {
    problem: &'a Problem,
    lambda: f64,
    pub steps: Steps,
    /// μ, which stays 0 until a round of a stiff problem is hard.
    pub smoothing: f64,
    /// The limit on each step.
    longest: Steps,
    /// The longest step of B in any round so far.
    longest_taken: f64,
    /// The most that σ/μ may be, learnt from the rounds that failed.
    max_jump: f64,
}

impl<'a> Pace<'a> {
    pub fn new(problem: &'a Problem, lambda: f64, steps: Steps) -> Self {
        let mut longest = steps.times(MAX_STRETCH);
        let allowed = STEP_ROUNDING * problem.scale().sqrt() / problem.design.apply_rounding(lambda);
        longest.matrix = longest.matrix.max(allowed.min(1e100 * steps.matrix));
        Self { problem, lambda, steps, smoothing: 0.0, longest, longest_taken: 0.0, max_jump: f64::INFINITY }
    }

    fn is_stiff(&self) -> bool {
        let design = &self.problem.design;
        let curvature = self.steps.matrix * design.unit().powi(2) * design.shape().len() as f64;
        self.smoothing > 0.0 || curvature > STIFFNESS * self.steps.cleaned.max(1.0)
    }

    /// Whether it is rounding that holds the steps back: they have stopped growing, on a stiff
    /// problem or at their limit.
    pub fn is_strained(&self) -> bool {
        self.steps.matrix <= self.longest_taken
            && (self.is_stiff() || self.longest_taken >= self.longest.matrix)
    }

    /// Sets the steps and the smoothing after a round that went from `before` to `after`.
    pub fn adapt(&mut self, round: Round, before: &Point, after: &Point) {
        let last_step = self.steps.matrix;
        let was_stiff = self.is_stiff();
        let moved = distance(&before.matrix, &after.matrix) / self.lambda;
        self.longest_taken = self.longest_taken.max(last_step);
        self.stretch(round.growth(), moved / last_step, self.vector_lag(before, after));
        if self.smoothing > 0.0 {
            self.fade(round, last_step, moved);
        } else if was_stiff && round.growth() <= 1.0 {
            self.smoothing = self.steps.matrix / LEAST_JUMP;
        }
    }

    /// A move divided by its step is how far θ is from meeting a constraint: here those of v and
    /// the unpenalised columns, relative to a typical θᵢ.
    fn vector_lag(&self, before: &Point, after: &Point) -> f64 {
        let n = self.problem.design.n() as f64;
        let in_unpenalised =
            distance(&before.unpenalised, &after.unpenalised) / self.steps.unpenalised / n.sqrt();
        let in_cleaned = distance(&before.cleaned, &after.cleaned) / self.steps.cleaned;

        in_cleaned.max(in_unpenalised) / (2.0 * self.problem.scale() / n).sqrt()
    }

    /// Changes the steps by `growth`. Only a step that holds the method back grows:
    /// a needlessly long one makes the rounds hard.
    fn stretch(&mut self, growth: f64, matrix_lag: f64, vector_lag: f64) {
        let Self { steps, longest, .. } = *self;
        let factor = |lag: f64, other_lag: f64| if lag < 0.1 * other_lag { growth.min(1.0) } else { growth };
        let for_vectors = factor(vector_lag, matrix_lag).max(SHORTEST_CLEANED_STEP / steps.cleaned);
        self.steps = Steps {
            matrix: (factor(matrix_lag, vector_lag) * steps.matrix).min(longest.matrix),
            cleaned: (for_vectors * steps.cleaned).min(longest.cleaned),
            unpenalised: (for_vectors * steps.unpenalised).min(longest.unpenalised),
        };
    }

    /// Changes μ, which follows the moves of B down to rounding error, and takes σ along if it must.
    fn fade(&mut self, round: Round, last_step: f64, moved: f64) {
        let wanted = moved / LEAST_JUMP;
        let negligible = f64::EPSILON * self.longest.matrix;
        if round.is_solved {
            self.max_jump *= round.growth().max(2.0);
            let faded = wanted.clamp(self.smoothing / 10.0, self.smoothing / 2.0);
            self.smoothing = if wanted > 2.0 * self.smoothing { wanted } else { faded };
        } else {
            self.max_jump = (1e-3 * last_step / self.smoothing).max(LEAST_JUMP);
        }
        self.smoothing = self.smoothing.max(negligible).min(self.steps.matrix / LEAST_JUMP);
        if self.smoothing > negligible {
            self.steps.matrix = self.steps.matrix.min(self.max_jump * self.smoothing);
        }
    }
}
