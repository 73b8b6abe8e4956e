//! K-fold cross-validation.

use super::path::Lambdas;
use super::relax::{Ladder, Starts, lowest};
use super::splits::{Candidate, FoldScore, Splits, Training};
use super::{Boundary, CvPlan, Folds, Grid};
use crate::error::{Result, require};
use crate::solver::{Solution, Tracker, Trouble};
use crate::{Fit, Kind, Problem, Regression, Settings, Status};

/// Outliers are reported if they multiply the standard error by more than this.
const INFLATION: f64 = 3.0;

/// The held-out loss at one λ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CvPoint {
    /// λ on the scale of the full data.
    pub lambda: f64,
    /// For a relaxed fit, the λ that it started from.
    pub relaxed_from: Option<f64>,
    /// That of the fit to all the data, unless it did not converge. For a relaxed fit, the most allowed.
    pub rank: Option<usize>,
    /// The problem's own loss, averaged over all held-out samples by their weights.
    pub score: f64,
    /// `score` less that at `lambda_min`. Under Huber's loss it keeps its precision even where an
    /// outlier makes all the scores equal in f64.
    pub above_minimum: f64,
    /// The standard error of `score` across the folds.
    pub standard_error: f64,
    /// Whether every fold's fit converged.
    pub converged: bool,
    /// For a loss of two classes, the share of held-out samples that η > 0 gets wrong.
    pub error_rate: Option<f64>,
    /// For such a loss, the area under the ROC curve, over pairs within a fold if there are any.
    pub auc: Option<f64>,
}

/// The result of [`Problem::cross_validate`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CrossValidation<K: Kind = Regression> {
    /// The curve, largest λ first.
    pub points: Vec<CvPoint>,
    /// The relaxed fits that were tried, by rank and then from the largest penalty down. Their
    /// `above_minimum` is negative where they beat the curve.
    pub relaxed: Vec<CvPoint>,
    /// The λ of the curve with the lowest score.
    pub lambda_min: f64,
    /// The largest λ whose score is within one standard error of the lowest.
    pub lambda_1se: f64,
    /// The point at which `fit` is taken: that of `lambda_min`, unless a [`CvPlan`] says otherwise.
    pub chosen: CvPoint,
    /// The fit to all the data there.
    pub fit: Fit<K>,
    /// If the plan asks: η at `chosen` for each value of y, from the fold that held it out. Several
    /// responses go row by row. It is NaN for a gap and for a weight of 0.
    pub predictions: Vec<f64>,
    /// Of the first solve, other than `fit`, that did not converge.
    pub(crate) trouble: Option<Trouble>,
    pub(crate) inflation: Option<Inflation>,
}

/// Outliers make up most of the standard error at `lambda_min`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Inflation {
    pub outliers: usize,
    /// The sample furthest out.
    pub worst: usize,
    /// The standard error, and `lambda_1se` by it, if the outliers are not scored.
    pub standard_error: f64,
    pub lambda_1se: f64,
}

