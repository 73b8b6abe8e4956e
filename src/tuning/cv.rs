//! K-fold cross-validation.

use super::curve::Curve;
use super::relax::{Ladder, Starts, warning_on_relaxed};
use super::scores::{Candidate, lowest};
use super::splits::Splits;
use super::{CvPlan, Folds, Grid};
use crate::error::Result;
use crate::solver::{Outcome, Rough, Solution, Tracker};
use crate::{Fit, Kind, Problem, Regression, Settings};

/// The held-out loss at one λ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CvPoint {
    /// λ on the scale of the full data.
    pub lambda: f64,
    /// For a relaxed fit, the λ that it started from.
    pub relaxed_from: Option<f64>,
    /// The rank of the fit to all the data, unless it did not converge. For a relaxed fit, it is the most allowed. In a
    /// completion it is the rank of a rough fit, except at the chosen λ.
    pub rank: Option<usize>,
    /// The problem's loss, averaged over all held-out samples by their weights.
    pub score: f64,
    /// `score` less that at `lambda_min`. Under Huber's loss it keeps its precision even where an
    /// outlier makes all the scores equal in f64.
    pub above_minimum: f64,
    /// The standard error of `score` across the folds. Under Huber's loss it leaves out the samples whose
    /// held-out residual is over ten times the median one, so that outliers cannot inflate it.
    pub standard_error: f64,
    /// Whether every fold's fit converged.
    pub converged: bool,
    /// For a loss of two classes, the share of held-out samples that η > 0 gets wrong.
    pub error_rate: Option<f64>,
    /// For a loss of two classes, the area under the ROC curve, over pairs within a fold if there are enough of them.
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
    /// The fit to all the data at `chosen`. Its warnings include those of the cross-validation.
    pub fit: Fit<K>,
    /// If the plan asks: η at `chosen` for each value of y, from the fold that held it out. Several
    /// responses go row by row. It is NaN for a gap and for a weight of 0.
    pub predictions: Vec<f64>,
    /// Whether outliers make up most of the score at `lambda_min`, so that the curve looks flat.
    pub is_ruled_by_outliers: bool,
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

    /// Cross-validates by a [`CvPlan`], which can ask for given λ, relaxed fits, the one-standard-error rule, or the held-out
    /// predictions.
    #[inline(never)]
    pub fn cross_validate_with(&self, plan: &CvPlan, settings: &Settings) -> Result<CrossValidation<K>> {
        self.reduced_first(
            |problem| problem.tune(plan, settings),
            |cv| cv.points.iter().all(|point| point.converged) && cv.fit.converged(),
        )
    }

    /// Cross-validates this very problem, without trying a reduced one first.
    fn tune(&self, plan: &CvPlan, settings: &Settings) -> Result<CrossValidation<K>> {
        let mut splits = Splits::new(self, &plan.folds, settings)?;
        splits.keeps_predictions = plan.keeps_predictions;
        if plan.is_relaxed {
            splits.keep_problems();
        }
        let mut curve = Curve::new(&mut splits, plan, settings)?;
        let best = curve.best();
        let simplest = curve.simplest();
        let plain = if plan.is_within_one_error { simplest } else { best };
        let (plain_fit, ladder) = self.pass_down(&mut curve.candidates, plain, plan, settings)?;
        let relaxed = if plan.is_relaxed {
            splits.relax_ranks(&ladder, &curve.ladders, plan.max_rank.unwrap_or(usize::MAX))?
        } else {
            Vec::new()
        };

        let all: Vec<&Candidate> = curve.candidates.iter().chain(&relaxed).collect();
        let chosen = if plan.is_relaxed { choose(&all, plan.is_within_one_error) } else { plain };
        let mut fit = match plain_fit.filter(|_| chosen == plain) {
            Some(fit) => fit,
            None => self.refit(all[chosen].point, &ladder, plan, settings)?,
        };

        let point = |candidate: &Candidate| candidate.point_above(all[best]);
        let relaxed: Vec<CvPoint> = relaxed.iter().map(point).collect();
        fit.warnings.extend(curve.warnings(self, plan, fit.relaxed_from.is_some()));
        fit.warnings.extend(warning_on_relaxed(&relaxed).into_iter().chain(splits.warning()));
        Ok(CrossValidation {
            points: curve.candidates.iter().map(point).collect(),
            relaxed,
            lambda_min: all[best].point.lambda,
            lambda_1se: all[simplest].point.lambda,
            chosen: CvPoint { lambda: fit.lambda, ..point(all[chosen]) },
            fit,
            predictions: splits.predictions(&all[chosen].etas),
            is_ruled_by_outliers: all[best].outliers.is_some(),
        })
    }

    /// One pass down the full data gives each candidate its rank. It returns the fit at the one that is `wanted`,
    /// and the starts for relaxing.
    fn pass_down(
        &self,
        candidates: &mut [Candidate],
        wanted: usize,
        plan: &CvPlan,
        settings: &Settings,
    ) -> Result<(Option<Fit<K>>, Ladder)> {
        let mut tracker = Tracker::new(self, settings)?;
        let mut starts = Starts::new(self);
        let mut fit: Option<Fit<K>> = None;
        for (i, Candidate { point, .. }) in candidates.iter_mut().enumerate() {
            let rough = match self.scoring_accuracy(settings) {
                Some(share) if i != wanted => tracker.solve_roughly(point.lambda, share)?,
                _ => {
                    let solution = tracker.solve(point.lambda)?;
                    if i == wanted {
                        fit = Some(self.tightened(&mut tracker, solution.clone(), plan)?);
                    }
                    Rough::of(solution, self)
                }
            };
            if rough.outcome != Outcome::Converged {
                continue;
            }
            point.rank = match &fit {
                Some(fit) if i == wanted => Some(fit.rank),
                _ => Some(rough.primal.rank()),
            };
            if plan.is_relaxed {
                starts.pass(self, point.lambda, rough.primal)?;
            }
        }
        Ok((fit, starts.finish(self)?))
    }

    /// The fit to all the data at a point.
    fn refit(&self, point: CvPoint, ladder: &Ladder, plan: &CvPlan, settings: &Settings) -> Result<Fit<K>> {
        if let Some((from, rank)) = point.relaxed_from.zip(point.rank) {
            return ladder.start(rank).1.into_fit(self, from, point.lambda / from, settings);
        }
        let mut tracker = Tracker::new(self, settings)?;
        let solution = tracker.solve(point.lambda)?;
        self.tightened(&mut tracker, solution, plan)
    }

    /// The fit of a solution, worked on until the plan's highest rank is certified or f64 has no more to give.
    fn tightened(&self, tracker: &mut Tracker<K>, solution: Solution<K>, plan: &CvPlan) -> Result<Fit<K>> {
        Ok(tracker.tighten(solution, plan.max_rank.unwrap_or(usize::MAX))?.to_fit(self))
    }
}

/// The index of the plain or relaxed fit to take. It has the lowest score; or, by the one-standard-error rule, the lowest
/// rank and then the largest penalty within one standard error of that.
fn choose(all: &[&Candidate], is_within_one_error: bool) -> usize {
    let best = lowest(all.iter().copied()).unwrap_or(0);
    if !is_within_one_error {
        return best;
    }
    let bar = all[best].varying + all[best].point.standard_error;
    let near = (0..all.len()).filter(|&i| !all[i].has_failed && all[i].varying <= bar);
    let rank = |i: usize| all[i].point.rank.unwrap_or(usize::MAX);
    near.min_by(|&i, &j| rank(i).cmp(&rank(j)).then(all[j].point.lambda.total_cmp(&all[i].point.lambda)))
        .unwrap_or(best)
}
