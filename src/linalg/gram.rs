//! Gram matrices of data too large to copy, their Cholesky factors, and a proven spectral bound.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::cholesky::factor_panels;
use super::{Real, Shape, add_scaled, dot, lanczos, multiply, parallel};

/// Terms summed in the working precision before the total moves to f64.
const PANEL: usize = 256;
/// Columns of the result per parallel task.
const STRIP: usize = 96;
/// From this size on, products with a Gram matrix and its factorisation are split into tasks too.
const LARGE: usize = 1500;

/// A matrix M that is read a piece of a row at a time.
pub(crate) trait Rows: Sync {
    /// The numbers of rows and of columns of M.
    fn size(&self) -> Shape;
    /// Fills `out` from row `row`, starting at column `first`.
    fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]);
}

/// Chooses one of the two Gram matrices of M.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// MMᵀ
    Rows,
    /// MᵀM
    Columns,
}

/// A symmetric matrix, column-major, of which only the lower triangle is kept up.
#[derive(Clone)]
pub(crate) struct Gram {
    dim: usize,
    lower: Vec<f64>,
}

impl Gram {
    /// Forms the Gram matrix of `source` on this side, multiplying in precision `T`.
    pub fn new<T: Real>(source: &impl Rows, side: Side) -> Self {
        let Shape { rows, cols } = source.size();
        let (dim, terms) = if side == Side::Rows { (rows, cols) } else { (cols, rows) };
        let mut lower = vec![0.0; dim * dim];
        let mut buffer = vec![T::narrow(0.0); dim * PANEL.min(terms)];
        for first in (0..terms).step_by(PANEL) {
            let width = PANEL.min(terms - first);
            let buffer = &mut buffer[..dim * width];
            let line = if side == Side::Rows { width } else { dim };
            parallel::each_row(
                buffer,
                line,
                1 + 65_536 / line,
                || (),
                |(), i, out| match side {
                    Side::Rows => source.read(i, first, out),
                    Side::Columns => source.read(first + i, 0, out),
                },
            );
            let panel = match side {
                Side::Rows => MatRef::from_row_major_slice(buffer, dim, width),
                Side::Columns => MatRef::from_column_major_slice(buffer, dim, width),
            };
            parallel::each_block(&mut lower, STRIP * dim, &|start, columns| {
                add_strip(columns, start / dim, panel)
            });
        }
        Self { dim, lower }
    }

    /// Wraps a column-major `dim` × `dim` matrix, of which only the lower triangle matters.
    pub fn from_lower(dim: usize, lower: Vec<f64>) -> Self {
        Self { dim, lower }
    }

    /// out = G·v
    pub fn multiply(&self, out: &mut [f64], v: &[f64]) {
        out.fill(0.0);
        if self.dim < LARGE {
            return self.add_product(out, v, 0..self.dim);
        }
        let part = |columns| {
            let mut sum = vec![0.0; self.dim];
            self.add_product(&mut sum, v, columns);
            sum
        };
        let parts = parallel::each_range(self.dim, STRIP, &part);
        for sum in &parts {
            add_scaled(out, 1.0, sum);
        }
    }

    /// Adds to `out` the part of G·v that is due to these columns of the lower triangle, and to their mirror image.
    fn add_product(&self, out: &mut [f64], v: &[f64], columns: std::ops::Range<usize>) {
        for j in columns {
            let column = self.column(j);
            out[j] += dot(column, &v[j..]);
            add_scaled(&mut out[j + 1..], v[j], &column[1..]);
        }
    }

    /// G += weight·other
    pub fn add(&mut self, weight: f64, other: &Self) {
        add_scaled(&mut self.lower, weight, &other.lower);
    }

