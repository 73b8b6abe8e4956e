//! Huber's κ from a robust scale of the residuals.
//!
//! The residuals depend on λ and on κ itself. So a fifth of the samples is held out to choose λ, κ is taken
//! from the residuals there, and that is repeated until κ settles. Each round leaves out the outliers that the
//! last one found: with few samples they would hold λ up, and the residuals would be mostly its shrinkage.

use super::{Folds, Grid};
use crate::error::{Error, Result};
use crate::linalg::median;
use crate::problem::{Definition, HeldOut, Primal};
use crate::solver::Tracker;
use crate::{Kind, Loss, Problem, Settings};

/// κ for each median absolute residual: 1.345 standard deviations of normal noise, at which Huber's loss
/// is 95% as efficient as least squares.
const KAPPA_PER_MEDIAN: f64 = 1.345 / 0.674_489_75;
/// A fit that interpolates has no residuals to speak of, so κ is at least this share of the held-out ones' κ.
const HELD_OUT_SHARE: f64 = 0.1;
/// For data without noise, κ is at least this share of that of y itself.
const LEAST_SHARE: f64 = 1e-5;
/// An outlier's residual is above this many times the held-out ones' κ.
const OUTLYING: f64 = 2.0;
/// κ has settled when a round lowers it by less than this factor.
const SETTLED: f64 = 0.8;
const MAX_ROUNDS: usize = 12;
/// The number of λ on the path of one round.
const POINTS: usize = 12;
/// The tolerance of the solves that look for κ.
const TOLERANCE: f64 = 1e-4;

impl<K: Kind> Problem<K> {
    /// A κ for [`Loss::Huber`]: 1.345 times a robust scale of the residuals, in the units of y, or of a standardized y. The
    /// problem's loss plays no part. If y is constant, any κ will do, and this is 1.
    ///
    /// ```
    /// # use rankpath::{Loss, Problem, Settings};
    /// let x: Vec<f64> = (0..400).map(|i| f64::from(i * i).sin()).collect();
    /// let mut y: Vec<f64> = x.chunks(4).map(|sample| sample[0] + 0.01 * (1e4 * sample[1]).sin()).collect();
    /// y[7] = 1e6;
    /// let problem = Problem::from_row_major(x, (2, 2), &y)?;
    /// let kappa = problem.robust_kappa(&Settings::default())?;
    /// assert!((0.005..0.03).contains(&kappa));
    /// let problem = problem.with_loss(Loss::Huber { kappa })?;
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn robust_kappa(&self, settings: &Settings) -> Result<f64> {
        let whole = &self.definition.clone().with_loss(Loss::LeastSquares).settled()?;
        let settings = settings.clone().with_tol(TOLERANCE).with_memory_copies(1.3);
        let active = whole.active();
        let centre = median(active.iter().map(|&i| whole.working_y(i)));
        let deviations = active
            .iter()
            .map(|&i| (i, whole.working_y_less(i, centre)))
            .filter(|&(_, deviation)| deviation != 0.0);
        let mut kappa = kappa_of(whole, deviations);
        let y_varies = kappa > 0.0;
        if !y_varies {
            return Ok(1.0);
        }
        // Too few samples leave nothing to hold out.
        let Ok(folds) = Folds::random(5, 0).members(&self.definition) else { return Ok(kappa) };
        let held_out = &folds[0].held_out;
        let least_kappa = LEAST_SHARE * kappa;
        let rest = whole.without(held_out);
        let trained = rest.active();
        let mut outliers: Vec<usize> = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let last_kappa = kappa;
            let last_outliers = outliers.len();
            let training = Self::of_part(rest.without(&outliers).with_loss(Loss::Huber { kappa }))?;
            let primal = training.best_for(whole, held_out, &settings)?;

            let residuals = training.indexed_residuals(&primal, whole, &trained);
            let held_out_kappa =
                kappa_of(whole, training.indexed_residuals(&primal, whole, held_out).into_iter());
            kappa = kappa_of(whole, residuals.iter().copied())
                .max(HELD_OUT_SHARE * held_out_kappa)
                .max(least_kappa);
            let limit = OUTLYING * held_out_kappa.max(kappa);
            outliers = residuals
                .into_iter()
                .filter(|(_, residual)| residual.abs() > limit)
                .map(|(i, _)| i)
                .collect();

            let kappa_has_settled = kappa > SETTLED * last_kappa;
            let outliers_have_settled =
                SETTLED * outliers.len() as f64 <= last_outliers as f64 + 0.01 * trained.len() as f64;
            if kappa_has_settled && outliers_have_settled {
                break;
            }
        }
        Ok(kappa)
    }

    /// The residuals of this problem's fit at these values of `whole`, each with the index of its y.
    fn indexed_residuals(
        &self,
        primal: &Primal<K::Matrix>,
        whole: &Definition<K>,
        values: &[usize],
    ) -> Vec<(usize, f64)> {
        let predicted = HeldOut::new(self, whole, values);
        predicted
            .etas(primal)
            .into_iter()
            .enumerate()
            .map(|(k, eta)| (values[k], predicted.y(k) - eta))
            .collect()
    }

    /// The fit on a short path with the least loss on these values of `whole`, which this problem lacks.
    fn best_for(
        &self,
        whole: &Definition<K>,
        held_out: &[usize],
        settings: &Settings,
    ) -> Result<Primal<K::Matrix>> {
        let mut tracker = Tracker::new(self, settings)?;
        let mut best = self.zero();
        let held_out = HeldOut::new(self, whole, held_out);
        // Scores are relative to that of B = 0.
        let mut best_score = 0.0;
        let mut last_was_no_better = false;
        let mut has_converged = false;
        for lambda in Grid::new(POINTS, 0.01)?.lambdas(self.lambda_max()).into_iter().skip(1) {
            let solution = tracker.solve(lambda)?;
            // κ would be that of y itself, and pass for that of the residuals.
            if let Some(obstacle) = solution.obstacle(self).filter(|_| !has_converged && last_was_no_better) {
                return Err(Error::Unsolved { what: "the search for κ", obstacle });
            }
            has_converged |= solution.converged();
            let etas = held_out.etas(&solution.primal).into_iter().enumerate();
            let score: f64 = etas.map(|(k, eta)| held_out.weighted_change(k, eta)).sum();
            if solution.converged() && score < best_score {
                best = solution.primal;
                best_score = score;
                last_was_no_better = false;
            } else if last_was_no_better {
                break;
            } else {
                last_was_no_better = true;
            }
        }
        Ok(best)
    }
}

/// κ from the weighted median of the sizes of these residuals, each with the index of its y; 0 if there are none.
fn kappa_of<K: Kind>(definition: &Definition<K>, residuals: impl Iterator<Item = (usize, f64)>) -> f64 {
    let mut sizes: Vec<(f64, f64)> =
        residuals.map(|(i, residual)| (residual.abs(), definition.weights[i])).collect();
    sizes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = sizes.iter().map(|&(_, weight)| weight).sum::<f64>() / 2.0;
    for &(size, weight) in &sizes {
        left -= weight;
        if left <= 0.0 {
            return KAPPA_PER_MEDIAN * size;
        }
    }
    0.0
}
