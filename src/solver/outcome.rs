//! Whether a solve goes on, has converged or has failed. The methods report their progress, and only this file judges it.

use super::Status;
use crate::Problem;
use crate::problem::{Form, Gap, Primal};

/// A gap has sunk into rounding if it has stalled within this many allowances.
pub(super) const NEAR_ROUNDING: f64 = 100.0;
/// Where B fits the data exactly, an objective below this share of the scale counts as that much, since f64 cannot resolve
/// a small part of it.
const SMALLEST_OBJECTIVE: f64 = 1e-10;
/// A loss below this share of the scale is that of residuals with no digit left: they are 10⁻¹³ of y.
const EXACT_FIT: f64 = 1e-26;
/// One search that is stuck may be bad luck. After this many in a row, smaller λ are not tried.
const MAX_TIMES_STUCK: usize = 3;

/// How a search, or a whole solve, ended. One that goes on has no outcome yet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    Converged,
    /// The search got as near as f64 allows.
    RoundingLimit,
    IterationLimit,
    /// The search made no more progress, far from the solution.
    Stuck,
    /// B grew too large to be solved for in f64.
    TooLarge,
}

impl Outcome {
    /// Whether the point at which the search ended says nothing of the solution.
    pub fn has_failed(self) -> bool {
        matches!(self, Self::Stuck | Self::TooLarge)
    }

    /// Whether the search either failed or was cut short.
    pub fn is_unfinished(self) -> bool {
        self == Self::IterationLimit || self.has_failed()
    }

    /// The coarser status that a caller sees.
    pub fn status(self) -> Status {
        match self {
            Self::Converged => Status::Converged,
            Self::IterationLimit => Status::IterationLimit,
            Self::RoundingLimit | Self::Stuck | Self::TooLarge => Status::RoundingLimit,
        }
    }

    /// The outcome of a solve whose last search ended in this way, and whose certified gap is `gap`.
    pub fn of_solve(self, tolerance: Tolerance, gap: f64, is_out_of_iterations: bool) -> Self {
        if gap <= tolerance.converged {
            Self::Converged
        } else if is_out_of_iterations {
            Self::IterationLimit
        } else if self.has_failed() && gap > tolerance.near {
            self
        } else {
            Self::RoundingLimit
        }
    }
}

/// The gaps at which a solve has converged, and at which it is still near the solution.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub converged: f64,
    near: f64,
}

impl Tolerance {
    /// The tolerance for this point at λ.
    ///
    /// Solves aim at `tol` × the scale. Where most samples are far out on a linear part, that is out of f64's reach, and
    /// the penalty stands in for it, up to a size that no minority of outliers can raise.
    pub fn new<K: Form>(problem: &Problem<K>, tol: f64, primal: &Primal<K::Matrix>, lambda: f64) -> Self {
        let size = (lambda * primal.nuclear_norm()).min(problem.typical_objective()).max(problem.scale());
        // The scale is measured at B = 0, and may be so far above the minimum that it hides the whole objective.
        let objective = telling_objective(problem, primal, lambda);
        let converged = (tol * size).min(tol.sqrt() * objective);
        Self { converged, near: tol.sqrt() * problem.scale() }
    }
}

/// The objective that a gap is measured against.
///
/// If B fits the data exactly, λ alone sets the objective, and may make it too small to resolve. A loss that is more than the
/// penalty is no such case, however far below the scale it lies, and a better B might remove much of it.
fn telling_objective<K: Form>(problem: &Problem<K>, primal: &Primal<K::Matrix>, lambda: f64) -> f64 {
    let loss = problem.terms.total(&primal.fitted);
    let penalty = lambda * primal.nuclear_norm();
    let scale = problem.deflated_scale();
    let is_exact_fit = loss <= penalty.max(EXACT_FIT * scale);
    if is_exact_fit { (loss + penalty).max(SMALLEST_OBJECTIVE * scale) } else { loss + penalty }
}

/// The least `tol` at which a point with this gap has converged.
pub(super) fn tolerance_met<K: Form>(
    problem: &Problem<K>,
    primal: &Primal<K::Matrix>,
    lambda: f64,
    gap: f64,
) -> f64 {
    let of_objective = gap / telling_objective(problem, primal, lambda);
    (gap / problem.scale()).max(of_objective * of_objective)
}

/// For how long a search has made no progress.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(crate) enum Stall {
    #[default]
    None,
    /// The search has stalled for a few steps, and the method has a remedy left.
    Brief,
    /// The search has stalled in spite of the method's remedies.
    Lasting,
    /// The search has stalled for so long that it gives up.
    Final,
}

/// What a method reports of its search.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    pub iterations: usize,
    pub stall: Stall,
    /// A λ‖B‖_* that the solution's is known to reach, or about.
    pub penalty: f64,
    /// B is 0 below λ_max. Its gap may be tiny, but it is known not to be the solution.
    pub is_wrongly_zero: bool,
}

/// A cheap guess at a gap.
#[derive(Clone, Copy)]
pub(crate) struct Forecast {
    pub gap: f64,
    /// The guessed gap, scaled by how the last guess fared.
    pub corrected: f64,
    /// About the least gap that rounding allows.
    pub rounding: f64,
    /// The search has stalled for a few steps since it last looked at its gap for that reason.
    pub is_stall_due: bool,
}