impl<K: Kind> Problem<K> {
    /// Cross-validates down the grid, with the folds in parallel, and refits at the best λ.
    ///
    /// The objective has no 1/n, so a fold that trains on a share of the weight uses that share of λ.
    /// With `max_rank`, the grid ends no lower than the λ that [`select`](Self::select) gives for
    /// that rank.
    ///
    /// ```
    /// # use rankpath::{Folds, Grid, Problem, Settings};
    /// let x: Vec<f64> = (0..80).map(|i| f64::from(i * i).sin()).collect();
    /// let y: Vec<f64> = x.chunks(4).map(|sample| sample[0] + sample[1]).collect();
    /// let problem = Problem::from_row_major(x, (2, 2), &y)?;
    /// let cv = problem.cross_validate(&Folds::random(5, 0), Grid::default(), Some(1), &Settings::default())?;
    /// assert!(cv.lambda_min <= cv.lambda_1se);
    /// assert_eq!(cv.fit.rank_bound, 1);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    pub fn cross_validate(
        &self,
        folds: &Folds,
        grid: Grid,
        max_rank: Option<usize>,
        settings: &Settings,
    ) -> Result<CrossValidation<K>> {
        self.cross_validate_with(
            &CvPlan::new(folds.clone()).with_grid(grid).with_max_rank(max_rank),
            settings,
        )
    }

    /// The same with your own λ, with relaxed fits, by the one-standard-error rule, or with the held-out predictions.
    pub fn cross_validate_with(&self, plan: &CvPlan, settings: &Settings) -> Result<CrossValidation<K>> {
        self.reduced_first(
            |problem| problem.follow(plan, settings),
            |cv| cv.trouble.is_none() && cv.fit.converged(),
        )
    }

    fn follow(&self, plan: &CvPlan, settings: &Settings) -> Result<CrossValidation<K>> {
        let splits =
            Splits::new(self, &plan.folds, settings)?.keeping(plan.keeps_predictions, plan.is_relaxed);
        let (lambdas, unfinished) = self.lambdas_of(plan, settings)?;
        let curve =
            |training: &Training<K>, (): &mut ()| fold_curve(training, &lambdas, plan, &splits.settings);
        let (curves, ladders): (Vec<_>, Vec<_>) =
            splits.each(&mut vec![(); splits.len()], curve)?.into_iter().unzip();
        let mut curves: Vec<_> = curves.into_iter().map(Vec::into_iter).collect();
        let pool =
            |&lambda: &f64| splits.pool(lambda, curves.iter_mut().filter_map(Iterator::next).collect());
        let mut all: Vec<Candidate> = lambdas.iter().map(pool).collect();
        let best = lowest(&all).unwrap_or(0);
        let (least, error) = (all[best].varying, all[best].point.standard_error);
        let within = |error: f64| all.iter().position(|own| own.varying - least <= error).unwrap_or(best);
        let (simplest, plain_error) = (within(error), all[best].plain_error);
        let inflation =
            splits.outliers.first().filter(|_| error > INFLATION * plain_error).map(|&worst| Inflation {
                outliers: splits.outliers.len(),
                worst,
                standard_error: plain_error,
                lambda_1se: lambdas[within(plain_error)],
            });
        let trouble = unfinished.or(all.iter().find_map(|own| own.trouble));

        // One pass down the full data gives the ranks, the plain choice, and the starts for relaxing.
        let (plain, max_rank) = (if plan.is_within_one_error { simplest } else { best }, plan.max_rank);
        let refit = |tracker: &mut Tracker<K>, solution: Solution<K>| -> Result<Fit<K>> {
            Ok(tracker.tighten(solution, max_rank.unwrap_or(usize::MAX))?.to_fit(self))
        };
        let (mut tracker, mut starts, mut plain_fit) =
            (Tracker::new(self, settings)?, Starts::new(self), None);
        for (i, own) in all.iter_mut().enumerate() {
            let solution = tracker.solve(lambdas[i])?;
            own.point.rank = (solution.status == Status::Converged).then(|| solution.primal.rank());
            own.point.converged &= unfinished.is_none();
            if plan.is_relaxed && own.point.rank.is_some() {
                starts.pass(self, lambdas[i], solution.primal.clone())?;
            }
            if i == plain {
                let fit = refit(&mut tracker, solution)?;
                own.point.rank = own.point.rank.map(|_| fit.rank);
                plain_fit = Some(fit);
            }
        }
        drop(tracker);
        let (ladder, mut chosen) = (starts.finish(self)?, plain);
        if plan.is_relaxed {
            all.extend(splits.relax_ranks(&ladder, &ladders, max_rank.unwrap_or(usize::MAX))?);
            chosen = choose(&all, plan.is_within_one_error);
        }
        all.iter_mut().for_each(|own| own.point.above_minimum = own.varying - least);
        let point = all[chosen].point;
        let fit = match (point.relaxed_from.zip(point.rank), plain_fit.filter(|_| chosen == plain)) {
            (Some((from, rank)), _) => {
                ladder.start(rank).1.into_fit(self, from, point.lambda / from, settings)?
            }
            (None, Some(fit)) => fit,
            (None, None) => {
                let mut tracker = Tracker::new(self, settings)?;
                let solution = tracker.solve(point.lambda)?;
                refit(&mut tracker, solution)?
            }
        };
        let mut points: Vec<CvPoint> = all.iter().map(|own| own.point).collect();
        Ok(CrossValidation {
            relaxed: points.split_off(lambdas.len()),
            points,
            lambda_min: lambdas[best],
            lambda_1se: lambdas[simplest],
            chosen: CvPoint { lambda: fit.lambda, ..point },
            fit,
            predictions: splits.predictions(&all[chosen]),
            trouble,
            inflation,
        })
    }

    /// The λ to try, and the trouble of a search for the plan's rank that did not finish.
    fn lambdas_of(&self, plan: &CvPlan, settings: &Settings) -> Result<(Vec<f64>, Option<Trouble>)> {
        let (lambda_max, mut lambdas) = (self.lambda_max(), plan.lambdas.values(self.lambda_max())?);
        let floor = match plan.lambdas {
            Lambdas::Spaced(grid) => grid.min_ratio(),
            Lambdas::Given(_) => {
                (0.999 * lambdas[lambdas.len() - 1] / lambda_max).clamp(f64::MIN_POSITIVE, 0.999)
            }
        };
        let Some(rank) = plan.max_rank else { return Ok((lambdas, None)) };
        let limit = self.select(rank, &settings.clone().with_search_floor(floor))?;
        if let Lambdas::Spaced(grid) = plan.lambdas {
            lambdas = grid.between(lambda_max, limit.fit.lambda);
        } else {
            let expected = "at least the λ that select gives for the highest rank allowed";
            require(lambdas[0] >= limit.fit.lambda, "the largest lambda", lambdas[0], expected)?;
            lambdas.retain(|&lambda| lambda >= limit.fit.lambda);
        }
        Ok((lambdas, limit.fit.trouble.filter(|_| limit.boundary == Boundary::Unfinished)))
    }
}

