//! `rankpath predict` for a completion: the cells that a file lists, or the best columns for each of its rows.

use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::{Cell, Error, NewCells, Prediction};
use rankpath_io::file::extension;
use rankpath_io::{Arrangement, Layout, Predictions, Request};

use super::choices::ProblemName;
use super::filling::IntervalArgs;
use super::input::LayoutArgs;
use super::kinds::likelier_classes;
use super::known::KnownArgs;
use super::new_cells::{CellArgs, CellFile};
use super::report::show_notes;
use super::saved::Saved;
use crate::common::error::{AppError, AppResult};
use crate::common::output::note;

#[derive(Args)]
pub(super) struct CellQuery {
    /// For a completion: the observed cells of rows that the model has not seen [default: the values in DATA]
    #[arg(long, value_name = "FILE")]
    pub observed: Option<PathBuf>,
    /// For a completion: the N best columns that each row of DATA has not got; without DATA, each row of the model
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub top: Option<u32>,
    #[command(flatten)]
    pub interval: IntervalArgs,
    #[command(flatten)]
    pub cells: CellArgs,
}

/// A query, with all that it is read by.
pub(super) struct Asked<'a> {
    pub query: &'a CellQuery,
    pub saved: &'a Saved,
    pub model_path: &'a Path,
    pub layout: &'a LayoutArgs,
    pub known: &'a KnownArgs,
}

/// One line of the result: the ids of a cell, and its prediction.
struct Line {
    row: String,
    column: String,
    prediction: Prediction,
}

