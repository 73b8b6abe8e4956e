//! The best columns that a row has not got.

use std::ops::Range;

use super::completer::ROWS_PER_TASK;
use super::{Completer, Model, NewCells, Note, Prediction};
use crate::error::{Error, Result};
use crate::linalg::parallel;

/// The result of [`Model::recommend`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Recommendations {
    /// For each row, the best of the model's columns first, each with its prediction. A column is given by its place, which
    /// is that of its name among [`Model::column_names`].
    pub by_row: Vec<Vec<(usize, Prediction)>>,
    /// What a user should know of how the rows went with the model.
    pub notes: Vec<Note>,
}

impl Model {
    /// For each of the `rows`, the `count` columns with the highest predictions among those in which it has no cell.
    ///
    /// Only an [automatic](Self::is_automatic) model knows the cells of training. Any other leaves out only those in `rows`.
    /// An offset and covariates are taken at their mean in each column, which again only an automatic model knows. Columns
    /// of levels, and those with one value only, are never recommended.
    pub fn recommend(&self, rows: &NewCells, count: usize) -> Result<Recommendations> {
        let completer = self.completer(rows)?;
        if self.needs_known() && !self.is_automatic() {
            let cause =
                "with an offset or covariates, only the model of an automatic completion can recommend";
            return Err(Error::Options(cause.into()));
        }
        let best =
            |rows: Range<usize>| rows.map(|row| completer.best_columns(row, count)).collect::<Vec<_>>();
        let by_task = parallel::each_range(rows.shape.rows, ROWS_PER_TASK, &best);
        Ok(Recommendations { by_row: by_task.into_iter().flatten().collect(), notes: completer.notes })
    }
}

impl Completer<'_> {
    fn best_columns(&self, row: usize, count: usize) -> Vec<(usize, Prediction)> {
        let setup = &self.fit.setup;
        let mut is_taken = vec![false; self.fit.baseline.columns.len()];
        for cell in &self.encoded.observed[row] {
            is_taken[cell.column] = true;
        }
        for &column in self.trained_on(row).unwrap_or_default() {
            is_taken[column as usize] = true;
        }
        let usual_known = setup.automatic.as_ref().map_or(&[][..], |automatic| &automatic.usual_known);
        let known_part = |column: usize| usual_known.get(column).copied().unwrap_or(0.0);
        let mut ranked = Vec::new();
        for (column, table_column) in setup.columns.iter().enumerate() {
            if !is_taken[column] && self.model.levels(column).is_none() && table_column.levels.len() != 1 {
                ranked.push((column, self.fitted(row, Some(column)) + known_part(column)));
            }
        }
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let predict = |(column, _)| Some((column, self.predict_in(row, Some(column), known_part(column))?));
        ranked.into_iter().filter_map(predict).take(count).collect()
    }
}
