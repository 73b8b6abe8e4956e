//! The public ways to complete a new row: from a problem and its fit, or from stored arrays.

use super::low_rank::require_finite;
use super::new_row::{RowCell, RowFitter};
use crate::error::{Error, Result, require, require_positive};
use crate::linalg::add_scaled;
use crate::{Completion, DMatrix, Fit, Loss, Problem, RowPenalty};

impl RowFitter<'_> {
    /// Checks the cells of a new row, fits the row to them, and returns its η in every column.
    fn complete(&self, baselines: &[f64], cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        let columns = baselines.len();
        self.check_cells(cells, columns)?;
        let observed: Vec<RowCell> = cells
            .iter()
            .map(|&(column, y)| RowCell { column, baseline: baselines[column], y, weight: 1.0 })
            .collect();
        let row = self.fit(&observed)?;
        Ok((0..columns).map(|column| baselines[column] + self.predict(&row, column)).collect())
    }

    /// Refuses a cell that is outside the matrix, or whose value the loss cannot take.
    fn check_cells(&self, cells: &[(usize, f64)], columns: usize) -> Result<()> {
        for (sample, &(column, y)) in cells.iter().enumerate() {
            if column >= columns {
                return Err(Error::Shape(format!(
                    "cell {sample} is in column {column}, but the fit has {columns}"
                )));
            }
            if !y.is_finite() {
                return Err(Error::NotFinite { variable: "y", sample });
            }
            self.loss.check_response(y).map_err(|expected| Error::OutOfRange {
                variable: "y",
                sample,
                value: y,
                expected,
            })?;
        }
        Ok(())
    }
}

impl Problem<Completion> {
    /// Predicts η in every column for a row that `fit` has not seen, from its observed cells: each a column and a value.
    ///
    /// The cells get the problem's [`typical_weight`](Self::typical_weight). Without a ridge, a row of one class or of
    /// zero counts is fitted as if it had given just under half a contrary answer.
    ///
    /// Superseded by [`Model::impute`](crate::Model::impute).
    pub fn predict_new_row(&self, fit: &Fit<Completion>, cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        self.predict_new_row_with(fit, cells, None, None)
    }

    /// Predicts η in every column of a new row, for a fit with covariates or an offset.
    ///
    /// Each column of the matrix has a row of `covariates`, and an offset. The `cells` are as for
    /// [`predict_new_row`](Self::predict_new_row).
    ///
    /// Superseded by [`Model::impute`](crate::Model::impute).
    pub fn predict_new_row_with(
        &self,
        fit: &Fit<Completion>,
        cells: &[(usize, f64)],
        covariates: Option<&DMatrix<f64>>,
        offset: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        let columns = fit.checked_shape()?.cols;
        if covariates.is_some_and(|all| all.nrows() != columns)
            || offset.is_some_and(|all| all.len() != columns)
        {
            return Err(Error::Shape(format!(
                "the covariates and the offset must be for all {columns} columns"
            )));
        }
        let baseline = |j: usize| {
            let z: Vec<f64> = covariates.map_or(Vec::new(), |all| all.row(j).iter().copied().collect());
            Ok(fit.intercept.constant
                + fit.intercept.columns[j]
                + fit.known_part(j, &z, offset.map(|all| all[j]))?)
        };
        let baselines: Vec<f64> = (0..columns).map(baseline).collect::<Result<_>>()?;
        let fitter = RowFitter {
            singular_values: &fit.coefficients.singular_values,
            v: &fit.coefficients.v,
            lambda: fit.lambda / self.typical_weight(),
            loss: self.terms.loss(),
            has_effect: self.definition.unpenalised.has_effects[0],
            penalty: self.row_penalty(),
            column_scales: &fit.intercept.column_scales,
        };
        fitter.complete(&baselines, cells)
    }

    /// The median of the positive weights, which is what a cell of a new row gets.
    pub fn typical_weight(&self) -> f64 {
        self.design.map.typical_weight
    }

