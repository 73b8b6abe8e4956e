//! A table as a matrix to complete. A column of three or more levels becomes an indicator for each.

use std::collections::BTreeMap;

use super::Completion;
use crate::error::{Error, Result};
use crate::problem::{Definition, Problem};

/// Only the commonest levels get an indicator. A column with more, most of which never recur, holds names or free text.
const MAX_LEVELS: usize = 20;

/// How a column of the data stands in the matrix, and what it may be filled with.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct TableColumn {
    /// Its columns of the matrix: one, an indicator for each of its `levels`, or none if it is not filled.
    pub places: Vec<usize>,
    /// The values that it is filled with. If there are none, any number will do.
    pub levels: Vec<f64>,
    /// The least and the largest number that it may be filled with, if it has no levels.
    pub range: Option<[f64; 2]>,
}

impl TableColumn {
    /// A column of numbers, which is column `place` of the matrix.
    pub(crate) fn of_numbers(place: usize) -> Self {
        Self { places: vec![place], ..Self::default() }
    }

    /// A column of levels with these values, which starts at column `place` of the matrix. Further indicators go at the end
    /// of the matrix, which has `width` columns so far.
    fn of_levels(place: usize, values: &[f64], width: &mut usize) -> Self {
        let mut counts = BTreeMap::<u64, usize>::new();
        for value in values {
            // Adding 0 turns −0 into 0, so that the two are one level.
            *counts.entry((value + 0.0).to_bits()).or_default() += 1;
        }
        if counts.is_empty() || counts.len() > MAX_LEVELS.max(values.len() / 2) {
            return Self::default();
        }
        let mut commonest: Vec<(u64, usize)> = counts.into_iter().collect();
        commonest.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let levels: Vec<f64> =
            commonest.iter().take(MAX_LEVELS).map(|&(bits, _)| f64::from_bits(bits)).collect();
        let further = if levels.len() > 2 { *width..*width + levels.len() - 1 } else { 0..0 };
        *width += further.len();
        Self { places: std::iter::once(place).chain(further).collect(), levels, range: None }
    }

    /// Whether it is filled, and with any number rather than with a level.
    pub fn holds_numbers(&self) -> bool {
        self.places.len() == 1 && self.levels.is_empty()
    }

    /// Whether its places are within a matrix of this width, and each of its levels has an indicator and any label that it needs.
    pub(crate) fn fits(&self, width: usize, label_count: Option<usize>) -> bool {
        let has_label = |level: &f64| label_count.is_none_or(|count| (0.0..count as f64).contains(level));
        let has_indicators = self.places.len() < 2 || self.places.len() == self.levels.len();
        has_indicators && self.places.iter().all(|&place| place < width) && self.levels.iter().all(has_label)
    }

    /// The cells that a value stands for, each a column of the matrix and a number.
    pub fn encode(&self, value: f64) -> Vec<(usize, f64)> {
        if let [place] = self.places[..] {
            return vec![(place, value)];
        }
        let indicators = self.places.iter().zip(&self.levels);
        indicators.map(|(&place, &level)| (place, f64::from(value == level))).collect()
    }

    /// What to fill a gap with, given the `mean` that is predicted in any column of the matrix.
    pub fn decode(&self, mean: impl Fn(usize) -> f64) -> Option<f64> {
        let [place] = self.places[..] else {
            // The order is reversed, so this is the first level with the largest mean.
            let likeliest =
                self.places.iter().zip(&self.levels).min_by(|a, b| mean(*b.0).total_cmp(&mean(*a.0)));
            return likeliest.map(|(_, &level)| level);
        };
        let value = mean(place);
        let nearest = self.levels.iter().min_by(|a, b| (*a - value).abs().total_cmp(&(*b - value).abs()));
        Some(nearest.copied().unwrap_or_else(|| within(self.range, value)))
    }
}

/// The number in `range` that is nearest to `value`, or `value` itself if there is no range.
pub(crate) fn within(range: Option<[f64; 2]>, value: f64) -> f64 {
    range.map_or(value, |[low, high]| value.max(low).min(high))
}

impl Definition<Completion> {
    /// Reads the cells as those of a table with these columns of levels, and encodes each value as its column says.
    pub(crate) fn as_table(&self, level_columns: &[usize]) -> Result<Self> {
        let count = self.data.shape.cols;
        let mut table = self.clone();
        if let Some(column) = level_columns.iter().find(|&&column| column >= count) {
            return Err(Error::Shape(format!(
                "column {column} is to hold levels, but there are only {count}"
            )));
        }
        let mut columns: Vec<TableColumn> = (0..count).map(TableColumn::of_numbers).collect();
        for (column, values) in self.values_by_column(level_columns) {
            columns[column] = TableColumn::of_levels(column, &values, &mut table.data.shape.cols);
        }
        let mut cells = Vec::new();
        let mut y = Vec::new();
        // For each new cell, the value that it encodes.
        let mut sources = Vec::new();
        for (i, &[row, column]) in self.data.cells.iter().enumerate() {
            for (place, value) in columns[column as usize].encode(self.y[i]) {
                cells.push([row, place as u32]);
                y.push(value);
                sources.push(i);
            }
        }
        table.weights = sources.iter().map(|&i| self.weights[i]).collect();
        table.data.cells = cells.into();
        table.data.table = columns.into();
        table.y = y;
        Ok(table)
    }

    /// The values of y in each of these columns.
    fn values_by_column(&self, columns: &[usize]) -> BTreeMap<usize, Vec<f64>> {
        let mut by_column: BTreeMap<usize, Vec<f64>> =
            columns.iter().map(|&column| (column, Vec::new())).collect();
        for (&[_, column], &y) in self.data.cells.iter().zip(&self.y) {
            if let Some(values) = by_column.get_mut(&(column as usize)) {
                values.push(y);
            }
        }
        by_column
    }
}

impl Problem<Completion> {
    /// A [`completion`](Self::completion) problem for a table whose columns may differ in units and types, and that is to
    /// be [completed](Self::complete).
    ///
    /// In the `level_columns`, each number stands for a level, such as a colour. Beyond two levels, the matrix has an indicator
    /// for each of the 20 commonest, and random folds hold a cell's indicators out together. Weights and labels of folds then go with
    /// the indicators. A column of over 20 levels, with fewer than two values for each, is left out.
    ///
    /// Superseded by [`Data::table`](crate::Data::table).
    pub fn table(
        shape: (usize, usize),
        cells: &[(usize, usize, f64)],
        level_columns: &[usize],
    ) -> Result<Self> {
        let definition = Definition::of_cells(shape, cells.iter().copied())?;
        definition.check()?;
        Self::assemble(definition.as_table(level_columns)?)
    }
}
