//! Where each value of y stands: in which sample, and in which row and column.

use super::ColumnUnits;

/// How the values of y are laid out. The default has one value for each sample, and no rows or columns.
#[derive(Clone, Copy, Default)]
pub(crate) struct SampleLayout<'a> {
    /// The number of responses, if each sample has a row of them and an intercept means one for each.
    pub response_count: Option<usize>,
    /// Whether each value was given. It is empty if all were.
    pub is_observed: &'a [bool],
    /// The row and the column of each value, if the values are a list of cells.
    pub cells: &'a [[u32; 2]],
    /// The number of columns of a table. Any later column of the matrix is a further indicator of a level.
    pub table_width: Option<usize>,
    /// The units of each column, if y is standardized.
    pub units: &'a [ColumnUnits],
}

impl SampleLayout<'_> {
    /// How many values of y in a row belong to one sample, and so share a weight and a fold.
    #[inline]
    pub fn values_per_sample(self) -> usize {
        self.response_count.unwrap_or(1)
    }

    /// The row and the column whose effects a value of y has.
    #[inline]
    pub fn cell(self, value: usize) -> [usize; 2] {
        match self.response_count {
            Some(count) => [value / count, value % count],
            None => self.cells.get(value).map_or([0, 0], |cell| cell.map(|index| index as usize)),
        }
    }

    /// Whether a value of y only holds the place of a missing one.
    #[inline]
    pub fn is_gap(self, value: usize) -> bool {
        self.is_observed.get(value) == Some(&false)
    }

    /// Whether a value of y gives the one before it away, so that a fold must hold out both or neither.
    #[inline]
    pub fn goes_with_last(self, value: usize) -> bool {
        self.table_width.is_some_and(|width| self.cell(value)[1] >= width)
    }

    /// What standardizing takes from a value of y and then divides it by, if y is standardized.
    #[inline]
    pub fn column_units(self, value: usize) -> Option<ColumnUnits> {
        if self.units.is_empty() {
            return None;
        }
        self.units.get(self.cell(value)[1]).copied()
    }
}
