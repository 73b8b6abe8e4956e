//! Cuts work into tasks that depend on its size alone, and runs them on the current pool.
//!
//! A task is worth an indirect call. So rayon is compiled once here, and not for each caller.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use rayon::prelude::*;

use super::Shape;
use super::vector::{BLOCK, add_scaled};

/// Entries that are worth a task.
const TASK_ENTRIES: usize = 1 << 17;
/// The most tasks in a sum over rows. They are few, since each needs a separate row to sum into.
const MAX_TASKS: usize = 8;
/// Samples that are worth a task of scalar work.
pub(crate) const TASK_SAMPLES: usize = 4096;

/// How many rows of a matrix of this size go to one task. It is a whole number of the vector kernels' blocks.
pub(crate) fn rows_per_task(size: Shape) -> usize {
    TASK_ENTRIES.div_ceil(size.cols).max(size.rows.div_ceil(MAX_TASKS)).next_multiple_of(BLOCK)
}

/// Runs `task(k)` for each k below `count`, each as a separate job of the pool.
#[inline(never)]
fn run(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(task);
}

#[inline(never)]
fn run_both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// Runs two tasks, perhaps at once, and returns both results.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    // `run_both` takes `FnMut`s, so each task is taken out of an option.
    let mut first = Some(first);
    let mut second = Some(second);
    let mut first_result = None;
    let mut second_result = None;
    let mut run_first = || first_result = first.take().map(|task| task());
    let mut run_second = || second_result = second.take().map(|task| task());
    run_both(&mut run_first, &mut run_second);
    first_result.zip(second_result).expect("both tasks have run")
}

/// Runs `task(k, item)` for each item k, and returns the results in order.
pub fn each_task<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(usize, T) -> R + Sync,
) -> Vec<R> {
    // Each slot holds an item, and then its result. Only one thread ever takes its lock.
    let mut slots = Vec::new();
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    run(slots.len(), &|k| {
        let mut slot = slots[k].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(|item| task(k, item));
    });
    let mut results = Vec::with_capacity(slots.len());
    for slot in slots {
        let (_, result) = slot.into_inner().unwrap_or_else(PoisonError::into_inner);
        results.push(result.expect("every task has run"));
    }
    results
}

/// Runs `task(range)` over `count` items, `step` to a task, and returns the results in order.
pub(crate) fn each_range<R: Send>(
    count: usize,
    step: usize,
    task: &(dyn Fn(Range<usize>) -> R + Sync),
) -> Vec<R> {
    each_task(0..count.div_ceil(step), |_, k| task(k * step..count.min((k + 1) * step)))
}

/// Runs `task(first, block)` for blocks of `step` values, where `first` is the place of a block's first value.
pub(crate) fn each_block<T: Send>(values: &mut [T], step: usize, task: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if values.len() <= step {
        return task(0, values);
    }
    each_task(values.chunks_mut(step), |k, block| task(k * step, block));
}

/// Runs `task(workspace, i, row)` for each row i of a row-major matrix, with a workspace for every `step` rows.
pub fn each_row<T: Send, W>(
    values: &mut [T],
    width: usize,
    step: usize,
    workspace: impl Fn() -> W + Sync,
    task: impl Fn(&mut W, usize, &mut [T]) + Sync,
) {
    each_block(values, step * width, &|first, block| {
        let mut workspace = workspace();
        for (k, row) in block.chunks_mut(width).enumerate() {
            task(&mut workspace, first / width + k, row);
        }
    });
}

/// Collects `value_of(i)` for `count` items, `step` to a task.
pub(crate) fn each_value(count: usize, step: usize, value_of: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    let mut values = vec![0.0; count];
    each_block(&mut values, step, &|first, block| {
        for (k, value) in block.iter_mut().enumerate() {
            *value = value_of(first + k);
        }
    });
    values
}

/// Builds `N` vectors, whose entries i are `values_of(i)`, for `n` samples.
pub(crate) fn each_sample<const N: usize>(
    n: usize,
    values_of: impl Fn(usize) -> [f64; N] + Sync,
) -> [Vec<f64>; N] {
    let mut vectors = [(); N].map(|()| vec![0.0; n]);
    let mut blocks = vectors.each_mut().map(|vector| vector.chunks_mut(TASK_SAMPLES));
    let tasks = (0..n.div_ceil(TASK_SAMPLES))
        .map(|_| blocks.each_mut().map(|chunks| chunks.next().unwrap_or_default()));
    each_task(tasks, |task, mut blocks| {
        for k in 0..blocks[0].len() {
            for (block, value) in blocks.iter_mut().zip(values_of(task * TASK_SAMPLES + k)) {
                block[k] = value;
            }
        }
    });
    vectors
}

/// The total of what `add(rows, sum)` adds to a row of zeros for each task, taken in order.
pub(crate) fn sum_over_rows(size: Shape, add: impl Fn(Range<usize>, &mut [f64]) + Sync) -> Vec<f64> {
    sum_over_tasks(size.rows, rows_per_task(size), size.cols, &add)
}

/// The total of what `add(items, sum)` adds to `length` zeros for each task, taken in order. There are `count` items,
/// `step` to a task.
pub(crate) fn sum_over_tasks(
    count: usize,
    step: usize,
    length: usize,
    add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
) -> Vec<f64> {
    let sums = each_range(count, step, &|items| {
        let mut sum = vec![0.0; length];
        add(items, &mut sum);
        sum
    });
    let total = sums.into_iter().reduce(|mut total, part| {
        add_scaled(&mut total, 1.0, &part);
        total
    });
    total.unwrap_or_default()
}

/// The sums of what `terms_of(i)` gives for each of `n` samples.
pub(crate) fn sum_over_samples<const N: usize>(
    n: usize,
    terms_of: impl Fn(usize) -> [f64; N] + Sync,
) -> [f64; N] {
    let add = |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| a[k] + b[k]);
    each_range(n, TASK_SAMPLES, &|samples| samples.map(&terms_of).fold([0.0; N], add))
        .into_iter()
        .fold([0.0; N], add)
}

/// The cell's value, computed if need be. With `get_or_init`, a thread that waits in rayon may come
/// back to the cell and deadlock.
pub(crate) fn once<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = compute();
        cell.get_or_init(|| value)
    })
}
