//! The part of the predictors, or of the responses, that the intercept and the covariates explain.
//!
//! Their coefficients are free, so taking it out of X changes only those, and leaves a smaller and better conditioned design.

use crate::linalg::{add_scaled, dot, norm_squared};
use crate::problem::{Basis, Coefficients, Columns};

#[derive(Clone, Default)]
pub(crate) struct Explained {
    /// For each column of the matrix.
    pub centres: Vec<f64>,
    /// For each covariate, one for each column of the matrix.
    pub slopes: Vec<f64>,
    /// ε times this is the norm of the error in what is left; 0 without covariates.
    pub size: f64,
}

impl Explained {
    /// Takes it out of a row-major `matrix`, which is weighted as `basis` is and has already lost these `centres`.
    pub fn take(basis: &Columns, matrix: &mut [f64], mut centres: Vec<f64>) -> Self {
        let (width, covariates) = (centres.len(), basis.centres().len());
        if covariates == 0 {
            return Self { centres, ..Self::default() };
        }
        let size = norm_squared(matrix).sqrt() * (1.0 + basis.span_error() / f64::EPSILON);
        let mut all_slopes = vec![0.0; covariates * width];
        for (j, centre) in centres.iter_mut().enumerate() {
            let mut column: Vec<f64> = matrix[j..].iter().step_by(width).copied().collect();
            let mut coordinates = vec![0.0; basis.len()];
            // The second pass takes what the rounding of the first has left.
            for _ in 0..2 {
                let part = basis.adjoint(&column);
                add_scaled(&mut column, -1.0, &basis.apply(&part));
                add_scaled(&mut coordinates, 1.0, &part);
            }
            matrix[j..].iter_mut().step_by(width).zip(column).for_each(|(entry, left)| *entry = left);
            let Coefficients { constant, slopes, .. } = basis.coefficients(&coordinates, 1.0);
            *centre += constant - dot(basis.centres(), &slopes);
            all_slopes[j..].iter_mut().step_by(width).zip(slopes).for_each(|(own, slope)| *own = slope);
        }
        Self { centres, slopes: all_slopes, size }
    }

    /// In column j, for a sample with these covariates.
    pub fn at(&self, j: usize, covariates: impl Iterator<Item = f64>) -> f64 {
        let slopes = self.slopes.iter().skip(j).step_by(self.centres.len());
        self.centres[j] + slopes.zip(covariates).map(|(slope, z)| slope * z).sum::<f64>()
    }
}
