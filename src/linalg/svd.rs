//! Singular values and vectors. These come from faer: nalgebra 0.35's `svd` is wrong on exactly
//! low-rank matrices, which the solver meets at every step.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{self, ComputeSvdVectors as Vectors};
use faer::{Mat, MatMut, MatRef, Par};

use super::{
    Shape, eigenpairs, multiply, parallel, product, scaled_columns, tall_view, tall_view_mut, thin_qr, vector,
};
use crate::error::{Error, Result};

/// U·diag(values)·Vᵀ of the tall view of a matrix.
pub(crate) struct Svd {
    /// U is square, unless the matrix is so oblong that only the first `short` columns are kept.
    pub u: Mat<f64>,
    pub values: Vec<f64>,
    pub v: Mat<f64>,
    pub shape: Shape,
}

impl Svd {
    pub fn new(shape: Shape, matrix: &[f64]) -> Result<Self> {
        let long = shape.long();
        let short = shape.short();
        let mut u = Mat::zeros(long, if long <= 4 * short { long } else { short });
        let mut v = Mat::zeros(short, short);
        let values = decompose(shape, matrix, Some((u.as_mut(), v.as_mut())))?;
        Ok(Self { u, values, v, shape })
    }

    /// The matrix with these singular vectors and `leading` as its non-zero singular values.
    pub fn compose(&self, leading: &[f64]) -> Vec<f64> {
        let left = Mat::from_fn(self.u.nrows(), leading.len(), |i, j| self.u[(i, j)] * leading[j]);
        let mut matrix = vec![0.0; self.shape.len()];
        multiply(
            tall_view_mut(self.shape, &mut matrix),
            left.as_ref(),
            self.v.subcols(0, leading.len()).transpose(),
        );
        matrix
    }
}

/// U·diag(values)·Vᵀ, with min(p, q) columns in U and V.
pub(crate) struct ThinSvd {
    pub u: Mat<f64>,
    pub values: Vec<f64>,
    pub v: Mat<f64>,
}

impl ThinSvd {
    pub fn new(matrix: MatRef<f64>) -> Result<Self> {
        let shape = Shape { rows: matrix.nrows(), cols: matrix.ncols() };
        let mut long = Mat::zeros(shape.long(), shape.short());
        let mut short = Mat::zeros(shape.short(), shape.short());
        let values = if shape.short() == 0 {
            Vec::new()
        } else {
            decompose(shape, &row_major(matrix), Some((long.as_mut(), short.as_mut())))?
        };
        let (u, v) = if shape.rows > shape.cols { (long, short) } else { (short, long) };
        Ok(Self { u, values, v })
    }

    /// The SVD of LRᵀ, which is not formed, down to its numerical rank.
    pub fn of_product(left: MatRef<f64>, right: MatRef<f64>) -> Result<Self> {
        let ((left_q, left_r), (right_q, right_r)) = parallel::join(|| thin_qr(left), || thin_qr(right));
        let Self { u, mut values, v } = Self::new(product(left_r.as_ref(), right_r.transpose()).as_ref())?;
        let threshold = values.first().unwrap_or(&0.0) * values.len() as f64 * f64::EPSILON;
        values.retain(|&value| value > threshold);
        let turned =
            |outer: Mat<f64>, inner: Mat<f64>| product(outer.as_ref(), inner.subcols(0, values.len()));
        Ok(Self { u: turned(left_q, u), v: turned(right_q, v), values })
    }
}

/// The entries of the matrix, row by row.
pub(crate) fn row_major(matrix: MatRef<f64>) -> Vec<f64> {
    let mut values = vec![0.0; matrix.nrows() * matrix.ncols()];
    MatMut::from_row_major_slice_mut(&mut values, matrix.nrows(), matrix.ncols()).copy_from(matrix);
    values
}

/// All min(p, q) singular values, largest first.
pub(crate) fn singular_values(shape: Shape, matrix: &[f64]) -> Result<Vec<f64>> {
    decompose(shape, matrix, None)
}

