//! How `impute` and `complete` fill the gaps of a file.

use std::path::Path;

use clap::Args;
use rankpath::{Cell, NewCells, Note};
use rankpath_io::{Filling, Observations, ReadOptions, Request};
use serde_json::{Value, json};

use super::input::{LayoutArgs, fraction};
use super::kinds::columns_of;
use super::new_cells::{CellArgs, CellFile};
use super::saved::{Saved, texts};
use crate::common::error::{AppError, AppResult};
use crate::common::output::note;
use crate::common::targets::Targets;

#[derive(Args)]
pub(super) struct IntervalArgs {
    /// Also give intervals that hold each value with this probability, such as 0.9, if cells are missing at random. The model must be one of complete
    #[arg(long = "interval", value_name = "LEVEL", value_parser = fraction, allow_negative_numbers = true)]
    pub level: Option<f64>,
}

impl IntervalArgs {
    /// Refuses intervals that the model at `path` cannot give.
    pub fn check(&self, saved: &Saved, path: &Path) -> AppResult<()> {
        if self.level.is_some() && !saved.model.is_automatic() {
            return Err(AppError::file(
                path,
                "has no held-out residuals, which --interval needs; `rankpath complete --model` saves a model that has",
            ));
        }
        Ok(())
    }

    /// The cells, with any intervals asked for.
    pub fn asked_of(&self, cells: NewCells) -> NewCells {
        match self.level {
            Some(level) => cells.with_intervals(level),
            None => cells,
        }
    }

    /// Refuses any further file that the intervals of `data` would wrongly replace.
    pub fn add_targets(&self, data: &Observations, out: &Path, targets: &mut Targets) -> AppResult<()> {
        for file in data.files_of_ends(out) {
            if self.level.is_some() && file != out {
                targets.add(&file)?;
            }
        }
        Ok(())
    }
}

/// A file whose gaps are to be filled, and how it is read.
pub(super) struct Gaps<'a> {
    pub path: &'a Path,
    pub layout: &'a LayoutArgs,
    pub cells: &'a CellArgs,
    /// The requests for its offset and its covariates.
    pub known: Vec<Request>,
}

/// What was filled.
pub(super) struct Filled {
    pub document: Value,
    pub text: String,
    /// What the first line of a result adds to the text.
    pub columns: String,
    /// The library's notes on what the model has not seen.
    pub notes: Vec<Note>,
}

impl Gaps<'_> {
    pub fn read(&self, saved: &Saved) -> AppResult<CellFile> {
        let arrangement = self.layout.arrangement(3)?.unwrap_or(CellArgs::as_in_training(saved));
        let needs_known = saved.needs_known();
        let options = ReadOptions { lists_gaps: needs_known, ..self.layout.options_with(saved) };
        let requests: Vec<Request> = self.cells.weights().into_iter().chain(self.known.clone()).collect();
        let mut file = self.cells.read(saved, self.path, arrangement, &requests, &options)?;
        file.add_unlisted_columns(saved)?;
        if needs_known && file.data.list.cells.len() < file.data.list.shape.len() {
            note(
                "cells that are not listed have no offset or covariates, and so are not filled; list them with an empty value",
            );
        }
        Ok(file)
    }

    /// Writes the file that was read to `out`, with its gaps filled.
    pub fn fill(
        &self,
        saved: &Saved,
        mut file: CellFile,
        out: &Path,
        interval: &IntervalArgs,
    ) -> AppResult<Filled> {
        file.data.check_output(out, self.layout.options().limit)?;
        let cells = interval.asked_of(file.take_cells(saved)?);
        let completer = saved.model.completer(&cells).map_err(|error| file.blame(error))?;
        let data = &mut file.data;
        for (&column, labels) in &mut data.labels {
            if let Some(levels) = completer.levels(column) {
                *labels = texts(&levels);
            }
        }
        let fill = |[row, column]: [usize; 2], listed: Option<usize>| {
            let prediction = completer.fill(listed.map_or(Cell::At(row, column), Cell::Listed))?;
            Some(Filling { value: prediction.value, ends: prediction.interval })
        };
        let count = data.write_filled([self.path, out], interval.level.is_some(), &fill)?;

        let shape = data.list.shape;
        let mut document =
            json!({ "file": out.to_string_lossy(), "shape": [shape.rows, shape.cols], "filled": count });
        let mut text = format!("Filled {count} gaps of the {shape} matrix, and wrote {}", out.display());
        if interval.level.is_some() {
            let [lower, upper] = data.files_of_ends(out).map(|file| file.to_string_lossy().into_owned());
            text += &if lower == upper {
                ", with lower and upper".into()
            } else {
                format!(", {lower} and {upper}")
            };
            document["lower"] = json!(lower);
            document["upper"] = json!(upper);
        }
        Ok(Filled { document, text, columns: columns_of(data.layout()), notes: completer.notes().to_vec() })
    }
}