    pub fn diagonal_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.lower.iter_mut().step_by(self.dim + 1)
    }

    /// An upper bound on ‖M‖₂, if this is M's Gram matrix in f64 and each entry is a sum of `terms` products.
    pub(super) fn norm_bound(self, terms: usize) -> f64 {
        // A sum of k products errs by at most k·ε·|M||M|ᵀ, whose norm is at most the trace; the
        // factorisation errs likewise.
        let trace: f64 = (0..self.dim).map(|j| self.column(j)[0]).sum();
        let rounding = (terms + self.dim + 4) as f64 * f64::EPSILON * trace;
        (self.eigenvalue_bound().unwrap_or(trace).min(trace) + rounding).sqrt()
    }

    /// An upper bound c on the eigenvalues. Lanczos only estimates from below, so c·I − G is factored to prove
    /// that c is above.
    fn eigenvalue_bound(mut self) -> Option<f64> {
        let estimate = lanczos::largest_eigenvalue(self.dim, |out, v| self.multiply(out, v));
        let bound = estimate.value * (1.0 + 1e-10) + estimate.residual;
        for (j, column) in self.lower.chunks_mut(self.dim).enumerate() {
            column[j..].iter_mut().for_each(|x| *x = -*x);
        }
        self.factor_shifted(bound).map(|_| bound)
    }

    /// Factors shift·I + G, if that is positive definite.
    pub fn factor_shifted(mut self, shift: f64) -> Option<Cholesky> {
        self.diagonal_mut().for_each(|x| *x += shift);
        let dim = self.dim;
        let block = if dim < LARGE { dim.max(1) } else { PANEL };
        let mut panels = Vec::new();
        for (k, columns) in self.lower.chunks_mut((block * dim).max(1)).enumerate() {
            let first = k * block;
            let width = columns.len() / dim;
            panels.push(
                MatMut::from_column_major_slice_mut(columns, dim, width).subrows_mut(first, dim - first),
            );
        }
        factor_panels(&mut panels).then_some(Cholesky(self))
    }

    /// Column `j` from the diagonal down.
    fn column(&self, j: usize) -> &[f64] {
        &self.lower[j * self.dim + j..(j + 1) * self.dim]
    }
}

/// Adds the lower part of panel·panelᵀ to the columns that start at column `first`.
fn add_strip<T: Real>(columns: &mut [f64], first: usize, panel: MatRef<T>) {
    let dim = panel.nrows();
    let width = columns.len() / dim;
    let height = dim - first;
    let (diagonal_rows, below) = panel.subrows(first, height).split_at_row(width);
    let mut product = vec![T::narrow(0.0); height * width];
    let (top, bottom) =
        MatMut::from_column_major_slice_mut(&mut product, height, width).split_at_row_mut(width);
    triangular::matmul(
        top,
        BlockStructure::TriangularLower,
        Accum::Replace,
        diagonal_rows,
        BlockStructure::Rectangular,
        diagonal_rows.transpose(),
        BlockStructure::Rectangular,
        T::narrow(1.0),
        Par::Seq,
    );
    multiply(bottom, below, diagonal_rows.transpose());
    for (j, (column, part)) in columns.chunks_mut(dim).zip(product.chunks(height)).enumerate() {
        column[first + j..].iter_mut().zip(&part[j..]).for_each(|(sum, &x)| *sum += x.into());
    }
}

/// A Cholesky factor: the lower triangular L with LLᵀ equal to the factored matrix.
pub(crate) struct Cholesky(Gram);

impl Cholesky {
    /// Column `j` of L, from the diagonal down.
    pub fn column(&self, j: usize) -> &[f64] {
        self.0.column(j)
    }

    /// x ← L⁻¹x
    pub fn solve_lower(&self, x: &mut [f64]) {
        for j in 0..x.len() {
            let column = self.0.column(j);
            x[j] /= column[0];
            let weight = -x[j];
            add_scaled(&mut x[j + 1..], weight, &column[1..]);
        }
    }

    /// x ← (LLᵀ)⁻¹x
    pub fn solve(&self, x: &mut [f64]) {
        self.solve_lower(x);
        for j in (0..x.len()).rev() {
            let column = self.0.column(j);
            x[j] = (x[j] - dot(&column[1..], &x[j + 1..])) / column[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// G = −uuᵀ for a unit u, so shift·I + G is positive definite just when shift > 1.
    #[test]
    fn a_large_matrix_is_multiplied_and_factored_in_blocks() {
        let dim = LARGE + 77;
        let mut u: Vec<f64> = (0..dim).map(|i| (i as f64).sin()).collect();
        let length = dot(&u, &u).sqrt();
        u.iter_mut().for_each(|x| *x /= length);
        let gram = Gram::from_lower(dim, (0..dim * dim).map(|k| -u[k / dim] * u[k % dim]).collect());
        let mut image = vec![1.0; dim];
        let mut solved = u.clone();
        gram.multiply(&mut image, &u);
        assert!(gram.clone().factor_shifted(0.999).is_none());
        gram.factor_shifted(1.001).unwrap().solve(&mut solved);
        assert!((0..dim).all(|i| (image[i] + u[i]).abs() < 1e-14 && (solved[i] - 1e3 * u[i]).abs() < 1e-7));
    }
}
