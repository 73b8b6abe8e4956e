//! `rankpath impute`, and how a model and new cells are read for it and for `predict`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::Success;
use super::input::{LayoutArgs, positive, refuse_flags};
use super::known::KnownArgs;
use super::output::{Console, columns_of, note};
use super::targets::Targets;
use crate::app_error::{AppError, AppResult, InFile};
use crate::data::{
    Arrangement, Classes, Completer, CompletionModel, FILLED_EXTENSIONS, Model, NewCells, Observations, Pick,
    ProblemName, ReadOptions, Request, Role,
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

#[derive(Args)]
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
        data.notes.iter().for_each(|message| note(message));
        options.limit.check(8.0 * (data.list.shape.rows + data.list.shape.cols) as f64).in_file(path)?;
        model.new_cells(data, self.by_position).in_file(path)
    }
}

/// Fill the gaps of a matrix with a saved completion; rows that it has not seen go by their own cells
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath impute model.npz gaps.csv --out filled.csv
  rankpath impute model.npz ratings.csv --columns user,film,rating --out whole.npz")]
pub(super) struct Impute {
    /// The .npz that fit, select, cv or path saved with --problem completion
    model: PathBuf,
    /// The matrix with gaps, in any format that fit reads
    data: PathBuf,
    /// The file to write: a table like DATA (.csv, .tsv, .txt or .dat), or the matrix (.npy, .npz or .mat)
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    pick: PickArgs,
    #[command(flatten)]
    cells: CellArgs,
    #[command(flatten)]
    known: KnownArgs,
    #[command(flatten)]
    layout: LayoutArgs,
}

impl Impute {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let weights = self.cells.weights().and_then(|request| request.file);
        Targets::new(
            [self.model.clone(), self.data.clone()].into_iter().chain(weights).chain(self.known.files()),
        )
        .add_named(Some(&self.out), FILLED_EXTENSIONS)?;
        refuse_flags(ProblemName::Completion, &self.layout.particular_flags())?;
        let limit = self.layout.options().limit;
        let Model::Completion(model) = self.pick.read(&self.model, &self.layout)? else {
            return Err(AppError::file(
                &self.model,
                "is not a model of --problem completion; `rankpath predict` uses it",
            ));
        };
        let arrangement = self.layout.arrangement(3)?.unwrap_or(CellArgs::as_in_training(&model));
        let (known, needs_known) =
            (self.known.requests(&self.model, &model.settings)?, model.settings.needs_known());
        let options = ReadOptions { lists_gaps: needs_known, ..self.layout.options_with(&model.settings) };
        let mut cells = self.cells.read(&model, (&self.data, arrangement), known, &options, true)?;
        if !self.cells.by_position {
            model.add_unlisted_columns(&mut cells.data);
        }
        let data = &cells.data;
        if needs_known && data.list.cells.len() < data.list.shape.len() {
            note(
                "cells that are not listed have no offset or covariates, and so are not filled; list them with an empty value",
            );
        }
        let loss = model.settings.loss().function();
        let completer = Completer::new(&model, &*loss, &cells, self.cells.by_position).in_file(&self.data)?;
        completer.notes.iter().for_each(|message| note(message));
        let [zero, one] = Classes::codes(model.settings.classes.as_ref());
        let fill = |cell: [usize; 2], listed: Option<usize>| {
            // A matrix may hold other variables, which a baseline would be nonsense for.
            let is_filled = completer.knows_column(cell[1]) || !data.is_matrix();
            let eta = completer.eta(cell, listed).filter(|_| is_filled)?;
            Some(zero + (one - zero) * loss.mean(eta))
        };
        let filled = data.write_filled([&self.data, &self.out], limit, fill)?;
        let shape = data.list.shape;
        let document = json!({ "file": self.out.to_string_lossy(), "shape": [shape.rows, shape.cols], "filled": filled });
        console.result(&document, || {
            format!(
                "Filled {filled} gaps of the {shape} matrix, and wrote {}{}",
                self.out.display(),
                columns_of(data.layout())
            )
        })?;
        Ok(true)
    }
}
