//! Prediction intervals from held-out residuals.
//!
//! Each residual is divided by σ, with σ² = v(η)·c²·f(n)·f′(m) for a row of n cells and a column of m. v is the variance that the loss
//! implies, and c is the column's scale. The quantiles of those quotients, times a cell's σ, give its interval.
//!
//! f(n) = 1 + 1/(1/g + n/a). With no cells, σ is the error of a prediction that ignores the row, which gives g. With many, f is about 1 + a/n.

use super::judge::{Judge, Scores};
use super::survey::{Survey, has_range};
use crate::error::{Error, Result, require_fraction};
use crate::linalg::{mean, median};
use crate::problem::within;
use crate::{Loss, LossFunction, Predictor, TableColumn};

/// a is a power of 2 up to this one. It is at least 1, as for the mean of n values.
const HIGHEST_POWER: i32 = 8;
/// g is at least this.
const LEAST_EXCESS: f64 = 0.1;
/// g settles in this many rounds.
const ROUNDS: usize = 3;
/// A column's residuals are taken together with this many typical ones.
const PRIOR_CELLS: f64 = 20.0;
/// A residual counts toward a scale as at most this many times the median one.
const OUTLYING: f64 = 10.0;
const MAX_QUANTILES: usize = 2001;

/// How large the errors of an automatic completion are. It assumes that cells are missing at random.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct ErrorModel {
    /// Quantiles of the held-out residuals, each divided by its scale. They are evenly spaced, from the least to the largest.
    pub quantiles: Vec<f64>,
    /// The scale in each column of the matrix, and then in one that the fit has not seen.
    pub column_scales: Vec<f64>,
    /// g and a: in a row of n cells, the variance is 1 + 1/(1/g + n/a) times that of the column.
    pub row_inflation: [f64; 2],
    /// The range that no interval goes beyond.
    pub range: Option<[f64; 2]>,
}

/// √f(n) for these g and a: what an error grows by where there are few cells.
fn inflation([excess, decay]: [f64; 2], cells: usize) -> f64 {
    (1.0 + (excess.recip() + cells as f64 / decay).recip()).sqrt()
}

/// The deviation of a new normal value from the mean of so many others, over their standard deviation. Below four it is not finite,
/// and that of four stands in.
fn student(cells: usize) -> f64 {
    let cells = cells.max(4) as f64;
    ((cells + 1.0) / (cells - 3.0)).sqrt()
}

/// √v(η), the standard deviation that the loss implies; 1 for a loss of the residual.
fn deviation(loss: &dyn LossFunction, eta: f64) -> f64 {
    if loss.is_of_residual() { 1.0 } else { loss.curvature(loss.mean(eta), eta).sqrt().max(f64::EPSILON) }
}

/// A held-out cell. Its residuals are over √v, and in standard deviations if the columns are standardized.
struct Miss {
    column: usize,
    /// The cells of its row and of its column that were trained on.
    counts: [usize; 2],
    residual: f64,
    /// The residuals of a prediction that knows nothing of the row, and of one that knows nothing of the column.
    blind: [f64; 2],
}

impl Miss {
    /// One miss for each value that the judge holds out.
    fn all(judge: &Judge, scores: &Scores, survey: &Survey, predictor: &Predictor) -> Vec<Self> {
        let definition = judge.definition;
        let baseline = &predictor.baseline;
        let counts = judge.training_counts(survey);
        let level =
            if baseline.column_scales.is_empty() { 0.0 } else { median(baseline.columns.iter().copied()) };
        let miss = |(k, [row, column]): (usize, [usize; 2])| {
            let i = judge.values[k];
            let scale = baseline.scale(column);
            let residual = |eta: f64| {
                (definition.y[i] - definition.loss.mean(eta)) / (scale * deviation(&*definition.loss, eta))
            };
            let effects = [baseline.columns[column], level + scale * baseline.rows[row]];
            let blind = effects
                .map(|effect| residual(baseline.constant + effect + predictor.known_part(definition, i)));
            Self { column, counts: counts[k], residual: residual(scores.etas[k]), blind }
        };
        judge.cells().enumerate().map(miss).collect()
    }
}

