//! A matrix that is held as its singular value decomposition.

use faer::MatRef;
use nalgebra::DMatrix;

use crate::error::{Error, Result};
use crate::linalg::{ThinSvd, scaled_columns};

/// B = U·diag(singular_values)·Vᵀ, the B of a [`Completion`](crate::Completion).
///
/// For a balanced or standardized problem, the values are those of the matrix that is penalised. The rows of U and V are then
/// scaled to give B in the caller's units, and their columns are not orthonormal.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LowRank {
    /// U, which is p × rank. Its columns are orthonormal unless the problem is balanced or standardized.
    pub u: DMatrix<f64>,
    /// The positive singular values, largest first.
    pub singular_values: Vec<f64>,
    /// V, which is q × rank. Its columns are orthonormal unless the problem is balanced or standardized.
    pub v: DMatrix<f64>,
}

impl LowRank {
    /// Decomposes the matrix LRᵀ, for any two factors with the same number of columns.
    pub fn from_factors(left: &DMatrix<f64>, right: &DMatrix<f64>) -> Result<Self> {
        let ThinSvd { u, values, v } = decompose(left, &vec![1.0; left.ncols()], right)?;
        Ok(Self { u: to_matrix(u.as_ref()), singular_values: values, v: to_matrix(v.as_ref()) })
    }

    /// The matrix U·diag(`middle`)·Vᵀ as it is given, which [`Problem::certify`](crate::Problem::certify) takes even if the
    /// factors are not orthonormal.
    pub fn from_parts(u: DMatrix<f64>, middle: Vec<f64>, v: DMatrix<f64>) -> Result<Self> {
        check_factors(&u, &middle, &v)?;
        Ok(Self { u, singular_values: middle, v })
    }

    /// One entry of B, counting from 0, or `None` outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> Option<f64> {
        let rank = self.singular_values.len();
        let is_inside = row < self.u.nrows() && column < self.v.nrows();
        (is_inside && [self.u.ncols(), self.v.ncols()] == [rank; 2]).then(|| self.entry(row, column))
    }

    /// One entry of B. The row and the column must be within the matrix.
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        self.singular_values
            .iter()
            .enumerate()
            .map(|(k, value)| self.u[(row, k)] * value * self.v[(column, k)])
            .sum()
    }
}

/// The SVD of L·diag(middle)·Rᵀ.
pub(super) fn decompose(left: &DMatrix<f64>, middle: &[f64], right: &DMatrix<f64>) -> Result<ThinSvd> {
    check_factors(left, middle, right)?;
    ThinSvd::of_product(scaled_columns(view(left), |k| middle[k]).as_ref(), view(right))
}

/// Refuses factors whose sizes disagree, or that are not finite.
fn check_factors(left: &DMatrix<f64>, middle: &[f64], right: &DMatrix<f64>) -> Result<()> {
    if left.ncols() != middle.len() || right.ncols() != middle.len() {
        return Err(Error::Shape(format!(
            "the factors of B have {} and {} columns, for {} singular values",
            left.ncols(),
            right.ncols(),
            middle.len()
        )));
    }
    require_finite(left.iter().chain(middle).chain(right))
}

/// Refuses NaN and the infinities, with an error that speaks of the entries of B.
pub(super) fn require_finite<'a>(entries: impl IntoIterator<Item = &'a f64>) -> Result<()> {
    match entries.into_iter().find(|value| !value.is_finite()) {
        Some(&value) => Err(Error::Parameter { name: "every entry of B", value, expected: "finite" }),
        None => Ok(()),
    }
}

/// Borrows nalgebra's matrix as faer's.
pub(crate) fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

/// Copies faer's matrix into nalgebra's.
pub(super) fn to_matrix(matrix: MatRef<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}
