//! What the cells show before anything is fitted: which settings are worth trying, and what a column may be filled with.

use crate::linalg::{mean, standard_deviation};
use crate::problem::Definition;
use crate::{Completion, Loss, TableColumn, Warning};

/// A column with fewer cells than this says little of its spread.
const FEW_FOR_SPREAD: usize = 10;
/// A column with fewer cells than this says little of its range: a new value falls outside that of n others with the
/// probability 2/(n + 1).
const FEW_FOR_RANGE: usize = 20;
/// A matrix that is mostly gaps has a long tail if over this share of its columns have few cells.
const LONG_TAIL: f64 = 0.1;
/// The probability with which chance may make a column seem to have a smaller unit than the rest.
const CHANCE: f64 = 0.05;
/// With spreads closer than this ratio, standardizing changes little.
const CLOSE_SPREADS: f64 = 1.25;
/// With spreads further apart than this ratio, the columns cannot share a unit.
const DISTANT_SPREADS: f64 = 100.0;
/// Beyond this ratio of spreads, the columns of a table are taken to have different units unless the scores say otherwise.
const UNITS_DIFFER_IN_TABLE: f64 = 2.0;
/// Beyond this ratio of spreads, the columns of a list are taken to have different units unless the scores say otherwise.
const UNITS_DIFFER_IN_LIST: f64 = 20.0;
/// Counts of cells are uneven if their standard deviation is above this share of their mean.
const UNEVEN: f64 = 0.5;
/// Extreme values rule a column whose standard deviation is this many times the distance between its quartiles.
const EXTREME: f64 = 10.0;
/// The distance between the quartiles of standard normal values.
const NORMAL_QUARTILES: f64 = 1.349;

/// The values, spreads and counts of the observed cells.
pub(super) struct Survey {
    /// The values of y in each column of the matrix.
    columns: Vec<Vec<f64>>,
    /// The standard deviation of each column, or 0. Under Huber's loss it is taken from the quartiles, where they differ.
    pub spreads: Vec<f64>,
    /// The cells in each row, where the indicators of a level count as one, and in each column.
    pub counts: [Vec<usize>; 2],
    is_table: bool,
    is_mostly_gaps: bool,
}

/// The distance between the quartiles. The values must not be empty.
pub(super) fn between_quartiles(values: &[f64]) -> f64 {
    let count = values.len();
    let mut values = values.to_vec();
    let [low, high] =
        [count / 4, 3 * count / 4].map(|at| *values.select_nth_unstable_by(at, f64::total_cmp).1);
    high - low
}

/// The least and the largest value, if there are any.
fn range_of<'a>(values: impl IntoIterator<Item = &'a f64>) -> Option<[f64; 2]> {
    values
        .into_iter()
        .fold(None, |range, &y| Some(range.map_or([y, y], |[low, high]| [y.min(low), y.max(high)])))
}

/// The two values of a yes/no column: it has no others, and they are whole.
fn yes_and_no<'a>(mut values: impl Iterator<Item = &'a f64> + Clone) -> Vec<f64> {
    let ends = range_of(values.clone()).filter(|ends| values.all(|y| ends.contains(y) && y.fract() == 0.0));
    ends.map_or(Vec::new(), Vec::from)
}

/// The standard deviation, or 0 if the values differ by no more than rounding. If it `is_robust`, it is at most what the
/// quartiles suggest, where they differ.
fn spread_of(values: &[f64], is_robust: bool) -> f64 {
    let varies = range_of(values)
        .is_some_and(|[low, high]| high - low > 16.0 * f64::EPSILON * low.abs().max(high.abs()));
    if !varies {
        return 0.0;
    }
    let robust = if is_robust { between_quartiles(values) / NORMAL_QUARTILES } else { 0.0 };
    let deviation = standard_deviation(values);
    if robust > 0.0 { robust.min(deviation) } else { deviation }
}

impl Survey {
    pub fn new(definition: &Definition<Completion>) -> Self {
        let shape = definition.data.shape;
        let active = definition.active();
        let mut columns: Vec<Vec<f64>> = vec![Vec::new(); shape.cols];
        let mut row_counts = vec![0; shape.rows];
        for &i in &active {
            let [row, column] = definition.layout().cell(i);
            columns[column].push(definition.net_y(i));
            row_counts[row] += usize::from(!definition.layout().goes_with_last(i));
        }
        let is_robust = matches!(definition.named_loss, Some(Loss::Huber { .. }));
        let counts: [Vec<usize>; 2] = [row_counts, columns.iter().map(Vec::len).collect()];
        let size: f64 = counts.iter().map(|axis| occupied(axis).len() as f64).product();
        Self {
            spreads: columns.iter().map(|values| spread_of(values, is_robust)).collect(),
            columns,
            counts,
            is_table: !definition.data.table.is_empty(),
            is_mostly_gaps: (active.len() as f64) < size / 2.0,
        }
    }