impl Asked<'_> {
    pub fn predict(
        &self,
        data: Option<&Path>,
        out: Option<&Path>,
    ) -> AppResult<(Predictions, Option<Layout>)> {
        self.check(data, out)?;
        let mut wanted = self.read_wanted(data)?;
        let mut cells = self.query.interval.asked_of(wanted.take_cells(self.saved)?);
        let mut observed = None;
        if let Some(path) = &self.query.observed {
            let mut file = self.read_observed(path)?;
            let observed_cells = file.take_cells(self.saved)?;
            cells = cells.with_observed(observed_cells.clone());
            observed = Some((file, observed_cells));
        }
        // An error is that of the observed cells if they give it by themselves.
        let blame = |error: Error| match &observed {
            Some((file, cells)) if self.saved.model.completer(cells).err().as_ref() == Some(&error) => {
                file.blame(error)
            }
            _ => wanted.blame(error),
        };
        let lines = match self.query.top {
            Some(count) => self.best_columns(&wanted, &cells, count as usize).map_err(blame)?,
            None => self.listed_cells(&wanted, &cells, &blame)?,
        };
        Ok((self.predictions(lines), wanted.data.layout().cloned()))
    }

    fn best_columns(&self, wanted: &CellFile, cells: &NewCells, count: usize) -> Result<Vec<Line>, Error> {
        let best = self.saved.model.recommend(cells, count)?;
        show_notes(&best.notes);
        let column_ids = self.saved.ids(1);
        let mut lines = Vec::new();
        for (row, columns) in best.by_row.into_iter().enumerate() {
            for (column, prediction) in columns {
                lines.push(Line {
                    row: wanted.data.list.name(0, row),
                    column: column_ids[column].clone(),
                    prediction,
                });
            }
        }
        Ok(lines)
    }

    fn listed_cells(
        &self,
        wanted: &CellFile,
        cells: &NewCells,
        blame: &dyn Fn(Error) -> AppError,
    ) -> AppResult<Vec<Line>> {
        let model = &self.saved.model;
        let completer = model.completer(cells).map_err(blame)?;
        show_notes(completer.notes());
        let known_columns = wanted.columns_in(self.saved)?;
        let data = &wanted.data;
        let mut lines = Vec::new();
        for (listed, cell) in data.list.cells.iter().enumerate() {
            let [row, column] = cell.map(|index| index as usize);
            let refusal =
                |cause: &str| AppError::file(&wanted.path, format!("{} {cause}", data.label(1, column)));
            if known_columns[column].is_some_and(|known| model.levels(known).is_some()) {
                return Err(refusal("holds levels; `rankpath impute` fills those"));
            }
            let prediction =
                completer.predict(Cell::Listed(listed)).ok_or_else(|| refusal("was empty in training"))?;
            lines.push(Line { row: data.list.name(0, row), column: data.list.name(1, column), prediction });
        }
        Ok(lines)
    }

    fn predictions(&self, lines: Vec<Line>) -> Predictions {
        let column =
            |value: &dyn Fn(&Prediction) -> f64| lines.iter().map(|line| value(&line.prediction)).collect();
        let end = |end: usize| column(&|prediction| prediction.interval.map_or(f64::NAN, |ends| ends[end]));
        let means: Vec<f64> = column(&|prediction| prediction.value);
        let etas = column(&|prediction| prediction.eta);
        let ends = self.query.interval.level.map(|_| [end(0), end(1)]);
        let (rows, columns) = lines.into_iter().map(|line| (line.row, line.column)).unzip();
        let classes = likelier_classes(self.saved.classes().as_ref(), &etas);
        Predictions { means, classes, cells: Some([rows, columns]), ends }
    }

    fn check(&self, data: Option<&Path>, out: Option<&Path>) -> AppResult<()> {
        let query = self.query;
        query.interval.check(self.saved, self.model_path)?;
        if let Some(out) = out.filter(|out| !["csv", "npz"].contains(&&*extension(out)))
            && (query.top.is_some() || query.interval.level.is_some() && extension(out) == "npy")
        {
            return Err(AppError::file(out, "cannot hold all that was asked for; use .csv or .npz"));
        }
        if query.top.is_none() || self.saved.model.is_automatic() {
            return Ok(());
        }
        if self.saved.needs_known() {
            let cause =
                "needs an offset or covariates for each cell; for --top, use a model of `rankpath complete`";
            return Err(AppError::file(self.model_path, cause));
        }
        if data.is_none() {
            let cause = "does not record which cells its rows have; give them as DATA, or use a model of `rankpath complete`";
            return Err(AppError::file(self.model_path, cause));
        }
        note(
            "the model does not record which cells its rows had, so only those in DATA or --observed are left out",
        );
        Ok(())
    }

    fn arrangement(&self) -> AppResult<Arrangement<'_>> {
        let in_training = &self.saved.reading.cell_columns;
        let is_wide = self.query.top.is_some() && in_training.is_empty();
        let usual =
            if is_wide { CellArgs::as_in_training(self.saved) } else { Arrangement::List(in_training) };
        Ok(self.layout.arrangement(2)?.unwrap_or(usual))
    }

    fn read(&self, path: &Path, arrangement: Arrangement, requests: &[Request]) -> AppResult<CellFile> {
        let options = self.layout.options_with(self.saved);
        let file = self.query.cells.read(self.saved, path, arrangement, requests, &options)?;
        show_notes(&file.data.notes);
        Ok(file)
    }

    fn known_requests(&self, known: &KnownArgs) -> AppResult<Vec<Request>> {
        known.requests(self.model_path, self.saved, ProblemName::Completion)
    }

    /// The cells or the rows to predict for. Without a file, they are the rows of the model.
    fn read_wanted(&self, data: Option<&Path>) -> AppResult<CellFile> {
        let Some(path) = data else {
            return Ok(CellFile::of_rows(self.model_path, self.saved.ids(0), self.saved));
        };
        if let Some(ids) = self.rows_alone(path) {
            return Ok(CellFile::of_rows(path, ids, self.saved));
        }
        // With --observed, the weights are those of its cells.
        let weights = self.query.cells.weights().filter(|_| self.query.observed.is_none());
        let requests: Vec<Request> = weights.into_iter().chain(self.known_requests(self.known)?).collect();
        let wanted = self.read(path, self.arrangement()?, &requests)?;
        if wanted.data.is_matrix() && self.query.top.is_none() {
            note("these are predictions of the matrix's observed cells; `rankpath impute` fills its gaps");
        }
        Ok(wanted)
    }

    /// For `--top`, the file may list the rows alone, under the name that they had in training.
    fn rows_alone(&self, path: &Path) -> Option<Vec<String>> {
        let [rows, columns, ..] = &self.saved.reading.cell_columns[..] else { return None };
        if self.query.top.is_none() || !self.layout.columns.is_empty() {
            return None;
        }
        let read_ids = |name: &String| Request::read_ids(path, name, &self.layout.options_with(self.saved));
        read_ids(rows).ok().filter(|_| read_ids(columns).is_err())
    }

    /// The file of `--observed`.
    fn read_observed(&self, path: &Path) -> AppResult<CellFile> {
        let arrangement = if self.layout.columns.len() == 3 {
            self.arrangement()?
        } else {
            CellArgs::as_in_training(self.saved)
        };
        let mut known = self.known_requests(self.known)?;
        if known.iter().any(|request| request.file.is_some()) {
            note(
                "files of offsets or covariates are for DATA alone; the observed cells take theirs from their own file, under the names of training",
            );
            known = self.known_requests(&KnownArgs::default())?;
        }
        let requests: Vec<Request> = self.query.cells.weights().into_iter().chain(known).collect();
        self.read(path, arrangement, &requests)
    }
}
