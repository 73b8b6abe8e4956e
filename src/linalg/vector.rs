//! Vector kernels, with SIMD chosen at run time.

use pulp::{Arch, Simd, WithSimd};

/// Rows handled together: enough independent sums to keep the multipliers busy.
pub(super) const BLOCK: usize = 8;

/// How many rows of this `length` make a group. The rows of a block are spread out over a group, since memory is twice
/// as slow when two of them share a page.
pub(crate) fn rows_per_group(length: usize) -> usize {
    BLOCK * 576_usize.div_ceil(length.max(1))
}

/// Collects `slice(i)` into an array. Unlike `std::array::from_fn` it is always inlined, so that a kernel knows the lengths
/// and checks no bounds.
#[inline(always)]
pub(super) fn slices<'a, T, const N: usize>(slice: impl Fn(usize) -> &'a [T]) -> [&'a [T]; N] {
    let mut all = [&[][..]; N];
    for (i, slot) in all.iter_mut().enumerate() {
        *slot = slice(i);
    }
    all
}

/// aᵀb
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    Arch::new().dispatch(Dot(a, b))
}

/// ‖a‖²
pub(crate) fn norm_squared(a: &[f64]) -> f64 {
    dot(a, a)
}

/// ‖a − b‖²
pub(crate) fn distance_squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// ‖a − b‖
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    distance_squared(a, b).sqrt()
}

/// The median; 0 for no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let count = values.len();
    let mut nth = |index: usize| *values.select_nth_unstable_by(index, f64::total_cmp).1;
    if count == 0 { 0.0 } else { nth((count - 1) / 2).midpoint(nth(count / 2)) }
}

/// The ratio of the largest value to the least value above 0.
pub(crate) fn spread(values: &[f64]) -> f64 {
    let least = values.iter().filter(|&&value| value > 0.0).fold(f64::MAX, |a, &b| a.min(b));
    values.iter().fold(0.0_f64, |a, &b| a.max(b)) / least
}

/// The mean, exact for a constant vector.
pub fn mean(a: &[f64]) -> f64 {
    let first = a.first().copied().unwrap_or(0.0);
    first + a.iter().map(|x| x - first).sum::<f64>() / a.len().max(1) as f64
}

/// The sample standard deviation; 0 for a single value.
pub fn standard_deviation(a: &[f64]) -> f64 {
    let mean = mean(a);
    (a.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (a.len().max(2) - 1) as f64).sqrt()
}

/// weight·a
pub(crate) fn scaled(weight: f64, a: &[f64]) -> Vec<f64> {
    a.iter().map(|x| weight * x).collect()
}

/// values ← weight·values
pub(crate) fn rescale(values: &mut [f64], weight: f64) {
    Arch::new().dispatch(
        #[inline(always)]
        || values.iter_mut().for_each(|x| *x *= weight),
    );
}

/// out += weight·a
pub fn add_scaled(out: &mut [f64], weight: f64, a: &[f64]) {
    Arch::new().dispatch(Combination { out, weights: [weight], rows: [a], centre: None });
}

/// outᵢ = ⟨row(i) − centre, v⟩
pub(crate) fn dots<'a>(out: &mut [f64], row: impl Fn(usize) -> &'a [f64], centre: Option<&[f64]>, v: &[f64]) {
    let arch = Arch::new();
    let size = rows_per_group(v.len());
    for (group, values) in out.chunks_mut(size).enumerate() {
        let last = values.len() - 1;
        let stride = values.len().div_ceil(BLOCK);
        for first in 0..stride {
            // A short block repeats its last row, which is faster than one sum at a time.
            let places: [usize; BLOCK] = std::array::from_fn(|i| (first + i * stride).min(last));
            let products = arch.dispatch(Dots { rows: places.map(|k| row(group * size + k)), centre, v });
            places.into_iter().zip(products).for_each(|(k, product)| values[k] = product);
        }
    }
}

