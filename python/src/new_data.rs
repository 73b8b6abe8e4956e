//! The cells that go with the model of a completion.

use pyo3::prelude::*;
use rankpath::{Error, Label, NewCells};

use crate::arguments::{Cell, Known, Levels, cells, optional_labels, optional_levels};

#[derive(FromPyObject)]
pub struct Query {
    shape: (usize, usize),
    #[pyo3(from_py_with = cells)]
    cells: Vec<Cell>,
    known: Known,
    /// Without ids, the rows go with the model's by position.
    #[pyo3(from_py_with = optional_labels)]
    row_ids: Option<Vec<Label>>,
    /// Without ids, the columns go with the model's by position.
    #[pyo3(from_py_with = optional_labels)]
    column_ids: Option<Vec<Label>>,
    #[pyo3(from_py_with = optional_levels)]
    levels: Option<Levels>,
    interval_level: Option<f64>,
}

impl Query {
    /// A list of cells, whose rows are those of training wherever the model knows them.
    pub fn into_list(mut self) -> Result<NewCells, Error> {
        let cells = NewCells::list(self.shape, std::mem::take(&mut self.cells))?;
        Ok(self.added_to(cells))
    }

    /// A matrix whose rows are all fitted to their own cells. A transformer must not depend on the order of the rows.
    pub fn into_new_rows(mut self) -> Result<NewCells, Error> {
        let cells = NewCells::matrix(self.shape, std::mem::take(&mut self.cells))?;
        Ok(self.added_to(cells).with_new_rows_only(true))
    }

    fn added_to(self, mut cells: NewCells) -> NewCells {
        if let Some(ids) = self.row_ids {
            cells = cells.with_row_names(ids);
        }
        if let Some(ids) = self.column_ids {
            cells = cells.with_column_names(ids);
        }
        if let Some(offset) = self.known.offset {
            cells = cells.with_offset(offset);
        }
        if let Some(level) = self.interval_level {
            cells = cells.with_intervals(level);
        }
        cells.with_covariates(self.known.covariates).with_levels(self.levels.unwrap_or_default())
    }
}
