//! Vector kernels, with SIMD chosen at run time.

use pulp::{Arch, Simd, WithSimd};

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four quarters keep four sums in flight.
    let quarter = a.len() / 32 * 8;
    let piece = |i: usize| i * quarter..(i + 1) * quarter;
    let tail: f64 = a[4 * quarter..].iter().zip(&b[4 * quarter..]).map(|(x, y)| x * y).sum();
    let pairs = std::array::from_fn(|i| (&a[piece(i)], &b[piece(i)]));
    Arch::new().dispatch(Dots(pairs)).iter().sum::<f64>() + tail
}

pub(crate) fn norm_squared(a: &[f64]) -> f64 {
    dot(a, a)
}

pub(crate) fn distance_squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The mean, exact for a constant vector.
pub(crate) fn mean(a: &[f64]) -> f64 {
    let first = a.first().copied().unwrap_or(0.0);
    first + a.iter().map(|x| x - first).sum::<f64>() / a.len().max(1) as f64
}

pub(crate) fn scaled(weight: f64, a: &[f64]) -> Vec<f64> {
    a.iter().map(|x| weight * x).collect()
}

/// out += weight·a
pub(crate) fn add_scaled(out: &mut [f64], weight: f64, a: &[f64]) {
    Arch::new().dispatch(Combination { out, weights: [weight], rows: [a] });
}

/// outᵢ = ⟨row(i), v⟩
pub(crate) fn dots<'a>(out: &mut [f64], row: impl Fn(usize) -> &'a [f64], v: &[f64]) {
    let arch = Arch::new();
    let (fours, rest) = out.as_chunks_mut::<4>();
    for (block, four) in fours.iter_mut().enumerate() {
        *four = arch.dispatch(Dots(std::array::from_fn(|i| (row(4 * block + i), v))));
    }
    for (i, value) in rest.iter_mut().enumerate() {
        *value = dot(row(4 * fours.len() + i), v);
    }
}

/// out += Σ weightsᵢ·row(i)
pub(crate) fn add_combination<'a>(out: &mut [f64], weights: &[f64], row: impl Fn(usize) -> &'a [f64]) {
    let arch = Arch::new();
    let (fours, rest) = weights.as_chunks::<4>();
    for (block, &weights) in fours.iter().enumerate() {
        let rows = std::array::from_fn(|i| row(4 * block + i));
        arch.dispatch(Combination { out: &mut *out, weights, rows });
    }
    for (i, &weight) in rest.iter().enumerate() {
        add_scaled(out, weight, row(4 * fours.len() + i));
    }
}

/// out = MᵀM·v for a row-major M, in one pass over M.
pub(super) fn normal_product(out: &mut [f64], matrix: &[f64], v: &[f64]) {
    Arch::new().dispatch(NormalProduct { out, matrix, v });
}

struct Dots<'a>([(&'a [f64], &'a [f64]); 4]);

impl WithSimd for Dots<'_> {
    type Output = [f64; 4];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 4] {
        let pairs = self.0;
        let length = S::as_simd_f64s(pairs[0].0).0.len();
        let left: [_; 4] = std::array::from_fn(|i| &S::as_simd_f64s(pairs[i].0).0[..length]);
        let right: [_; 4] = std::array::from_fn(|i| &S::as_simd_f64s(pairs[i].1).0[..length]);
        let mut sums = [simd.splat_f64s(0.0); 4];
        for j in 0..length {
            for i in 0..4 {
                sums[i] = simd.mul_add_e_f64s(left[i][j], right[i][j], sums[i]);
            }
        }
        let mut totals = [0.0; 4];
        for i in 0..4 {
            totals[i] = simd.reduce_sum_f64s(sums[i]);
            for (x, y) in S::as_simd_f64s(pairs[i].0).1.iter().zip(S::as_simd_f64s(pairs[i].1).1) {
                totals[i] += x * y;
            }
        }
        totals
    }
}

struct Combination<'a, const N: usize> {
    out: &'a mut [f64],
    weights: [f64; N],
    rows: [&'a [f64]; N],
}

impl<const N: usize> WithSimd for Combination<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (head, tail) = S::as_mut_simd_f64s(self.out);
        let rows: [_; N] = std::array::from_fn(|i| &S::as_simd_f64s(self.rows[i]).0[..head.len()]);
        for (j, sum) in head.iter_mut().enumerate() {
            let mut total = *sum;
            for (&weight, row) in self.weights.iter().zip(rows) {
                total = simd.mul_add_e_f64s(simd.splat_f64s(weight), row[j], total);
            }
            *sum = total;
        }
        for (weight, row) in self.weights.iter().zip(self.rows) {
            for (sum, x) in tail.iter_mut().zip(S::as_simd_f64s(row).1) {
                *sum += weight * x;
            }
        }
    }
}

struct NormalProduct<'a> {
    out: &'a mut [f64],
    matrix: &'a [f64],
    v: &'a [f64],
}

impl WithSimd for NormalProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, matrix, v } = self;
        let cols = v.len();
        out.fill(0.0);
        let blocks = matrix.chunks_exact(4 * cols);
        let rest = blocks.remainder();
        for block in blocks {
            let rows: [_; 4] = std::array::from_fn(|i| &block[i * cols..][..cols]);
            let weights = Dots(std::array::from_fn(|i| (rows[i], v))).with_simd(simd);
            Combination { out: &mut *out, weights, rows }.with_simd(simd);
        }
        for row in rest.chunks_exact(cols) {
            add_scaled(out, dot(row, v), row);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_plain_loops_at_every_length() {
        for cols in 1..70 {
            // Small integers make every sum exact.
            let matrix: Vec<f64> = (0..7 * cols).map(|i| (i * i % 11) as f64 - 5.0).collect();
            let v: Vec<f64> = (0..cols).map(|i| (i % 5) as f64 - 1.0).collect();
            let row = |i: usize| &matrix[i * cols..][..cols];
            let image: Vec<f64> = (0..7).map(|i| (0..cols).map(|j| row(i)[j] * v[j]).sum()).collect();
            let back: Vec<f64> = (0..cols).map(|j| (0..7).map(|i| row(i)[j] * image[i]).sum()).collect();

            let mut out = vec![0.0; 7];
            dots(&mut out, row, &v);
            assert_eq!(out, image);
            let mut out = vec![0.0; cols];
            add_combination(&mut out, &image, row);
            assert_eq!(out, back);
            normal_product(&mut out, &matrix, &v);
            assert_eq!(out, back);
        }
    }
}
