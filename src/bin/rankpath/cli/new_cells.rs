//! How `predict`, `impute` and `complete` read the cells that go with a completion's model.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::{Error, Label, NewCells};
use rankpath_io::text::{quoted, short_list};
use rankpath_io::{Arrangement, Observations, ReadOptions, Request, Role};

use super::known::{take_covariates, take_offset};
use super::saved::Saved;
use crate::common::error::{AppError, AppResult, Cause, InFile};

#[derive(Args, Default)]
pub(super) struct CellArgs {
    /// Take a table's columns by position, even if the model knows their names
    #[arg(long)]
    pub by_position: bool,
    /// For a completion: the weights of the observed cells of new rows, on the scale of those of fit [default: their median]
    #[arg(long, value_name = "NAME|FILE[:NAME]")]
    weights: Option<OsString>,
}

/// The cells of a file, before they go to the library.
pub(super) struct CellFile {
    pub path: PathBuf,
    pub data: Observations,
    by_position: bool,
}

impl CellArgs {
    pub fn weights(&self) -> Option<Request> {
        self.weights.as_ref().map(|source| Request::new(&Role::WEIGHTS, source, "weights"))
    }

    pub fn as_in_training(saved: &Saved) -> Arrangement<'_> {
        Arrangement::LikeTraining(&saved.reading.cell_columns)
    }

    /// Reads a file with these side inputs, and refuses one that cannot go with the model.
    pub fn read(
        &self,
        saved: &Saved,
        path: &Path,
        arrangement: Arrangement,
        requests: &[Request],
        options: &ReadOptions,
    ) -> AppResult<CellFile> {
        let columns = saved.names(1).filter(|_| !self.by_position).unwrap_or_default();
        let data = Observations::read(path, arrangement, requests, options, [&saved.ids(0), &columns])?;
        check_size(saved, &data).in_file(path)?;
        options.limit.check(8.0 * (data.list.shape.rows + data.list.shape.cols) as f64).in_file(path)?;
        data.check_known().in_file(path)?;
        let file = CellFile { path: path.into(), data, by_position: self.by_position };
        file.check_columns(saved)?;
        Ok(file)
    }
}

/// Positions far beyond the model's would each cost memory, and are surely ids.
fn check_size(saved: &Saved, data: &Observations) -> Cause<()> {
    let (rows, columns) = saved.model.shape();
    for (axis, known) in [rows, columns].into_iter().enumerate() {
        let count = data.list.count(axis);
        if !data.is_matrix() && count > 100_000 + 10 * (known + data.list.cells.len()) {
            return Err(format!(
                "has {}, but the model has only {known}; row and col are positions, and ids go in row_names and col_names",
                data.label(axis, count - 1)
            ));
        }
    }
    Ok(())
}

impl CellFile {
    /// Rows with these ids and no cells, as if they were in the file at `path`.
    pub fn of_rows(path: &Path, ids: Vec<String>, saved: &Saved) -> Self {
        Self { path: path.into(), data: Observations::of_rows([ids, saved.ids(1)]), by_position: false }
    }

    /// The model's column for each column of the file.
    pub fn columns_in(&self, saved: &Saved) -> AppResult<Vec<Option<usize>>> {
        let empty = self.named(saved, std::iter::empty()).in_file(&self.path)?;
        saved.model.find_columns(&empty).in_file(&self.path)
    }

    fn check_columns(&self, saved: &Saved) -> AppResult<()> {
        if self.columns_in(saved)?.iter().any(Option::is_some) {
            return Ok(());
        }
        let known = match saved.names(1) {
            Some(names) => short_list(&names.iter().map(|name| quoted(name)).collect::<Vec<_>>()),
            None => format!("numbered from {}", saved.model.first_index()),
        };
        let advice =
            if self.data.is_matrix() { "to ignore the names, give --by-position" } else { "check --columns" };
        Err(AppError::file(
            &self.path,
            format!("has none of the model's columns, which are {known}; {advice}"),
        ))
    }

    /// A long table lists only what was observed, so the model's other columns are gaps of it too.
    pub fn add_unlisted_columns(&mut self, saved: &Saved) -> AppResult<()> {
        if self.by_position || !self.data.is_long() {
            return Ok(());
        }
        let mut unlisted: Vec<Option<String>> = saved.ids(1).into_iter().map(Some).collect();
        for column in self.columns_in(saved)?.into_iter().flatten() {
            unlisted[column] = None;
        }
        let list = &mut self.data.list;
        if let Some(names) = &mut list.names[1] {
            names.extend(unlisted.into_iter().flatten());
            list.shape.cols = names.len();
        }
        Ok(())
    }

    /// The cells as the library takes them. Their side inputs are taken out of the file's data.
    pub fn take_cells(&mut self, saved: &Saved) -> AppResult<NewCells> {
        let list = &self.data.list;
        let listed = list.cells.iter().zip(&list.values);
        let listed = listed.map(|(&[row, column], &value)| (row as usize, column as usize, value));
        let as_labels = |texts: &Vec<String>| texts.iter().map(Label::from).collect();
        let levels = self.data.labels.iter().map(|(&column, texts)| (column, as_labels(texts))).collect();
        let mut cells = self.named(saved, listed).in_file(&self.path)?.with_levels(levels);

        let sides = &mut self.data.sides;
        cells = cells.with_covariates(take_covariates(sides));
        if let Some(offset) = take_offset(sides, (1, None)).in_file(&self.path)? {
            cells = cells.with_offset(offset);
        }
        if let Some(weights) = sides.take_numbers(&Role::WEIGHTS) {
            cells = cells.with_weights(weights);
        }
        Ok(cells)
    }

    /// These cells, with the shape and the names of the file.
    fn named(
        &self,
        saved: &Saved,
        cells: impl Iterator<Item = (usize, usize, f64)>,
    ) -> Result<NewCells, Error> {
        let data = &self.data;
        let shape = data.list.shape.into();
        let mut cells =
            if data.is_matrix() { NewCells::matrix(shape, cells) } else { NewCells::list(shape, cells) }?;
        // Arrays list their cells by position, so only the ids of a long table can stand for the model's positions.
        let is_meant = |is_named: bool| is_named || data.is_long() || data.is_matrix();
        if let Some(names) =
            data.list.names[0].as_ref().filter(|_| is_meant(saved.model.row_names().is_some()))
        {
            cells = cells.with_row_names(names);
        }
        if let Some(names) =
            data.list.names[1].as_ref().filter(|_| is_meant(saved.model.column_names().is_some()))
        {
            cells = cells.with_column_names(names);
        }
        Ok(cells.with_names_ignored(self.by_position))
    }

    /// An error of the library, with the file and the place of the cell at fault.
    pub fn blame(&self, error: Error) -> AppError {
        let Error::OutOfRange { variable, sample, value, expected, .. } = error else {
            return AppError::file(&self.path, error);
        };
        let place = self.data.place(self.data.list.cells[sample].map(|index| index as usize));
        let what = if variable == "y" { place } else { format!("the weight of {place}") };
        AppError::file(&self.path, format!("{what} is {value}, but must be {expected}"))
    }
}
