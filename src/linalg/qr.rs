//! Householder's QR.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder;
use faer::linalg::qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch, recommended_block_size};
use faer::{Conj, Mat, MatMut, MatRef, Par};

use super::parallel;

/// The most blocks of rows that are factored in parallel.
const MAX_BLOCKS: usize = 4;

/// A matrix as reflectors below its diagonal, and R on and above it.
pub(super) struct Qr {
    pub factors: Mat<f64>,
    /// The coefficients with which faer applies the reflectors a block at a time.
    blocks: Mat<f64>,
}

impl Qr {
    pub fn new(mut factors: Mat<f64>) -> Self {
        let (rows, cols) = factors.shape();
        let block = recommended_block_size::<f64>(rows, cols);
        let mut blocks = Mat::zeros(block, rows.min(cols));
        let scratch = qr_in_place_scratch::<f64>(rows, cols, block, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        qr_in_place(
            factors.as_mut(),
            blocks.as_mut(),
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        );
        Self { factors, blocks }
    }

    /// x ← Qx, or x ← Qᵀx if `transposed`.
    pub fn rotate(&self, x: MatMut<f64>, transposed: bool) {
        let scratch = householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
            x.nrows(),
            self.blocks.nrows(),
            x.ncols(),
        );
        let apply = if transposed {
            householder::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj
        } else {
            householder::apply_block_householder_sequence_on_the_left_in_place_with_conj
        };
        let mut scratch = MemBuffer::new(scratch);
        apply(
            self.factors.as_ref(),
            self.blocks.as_ref(),
            Conj::No,
            x,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
    }

    /// R, with zeros below its diagonal.
    fn triangle(&self) -> Mat<f64> {
        let (rows, cols) = self.factors.shape();
        Mat::from_fn(rows.min(cols), cols, |i, j| if i <= j { self.factors[(i, j)] } else { 0.0 })
    }
}

/// Factors the matrix as QR, and returns Q, which has orthonormal columns, and R.
pub(crate) fn thin_qr(matrix: MatRef<f64>) -> (Mat<f64>, Mat<f64>) {
    let (rows, cols) = matrix.shape();
    let mut q = Mat::identity(rows, rows.min(cols));
    if q.ncols() == 0 {
        return (q, Mat::zeros(0, cols));
    }
    let qr = Qr::new(matrix.to_owned());
    qr.rotate(q.as_mut(), false);
    (q, qr.triangle())
}

/// A least-squares problem with no more rows in `x` than columns: ‖Y − X·B‖² = ‖`y` − `x`·B‖² + `rest` for every B.
pub(crate) struct Compressed {
    pub x: Mat<f64>,
    pub y: Mat<f64>,
    pub rest: f64,
}

impl Compressed {
    /// Compresses X and Y. If X is very tall, blocks of rows are compressed in parallel, and then their results together.
    pub fn new(x: MatRef<f64>, y: MatRef<f64>) -> Self {
        let (rows, cols) = x.shape();
        let count = (rows / (4 * cols)).min(MAX_BLOCKS);
        if count < 2 {
            return Self::at_once(x, y);
        }
        let block = |k: usize| {
            let first = k * rows / count;
            let end = (k + 1) * rows / count;
            Self::at_once(x.subrows(first, end - first), y.subrows(first, end - first))
        };
        let blocks = parallel::each_task(0..count, |_, k| block(k));
        let x = Mat::from_fn(count * cols, cols, |i, j| blocks[i / cols].x[(i % cols, j)]);
        let y = Mat::from_fn(count * cols, y.ncols(), |i, j| blocks[i / cols].y[(i % cols, j)]);
        let whole = Self::at_once(x.as_ref(), y.as_ref());
        Self { rest: whole.rest + blocks.iter().map(|block| block.rest).sum::<f64>(), ..whole }
    }

    /// Compresses X and Y by one QR factorisation of X.
    fn at_once(x: MatRef<f64>, y: MatRef<f64>) -> Self {
        let qr = Qr::new(x.to_owned());
        let mut y = y.to_owned();
        if y.ncols() > 0 {
            qr.rotate(y.as_mut(), true);
        }
        let (kept, rest) = y.split_at_row(x.nrows().min(x.ncols()));
        Self { x: qr.triangle(), y: kept.to_owned(), rest: rest.squared_norm_l2() }
    }
}
