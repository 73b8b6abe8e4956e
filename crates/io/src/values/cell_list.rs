//! The cells of a matrix, as a file lists them.

use crate::Shape;
use crate::error::Cause;

use crate::values::sheet::{CORNER, Sheet};

/// A matrix that is held as a list of its cells.
pub struct CellList {
    pub shape: Shape,
    /// The row and the column of each cell, from 0.
    pub cells: Vec<[u32; 2]>,
    /// The value of each cell, which is NaN if it is listed without one.
    pub values: Vec<f64>,
    /// The names of the rows, and those of the columns.
    pub names: [Option<Vec<String>>; 2],
}

impl From<Sheet> for CellList {
    fn from(Sheet { shape, values, names }: Sheet) -> Self {
        let mut cells = Vec::new();
        let mut observed = Vec::new();
        for (k, value) in values.into_iter().enumerate() {
            if !value.is_nan() {
                cells.push([(k / shape.cols) as u32, (k % shape.cols) as u32]);
                observed.push(value);
            }
        }
        Self { shape, cells, values: observed, names }
    }
}

impl CellList {
    /// The number of rows for axis 0, and of columns for axis 1.
    pub fn count(&self, axis: usize) -> usize {
        [self.shape.rows, self.shape.cols][axis]
    }

    /// The name of a row or a column, or its position from 0.
    pub fn name(&self, axis: usize, index: usize) -> String {
        self.names[axis].as_ref().map_or_else(|| index.to_string(), |names| names[index].clone())
    }

    /// The cells that have a value, and their places in the list.
    pub fn observed(&self) -> impl Iterator<Item = (usize, [usize; 2], f64)> {
        let all = self.cells.iter().zip(&self.values).enumerate();
        all.filter(|(_, (_, value))| !value.is_nan())
            .map(|(k, (cell, &value))| (k, cell.map(|index| index as usize), value))
    }

    /// Adds the cells that are not listed, each without a value.
    pub(crate) fn list_gaps(&mut self) {
        let cols = self.shape.cols;
        let mut is_listed = vec![false; self.shape.len()];
        for &[row, col] in &self.cells {
            is_listed[row as usize * cols + col as usize] = true;
        }
        for k in (0..is_listed.len()).filter(|&k| !is_listed[k]) {
            self.cells.push([(k / cols) as u32, (k % cols) as u32]);
        }
        self.values.resize(self.cells.len(), f64::NAN);
    }

    /// The first few rows and columns of the matrix.
    pub fn corner(&self) -> Sheet {
        let rows = self.shape.rows.min(CORNER.rows);
        let cols = self.shape.cols.min(CORNER.cols);
        let mut values = vec![f64::NAN; rows * cols];
        for (_, [row, col], value) in self.observed() {
            if row < rows && col < cols {
                values[row * cols + col] = value;
            }
        }
        Sheet::corner(&values, cols, self.names.each_ref().map(Option::as_deref))
    }

    /// How many cells repeat an earlier one, and one of them.
    pub fn repeats(&self) -> Option<(usize, [usize; 2])> {
        let mut keys: Vec<u64> =
            self.observed().map(|(_, [row, col], _)| (row as u64) << 32 | col as u64).collect();
        keys.sort_unstable();
        let mut repeated = keys.windows(2).filter(|pair| pair[0] == pair[1]);
        let key = repeated.next()?[0];
        Some((1 + repeated.count(), [(key >> 32) as usize, key as u32 as usize]))
    }
}

/// Converts `value` to an index, if it is a whole number below both `end` and `u32::MAX`.
pub(crate) fn index_below(value: f64, end: usize) -> Option<u32> {
    let end = end.min(u32::MAX as usize) as f64;
    let is_index = value >= 0.0 && value.fract() == 0.0 && value < end;
    is_index.then_some(value as u32)
}

/// Makes a shape of the `sizes` that a file states, which must be two positive whole numbers.
pub(crate) fn shape_from(sizes: &[f64]) -> Cause<Shape> {
    let size = |&size: &f64| index_below(size, usize::MAX).filter(|&size| size > 0).map(|size| size as usize);
    match sizes.iter().map(size).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[rows, cols]) => Ok(Shape { rows, cols }),
        _ => Err(format!(
            "the shape must be two whole numbers from 1 to {}, not {:?}",
            u32::MAX - 1,
            &sizes[..sizes.len().min(4)]
        )),
    }
}
