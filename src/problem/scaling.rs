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
    /// Those that give the entries of each row and each column a mean variance of 1, by Sinkhorn's
    /// method. Entries that never vary do not count, and so a solution always exists.
    pub(super) fn balancing(shape: Shape, variances: &[f64]) -> Self {
        let varying = || (0..shape.len()).filter(|&k| variances[k] > 0.0);
        let place = |k: usize| [k / shape.cols, k % shape.cols];
        let mut squares = [shape.rows, shape.cols].map(|count| vec![1.0; count]);
        for _ in 0..MAX_ROUNDS {
            let mut change = 0.0_f64;
            for axis in 0..2 {
                let mut sums = vec![(0.0, 0.0); squares[axis].len()];
                for k in varying() {
                    let ([row, col], (total, count)) = (place(k), &mut sums[place(k)[axis]]);
                    (*total, *count) =
                        (*total + variances[k] / squares[0][row] / squares[1][col], *count + 1.0);
                }
                for (square, (total, count)) in
                    squares[axis].iter_mut().zip(sums).filter(|(_, sum)| sum.1 > 0.0)
                {
                    *square *= total / count;
                    change = change.max((total / count - 1.0).abs());
                }
            }
            if change <= 1e-13 {
                break;
            }
        }
        Self(Arc::new(squares.map(|side| side.into_iter().map(f64::sqrt).collect())))
    }

    pub(super) fn at(&self, row: usize, column: usize) -> f64 {
        self.0[0][row] * self.0[1][column]
    }
}

impl<K: Form> Definition<K> {
    pub fn standardized(self) -> Result<Self> {
        self.check()?;
        let (data, found) = K::standardize(self.data, &self.weights)?;
        Ok(Self { data, scales: self.scales.into_iter().chain(found).collect(), ..self })
    }

    /// B for X as it was given.
    pub fn in_given_units(&self, matrix: DMatrix<f64>) -> DMatrix<f64> {
        self.scales
            .iter()
            .fold(matrix, |matrix, scales| matrix.map_with_location(|i, j, x| x / scales.at(i, j)))
    }

    /// B for the standardized X.
    pub fn in_own_units(&self, matrix: &DMatrix<f64>) -> DMatrix<f64> {
        matrix.map_with_location(|i, j, x| self.scales.iter().fold(x, |x, scales| x * scales.at(i, j)))
    }
}

impl Problem<Regression> {
    /// The same data with the rows and the columns of the Xᵢ scaled, so that the entries of each have a
    /// mean variance of 1 under the present weights. That keeps the rank of B.
    ///
    /// λ, the objective and the singular values are then those of the scaled problem. The B of a fit, and
    /// any B that is passed in, is in the units of X as given.
    pub fn standardized(self) -> Result<Self> {
        Self::assemble(self.definition.standardized()?)
    }
}

impl Problem<MultiResponse> {
    /// The same data with each predictor scaled to a variance of 1 under the present weights. The B of
    /// a fit is in the units of X as given, and λ and the singular values in those of the scaled problem.
    pub fn standardized(self) -> Result<Self> {
        Self::assemble(self.definition.standardized()?)
    }
}
