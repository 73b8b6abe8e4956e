//! How `predict`, `impute` and `complete` read a model and new cells, and how the last two fill their gaps.

use std::ffi::OsString;
use std::path::Path;

use clap::Args;
use rankpath::app::cli::output::note;
use rankpath::app::cli::targets::Targets;
use rankpath::app::error::{AppError, AppResult, InFile};
use serde_json::{Value, json};

use super::input::{LayoutArgs, fraction, positive};
use super::kinds::columns_of;
use crate::data::{
    Arrangement, Classes, Completer, CompletionModel, Filling, Model, NewCells, Observations, Pick,
    Prediction, ReadOptions, Request, Role,
};

#[derive(Args)]
pub(super) struct PickArgs {
    /// Of a path that was saved: use the fit at this λ
    #[arg(long, value_name = "L", value_parser = positive, allow_hyphen_values = true)]
    lambda: Option<f64>,
    /// Of a path that was saved: use the last fit before the rank first exceeds R
    #[arg(long, value_name = "R", conflicts_with = "lambda")]
    rank: Option<usize>,
}

impl PickArgs {
    pub fn read(&self, path: &Path, layout: &LayoutArgs) -> AppResult<Model> {
        let pick = self.lambda.map(Pick::Lambda).or(self.rank.map(Pick::Rank)).unwrap_or(Pick::Unsaid);
        let (model, picked) = Model::read(path, pick, layout.options().limit)?;
        picked.iter().for_each(|message| note(message));
        Ok(model)
    }
}

#[derive(Args, Default)]
pub(super) struct CellArgs {
    /// Take a table's columns by position, even if the model knows their names
    #[arg(long)]
    pub by_position: bool,
    /// For a completion: the weights of the observed cells of new rows, on the scale of those of fit [default: their median]
    #[arg(long, value_name = "NAME|FILE[:NAME]")]
    weights: Option<OsString>,
}

impl CellArgs {
    pub fn weights(&self) -> Option<Request> {
        self.weights.as_ref().map(|source| Request::new(&Role::WEIGHTS, source, "weights"))
    }

    pub fn as_in_training(model: &CompletionModel) -> Arrangement<'_> {
        Arrangement::LikeTraining(&model.settings.cell_columns)
    }

    /// `known` asks for the offset and the covariates.
    pub fn read(
        &self,
        model: &CompletionModel,
        (path, arrangement): (&Path, Arrangement),
        known: Vec<Request>,
        options: &ReadOptions,
        has_weights: bool,
    ) -> AppResult<NewCells> {
        let names = [0, 1].map(|axis| model.names_of(axis));
        let columns = if self.by_position || model.names[1].is_none() { &[] } else { &*names[1] };
        let requests: Vec<Request> =
            self.weights().filter(|_| has_weights).into_iter().chain(known).collect();
        let data = Observations::read(path, arrangement, &requests, options, [&names[0], columns])?;
        model.check_size(&data).in_file(path)?;
        options.limit.check(8.0 * (data.list.shape.rows + data.list.shape.cols) as f64).in_file(path)?;
        model.new_cells(data, self.by_position).in_file(path)
    }
}

#[derive(Args)]
pub(super) struct IntervalArgs {
    /// Also give intervals that hold each value with this probability, such as 0.9, if cells are missing at random. The model must be one of complete
    #[arg(long = "interval", value_name = "LEVEL", value_parser = fraction, allow_negative_numbers = true)]
    pub level: Option<f64>,
}

impl IntervalArgs {
    /// `path` is the model's.
    pub fn check(&self, model: &CompletionModel, path: &Path) -> AppResult<()> {
        match (self.level, &model.errors) {
            (Some(_), None) => Err(AppError::file(
                path,
                "has no held-out residuals, which --interval needs; `rankpath complete --model` saves a model that has",
            )),
            _ => Ok(()),
        }
    }

    /// Refuses any further file that the intervals of `data` would wrongly replace.
    pub fn add_targets(&self, data: &Observations, out: &Path, targets: &mut Targets) -> AppResult<()> {
        data.files_of_ends(out)
            .iter()
            .filter(|file| self.level.is_some() && *file != out)
            .try_for_each(|file| targets.add(file))
    }
}

/// A file whose gaps are to be filled, and how it is read.
pub(super) struct Gaps<'a> {
    pub path: &'a Path,
    pub layout: &'a LayoutArgs,
    pub cells: &'a CellArgs,
    /// For its offset and its covariates.
    pub known: Vec<Request>,
}

/// What was filled.
pub(super) struct Filled {
    pub document: Value,
    pub text: String,
    /// What the first line of a result adds to that.
    pub columns: String,
    /// On the rows and the columns that the model has not seen.
    pub notes: Vec<String>,
}

impl Gaps<'_> {
    pub fn read(&self, model: &CompletionModel) -> AppResult<NewCells> {
        let arrangement = self.layout.arrangement(3)?.unwrap_or(CellArgs::as_in_training(model));
        let needs_known = model.settings.needs_known();
        let options = ReadOptions { lists_gaps: needs_known, ..self.layout.options_with(&model.settings) };
        let mut cells =
            self.cells.read(model, (self.path, arrangement), self.known.clone(), &options, true)?;
        if !self.cells.by_position {
            model.add_unlisted_columns(&mut cells.data);
        }
        if needs_known && cells.data.list.cells.len() < cells.data.list.shape.len() {
            note(
                "cells that are not listed have no offset or covariates, and so are not filled; list them with an empty value",
            );
        }
        Ok(cells)
    }

    /// Writes the `cells` that were read to `out`, with their gaps filled.
    pub fn fill(
        &self,
        model: &CompletionModel,
        cells: &NewCells,
        out: &Path,
        level: Option<f64>,
    ) -> AppResult<Filled> {
        let (data, loss) = (&cells.data, model.settings.loss_function());
        data.check_output(out, self.layout.options().limit)?;
        let completer = Completer::new(model, &*loss, cells, self.cells.by_position).in_file(self.path)?;
        let [zero, one] = Classes::codes(model.settings.classes.as_ref());
        let as_given = |y: f64| zero + (one - zero) * y;
        let fill = |cell: [usize; 2], listed: Option<usize>| {
            // A matrix may hold other variables, which a baseline would be nonsense for.
            let is_filled = completer.column(cell[1]).is_some() || !data.is_matrix();
            let Prediction { filling: Filling { value, ends }, .. } =
                completer.predict(cell, listed, level).filter(|_| is_filled)?;
            Some(Filling { value: as_given(value), ends: ends.map(|ends| ends.map(as_given)) })
        };
        let (filled, shape) = (data.write_filled([self.path, out], level.is_some(), &fill)?, data.list.shape);
        let mut document =
            json!({ "file": out.to_string_lossy(), "shape": [shape.rows, shape.cols], "filled": filled });
        let mut text = format!("Filled {filled} gaps of the {shape} matrix, and wrote {}", out.display());
        if level.is_some() {
            let [lower, upper] = data.files_of_ends(out).map(|file| file.to_string_lossy().into_owned());
            text += &if lower == upper {
                ", with lower and upper".into()
            } else {
                format!(", {lower} and {upper}")
            };
            (document["lower"], document["upper"]) = (json!(lower), json!(upper));
        }
        Ok(Filled { document, text, columns: columns_of(data.layout()), notes: completer.notes })
    }
}
