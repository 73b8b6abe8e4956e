//! B = LRᵀ, where L is on the longer side of B.

use faer::{Mat, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::{
    LANES, Shape, ThinSvd, add_large_product, eigenpairs, multiply, product, scaled_columns, side_by_side,
    tall_view_mut, thin_qr,
};

/// A singular value below this share of the largest is rounding error.
const NEGLIGIBLE: f64 = 4.0 * f64::EPSILON;

/// The factors L and R of B = LRᵀ, in one vector.
#[derive(Clone)]
pub(crate) struct Factors {
    /// The number of columns of each factor.
    pub rank: usize,
    /// The numbers of rows of L and of R.
    pub sides: [usize; 2],
    /// The rows of L and then those of R, each padded with zeros to `width`.
    pub values: Vec<f64>,
}

impl Factors {
    pub fn zeros(sides: [usize; 2], rank: usize) -> Self {
        Self { rank, sides, values: vec![0.0; (sides[0] + sides[1]) * rank.next_multiple_of(LANES)] }
    }

    pub fn new(long: MatRef<f64>, short: MatRef<f64>) -> Self {
        let mut factors = Self::zeros([long.nrows(), short.nrows()], long.ncols());
        for (mut factor, given) in factors.both_mut().into_iter().zip([long, short]) {
            factor.copy_from(given);
        }
        factors
    }

    /// The length of a row in `values`: the rank, rounded up to whole lanes.
    pub fn width(&self) -> usize {
        self.rank.next_multiple_of(LANES)
    }

    /// The parts for L and for R of anything that is laid out as `values` is.
    pub fn split<'a>(&self, values: &'a [f64]) -> [&'a [f64]; 2] {
        values[..self.values.len()].split_at(self.sides[0] * self.width()).into()
    }

    /// The mutable parts for L and for R of anything that is laid out as `values` is.
    pub fn split_mut<'a>(&self, values: &'a mut [f64]) -> [&'a mut [f64]; 2] {
        values[..self.values.len()].split_at_mut(self.sides[0] * self.width()).into()
    }

    /// The parts for L and for R of anything that is laid out as `values` is, as matrices without the padding.
    pub fn view<'a>(&self, values: &'a [f64]) -> [MatRef<'a, f64>; 2] {
        let whole = MatRef::from_row_major_slice(
            &values[..self.values.len()],
            self.sides[0] + self.sides[1],
            self.width(),
        );
        whole.subcols(0, self.rank).split_at_row(self.sides[0]).into()
    }

    /// The parts for L and for R of anything that is laid out as `values` is, as mutable matrices without the padding.
    pub fn view_mut<'a>(&self, values: &'a mut [f64]) -> [MatMut<'a, f64>; 2] {
        matrices_mut(&mut values[..self.values.len()], self.sides, self.rank)
    }

    /// The row-major matrix B of this shape whose factors are in `values`.
    pub fn written_out(&self, values: &[f64], shape: Shape) -> Vec<f64> {
        let [long, short] = self.view(values);
        let mut matrix = vec![0.0; shape.len()];
        multiply(tall_view_mut(shape, &mut matrix), long, short.transpose());
        matrix
    }

    /// L and R.
    pub fn both(&self) -> [MatRef<'_, f64>; 2] {
        self.view(&self.values)
    }

    fn both_mut(&mut self) -> [MatMut<'_, f64>; 2] {
        matrices_mut(&mut self.values, self.sides, self.rank)
    }

    /// For each column, the sum of `value_at(position)` over its entries in L, and in R.
    pub fn column_sums(&self, value_at: impl Fn(usize) -> f64) -> [Vec<f64>; 2] {
        let [long, short] = self.sides;
        [0..long, long..long + short].map(|rows| {
            let mut sums = vec![0.0; self.rank];
            for start in rows.map(|row| row * self.width()) {
                sums.iter_mut().zip(start..).for_each(|(sum, position)| *sum += value_at(position));
            }
            sums
        })
    }

    /// Each ‖lₖ‖·‖rₖ‖. Their sum is at least ‖B‖_*, and they are its singular values if it is balanced.
    pub fn sizes(&self) -> Vec<f64> {
        let [long, short] = self.column_sums(|position| self.values[position].powi(2));
        long.iter().zip(short).map(|(long, short)| long.sqrt() * short.sqrt()).collect()
    }

    /// An orthonormal basis of the columns of R.
    pub fn short_basis(&self) -> Mat<f64> {
        thin_qr(self.both()[1]).0
    }

    /// The factors with only the columns that `is_kept` accepts.
    pub fn columns(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let kept: Vec<usize> = (0..self.rank).filter(|&k| is_kept(k)).collect();
        let mut part = Self::zeros(self.sides, kept.len());
        let width = part.width().max(1);
        for (part_row, row) in part.values.chunks_mut(width).zip(self.values.chunks(self.width().max(1))) {
            for (entry, &k) in part_row.iter_mut().zip(&kept) {
                *entry = row[k];
            }
        }
        part
    }

    /// The factors of the sum of the two matrices: the columns of `self`, and then those of `other`.
    pub fn joined(&self, other: &Self) -> Self {
        let [long, short] = [0, 1].map(|side| side_by_side(self.both()[side], other.both()[side]));
        Self::new(long.as_ref(), short.as_ref())
    }

    /// Factors B as U√s·(V√s)ᵀ, without its negligible part. With CᵀC = LᵀL, DᵀD = RᵀR and
    /// CDᵀ = A·diag(s)·Eᵀ, the new factors are L·DᵀE/√s and R·CᵀA/√s.
    pub fn balanced(&self) -> Result<Self> {
        let [long, short] = self.both();
        let c = gram_root(long)?;
        let d = gram_root(short)?;
        let ThinSvd { u, values, v } = ThinSvd::new(product(c.as_ref(), d.transpose()).as_ref())?;
        let rank = values.iter().filter(|&&value| value > NEGLIGIBLE * values[0]).count();
        let mut balanced = Self::zeros(self.sides, rank);
        let sides = [(long, d, v), (short, c, u)];
        for (out, (factor, other_root, vectors)) in balanced.both_mut().into_iter().zip(sides) {
            let scaled_vectors = scaled_columns(vectors.subcols(0, rank), |k| values[k].sqrt().recip());
            let transform = product(other_root.transpose(), scaled_vectors.as_ref());
            add_large_product(out, 1.0, factor, transform.as_ref());
        }
        Ok(balanced)
    }
}

/// L and R as mutable matrices, in `values` that hold their padded rows.
fn matrices_mut(values: &mut [f64], [long, short]: [usize; 2], rank: usize) -> [MatMut<'_, f64>; 2] {
    let whole = MatMut::from_row_major_slice_mut(values, long + short, rank.next_multiple_of(LANES));
    whole.subcols_mut(0, rank).split_at_row_mut(long).into()
}

/// C with CᵀC = MᵀM. Each column keeps its own precision, however small it is.
fn gram_root(matrix: MatRef<f64>) -> Result<Mat<f64>> {
    let gram = product(matrix.transpose(), matrix);
    let rank = matrix.ncols();
    let norms: Vec<f64> = (0..rank).map(|k| gram[(k, k)].max(f64::MIN_POSITIVE).sqrt()).collect();
    let (values, vectors) =
        eigenpairs(Mat::from_fn(rank, rank, |i, j| gram[(i, j)] / norms[i] / norms[j]).as_ref())?;
    let root = |value: f64| if value > 16.0 * rank as f64 * f64::EPSILON { value.sqrt() } else { 0.0 };
    Ok(Mat::from_fn(rank, rank, |i, j| root(values[i]) * vectors[(j, i)] * norms[j]))
}
