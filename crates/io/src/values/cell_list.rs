//! The cells of a matrix, as a file lists them.

use crate::Shape;
use crate::error::Cause;

use crate::values::sheet::{CORNER, Sheet};

pub struct CellList {
    pub shape: Shape,
    /// Each row and column, from 0.
    pub cells: Vec<[u32; 2]>,
    /// NaN for a cell that is listed without a value.
    pub values: Vec<f64>,
    /// Of the rows, and of the columns.
    pub names: [Option<Vec<String>>; 2],
}

impl From<Sheet> for CellList {
    fn from(Sheet { shape, values, names }: Sheet) -> Self {
        let observed = values.into_iter().enumerate().filter(|(_, value)| !value.is_nan());
        let (cells, values) = observed
            .map(|(k, value)| ([k / shape.cols, k % shape.cols].map(|index| index as u32), value))
            .unzip();
        Self { shape, cells, values, names }
    }
}

impl CellList {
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
        let (cols, mut is_listed) = (self.shape.cols, vec![false; self.shape.len()]);
        self.cells.iter().for_each(|&[row, col]| is_listed[row as usize * cols + col as usize] = true);
        self.cells.extend(
            (0..is_listed.len()).filter(|&k| !is_listed[k]).map(|k| [(k / cols) as u32, (k % cols) as u32]),
        );
        self.values.resize(self.cells.len(), f64::NAN);
    }

    pub fn corner(&self) -> Sheet {
        let (rows, cols) = (self.shape.rows.min(CORNER.rows), self.shape.cols.min(CORNER.cols));
        let mut values = vec![f64::NAN; rows * cols];
        for (_, [row, col], value) in self.observed().filter(|(_, [row, col], _)| *row < rows && *col < cols)
        {
            values[row * cols + col] = value;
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

/// A whole number below `end`, which is at most what fits a `u32`.
pub(crate) fn index_below(value: f64, end: usize) -> Option<u32> {
    (value >= 0.0 && value.fract() == 0.0 && value < end.min(u32::MAX as usize) as f64)
        .then_some(value as u32)
}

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
