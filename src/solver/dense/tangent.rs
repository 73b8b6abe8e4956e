//! How B responds to a change in S(θ): the operator W of the Newton system.
//!
//! In the singular basis W is diagonal, and it is zero outside the first r rows and columns. So
//! W = ΦᵀΦ, where Φ maps a matrix to about r(p + q − r) weighted coordinates.

use faer::Mat;

use crate::linalg::{Real, Shape, Svd, add_product, multiply, narrowed, tall_view, tall_view_mut};

/// W, held as the singular vectors of Z and the weights of the coordinates.
pub(super) struct Tangent<T> {
    shape: Shape,
    rank: usize,
    u: Mat<T>,
    v: Mat<T>,
    /// For each i < r, with M = UᵀRV: the weights of Mᵢᵢ, of Mⱼᵢ + Mᵢⱼ and Mⱼᵢ − Mᵢⱼ for j > i,
    /// and of the part of column i that lies outside the square.
    weights: Vec<T>,
}

/// The first r columns and rows of M, and R·V's first r columns less their part in U.
pub(super) struct Workspace<T> {
    columns: Mat<T>,
    rows: Mat<T>,
    outside: Mat<T>,
    half_rows: Mat<T>,
}

impl Tangent<f64> {
    /// W at one point. `b` holds the non-zero singular values of B, and `g` all those of its subgradient.
    /// 1/W is (gᵢ ∓ gⱼ)/(bᵢ ∓ bⱼ) + 1/`limit`, which keeps W finite where gᵢ = gⱼ = λ.
    pub fn new(svd: &Svd, b: &[f64], g: &[f64], limit: f64) -> Self {
        let mut tangent =
            Self { shape: svd.shape, rank: b.len(), u: svd.u.clone(), v: svd.v.clone(), weights: Vec::new() };
        let response = |compliance: f64| (compliance + limit.recip()).recip();
        for i in 0..b.len() {
            let others = i + 1..g.len();
            let symmetric = |j: usize| if j < b.len() { 0.0 } else { (g[i] - g[j]) / b[i] };
            let skew = |j: usize| (g[i] + g[j]) / (b[i] + b.get(j).unwrap_or(&0.0));
            let outside = std::iter::repeat_n(response(g[i] / b[i]).sqrt(), tangent.outside_len());
            tangent.weights.push(limit.sqrt());
            tangent.weights.extend(others.clone().map(|j| (response(symmetric(j)) / 2.0).sqrt()));
            tangent.weights.extend(others.map(|j| (response(skew(j)) / 2.0).sqrt()));
            tangent.weights.extend(outside);
        }
        tangent
    }

    /// `scale`·Φ in single precision.
    pub fn single(&self, scale: f64) -> Tangent<f32> {
        Tangent {
            shape: self.shape,
            rank: self.rank,
            u: narrowed(self.u.as_ref()),
            v: narrowed(self.v.as_ref()),
            weights: self.weights.iter().map(|w| (w * scale) as f32).collect(),
        }
    }

    /// W·R
    pub fn apply(&self, matrix: &[f64]) -> Vec<f64> {
        let mut work = self.workspace();
        let mut coordinates = vec![0.0; self.len()];
        self.coordinates(matrix, &mut coordinates, &mut work);

        let short = self.shape.short();
        let Workspace { mut columns, mut rows, mut outside, mut half_rows } = self.workspace();
        let weighted: Vec<f64> = coordinates.iter().zip(&self.weights).map(|(c, w)| c * w).collect();
        let mut rest = &weighted[..];
        for i in 0..self.rank {
            let (block, later) = rest.split_at(self.len_of(i));
            let (symmetric, tail) = block[1..].split_at(short - i - 1);
            let (skew, beyond) = tail.split_at(short - i - 1);
            columns[(i, i)] = block[0];
            for (j, (s, k)) in (i + 1..).zip(symmetric.iter().zip(skew)) {
                columns[(j, i)] = s + k;
                rows[(j, i)] = s - k;
            }
            if self.is_thin() {
                outside.col_as_slice_mut(i).copy_from_slice(beyond);
            } else {
                columns.col_as_slice_mut(i)[short..].copy_from_slice(beyond);
            }
            rest = later;
        }
        add_product(outside.as_mut(), 1.0, self.u.as_ref(), columns.as_ref());
        multiply(half_rows.as_mut(), self.v.as_ref(), rows.as_ref());
        let mut image = vec![0.0; self.shape.len()];
        multiply(
            tall_view_mut(self.shape, &mut image),
            outside.as_ref(),
            self.v.subcols(0, self.rank).transpose(),
        );
        add_product(
            tall_view_mut(self.shape, &mut image),
            1.0,
            self.u.subcols(0, self.rank),
            half_rows.transpose(),
        );
        image
    }
}

