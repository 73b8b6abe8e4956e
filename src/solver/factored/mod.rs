//! The method for a factored B. It minimises loss(LRᵀ) + λ(‖L‖² + ‖R‖²)/2 by Newton's method, adds the
//! singular vectors of S(θ) that exceed λ to the factors, and drops the columns that want to vanish.

mod freedom;
mod iterate;
mod newton;
mod rank;
mod relax;
mod smoothing;

use self::iterate::Iterate;
pub(super) use self::iterate::step_length;
pub(crate) use self::relax::{LocalMinimum, Relaxer, SHARES};
use super::history::History;
use super::method::{End, Found, Freedom, Goal, Method};
use super::{Pair, Settings};
use crate::Problem;
use crate::error::Result;
use crate::linalg::{SpectrumQuery, Tail, scaled};
use crate::problem::{Design, Dual, Effects, Factors, Form, Gap, Primal, Structure};

/// Steps in which the error does not halve, after which rounding is suspected, and after which the
/// search is given up.
const STALLED_STEPS: usize = 3;
const IDLE_STEPS: usize = 400;
/// Such steps after which the terms are smoothed.
const STEPS_BEFORE_SMOOTHING: usize = 25;

pub(crate) trait FactoredForm: Form<Matrix = Factors, Basis = Effects, Design: Structure> {}

impl<K: Form<Matrix = Factors, Basis = Effects, Design: Structure>> FactoredForm for K {}

/// What one search passes on to the next.
pub(crate) struct Factored {
    tail: Tail,
    /// The share of a term's mean curvature that stands in where it has less.
    damping: f64,
    /// How far the last gap that was worked out was above its forecast.
    gap_per_forecast: f64,
    /// A search has needed smoothing, so the next starts with it.
    is_stiff: bool,
}

impl Default for Factored {
    fn default() -> Self {
        Self { tail: Tail::default(), damping: 0.1, gap_per_forecast: 1.0, is_stiff: false }
    }
}

impl<K: FactoredForm> Method<K> for Factored {
    const MEMORY: usize = 2;

    fn search(
        &mut self,
        problem: &Problem<K>,
        settings: &Settings,
        history: &History<K>,
        goal: Goal,
    ) -> Result<Found<K>> {
        let Pair { primal: start, dual: known, lambda: known_lambda } = history.nearest(goal.lambda);
        (self.damping, self.gap_per_forecast) = (self.damping.max(1e-2), self.gap_per_forecast.sqrt());
        let mut iterate =
            Iterate::new(problem, goal, &start.coefficients, start.unpenalised.clone(), self.damping, None)?;
        let (mut iterations, mut idle_steps, mut lowest) = (0, 0, f64::INFINITY);
        let mut steps_in_round = 0;
        loop {
            self.is_stiff |= idle_steps >= STEPS_BEFORE_SMOOTHING;
            if self.is_stiff && iterate.smoothing.is_none() {
                iterate = iterate.smoothed(&scaled((goal.lambda / known_lambda).min(1.0), &known.theta))?;
                (idle_steps, lowest, steps_in_round) = (0, f64::INFINITY, 0);
            }
            iterate = iterate.without_vanishing()?;
            let excess = iterate.tail_excess(&mut self.tail)?;
            let own_gap = iterate.forecast_gap(excess);
            let forecast = own_gap + iterate.gap_of_smoothing();
            let error = if iterate.smoothing.is_some() { forecast } else { iterate.error() + excess };
            (lowest, idle_steps) = if error < lowest / 2.0 { (error, 0) } else { (lowest, idle_steps + 1) };
            let has_stalled = idle_steps >= STALLED_STEPS;
            let must_end = match () {
                () if goal.lambda * iterate.primal.nuclear_norm() > goal.max_penalty => Some(End::Overgrown),
                () if idle_steps >= IDLE_STEPS => Some(End::Stuck),
                () => (iterations >= goal.max_iterations).then_some(End::Iterations),
            };
            let rounding = iterate.rounding();
            let may_end = self.gap_per_forecast * forecast <= goal.gap.max(rounding)
                || idle_steps % STALLED_STEPS == 0 && has_stalled && forecast <= goal.gap.max(1e5 * rounding);
            let lacks_rank = goal.is_wrongly_zero(problem, iterate.primal.rank()) && !has_stalled;
            if must_end.is_some() || may_end && !lacks_rank {
                // A goal that rounding allows is given up only once smoothing has stalled too.
                let is_exhausted = iterate.smoothing.is_some() && idle_steps >= STEPS_BEFORE_SMOOTHING;
                let ends = |gap: Gap| {
                    goal.end_at(gap, is_exhausted || has_stalled && goal.gap <= gap.rounding).or(must_end)
                };

                let (dual, capped_gap) = self.assess(&iterate, ends)?;
                if let Some(end) = ends(capped_gap) {
                    let pair = Pair { lambda: goal.lambda, primal: iterate.primal, dual };
                    return Ok(Found { pair, capped_gap, certificate: None, iterations, end });
                }
                self.gap_per_forecast = (capped_gap.computed / forecast).clamp(1.0, 1e6);
            }
            settings.stop_if_cancelled()?;
            if let Some(smoothing) = iterate.next_round(steps_in_round, own_gap) {
                (iterate, steps_in_round) = (iterate.with_smoothing(smoothing)?, 0);
                iterate.tail_excess(&mut self.tail)?;
            }
            (iterations, steps_in_round) = (iterations + 1, steps_in_round + 1);
            iterate = iterate.with_exceeding(&mut self.tail, settings)?;
            let needed = 0.3 * goal.gap.max(rounding) / (self.gap_per_forecast * forecast);
            iterate = iterate.newton_step(needed, &mut self.damping, settings)?;
        }
    }

    fn freedom(
        problem: &Problem<K>,
        primal: &Primal<Factors>,
        lambda: f64,
        settings: &Settings,
    ) -> Result<Freedom> {
        freedom::freedom(problem, primal, lambda, settings)
    }
}

impl Factored {
    /// The dual point and the gap. The spectrum is proven if the search `ends` there.
    fn assess<K: FactoredForm>(
        &mut self,
        iterate: &Iterate<K>,
        ends: impl Fn(Gap) -> Option<End>,
    ) -> Result<(Dual, Gap)> {
        let Iterate { problem, goal, ref primal, .. } = *iterate;
        let theta = problem.theta_pinned(&iterate.theta, &primal.fitted, goal.cap);
        let reach = problem.design.norm_bound() * (2.0 * goal.gap.max(iterate.rounding())).sqrt();
        let query = SpectrumQuery {
            matrix: &problem.design.adjoint_matrix(&theta),
            known: iterate.short_basis.as_ref(),
            lambda: goal.lambda,
            count: goal.watched_rank,
            clearance: if goal.is_waypoint { 0.0 } else { 2.0 * reach },
        };
        let with_gap = |spectrum: &_| {
            let dual = problem.design.dual_with(theta.clone(), spectrum, &problem.basis);
            let gap = problem.capped_gap(primal, &dual, goal.lambda, goal.cap);
            (dual, gap)
        };
        let spectrum = query.estimate(&mut self.tail)?;
        let (dual, gap) = with_gap(&spectrum);
        if goal.is_waypoint || ends(gap).is_none() {
            return Ok((dual, gap));
        }
        let estimated = spectrum.bounds.clone();
        let proven = query.prove(spectrum, &mut self.tail)?;
        Ok(if proven.bounds == estimated {
            (Dual { is_proven: true, ..dual }, gap)
        } else {
            with_gap(&proven)
        })
    }
}
