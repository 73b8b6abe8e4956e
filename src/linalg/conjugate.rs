//! Conjugate gradients with a preconditioner, for vectors that outgrow the cache.

use std::ops::Range;

use super::{add_scaled, dot, parallel};

/// Entries that stay in cache from one loop to the next.
const PIECE: usize = 1 << 10;
/// Entries that are worth a task.
const TASK: usize = 64 * PIECE;

/// An approximation of M⁻¹: a diagonal, and perhaps a full block for some unknowns, where the diagonal is 0.
pub(crate) struct Preconditioner<'a> {
    pub inverse_diagonal: Vec<f64>,
    /// The block's unknowns, and its product with that part of a vector.
    pub block: Option<(Range<usize>, Block<'a>)>,
}

/// Multiplies by the full block of a preconditioner.
type Block<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>;

impl Preconditioner<'_> {
    /// Sets the block's part of `out`, and returns the product of that part with `residual`.
    fn apply_block(&self, residual: &[f64], out: &mut [f64]) -> f64 {
        let Some((unknowns, block)) = &self.block else { return 0.0 };
        let residual = &residual[unknowns.clone()];
        let out = &mut out[unknowns.clone()];
        out.copy_from_slice(&block(residual));
        dot(residual, out)
    }
}

/// Where conjugate gradients ended.
pub(crate) struct LinearSolution {
    pub x: Vec<f64>,
    /// Whether the residual shrank as far as was asked.
    pub has_converged: bool,
}

/// Solves M·x = `residual`, where `apply(x, out)` sets `out` to M·x, or says to stop.
///
/// It ends when the residual has shrunk by `reduction`, or at a direction in which M is not
/// positive. The result is a direction of descent in any case.
pub(crate) fn conjugate_gradients(
    mut apply: impl FnMut(&[f64], &mut [f64]) -> bool,
    preconditioner: &Preconditioner,
    mut residual: Vec<f64>,
    reduction: f64,
    max_iterations: usize,
) -> LinearSolution {
    let inverse_diagonal = &preconditioner.inverse_diagonal;
    let mut search: Vec<f64> = residual.iter().zip(inverse_diagonal).map(|(r, d)| r * d).collect();
    preconditioner.apply_block(&residual, &mut search);
    let mut solution = vec![0.0; search.len()];
    let mut image = vec![0.0; search.len()];
    // The energy is the product of the residual with the preconditioned residual.
    let mut energy = dot(&residual, &search);
    let enough = reduction * reduction * energy;
    for iteration in 0..max_iterations {
        let goes_on = apply(&search, &mut image);
        let curvatures =
            parallel::each_task(search.chunks(TASK).zip(image.chunks(TASK)), |_, (search, image)| {
                search
                    .chunks(PIECE)
                    .zip(image.chunks(PIECE))
                    .map(|(search, image)| dot(search, image))
                    .collect()
            });
        let length = energy / total(curvatures);
        if !(goes_on && length > 0.0 && length.is_finite()) {
            let x = if iteration == 0 { search } else { solution };
            return LinearSolution { x, has_converged: energy <= enough };
        }
        // residual −= length·image. The image then gives way to the preconditioned residual.
        let parts = residual.chunks_mut(TASK).zip(image.chunks_mut(TASK)).zip(inverse_diagonal.chunks(TASK));
        let energies = parallel::each_task(parts, |_, ((residual, image), inverse)| {
            let pieces = residual.chunks_mut(PIECE).zip(image.chunks_mut(PIECE)).zip(inverse.chunks(PIECE));
            let mut energies = Vec::with_capacity(pieces.len());
            for ((residual, image), inverse) in pieces {
                add_scaled(residual, -length, image);
                image.iter_mut().zip(residual.iter().zip(inverse)).for_each(|(z, (r, d))| *z = r * d);
                energies.push(dot(residual, image));
            }
            energies
        });
        let next_energy = total(energies) + preconditioner.apply_block(&residual, &mut image);
        // solution += length·search, and search = the preconditioned residual + kept·search.
        let parts = solution.chunks_mut(TASK).zip(search.chunks_mut(TASK)).zip(image.chunks(TASK));
        parallel::each_task(parts, |_, ((solution, search), steepest)| {
            let pieces = solution.chunks_mut(PIECE).zip(search.chunks_mut(PIECE)).zip(steepest.chunks(PIECE));
            for ((solution, search), steepest) in pieces {
                add_scaled(solution, length, search);
                let kept = next_energy / energy;
                search.iter_mut().zip(steepest).for_each(|(s, z)| *s = z + kept * *s);
            }
        });
        energy = next_energy;
        if energy <= enough {
            break;
        }
    }
    LinearSolution { x: solution, has_converged: energy <= enough }
}

/// Adds up the values of each task's pieces, in order, whichever thread found them.
fn total(parts: Vec<Vec<f64>>) -> f64 {
    parts.iter().flatten().sum()
}
