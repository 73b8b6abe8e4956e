//! The two scalings of a completion: of each column's values, and of the penalty on each row and column.
//!
//! With λ‖diag(d)·B·diag(e)‖_* as the penalty, the solver works on C = diag(d)·B·diag(e), which has the rank of B.

use super::Completion;
use crate::error::{Error, Result, require};
use crate::linalg::median;
use crate::problem::Definition;

/// Added to each row's total weight, as a share of the mean one, so that an empty row has a penalty too.
const PADDING: f64 = 0.1;

/// How a row of a completion is penalised, besides by λ. The default adds nothing.
///
/// A row whose cells have the total weight n gets λ·d², with d² = `factor`·(n/`mean_weight` + 0.1)^`balance`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RowPenalty {
    /// μ, for the row's effect.
    pub effect_ridge: f64,
    /// The power P.
    pub balance: f64,
    /// The mean total weight of the rows of training.
    pub mean_weight: f64,
    /// What gives d² a weighted mean of 1 over the cells of training.
    pub factor: f64,
}

impl Default for RowPenalty {
    fn default() -> Self {
        Self { effect_ridge: 0.0, balance: 0.0, mean_weight: 1.0, factor: 1.0 }
    }
}

impl RowPenalty {
    /// The balanced penalty for rows with these total weights.
    fn balancing(totals: &[f64], balance: f64) -> Self {
        let all: f64 = totals.iter().sum();
        let unscaled = Self { balance, mean_weight: all / totals.len() as f64, ..Self::default() };
        let mean: f64 = totals.iter().map(|&total| total / all * unscaled.share_of_lambda(total)).sum();
        Self { factor: mean.recip(), ..unscaled }
    }

    /// d², by which λ is multiplied for a row with this total weight.
    pub(crate) fn share_of_lambda(self, total_weight: f64) -> f64 {
        self.factor * (total_weight / self.mean_weight + PADDING).powf(self.balance)
    }

    /// Refuses a ridge, a balance or a scale that is out of range.
    pub(crate) fn check(self) -> Result<()> {
        let Self { effect_ridge, balance, mean_weight, factor } = self;
        require(
            effect_ridge >= 0.0 && effect_ridge.is_finite(),
            "the effects' ridge",
            effect_ridge,
            "0 or more",
        )?;
        require((0.0..=1.0).contains(&balance), "the balance", balance, "from 0 to 1")?;
        let least = mean_weight.min(factor);
        require(
            least > 0.0 && (mean_weight * factor).is_finite(),
            "each scale of the balance",
            least,
            "positive and finite",
        )
    }
}

/// The mean and the standard deviation of one column, which standardizing takes out of it.
#[derive(Clone, Copy)]
pub(crate) struct ColumnUnits {
    pub centre: f64,
    /// The mean less `centre`. Far from 0, the rounding of one f64 is large beside the spread of the column.
    pub centre_remainder: f64,
    /// The standard deviation, which is 0 for a column that never varies.
    pub scale: f64,
}

impl ColumnUnits {
    /// The value that a standardized one stands for.
    pub fn unstandardized(self, value: f64) -> f64 {
        self.centre + (self.centre_remainder + self.scale * value)
    }
}

/// The units of a completion's columns, and the penalties of its rows and columns.
#[derive(Clone, Default)]
pub(crate) struct CellScaling {
    /// The units of each column. It is empty unless the columns are standardized.
    pub columns: Vec<ColumnUnits>,
    /// d of each row and e of each column. Both are empty without a balance.
    penalties: [Vec<f64>; 2],
    /// The rule that gives d from the total weight of a row. It has no ridge.
    pub of_rows: RowPenalty,
}

impl CellScaling {
    pub fn new(definition: &Definition<Completion>) -> Result<Self> {
        let data = &definition.data;
        let mut scaling = Self::default();
        RowPenalty { balance: data.balance, ..RowPenalty::default() }.check()?;
        if data.is_standardized && definition.loss.is_of_residual() {
            scaling.standardize(definition)?;
        }
        if data.balance > 0.0 {
            scaling.balance(definition);
        }
        Ok(scaling)
    }

