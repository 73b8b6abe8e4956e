//! Conjugate gradients with a diagonal preconditioner, for vectors that outgrow the cache.

use rayon::prelude::*;

use super::{add_scaled, dot};

/// Entries that stay in cache from one loop to the next, and how many such pieces are worth a task.
const PIECE: usize = 1 << 10;
const PIECES_PER_TASK: usize = 32;

/// Solves M·x = `residual`, where `apply(x, out)` sets `out` to M·x, or says to stop.
///
/// It ends when the residual has shrunk by `reduction`, or at a direction in which M is not
/// positive. The result is a direction of descent in any case.
pub(crate) fn conjugate_gradients(
    mut apply: impl FnMut(&[f64], &mut [f64]) -> bool,
    inverse_diagonal: &[f64],
    mut residual: Vec<f64>,
    reduction: f64,
    max_iterations: usize,
) -> Vec<f64> {
    let mut search: Vec<f64> = residual.iter().zip(inverse_diagonal).map(|(r, d)| r * d).collect();
    let (mut solution, mut image) = (vec![0.0; search.len()], vec![0.0; search.len()]);
    let mut energy = dot(&residual, &search);
    let enough = reduction * reduction * energy;
    for iteration in 0..max_iterations {
        let goes_on = apply(&search, &mut image);
        let length = energy / total(pieces(&search).zip(pieces(&image)).map(|(s, image)| dot(s, image)));
        if !(goes_on && length > 0.0 && length.is_finite()) {
            return if iteration == 0 { search } else { solution };
        }
        // The image gives way to the preconditioned residual.
        let parts = pieces_mut(&mut residual).zip(pieces_mut(&mut image)).zip(pieces(inverse_diagonal));
        let next = total(parts.map(|((residual, image), inverse)| {
            add_scaled(residual, -length, image);
            image.iter_mut().zip(residual.iter().zip(inverse)).for_each(|(z, (r, d))| *z = r * d);
            dot(residual, image)
        }));
        let parts = pieces_mut(&mut solution).zip(pieces_mut(&mut search)).zip(pieces(&image));
        parts.for_each(|((solution, search), steepest)| {
            add_scaled(solution, length, search);
            let kept = next / energy;
            search.iter_mut().zip(steepest).for_each(|(s, z)| *s = z + kept * *s);
        });
        energy = next;
        if energy <= enough {
            break;
        }
    }
    solution
}

fn pieces(values: &[f64]) -> impl IndexedParallelIterator<Item = &[f64]> {
    values.par_chunks(PIECE).with_min_len(PIECES_PER_TASK)
}

fn pieces_mut(values: &mut [f64]) -> impl IndexedParallelIterator<Item = &mut [f64]> {
    values.par_chunks_mut(PIECE).with_min_len(PIECES_PER_TASK)
}

/// Summed in order, whichever thread found each part.
fn total(parts: impl IndexedParallelIterator<Item = f64>) -> f64 {
    parts.collect::<Vec<_>>().iter().sum()
}
