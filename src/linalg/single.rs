//! A matrix in single precision, and Mᵀ·g(M·v) in one pass over it.

use pulp::{Arch, Simd, WithSimd};

use super::vector::slices;
use super::{Real, Rows, Shape, parallel, sum_over_rows};

/// Rows that stay in cache between the two products.
const BLOCK: usize = 4;
/// Rows are padded to a multiple of this, which any SIMD width divides.
const PADDING: usize = 16;

/// A row-major copy of a matrix in f32, with its rows padded by zeros.
pub(crate) struct SingleRows {
    /// The size of the matrix, padding included.
    size: Shape,
    values: Vec<f32>,
}

impl SingleRows {
    pub fn new(source: &impl Rows) -> Self {
        let Shape { rows, cols } = source.size();
        let size = Shape { rows, cols: cols.next_multiple_of(PADDING) };
        let mut values = vec![0.0; size.len()];
        let read = |(): &mut (), i: usize, row: &mut [f32]| source.read(i, 0, &mut row[..cols]);
        parallel::each_row(&mut values, size.cols, super::rows_per_task(size), || (), read);
        Self { size, values }
    }

    /// Σ `respond(i, ⟨row i, v⟩)`·row i, where a response is about as large as its product.
    pub fn pass(&self, v: &[f64], respond: impl Fn(usize, f64) -> f64 + Sync) -> Vec<f64> {
        let unit = v.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let mut narrow: Vec<f32> = v.iter().map(|x| f32::narrow(x / unit)).collect();
        narrow.resize(self.size.cols, 0.0);
        let mut total = sum_over_rows(self.size, |rows, total| {
            let respond = |i: usize, product: f32| f32::narrow(respond(i, unit * f64::from(product)) / unit);
            let sums = Arch::new().dispatch(Pass { matrix: self, rows, v: &narrow, respond });
            total.iter_mut().zip(sums).for_each(|(total, sum)| *total = unit * f64::from(sum));
        });
        total.truncate(v.len());
        total
    }
}

/// The kernel of [`SingleRows::pass`], for the rows of one task.
struct Pass<'a, F> {
    matrix: &'a SingleRows,
    rows: std::ops::Range<usize>,
    v: &'a [f32],
    respond: F,
}

impl<F: Fn(usize, f32) -> f32> WithSimd for Pass<'_, F> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let cols = self.v.len();
        let end = self.rows.end;
        let v = S::as_simd_f32s(self.v).0;
        let mut sums = vec![0.0; cols];
        let out = &mut S::as_mut_simd_f32s(&mut sums).0[..v.len()];
        for first in self.rows.step_by(BLOCK) {
            // A short block repeats its last row, with the weight 0.
            let row = |k: usize| &self.matrix.values[(first + k).min(end - 1) * cols..][..cols];
            let rows: [_; BLOCK] = slices(|k| &S::as_simd_f32s(row(k)).0[..v.len()]);
            let mut weights = [simd.splat_f32s(0.0); BLOCK];
            for (j, &v) in v.iter().enumerate() {
                for k in 0..BLOCK {
                    weights[k] = simd.mul_add_e_f32s(rows[k][j], v, weights[k]);
                }
            }
            for (i, weight) in (first..).zip(&mut weights) {
                *weight = simd.splat_f32s(if i < end {
                    (self.respond)(i, simd.reduce_sum_f32s(*weight))
                } else {
                    0.0
                });
            }
            for (j, sum) in out.iter_mut().enumerate() {
                let mut total = *sum;
                for k in 0..BLOCK {
                    total = simd.mul_add_e_f32s(weights[k], rows[k][j], total);
                }
                *sum = total;
            }
        }
        sums
    }
}
