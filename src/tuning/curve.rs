//! The scores down the grid of a cross-validation. A default grid goes on while its best score is its last.

use super::adaptive::{lambda_before, next_lambda};
use super::path::Lambdas;
use super::relax::{Ladder, Starts};
use super::scores::{Candidate, FoldScore, lowest};
use super::select::DEFAULT_FLOOR;
use super::splits::{Splits, Training};
use super::{Boundary, CvPlan, Grid};
use crate::error::{Result, require};
use crate::problem::Primal;
use crate::solver::{Outcome, Paused, Rough, Tracker};
use crate::{Kind, Problem, Settings, Warning};

/// A default grid goes on by this share of its points at a time, and by at least two.
const EXTENSION: f64 = 0.1;
/// Below this share of λ_max the scores of a default grid may differ by less than the tolerance moves them, so gaps are closed.
const FLAT_BELOW: f64 = 0.005;

/// A fit that is only scored has a gap of this share of its penalty, over the root of the number of samples.
const SCORING_ACCURACY: f64 = 0.1;
/// For the accuracy of scoring, fewer samples than this count as this many.
const FEW_SAMPLES: f64 = 1e5;

/// The held-out scores at each λ that was tried.
pub(super) struct Curve {
    /// The scores at each λ, largest λ first.
    pub candidates: Vec<Candidate>,
    /// The starts for relaxing in each fold; empty unless the plan relaxes.
    pub ladders: Vec<Ladder>,
    end: GridEnd,
}

/// The smallest λ that may be tried.
struct GridEnd {
    lambda: f64,
    /// The plan's highest rank is what ends the grid.
    is_at_max_rank: bool,
    /// The warning of a search for the highest rank that did not finish.
    not_converged: Option<Warning>,
}

/// Where a fold has got to.
struct FoldPath<K: Kind> {
    /// The fold's last λ and its fit there, without the fitted values.
    last: Option<(f64, Primal<K::Matrix>)>,
    /// The fold's solver, which is kept in place of `last` if it solves roughly.
    paused: Option<Paused<K>>,
    /// The starts for relaxing that the fold has passed, if the plan relaxes.
    starts: Option<Starts<K>>,
}

impl Curve {
    /// Scores the plan's λ in all the folds.
    pub fn new<K: Kind>(splits: &mut Splits<K>, plan: &CvPlan, settings: &Settings) -> Result<Self> {
        let whole = splits.whole;
        let (lambdas, end) = whole.first_lambdas(plan, settings)?;
        let mut paths = FoldPath::each_of(splits);
        let adapts = plan.adapts::<K>();
        if adapts {
            splits.keep_problems();
        }
        let first = if adapts { &lambdas[..1] } else { &lambdas };
        let mut curve =
            Self { candidates: splits.score_at(first, &mut paths, plan)?, ladders: Vec::new(), end };
        if adapts {
            curve.follow_scores(splits, &mut paths, plan)?;
        } else if let Some(grid) = plan.lambdas.default_grid()
            && curve.is_falling()
            && !curve.end.is_at_max_rank
            && curve.end.not_converged.is_none()
        {
            curve.end = whole.grid_end(plan, DEFAULT_FLOOR, settings)?;
            splits.keep_problems();
            curve.extend_while_falling(grid, splits, &mut paths, plan)?;
        }
        // Where the highest rank ends the grid is then unknown.
        if curve.end.not_converged.is_some() {
            for candidate in &mut curve.candidates {
                candidate.point.converged = false;
            }
        }
        if plan.is_relaxed {
            curve.ladders = splits.each(&mut paths, |Training { problem, .. }, path| {
                path.starts.take().unwrap_or_else(|| Starts::new(problem)).finish(problem)
            })?;
        }
        Ok(curve)
    }

    /// Chooses each further λ by the scores so far, until soon after their minimum.
    fn follow_scores<K: Kind>(
        &mut self,
        splits: &Splits<K>,
        paths: &mut [FoldPath<K>],
        plan: &CvPlan,
    ) -> Result<()> {
        while let Some(lambda) = next_lambda(&self.candidates, self.end.lambda) {
            self.candidates.extend(splits.score_at(&[lambda], paths, plan)?);
        }
        // The one-standard-error rule needs short steps too.
        let place = self.simplest();
        if let Some(lambda) = lambda_before(&self.candidates, place) {
            let mut afresh = FoldPath::each_of(splits);
            self.candidates.splice(place..place, splits.score_at(&[lambda], &mut afresh, plan)?);
        }
        Ok(())
    }

    /// Goes on at the grid's spacing while the best score is the last.
    fn extend_while_falling<K: Kind>(
        &mut self,
        grid: Grid,
        splits: &Splits<K>,
        paths: &mut [FoldPath<K>],
        plan: &CvPlan,
    ) -> Result<()> {
        while self.is_falling() && self.last_lambda() > self.end.lambda {
            let lambdas = self.further_lambdas(grid);
            self.candidates.extend(splits.score_at(&lambdas, paths, plan)?);
        }
        Ok(())
    }