    /// Whether to standardize: the likelier answer first, and then the other if it is worth trying.
    pub fn scalings(&self) -> Vec<bool> {
        let counts = occupied(&self.counts[1]);
        let short = counts.iter().filter(|&&count| count < FEW_FOR_SPREAD as f64).count();
        let has_long_tail = self.is_mostly_gaps && short as f64 > LONG_TAIL * counts.len() as f64;
        let ratio = self.ratio_of_spreads();
        if has_long_tail && self.is_table && ratio > UNITS_DIFFER_IN_LIST {
            vec![true, false]
        } else if has_long_tail || ratio <= CLOSE_SPREADS {
            vec![false]
        } else if ratio > DISTANT_SPREADS {
            vec![true]
        } else {
            let limit = if self.is_table { UNITS_DIFFER_IN_TABLE } else { UNITS_DIFFER_IN_LIST };
            let units_differ = ratio > limit;
            vec![units_differ, !units_differ]
        }
    }

    /// The largest spread over the least. The spread of n values is below t times the true one with a probability of about
    /// tⁿ⁻¹, so each counts toward the least only as far as chance cannot explain it, in any of the columns.
    fn ratio_of_spreads(&self) -> f64 {
        let varying = || self.spreads.iter().zip(&self.counts[1]).filter(|&(&spread, _)| spread > 0.0);
        let odds = varying().count() as f64 / CHANCE;
        let least = varying()
            .map(|(spread, &count)| spread * odds.powf(1.0 / (count - 1) as f64))
            .fold(f64::INFINITY, f64::min);
        varying().map(|(&spread, _)| spread).fold(0.0, f64::max) / least
    }

    /// Whether the rows, or the columns, differ much in their counts of cells. With even counts, a balance changes nothing.
    pub fn has_uneven_counts(&self) -> bool {
        self.counts.iter().any(|axis| {
            let counts = occupied(axis);
            standard_deviation(&counts) > UNEVEN * mean(&counts)
        })
    }

    /// A warning on columns that extreme values rule. Least squares follows such values, which are often codes for a gap.
    pub fn warning_on_extremes(&self, definition: &Definition<Completion>) -> Option<Warning> {
        if definition.named_loss != Some(Loss::LeastSquares) {
            return None;
        }
        let is_ruled = |&column: &usize| {
            let values = &self.columns[column];
            let middle = if values.len() < FEW_FOR_RANGE { 0.0 } else { between_quartiles(values) };
            middle > 0.0 && self.spreads[column] > EXTREME * middle
        };
        let indices: Vec<usize> = (0..self.columns.len()).filter(is_ruled).collect();
        (!indices.is_empty()).then_some(Warning::ExtremeValues { indices })
    }

    /// The least and the largest value in all the columns.
    pub fn range(&self) -> Option<[f64; 2]> {
        range_of(self.columns.iter().flatten())
    }

    /// The columns of the data, with what each may be filled with. If they share a unit, those of a list take that from all the
    /// values, and so do the short columns of a table that is mostly gaps.
    pub fn columns(&self, definition: &Definition<Completion>, share_unit: bool) -> Vec<TableColumn> {
        let mut columns: Vec<TableColumn> = if self.is_table {
            definition.data.table.to_vec()
        } else {
            (0..self.columns.len()).map(TableColumn::of_numbers).collect()
        };
        let has_units = definition.loss.is_of_residual();
        let pooled_range = self.range();
        let pooled_levels =
            if self.is_table && has_units { yes_and_no(self.columns.iter().flatten()) } else { Vec::new() };
        for (column, values) in columns.iter_mut().zip(&self.columns) {
            if !column.levels.is_empty() {
                continue;
            }
            let is_pooled = self.is_pooled(values.len(), share_unit);
            if values.is_empty() && !is_pooled {
                column.places.clear();
                continue;
            }
            if !has_range(definition) {
                continue;
            }
            if !has_units {
                column.range = pooled_range;
            } else if is_pooled {
                column.range = pooled_range;
                column.levels.clone_from(&pooled_levels);
            } else {
                self.limit_to_values(column, values);
            }
        }
        columns
    }

    /// Whether a column of this many cells takes its range and its levels from all the values.
    fn is_pooled(&self, cells: usize, share_unit: bool) -> bool {
        if self.is_table {
            share_unit && self.is_mostly_gaps && cells < FEW_FOR_RANGE
        } else {
            share_unit || cells == 0
        }
    }

    /// Limits a column to what its values show: their one value, or else their range and, in a table, any yes and no.
    fn limit_to_values(&self, column: &mut TableColumn, values: &[f64]) {
        match range_of(values) {
            Some([low, high]) if low == high => column.levels = vec![low],
            range => {
                column.range = range;
                column.levels = if self.is_table { yes_and_no(values.iter()) } else { Vec::new() };
            }
        }
    }
}

/// Whether predictions should keep to the observed values. An offset or a covariate may rightly take one beyond them.
pub(super) fn has_range(definition: &Definition<Completion>) -> bool {
    !definition.has_offset() && definition.unpenalised.covariates.is_empty()
}

/// The counts that are not 0.
fn occupied(counts: &[usize]) -> Vec<f64> {
    counts.iter().filter(|&&count| count > 0).map(|&count| count as f64).collect()
}
