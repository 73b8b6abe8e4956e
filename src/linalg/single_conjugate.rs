//! Conjugate gradients in single precision, with a diagonal preconditioner. Vectors are of whole [lanes](super::single_lanes).

use pulp::{Arch, Simd, WithSimd};

use super::parallel;

/// Entries that are worth a task. Each task's sum is in f32, and their total in f64.
const TASK: usize = 1 << 15;

/// Solves M·x = `residual` in f32, as [`conjugate_gradients`](super::conjugate_gradients) does in f64. `apply` may use the
/// entries of x that have 0 in the diagonal as it likes. Returns `None` if the very first direction fails.
pub(crate) fn single_conjugate_gradients(
    mut apply: impl FnMut(&mut [f32], &mut [f32]) -> bool,
    inverse_diagonal: &[f32],
    mut residual: Vec<f32>,
    reduction: f64,
    max_iterations: usize,
) -> Option<Vec<f32>> {
    let mut search: Vec<f32> = residual.iter().zip(inverse_diagonal).map(|(r, d)| r * d).collect();
    let mut solution = vec![0.0; search.len()];
    let mut image = vec![0.0; search.len()];
    let mut energy = dot(&residual, &search);
    let enough = reduction * reduction * energy;
    for iteration in 0..max_iterations {
        let goes_on = apply(&mut search, &mut image);
        let length = (energy / dot(&search, &image)) as f32;
        if !(goes_on && length > 0.0 && length.is_finite()) {
            return (iteration > 0).then_some(solution);
        }
        let parts = residual.chunks_mut(TASK).zip(image.chunks(TASK)).zip(inverse_diagonal.chunks(TASK));
        let next_energy =
            total(parts.map(|((residual, image), inverse)| Lower { residual, image, inverse, length }));
        let kept = (next_energy / energy) as f32;
        let parts = solution.chunks_mut(TASK).zip(search.chunks_mut(TASK));
        let parts = parts.zip(residual.chunks(TASK).zip(inverse_diagonal.chunks(TASK)));
        total(parts.map(|((solution, search), (residual, inverse))| Advance {
            solution,
            search,
            residual,
            inverse,
            length,
            kept,
        }));
        energy = next_energy;
        if energy <= enough {
            break;
        }
    }
    Some(solution)
}

/// Runs the tasks, and adds up what they give in order, whichever thread ran them.
fn total<T: WithSimd<Output = f32> + Send>(tasks: impl Iterator<Item = T>) -> f64 {
    parallel::each_task(tasks, |_, task| f64::from(Arch::new().dispatch(task))).iter().sum()
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    total(a.chunks(TASK).zip(b.chunks(TASK)).map(|(a, b)| Dot(a, b)))
}

/// The kernel of aᵀb, for one task.
struct Dot<'a>(&'a [f32], &'a [f32]);

impl WithSimd for Dot<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let mut sum = simd.splat_f32s(0.0);
        for (&a, &b) in S::as_simd_f32s(self.0).0.iter().zip(S::as_simd_f32s(self.1).0) {
            sum = simd.add_f32s(sum, simd.mul_f32s(a, b));
        }
        simd.reduce_sum_f32s(sum)
    }
}

/// residual −= length·image. It gives the residual's new energy, rᵀ·diag(inverse)·r.
struct Lower<'a> {
    residual: &'a mut [f32],
    image: &'a [f32],
    inverse: &'a [f32],
    length: f32,
}

impl WithSimd for Lower<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let mut energy = simd.splat_f32s(0.0);
        let back = simd.splat_f32s(-self.length);
        let residual = S::as_mut_simd_f32s(self.residual).0;
        let image = S::as_simd_f32s(self.image).0;
        for ((residual, &image), &inverse) in
            residual.iter_mut().zip(image).zip(S::as_simd_f32s(self.inverse).0)
        {
            *residual = simd.mul_add_e_f32s(back, image, *residual);
            energy = simd.add_f32s(energy, simd.mul_f32s(simd.mul_f32s(*residual, inverse), *residual));
        }
        simd.reduce_sum_f32s(energy)
    }
}

/// solution += length·search, and search = diag(inverse)·residual + kept·search. It gives 0, so that [`total`] can run it.
struct Advance<'a> {
    solution: &'a mut [f32],
    search: &'a mut [f32],
    residual: &'a [f32],
    inverse: &'a [f32],
    length: f32,
    kept: f32,
}

impl WithSimd for Advance<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let length = simd.splat_f32s(self.length);
        let kept = simd.splat_f32s(self.kept);
        let moved = S::as_mut_simd_f32s(self.solution).0.iter_mut().zip(S::as_mut_simd_f32s(self.search).0);
        let fixed = S::as_simd_f32s(self.residual).0.iter().zip(S::as_simd_f32s(self.inverse).0);
        for ((solution, search), (&residual, &inverse)) in moved.zip(fixed) {
            *solution = simd.mul_add_e_f32s(length, *search, *solution);
            *search = simd.mul_add_e_f32s(kept, *search, simd.mul_f32s(residual, inverse));
        }
        0.0
    }
}
