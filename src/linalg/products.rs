//! Products of large matrices, cut into tasks that depend on the sizes alone.

use faer::{Mat, MatMut, MatRef};

use super::{add_product, parallel};

/// Multiplications below which a product is not halved again.
const TASK_PRODUCTS: usize = 1 << 21;
const MAX_HALVINGS: usize = 3;

/// a·b
pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    add_large_product(out.as_mut(), 1.0, a, b);
    out
}

/// out += weight·a·b
pub(crate) fn add_large_product(out: MatMut<f64>, weight: f64, a: MatRef<f64>, b: MatRef<f64>) {
    add_in_halves(out, weight, a, b, MAX_HALVINGS);
}

/// out += weight·a·b, cut into two tasks up to `halvings` times over.
fn add_in_halves(mut out: MatMut<f64>, weight: f64, a: MatRef<f64>, b: MatRef<f64>, halvings: usize) {
    let rows = a.nrows();
    let cols = b.ncols();
    let terms = a.ncols();
    if halvings == 0 || rows * cols * terms < TASK_PRODUCTS {
        return add_product(out, weight, a, b);
    }
    let add =
        |out: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>| add_in_halves(out, weight, a, b, halvings - 1);
    if terms > 4 * rows.max(cols) {
        // Both halves of the terms add to every entry, so the second needs a separate matrix.
        let (a0, a1) = a.split_at_col(terms / 2);
        let (b0, b1) = b.split_at_row(terms / 2);
        let mut second = Mat::zeros(rows, cols);
        parallel::join(|| add(out.as_mut(), a0, b0), || add(second.as_mut(), a1, b1));
        out += &second;
    } else if rows >= cols {
        let (top, bottom) = out.split_at_row_mut(rows / 2);
        let (a0, a1) = a.split_at_row(rows / 2);
        parallel::join(|| add(top, a0, b), || add(bottom, a1, b));
    } else {
        let (left, right) = out.split_at_col_mut(cols / 2);
        let (b0, b1) = b.split_at_col(cols / 2);
        parallel::join(|| add(left, a, b0), || add(right, a, b1));
    }
}

/// The matrix with column j multiplied by `scale(j)`.
pub(crate) fn scaled_columns(matrix: MatRef<f64>, scale: impl Fn(usize) -> f64) -> Mat<f64> {
    let scales: Vec<f64> = (0..matrix.ncols()).map(scale).collect();
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * scales[j])
}

/// The columns of `left`, and then those of `right`.
pub(crate) fn side_by_side(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut both = Mat::zeros(left.nrows(), left.ncols() + right.ncols());
    both.subcols_mut(0, left.ncols()).copy_from(left);
    both.subcols_mut(left.ncols(), right.ncols()).copy_from(right);
    both
}
