//! Cells that go with the model of a completion.

use std::collections::BTreeMap;

use super::known::GivenKnown;
use crate::error::{Error, Result};
use crate::linalg::Shape;
use crate::problem::checked_cells;
use crate::text::quoted;
use crate::{Covariate, Label};

/// Cells to predict, and the observed cells of their rows.
///
/// Each cell is a row, a column and a value, which is NaN for a gap. Rows and columns go with the model's by their names,
/// or by position if they have none. A row that the model has not seen is fitted to its own observed cells.
#[derive(Debug, Clone)]
#[must_use]
pub struct NewCells {
    pub(super) shape: Shape,
    pub(super) places: Vec<[u32; 2]>,
    pub(super) values: Vec<f64>,
    /// Whether each row comes with all its observed cells.
    pub(super) is_matrix: bool,
    pub(super) names: [Option<Vec<Label>>; 2],
    pub(super) ignores_names: bool,
    pub(super) has_new_rows_only: bool,
    pub(super) levels: BTreeMap<usize, Vec<Label>>,
    pub(super) weights: Option<Vec<f64>>,
    pub(super) known: GivenKnown,
    pub(super) interval_level: Option<f64>,
    pub(super) observed: Option<Box<NewCells>>,
}

impl NewCells {
    /// A list of cells, such as ratings. A row with an id that the model knows is that row of training, and its values here
    /// change no prediction.
    pub fn list(shape: (usize, usize), cells: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self> {
        let (places, values) = checked_cells(shape.into(), cells)?;
        Ok(Self { places, values, ..Self::empty(shape.into()) })
    }

    /// The cells of a matrix or a table, where each row comes with all its observed cells and any other cell is a gap. The
    /// rows of a matrix are often just numbered, so a row is one of training only if it has the same values too.
    pub fn matrix(
        shape: (usize, usize),
        cells: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        Ok(Self { is_matrix: true, ..Self::list(shape, cells)? })
    }

    /// Rows with these ids and no cells, for which to [recommend](crate::Model::recommend).
    pub fn of_rows(ids: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        let ids: Vec<Label> = ids.into_iter().map(Into::into).collect();
        Self::empty(Shape { rows: ids.len(), cols: 0 }).with_row_names(ids)
    }

    fn empty(shape: Shape) -> Self {
        Self {
            shape,
            places: Vec::new(),
            values: Vec::new(),
            is_matrix: false,
            names: [None, None],
            ignores_names: false,
            has_new_rows_only: false,
            levels: BTreeMap::new(),
            weights: None,
            known: GivenKnown::default(),
            interval_level: None,
            observed: None,
        }
    }

    /// Gives each row its id. If the model has no names, the ids of a list are its positions.
    pub fn with_row_names(mut self, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        self.names[0] = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Gives each column its id. If the model has no names, the ids of a list are its positions.
    pub fn with_column_names(mut self, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        self.names[1] = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Whether rows and columns go by position even if they have names.
    pub fn with_names_ignored(self, ignores_names: bool) -> Self {
        Self { ignores_names, ..self }
    }

    /// Whether every row is fitted to its own cells, even one of training. A row's predictions then never depend on its place.
    pub fn with_new_rows_only(self, has_new_rows_only: bool) -> Self {
        Self { has_new_rows_only, ..self }
    }

    /// Gives the labels of each column that holds levels. A value in such a column is the place of its label in that list.
    pub fn with_levels(self, levels: BTreeMap<usize, Vec<Label>>) -> Self {
        Self { levels, ..self }
    }

    /// Gives each cell a weight, on the scale of those of training. Without this, each has their median.
    pub fn with_weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Gives each cell its offset, if the model has one. Only cells that are listed can then be predicted.
    pub fn with_offset(mut self, offset: Vec<f64>) -> Self {
        self.known.offset = Some(offset);
        self
    }

    /// Gives each cell its covariates, if the model has any. Only cells that are listed can then be predicted.
    pub fn with_covariates(mut self, covariates: Vec<Covariate>) -> Self {
        self.known.covariates = covariates;
        self
    }

    /// Asks for intervals that hold each value with the probability `level`, if cells are missing at random. The model must
    /// be [automatic](crate::Model::is_automatic).
    pub fn with_intervals(self, level: f64) -> Self {
        Self { interval_level: Some(level), ..self }
    }

    /// Takes each row's observed cells from the row of `observed` that has its id, in place of its values here.
    pub fn with_observed(self, observed: Self) -> Self {
        Self { observed: Some(Box::new(observed)), ..self }
    }

    /// The number of rows (`axis` 0) or of columns (`axis` 1).
    pub(super) fn count(&self, axis: usize) -> usize {
        [self.shape.rows, self.shape.cols][axis]
    }

    /// The name of a row or a column, or else its position from 0.
    pub(super) fn name(&self, axis: usize, index: usize) -> Label {
        self.names[axis].as_ref().map_or_else(|| index.to_string().into(), |names| names[index].clone())
    }

    /// A row or a column, for a message.
    pub(super) fn describe(&self, axis: usize, index: usize) -> String {
        let word = ["row", "column"][axis];
        match &self.names[axis] {
            Some(names) => format!("{word} {}", quoted(names[index].text())),
            None => format!("{word} {index} (counting from 0)"),
        }
    }

    /// Refuses names, levels and weights that do not fit the cells.
    pub(super) fn check(&self) -> Result<()> {
        for (axis, word) in ["rows", "columns"].into_iter().enumerate() {
            let count = self.count(axis);
            if let Some(names) = self.names[axis].as_ref().filter(|names| names.len() != count) {
                return Err(Error::Shape(format!("there are {} names for {count} {word}", names.len())));
            }
        }
        if let Some(column) = self.levels.keys().find(|&&column| column >= self.shape.cols) {
            let count = self.shape.cols;
            return Err(Error::Shape(format!(
                "column {column} is to hold levels, but there are only {count}"
            )));
        }
        match &self.weights {
            Some(weights) if weights.len() != self.values.len() => Err(Error::Shape(format!(
                "there are {} weights for {} cells",
                weights.len(),
                self.values.len()
            ))),
            _ => Ok(()),
        }
    }
}