/// out += Σ weightsᵢ·(row(i) − centre)
pub fn add_combination<'a>(
    out: &mut [f64],
    weights: &[f64],
    row: impl Fn(usize) -> &'a [f64],
    centre: Option<&[f64]>,
) {
    let arch = Arch::new();
    let size = rows_per_group(out.len());
    let (blocks, rest) = weights.split_at(weights.len() / BLOCK * BLOCK);
    for (group, group_weights) in blocks.chunks(size).enumerate() {
        let stride = group_weights.len() / BLOCK;
        for first in 0..stride {
            let places: [usize; BLOCK] = std::array::from_fn(|i| first + i * stride);
            let weights = places.map(|k| group_weights[k]);
            let rows = places.map(|k| row(group * size + k));
            arch.dispatch(Combination { out: &mut *out, weights, rows, centre });
        }
    }
    for (i, &weight) in rest.iter().enumerate() {
        arch.dispatch(Combination {
            out: &mut *out,
            weights: [weight],
            rows: [row(blocks.len() + i)],
            centre,
        });
    }
}

/// out = MᵀM·v for a small row-major M; `image` receives M·v.
pub(super) fn normal_product(out: &mut [f64], image: &mut [f64], matrix: &[f64], v: &[f64]) {
    Arch::new().dispatch(NormalProduct { out, image, matrix, v });
}

/// The kernel of [`dot`].
struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a.iter().zip(b) {
            for i in 0..4 {
                sums[i] = simd.mul_add_e_f64s(a[i], b[i], sums[i]);
            }
        }
        let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sum = simd.mul_add_e_f64s(a, b, sum);
        }
        a_tail.iter().zip(b_tail).fold(simd.reduce_sum_f64s(sum), |sum, (a, b)| sum + a * b)
    }
}

/// The kernel of [`dots`], for one block of rows.
struct Dots<'a> {
    rows: [&'a [f64]; BLOCK],
    centre: Option<&'a [f64]>,
    v: &'a [f64],
}

impl WithSimd for Dots<'_> {
    type Output = [f64; BLOCK];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; BLOCK] {
        let (head, tail) = S::as_simd_f64s(self.v);
        let rows: [_; BLOCK] = slices(|i| &S::as_simd_f64s(self.rows[i]).0[..head.len()]);
        let mut sums = [simd.splat_f64s(0.0); BLOCK];
        if let Some(centre) = self.centre {
            for (j, (&v, &centre)) in head.iter().zip(S::as_simd_f64s(centre).0).enumerate() {
                for i in 0..BLOCK {
                    sums[i] = simd.mul_add_e_f64s(simd.sub_f64s(rows[i][j], centre), v, sums[i]);
                }
            }
        } else {
            for (j, &v) in head.iter().enumerate() {
                for i in 0..BLOCK {
                    sums[i] = simd.mul_add_e_f64s(rows[i][j], v, sums[i]);
                }
            }
        }
        let mut totals = [0.0; BLOCK];
        for i in 0..BLOCK {
            totals[i] = simd.reduce_sum_f64s(sums[i]);
        }
        for (j, v) in (self.v.len() - tail.len()..).zip(tail) {
            let centre = self.centre.map_or(0.0, |centre| centre[j]);
            totals.iter_mut().zip(self.rows).for_each(|(total, row)| *total += (row[j] - centre) * v);
        }
        totals
    }
}

/// The kernel of out += Σ weightsᵢ·(rowsᵢ − centre), for `N` rows.
struct Combination<'a, const N: usize> {
    out: &'a mut [f64],
    weights: [f64; N],
    rows: [&'a [f64]; N],
    centre: Option<&'a [f64]>,
}

