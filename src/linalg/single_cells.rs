//! The Hessian of a sum over the cells of a sparse matrix, in single precision.
//!
//! Newton's direction needs only a few digits, since the gradient and the line search are in f64.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::{Pattern, parallel};

/// Entries that are worth a task.
const TASK: usize = 1 << 15;

/// How many f32 the processor takes at once. Rows are padded to a multiple of that.
pub(crate) fn single_lanes() -> usize {
    struct Count;
    impl WithSimd for Count {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            size_of::<S::f32s>() / size_of::<f32>()
        }
    }
    Arch::new().dispatch(Count)
}

/// The second derivative of Σ over the cells of f(lᵢᵀrⱼ), and of a ridge on each column of L and R.
pub(crate) struct SingleHessian<'a> {
    pub pattern: &'a Pattern,
    /// The rows of L and then those of R, each as long as `shifts`, which is whole lanes.
    pub factors: Vec<f32>,
    /// f″ and f′ in each cell.
    pub derivatives: Vec<[f32; 2]>,
    /// The curvature of the ridge on each column of the factors.
    pub shifts: Vec<f32>,
}

impl SingleHessian<'_> {
    /// Sets `out` to the Hessian times `direction`. Both are laid out as the factors are.
    pub fn apply(&self, direction: &[f32], out: &mut [f32]) {
        let width = self.shifts.len();
        let (mut long_out, short_out) = out.split_at_mut(self.pattern.sides()[0] * width);
        let short_step = &direction[long_out.len()..];
        let parts = self.pattern.tasks.iter().map(|rows| {
            let task_out;
            (task_out, long_out) = std::mem::take(&mut long_out).split_at_mut(rows.len() * width);
            Pass { hessian: self, direction, rows: rows.clone(), long_out: task_out }
        });
        let sums = parallel::each_task(parts, |_, pass| Arch::new().dispatch(pass));
        // R's part of the product is that of the ridge, and what each task adds.
        parallel::each_block(short_out, width * TASK.div_ceil(width), &|start, out| {
            for (out, step) in out.chunks_mut(width).zip(short_step[start..].chunks(width)) {
                out.iter_mut()
                    .zip(step.iter().zip(&self.shifts))
                    .for_each(|(out, (step, shift))| *out = step * shift);
            }
            for sum in &sums {
                out.iter_mut().zip(&sum[start..]).for_each(|(out, part)| *out += part);
            }
        });
    }
}

/// The work on some rows. It sets their part of the product, and returns what they add to that of R.
struct Pass<'a> {
    hessian: &'a SingleHessian<'a>,
    direction: &'a [f32],
    rows: Range<usize>,
    long_out: &'a mut [f32],
}

impl WithSimd for Pass<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        // A length that is known when it is compiled keeps a row in registers.
        match S::as_simd_f32s(&self.hessian.shifts).0.len() {
            1 => self.with_length::<S, 1>(simd),
            2 => self.with_length::<S, 2>(simd),
            3 => self.with_length::<S, 3>(simd),
            _ => self.with_length::<S, 0>(simd),
        }
    }
}

impl Pass<'_> {
    /// Runs the pass. `LENGTH` is the number of vectors in a row, or 0 for any.
    #[inline(always)]
    fn with_length<S: Simd, const LENGTH: usize>(self, simd: S) -> Vec<f32> {
        let SingleHessian { pattern, factors, derivatives, shifts } = self.hessian;
        let mut sums = vec![0.0; pattern.sides()[1] * shifts.len()];
        let zero = simd.splat_f32s(0.0);
        let shifts = S::as_simd_f32s(shifts).0;
        let length = if LENGTH == 0 { shifts.len() } else { LENGTH };
        let (long, short) = S::as_simd_f32s(factors).0.split_at(pattern.sides()[0] * length);
        let (long_step, short_step) = S::as_simd_f32s(self.direction).0.split_at(long.len());
        let (short_out, short_step) =
            (&mut S::as_mut_simd_f32s(&mut sums).0[..short.len()], &short_step[..short.len()]);
        for (row, out) in self.rows.zip(S::as_mut_simd_f32s(self.long_out).0.chunks_exact_mut(length)) {
            // `left` is this row of L, and `right` is the row of R that it meets in a cell.
            let left = &long[row * length..][..length];
            let left_step = &long_step[row * length..][..length];
            let mut in_registers = [zero; LENGTH];
            let left_out = if LENGTH == 0 { &mut out[..length] } else { &mut in_registers[..] };
            for k in 0..length {
                left_out[k] = simd.mul_f32s(shifts[k], left_step[k]);
            }
            let cells = pattern.cells_of(row);
            for (&column, &[second, first]) in pattern.columns[cells.clone()].iter().zip(&derivatives[cells])
            {
                let start = column as usize * length;
                let right = &short[start..start + length];
                let right_step = &short_step[start..start + length];
                // The change of lᵀr is Δlᵀr + lᵀΔr, and `push` is f″ times that.
                let mut from_left = zero;
                let mut from_right = zero;
                for k in 0..length {
                    from_left = simd.mul_add_e_f32s(left_step[k], right[k], from_left);
                    from_right = simd.mul_add_e_f32s(left[k], right_step[k], from_right);
                }
                let push =
                    simd.splat_f32s(second * simd.reduce_sum_f32s(simd.add_f32s(from_left, from_right)));
                // L's row gains push·r + f′·Δr, and R's row gains push·l + f′·Δl.
                let slope = simd.splat_f32s(first);
                let right_out = &mut short_out[start..start + length];
                for k in 0..length {
                    let gain = simd.mul_add_e_f32s(push, right[k], simd.mul_f32s(slope, right_step[k]));
                    left_out[k] = simd.add_f32s(left_out[k], gain);
                    right_out[k] = simd.mul_add_e_f32s(
                        push,
                        left[k],
                        simd.mul_add_e_f32s(slope, left_step[k], right_out[k]),
                    );
                }
            }
            out[..LENGTH].copy_from_slice(&in_registers);
        }
        sums
    }
}