/// ‖M·V‖₂, for the singular vectors V of `svd`, on its shorter side, after the first `rank`.
pub(crate) fn norm_beyond(svd: &Svd, rank: usize, matrix: &[f64]) -> Result<f64> {
    let shape = Shape { rows: svd.shape.short() - rank, cols: svd.shape.long() };
    let mut product = vec![0.0; shape.len()];
    multiply(
        tall_view_mut(shape, &mut product),
        tall_view(svd.shape, matrix),
        svd.v.subcols(rank, shape.rows),
    );
    Ok(singular_values(shape, &product)?[0])
}

/// The matrix with each singular value lowered by `level`, to no less than 0. It goes by the Gram matrix,
/// which is quick, but errs by about ε·σ₁²/`level`.
pub(crate) fn shrink_singular_values(shape: Shape, matrix: &[f64], level: f64) -> Result<Vec<f64>> {
    let tall = tall_view(shape, matrix);
    let (squares, vectors) = eigenpairs(product(tall.transpose(), tall).as_ref())?;
    let kept = vectors.subcols(0, squares.partition_point(|&square| square > level * level));
    let left = scaled_columns(product(tall, kept).as_ref(), |k| 1.0 - level / squares[k].sqrt());
    let mut shrunk = vec![0.0; shape.len()];
    multiply(tall_view_mut(shape, &mut shrunk), left.as_ref(), kept.transpose());
    Ok(shrunk)
}

/// The numerical rank, with NumPy's threshold σ₁·max(p, q)·ε.
pub(crate) fn rank(shape: Shape, matrix: &[f64]) -> Result<usize> {
    let values = singular_values(shape, matrix)?;
    let threshold = values[0] * shape.long() as f64 * f64::EPSILON;
    Ok(values.iter().filter(|&&value| value > threshold).count())
}

/// Returns the singular values, largest first. `vectors` receives U and V of the tall view of the matrix.
fn decompose(shape: Shape, matrix: &[f64], vectors: Option<(MatMut<f64>, MatMut<f64>)>) -> Result<Vec<f64>> {
    if !matrix.iter().all(|x| x.is_finite()) {
        return Err(Error::Decomposition);
    }
    // Entries near 1 keep faer's squares from overflowing or vanishing.
    let size = matrix.iter().fold(f64::MIN_POSITIVE, |size, x| size.max(x.abs()));
    let unit = vector::scaled(size.recip(), matrix);
    let wanted = match &vectors {
        None => Vectors::No,
        Some((u, _)) if u.ncols() == shape.long() => Vectors::Full,
        Some(_) => Vectors::Thin,
    };
    let scratch =
        svd::svd_scratch::<f64>(shape.long(), shape.short(), wanted, wanted, Par::Seq, Default::default());
    let mut values = vec![0.0; shape.short()];
    let (u, v) = vectors.unzip();
    svd::svd(
        tall_view(shape, &unit),
        faer::ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
        u,
        v,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .map_err(|_| Error::Decomposition)?;
    Ok(vector::scaled(size, &values))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_low_rank_matrices_decompose() {
        for (rows, cols) in [(3, 5), (5, 3), (2, 40), (64, 64), (150, 140)] {
            let shape = Shape { rows, cols };
            let ones = vec![1.0; shape.len()];
            let svd = Svd::new(shape, &ones).unwrap();
            assert!((svd.values[0] / (shape.len() as f64).sqrt() - 1.0).abs() < 1e-13);
            assert!(svd.compose(&svd.values[..1]).iter().all(|x| (x - 1.0).abs() < 1e-12));
            assert_eq!(rank(shape, &ones), Ok(1));
        }
    }

    #[test]
    fn nan_is_an_error() {
        let shape = Shape { rows: 1, cols: 2 };
        assert_eq!(singular_values(shape, &[1.0, f64::NAN]), Err(Error::Decomposition));
    }
}
