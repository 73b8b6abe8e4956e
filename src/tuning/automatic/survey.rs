//! What the cells show before anything is fitted: which settings are worth trying, and what a column may be filled with.

use crate::linalg::{mean, standard_deviation};
use crate::problem::{Definition, Form};
use crate::{Completion, Loss, TableColumn, Warning};

/// A column with fewer cells says little of its spread, and one with fewer than the second little of its range: a new
/// value falls outside that of n others with the probability 2/(n + 1).
const FEW_FOR_SPREAD: usize = 10;
const FEW_FOR_RANGE: usize = 20;
/// A matrix that is mostly gaps has a long tail if over this share of its columns have few cells.
const LONG_TAIL: f64 = 0.1;
/// The probability with which chance may make a column seem to have a smaller unit than the rest.
const CHANCE: f64 = 0.05;
/// With spreads closer than the first ratio, standardizing changes little. Beyond the second, the columns cannot share a unit.
const DOUBTFUL_SPREADS: [f64; 2] = [1.25, 100.0];
/// Beyond this ratio, the columns of a table are taken to have their own units unless the scores say otherwise; and those of a list.
const OWN_UNITS: [f64; 2] = [2.0, 20.0];
/// Counts of cells are uneven if their standard deviation is above this share of their mean.
const UNEVEN: f64 = 0.5;
/// Extreme values rule a column whose standard deviation is this many times the distance between its quartiles.
const EXTREME: f64 = 10.0;
/// That distance for standard normal values.
const NORMAL_QUARTILES: f64 = 1.349;

pub(super) struct Survey {
    /// The values of y in each column of the matrix.
    columns: Vec<Vec<f64>>,
    /// The standard deviation of each, or 0. Under Huber's loss it is taken from the quartiles, where they differ.
    pub spreads: Vec<f64>,
    /// The cells in each row, where the indicators of a level count as one, and in each column.
    pub counts: [Vec<usize>; 2],
    is_table: bool,
    is_mostly_gaps: bool,
}

/// The values must not be empty.
pub(super) fn between_quartiles(values: &[f64]) -> f64 {
    let (mut values, count) = (values.to_vec(), values.len());
    let [low, high] =
        [count / 4, 3 * count / 4].map(|at| *values.select_nth_unstable_by(at, f64::total_cmp).1);
    high - low
}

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

impl Survey {
    pub fn new(definition: &Definition<Completion>) -> Self {
        let (shape, active) = (definition.data.shape, definition.active());
        let (mut columns, mut rows) = (vec![Vec::new(); shape.cols], vec![0; shape.rows]);
        for &i in &active {
            let [row, column] = Completion::cell(&definition.data, i);
            columns[column].push(definition.net_y(i));
            rows[row] += usize::from(!Completion::goes_with_last(&definition.data, i));
        }
        let is_robust = matches!(definition.named_loss, Some(Loss::Huber { .. }));
        let spread_of = |own: &Vec<f64>| match range_of(own) {
            Some([low, high]) if high - low > 16.0 * f64::EPSILON * low.abs().max(high.abs()) => {
                let robust = is_robust
                    .then(|| between_quartiles(own) / NORMAL_QUARTILES)
                    .filter(|&spread| spread > 0.0);
                let deviation = standard_deviation(own);
                robust.map_or(deviation, |robust| robust.min(deviation))
            }
            _ => 0.0,
        };
        let counts: [Vec<usize>; 2] = [rows, columns.iter().map(Vec::len).collect()];
        let size: f64 = counts.iter().map(|own| occupied(own).len() as f64).product();
        Self {
            spreads: columns.iter().map(spread_of).collect(),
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
        let has_own_units = ratio > OWN_UNITS[usize::from(!self.is_table)];
        match () {
            () if has_long_tail && self.is_table && ratio > OWN_UNITS[1] => vec![true, false],
            () if has_long_tail || ratio <= DOUBTFUL_SPREADS[0] => vec![false],
            () if ratio > DOUBTFUL_SPREADS[1] => vec![true],
            () => vec![has_own_units, !has_own_units],
        }
    }

    /// The largest over the least. That of n values is below t times the true one with a probability of about tⁿ⁻¹, so each counts
    /// toward the least only as far as chance cannot explain it, in any of the columns.
    fn ratio_of_spreads(&self) -> f64 {
        let varying = || self.spreads.iter().zip(&self.counts[1]).filter(|&(&spread, _)| spread > 0.0);
        let odds = varying().count() as f64 / CHANCE;
        let least = varying()
            .map(|(spread, &count)| spread * odds.powf(1.0 / (count - 1) as f64))
            .fold(f64::INFINITY, f64::min);
        varying().map(|(&spread, _)| spread).fold(0.0, f64::max) / least
    }

    /// With even counts, a balance changes nothing.
    pub fn has_uneven_counts(&self) -> bool {
        self.counts.iter().map(|own| occupied(own)).any(|own| standard_deviation(&own) > UNEVEN * mean(&own))
    }

    /// Least squares follows such values, which are often codes for a gap.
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

    pub fn range(&self) -> Option<[f64; 2]> {
        range_of(self.columns.iter().flatten())
    }

    /// The columns of the data, with what each may be filled with. If they share a unit, those of a list take that from all the
    /// values, and so do the short columns of a table that is mostly gaps.
    pub fn columns(&self, definition: &Definition<Completion>, share_unit: bool) -> Vec<TableColumn> {
        let mut columns: Vec<TableColumn> = match self.is_table {
            true => definition.data.table.to_vec(),
            false => (0..self.columns.len()).map(TableColumn::of_numbers).collect(),
        };
        let has_units = definition.loss.is_of_residual();
        let whole = (
            self.range(),
            if self.is_table && has_units { yes_and_no(self.columns.iter().flatten()) } else { Vec::new() },
        );
        for (column, values) in
            columns.iter_mut().zip(&self.columns).filter(|(column, _)| column.levels.is_empty())
        {
            let is_pooled = match self.is_table {
                true => share_unit && self.is_mostly_gaps && values.len() < FEW_FOR_RANGE,
                false => share_unit || values.is_empty(),
            };
            match range_of(values) {
                None if !is_pooled => column.places.clear(),
                _ if !has_range(definition) => {}
                _ if !has_units => column.range = whole.0,
                Some([low, high]) if !is_pooled && low == high => column.levels = vec![low],
                own if !is_pooled => {
                    (column.range, column.levels) =
                        (own, if self.is_table { yes_and_no(values.iter()) } else { Vec::new() });
                }
                _ => (column.range, column.levels) = whole.clone(),
            }
        }
        columns
    }
}

/// Whether predictions should keep to the observed values. An offset or a covariate may rightly take one beyond them.
pub(super) fn has_range(definition: &Definition<Completion>) -> bool {
    !definition.has_offset() && definition.unpenalised.covariates.is_empty()
}

fn occupied(counts: &[usize]) -> Vec<f64> {
    counts.iter().filter(|&&count| count > 0).map(|&count| count as f64).collect()
}
