//! A row that a completion has not seen, from that row's own cells.
//!
//! With R = V√s held fixed, its factor l and effect a minimise Σ wⱼ·loss(yⱼ, b + a + cⱼ + lᵀrⱼ) + λ‖l‖²/2.
//! The rows that the fit has seen solve the same problem.

use super::factored::step_length;
use super::low_rank::require_finite;
use crate::error::{Error, Result, require_positive};
use crate::linalg::{Gram, add_scaled, dot};
use crate::{Baseline, Completion, DMatrix, Fit, Loss, LossFunction, LowRank, Problem};

const MAX_STEPS: usize = 200;

pub(crate) struct RowFitter<'a> {
    pub matrix: &'a LowRank,
    pub baseline: &'a Baseline,
    pub lambda: f64,
    pub loss: &'a dyn LossFunction,
    pub has_effect: bool,
}

/// An observed cell of the row.
#[derive(Clone, Copy)]
pub(crate) struct RowCell {
    pub column: usize,
    pub y: f64,
    pub weight: f64,
}

/// l and then a, which is 0 unless it was fitted.
pub(crate) struct NewRow(Vec<f64>);

impl NewRow {
    pub fn effect(&self) -> f64 {
        self.0[self.0.len() - 1]
    }
}

impl RowFitter<'_> {
    /// rⱼ, and then 1.
    fn features(&self, column: usize) -> impl Iterator<Item = f64> {
        let values = self.matrix.singular_values.iter().enumerate();
        values.map(move |(k, value)| self.matrix.v[(column, k)] * value.sqrt()).chain([1.0])
    }

    pub fn predict(&self, NewRow(unknowns): &NewRow, column: usize) -> f64 {
        let own: f64 = self.features(column).zip(unknowns).map(|(feature, unknown)| feature * unknown).sum();
        self.baseline.constant + self.baseline.columns[column] + own
    }

    /// A row of one class, or of zero counts, has no finite effect, and gets none.
    pub fn fit(&self, cells: &[RowCell]) -> Result<NewRow> {
        let (loss, rank) = (self.loss, self.matrix.singular_values.len());
        let cells: Vec<RowCell> = cells.iter().copied().filter(|cell| cell.weight > 0.0).collect();
        let ranges = || cells.iter().map(|cell| loss.pull_range(cell.y));
        let has_effect =
            self.has_effect && ranges().any(|range| range.0 < 0.0) && ranges().any(|range| range.1 > 0.0);
        let size = rank + usize::from(has_effect);
        let features: Vec<Vec<f64>> =
            cells.iter().map(|cell| self.features(cell.column).take(size).collect()).collect();
        let (mut row, mut damping, mut first_fall) = (NewRow(vec![0.0; rank + 1]), 1e-2, 0.0_f64);
        for _ in 0..MAX_STEPS {
            let etas: Vec<f64> = cells.iter().map(|cell| self.predict(&row, cell.column)).collect();
            let (mut descent, mut hessian) = (vec![0.0; size], vec![0.0; size * size]);
            for k in 0..rank {
                (descent[k], hessian[k * size + k]) = (-self.lambda * row.0[k], self.lambda);
            }
            for ((cell, features), &eta) in cells.iter().zip(&features).zip(&etas) {
                add_scaled(&mut descent, cell.weight * loss.pull(cell.y, eta), features);
                let curvature =
                    Some(loss.curvature(cell.y, eta)).filter(|&own| own > 1e-300).unwrap_or(damping);
                for (k, column) in hessian.chunks_mut(size.max(1)).enumerate() {
                    add_scaled(&mut column[k..], cell.weight * curvature * features[k], &features[k..]);
                }
            }
            hessian.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal *= 1.0 + 1e-13);
            let mut step = descent.clone();
            Gram::from_lower(size, hessian).factor_shifted(0.0).ok_or(Error::Decomposition)?.solve(&mut step);
            let fall = dot(&step, &descent);
            first_fall = first_fall.max(fall);
            if fall <= 1e-24 * first_fall {
                break;
            }
            let changes: Vec<f64> = features.iter().map(|features| dot(features, &step)).collect();
            let rate = |t: f64| {
                let own = |(j, cell): (usize, &RowCell)| {
                    -cell.weight * changes[j] * loss.pull(cell.y, etas[j] + t * changes[j])
                };
                let penalty: f64 = (0..rank).map(|k| step[k] * (row.0[k] + t * step[k])).sum();
                cells.iter().enumerate().map(own).sum::<f64>() + self.lambda * penalty
            };
            let length = step_length(-fall, rate);
            add_scaled(&mut row.0[..size], length, &step);
            damping = (damping / length.clamp(0.25, 1e3) / 2.0).clamp(1e-30, 1.0);
        }
        Ok(row)
    }
}

