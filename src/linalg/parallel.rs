//! Cuts a pass over a large matrix into tasks that depend on its size alone.

use std::ops::Range;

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
    let step = rows_per_task(size);
    let mut sums = vec![vec![0.0; size.cols]; size.rows.div_ceil(step)];
    sums.par_iter_mut()
        .enumerate()
        .for_each(|(task, sum)| add(task * step..size.rows.min((task + 1) * step), sum));
    let total = sums.into_iter().reduce(|mut total, part| {
        add_scaled(&mut total, 1.0, &part);
        total
    });
    total.unwrap_or_default()
}
