//! Relaxing: minimises loss + μ‖B‖_* over the B of rank at most r, for a μ below the λ that gave that rank.
//!
//! That is not convex. A search ends where ‖S(θ)V − μU‖² + ‖S(θ)ᵀU − μV‖² ≤ tol·μ², and no direction
//! that the rank has room for lowers the objective.

use super::iterate::Iterate;
use crate::error::{Result, require, require_positive};
use crate::linalg::{IdleSteps, Tail};
use crate::problem::{Design, Factors, Form, Primal};
use crate::solver::outcome::{Goal, Outcome};
use crate::{Fit, Kind, Obstacle, Problem, Settings, Warning};

/// The shares of λ by which the penalty is lowered, and among which cross-validation chooses.
pub(crate) const SHARES: [f64; 6] = [0.5, 0.25, 0.1, 0.03, 0.01, 0.001];
/// The tolerance of a fit that is only passed through.
const WAYPOINT_TOLERANCE: f64 = 1e-3;

/// A B of limited rank, on its way to lower penalties.
#[derive(Clone)]
pub(crate) struct Relaxer {
    factors: Factors,
    unpenalised: Vec<f64>,
    pub max_rank: usize,
    damping: f64,
}

/// Where the search at one penalty ended.
pub(crate) struct LocalMinimum<K: Form> {
    pub primal: Primal<K::Matrix>,
    outcome: Outcome,
    /// The warning to give, if the search did not converge.
    pub warning: Option<Warning>,
    iterations: usize,
}

impl Relaxer {
    /// Starts at the leading part of `primal`.
    pub fn new<K: Form>(problem: &Problem<K>, primal: &Primal<K::Matrix>, max_rank: usize) -> Result<Self> {
        let factors = problem.design.to_factors(&primal.coefficients, primal.rank().min(max_rank))?;
        Ok(Self { factors, unpenalised: primal.unpenalised.clone(), max_rank, damping: 0.1 })
    }

    /// A copy with room for the rank `max_rank`, which is no lower than the present limit.
    pub fn widened(&self, max_rank: usize) -> Self {
        Self { max_rank, ..self.clone() }
    }

    /// The first iterate of a search at this penalty.
    fn start<'a, K: Form>(
        &mut self,
        problem: &'a Problem<K>,
        penalty: f64,
        settings: &Settings,
    ) -> Result<Iterate<'a, K>> {
        let cap = problem.scale() + penalty * self.factors.sizes().iter().sum::<f64>();
        let goal =
            Goal { max_iterations: settings.max_iterations, ..Goal::local(penalty, cap, self.max_rank) };
        self.damping = self.damping.max(1e-2);
        Iterate::new(problem, goal, &self.factors, self.unpenalised.clone(), self.damping, None)
    }

    /// Moves to a local minimum at this penalty.
    pub fn lower<K: Form>(
        &mut self,
        problem: &Problem<K>,
        penalty: f64,
        tol: f64,
        settings: &Settings,
    ) -> Result<LocalMinimum<K>> {
        let mut iterate = self.start(problem, penalty, settings)?;
        let goal = iterate.goal;
        let mut tail = Tail::default();
        let mut iterations = 0;
        let mut idle = IdleSteps::default();
        let (outcome, error) = loop {
            iterate = iterate.without_vanishing()?;
            let has_room = iterate.primal.rank() < self.max_rank;
            let excess = if has_room { iterate.tail_excess(&mut tail)? } else { 0.0 };
            let error = (iterate.error() + excess) / penalty;
            let progress = iterate.progress(iterations, idle.after(error));
            let is_all_rounding = error * penalty <= iterate.error_rounding();
            if let Some(outcome) = goal.local_outcome([error * error, tol], is_all_rounding, progress) {
                break (outcome, error);
            }
            iterations += 1;
            settings.stop_if_cancelled()?;
            if has_room {
                iterate = iterate.with_exceeding(&mut tail, settings)?;
            }
            let needed = 0.3 * tol.sqrt() / error;
            iterate = iterate.newton_step(needed, progress, &mut self.damping, settings)?;
        };
        settings.report_solve(penalty);

        let Primal { coefficients, singular_values, unpenalised, fitted } = iterate.primal;
        self.factors = coefficients.clone();
        self.unpenalised = unpenalised.clone();
        let primal = Primal {
            coefficients: problem.design.to_matrix(coefficients),
            singular_values,
            unpenalised,
            fitted,
        };
        let warning = (outcome != Outcome::Converged).then_some(Warning::NotConverged {
            lambda: penalty,
            reached: error * error,
            obstacle: Obstacle::NoLocalMinimum,
        });
        Ok(LocalMinimum { primal, outcome, warning, iterations })
    }

    /// The fit at `share` × `lambda`, by way of the larger [`SHARES`].
    pub fn into_fit<K: Kind>(
        mut self,
        problem: &Problem<K>,
        lambda: f64,
        share: f64,
        settings: &Settings,
    ) -> Result<Fit<K>> {
        let mut spent = 0;
        for waypoint in SHARES.into_iter().filter(|&waypoint| waypoint > share) {
            spent += self.lower(problem, waypoint * lambda, WAYPOINT_TOLERANCE, settings)?.iterations;
        }
        let LocalMinimum { primal, outcome, warning, iterations } =
            self.lower(problem, share * lambda, settings.tol, settings)?;
        let fit = Fit {
            relaxed_from: Some(lambda),
            rank_bound: self.max_rank,
            iterations: spent + iterations,
            status: outcome.status(),
            ..Fit::uncertified(problem, share * lambda, &primal)
        };
        Ok(fit.ended(problem, &primal.fitted, warning))
    }
}

impl<K: Kind> Problem<K> {
    /// Keeps the rank of `fit`, and lowers its penalty to `share` of itself, which undoes much of the
    /// shrinkage. **The result is a local minimum, and has no duality gap.** A fit of rank 0 stays as it is.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // y observes the diagonal of B, and the solution is diag(2 − λ, 1 − λ)₊.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let settings = Settings::default();
    /// let relaxed = problem.relax(&problem.fit(1.5, &settings)?, 0.5, &settings)?;
    /// assert_eq!((relaxed.rank, relaxed.lambda, relaxed.relaxed_from), (1, 0.75, Some(1.5)));
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn relax(&self, fit: &Fit<K>, share: f64, settings: &Settings) -> Result<Fit<K>> {
        settings.check()?;
        require(share > 0.0 && share <= 1.0, "the share", share, "above 0 and at most 1")?;
        let relax = |problem: &Self| {
            let primal = problem.start_of(fit)?;
            if primal.rank() == 0 {
                return Ok(fit.clone());
            }
            require_positive("lambda", share * fit.lambda)?;
            let relaxer = Relaxer::new(problem, &primal, primal.rank())?;
            Ok(relaxer.into_fit(problem, fit.lambda, share, settings)?.made_from(fit))
        };
        self.reduced_first(relax, Fit::converged)
    }
}
