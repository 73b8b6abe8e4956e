//! K-fold cross-validation.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{Boundary, Grid, Tick};
use crate::error::{Error, Result, require};
use crate::linalg::dot;
use crate::solver::Tracker;
use crate::{Fit, Problem, Settings, Status};

/// How samples are held out.
#[derive(Debug, Clone, PartialEq)]
pub struct Folds(Assignment);

#[derive(Debug, Clone, PartialEq)]
enum Assignment {
    Random { count: usize, seed: u64 },
    Labels(Vec<usize>),
}

impl Folds {
    /// `count` folds of nearly equal size, shuffled by `seed`.
    pub fn random(count: usize, seed: u64) -> Self {
        Self(Assignment::Random { count, seed })
    }

    /// One label per sample; samples with the same label are held out together.
    pub fn from_labels(labels: Vec<usize>) -> Self {
        Self(Assignment::Labels(labels))
    }

    /// The samples of each fold, in increasing order.
    pub(crate) fn members(&self, n: usize) -> Result<Vec<Vec<usize>>> {
        let expected = "from 2 to the number of samples";
        let labels = match self.0 {
            Assignment::Labels(ref labels) => labels.clone(),
            Assignment::Random { count, seed } => {
                require((2..=n).contains(&count), "the number of folds", count as f64, expected)?;
                let mut labels: Vec<usize> = (0..n).map(|i| i % count).collect();
                labels.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
                labels
            }
        };
        if labels.len() != n {
            return Err(Error::Shape(format!("there are {} fold labels for {n} samples", labels.len())));
        }
        let mut folds = BTreeMap::<usize, Vec<usize>>::new();
        labels.iter().enumerate().for_each(|(i, &label)| folds.entry(label).or_default().push(i));
        require(folds.len() >= 2, "the number of folds", folds.len() as f64, expected)?;
        Ok(folds.into_values().collect())
    }
}

/// The held-out loss at one λ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CvPoint {
    /// λ on the scale of the full data.
    pub lambda: f64,
    /// The problem's own loss, averaged over all held-out samples.
    pub score: f64,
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
        self.cross_validate_with(folds, grid, max_rank, settings, &|| ())
    }

    pub(crate) fn cross_validate_with(
        &self,
        folds: &Folds,
        grid: Grid,
        max_rank: Option<usize>,
        settings: &Settings,
        tick: Tick,
    ) -> Result<CrossValidation> {
        let members = folds.members(self.design.n())?;
        let limit =
            max_rank.map(|rank| self.select_above(rank, grid.min_ratio(), settings, &|| ())).transpose()?;
        let lambdas = match &limit {
            Some(selection) => grid.between(self.lambda_max(), selection.fit.lambda),
            None => grid.lambdas(self.lambda_max()),
        };
        let curves: Vec<Vec<(f64, bool)>> = members
            .par_iter()
            .map(|held_out| self.fold_curve(held_out, &lambdas, settings, tick))
            .collect::<Result<_>>()?;

        let shares: Vec<f64> =
            members.iter().map(|fold| fold.len() as f64 / self.design.n() as f64).collect();
        let limit_is_sound = limit.is_none_or(|selection| selection.boundary != Boundary::Unfinished);
        let point = |(i, &lambda): (usize, &f64)| {
            let scores: Vec<f64> = curves.iter().map(|curve| curve[i].0).collect();
            let score = dot(&shares, &scores);
            let deviations: Vec<f64> = scores.iter().map(|s| (s - score).powi(2)).collect();
            let standard_error = (dot(&shares, &deviations) / (shares.len() - 1) as f64).sqrt();
            let converged = limit_is_sound && curves.iter().all(|curve| curve[i].1);
            CvPoint { lambda, score, standard_error, converged }
        };
        let points: Vec<CvPoint> = lambdas.iter().enumerate().map(point).collect();
        let best =
            points.iter().fold(points[0], |best, &point| if point.score < best.score { point } else { best });
        let simplest =
            points.iter().find(|point| point.score <= best.score + best.standard_error).unwrap_or(&best);

        let mut tracker = Tracker::new(self, settings)?;
        let refit = tracker.solve(best.lambda)?;
        let fit = tracker.tighten(refit, max_rank.unwrap_or(usize::MAX))?.to_fit(self);
        Ok(CrossValidation { lambda_min: best.lambda, lambda_1se: simplest.lambda, points, fit })
    }

    /// The mean held-out loss at each λ, and whether that fit converged.
    fn fold_curve(
        &self,
        held_out: &[usize],
        lambdas: &[f64],
        settings: &Settings,
        tick: Tick,
    ) -> Result<Vec<(f64, bool)>> {
        let kept: Vec<usize> = (0..self.design.n()).filter(|i| held_out.binary_search(i).is_err()).collect();
        let training = self.subset(&kept)?;
        let share = kept.len() as f64 / self.design.n() as f64;
        let mut tracker = Tracker::new(&training, settings)?;
        let score = |&lambda: &f64| {
            // λ = 0 stands for data with λ_max = 0, whose only fit is B = 0.
            let solution =
                tracker.solve(if lambda > 0.0 { lambda * share } else { training.lambda_max() })?;
            let sample = |i: usize| self.design.sample(held_out[i]);
            let fitted = training.design.apply_to(held_out.len(), sample, &solution.primal.coefficients);
            let [location, remainder] = training.location;
            let residual = |i: usize, f: f64| self.y[i] - location - remainder - solution.primal.offset - f;
            let loss: f64 = held_out.iter().zip(fitted).map(|(&i, f)| self.loss.value(residual(i, f))).sum();
            tick();
            Ok((loss / held_out.len() as f64, solution.status == Status::Converged))
        };
        lambdas.iter().map(score).collect()
    }
}