impl ErrorModel {
    /// Fits the model to the held-out cells in those of the `columns` that hold numbers, or to all if there are too few.
    pub(super) fn new(
        judge: &Judge,
        scores: &Scores,
        survey: &Survey,
        predictor: &Predictor,
        columns: &[TableColumn],
    ) -> Self {
        let mut misses = Miss::all(judge, scores, survey, predictor);
        let is_number = |miss: &Miss| columns.get(miss.column).is_some_and(TableColumn::holds_numbers);
        if misses.iter().filter(|miss| is_number(miss)).count() > 1 {
            misses.retain(is_number);
        }
        let mut residuals: Vec<f64> = misses.iter().map(|miss| miss.residual).collect();
        let plain_size = mean_size(&residuals);
        let blind_sizes =
            [0, 1].map(|axis| mean_size(&misses.iter().map(|miss| miss.blind[axis]).collect::<Vec<_>>()));
        let column_inflation = divide_by_inflation(&mut residuals, &misses, 1, blind_sizes[1] / plain_size);
        let row_inflation = divide_by_inflation(&mut residuals, &misses, 0, blind_sizes[0] / plain_size);
        let typical = mean_size(&residuals);
        let sums = divide_by_column_scales(&mut residuals, &misses, typical, survey.spreads.len());
        residuals.sort_unstable_by(f64::total_cmp);

        let is_standardized = !predictor.baseline.column_scales.is_empty();
        let unit = |column: usize| predictor.baseline.scale(column);
        let scale_of = |(column, &[sum, count]): (usize, &[f64; 2])| {
            let cells = survey.counts[1][column];
            let scale = inflation(column_inflation, cells) * sum / count;
            // A short column in its own unit has hardly been related to the others. It errs at least as its mean would.
            let is_short = is_standardized && (cells as f64) < PRIOR_CELLS;
            if is_short {
                let error_of_mean = student(cells) * typical * blind_sizes[0] / plain_size;
                unit(column) * scale.max(error_of_mean)
            } else {
                unit(column) * scale
            }
        };
        let unseen = median((0..sums.len()).map(unit)) * inflation(column_inflation, 0) * typical;
        Self {
            quantiles: evenly_spaced(&residuals),
            column_scales: sums.iter().enumerate().map(scale_of).chain([unseen]).collect(),
            row_inflation,
            range: shared_range(survey, is_standardized).filter(|_| has_range(judge.definition)),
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

    /// The interval of [`interval`](Self::interval), for any loss function.
    pub(crate) fn interval_under(
        &self,
        loss: &dyn LossFunction,
        eta: f64,
        (row_cells, column): (usize, usize),
        level: f64,
    ) -> Result<[f64; 2]> {
        require_fraction("the level", level)?;
        let empty = || Error::Shape("the model of the errors is empty".into());
        let last = self.quantiles.len().checked_sub(1).ok_or_else(empty)?;
        let unseen = self.column_scales.last().ok_or_else(empty)?;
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

/// Fits g and a to the counts of cells in rows (`axis` 0) or in columns (1), and divides each residual by its √f. Returns
/// g and a. With no cells, an error is to be `blind` times the mean one.
fn divide_by_inflation(residuals: &mut [f64], misses: &[Miss], axis: usize, blind: f64) -> [f64; 2] {
    let counts: Vec<usize> = misses.iter().map(|miss| miss.counts[axis]).collect();
    let parameters = likeliest_inflation(&capped_sizes(residuals), &counts, blind);
    for (residual, count) in residuals.iter_mut().zip(counts) {
        *residual /= inflation(parameters, count);
    }
    parameters
}

/// Divides each residual by the mean size of the others in its column, as a new one would be. Returns the sum of the sizes
/// and their count for each of the `width` columns, with `PRIOR_CELLS` of the `typical` size among them.
fn divide_by_column_scales(
    residuals: &mut [f64],
    misses: &[Miss],
    typical: f64,
    width: usize,
) -> Vec<[f64; 2]> {
    let sizes = capped_sizes(residuals);
    let mut sums = vec![[PRIOR_CELLS * typical, PRIOR_CELLS]; width];
    for (miss, size) in misses.iter().zip(&sizes) {
        let [sum, count] = sums[miss.column];
        sums[miss.column] = [sum + size, count + 1.0];
    }
    for (k, residual) in residuals.iter_mut().enumerate() {
        let [sum, count] = sums[misses[k].column];
        *residual /= (sum - sizes[k]) / (count - 1.0);
    }
    sums
}

/// At most `MAX_QUANTILES` of the sorted values, evenly spaced from the first to the last.
fn evenly_spaced(sorted: &[f64]) -> Vec<f64> {
    let kept = sorted.len().min(MAX_QUANTILES);
    let last = sorted.len() - 1;
    (0..kept).map(|k| sorted[k * last / (kept - 1).max(1)]).collect()
}

/// The range that the observed values set for all the columns.
fn shared_range(survey: &Survey, is_standardized: bool) -> Option<[f64; 2]> {
    if is_standardized {
        // With different units, the range of all the values is that of one column, which may be short.
        // Only their sign is shared.
        survey.range().filter(|&[low, _]| low >= 0.0).map(|_| [0.0, f64::MAX])
    } else {
        survey.range()
    }
}

/// The mean of the capped sizes, kept above 0.
fn mean_size(residuals: &[f64]) -> f64 {
    mean(&capped_sizes(residuals)).max(f64::MIN_POSITIVE)
}

/// The absolute residuals, each at most `OUTLYING` times the median of those that are not 0.
fn capped_sizes(residuals: &[f64]) -> Vec<f64> {
    let sizes = || residuals.iter().map(|residual| residual.abs());
    let cap = OUTLYING * median(sizes().filter(|&size| size > 0.0));
    sizes().map(|size| size.min(cap)).collect()
}

/// The g and the a under which errors of these sizes, beside so many cells, are likeliest if they follow Laplace's law. With no
/// cells, they are to be `blind` times their mean.
fn likeliest_inflation(sizes: &[f64], counts: &[usize], blind: f64) -> [f64; 2] {
    let deflated = |parameters: [f64; 2]| {
        sizes
            .iter()
            .zip(counts)
            .map(|(size, &count)| size / inflation(parameters, count))
            .sum::<f64>()
            .max(f64::MIN_POSITIVE)
    };
    let total = sizes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let fitted = |power: i32| {
        let mut parameters = [LEAST_EXCESS, 2.0_f64.powi(power)];
        for _ in 0..ROUNDS {
            parameters[0] =
                ((blind * (total / deflated(parameters))).powi(2) - 1.0).clamp(LEAST_EXCESS, f64::MAX);
        }
        let logarithms: f64 = counts.iter().map(|&count| inflation(parameters, count).ln()).sum();
        // Each doubling of a must earn a unit of likelihood, so that counts which hardly vary leave it at 1.
        let cost = sizes.len() as f64 * deflated(parameters).ln() + logarithms + f64::from(power);
        (parameters, cost)
    };
    (0..=HIGHEST_POWER)
        .map(fitted)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or([LEAST_EXCESS, 1.0], |(parameters, _)| parameters)
}