/// What a search is to reach, and within what limits.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub lambda: f64,
    /// The target for the gap with every outlier capped.
    pub gap: f64,
    /// The size above which a term is an outlier's, whose size the search ignores.
    pub cap: f64,
    /// The search gives up if B grows to a larger penalty than this.
    pub max_penalty: f64,
    pub max_iterations: usize,
    /// A cap on the rank, for Newton's method in the factors. With a cap, the problem is no longer convex.
    pub max_rank: usize,
    /// The caller wants to know whether the rank is at most this.
    pub watched_rank: usize,
    /// The result is only scored, or is a start for another search, and its spectrum need not be proven.
    pub is_waypoint: bool,
}

impl Goal {
    /// The goal of work in the factors that has no gap to meet.
    pub fn local(lambda: f64, cap: f64, max_rank: usize) -> Self {
        Self {
            lambda,
            gap: 0.0,
            cap,
            max_penalty: f64::INFINITY,
            max_iterations: usize::MAX,
            max_rank,
            watched_rank: 0,
            is_waypoint: false,
        }
    }

    /// Whether a B of this rank is 0 although λ is below λ_max.
    pub fn is_wrongly_zero<K: Form>(self, problem: &Problem<K>, rank: usize) -> bool {
        rank == 0 && self.lambda < problem.lambda_max() * (1.0 - 1e-12)
    }

    /// How a search with this gap ends, or `None` if it goes on.
    pub fn outcome(self, gap: Gap, progress: Progress) -> Option<Outcome> {
        if self.must_go_on(progress) {
            return None;
        }
        // A target just above the allowance for rounding may still be met.
        let is_out_of_reach = gap.computed <= gap.rounding && self.gap < 1.1 * gap.rounding;
        // One that rounding allows is given up only once the remedies have failed too.
        let patience = if self.gap <= gap.rounding { Stall::Brief } else { Stall::Lasting };
        let has_sunk = progress.stall >= patience && gap.computed <= NEAR_ROUNDING * gap.rounding;
        if gap.bound() <= self.gap {
            Some(Outcome::Converged)
        } else if is_out_of_reach || has_sunk {
            Some(Outcome::RoundingLimit)
        } else {
            self.limit_reached(progress)
        }
    }

    /// Whether a search that need prove nothing may end on this guess alone.
    pub fn is_met_roughly(self, forecast: Forecast, progress: Progress) -> bool {
        self.is_waypoint && forecast.gap <= self.gap && !self.must_go_on(progress)
    }

    /// Whether a search has stalled at the solution, as far as this guess can tell. If its gap is still too wide, only the
    /// bounds on the spectrum are to blame, and no further step will narrow it.
    pub fn has_nothing_left_to_gain(forecast: Forecast, progress: Progress) -> bool {
        progress.stall >= Stall::Brief && forecast.gap <= NEAR_ROUNDING * forecast.rounding
    }

    /// Whether a gap that is dear to work out might end the search.
    pub fn is_worth_assessing(self, forecast: Forecast, progress: Progress) -> bool {
        let may_have_sunk = forecast.is_stall_due && forecast.gap <= self.gap.max(1e5 * forecast.rounding);
        let may_end = forecast.corrected <= self.gap.max(forecast.rounding) || may_have_sunk;
        self.limit_reached(progress).is_some() || (may_end && !self.must_go_on(progress))
    }

    /// How a search for a local minimum ends, or `None` if it goes on. Its squared relative gradient is `error`.
    pub fn local_outcome(
        self,
        [error, tol]: [f64; 2],
        is_all_rounding: bool,
        progress: Progress,
    ) -> Option<Outcome> {
        if error <= tol {
            Some(Outcome::Converged)
        } else if progress.stall >= Stall::Brief && is_all_rounding {
            Some(Outcome::RoundingLimit)
        } else {
            self.limit_reached(progress)
        }
    }

    /// Whether B is wrongly 0, in a search that has neither stalled nor run out of iterations.
    fn must_go_on(self, progress: Progress) -> bool {
        progress.is_wrongly_zero && progress.stall == Stall::None && progress.iterations < self.max_iterations
    }

    /// How a search ends whatever its gap.
    pub fn limit_reached(self, progress: Progress) -> Option<Outcome> {
        if progress.penalty > self.max_penalty {
            Some(Outcome::TooLarge)
        } else if progress.stall == Stall::Final {
            Some(Outcome::Stuck)
        } else {
            (progress.iterations >= self.max_iterations).then_some(Outcome::IterationLimit)
        }
    }
}

/// The λ at which searches have failed for good. They would at every smaller one, where B is larger still.
#[derive(Default)]
pub(super) struct Failures {
    largest_lambda: f64,
    times_stuck: usize,
}

impl Failures {
    /// Whether a search at λ is bound to fail.
    pub fn rule_out(&self, lambda: f64) -> bool {
        lambda <= self.largest_lambda
    }

    /// Records how a search at λ ended.
    pub fn note(&mut self, lambda: f64, outcome: Outcome) {
        self.times_stuck = if outcome == Outcome::Stuck { self.times_stuck + 1 } else { 0 };
        if outcome == Outcome::TooLarge || self.times_stuck == MAX_TIMES_STUCK {
            self.largest_lambda = lambda;
        }
    }
}
