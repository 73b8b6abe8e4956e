//! The spectral norm of one sample: Lanczos's method in single precision, and one step in double.
//!
//! A Rayleigh quotient errs by the square of its vector's error, so that step gives full precision.

use faer::{MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};

use super::{
    Shape, add_combination, add_scaled, dot, lanczos, multiply, norm_squared, singular_values, tall_view,
    vector,
};
use crate::error::Result;

/// Up to this many rows or columns, an SVD is as quick.
const SMALL: usize = 16;
/// The Gram matrix's columns are padded to a multiple of this many entries, which are summed in registers.
const STRIP: usize = 64;
/// The relative residual that a vector may have.
const TOLERANCE: f64 = 2e-6;

/// σ₁² of a row-major matrix, to about 1e-11.
pub(crate) fn spectral_norm_squared(shape: Shape, matrix: &[f64]) -> Result<f64> {
    if shape.short() > SMALL
        && let Some(square) = by_lanczos(shape, matrix)
    {
        return Ok(square);
    }
    Ok(singular_values(shape, matrix)?[0].powi(2))
}

/// σ₁² by Lanczos's method, or `None` if the matrix cannot be scaled to norm 1 or the vector found is too poor.
fn by_lanczos(shape: Shape, matrix: &[f64]) -> Option<f64> {
    let unit = Some(norm_squared(matrix).sqrt().recip()).filter(|unit| unit.is_normal())?;
    let narrow: Vec<f32> = Arch::new().dispatch(
        #[inline(always)]
        || matrix.iter().map(|x| (x * unit) as f32).collect(),
    );
    let dim = shape.short();
    let height = dim.next_multiple_of(STRIP);
    // The Gram matrix is aligned, since loads that straddle cache lines take twice as long.
    let mut gram = vec![0.0_f32; dim * height + 16];
    let start = gram.as_ptr().align_offset(64).min(16);
    let gram = &mut gram[start..][..dim * height];
    let tall: MatRef<f32> = tall_view(shape, &narrow);
    multiply(
        MatMut::from_column_major_slice_mut(gram, height, dim).subrows_mut(0, dim),
        tall.transpose(),
        tall,
    );

    let mut basis = Vec::with_capacity(48 * dim);
    let mut buffer = vec![0.0; 2 * height];
    let estimate = lanczos::largest_eigenvalue(dim, |out, v| {
        basis.extend_from_slice(v);
        Arch::new().dispatch(GramProduct { gram, buffer: &mut buffer, v, out });
    });
    let mut found = vec![0.0; dim];
    add_combination(&mut found, &estimate.weights(), |k| &basis[k * dim..][..dim], None);
    if shape.rows <= shape.cols {
        // That was the left singular vector.
        let left = std::mem::replace(&mut found, vec![0.0; shape.cols]);
        add_combination(&mut found, &left, |i| &matrix[i * shape.cols..][..shape.cols], None);
    }
    rayleigh_quotient(shape, matrix, &mut found)
}

/// Scales `right` to a unit vector v, and returns vᵀMᵀMv if the relative residual of v is within `TOLERANCE`.
fn rayleigh_quotient(shape: Shape, matrix: &[f64], right: &mut [f64]) -> Option<f64> {
    let length = norm_squared(right).sqrt();
    vector::rescale(right, length.recip());
    let mut image = vec![0.0; shape.cols];
    vector::normal_product(&mut image, &mut vec![0.0; shape.rows], matrix, right);
    let square = dot(&image, right);
    add_scaled(&mut image, -square, right);
    (norm_squared(&image).sqrt() <= TOLERANCE * square).then_some(square)
}

/// The kernel of out = G·v, for a column-major G in single precision with padded columns.
struct GramProduct<'a> {
    gram: &'a [f32],
    /// Room for v and the result in single precision.
    buffer: &'a mut [f32],
    v: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for GramProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const SUMS: usize = 8;
        let height = self.buffer.len() / 2;
        let width = STRIP.min(SUMS * S::F32_LANES);
        let (v, sums) = self.buffer.split_at_mut(height);
        v.iter_mut().zip(self.v).for_each(|(narrow, &x)| *narrow = x as f32);
        for (strip, out) in sums.chunks_exact_mut(width).enumerate() {
            let mut sums = [simd.splat_f32s(0.0); SUMS];
            for (column, &weight) in self.gram.chunks_exact(height).zip(&*v) {
                let (piece, weight) =
                    (S::as_simd_f32s(&column[strip * width..][..width]).0, simd.splat_f32s(weight));
                for k in 0..width / S::F32_LANES {
                    sums[k] = simd.mul_add_e_f32s(weight, piece[k], sums[k]);
                }
            }
            S::as_mut_simd_f32s(out).0.copy_from_slice(&sums[..width / S::F32_LANES]);
        }
        self.out.iter_mut().zip(&*sums).for_each(|(out, &sum)| *out = sum.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_precision_is_enough_for_a_random_matrix_of_any_shape_and_size() {
        for (rows, cols, size) in [(64, 64, 1.0), (41, 67, 1e-25), (130, 70, 1e25)] {
            let shape = Shape { rows, cols };
            let matrix: Vec<f64> =
                (0..shape.len()).map(|i| size * (1e3 * ((i * i) as f64).sin()).sin()).collect();
            let exact = singular_values(shape, &matrix).unwrap()[0].powi(2);
            assert!((by_lanczos(shape, &matrix).unwrap() / exact - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn lanczos_norm_matches_the_svd() {
        let shape = Shape { rows: 41, cols: 67 };
        let entries: [fn(usize) -> f64; 5] = [
            |_| 0.0,
            |_| 1e-30,
            |i| f64::from(i % 68 == 0),
            |i| ((i * i) as f64).sin(),
            |i| if i % 68 == 0 { 1.0 + i as f64 * 1e-6 } else { 0.0 },
        ];
        for entry in entries {
            let matrix: Vec<f64> = (0..shape.len()).map(entry).collect();
            let exact = singular_values(shape, &matrix).unwrap()[0].powi(2);
            let fast = spectral_norm_squared(shape, &matrix).unwrap();
            assert!((fast - exact).abs() <= 1e-8 * exact, "{fast} against {exact}");
        }
    }
}