impl RowFitter<'_> {
    /// η in every column, for cells that are not yet checked.
    fn complete(&self, cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        let (loss, columns) = (self.loss, self.baseline.columns.len());
        for (sample, &(column, y)) in cells.iter().enumerate() {
            if column >= columns {
                return Err(Error::Shape(format!(
                    "cell {sample} is in column {column}, but the fit has {columns}"
                )));
            }
            if !y.is_finite() {
                return Err(Error::NotFinite { variable: "y", sample });
            }
            loss.check_response(y).map_err(|expected| Error::OutOfRange {
                variable: "y",
                sample,
                value: y,
                expected,
            })?;
        }
        let row = self
            .fit(&cells.iter().map(|&(column, y)| RowCell { column, y, weight: 1.0 }).collect::<Vec<_>>())?;
        Ok((0..columns).map(|column| self.predict(&row, column)).collect())
    }
}

impl Problem<Completion> {
    /// η in every column for a row that `fit` has not seen, from its observed cells: each a column
    /// and a value. A row of one class, or of zero counts, gets no effect of its own.
    pub fn predict_new_row(&self, fit: &Fit<Completion>, cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        fit.checked_shape()?;
        let (loss, has_effect) = (self.terms.loss(), self.definition.data.has_effects[0]);
        RowFitter {
            matrix: &fit.coefficients,
            baseline: &fit.intercept,
            lambda: fit.lambda,
            loss,
            has_effect,
        }
        .complete(cells)
    }
}

/// The part of a completion that new rows need, for a caller that has stored a fit as arrays.
#[derive(Debug, Clone)]
pub struct ColumnModel {
    matrix: LowRank,
    baseline: Baseline,
    lambda: f64,
    loss: Loss,
    has_row_effects: bool,
}

impl ColumnModel {
    /// `baselines` has the intercept plus the effect of each column.
    pub fn new(
        (singular_values, v): (Vec<f64>, DMatrix<f64>),
        baselines: Vec<f64>,
        lambda: f64,
        loss: Loss,
        has_row_effects: bool,
    ) -> Result<Self> {
        loss.check()?;
        if v.shape() != (baselines.len(), singular_values.len()) {
            return Err(Error::Shape(
                "V needs a row for each baseline, and a column for each singular value".into(),
            ));
        }
        require_finite(v.iter().chain(&baselines))?;
        // λ matters only if there are singular values.
        singular_values.iter().try_for_each(|&value| {
            require_positive("a singular value", value).and(require_positive("lambda", lambda))
        })?;
        let matrix = LowRank { u: DMatrix::zeros(0, v.ncols()), singular_values, v };
        Ok(Self {
            matrix,
            baseline: Baseline { constant: 0.0, rows: Vec::new(), columns: baselines },
            lambda,
            loss,
            has_row_effects,
        })
    }

    /// As [`Problem::predict_new_row`].
    pub fn predict_new_row(&self, cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        let Self { ref matrix, ref baseline, lambda, loss, has_row_effects } = *self;
        RowFitter { matrix, baseline, lambda, loss: &*loss.function(), has_effect: has_row_effects }
            .complete(cells)
    }
}
