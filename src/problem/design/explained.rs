//! The part of the predictors, or of the responses, that the intercept and the covariates explain.
//!
//! Their coefficients are free, so taking it out of X changes only those, and leaves a smaller and better conditioned design.

use crate::linalg::{add_scaled, dot, norm_squared};
use crate::problem::{Basis, Coefficients, Columns};

/// The fit of each column of a matrix by the intercept and the covariates.
#[derive(Clone, Default)]
pub(crate) struct Explained {
    /// The constant that each column of the matrix has lost.
    pub centres: Vec<f64>,
    /// The slopes of the fit, row-major, with a row for each covariate and a column for each column of the matrix.
    pub slopes: Vec<f64>,
    /// ε times this is the norm of the error in what is left; 0 without covariates.
    pub size: f64,
}

impl Explained {
    /// Takes the fit out of a row-major `matrix`, which is weighted as `basis` is and has already lost these `centres`.
    pub fn take(basis: &Columns, matrix: &mut [f64], mut centres: Vec<f64>) -> Self {
        let width = centres.len();
        let covariates = basis.centres().len();
        if covariates == 0 {
            return Self { centres, ..Self::default() };
        }
        let size = norm_squared(matrix).sqrt() * (1.0 + basis.span_error() / f64::EPSILON);
        let mut all_slopes = vec![0.0; covariates * width];
        for (j, centre) in centres.iter_mut().enumerate() {
            let mut column: Vec<f64> = matrix[j..].iter().step_by(width).copied().collect();
            let coordinates = project_out(basis, &mut column);
            set_column(matrix, width, j, column);
            let Coefficients { constant, slopes, .. } = basis.coefficients(&coordinates, 1.0);
            *centre += constant - dot(basis.centres(), &slopes);
            set_column(&mut all_slopes, width, j, slopes);
        }
        Self { centres, slopes: all_slopes, size }
    }

    /// The explained part of column j, for a sample with these covariates.
    pub fn at(&self, j: usize, covariates: impl Iterator<Item = f64>) -> f64 {
        let slopes = self.slopes.iter().skip(j).step_by(self.centres.len());
        self.centres[j] + slopes.zip(covariates).map(|(slope, z)| slope * z).sum::<f64>()
    }
}

/// Takes its projection on `basis` out of `column`, and gives the coordinates of that projection.
fn project_out(basis: &Columns, column: &mut [f64]) -> Vec<f64> {
    let mut coordinates = vec![0.0; basis.len()];
    // The second pass takes what the rounding of the first has left.
    for _ in 0..2 {
        let part = basis.adjoint(column);
        add_scaled(column, -1.0, &basis.apply(&part));
        add_scaled(&mut coordinates, 1.0, &part);
    }
    coordinates
}

/// Overwrites column j of a row-major matrix that has `width` columns.
fn set_column(matrix: &mut [f64], width: usize, j: usize, column: Vec<f64>) {
    for (entry, value) in matrix[j..].iter_mut().step_by(width).zip(column) {
        *entry = value;
    }
}
