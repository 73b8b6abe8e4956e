//! K-fold cross-validation.

use rayon::prelude::*;

use super::classes::{Guess, auc, error_rate};
use super::{Boundary, Folds, Grid};
use crate::error::{Error, Result};
use crate::linalg::{dot, median};
use crate::problem::{Design, varying_loss};
use crate::solver::{Tracker, Trouble};
use crate::{Fit, Kind, Problem, Regression, Settings};

/// A y this many times further out than the median one is called an outlier.
const OUTLYING: f64 = 10.0;
/// Outliers are reported if they multiply the standard error by more than this.
const INFLATION: f64 = 3.0;
/// Folds take turns if together, at this rank, they would need more memory than this.
const USUAL_RANK: usize = 100;
const PARALLEL_BYTES: f64 = 2e9;

/// The held-out loss at one λ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CvPoint {
    /// λ on the scale of the full data.
    pub lambda: f64,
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
    /// The λ with the lowest score.
    pub lambda_min: f64,
    /// The largest λ whose score is within one standard error of the lowest.
    pub lambda_1se: f64,
    /// The fit to all the data at `lambda_min`.
    pub fit: Fit<K>,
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

/// The mean held-out losses of one fold at one λ.
#[derive(Default)]
struct FoldScore {
    whole: f64,
    /// Less a part that does not depend on λ, which is all that an outlier's size adds.
    varying: f64,
    without_outliers: f64,
    trouble: Option<Trouble>,
    is_abandoned: bool,
    /// Empty unless the loss is for classes.
    guesses: Vec<Guess>,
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
        let members = folds.members(self)?;
        let limit = max_rank
            .map(|rank| self.select(rank, &settings.clone().with_search_floor(grid.min_ratio())))
            .transpose()?;
        let lambdas = match &limit {
            Some(selection) => grid.between(self.lambda_max(), selection.fit.lambda),
            None => grid.lambdas(self.lambda_max()),
        };
        let (outliers, total_weight) = (self.outliers(), self.total_weight());
        let mut is_outlier = vec![false; self.definition.y.len()];
        outliers.iter().for_each(|&i| is_outlier[i] = true);
        let (is_parallel, for_folds) = self.fold_settings(members.len(), settings);
        let curve = |(fold, held_out): (usize, &Vec<usize>)| {
            let training =
                self.without(held_out).map_err(|cause| Error::Fold { fold, cause: Box::new(cause) })?;
            let share = training.total_weight() / total_weight;
            self.fold_curve(&training, share, held_out, &is_outlier, &lambdas, &for_folds)
        };
        let curves: Vec<Vec<FoldScore>> = match is_parallel {
            true => members.par_iter().enumerate().map(curve).collect::<Result<_>>()?,
            false => members.iter().enumerate().map(curve).collect::<Result<_>>()?,
        };

        let shares: Vec<f64> = members.iter().map(|fold| self.weight_of(fold) / total_weight).collect();
        let at = |i: usize| curves.iter().map(move |curve| &curve[i]);
        let pooled =
            |i: usize, part: fn(&FoldScore) -> f64| mean_and_error(&shares, at(i).map(part).collect());
        let varying: Vec<f64> = (0..lambdas.len()).map(|i| pooled(i, |score| score.varying).0).collect();
        // The score of a solve that was given up says nothing.
        let candidates = (0..lambdas.len()).filter(|&i| !at(i).any(|score| score.is_abandoned));
        let best = candidates.min_by(|&i, &j| varying[i].total_cmp(&varying[j])).unwrap_or(0);

        let limit = limit.filter(|selection| selection.boundary == Boundary::Unfinished);
        let point = |(i, &lambda): (usize, &f64)| {
            let (score, standard_error) = pooled(i, |score| score.whole);
            let converged = limit.is_none() && at(i).all(|score| score.trouble.is_none());
            let guesses: Vec<&[Guess]> = at(i).map(|score| &score.guesses[..]).collect();
            let (error_rate, auc) =
                (self.terms.loss().is_for_classes().then(|| error_rate(&guesses)), auc(&guesses));
            CvPoint {
                lambda,
                score,
                above_minimum: varying[i] - varying[best],
                standard_error,
                converged,
                error_rate,
                auc,
            }
        };
        let points: Vec<CvPoint> = lambdas.iter().enumerate().map(point).collect();
        let within = |error: f64| {
            points.iter().find(|point| point.above_minimum <= error).unwrap_or(&points[best]).lambda
        };
        let (error, plain_error) =
            (points[best].standard_error, pooled(best, |score| score.without_outliers).1);
        let inflation =
            outliers.first().filter(|_| error > INFLATION * plain_error).map(|&worst| Inflation {
                outliers: outliers.len(),
                worst,
                standard_error: plain_error,
                lambda_1se: within(plain_error),
            });
        let in_folds = (0..lambdas.len()).flat_map(at).find_map(|score| score.trouble);