    /// The penalty on a new row, with [`typical_weight`](Self::typical_weight) as the unit of weight, for a [`ColumnModel`].
    pub fn row_penalty(&self) -> RowPenalty {
        let balanced = self.definition.data.scaling.of_rows;
        let unit = self.typical_weight();
        let effect_ridge = self.definition.unpenalised.effect_ridge / unit;
        RowPenalty { effect_ridge, mean_weight: balanced.mean_weight / unit, ..balanced }
    }
}

/// The part of a completion that new rows need, for a caller that has stored a fit as arrays.
///
/// Superseded by [`Model`](crate::Model), which stores itself.
#[derive(Debug, Clone)]
pub struct ColumnModel {
    singular_values: Vec<f64>,
    v: DMatrix<f64>,
    baselines: Vec<f64>,
    lambda: f64,
    loss: Loss,
    has_row_effects: bool,
    penalty: RowPenalty,
    column_scales: Vec<f64>,
}

impl ColumnModel {
    /// Builds the model from the singular values and the V of a fit's [`LowRank`](crate::LowRank).
    ///
    /// `baselines` has the intercept plus the effect of each column. New cells have the weight 1, so for a
    /// weighted fit, `lambda` is its λ over [`Problem::typical_weight`].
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
        for &value in &singular_values {
            require_positive("a singular value", value)?;
            require_positive("lambda", lambda)?;
        }
        Ok(Self {
            singular_values,
            v,
            baselines,
            lambda,
            loss,
            has_row_effects,
            penalty: RowPenalty::default(),
            column_scales: Vec::new(),
        })
    }

    /// Sets the penalty on a new row. A fit with a ridge or a balance needs its [`Problem::row_penalty`] here.
    pub fn with_row_penalty(self, penalty: RowPenalty) -> Result<Self> {
        penalty.check()?;
        Ok(Self { penalty, ..self })
    }

    /// Sets the scale of each column. A standardized fit needs the [`column_scales`](crate::Baseline::column_scales) of
    /// its baseline here.
    pub fn with_column_scales(self, column_scales: Vec<f64>) -> Result<Self> {
        if !column_scales.is_empty() && column_scales.len() != self.baselines.len() {
            return Err(Error::Shape("there must be a scale for each baseline, or none".into()));
        }
        for &scale in &column_scales {
            require(scale >= 0.0 && scale.is_finite(), "a column's scale", scale, "finite, and 0 or more")?;
        }
        Ok(Self { column_scales, ..self })
    }

    /// Predicts η in every column of a new row from its observed cells, each a column and a value, as
    /// [`Problem::predict_new_row`] does.
    pub fn predict_new_row(&self, cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        self.complete(&self.baselines, cells)
    }

    /// Predicts η in every column of a new row that has an offset or covariates. `known` is what those add to η in
    /// each column.
    pub fn predict_new_row_with(&self, cells: &[(usize, f64)], known: &[f64]) -> Result<Vec<f64>> {
        if known.len() != self.baselines.len() || !known.iter().all(|part| part.is_finite()) {
            return Err(Error::Shape("the known part of η must be a finite number for each column".into()));
        }
        let mut baselines = self.baselines.clone();
        add_scaled(&mut baselines, 1.0, known);
        self.complete(&baselines, cells)
    }

    /// Fits a new row to its cells, and returns its η in every column.
    fn complete(&self, baselines: &[f64], cells: &[(usize, f64)]) -> Result<Vec<f64>> {
        let loss = self.loss.function();
        let fitter = RowFitter {
            singular_values: &self.singular_values,
            v: &self.v,
            lambda: self.lambda,
            loss: &*loss,
            has_effect: self.has_row_effects,
            penalty: self.penalty,
            column_scales: &self.column_scales,
        };
        fitter.complete(baselines, cells)
    }
}
