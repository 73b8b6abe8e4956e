//! Cuts a pass over a large matrix into tasks that depend on its size alone.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::Shape;
use super::vector::{BLOCK, add_scaled};

/// Entries that are worth a task.
const TASK_ENTRIES: usize = 1 << 17;
/// Each task of a sum needs a row of its own, so their number is limited.
const MAX_TASKS: usize = 8;

pub(crate) fn rows_per_task(size: Shape) -> usize {
    TASK_ENTRIES.div_ceil(size.cols).max(size.rows.div_ceil(MAX_TASKS)).next_multiple_of(BLOCK)
}

/// The total of what `add(rows, sum)` adds to a row of zeros for each task, taken in order.
pub(crate) fn sum_over_rows(size: Shape, add: impl Fn(Range<usize>, &mut [f64]) + Sync) -> Vec<f64> {
    sum_over_tasks(size.rows, rows_per_task(size), size.cols, &add)
}

/// The same for `count` items, `step` to a task, and sums of this `length`.
pub(crate) fn sum_over_tasks(
    count: usize,
    step: usize,
    length: usize,
    add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
) -> Vec<f64> {
    let mut sums = vec![vec![0.0; length]; count.div_ceil(step)];
    sums.par_iter_mut()
        .enumerate()
        .for_each(|(task, sum)| add(task * step..count.min((task + 1) * step), sum));
    let total = sums.into_iter().reduce(|mut total, part| {
        add_scaled(&mut total, 1.0, &part);
        total
    });
    total.unwrap_or_default()
}

/// Samples that are worth a task of scalar work.
pub(crate) const TASK_SAMPLES: usize = 4096;

/// The sums of what `own(i)` gives for each of `n` samples.
pub(crate) fn sum_over_samples<const N: usize>(n: usize, own: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    let add = |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| a[k] + b[k]);
    let task =
        |task: usize| (task * TASK_SAMPLES..n.min((task + 1) * TASK_SAMPLES)).map(&own).fold([0.0; N], add);
    each_task(n.div_ceil(TASK_SAMPLES), &task).into_iter().fold([0.0; N], add)
}

/// A task is worth an indirect call, and rayon is then compiled once for each type of result, not for each caller.
fn each_task<T: Send>(count: usize, task: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    (0..count).into_par_iter().map(task).collect()
}

/// The cell's value, computed if need be. With `get_or_init`, a thread that waits in rayon may come
/// back to the cell and deadlock.
pub(crate) fn once<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = compute();
        cell.get_or_init(|| value)
    })
}