    /// The index of the lowest score; 0 if no score means anything.
    pub fn best(&self) -> usize {
        lowest(&self.candidates).unwrap_or(0)
    }

    /// The index of the first candidate within one standard error of the lowest score.
    pub fn simplest(&self) -> usize {
        let best = &self.candidates[self.best()];
        let is_near = |candidate: &Candidate| candidate.varying - best.varying <= best.point.standard_error;
        self.candidates.iter().position(is_near).unwrap_or(self.best())
    }

    fn last_lambda(&self) -> f64 {
        self.candidates[self.candidates.len() - 1].point.lambda
    }

    /// Whether the last of several candidates has the lowest score, and converged.
    fn is_falling(&self) -> bool {
        let best = self.best();
        best > 0 && best + 1 == self.candidates.len() && self.candidates[best].point.converged
    }

    /// The next few λ at the grid's spacing. One that is all but the end gives way to it.
    fn further_lambdas(&self, grid: Grid) -> Vec<f64> {
        let ratio = grid.min_ratio().powf(1.0 / (grid.points() - 1) as f64);
        let count = ((EXTENSION * grid.points() as f64) as usize).max(2);
        let mut lambdas = Vec::new();
        let mut lambda = self.last_lambda();
        while lambdas.len() < count && lambda > self.end.lambda {
            lambda =
                if lambda * ratio.powf(1.5) > self.end.lambda { lambda * ratio } else { self.end.lambda };
            lambdas.push(lambda);
        }
        lambdas
    }

    /// The warnings for a fit that is taken from this curve, or `is_relaxed` from it.
    pub fn warnings<K: Kind>(&self, whole: &Problem<K>, plan: &CvPlan, is_relaxed: bool) -> Vec<Warning> {
        let at_edge = self.warning_on_edge(plan, whole.lambda_max()).filter(|_| !is_relaxed);
        let unreliable = self.warning_on_convergence();
        // Where a good fit's errors have heavy tails anyway, outliers must stand out from B = 0 too.
        let are_real = !K::TUNING.has_heavy_tails || self.candidates[0].outliers.is_some();
        // The residuals of a response in far larger units only look like outliers.
        let has_mixed_units =
            whole.warnings().iter().any(|warning| matches!(warning, Warning::MixedResponses { .. }));
        let outliers = self.candidates[self.best()]
            .outliers
            .clone()
            .filter(|_| are_real && !has_mixed_units && !whole.terms.has_linear_parts);
        [at_edge, unreliable, outliers].into_iter().flatten().collect()
    }

    /// A warning if a fold, or the search for the end of the grid, did not converge.
    fn warning_on_convergence(&self) -> Option<Warning> {
        let in_folds = || self.candidates.iter().find_map(|candidate| candidate.not_converged.clone());
        let first = self.end.not_converged.clone().or_else(in_folds)?;
        Some(Warning::UnreliableScores {
            count: self.candidates.iter().filter(|candidate| !candidate.point.converged).count(),
            of: self.candidates.len(),
            first: Box::new(first),
        })
    }

    /// A warning if the lowest score is at an end of the curve.
    fn warning_on_edge(&self, plan: &CvPlan, lambda_max: f64) -> Option<Warning> {
        let best = self.best();
        let count = self.candidates.len();
        if count == 1 {
            None
        } else if self.candidates[best].point.lambda >= lambda_max {
            Some(Warning::MinimumAtLambdaMax)
        } else if best == 0 {
            Some(Warning::MinimumAtLargestLambda)
        } else if best + 1 < count {
            None
        } else if let Some(rank) = plan.max_rank
            && self.end.is_at_max_rank
        {
            Some(Warning::MinimumAtMaxRank { rank })
        } else {
            Some(Warning::MinimumAtSmallestLambda)
        }
    }
}

impl<K: Kind> Problem<K> {
    /// The gap that a fit needs if it is only scored, as a share of its penalty; `None` for the full tolerance. The standard error
    /// of a score falls as 1/√n, and so does this. A tolerance below the default lowers it too.
    pub(super) fn scoring_accuracy(&self, settings: &Settings) -> Option<f64> {
        let share = SCORING_ACCURACY / (self.terms.samples as f64).max(FEW_SAMPLES).sqrt();
        K::TUNING.is_rough.then_some(share * (settings.tol / Settings::default().tol).min(1.0))
    }