        let mut tracker = Tracker::new(self, settings)?;
        let refit = tracker.solve(lambdas[best])?;
        Ok(CrossValidation {
            lambda_min: lambdas[best],
            lambda_1se: within(error),
            fit: tracker.tighten(refit, max_rank.unwrap_or(usize::MAX))?.to_fit(self),
            trouble: limit.and_then(|selection| selection.fit.trouble).or(in_folds),
            inflation,
            points,
        })
    }

    /// Whether all the folds may be in memory at once, and the settings for their solves.
    fn fold_settings(&self, folds: usize, settings: &Settings) -> (bool, Settings) {
        let (together, bytes) =
            (settings.clone().with_memory_copies(folds as f64), self.design.memory(USUAL_RANK));
        match folds as f64 * bytes <= PARALLEL_BYTES && together.check_memory(USUAL_RANK, 2.0 * bytes).is_ok()
        {
            true => (true, together),
            // The whole problem stays beside each fold.
            false => (false, settings.clone().with_memory_copies(1.3)),
        }
    }

    fn weight_of(&self, samples: &[usize]) -> f64 {
        samples.iter().map(|&i| self.definition.weights[i]).sum()
    }

    fn total_weight(&self) -> f64 {
        self.definition.weights.iter().sum()
    }

    /// The samples whose y lies far from the rest, the furthest first.
    fn outliers(&self) -> Vec<usize> {
        let (y, active) = (&self.definition.y, self.definition.active());
        let centre = median(active.iter().map(|&i| y[i]));
        let distance = |i: usize| (y[i] - centre).abs();
        let usual = median(active.iter().map(|&i| distance(i)).filter(|&distance| distance > 0.0));
        let is_outlier = |&i: &usize| self.terms.loss().is_of_residual() && distance(i) > OUTLYING * usual;
        let mut outliers: Vec<usize> = active.iter().copied().filter(is_outlier).collect();
        outliers.sort_by(|&i, &j| distance(j).total_cmp(&distance(i)));
        outliers
    }

    fn fold_curve(
        &self,
        training: &Self,
        share: f64,
        held_out: &[usize],
        is_outlier: &[bool],
        lambdas: &[f64],
        settings: &Settings,
    ) -> Result<Vec<FoldScore>> {
        let (loss, held_weight) = (self.terms.loss(), self.weight_of(held_out));
        let references = K::predict_within(training, &training.zero(), held_out);
        let mut tracker = Tracker::new(training, settings)?;
        let score = |&lambda: &f64| {
            // λ = 0 stands for data with λ_max = 0, whose only fit is B = 0.
            let solution =
                tracker.solve(if lambda > 0.0 { lambda * share } else { training.lambda_max() })?;
            let mut score = FoldScore {
                trouble: solution.trouble(training).map(|trouble| Trouble { lambda, ..trouble }),
                is_abandoned: solution.is_abandoned,
                ..FoldScore::default()
            };
            let predictions = K::predict_within(training, &solution.primal, held_out);
            for ((&i, eta), &reference) in held_out.iter().zip(predictions).zip(&references) {
                let (y, weight) = (self.definition.y[i] - training.location, self.definition.weights[i]);
                let own = loss.value(y, eta) * weight / held_weight;
                score.whole += own;
                score.varying += varying_loss(loss, y, reference, eta) * weight / held_weight;
                score.without_outliers += if is_outlier[i] { 0.0 } else { own };
                score.guesses.extend(loss.is_for_classes().then_some(Guess {
                    eta,
                    positive: weight * y,
                    negative: weight * (1.0 - y),
                }));
            }
            Ok(score)
        };
        lambdas.iter().map(score).collect()
    }
}

/// The mean of the folds' scores, each with its share of the samples, and its standard error.
fn mean_and_error(shares: &[f64], scores: Vec<f64>) -> (f64, f64) {
    let mean = dot(shares, &scores);
    let deviations: Vec<f64> = scores.iter().map(|score| (score - mean).powi(2)).collect();
    (mean, (dot(shares, &deviations) / (shares.len() - 1) as f64).sqrt())
}
