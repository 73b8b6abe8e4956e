//! `rankpath predict` for a completion: the cells that a file lists, or the best columns for each of its rows.

use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::app::cli::output::note;
use rankpath::app::error::{AppError, AppResult, InFile};
use rankpath::app::file::extension;
use rankpath::app::maths::each_task;

use super::filling::{CellArgs, IntervalArgs};
use super::input::LayoutArgs;
use super::known::KnownArgs;
use crate::data::{
    Arrangement, Completer, CompletionModel, Layout, NewCells, Observations, Prediction, Predictions,
    Request, match_names,
};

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
    pub model: &'a CompletionModel,
    pub model_path: &'a Path,
    pub layout: &'a LayoutArgs,
    pub known: &'a KnownArgs,
}

impl Asked<'_> {
    pub fn predict(
        &self,
        data: Option<&Path>,
        out: Option<&Path>,
    ) -> AppResult<(Predictions, Option<Layout>)> {
        let Self { query, model, .. } = *self;
        self.check(data, out)?;
        let (path, loss, level) =
            (data.unwrap_or(self.model_path), model.settings.loss_function(), query.interval.level);
        let mut wanted = self.read_wanted(data)?;
        if let Some(path) = &query.observed {
            self.add_observed(path, &mut wanted)?;
        }
        let completer = Completer::new(model, &*loss, &wanted, query.cells.by_position).in_file(path)?;
        completer.notes.iter().for_each(|message| note(message));

        let (data, mut names, mut found) = (&wanted.data, [Vec::new(), Vec::new()], Vec::new());
        let mut add = |row: usize, column: String, prediction: Prediction| {
            names[0].push(data.list.name(0, row));
            names[1].push(column);
            found.push(prediction);
        };
        if let Some(count) = query.top {
            let best = |_, row: usize| completer.best_columns(row, count as usize, level);
            let columns = model.names_of(1);
            for (row, own) in each_task(0..data.list.count(0), best).into_iter().enumerate() {
                own.into_iter()
                    .for_each(|(column, prediction)| add(row, columns[column].clone(), prediction));
            }
        } else {
            for (k, cell) in data.list.cells.iter().map(|cell| cell.map(|index| index as usize)).enumerate() {
                let has_text = completer.column(cell[1]).is_some_and(|column| model.labels(column).is_some());
                let prediction =
                    completer.predict(cell, Some(k), level).filter(|_| !has_text).ok_or_else(|| {
                        let cause = if has_text {
                            "holds levels; `rankpath impute` fills those"
                        } else {
                            "was empty in training"
                        };
                        AppError::file(path, format!("{} {cause}", data.label(1, cell[1])))
                    })?;
                add(cell[0], data.list.name(1, cell[1]), prediction);
            }
        }
        let ends = |end: usize| {
            found.iter().map(|own| own.filling.ends.map_or(f64::NAN, |ends| ends[end])).collect()
        };
        let predictions = Predictions {
            means: found.iter().map(|own| own.filling.value).collect(),
            classes: model.settings.classify(&found.iter().map(|own| own.eta).collect::<Vec<_>>()),
            cells: Some(names),
            ends: level.map(|_| [0, 1].map(ends)),
        };
        Ok((predictions, data.layout().cloned()))
    }

    fn check(&self, data: Option<&Path>, out: Option<&Path>) -> AppResult<()> {
        let Self { query, model, .. } = *self;
        let fault = |cause: &str| Err(AppError::file(self.model_path, cause));
        query.interval.check(model, self.model_path)?;
        if let Some(out) = out.filter(|out| !["csv", "npz"].contains(&&*extension(out)))
            && (query.top.is_some() || query.interval.level.is_some() && extension(out) == "npy")
        {
            return Err(AppError::file(out, "cannot hold all that was asked for; use .csv or .npz"));
        }
        match (query.top, &model.observed) {
            (Some(_), None) if model.settings.needs_known() => fault(
                "needs an offset or covariates for each cell; for --top, use a model of `rankpath complete`",
            ),
            (Some(_), None) if data.is_none() => fault(
                "does not record which cells its rows have; give them as DATA, or use a model of `rankpath complete`",
            ),
            (Some(_), None) => {
                note(
                    "the model does not record which cells its rows had, so only those in DATA or --observed are left out",
                );
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn arrangement(&self) -> AppResult<Arrangement<'_>> {
        let in_training = &self.model.settings.cell_columns;
        let is_wide = self.query.top.is_some() && in_training.is_empty();
        Ok(self.layout.arrangement(2)?.unwrap_or(if is_wide {
            CellArgs::as_in_training(self.model)
        } else {
            Arrangement::List(in_training)
        }))
    }

    fn read(
        &self,
        source: (&Path, Arrangement),
        known: Vec<Request>,
        has_weights: bool,
    ) -> AppResult<NewCells> {
        let options = self.layout.options_with(&self.model.settings);
        let cells = self.query.cells.read(self.model, source, known, &options, has_weights)?;
        cells.data.notes.iter().for_each(|message| note(message));
        Ok(cells)
    }

    /// For `--top`, the file may list the rows alone, under the name that they had in training.
    fn read_wanted(&self, data: Option<&Path>) -> AppResult<NewCells> {
        let (model, is_top) = (self.model, self.query.top.is_some());
        let of_rows = |rows: Vec<String>| NewCells {
            observed: vec![Vec::new(); rows.len()],
            data: Observations::of_rows([rows, model.names_of(1).into()]),
            known: Default::default(),
        };
        let Some(path) = data else { return Ok(of_rows(model.names_of(0).into())) };
        if let (true, [rows, columns, ..]) =
            (is_top && self.layout.columns.is_empty(), &model.settings.cell_columns[..])
        {
            let ids =
                |name: &String| Request::read_ids(path, name, &self.layout.options_with(&model.settings));
            if let Ok(rows) = ids(rows)
                && ids(columns).is_err()
            {
                return Ok(of_rows(rows));
            }
        }
        let known = self.known.requests(self.model_path, &model.settings)?;
        let wanted = self.read((path, self.arrangement()?), known, self.query.observed.is_none())?;
        if wanted.data.is_matrix() && !is_top {
            note("these are predictions of the matrix's observed cells; `rankpath impute` fills its gaps");
        }
        Ok(wanted)
    }

    /// Gives each wanted row its cells in the file at `path`.
    fn add_observed(&self, path: &Path, wanted: &mut NewCells) -> AppResult<()> {
        let arrangement = if self.layout.columns.len() == 3 {
            self.arrangement()?
        } else {
            CellArgs::as_in_training(self.model)
        };
        let mut known = self.known.requests(self.model_path, &self.model.settings)?;
        if known.iter().any(|request| request.file.is_some()) {
            note(
                "files of offsets or covariates are for DATA alone; the observed cells take theirs from their own file, under the names of training",
            );
            known = KnownArgs::default().requests(self.model_path, &self.model.settings)?;
        }
        let (other, mut notes) = (self.read((path, arrangement), known, true)?, Vec::new());
        let names =
            |own: &Observations| (0..own.list.count(0)).map(|row| own.list.name(0, row)).collect::<Vec<_>>();
        let rows = match_names(&names(&wanted.data), &names(&other.data), &mut notes);
        notes.iter().for_each(|message| note(message));
        wanted.observed =
            rows.into_iter().map(|row| row.map_or(Vec::new(), |row| other.observed[row].clone())).collect();
        Ok(())
    }
}
