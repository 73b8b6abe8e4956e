//! `rankpath predict`

use std::io;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::Success;
use super::impute::{CellArgs, PickArgs};
use super::input::{LayoutArgs, refuse_flags};
use super::known::KnownArgs;
use super::output::{Console, columns_of, note};
use super::targets::Targets;
use crate::app_error::{AppError, AppResult, InFile};
use crate::data::{
    ARRAY_EXTENSIONS, Arrangement, Completer, CompletionModel, Dataset, Known, Layout, Model, ModelSettings,
    Observations, Predictions, ProblemName, ReadOptions, RegressionModel, Request, ResponseModel,
    ResponseSet, match_names,
};

/// Predict y for new data with a saved model: its mean, or a probability and a class
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath predict model.npz new.npz
  rankpath predict model.npz new.csv --out predictions.csv
  rankpath predict path.npz new.npz --rank 3
  rankpath predict model.npz cells.csv --columns user,film --observed newcomers.csv")]
pub(super) struct Predict {
    /// The .npz that fit, select, cv or path saved
    model: PathBuf,
    /// The new matrices or predictors, in any format that fit reads; y is not needed. For a completion, a list of cells
    data: PathBuf,
    /// Save the predictions (.csv, .npy, .npz or .mat) instead of listing them
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    known: KnownArgs,
    /// For a completion: the observed cells of rows that the model has not seen [default: the values in DATA]
    #[arg(long, value_name = "FILE")]
    observed: Option<PathBuf>,
    #[command(flatten)]
    pick: PickArgs,
    #[command(flatten)]
    cells: CellArgs,
    #[command(flatten)]
    layout: LayoutArgs,
}

impl Predict {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let files = self.known.files().chain(self.cells.weights().and_then(|request| request.file));
        let inputs = [&self.model, &self.data].into_iter().chain(&self.observed).cloned();
        Targets::new(inputs.chain(files)).add_named(self.out.as_deref(), ARRAY_EXTENSIONS)?;
        match self.pick.read(&self.model, &self.layout)? {
            Model::Regression(model) => self.report(self.of_samples(&model)?, &model.settings, console),
            Model::Completion(model) => self.report(self.of_cells(&model)?, &model.settings, console),
            Model::MultiResponse(model) => self.report_responses(&model, console),
        }?;
        Ok(true)
    }

    fn refuse_flags(&self, problem: ProblemName) -> AppResult<()> {
        let own = [
            ("--observed", self.observed.is_some(), &[ProblemName::Completion][..]),
            ("--weights", self.cells.weights().is_some(), &[ProblemName::Completion]),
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
        let entry_names = model.entry_names.clone().filter(|_| !self.cells.by_position);
        let options = ReadOptions {
            shape: Some(model.shape),
            order,
            entry_names,
            ..self.layout.options_with(&model.settings)
        };
        let requests = self.known.requests(&self.model, &model.settings)?;
        let mut data = Dataset::read(&self.data, &requests, &options)?;
        data.notes.iter().for_each(|message| note(message));
        let known =
            Known::take(&mut data.sides, &model.settings.covariates, (1, None)).in_file(&self.data)?;
        let etas = model.predict(&data.x, &known);
        Ok((Predictions::new(&etas, &model.settings), data.layout))
    }

    fn of_cells(&self, model: &CompletionModel) -> AppResult<(Predictions, Option<Layout>)> {
        self.refuse_flags(ProblemName::Completion)?;
        let (in_training, loss) = (&model.settings.cell_columns, model.settings.loss().function());
        let arrangement = self.layout.arrangement(2)?.unwrap_or(Arrangement::List(in_training));
        let (known, options) =
            (self.known.requests(&self.model, &model.settings)?, self.layout.options_with(&model.settings));
        let mut wanted = self.cells.read(
            model,
            (&self.data, arrangement),
            known.clone(),
            &options,
            self.observed.is_none(),
        )?;
        if wanted.data.is_matrix() {
            note("these are predictions of the matrix's observed cells; `rankpath impute` fills its gaps");
        }
        if let Some(path) = &self.observed {
            let arrangement =
                if self.layout.columns.len() == 3 { arrangement } else { CellArgs::as_in_training(model) };
            let known = match known.iter().all(|request: &Request| request.file.is_none()) {
                true => known,
                false => {
                    note(
                        "files of offsets or covariates are for DATA alone; the observed cells take theirs from their own file, under the names of training",
                    );
                    KnownArgs::default().requests(&self.model, &model.settings)?
                }
            };
            let other = self.cells.read(model, (path, arrangement), known, &options, true)?;
            let (names, mut notes) = (
                |own: &Observations| {
                    (0..own.list.count(0)).map(|row| own.list.name(0, row)).collect::<Vec<_>>()
                },
                Vec::new(),
            );
            let rows = match_names(&names(&wanted.data), &names(&other.data), &mut notes);
            notes.iter().for_each(|message| note(message));
            wanted.observed = rows
                .into_iter()
                .map(|row| row.map_or(Vec::new(), |row| other.observed[row].clone()))
                .collect();
        }
        let completer = Completer::new(model, &*loss, &wanted, self.cells.by_position).in_file(&self.data)?;
        completer.notes.iter().for_each(|message| note(message));
        let data = &wanted.data;
        let cells = || data.list.cells.iter().map(|cell| cell.map(|index| index as usize));
        let etas: Vec<f64> =
            cells().enumerate().map(|(k, cell)| completer.eta(cell, Some(k)).unwrap_or(f64::NAN)).collect();
        let names = [0, 1].map(|axis| cells().map(|cell| data.list.name(axis, cell[axis])).collect());
        Ok((
            Predictions { cells: Some(names), ..Predictions::new(&etas, &model.settings) },
            data.layout().cloned(),
        ))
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
        console.result(&document, || {
            self.text(predictions.means.len(), layout.as_ref(), |out| predictions.write_csv(out))
        })
    }

    fn report_responses(&self, model: &ResponseModel, console: &Console) -> AppResult<()> {
        self.refuse_flags(ProblemName::MultiResponse)?;
        let names = model.names[0].as_deref().filter(|_| !self.cells.by_position);
        let (requests, options) =
            (self.known.requests(&self.model, &model.settings)?, self.layout.options_with(&model.settings));
        let ResponseSet { x, mut sides, layout, notes } =
            ResponseSet::read_new(&self.data, names.unwrap_or_default(), &requests, &options)?;
        notes.iter().for_each(|message| note(message));
        let known = Known::take(
            &mut sides,
            &model.settings.covariates,
            (model.shape.cols, model.names[1].as_deref()),
        );
        let means = known.and_then(|known| model.predict(x, &known)).in_file(&self.data)?;
        self.require_finite(&means.values, means.shape.cols)?;
        let rows: Vec<&[f64]> = means.values.chunks(means.shape.cols).collect();
        let mut document = json!({ "predictions": rows, "responses": means.names[1] });
        if let Some(labels) = &model.settings.classes {
            document["labels"] = json!(labels);
        }
        let text = self.text(means.values.len(), layout.as_ref(), |out| means.write_table(out, b','));
        if let Some(path) = &self.out {
            means.write(path, "predictions")?;
        }
        console.result(&document, || text)
    }

    fn require_finite(&self, means: &[f64], per_sample: usize) -> AppResult<()> {
        match means.iter().position(|value| !value.is_finite()) {
            Some(k) => Err(AppError::file(
                &self.data,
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
