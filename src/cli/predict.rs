//! `rankpath predict`

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::Success;
use super::input::LayoutArgs;
use super::output::{Console, note};
use super::targets::Targets;
use crate::app_error::{AppError, AppResult};
use crate::data::{ARRAY_EXTENSIONS, Dataset, Model, ReadOptions, write_predictions};

/// Predict y for new matrices with a saved model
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
    /// Take a table's columns by position, even if the model knows their names
    #[arg(long)]
    by_position: bool,
    #[command(flatten)]
    layout: LayoutArgs,
}

impl Predict {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        Targets::new([&self.model, &self.data]).add_named(self.out.as_deref(), ARRAY_EXTENSIONS)?;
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
        let data = Dataset::read(&self.data, &[], &options)?;
        data.notes.iter().for_each(|message| note(message));
        let predictions = model.predict(&data.x);
        if let Some(sample) = predictions.iter().position(|value| !value.is_finite()) {
            return Err(AppError::file(
                &self.data,
                format!("the prediction for sample {} overflows", sample + 1),
            ));
        }
        self.out.iter().try_for_each(|path| write_predictions(path, &predictions))?;
        console.result(&json!({ "predictions": predictions }), || match &self.out {
            Some(path) => format!("Wrote {} predictions to {}", predictions.len(), path.display()),
            None => predictions
                .iter()
                .fold("prediction".into(), |text: String, value| text + &format!("\n{value:?}")),
        })?;
        Ok(true)
    }
}
