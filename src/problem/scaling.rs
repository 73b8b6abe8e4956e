//! Standardizing: Xᵢ becomes R⁻¹XᵢC⁻¹ for diagonal R and C, so B becomes RBC, which has the same rank.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Definition, Form, MultiResponse, Problem, Regression};
use crate::error::Result;
use crate::linalg::Shape;

const MAX_ROUNDS: usize = 10_000;

/// The diagonals of R and of C.
#[derive(Clone)]
pub(crate) struct Scales(pub Arc<[Vec<f64>; 2]>);

impl Scales {
    /// Finds the scales that give the entries of each row and each column a mean variance of 1, by Sinkhorn's
    /// method. Entries that never vary do not count, and so a solution always exists.
    pub(super) fn balancing(shape: Shape, variances: &[f64]) -> Self {
        let mut squares = [shape.rows, shape.cols].map(|count| vec![1.0; count]);
        for _ in 0..MAX_ROUNDS {
            let row_change = balance_axis(shape, variances, &mut squares, 0);
            let column_change = balance_axis(shape, variances, &mut squares, 1);
            if row_change.max(column_change) <= 1e-13 {
                break;
            }
        }
        Self(Arc::new(squares.map(|side| side.into_iter().map(f64::sqrt).collect())))
    }

    /// What the entry of each Xᵢ in this row and column is divided by.
    pub(super) fn at(&self, row: usize, column: usize) -> f64 {
        self.0[0][row] * self.0[1][column]
    }
}

/// Changes the squared scales of the rows (`axis` 0) or the columns (1), so that the scaled entries of each have a mean
/// variance of 1. Returns the largest relative change.
fn balance_axis(shape: Shape, variances: &[f64], squares: &mut [Vec<f64>; 2], axis: usize) -> f64 {
    let mut sums = vec![(0.0_f64, 0.0_f64); squares[axis].len()];
    for k in (0..shape.len()).filter(|&k| variances[k] > 0.0) {
        let row = k / shape.cols;
        let column = k % shape.cols;
        let (total, count) = &mut sums[if axis == 0 { row } else { column }];
        *total += variances[k] / squares[0][row] / squares[1][column];
        *count += 1.0;
    }
    let mut change = 0.0_f64;
    for (square, (total, count)) in squares[axis].iter_mut().zip(sums) {
        if count > 0.0 {
            let mean_variance = total / count;
            *square *= mean_variance;
            change = change.max((mean_variance - 1.0).abs());
        }
    }
    change
}

impl<K: Form> Definition<K> {
    /// Standardizes X under the present weights, and records what it was divided by.
    pub fn standardized(self) -> Result<Self> {
        self.check()?;
        let (data, found) = K::standardize(self.data, &self.weights)?;
        Ok(Self { data, scales: self.scales.into_iter().chain(found).collect(), ..self })
    }

    /// Converts a B for the standardized X to one for X as it was given.
    pub fn in_given_units(&self, mut matrix: DMatrix<f64>) -> DMatrix<f64> {
        for scales in &self.scales {
            matrix = matrix.map_with_location(|i, j, x| x / scales.at(i, j));
        }
        matrix
    }

    /// Converts a B for X as it was given to one for the standardized X.
    pub fn in_standardized_units(&self, matrix: &DMatrix<f64>) -> DMatrix<f64> {
        matrix.map_with_location(|i, j, x| self.scales.iter().fold(x, |x, scales| x * scales.at(i, j)))
    }
}

impl Problem<Regression> {
    /// Returns this problem with the rows and the columns of the Xᵢ scaled, so that the entries of each have a
    /// mean variance of 1 under the present weights. That keeps the rank of B.
    ///
    /// λ, the objective and the singular values are then those of the scaled problem. The B of a fit, and
    /// any B that is passed in, is in the units of X as given.
    ///
    /// Superseded by [`Spec::with_standardizing`](crate::Spec::with_standardizing).
    pub fn standardized(self) -> Result<Self> {
        Self::assemble(self.definition.standardized()?)
    }
}

impl Problem<MultiResponse> {
    /// Returns this problem with each predictor scaled to a variance of 1 under the present weights. The B of
    /// a fit is in the units of X as given, and λ and the singular values in those of the scaled problem.
    ///
    /// Superseded by [`Spec::with_standardizing`](crate::Spec::with_standardizing).
    pub fn standardized(self) -> Result<Self> {
        Self::assemble(self.definition.standardized()?)
    }
}