fn fold_curve<K: Kind>(
    training: &Training<K>,
    lambdas: &[f64],
    plan: &CvPlan,
    settings: &Settings,
) -> Result<(Vec<FoldScore>, Ladder)> {
    let problem = training.problem;
    let (mut tracker, mut starts, mut scores) =
        (Tracker::new(problem, settings)?, Starts::new(problem), Vec::new());
    for &lambda in lambdas {
        // λ = 0 stands for data with λ_max = 0, whose only fit is B = 0.
        let solution =
            tracker.solve(if lambda > 0.0 { lambda * training.share } else { problem.lambda_max() })?;
        let mut score = training.score(&solution.primal, solution.trouble(problem));
        score.is_abandoned = solution.is_abandoned;
        scores.push(score);
        if plan.is_relaxed && solution.status == Status::Converged {
            starts.pass(problem, solution.lambda, solution.primal)?;
        }
    }
    Ok((scores, starts.finish(problem)?))
}

/// Among plain and relaxed fits: the lowest score, or the lowest rank and then the largest penalty within one
/// standard error of it.
fn choose(all: &[Candidate], is_within_one_error: bool) -> usize {
    let best = lowest(all).unwrap_or(0);
    let bar = all[best].varying + all[best].point.standard_error;
    let near =
        (0..all.len()).filter(|&i| is_within_one_error && !all[i].is_abandoned && all[i].varying <= bar);
    let rank = |i: usize| all[i].point.rank.unwrap_or(usize::MAX);
    near.min_by(|&i, &j| rank(i).cmp(&rank(j)).then(all[j].point.lambda.total_cmp(&all[i].point.lambda)))
        .unwrap_or(best)
}
