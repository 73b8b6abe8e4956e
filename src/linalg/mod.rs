//! Linear algebra: the only place that calls a matrix decomposition.
//!
//! faer always runs sequentially and parallel work is cut into fixed pieces, so no result
//! depends on the number of threads.

mod anderson;
mod chebyshev;
mod cholesky;
mod compensated;
mod conjugate;
mod damping;
mod eigen;
mod gram;
mod lanczos;
mod laplacian;
mod norm_bound;
pub(crate) mod parallel;
mod products;
mod qr;
mod root;
mod single;
mod single_cells;
mod single_conjugate;
mod small_norm;
mod sparse;
mod spectrum;
mod stiff;
mod svd;
mod tail;
mod tall;
mod vector;

pub(crate) use anderson::Anderson;
pub(crate) use chebyshev::FAILURE_PROBABILITY;
pub(crate) use compensated::{precise_combination, precise_dot, precise_sum};
pub(crate) use conjugate::{LinearSolution, Preconditioner, conjugate_gradients};
pub(crate) use damping::{IdleSteps, next_damping};
pub(crate) use eigen::{eigenpairs, eigenvalues};
pub(crate) use gram::{Cholesky, Gram, Rows, Side};
pub(crate) use laplacian::{Laplacian, connected_parts};
pub(crate) use norm_bound::spectral_norm_bound;
pub(crate) use parallel::{
    TASK_SAMPLES, once, rows_per_task, sum_over_rows, sum_over_samples, sum_over_tasks,
};
pub(crate) use products::{add_large_product, product, scaled_columns, side_by_side};
pub(crate) use qr::{Compressed, thin_qr};
pub(crate) use rankpath_io::Shape;
pub(crate) use root::rising_root;
pub(crate) use single::SingleRows;
pub(crate) use single_cells::{SingleHessian, single_lanes};
pub(crate) use single_conjugate::single_conjugate_gradients;
pub(crate) use small_norm::spectral_norm_squared;
pub(crate) use sparse::{FactorRows, LANES, Pattern, Sparse, lane_add, lane_dot};
pub(crate) use spectrum::{Rigour, Spectrum, SpectrumQuery};
pub(crate) use stiff::StiffFactor;
pub(crate) use svd::{Svd, ThinSvd, norm_beyond, rank, row_major, shrink_singular_values, singular_values};
pub(crate) use tail::Tail;
pub(crate) use tall::Tall;
pub(crate) use vector::{add_combination, add_scaled, dot, mean, median, standard_deviation};
pub(crate) use vector::{
    distance, distance_squared, dots, norm_squared, rescale, rows_per_group, scaled, spread,
};

use faer::{Accum, Mat, MatMut, MatRef, Par};

/// A working precision: `f32` or `f64`.
pub(crate) trait Real:
    faer::traits::RealField + Copy + Send + Sync + Into<f64> + std::ops::Mul<Output = Self>
{
    /// Rounds `value` to this precision.
    fn narrow(value: f64) -> Self;
}

impl Real for f32 {
    #[inline]
    fn narrow(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    #[inline]
    fn narrow(value: f64) -> Self {
        value
    }
}

/// A row-major matrix or its transpose, whichever is long × short, so that one code serves both.
pub(crate) fn tall_view<T>(shape: Shape, values: &[T]) -> MatRef<'_, T> {
    let matrix = MatRef::from_row_major_slice(values, shape.rows, shape.cols);
    if shape.rows > shape.cols { matrix } else { matrix.transpose() }
}

/// A mutable view of a row-major matrix or its transpose, whichever is long × short.
pub(crate) fn tall_view_mut<T>(shape: Shape, values: &mut [T]) -> MatMut<'_, T> {
    let transposed = MatMut::from_column_major_slice_mut(values, shape.cols, shape.rows);
    if shape.rows > shape.cols { transposed.transpose_mut() } else { transposed }
}

/// out = a·b
pub(crate) fn multiply<T: Real>(out: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    faer::linalg::matmul::matmul(out, Accum::Replace, a, b, T::narrow(1.0), Par::Seq);
}

/// out += weight·a·b
pub(crate) fn add_product<T: Real>(out: MatMut<T>, weight: f64, a: MatRef<T>, b: MatRef<T>) {
    faer::linalg::matmul::matmul(out, Accum::Add, a, b, T::narrow(weight), Par::Seq);
}

/// A copy of the matrix in precision `T`.
pub(crate) fn narrowed<T: Real>(matrix: MatRef<f64>) -> Mat<T> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| T::narrow(matrix[(i, j)]))
}
