//! The method for a factored B. It minimises loss(LRᵀ) + λ(‖L‖² + ‖R‖²)/2 by Newton's method, adds the
//! singular vectors of S(θ) that exceed λ to the factors, and drops the columns that want to vanish.

mod freedom;
mod iterate;
mod newton;
mod rank;
mod relax;
mod rounds;
mod schedule;
mod smoothing;

pub(super) use self::iterate::step_length;
use self::iterate::{Iterate, STALLED_STEPS};
pub(crate) use self::relax::{LocalMinimum, Relaxer, SHARES};
use self::schedule::Schedule;
use super::history::History;
use super::method::{Found, Freedom, Method};
use super::outcome::{Forecast, Goal, Outcome};
use super::{Pair, Settings};
use crate::Problem;
use crate::error::Result;
use crate::linalg::{IdleSteps, SpectrumQuery, Tail, scaled};
use crate::problem::{Additive, Bilinear, Design, Dual, Factors, Form, Gap, Primal, Structured};

/// Singular values beyond the rank that are estimated one by one. Further ones are far from λ, and share the last estimate.
const MAX_WATCHED: usize = 8;

/// What one search passes on to the next.
pub(crate) struct Factored {
    tail: Tail,
    /// The share of a term's mean curvature that stands in where it has less.
    damping: f64,
    /// How far the last gap that was worked out was above its forecast.
    gap_per_forecast: f64,
    schedule: Schedule,
}

impl Default for Factored {
    fn default() -> Self {
        Self { tail: Tail::default(), damping: 0.1, gap_per_forecast: 1.0, schedule: Schedule::default() }
    }
}

