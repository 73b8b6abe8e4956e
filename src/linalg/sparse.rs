//! Passes over the cells of a tall sparse matrix, with dense factors on either side.
//!
//! A factor is row-major, and its rows are padded with zeros to whole [`Lanes`].

use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::{Tall, add_scaled, norm_squared, parallel};

/// How many entries of a factor's row are handled at once.
pub(crate) const LANES: usize = 4;
/// Entries of a factor's row that are handled at once.
pub(crate) type Lanes = [f64; LANES];

/// Cells that are worth a task.
const TASK_CELLS: usize = 8192;
/// The most tasks in a pass. They are few, since each sums into a separate short factor.
const MAX_TASKS: usize = 8;

/// The cells of a sparse matrix, by row, and within a row by column. A cell may come more than once.
pub(crate) struct Pattern {
    /// Where each row starts, and the last ends.
    starts: Vec<usize>,
    /// The column of each cell.
    pub columns: Arc<Vec<u32>>,
    /// The number of columns.
    short: usize,
    /// The most cells in one column.
    fullest_column: usize,
    /// The rows of each task.
    pub(super) tasks: Vec<Range<usize>>,
}

/// What the work on one row may write to. Any part may be empty.
pub(crate) struct Outputs<'a> {
    /// This row's part of a long factor.
    pub long: &'a mut [Lanes],
    /// A whole short factor.
    pub short: &'a mut [Lanes],
    /// A value for each cell of this row.
    pub cells: &'a mut [f64],
}

impl Pattern {
    /// The pattern of the cells with these rows and columns. `rows` is sorted, and no row or column is empty.
    pub fn new(rows: &[u32], columns: Vec<u32>, short: usize) -> Self {
        let mut starts = vec![0];
        for row in rows.chunk_by(|a, b| a == b) {
            starts.push(starts[starts.len() - 1] + row.len());
        }
        // The tasks are a power of two in number, and have about equally many cells.
        let count = (rows.len() / TASK_CELLS.max(4 * short)).clamp(1, MAX_TASKS);
        let count = 1 << count.ilog2();
        let edge = |task: usize| starts.partition_point(|&start| start < task * rows.len() / count);
        let tasks = (0..count).map(|task| edge(task)..edge(task + 1)).collect();
        let mut cells_in_columns = vec![0; short];
        for &column in &columns {
            cells_in_columns[column as usize] += 1;
        }
        let fullest_column = cells_in_columns.into_iter().max().unwrap_or(0);
        Self { starts, columns: columns.into(), short, fullest_column, tasks }
    }

    /// The numbers of rows and of columns.
    pub fn sides(&self) -> [usize; 2] {
        [self.starts.len() - 1, self.short]
    }

    /// The places of this row's cells among all the cells.
    pub fn cells_of(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// Calls `work` for each row, with its cells and its part of the outputs.
    #[inline]
    pub fn pass(
        &self,
        [mut long, short, mut cells]: [&mut [f64]; 3],
        work: impl Fn(usize, Range<usize>, Outputs) + Sync,
    ) {
        let width = long.len() / self.sides()[0];
        let per_cell = cells.len() / self.columns.len();
        let parts = self.tasks.iter().map(|rows| {
            let count = self.starts[rows.end] - self.starts[rows.start];
            let (task_rows, task_cells);
            (task_rows, long) = std::mem::take(&mut long).split_at_mut(rows.len() * width);
            (task_cells, cells) = std::mem::take(&mut cells).split_at_mut(count * per_cell);
            (rows.clone(), task_rows, task_cells)
        });
        let run = |_, (rows, long, cells): (Range<usize>, &mut [f64], &mut [f64])| {
            let mut sums = vec![0.0; short.len()];
            let first = self.starts[rows.start];
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for (k, row) in rows.enumerate() {
                        let range = self.cells_of(row);
                        let outputs = Outputs {
                            long: long[k * width..][..width].as_chunks_mut().0,
                            short: sums.as_chunks_mut().0,
                            cells: &mut cells[(range.start - first) * per_cell..][..range.len() * per_cell],
                        };
                        work(row, range, outputs);
                    }
                },
            );
            sums
        };
        let sums = parallel::each_task(parts, run);
        for sum in &sums {
            add_scaled(short, 1.0, sum);
        }
    }
}

/// The rows of a factor.
#[derive(Clone, Copy)]
pub(crate) struct FactorRows<'a> {
    lanes: &'a [Lanes],
    length: usize,
}

impl<'a> FactorRows<'a> {
    pub fn new(values: &'a [f64], width: usize) -> Self {
        Self { lanes: values.as_chunks().0, length: width / LANES }
    }

    #[inline(always)]
    pub fn row(self, row: usize) -> &'a [Lanes] {
        &self.lanes[row * self.length..][..self.length]
    }

    /// Row `row` of `other`, which is a factor of this width.
    #[inline(always)]
    pub fn row_in(self, other: &mut [Lanes], row: usize) -> &mut [Lanes] {
        &mut other[row * self.length..][..self.length]
    }
}