impl<T: Real> Tangent<T> {
    /// The number of coordinates.
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// Multiplications that one call of `coordinates` takes.
    pub fn cost(&self) -> f64 {
        (self.rank * (2 * self.shape.len() + self.shape.long() * self.u.ncols() + self.shape.short().pow(2)))
            as f64
    }

    /// Room for the products that `coordinates` forms.
    pub fn workspace(&self) -> Workspace<T> {
        let zeros = |rows| Mat::zeros(rows, self.rank);
        Workspace {
            columns: zeros(self.u.ncols()),
            rows: zeros(self.shape.short()),
            outside: zeros(self.shape.long()),
            half_rows: zeros(self.shape.short()),
        }
    }

    /// out = Φ·R
    pub fn coordinates(&self, matrix: &[T], out: &mut [T], work: &mut Workspace<T>) {
        let matrix = tall_view(self.shape, matrix);
        let short = self.shape.short();
        multiply(work.outside.as_mut(), matrix, self.v.subcols(0, self.rank));
        multiply(work.columns.as_mut(), self.u.transpose(), work.outside.as_ref());
        multiply(work.half_rows.as_mut(), matrix.transpose(), self.u.subcols(0, self.rank));
        multiply(work.rows.as_mut(), self.v.transpose(), work.half_rows.as_ref());
        if self.is_thin() {
            add_product(work.outside.as_mut(), -1.0, self.u.as_ref(), work.columns.as_ref());
        }
        let mut start = 0;
        for i in 0..self.rank {
            let column = work.columns.col_as_slice(i);
            let row = work.rows.col_as_slice(i);
            let block = &mut out[start..][..self.len_of(i)];
            block[0] = column[i];
            let (symmetric, tail) = block[1..].split_at_mut(short - i - 1);
            let (skew, beyond) = tail.split_at_mut(short - i - 1);
            for ((s, k), (&below, &right)) in
                symmetric.iter_mut().zip(skew).zip(column[i + 1..].iter().zip(&row[i + 1..]))
            {
                *s = below + right;
                *k = below - right;
            }
            beyond.copy_from_slice(if self.is_thin() {
                work.outside.col_as_slice(i)
            } else {
                &column[short..]
            });
            start += self.len_of(i);
        }
        out.iter_mut().zip(&self.weights).for_each(|(x, &weight)| *x *= weight);
    }

    /// Φ as a matrix, with a column for each entry of R.
    pub fn written_out(&self) -> Mat<T> {
        let mut map = Mat::zeros(self.len(), self.shape.len());
        let mut work = self.workspace();
        for entry in 0..self.shape.len() {
            let unit: Vec<T> =
                (0..self.shape.len()).map(|k| T::narrow(if k == entry { 1.0 } else { 0.0 })).collect();
            self.coordinates(&unit, map.col_as_slice_mut(entry), &mut work);
        }
        map
    }

    /// Whether U lacks the columns outside the square, so that a projection stands in for them.
    fn is_thin(&self) -> bool {
        self.u.ncols() < self.shape.long()
    }

    /// The number of coordinates that one column has outside the square.
    fn outside_len(&self) -> usize {
        self.shape.long() - if self.is_thin() { 0 } else { self.shape.short() }
    }

    /// The number of coordinates in the block of singular value `i`.
    fn len_of(&self, i: usize) -> usize {
        2 * (self.shape.short() - i) - 1 + self.outside_len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With `limit` = 1, W is the derivative of singular value thresholding.
    #[test]
    fn matches_a_finite_difference_of_thresholding() {
        for (rows, cols) in [(5, 5), (4, 7), (7, 4), (3, 20), (20, 3)] {
            let shape = Shape { rows, cols };
            let wave =
                |phase: f64| (0..shape.len()).map(|i| ((i * i) as f64 + phase).sin()).collect::<Vec<_>>();
            let point = wave(1.0);
            let direction = wave(2.5);
            let svd = Svd::new(shape, &point).unwrap();
            let level = svd.values[1].midpoint(svd.values[2]);
            let shrunk = |svd: &Svd| [svd.values[0] - level, svd.values[1] - level];
            let threshold = |step: f64| {
                let moved: Vec<f64> = point.iter().zip(&direction).map(|(z, d)| z + step * d).collect();
                let svd = Svd::new(shape, &moved).unwrap();
                svd.compose(&shrunk(&svd))
            };
            let g: Vec<f64> = svd.values.iter().map(|s| s.min(level)).collect();
            let derivative = Tangent::new(&svd, &shrunk(&svd), &g, 1.0).apply(&direction);
            for ((ahead, behind), exact) in threshold(1e-6).iter().zip(threshold(-1e-6)).zip(derivative) {
                assert!(((ahead - behind) / 2e-6 - exact).abs() < 1e-7);
            }
        }
    }
}
