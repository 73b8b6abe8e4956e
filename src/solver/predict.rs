//! η from a fit. [`Loss::mean`](crate::Loss::mean) turns it into a probability or a Poisson mean.

use nalgebra::DMatrix;

use super::low_rank::view;
use crate::error::{Error, Result};
use crate::linalg::{Shape, dot, product};
use crate::{Baseline, Completion, Fit, Kind, LowRank, MultiResponse};

impl<K: Kind> Fit<K> {
    /// Refuses a prediction that lacks a part of η, or that has one too many.
    fn require_parts(
        &self,
        fitted_covariates: usize,
        given_covariates: usize,
        is_offset_given: bool,
    ) -> Result<()> {
        if fitted_covariates != given_covariates {
            return Err(Error::Shape(format!(
                "the fit has {fitted_covariates} covariates, but the sample has {given_covariates}"
            )));
        }
        match (self.has_offset, is_offset_given) {
            (true, false) => Err(Error::Shape("the fit has an offset, but the sample has none".into())),
            (false, true) => Err(Error::Shape("the sample has an offset, but the fit has none".into())),
            _ => Ok(()),
        }
    }
}

impl Fit {
    /// Predicts η = intercept + ⟨x, B⟩, for a fit without covariates or an offset. [`Loss::mean`](crate::Loss::mean) turns
    /// it into a probability or a Poisson mean.
    pub fn predict(&self, x: &DMatrix<f64>) -> Result<f64> {
        self.eta(x, &[], None)
    }

    /// Predicts η = intercept + zᵀγ + ⟨x, B⟩, for a sample with the covariates z.
    pub fn predict_with(&self, x: &DMatrix<f64>, covariates: &[f64]) -> Result<f64> {
        self.eta(x, covariates, None)
    }

    /// Predicts η = intercept + zᵀγ + offset + ⟨x, B⟩, for a sample with an offset and any covariates z.
    pub fn predict_with_offset(&self, x: &DMatrix<f64>, covariates: &[f64], offset: f64) -> Result<f64> {
        self.eta(x, covariates, Some(offset))
    }

    fn eta(&self, x: &DMatrix<f64>, covariates: &[f64], offset: Option<f64>) -> Result<f64> {
        let (p, q) = self.coefficients.shape();
        let (rows, cols) = x.shape();
        if (rows, cols) != (p, q) {
            return Err(Error::Shape(format!("the fit is {p} × {q}, but the data is {rows} × {cols}")));
        }
        self.require_parts(self.covariate_coefficients.len(), covariates.len(), offset.is_some())?;
        let known = dot(covariates, &self.covariate_coefficients) + offset.unwrap_or(0.0);
        Ok(self.intercept + known + x.dot(&self.coefficients))
    }
}

impl Fit<Completion> {
    /// Predicts η in one cell, counting from 0. [`Loss::mean`](crate::Loss::mean) turns it into a probability
    /// or a Poisson mean.
    pub fn predict_cell(&self, row: usize, column: usize) -> Result<f64> {
        self.predict_cell_with(row, column, &[], None)
    }

    /// Predicts η in one cell, counting from 0, for a fit with covariates or an offset. Give their values in that cell.
    pub fn predict_cell_with(
        &self,
        row: usize,
        column: usize,
        covariates: &[f64],
        offset: Option<f64>,
    ) -> Result<f64> {
        let shape = self.checked_shape()?;
        if row >= shape.rows || column >= shape.cols {
            return Err(Error::Shape(format!(
                "({row}, {column}), counting from 0, is outside the {shape} matrix"
            )));
        }
        Ok(self.intercept.at(row, column)
            + self.coefficients.entry(row, column)
            + self.known_part(column, covariates, offset)?)
    }

    /// What the covariates and the offset add to η in a cell of this column.
    pub(crate) fn known_part(&self, column: usize, covariates: &[f64], offset: Option<f64>) -> Result<f64> {
        self.require_parts(self.covariate_coefficients.len(), covariates.len(), offset.is_some())?;
        let known = offset.unwrap_or(0.0)
            + self.intercept.scale(column) * dot(covariates, &self.covariate_coefficients);
        if !known.is_finite() {
            return Err(Error::Shape(format!(
                "the offset or a covariate in column {column} is NaN or an infinity"
            )));
        }
        Ok(known)
    }

    /// The shape of the matrix, if the factors and the effects of the fit agree on it.
    pub(super) fn checked_shape(&self) -> Result<Shape> {
        self.coefficients.shape_beside(&self.intercept)
    }
}

impl LowRank {
    /// The shape of the matrix, if the baseline agrees on it. The fields of a fit can be edited, so they may disagree.
    pub(crate) fn shape_beside(&self, Baseline { rows, columns, .. }: &Baseline) -> Result<Shape> {
        let rank = self.singular_values.len();
        if self.u.shape() != (rows.len(), rank) || self.v.shape() != (columns.len(), rank) {
            return Err(Error::Shape("the factors and the effects of the fit differ in size".into()));
        }
        Ok(Shape { rows: rows.len(), cols: columns.len() })
    }
}

impl Fit<MultiResponse> {
    /// Predicts η = 1bᵀ + x·B, where b holds the intercepts. The result has a row for each row of `x`.
    pub fn predict_rows(&self, x: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        self.predict_rows_with(x, None, None)
    }

    /// Predicts η for each row of `x`, for a fit with covariates or an offset.
    ///
    /// They are given as they were to the problem. `covariates` has a row for each row of `x`. `offset` has one value for
    /// each row, or one for each response of each row, row by row.
    pub fn predict_rows_with(
        &self,
        x: &DMatrix<f64>,
        covariates: Option<&DMatrix<f64>>,
        offset: Option<&[f64]>,
    ) -> Result<DMatrix<f64>> {
        let (p, q) = self.coefficients.shape();
        let intercepts = self.intercept.len();
        let (n, columns) = x.shape();
        if (columns, intercepts) != (p, q) {
            return Err(Error::Shape(format!(
                "B is {p} × {q} with {intercepts} intercepts, but x has {columns} columns"
            )));
        }
        let slopes = &self.covariate_coefficients;
        let count = covariates.map_or(0, DMatrix::ncols);
        self.require_parts(slopes.len() / q.max(1), count, offset.is_some())?;
        if covariates.is_some_and(|z| z.nrows() != n)
            || offset.is_some_and(|offsets| ![n, n * q].contains(&offsets.len()))
        {
            return Err(Error::Shape(format!("the covariates and the offset must be for the {n} rows of x")));
        }
        let etas = product(view(x), view(&self.coefficients));
        Ok(DMatrix::from_fn(n, q, |i, j| {
            let in_covariates: f64 =
                covariates.map_or(0.0, |z| (0..count).map(|k| z[(i, k)] * slopes[k * q + j]).sum());
            let in_offset =
                offset.map_or(0.0, |offsets| offsets[if offsets.len() == n { i } else { i * q + j }]);
            self.intercept[j] + etas[(i, j)] + in_covariates + in_offset
        }))
    }
}