    /// The plan's λ, down to where its highest rank allows.
    fn first_lambdas(&self, plan: &CvPlan, settings: &Settings) -> Result<(Vec<f64>, GridEnd)> {
        let lambda_max = self.lambda_max();
        let mut lambdas = plan.lambdas.values(lambda_max)?;
        let floor = match plan.lambdas {
            Lambdas::Spaced(grid) => grid.min_ratio(),
            Lambdas::Given(_) => {
                (0.999 * lambdas[lambdas.len() - 1] / lambda_max).clamp(f64::MIN_POSITIVE, 0.999)
            }
        };
        let end = self.grid_end(plan, floor, settings)?;
        if plan.max_rank.is_none() {
            return Ok((lambdas, end));
        }
        match plan.lambdas {
            Lambdas::Spaced(grid) => lambdas = grid.between(lambda_max, end.lambda),
            Lambdas::Given(_) => {
                let expected = "at least the λ that select gives for the highest rank allowed";
                require(lambdas[0] >= end.lambda, "the largest lambda", lambdas[0], expected)?;
                lambdas.retain(|&lambda| lambda >= end.lambda);
            }
        }
        Ok((lambdas, end))
    }

    /// Where the grid ends: at the share `floor` of λ_max, or sooner if the plan's highest rank is reached.
    fn grid_end(&self, plan: &CvPlan, floor: f64, settings: &Settings) -> Result<GridEnd> {
        let lowest = floor * self.lambda_max();
        let Some(rank) = plan.max_rank else {
            return Ok(GridEnd { lambda: lowest, is_at_max_rank: false, not_converged: None });
        };
        let limit = self.select(rank, &settings.clone().with_search_floor(floor))?;
        let not_converged = limit
            .fit
            .warnings
            .iter()
            .find(|warning| matches!(warning, Warning::NotConverged { .. }))
            .cloned()
            .filter(|_| limit.boundary == Boundary::Unfinished);
        Ok(GridEnd { lambda: limit.fit.lambda, is_at_max_rank: limit.fit.lambda > lowest, not_converged })
    }
}

impl<K: Kind> Splits<'_, K> {
    /// Takes every fold on down these λ.
    fn score_at(&self, lambdas: &[f64], paths: &mut [FoldPath<K>], plan: &CvPlan) -> Result<Vec<Candidate>> {
        let by_fold = self.each(paths, |training, path| path.score_down(training, lambdas, plan))?;
        let mut by_fold: Vec<_> = by_fold.into_iter().map(Vec::into_iter).collect();
        let pool = |&lambda: &f64| self.pool(lambda, by_fold.iter_mut().filter_map(Iterator::next).collect());
        Ok(lambdas.iter().map(pool).collect())
    }
}

impl<K: Kind> FoldPath<K> {
    /// A fresh path for each fold.
    fn each_of(splits: &Splits<K>) -> Vec<Self> {
        (0..splits.len()).map(|_| Self { last: None, paused: None, starts: None }).collect()
    }

    /// Takes this fold on down these λ, which are on the scale of the full data, and scores each fit.
    fn score_down(
        &mut self,
        training: &Training<K>,
        lambdas: &[f64],
        plan: &CvPlan,
    ) -> Result<Vec<FoldScore>> {
        let problem = training.problem;
        let mut tracker = Tracker::new(problem, &training.splits.settings)?;
        if let Some((lambda, Primal { coefficients, singular_values, unpenalised, .. })) = self.last.take() {
            tracker.start_from(problem.primal(coefficients, singular_values, unpenalised), lambda)?;
        }
        if let Some(paused) = self.paused.take() {
            tracker.resume(paused);
        }
        let whole = training.splits.whole;
        let flat_below = plan.lambdas.default_grid().map_or(0.0, |_| FLAT_BELOW * whole.lambda_max());
        let mut scores = Vec::new();
        let mut reached = 0.0;
        for &lambda in lambdas {
            // λ = 0 stands for data with λ_max = 0, whose only fit is B = 0.
            reached = if lambda > 0.0 { lambda * training.share } else { problem.lambda_max() };
            let fit = match whole.scoring_accuracy(&training.splits.settings) {
                Some(share) => tracker.solve_roughly(reached, share)?,
                None => {
                    let mut solution = tracker.solve(reached)?;
                    if lambda < flat_below {
                        solution = tracker.close_gap(solution)?;
                    }
                    Rough::of(solution, problem)
                }
            };
            let mut score = training.score(&fit.primal, fit.lambda, fit.warning)?;
            score.has_failed = fit.outcome.has_failed();
            scores.push(score);
            if plan.is_relaxed && fit.outcome == Outcome::Converged {
                let starts = self.starts.get_or_insert_with(|| Starts::new(problem));
                starts.pass(problem, fit.lambda, fit.primal.clone())?;
            }
            self.last = (!K::TUNING.is_rough)
                .then(|| (fit.lambda, Primal { fitted: Default::default(), ..fit.primal }));
        }
        self.paused = K::TUNING.is_rough.then(|| tracker.pause(reached));
        Ok(scores)
    }
}