    /// Sets d and e from the total weight of each row and each column. The cells of constant columns do not count.
    fn balance(&mut self, definition: &Definition<Completion>) {
        let data = &definition.data;
        let mut totals = [data.shape.rows, data.shape.cols].map(|count| vec![0.0; count]);
        for (&[row, column], weight) in data.cells.iter().zip(&definition.weights) {
            if self.scale(column as usize) > 0.0 {
                totals[0][row as usize] += weight;
                totals[1][column as usize] += weight;
            }
        }
        let rules = totals.each_ref().map(|totals| RowPenalty::balancing(totals, data.balance));
        let penalties = |axis: usize| -> Vec<f64> {
            totals[axis].iter().map(|&total| rules[axis].share_of_lambda(total).sqrt()).collect()
        };
        self.penalties = [penalties(0), penalties(1)];
        self.of_rows = rules[0];
    }

    /// Sets the units of each column. A column with no weight gets the median centre and the median scale.
    fn standardize(&mut self, definition: &Definition<Completion>) -> Result<()> {
        let found = units_of_columns(definition);
        let varying = || found.iter().flatten().map(|units| units.scale).filter(|&scale| scale > 0.0);
        if varying().next().is_none() {
            return Err(Error::Shape(
                "there is nothing to standardize or to fit: no column has two different values".into(),
            ));
        }
        let typical = ColumnUnits {
            centre: median(found.iter().flatten().map(|units| units.centre)),
            centre_remainder: 0.0,
            scale: median(varying()),
        };
        self.columns = found.iter().map(|units| units.unwrap_or(typical)).collect();
        Ok(())
    }

    /// A copy with the centre measured afresh in each column that `definition` has any weight in. The scales stay.
    pub fn recentred(&self, definition: &Definition<Completion>) -> Self {
        let mut recentred = self.clone();
        for (units, found) in recentred.columns.iter_mut().zip(units_of_columns(definition)) {
            if let Some(found) = found {
                *units = ColumnUnits { scale: units.scale, ..found };
            }
        }
        recentred
    }

    pub fn is_standardized(&self) -> bool {
        !self.columns.is_empty()
    }

    /// The standard deviation of a column, or 1 if the columns are not standardized.
    pub fn scale(&self, column: usize) -> f64 {
        self.columns.get(column).map_or(1.0, |units| units.scale)
    }

    pub fn is_balanced(&self) -> bool {
        !self.penalties[0].is_empty()
    }

    /// d of a row if `axis` is 0, or e of a column if it is 1. Without a balance, each is 1.
    pub fn penalty(&self, axis: usize, index: usize) -> f64 {
        self.penalties[axis].get(index).copied().unwrap_or(1.0)
    }

    /// What a row, or a column, of C is multiplied by to give B in the caller's units.
    pub fn unit(&self, axis: usize, index: usize) -> f64 {
        let scale = if axis == 1 { self.scale(index) } else { 1.0 };
        scale / self.penalty(axis, index)
    }
}

/// The units of each column, or `None` for one with no weight.
fn units_of_columns(definition: &Definition<Completion>) -> Vec<Option<ColumnUnits>> {
    let mut columns = vec![Vec::new(); definition.data.shape.cols];
    for (i, &[_, column]) in definition.data.cells.iter().enumerate() {
        if definition.weights[i] > 0.0 {
            columns[column as usize].push(i);
        }
    }
    columns.iter().map(|values| units_of(definition, values)).collect()
}

/// The weighted mean and deviation of these values of y less their offsets. A deviation within their rounding is 0.
fn units_of(definition: &Definition<Completion>, values: &[usize]) -> Option<ColumnUnits> {
    let total: f64 = values.iter().map(|&i| definition.weights[i]).sum();
    let mean_of = |quantity: &dyn Fn(usize) -> f64| -> f64 {
        values.iter().map(|&i| definition.weights[i] / total * quantity(i)).sum()
    };
    // Measured from the first value, so that a constant column is centred exactly.
    let first = definition.net_y(*values.first()?);
    let centre = first + mean_of(&|i| definition.net_y_less(i, first));
    let centre_remainder = mean_of(&|i| definition.net_y_less(i, centre));
    let deviation = mean_of(&|i| (definition.net_y_less(i, centre) - centre_remainder).powi(2)).sqrt();
    // An offset that is the same throughout the column adds no rounding to its spread.
    let offset_varies = values.iter().any(|&i| definition.offset(i) != definition.offset(values[0]));
    let size_of_offset = if offset_varies { centre.abs() } else { 0.0 };
    let size = values.iter().map(|&i| definition.y[i].abs()).fold(size_of_offset, f64::max);
    let scale = if deviation > 2.0 * f64::EPSILON * size { deviation } else { 0.0 };
    Some(ColumnUnits { centre, centre_remainder, scale })
}
