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
    /// For rows with these total weights.
    fn balancing(totals: &[f64], balance: f64) -> Self {
        let all: f64 = totals.iter().sum();
        let unscaled = Self { balance, mean_weight: all / totals.len() as f64, ..Self::default() };
        let mean: f64 = totals.iter().map(|&total| total / all * unscaled.share_of_lambda(total)).sum();
        Self { factor: mean.recip(), ..unscaled }
    }

    /// d²
    pub(crate) fn share_of_lambda(self, total_weight: f64) -> f64 {
        self.factor * (total_weight / self.mean_weight + PADDING).powf(self.balance)
    }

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

#[derive(Clone, Default)]
pub(crate) struct CellScaling {
    /// Of each column, or empty. The scale is 0 for one that never varies.
    pub centres: Vec<f64>,
    pub scales: Vec<f64>,
    /// d and e, or empty.
    penalties: [Vec<f64>; 2],
    /// With no ridge.
    pub of_rows: RowPenalty,
}

impl CellScaling {
    pub fn new(definition: &Definition<Completion>) -> Result<Self> {
        let (data, mut scaling) = (&definition.data, Self::default());
        RowPenalty { balance: data.balance, ..RowPenalty::default() }.check()?;
        if data.is_standardized && definition.loss.is_of_residual() {
            scaling.standardize(definition)?;
        }
        if data.balance > 0.0 {
            let mut totals = [data.shape.rows, data.shape.cols].map(|count| vec![0.0; count]);
            for (&[row, column], weight) in data.cells.iter().zip(&definition.weights) {
                if scaling.scale(column as usize) > 0.0 {
                    totals[0][row as usize] += weight;
                    totals[1][column as usize] += weight;
                }
            }
            let rules = totals.each_ref().map(|totals| RowPenalty::balancing(totals, data.balance));
            let roots = |axis: usize| {
                totals[axis].iter().map(|&total| rules[axis].share_of_lambda(total).sqrt()).collect()
            };
            (scaling.penalties, scaling.of_rows) = ([0, 1].map(roots), rules[0]);
        }
        Ok(scaling)
    }

    /// A column with no weight gets the median centre and the median scale.
    fn standardize(&mut self, definition: &Definition<Completion>) -> Result<()> {
        let moments = moments_of_columns(definition);
        let varying = || moments.iter().flatten().map(|&[_, scale]| scale).filter(|&scale| scale > 0.0);
        if varying().next().is_none() {
            return Err(Error::Shape(
                "there is nothing to standardize or to fit: no column has two different values".into(),
            ));
        }
        let typical = [median(moments.iter().flatten().map(|&[centre, _]| centre)), median(varying())];
        (self.centres, self.scales) =
            moments.iter().map(|own| own.unwrap_or(typical)).map(|[centre, scale]| (centre, scale)).unzip();
        Ok(())
    }

    /// With the centre of each column that `definition` has any weight in.
    pub fn recentred(&self, definition: &Definition<Completion>) -> Self {
        let own = |(moments, &centre): (Option<[f64; 2]>, &f64)| moments.map_or(centre, |[mean, _]| mean);
        Self {
            centres: moments_of_columns(definition).into_iter().zip(&self.centres).map(own).collect(),
            ..self.clone()
        }
    }

    pub fn scale(&self, column: usize) -> f64 {
        self.scales.get(column).copied().unwrap_or(1.0)
    }

    pub fn is_balanced(&self) -> bool {
        !self.penalties[0].is_empty()
    }

    /// d of a row, or e of a column.
    pub fn penalty(&self, axis: usize, index: usize) -> f64 {
        self.penalties[axis].get(index).copied().unwrap_or(1.0)
    }

    /// What a row, or a column, of C is multiplied by to give B in the caller's units.
    pub fn unit(&self, axis: usize, index: usize) -> f64 {
        (if axis == 1 { self.scale(index) } else { 1.0 }) / self.penalty(axis, index)
    }
}

fn moments_of_columns(definition: &Definition<Completion>) -> Vec<Option<[f64; 2]>> {
    let mut columns = vec![Vec::new(); definition.data.shape.cols];
    for (i, &[_, column]) in
        definition.data.cells.iter().enumerate().filter(|&(i, _)| definition.weights[i] > 0.0)
    {
        columns[column as usize].push(i);
    }
    columns.iter().map(|values| mean_and_deviation(definition, values)).collect()
}

/// Of these values of y less their offsets, by their weights. A deviation within their rounding is 0.
fn mean_and_deviation(definition: &Definition<Completion>, values: &[usize]) -> Option<[f64; 2]> {
    let total: f64 = values.iter().map(|&i| definition.weights[i]).sum();
    let mean_of = |own: &dyn Fn(f64) -> f64| -> f64 {
        values.iter().map(|&i| definition.weights[i] / total * own(definition.net_y(i))).sum()
    };
    // Measured from the first value, so that a constant column is centred exactly.
    let first = definition.net_y(*values.first()?);
    let mean = first + mean_of(&|y| y - first);
    let deviation = mean_of(&|y| (y - mean).powi(2)).sqrt();
    let size = values.iter().map(|&i| definition.y[i].abs()).fold(mean.abs(), f64::max);
    Some([mean, if deviation > 2.0 * f64::EPSILON * size { deviation } else { 0.0 }])
}