/// Σ over the pairs of ⟨a, b⟩.
#[inline(always)]
pub(crate) fn lane_dot<const N: usize>(pairs: [(&[Lanes], &[Lanes]); N]) -> f64 {
    let length = pairs[0].0.len();
    let mut sums = [[0.0; LANES]; N];
    for k in 0..length {
        for n in 0..N {
            let a = pairs[n].0[..length][k];
            let b = pairs[n].1[..length][k];
            for lane in 0..LANES {
                sums[n][lane] += a[lane] * b[lane];
            }
        }
    }
    let mut sum = sums[0];
    for other in &sums[1..] {
        for lane in 0..LANES {
            sum[lane] += other[lane];
        }
    }
    (sum[0] + sum[2]) + (sum[1] + sum[3])
}

/// out += Σ weight·row
#[inline(always)]
pub(crate) fn lane_add<const N: usize>(out: &mut [Lanes], terms: [(f64, &[Lanes]); N]) {
    let length = out.len();
    for (k, out) in out.iter_mut().enumerate() {
        let mut sum = *out;
        for (weight, row) in terms {
            let row = row[..length][k];
            for lane in 0..LANES {
                sum[lane] += weight * row[lane];
            }
        }
        *out = sum;
    }
}

/// A sparse matrix with a value in each cell of a pattern. The values of a repeated cell add up.
pub(crate) struct Sparse<'a> {
    pattern: &'a Pattern,
    /// The value in each cell. The first of a repeated cell has the sum, and the others 0.
    values: Vec<f64>,
}

impl<'a> Sparse<'a> {
    pub fn new(pattern: &'a Pattern, mut values: Vec<f64>) -> Self {
        for cells in (0..pattern.sides()[0]).map(|row| pattern.cells_of(row)) {
            for k in
                (cells.start + 1..cells.end).rev().filter(|&k| pattern.columns[k] == pattern.columns[k - 1])
            {
                values[k - 1] += std::mem::take(&mut values[k]);
            }
        }
        Self { pattern, values }
    }

    /// For each cell, the sum of all its values.
    pub fn into_entries(mut self) -> Vec<f64> {
        let Pattern { columns, .. } = self.pattern;
        for cells in (0..self.pattern.sides()[0]).map(|row| self.pattern.cells_of(row)) {
            for k in (cells.start + 1..cells.end).filter(|&k| columns[k] == columns[k - 1]) {
                self.values[k] = self.values[k - 1];
            }
        }
        self.values
    }

    /// SᵀS·x if `is_normal`, and otherwise S·x.
    fn products(&self, x: MatRef<f64>, is_normal: bool) -> Mat<f64> {
        let [long, short] = self.pattern.sides();
        let width = x.ncols().next_multiple_of(LANES);
        let mut padded = vec![0.0; short * width];
        MatMut::from_row_major_slice_mut(&mut padded, short, width).subcols_mut(0, x.ncols()).copy_from(x);
        let mut image = vec![0.0; long * width];
        let mut normal_image = if is_normal { vec![0.0; short * width] } else { Vec::new() };
        let factor = FactorRows::new(&padded, width);
        self.pattern.pass(
            [&mut image, &mut normal_image, &mut []],
            #[inline(always)]
            |_, cells, out| {
                let entries = || self.pattern.columns[cells.clone()].iter().zip(&self.values[cells.clone()]);
                for (&column, &value) in entries() {
                    lane_add(out.long, [(value, factor.row(column as usize))]);
                }
                if is_normal {
                    for (&column, &value) in entries() {
                        lane_add(factor.row_in(out.short, column as usize), [(value, &*out.long)]);
                    }
                }
            },
        );
        let (values, rows) = if is_normal { (normal_image, short) } else { (image, long) };
        MatRef::from_row_major_slice(&values, rows, width).subcols(0, x.ncols()).to_owned()
    }
}

impl Tall for Sparse<'_> {
    fn short(&self) -> usize {
        self.pattern.short
    }

    fn longest_sum(&self) -> usize {
        self.pattern.fullest_column
    }

    fn squared_norm(&self) -> f64 {
        norm_squared(&self.values)
    }

    fn times(&self, x: MatRef<f64>) -> Mat<f64> {
        self.products(x, false)
    }

    fn normal(&self, x: MatRef<f64>) -> Mat<f64> {
        self.products(x, true)
    }

    fn gram_columns(&self, first: usize, count: usize) -> Mat<f64> {
        let mut panel = Mat::zeros(self.short() - first, count);
        for cells in (0..self.pattern.sides()[0]).map(|row| self.pattern.cells_of(row)) {
            let columns = &self.pattern.columns[cells.clone()];
            let values = &self.values[cells];
            let [start, end] =
                [first, first + count].map(|edge| columns.partition_point(|&j| (j as usize) < edge));
            for k in (start..end).filter(|&k| values[k] != 0.0) {
                let out = panel.col_as_slice_mut(columns[k] as usize - first);
                let weight = values[k];
                columns[k..]
                    .iter()
                    .zip(&values[k..])
                    .for_each(|(&j, value)| out[j as usize - first] += weight * value);
            }
        }
        panel
    }
}