impl<const N: usize> WithSimd for Combination<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (head, tail) = S::as_mut_simd_f64s(self.out);
        let rows: [_; N] = slices(|i| &S::as_simd_f64s(self.rows[i]).0[..head.len()]);
        if let Some(centre) = self.centre {
            for (j, (sum, &centre)) in head.iter_mut().zip(S::as_simd_f64s(centre).0).enumerate() {
                let mut total = *sum;
                for (&weight, row) in self.weights.iter().zip(rows) {
                    total =
                        simd.mul_add_e_f64s(simd.splat_f64s(weight), simd.sub_f64s(row[j], centre), total);
                }
                *sum = total;
            }
        } else {
            for (j, sum) in head.iter_mut().enumerate() {
                let mut total = *sum;
                for (&weight, row) in self.weights.iter().zip(rows) {
                    total = simd.mul_add_e_f64s(simd.splat_f64s(weight), row[j], total);
                }
                *sum = total;
            }
        }
        for (j, sum) in (head.len() * S::F64_LANES..).zip(tail) {
            let centre = self.centre.map_or(0.0, |centre| centre[j]);
            self.weights.iter().zip(self.rows).for_each(|(weight, row)| *sum += weight * (row[j] - centre));
        }
    }
}

/// The kernel of [`normal_product`]. Its second product keeps its sums in registers all the way up the rows, which suits
/// a matrix held in cache.
struct NormalProduct<'a> {
    out: &'a mut [f64],
    image: &'a mut [f64],
    matrix: &'a [f64],
    v: &'a [f64],
}

impl WithSimd for NormalProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, image, matrix, v } = self;
        let cols = v.len();
        let width = BLOCK * S::F64_LANES;
        let (blocks, last) = image.as_chunks_mut::<BLOCK>();
        for (values, block) in blocks.iter_mut().zip(matrix.chunks_exact(BLOCK * cols)) {
            let rows = slices(|i| &block[i * cols..][..cols]);
            *values = Dots { rows, centre: None, v }.with_simd(simd);
        }
        for (value, row) in last.iter_mut().rev().zip(matrix.rchunks_exact(cols)) {
            *value = Dot(row, v).with_simd(simd);
        }
        let weights = &*image;
        let (strips, rest) = out.split_at_mut(cols / width * width);
        for (strip, out) in strips.chunks_exact_mut(width).enumerate() {
            let mut sums = [simd.splat_f64s(0.0); BLOCK];
            for (row, &weight) in matrix.chunks_exact(cols).zip(weights).rev() {
                let (piece, weight) =
                    (S::as_simd_f64s(&row[strip * width..][..width]).0, simd.splat_f64s(weight));
                for i in 0..BLOCK {
                    sums[i] = simd.mul_add_e_f64s(weight, piece[i], sums[i]);
                }
            }
            S::as_mut_simd_f64s(out).0.copy_from_slice(&sums);
        }
        if !rest.is_empty() {
            rest.fill(0.0);
            add_combination(rest, weights, |i| &matrix[i * cols + strips.len()..(i + 1) * cols], None);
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
            let matrix: Vec<f64> = (0..19 * cols).map(|i| (i * i % 11) as f64 - 5.0).collect();
            let v: Vec<f64> = (0..cols).map(|i| (i % 5) as f64 - 1.0).collect();
            let row = |i: usize| &matrix[i * cols..][..cols];
            let image: Vec<f64> = (0..19).map(|i| (0..cols).map(|j| row(i)[j] * v[j]).sum()).collect();
            let back: Vec<f64> = (0..cols).map(|j| (0..19).map(|i| row(i)[j] * image[i]).sum()).collect();

            let mut out = vec![0.0; 19];
            dots(&mut out, row, None, &v);
            assert_eq!(out, image);
            let mut out = vec![0.0; cols];
            add_combination(&mut out, &image, row, None);
            assert_eq!(out, back);
            normal_product(&mut out, &mut [0.0; 19], &matrix, &v);
            assert_eq!(out, back);

            // Products with these entries would round; their differences from the centre do not.
            let centre: Vec<f64> = (0..cols).map(|j| 8e15 + j as f64).collect();
            let moved: Vec<f64> = matrix.iter().enumerate().map(|(k, x)| x + centre[k % cols]).collect();
            let row = |i: usize| &moved[i * cols..][..cols];
            let mut out = vec![0.0; 19];
            dots(&mut out, row, Some(&centre), &v);
            assert_eq!(out, image);
            let mut out = vec![0.0; cols];
            add_combination(&mut out, &image, row, Some(&centre));
            assert_eq!(out, back);
        }
    }
}
