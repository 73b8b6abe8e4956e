//! K-fold cross-validation.

use rayon::prelude::*;

use super::{Boundary, Folds, Grid};
use crate::error::Result;
use crate::linalg::{dot, median};
use crate::solver::{Tracker, Trouble};
use crate::{Fit, Problem, Settings};

/// A y this many times further out than the median one is called an outlier.
const OUTLYING: f64 = 10.0;
/// Outliers are reported if they multiply the standard error by more than this.
const INFLATION: f64 = 3.0;

/// The held-out loss at one λ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CvPoint {
    /// λ on the scale of the full data.
    pub lambda: f64,
    /// The problem's own loss, averaged over all held-out samples.
    pub score: f64,
    /// `score` less that at `lambda_min`. Under Huber's loss it keeps its precision even where an
    /// outlier makes all the scores equal in f64.
    pub above_minimum: f64,
    /// The standard error of `score` across the folds.
    pub standard_error: f64,
    /// Whether every fold's fit converged.
    pub converged: bool,
}

/// The result of [`Problem::cross_validate`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CrossValidation {
    /// The curve, largest λ first.
    pub points: Vec<CvPoint>,
    /// The λ with the lowest score.
    pub lambda_min: f64,
    /// The largest λ whose score is within one standard error of the lowest.
    pub lambda_1se: f64,
    /// The fit to all the data at `lambda_min`.
    pub fit: Fit,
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
struct FoldScore {
    whole: f64,
    /// Less a part that depends on y alone, which is all that an outlier's size adds.
    varying: f64,
    without_outliers: f64,
    trouble: Option<Trouble>,
    is_abandoned: bool,
}

impl Problem {
    /// Cross-validates down the grid, with the folds in parallel, and refits at the best λ.
    ///
    /// The objective has no 1/n, so a fold that trains on m samples uses λ·m/n. With `max_rank`,
    /// the grid ends no lower than the λ that [`select`](Self::select) gives for that rank.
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
    ) -> Result<CrossValidation> {
        let members = folds.members(self.design.n())?;
        let limit = max_rank
            .map(|rank| self.select(rank, &settings.clone().with_search_floor(grid.min_ratio())))
            .transpose()?;
        let lambdas = match &limit {
            Some(selection) => grid.between(self.lambda_max(), selection.fit.lambda),
            None => grid.lambdas(self.lambda_max()),
        };
        let outliers = self.outliers();
        let curves: Vec<Vec<FoldScore>> = members
            .par_iter()
            .map(|held_out| self.fold_curve(held_out, &outliers, &lambdas, settings))
            .collect::<Result<_>>()?;

        let shares: Vec<f64> =
            members.iter().map(|fold| fold.len() as f64 / self.design.n() as f64).collect();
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
            CvPoint { lambda, score, above_minimum: varying[i] - varying[best], standard_error, converged }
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

    /// The samples whose y lies far from the rest, the furthest first.
    fn outliers(&self) -> Vec<usize> {
        let centre = median(self.y.iter().copied());
        let distance = |i: usize| (self.y[i] - centre).abs();
        let usual = median((0..self.y.len()).map(distance).filter(|&distance| distance > 0.0));
        let mut outliers: Vec<usize> =
            (0..self.y.len()).filter(|&i| distance(i) > OUTLYING * usual).collect();
        outliers.sort_by(|&i, &j| distance(j).total_cmp(&distance(i)));
        outliers
    }

    fn fold_curve(
        &self,
        held_out: &[usize],
        outliers: &[usize],
        lambdas: &[f64],
        settings: &Settings,
    ) -> Result<Vec<FoldScore>> {
        let kept: Vec<usize> = (0..self.design.n()).filter(|i| held_out.binary_search(i).is_err()).collect();
        let training = self.subset(&kept)?;
        let (share, count) = (kept.len() as f64 / self.design.n() as f64, held_out.len() as f64);
        let mut is_outlier = vec![false; self.design.n()];
        outliers.iter().for_each(|&i| is_outlier[i] = true);
        // From the fold's own centred response to that of the whole data.
        let shift = (training.location[0] - self.location[0]) + (training.location[1] - self.location[1]);
        let mut tracker = Tracker::new(&training, settings)?;
        let score = |&lambda: &f64| {
            // λ = 0 stands for data with λ_max = 0, whose only fit is B = 0.
            let solution =
                tracker.solve(if lambda > 0.0 { lambda * share } else { training.lambda_max() })?;
            let sample = |i: usize| self.design.sample(held_out[i]);
            let fitted = training.design.apply_to(held_out.len(), sample, &solution.primal.coefficients);
            let mut score = FoldScore {
                whole: 0.0,
                varying: 0.0,
                without_outliers: 0.0,
                trouble: solution.trouble(&training).map(|trouble| Trouble { lambda, ..trouble }),
                is_abandoned: solution.is_abandoned,
            };
            for (&i, fitted) in held_out.iter().zip(fitted) {
                let (y, fitted) = (self.response[i], fitted + solution.primal.offset + shift);
                let loss = self.loss.value(y - fitted) / count;
                score.whole += loss;
                score.varying += self.loss.value_less_excess(y, fitted) / count;
                score.without_outliers += if is_outlier[i] { 0.0 } else { loss };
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
