//! `rankpath predict`

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::{ModelKind, NewSamples};
use rankpath_io::{
    ARRAY_EXTENSIONS, Dataset, Layout, Predictions, ReadOptions, ResponseSet, Shape, Sheet, Sides,
};
use serde_json::json;

use super::choices::ProblemName;
use super::input::{LayoutArgs, refuse_flags};
use super::kinds::{columns_of, likelier_classes};
use super::known::{KnownArgs, take_covariates, take_offset};
use super::predict_cells::{Asked, CellQuery};
use super::report::show_notes;
use super::saved::{PickArgs, Saved};
use crate::common::Success;
use crate::common::error::{AppError, AppResult, InFile};
use crate::common::output::{Console, note};
use crate::common::targets::Targets;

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
        Targets::new(self.inputs()).add_named(self.out.as_deref(), ARRAY_EXTENSIONS)?;
        let saved = self.pick.read(&self.model, &self.layout)?;
        match saved.model.kind() {
            ModelKind::Completion => self.report(self.predict_cells(&saved)?, &saved, console)?,
            ModelKind::MultiResponse => self.report_responses(&saved, console)?,
            _ => self.report(self.predict_matrices(&saved)?, &saved, console)?,
        }
        Ok(true)
    }

    /// All the files that the command reads.
    fn inputs(&self) -> Vec<PathBuf> {
        let mut inputs = vec![self.model.clone()];
        inputs.extend(self.data.clone());
        inputs.extend(self.query.observed.clone());
        inputs.extend(self.known.files());
        inputs.extend(self.query.cells.weights().and_then(|request| request.file));
        inputs
    }

    /// The file of new data. Only `--top` may have none, and then takes its rows from the model's file.
    fn data(&self) -> &Path {
        self.data.as_ref().unwrap_or(&self.model)
    }

    fn refuse_flags(&self, problem: ProblemName) -> AppResult<()> {
        let completion_flags = [
            ("--observed", self.query.observed.is_some(), &[ProblemName::Completion][..]),
            ("--top", self.query.top.is_some(), &[ProblemName::Completion]),
            ("--interval", self.query.interval.level.is_some(), &[ProblemName::Completion]),
            ("--weights", self.query.cells.weights().is_some(), &[ProblemName::Completion]),
        ];
        refuse_flags(problem, &[&completion_flags[..], &self.layout.particular_flags()].concat())
    }

    /// A completion's predictions, with the layout of the new data if that is a table.
    fn predict_cells(&self, saved: &Saved) -> AppResult<(Predictions, Option<Layout>)> {
        self.refuse_flags(ProblemName::Completion)?;
        let asked = Asked {
            query: &self.query,
            saved,
            model_path: &self.model,
            layout: &self.layout,
            known: &self.known,
        };
        asked.predict(self.data.as_deref(), self.out.as_deref())
    }

    /// A regression's predictions, with the layout of the new data if that is a table.
    fn predict_matrices(&self, saved: &Saved) -> AppResult<(Predictions, Option<Layout>)> {
        self.refuse_flags(ProblemName::Regression)?;
        let shape = Shape::from(saved.model.shape());
        if let Some(stated) = self.layout.shape.filter(|&stated| stated != shape) {
            return Err(AppError::file(
                &self.model,
                format!("is for matrices of {shape}, but --shape says {stated}"),
            ));
        }
        let options = ReadOptions {
            shape: Some(shape),
            order: self.layout.order.or(Some(saved.reading.order)),
            entry_names: saved
                .model
                .entry_names()
                .filter(|_| !self.query.cells.by_position)
                .map(<[String]>::to_vec),
            ..self.layout.options_with(saved)
        };
        let requests = self.known.requests(&self.model, saved, ProblemName::Regression)?;
        let mut data = Dataset::read(self.data(), &requests, &options)?;
        show_notes(&data.notes);
        let found = self.predict(saved, &data.x, &mut data.sides, (1, None))?;
        let classes = likelier_classes(saved.classes().as_ref(), &found.etas);
        Ok((Predictions { means: found.values, classes, cells: None, ends: None }, data.layout))
    }

    /// The library's predictions for these samples. `responses` is the number of responses, with any names.
    fn predict(
        &self,
        saved: &Saved,
        x: &[f64],
        sides: &mut Sides,
        responses: (usize, Option<&[String]>),
    ) -> AppResult<rankpath::Predictions> {
        let mut samples = NewSamples::new(x).with_covariates(take_covariates(sides));
        if let Some(offset) = take_offset(sides, responses).in_file(self.data())? {
            samples = samples.with_offset(offset);
        }
        let found = saved.model.predict(&samples).in_file(self.data())?;
        show_notes(&found.notes);
        Ok(found)
    }

    /// Saves and prints predictions that have one value for each sample or cell.
    fn report(
        &self,
        (predictions, layout): (Predictions, Option<Layout>),
        saved: &Saved,
        console: &Console,
    ) -> AppResult<()> {
        self.require_finite(&predictions.means, 1)?;
        if let Some(path) = &self.out {
            predictions.write(path)?;
        }
        let mut document = json!({ "predictions": predictions.means });
        if let Some(labels) = saved.classes() {
            document["classes"] = json!(predictions.classes);
            document["labels"] = json!(labels);
        }
        if let Some([rows, columns]) = &predictions.cells {
            document["rows"] = json!(rows);
            document["columns"] = json!(columns);
        }
        if let Some([lower, upper]) = &predictions.ends {
            document["lower"] = json!(lower);
            document["upper"] = json!(upper);
        }
        console.result(&document, || {
            self.text(predictions.means.len(), layout.as_ref(), |out| predictions.write_csv(out))
        })
    }

    /// Makes, saves and prints the predictions of a model with several responses.
    fn report_responses(&self, saved: &Saved, console: &Console) -> AppResult<()> {
        self.refuse_flags(ProblemName::MultiResponse)?;
        let predictors = saved.names(0).filter(|_| !self.query.cells.by_position).unwrap_or_default();
        let requests = self.known.requests(&self.model, saved, ProblemName::MultiResponse)?;
        let ResponseSet { x, mut sides, layout, notes } =
            ResponseSet::read_new(self.data(), &predictors, &requests, &self.layout.options_with(saved))?;
        show_notes(&notes);
        let (p, q) = saved.model.shape();
        if x.shape.cols != p {
            let found = x.shape.cols;
            let cause = format!(
                "has {found} predictors, but the model has {p}; --ignore leaves columns of a table out"
            );
            return Err(AppError::file(self.data(), cause));
        }
        let responses = saved.names(1);
        let found = self.predict(saved, &x.values, &mut sides, (q, responses.as_deref()))?;
        let [rows, _] = x.names;
        let means = Sheet {
            shape: Shape { rows: x.shape.rows, cols: q },
            values: found.values,
            names: [rows, responses],
        };
        self.require_finite(&means.values, means.shape.cols)?;
        let rows: Vec<&[f64]> = means.values.chunks(means.shape.cols).collect();
        let mut document = json!({ "predictions": rows, "responses": means.names[1] });
        if let Some(labels) = saved.classes() {
            document["labels"] = json!(labels);
        }
        let text = self.text(means.values.len(), layout.as_ref(), |out| means.write_table(out, b','));
        if let Some(path) = &self.out {
            means.write(path, "predictions", Vec::new())?;
        }
        console.result(&document, || text)
    }

    fn require_finite(&self, means: &[f64], per_sample: usize) -> AppResult<()> {
        let Some(index) = means.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let sample = index / per_sample + 1;
        Err(AppError::file(self.data(), format!("the prediction for sample {sample} overflows")))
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
        if let Some(layout) = layout {
            note(&layout.summary());
        }
        let mut text = Vec::new();
        // Writing to memory cannot fail.
        let _ = write(&mut text);
        String::from_utf8_lossy(&text).into()
    }
}
