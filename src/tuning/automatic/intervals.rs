//! Prediction intervals from held-out residuals.
//!
//! A residual is divided by σ, with σ² = v(η)·c²·(1 + a/(n + 1)) for a row of n cells. v is the variance that the loss implies, and c is
//! the column's own scale, with a factor 1 + b/(m + 1) for its m cells. The quantiles of those quotients, times a cell's σ, give its interval.

use super::judge::{Judge, Scores};
use super::survey::{Survey, has_range};
use crate::error::{Error, Result, require_fraction};
use crate::linalg::{mean, median};
use crate::problem::within;
use crate::{Completion, Loss, LossFunction, Problem};

/// a and b are powers of 2 up to this one. They are at least 1, as for the mean of n values.
const HIGHEST_POWER: i32 = 8;
/// A column's own residuals are taken together with this many typical ones.
const PRIOR_CELLS: f64 = 20.0;
/// A residual counts toward a scale as at most this many times the median one.
const OUTLYING: f64 = 10.0;
const MAX_QUANTILES: usize = 2001;

/// How large the errors of an automatic completion are. It assumes that cells are missing at random.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct ErrorModel {
    /// Of the held-out residuals, each over its own scale: evenly spaced, from the least to the largest.
    pub quantiles: Vec<f64>,
    /// The scale in each column of the matrix, and then in one that the fit has not seen.
    pub column_scales: Vec<f64>,
    /// In a row of n cells, the variance is 1 + `row_inflation`/(n + 1) times that of the column.
    pub row_inflation: f64,
    /// No interval goes beyond this.
    pub range: Option<[f64; 2]>,
}

/// What an error grows by where there are few cells.
fn inflation(weight: f64, cells: usize) -> f64 {
    (1.0 + weight / (cells + 1) as f64).sqrt()
}

/// √v
fn deviation(loss: &dyn LossFunction, eta: f64) -> f64 {
    if loss.is_of_residual() { 1.0 } else { loss.curvature(loss.mean(eta), eta).sqrt().max(f64::EPSILON) }
}

impl ErrorModel {
    pub(super) fn new(
        judge: &Judge,
        scores: &Scores,
        survey: &Survey,
        problem: &Problem<Completion>,
    ) -> Self {
        let (definition, scaling) = (judge.definition, &problem.definition.data.scaling);
        let cells: Vec<[usize; 2]> = judge.cells().collect();
        let counts = judge.training_counts(survey);
        let mut residuals = judge.residuals(scores);
        for (k, residual) in residuals.iter_mut().enumerate() {
            *residual /= scaling.scale(cells[k][1]) * deviation(&*definition.loss, scores.etas[k]);
        }
        let [column_inflation, row_inflation] = [1, 0].map(|axis| {
            let counts: Vec<usize> = counts.iter().map(|own| own[axis]).collect();
            let weight = likeliest_inflation(&capped_sizes(&residuals), &counts);
            residuals
                .iter_mut()
                .zip(counts)
                .for_each(|(residual, count)| *residual /= inflation(weight, count));
            weight
        });

        // Each residual is scaled by the others of its column, as a new one would be.
        let sizes = capped_sizes(&residuals);
        let typical = mean(&sizes).max(f64::MIN_POSITIVE);
        let mut sums = vec![[PRIOR_CELLS * typical, PRIOR_CELLS]; survey.spreads.len()];
        for (&[_, column], size) in cells.iter().zip(&sizes) {
            sums[column] = [sums[column][0] + size, sums[column][1] + 1.0];
        }
        for (k, residual) in residuals.iter_mut().enumerate() {
            let [sum, count] = sums[cells[k][1]];
            *residual /= (sum - sizes[k]) / (count - 1.0);
        }
        residuals.sort_unstable_by(f64::total_cmp);

        let scale_of = |(column, &[sum, count]): (usize, &[f64; 2])| {
            scaling.scale(column) * inflation(column_inflation, survey.counts[1][column]) * sum / count
        };
        let unseen = median((0..sums.len()).map(|column| scaling.scale(column)))
            * inflation(column_inflation, 0)
            * typical;
        let (kept, last) = (residuals.len().min(MAX_QUANTILES), residuals.len() - 1);
        Self {
            quantiles: (0..kept).map(|k| residuals[k * last / (kept - 1).max(1)]).collect(),
            column_scales: sums.iter().enumerate().map(scale_of).chain([unseen]).collect(),
            row_inflation,
            range: survey.range().filter(|_| has_range(definition)),
        }
    }

    /// The ends of the interval that holds y with the probability `level`, where η is predicted in a row of `row_cells` observed
    /// cells. A `column` beyond the matrix is one that the fit has not seen.
    pub fn interval(
        &self,
        loss: Loss,
        eta: f64,
        (row_cells, column): (usize, usize),
        level: f64,
    ) -> Result<[f64; 2]> {
        self.interval_under(&*loss.function(), eta, (row_cells, column), level)
    }

    pub(crate) fn interval_under(
        &self,
        loss: &dyn LossFunction,
        eta: f64,
        (row_cells, column): (usize, usize),
        level: f64,
    ) -> Result<[f64; 2]> {
        require_fraction("the level", level)?;
        let (Some(last), Some(unseen)) = (self.quantiles.len().checked_sub(1), self.column_scales.last())
        else {
            return Err(Error::Shape("the model of the errors is empty".into()));
        };
        // Of n residuals, a new one falls below the k-th least with the probability k/(n + 1).
        let outer = (((last + 2) as f64 * (1.0 - level) / 2.0) as usize).saturating_sub(1);
        let scale = self.column_scales.get(column).unwrap_or(unseen)
            * inflation(self.row_inflation, row_cells)
            * deviation(loss, eta);
        let possible = Some([f64::MIN, f64::MAX].map(|eta| loss.mean(eta)));
        let end = |quantile: f64| within(self.range, within(possible, loss.mean(eta) + scale * quantile));
        Ok([end(self.quantiles[outer].min(0.0)), end(self.quantiles[last - outer].max(0.0))])
    }
}

fn capped_sizes(residuals: &[f64]) -> Vec<f64> {
    let sizes = || residuals.iter().map(|residual| residual.abs());
    let cap = OUTLYING * median(sizes().filter(|&size| size > 0.0));
    sizes().map(|size| size.min(cap)).collect()
}

/// The a or the b under which errors of these sizes, beside so many cells, are likeliest if they follow Laplace's law.
fn likeliest_inflation(sizes: &[f64], counts: &[usize]) -> f64 {
    let misfit = |weight: f64| {
        let (mut scaled, mut logarithms) = (0.0, 0.0);
        for (size, &count) in sizes.iter().zip(counts) {
            scaled += size / inflation(weight, count);
            logarithms += inflation(weight, count).ln();
        }
        // Each doubling must earn a unit of likelihood, so that counts which hardly vary leave it at 1.
        sizes.len() as f64 * scaled.ln() + logarithms + weight.log2()
    };
    let misfits = (0..=HIGHEST_POWER).map(|power| 2.0_f64.powi(power)).map(|weight| (weight, misfit(weight)));
    misfits.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1.0, |(weight, _)| weight)
}
