//! `rankpath predict`

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, note};
use rankpath::app::cli::targets::Targets;
use rankpath::app::error::{AppError, AppResult, InFile};
use serde_json::json;

use super::filling::PickArgs;
use super::input::{LayoutArgs, refuse_flags};
use super::kinds::columns_of;
use super::known::KnownArgs;
use super::predict_cells::{Asked, CellQuery};
use crate::data::{
    ARRAY_EXTENSIONS, Dataset, Known, Layout, Model, ModelSettings, Predictions, ProblemName, ReadOptions,
    RegressionModel, ResponseModel, ResponseSet,
};

/// Predict y for new data with a saved model: its mean, or a probability and a class
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath predict model.npz new.npz
  rankpath predict model.npz new.csv --out predictions.csv
  rankpath predict path.npz new.npz --rank 3
  rankpath predict model.npz cells.csv --columns user,film --observed newcomers.csv
  rankpath predict model.npz cells.csv --interval 0.9
  rankpath predict model.npz --top 10")]
pub(super) struct Predict {
    /// The .npz that fit, select, cv, path or complete saved
    model: PathBuf,
    /// The new matrices or predictors, in any format that fit reads; y is not needed. For a completion, a list of cells
    #[arg(required_unless_present = "top")]
    data: Option<PathBuf>,
    /// Save the predictions (.csv, .npy, .npz or .mat) instead of listing them
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    known: KnownArgs,
    #[command(flatten)]
    pick: PickArgs,
    #[command(flatten)]
    query: CellQuery,
    #[command(flatten)]
    layout: LayoutArgs,
}

impl Predict {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let files = self.known.files().chain(self.query.cells.weights().and_then(|request| request.file));
        let inputs = [&self.model].into_iter().chain(&self.data).chain(&self.query.observed).cloned();
        Targets::new(inputs.chain(files)).add_named(self.out.as_deref(), ARRAY_EXTENSIONS)?;
        match self.pick.read(&self.model, &self.layout)? {
            Model::Regression(model) => self.report(self.of_samples(&model)?, &model.settings, console),
            Model::Completion(model) => {
                self.refuse_flags(ProblemName::Completion)?;
                let asked = Asked {
                    query: &self.query,
                    model: &model,
                    model_path: &self.model,
                    layout: &self.layout,
                    known: &self.known,
                };
                self.report(
                    asked.predict(self.data.as_deref(), self.out.as_deref())?,
                    &model.settings,
                    console,
                )
            }
            Model::MultiResponse(model) => self.report_responses(&model, console),
        }?;
        Ok(true)
    }

    /// Only `--top` does without, and takes its rows from the model.
    fn data(&self) -> &Path {
        self.data.as_ref().unwrap_or(&self.model)
    }

    fn refuse_flags(&self, problem: ProblemName) -> AppResult<()> {
        let own = [
            ("--observed", self.query.observed.is_some(), &[ProblemName::Completion][..]),
            ("--top", self.query.top.is_some(), &[ProblemName::Completion]),
            ("--interval", self.query.interval.level.is_some(), &[ProblemName::Completion]),
            ("--weights", self.query.cells.weights().is_some(), &[ProblemName::Completion]),
        ];
        refuse_flags(problem, &[&own[..], &self.layout.particular_flags()].concat())
    }

    fn of_samples(&self, model: &RegressionModel) -> AppResult<(Predictions, Option<Layout>)> {
        self.refuse_flags(ProblemName::Regression)?;
        if let Some(shape) = self.layout.shape.filter(|&shape| shape != model.shape) {
            return Err(AppError::file(
                &self.model,
                format!("is for matrices of {}, but --shape says {shape}", model.shape),
            ));
        }
        let order = self.layout.order.or(Some(model.settings.order));
        let entry_names = model.entry_names.clone().filter(|_| !self.query.cells.by_position);
        let options = ReadOptions {
            shape: Some(model.shape),
            order,
            entry_names,
            ..self.layout.options_with(&model.settings)
        };
        let requests = self.known.requests(&self.model, &model.settings)?;
        let mut data = Dataset::read(self.data(), &requests, &options)?;
        data.notes.iter().for_each(|message| note(message));
        let known =
            Known::take(&mut data.sides, &model.settings.covariates, (1, None)).in_file(self.data())?;
        let etas = model.predict(&data.x, &known);
        Ok((Predictions::new(&etas, &model.settings), data.layout))
    }

    fn report(
        &self,
        (predictions, layout): (Predictions, Option<Layout>),
        settings: &ModelSettings,
        console: &Console,
    ) -> AppResult<()> {
        self.require_finite(&predictions.means, 1)?;
        self.out.iter().try_for_each(|path| predictions.write(path))?;
        let mut document = json!({ "predictions": predictions.means });
        if let Some(labels) = &settings.classes {
            (document["classes"], document["labels"]) = (json!(predictions.classes), json!(labels));
        }
        if let Some([rows, columns]) = &predictions.cells {
            (document["rows"], document["columns"]) = (json!(rows), json!(columns));
        }
        if let Some([lower, upper]) = &predictions.ends {
            (document["lower"], document["upper"]) = (json!(lower), json!(upper));
        }
        console.result(&document, || {
            self.text(predictions.means.len(), layout.as_ref(), |out| predictions.write_csv(out))
        })
    }

    fn report_responses(&self, model: &ResponseModel, console: &Console) -> AppResult<()> {
        self.refuse_flags(ProblemName::MultiResponse)?;
        let names = model.names[0].as_deref().filter(|_| !self.query.cells.by_position);
        let (requests, options) =
            (self.known.requests(&self.model, &model.settings)?, self.layout.options_with(&model.settings));
        let ResponseSet { x, mut sides, layout, notes } =
            ResponseSet::read_new(self.data(), names.unwrap_or_default(), &requests, &options)?;
        notes.iter().for_each(|message| note(message));
        let known = Known::take(
            &mut sides,
            &model.settings.covariates,
            (model.shape.cols, model.names[1].as_deref()),
        );
        let means = known.and_then(|known| model.predict(x, &known)).in_file(self.data())?;
        self.require_finite(&means.values, means.shape.cols)?;
        let rows: Vec<&[f64]> = means.values.chunks(means.shape.cols).collect();
        let mut document = json!({ "predictions": rows, "responses": means.names[1] });
        if let Some(labels) = &model.settings.classes {
            document["labels"] = json!(labels);
        }
        let text = self.text(means.values.len(), layout.as_ref(), |out| means.write_table(out, b','));
        if let Some(path) = &self.out {
            means.write(path, "predictions", Vec::new())?;
        }
        console.result(&document, || text)
    }

    fn require_finite(&self, means: &[f64], per_sample: usize) -> AppResult<()> {
        match means.iter().position(|value| !value.is_finite()) {
            Some(k) => Err(AppError::file(
                self.data(),
                format!("the prediction for sample {} overflows", k / per_sample + 1),
            )),
            None => Ok(()),
        }
    }

    /// Where the predictions went, or else the table that `write` makes of them.
    fn text(
        &self,
        count: usize,
        layout: Option<&Layout>,
        write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> String {
        if let Some(path) = &self.out {
            return format!("Wrote {count} predictions to {}{}", path.display(), columns_of(layout));
        }
        // Standard output holds the table alone.
        layout.iter().for_each(|layout| note(&layout.summary()));
        let mut text = Vec::new();
        // Writing to memory cannot fail.
        let _ = write(&mut text);
        String::from_utf8_lossy(&text).into()
    }
}
