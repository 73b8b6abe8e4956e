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
use super::outcome::{Forecast, Goal, Outcome, Progress};
use super::{Pair, Settings};
use crate::Problem;
use crate::error::Result;
use crate::linalg::{IdleSteps, SpectrumQuery, Tail, scaled};
use crate::problem::{Additive, Bilinear, Design, Dual, Factors, Form, Gap, Primal, Structured};

/// Singular values beyond the rank that are estimated one by one. Further ones are far from λ, and share
/// the last estimate.
const MAX_WATCHED: usize = 8;

/// What one search passes on to the next.
pub(crate) struct Factored {
    /// The estimate of the leading part of S(θ) outside the factors.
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

/// What one attempt counts as it goes.
#[derive(Default)]
struct Counts {
    iterations: usize,
    /// The steps since the smoothing last changed.
    steps_in_round: usize,
    idle: IdleSteps,
}

/// How far an iterate is from the solution, as far as cheap measures can tell.
#[derive(Clone, Copy)]
struct Measures {
    /// The forecast gap of the present round, which leaves out what the smoothing adds.
    round_gap: f64,
    forecast: Forecast,
    progress: Progress,
}

/// How an attempt ends, and the dual point and the gap that it ends with.
struct Ending {
    dual: Dual,
    capped_gap: Gap,
    outcome: Outcome,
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
            let start = if is_from_best { &best.pair } else { known };
            let next = self.attempt(problem, settings, start, goal)?;
            let iterations = best.iterations + next.iterations;
            if next.capped_gap.bound() <= best.capped_gap.bound() {
                best = next;
                best_schedule = schedule;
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
        self.damping = self.damping.max(1e-2);
        self.gap_per_forecast = self.gap_per_forecast.sqrt();
        let mut iterate = Iterate::new(problem, goal, coefficients, unpenalised.clone(), self.damping, None)?;
        let mut counts = Counts::default();
        loop {
            iterate = self.switch_smoothing(iterate, known, &mut counts)?;
            iterate = iterate.without_vanishing()?;

            let measures = self.measure(&iterate, &mut counts)?;
            settings.report_step(iterate.primal.rank(), measures.forecast.gap / problem.scale());
            if let Some(Ending { dual, capped_gap, outcome }) = self.ending(&iterate, measures)? {
                let pair = Pair { lambda: goal.lambda, primal: iterate.primal, dual };
                return Ok(Found {
                    pair,
                    capped_gap,
                    certificate: None,
                    iterations: counts.iterations,
                    outcome,
                });
            }
            settings.stop_if_cancelled()?;

            iterate = self.end_round_if_over(iterate, measures.round_gap, &mut counts)?;
            iterate = self.take_step(iterate, measures, settings)?;
            counts.iterations += 1;
            counts.steps_in_round += 1;
        }
    }