impl<K, M: Bilinear> Method<K> for Factored
where
    K: Form<Matrix = Factors, Basis = Additive, Design = Structured<M>>,
{
    const MEMORY: usize = 2;

    fn search(
        &mut self,
        problem: &Problem<K>,
        settings: &Settings,
        history: &History<K>,
        goal: Goal,
    ) -> Result<Found<K>> {
        let known = history.nearest(goal.lambda);
        let mut best = self.attempt(problem, settings, known, goal)?;
        if best.outcome != Outcome::Stuck {
            return Ok(best);
        }
        // Try the other way from the start, and then smoothing anew from the best point so far.
        let mut best_schedule = self.schedule;
        for (schedule, is_from_best) in [(self.schedule.opposite(), false), (Schedule::Always, true)] {
            self.schedule = schedule;
            let goal = Goal { max_iterations: goal.max_iterations.saturating_sub(best.iterations), ..goal };
            let next =
                self.attempt(problem, settings, if is_from_best { &best.pair } else { known }, goal)?;
            let iterations = best.iterations + next.iterations;
            if next.capped_gap.bound() <= best.capped_gap.bound() {
                (best, best_schedule) = (next, schedule);
            }
            best.iterations = iterations;
            if best.outcome == Outcome::Converged {
                break;
            }
        }
        self.schedule = best_schedule;
        Ok(best)
    }

    fn estimate_value(
        &mut self,
        problem: &Problem<K>,
        primal: &Primal<Factors>,
        lambda: f64,
        index: usize,
    ) -> Result<Option<f64>> {
        let Some(index) = index.checked_sub(primal.rank()).filter(|_| problem.is_mild()) else {
            return Ok(None);
        };
        let matrix = problem.design.map().adjoint_matrix(&problem.terms.pulls(&primal.fitted));
        let index = index.min(MAX_WATCHED);
        let is_enough = |tail: &Tail| tail.is_located(index, lambda * lambda);
        self.tail.refine(
            &matrix,
            primal.coefficients.short_basis().as_ref(),
            (1, 20),
            |_| index + 1,
            is_enough,
        )?;
        Ok(self.tail.values.get(index).map(|value| value.max(0.0).sqrt()))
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
    /// One search from the `known` solution.
    fn attempt<K, M: Bilinear>(
        &mut self,
        problem: &Problem<K>,
        settings: &Settings,
        known: &Pair<K>,
        goal: Goal,
    ) -> Result<Found<K>>
    where
        K: Form<Matrix = Factors, Basis = Additive, Design = Structured<M>>,
    {
        let Primal { coefficients, unpenalised, .. } = &known.primal;
        (self.damping, self.gap_per_forecast) = (self.damping.max(1e-2), self.gap_per_forecast.sqrt());
        let mut iterate = Iterate::new(problem, goal, coefficients, unpenalised.clone(), self.damping, None)?;
        let (mut iterations, mut steps_in_round, mut idle) = (0, 0, IdleSteps::default());
        loop {
            // Start or stop smoothing the terms.
            let is_smoothed = self.schedule.is_on(idle.count(), || iterate.fits_outlier());
            if is_smoothed != iterate.smoothing.is_some() {
                // A rough search of a mild problem leaves no θ, since its pulls do as well.
                let pulls = (problem.is_mild() && !known.dual.is_proven)
                    .then(|| problem.terms.pulls(&known.primal.fitted));
                let theta = scaled(
                    (goal.lambda / known.lambda).min(1.0),
                    pulls.as_deref().unwrap_or(&known.dual.theta),
                );
                iterate =
                    if is_smoothed { iterate.smoothed(&theta)? } else { iterate.with_smoothing(None)? };
                // B = 0 with no pulls gives ρ no scale, and so is not smoothed.
                if is_smoothed == iterate.smoothing.is_some() {
                    (idle, steps_in_round) = (IdleSteps::default(), 0);
                }
            }

            // Drop the columns that vanish, and measure the distance from the solution.
            iterate = iterate.without_vanishing()?;
            let excess = iterate.tail_excess(&mut self.tail)?;
            let own_gap = iterate.forecast_gap(excess);
            let gap = own_gap + iterate.gap_of_smoothing();
            let idle_steps =
                idle.after(if iterate.smoothing.is_some() { gap } else { iterate.error() + excess });

            // Check whether the search is over.
            let progress = iterate.progress(iterations, idle_steps);
            let forecast = Forecast {
                gap,
                corrected: self.gap_per_forecast * gap,
                rounding: iterate.rounding(),
                is_stall_due: idle_steps > 0 && idle_steps.is_multiple_of(STALLED_STEPS),
            };
            settings.report_step(iterate.primal.rank(), gap / problem.scale());
            if problem.is_mild() && goal.is_met_roughly(forecast, progress) {
                let (dual, capped_gap) = (
                    Dual { is_proven: false, ..problem.origin() },
                    Gap { computed: gap, rounding: forecast.rounding },
                );
                let pair = Pair { lambda: goal.lambda, primal: iterate.primal, dual };
                return Ok(Found {
                    pair,
                    capped_gap,
                    certificate: None,
                    iterations,
                    outcome: Outcome::Converged,
                });
            }
            if goal.is_worth_assessing(forecast, progress) {
                let ends_whatever_the_gap =
                    problem.is_mild() && Goal::has_nothing_left_to_gain(forecast, progress);
                let ending = |gap: Gap| {
                    goal.outcome(gap, progress).or(ends_whatever_the_gap.then_some(Outcome::RoundingLimit))
                };
                let (dual, capped_gap) = self.assess(&iterate, |gap| ending(gap).is_some())?;
                if let Some(outcome) = ending(capped_gap) {
                    let pair = Pair { lambda: goal.lambda, primal: iterate.primal, dual };
                    return Ok(Found { pair, capped_gap, certificate: None, iterations, outcome });
                }
                self.gap_per_forecast = (capped_gap.computed / gap).clamp(1.0, 1e6);
            }
            settings.stop_if_cancelled()?;

            // Move the multipliers if their round is over, add the directions that exceed λ, and take a step.
            if let Some(smoothing) = iterate.next_round(steps_in_round, own_gap) {
                (iterate, steps_in_round) = (iterate.with_smoothing(Some(smoothing))?, 0);
                iterate.tail_excess(&mut self.tail)?;
            }
            (iterations, steps_in_round) = (iterations + 1, steps_in_round + 1);
            iterate = iterate.with_exceeding(&mut self.tail, settings)?;
            let needed = 0.3 * goal.gap.max(forecast.rounding) / (self.gap_per_forecast * gap);
            iterate = iterate.newton_step(needed, progress, &mut self.damping, settings)?;
        }
    }

    /// The dual point and the gap. The spectrum is proven if that gap `is_final`.
    fn assess<K: Form<Matrix = Factors, Basis = Additive, Design = Structured<M>>, M: Bilinear>(
        &mut self,
        iterate: &Iterate<K>,
        is_final: impl Fn(Gap) -> bool,
    ) -> Result<(Dual, Gap)> {
        let Iterate { problem, goal, ref primal, .. } = *iterate;
        let theta = problem.theta_pinned(&iterate.theta, &primal.fitted, goal.cap);
        let reach = problem.design.norm_bound() * (2.0 * goal.gap.max(iterate.rounding())).sqrt();
        let query = SpectrumQuery {
            matrix: &problem.design.map().adjoint_matrix(&theta),
            known: iterate.short_basis.as_ref(),
            lambda: goal.lambda,
            count: goal.watched_rank,
            clearance: if goal.is_waypoint { 0.0 } else { 2.0 * reach },
            rigour: problem.design.rigour(),
        };
        let with_gap = |spectrum: &_| {
            let dual = problem.design.dual_with(theta.clone(), spectrum, &problem.basis);
            let gap = problem.capped_gap(primal, &dual, goal.lambda, goal.cap);
            (dual, gap)
        };
        let spectrum = query.estimate(&mut self.tail)?;
        let (dual, gap) = with_gap(&spectrum);
        if goal.is_waypoint || !is_final(gap) {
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
