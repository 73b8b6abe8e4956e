//! `rankpath predict`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::Success;
use super::input::LayoutArgs;
use super::output::{Console, note};
use super::problem::covariate_requests;
use super::targets::Targets;
use crate::app_error::{AppError, AppResult, InFile};
use crate::data::{ARRAY_EXTENSIONS, Dataset, Model, ReadOptions, Request, Role};

/// Predict y for new matrices with a saved model: its mean, or a probability and a class
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath predict model.npz new.npz
  rankpath predict model.npz new.csv --out predictions.csv")]
pub(super) struct Predict {
    /// The .npz that fit, select or cv saved
    model: PathBuf,
    /// The new matrices, in any format that fit reads; y is not needed
    data: PathBuf,
    /// Save the predictions (.csv, .npy, .npz or .mat) instead of listing them
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The covariates of the new samples, as for fit [default: in DATA, under the names that the model has]
    #[arg(long, value_name = "NAME|FILE[:NAME],...", value_delimiter = ',')]
    covariates: Vec<OsString>,
    /// Take a table's columns by position, even if the model knows their names
    #[arg(long)]
    by_position: bool,
    #[command(flatten)]
    layout: LayoutArgs,
}

impl Predict {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let given = covariate_requests(&self.covariates);
        let files = given.iter().filter_map(|request| request.file.as_ref());
        Targets::new([&self.model, &self.data].into_iter().chain(files))
            .add_named(self.out.as_deref(), ARRAY_EXTENSIONS)?;
        let options = self.layout.options();
        let model = Model::read(&self.model, options.limit)?;
        if let Some(shape) = self.layout.shape.filter(|&shape| shape != model.shape) {
            return Err(AppError::file(
                &self.model,
                format!("is for matrices of {}, but --shape says {shape}", model.shape),
            ));
        }
        let order = self.layout.order.or(Some(model.settings.order));
        let entry_names = model.entry_names.clone().filter(|_| !self.by_position);
        let options = ReadOptions { shape: Some(model.shape), order, entry_names, ..options };
        let requests = if given.is_empty() { self.stored_requests(&model)? } else { given };
        let mut data = Dataset::read(&self.data, &requests, &options)?;
        data.notes.iter().for_each(|message| note(message));
        let known = &model.settings.covariates;
        let covariates =
            known.arrange(data.take(&Role::COVARIATES)).and_then(|columns| known.encode(columns));
        let predictions = model.predict(&data.x, &covariates.in_file(&self.data)?);
        if let Some(sample) = predictions.means.iter().position(|value| !value.is_finite()) {
            return Err(AppError::file(
                &self.data,
                format!("the prediction for sample {} overflows", sample + 1),
            ));
        }
        self.out.iter().try_for_each(|path| predictions.write(path))?;
        let mut document = json!({ "predictions": predictions.means });
        if let Some(labels) = &model.settings.classes {
            (document["classes"], document["labels"]) = (json!(predictions.classes), json!(labels));
        }
        console.result(&document, || match &self.out {
            Some(path) => format!("Wrote {} predictions to {}", predictions.means.len(), path.display()),
            None => {
                let mut text = Vec::new();
                // Writing to memory cannot fail.
                let _ = predictions.write_csv(&mut text);
                String::from_utf8_lossy(&text).into()
            }
        })?;
        Ok(true)
    }

    /// The covariates under the names that they had in training.
    fn stored_requests(&self, model: &Model) -> AppResult<Vec<Request>> {
        let sources = Some(model.settings.covariate_sources.clone()).filter(|sources| !sources.is_empty());
        let names = sources.or_else(|| model.settings.covariates.column_names());
        let names = names.ok_or_else(|| {
            AppError::file(&self.model, "has covariates; give the new samples' with --covariates")
        })?;
        Ok(names.iter().map(|name| Request::inside(&Role::COVARIATES, name)).collect())
    }
}