    /// Starts or stops smoothing the terms, as the schedule says. The first multipliers come from the `known` solution.
    fn switch_smoothing<'a, K: Form>(
        &mut self,
        iterate: Iterate<'a, K>,
        known: &Pair<K>,
        counts: &mut Counts,
    ) -> Result<Iterate<'a, K>> {
        let wants_smoothing = self.schedule.is_on(counts.idle.count(), || iterate.fits_outlier());
        if wants_smoothing == iterate.smoothing.is_some() {
            return Ok(iterate);
        }
        let problem = iterate.problem;
        // A rough search of a mild problem leaves no θ, since its pulls do as well.
        let pulls =
            (problem.is_mild() && !known.dual.is_proven).then(|| problem.terms.pulls(&known.primal.fitted));
        let shrinkage = (iterate.goal.lambda / known.lambda).min(1.0);
        let theta = scaled(shrinkage, pulls.as_deref().unwrap_or(&known.dual.theta));
        let switched =
            if wants_smoothing { iterate.smoothed(&theta)? } else { iterate.with_smoothing(None)? };
        // B = 0 with no pulls gives ρ no scale, and so is not smoothed.
        if wants_smoothing == switched.smoothing.is_some() {
            counts.idle = IdleSteps::default();
            counts.steps_in_round = 0;
        }
        Ok(switched)
    }

    /// Refines the tail, forecasts the gap, and counts the step as idle unless its error has halved.
    fn measure<K: Form>(&mut self, iterate: &Iterate<K>, counts: &mut Counts) -> Result<Measures> {
        let tail_excess = iterate.tail_excess(&mut self.tail)?;
        let round_gap = iterate.forecast_gap(tail_excess);
        let gap = round_gap + iterate.gap_of_smoothing();
        let error = if iterate.smoothing.is_some() { gap } else { iterate.error() + tail_excess };
        let idle_steps = counts.idle.after(error);
        let progress = iterate.progress(counts.iterations, idle_steps);
        let forecast = Forecast {
            gap,
            corrected: self.gap_per_forecast * gap,
            rounding: iterate.rounding(),
            is_stall_due: idle_steps > 0 && idle_steps.is_multiple_of(STALLED_STEPS),
        };
        Ok(Measures { round_gap, forecast, progress })
    }

    /// How the attempt ends at this iterate, or `None` if it goes on. A gap that is worked out in vain corrects the
    /// later forecasts.
    fn ending<K, M: Bilinear>(&mut self, iterate: &Iterate<K>, measures: Measures) -> Result<Option<Ending>>
    where
        K: Form<Matrix = Factors, Basis = Additive, Design = Structured<M>>,
    {
        let Iterate { problem, goal, .. } = *iterate;
        let Measures { forecast, progress, .. } = measures;
        if problem.is_mild() && goal.is_met_roughly(forecast, progress) {
            let dual = Dual { is_proven: false, ..problem.origin() };
            let capped_gap = Gap { computed: forecast.gap, rounding: forecast.rounding };
            return Ok(Some(Ending { dual, capped_gap, outcome: Outcome::Converged }));
        }
        if !goal.is_worth_assessing(forecast, progress) {
            return Ok(None);
        }

        let ends_whatever_the_gap = problem.is_mild() && Goal::has_nothing_left_to_gain(forecast, progress);
        let outcome_at = |gap: Gap| {
            goal.outcome(gap, progress).or(ends_whatever_the_gap.then_some(Outcome::RoundingLimit))
        };
        let (dual, capped_gap) = self.assess(iterate, |gap| outcome_at(gap).is_some())?;
        if let Some(outcome) = outcome_at(capped_gap) {
            return Ok(Some(Ending { dual, capped_gap, outcome }));
        }
        self.gap_per_forecast = (capped_gap.computed / forecast.gap).clamp(1.0, 1e6);
        Ok(None)
    }

    /// Starts the next round of the method of multipliers, if the present one is over.
    fn end_round_if_over<'a, K: Form>(
        &mut self,
        iterate: Iterate<'a, K>,
        round_gap: f64,
        counts: &mut Counts,
    ) -> Result<Iterate<'a, K>> {
        let Some(smoothing) = iterate.next_round(counts.steps_in_round, round_gap) else {
            return Ok(iterate);
        };
        let next = iterate.with_smoothing(Some(smoothing))?;
        counts.steps_in_round = 0;
        // θ has changed, so the tail is refined again.
        next.tail_excess(&mut self.tail)?;
        Ok(next)
    }

    /// Adds the directions that exceed λ to the factors, and takes one step of Newton's method.
    fn take_step<'a, K: Form>(
        &mut self,
        iterate: Iterate<'a, K>,
        measures: Measures,
        settings: &Settings,
    ) -> Result<Iterate<'a, K>> {
        let Measures { forecast, progress, .. } = measures;
        let widened = iterate.with_exceeding(&mut self.tail, settings)?;
        // Not `forecast.corrected`, since `ending` may have changed the correction.
        let corrected_gap = self.gap_per_forecast * forecast.gap;
        let needed = 0.3 * widened.goal.gap.max(forecast.rounding) / corrected_gap;
        widened.newton_step(needed, progress, &mut self.damping, settings)
    }

    /// Works out the dual point and the gap. The spectrum is proven if that gap `is_final`, except at a waypoint.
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
