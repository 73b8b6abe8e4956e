//! Prediction intervals from held-out residuals.
//!
//! Each residual is divided by σ, with σ² = v(η)·c²·f(n)·f′(m) for a row of n cells and a column of m. v is the variance that the loss
//! implies, and c is the column's own scale. The quantiles of those quotients, times a cell's σ, give its interval.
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
/// g is at least this, and settles in so many rounds.
const LEAST_EXCESS: f64 = 0.1;
const ROUNDS: usize = 3;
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
    /// g and a: in a row of n cells, the variance is 1 + 1/(1/g + n/a) times that of the column.
    pub row_inflation: [f64; 2],
    /// No interval goes beyond this.
    pub range: Option<[f64; 2]>,
}

/// What an error grows by where there are few cells.
fn inflation([excess, decay]: [f64; 2], cells: usize) -> f64 {
    (1.0 + (excess.recip() + cells as f64 / decay).recip()).sqrt()
}

/// The deviation of a new normal value from the mean of so many others, over their standard deviation. Below four it is not finite,
/// and that of four stands in.
fn student(cells: usize) -> f64 {
    let cells = cells.max(4) as f64;
    ((cells + 1.0) / (cells - 3.0)).sqrt()
}

/// √v
fn deviation(loss: &dyn LossFunction, eta: f64) -> f64 {
    if loss.is_of_residual() { 1.0 } else { loss.curvature(loss.mean(eta), eta).sqrt().max(f64::EPSILON) }
}

/// A held-out cell. Its residuals are over √v, and in standard deviations if the columns are standardized.
struct Miss {
    column: usize,
    /// The cells of its row and of its column that were trained on.
    counts: [usize; 2],
    residual: f64,
    /// Those of a prediction that knows nothing of the row, and of one that knows nothing of the column.
    blind: [f64; 2],
}

impl Miss {
    fn all(judge: &Judge, scores: &Scores, survey: &Survey, predictor: &Predictor) -> Vec<Self> {
        let (definition, baseline, counts) =
            (judge.definition, &predictor.baseline, judge.training_counts(survey));
        let level =
            if baseline.column_scales.is_empty() { 0.0 } else { median(baseline.columns.iter().copied()) };
        let own = |(k, [row, column]): (usize, [usize; 2])| {
            let (i, scale) = (judge.values[k], baseline.scale(column));
            let residual = |eta: f64| {
                (definition.y[i] - definition.loss.mean(eta)) / (scale * deviation(&*definition.loss, eta))
            };
            let effects = [baseline.columns[column], level + scale * baseline.rows[row]];
            let blind = effects
                .map(|effect| residual(baseline.constant + effect + predictor.known_part(definition, i)));
            Self { column, counts: counts[k], residual: residual(scores.etas[k]), blind }
        };
        judge.cells().enumerate().map(own).collect()
    }
}

impl ErrorModel {
    /// From the held-out cells in those of the `columns` that hold numbers, or from all if there are too few.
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
        let mean_size = |own: &[f64]| mean(&capped_sizes(own)).max(f64::MIN_POSITIVE);
        let plain = mean_size(&residuals);
        let blind =
            [0, 1].map(|axis| mean_size(&misses.iter().map(|miss| miss.blind[axis]).collect::<Vec<_>>()));
        let [column_inflation, row_inflation] = [1, 0].map(|axis| {
            let counts: Vec<usize> = misses.iter().map(|miss| miss.counts[axis]).collect();
            let own = likeliest_inflation(&capped_sizes(&residuals), &counts, blind[axis] / plain);
            residuals.iter_mut().zip(counts).for_each(|(residual, count)| *residual /= inflation(own, count));
            own
        });

        let (sizes, typical) = (capped_sizes(&residuals), mean_size(&residuals));
        let mut sums = vec![[PRIOR_CELLS * typical, PRIOR_CELLS]; survey.spreads.len()];
        for (&Miss { column, .. }, size) in misses.iter().zip(&sizes) {
            sums[column] = [sums[column][0] + size, sums[column][1] + 1.0];
        }
        // Each residual is scaled by the others of its column, as a new one would be.
        for (k, residual) in residuals.iter_mut().enumerate() {
            let [sum, count] = sums[misses[k].column];
            *residual /= (sum - sizes[k]) / (count - 1.0);
        }
        residuals.sort_unstable_by(f64::total_cmp);

        let is_standardized = !predictor.baseline.column_scales.is_empty();
        let unit = |column: usize| predictor.baseline.scale(column);
        let scale_of = |(column, &[sum, count]): (usize, &[f64; 2])| {
            let cells = survey.counts[1][column];
            let own = inflation(column_inflation, cells) * sum / count;
            // A short column in its own unit has hardly been related to the others. It errs at least as its mean would.
            let is_short = is_standardized && (cells as f64) < PRIOR_CELLS;
            unit(column) * if is_short { own.max(student(cells) * typical * blind[0] / plain) } else { own }
        };
        let unseen = median((0..sums.len()).map(unit)) * inflation(column_inflation, 0) * typical;
        // With units of their own, the range of all the values is that of one column, which may be short. Only their sign is shared.
        let range = match is_standardized {
            false => survey.range(),
            true => survey.range().filter(|&[low, _]| low >= 0.0).map(|_| [0.0, f64::MAX]),
        };
        let (kept, last) = (residuals.len().min(MAX_QUANTILES), residuals.len() - 1);
        Self {
            quantiles: (0..kept).map(|k| residuals[k * last / (kept - 1).max(1)]).collect(),
            column_scales: sums.iter().enumerate().map(scale_of).chain([unseen]).collect(),
            row_inflation,
            range: range.filter(|_| has_range(judge.definition)),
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

/// The g and the a under which errors of these sizes, beside so many cells, are likeliest if they follow Laplace's law. With no
/// cells, they are to be `blind` times their mean.
fn likeliest_inflation(sizes: &[f64], counts: &[usize], blind: f64) -> [f64; 2] {
    let deflated = |own: [f64; 2]| {
        sizes
            .iter()
            .zip(counts)
            .map(|(size, &count)| size / inflation(own, count))
            .sum::<f64>()
            .max(f64::MIN_POSITIVE)
    };
    let total = sizes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let fitted = |power: i32| {
        let mut own = [LEAST_EXCESS, 2.0_f64.powi(power)];
        for _ in 0..ROUNDS {
            own[0] = ((blind * (total / deflated(own))).powi(2) - 1.0).clamp(LEAST_EXCESS, f64::MAX);
        }
        let logarithms: f64 = counts.iter().map(|&count| inflation(own, count).ln()).sum();
        // Each doubling of a must earn a unit of likelihood, so that counts which hardly vary leave it at 1.
        (own, sizes.len() as f64 * deflated(own).ln() + logarithms + f64::from(power))
    };
    (0..=HIGHEST_POWER)
        .map(fitted)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or([LEAST_EXCESS, 1.0], |(own, _)| own)
}
