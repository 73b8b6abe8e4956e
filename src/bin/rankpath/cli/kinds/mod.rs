//! What the commands need to know of each kind of problem: how it is read, shown and saved.

mod completion;
mod multi_response;
mod regression;

use std::cell::RefCell;
use std::path::Path;

use rankpath::{DMatrix, Data, Error, Fit, Folds, Interval, Kind, Loss, Model, Problem, Warning};
use rankpath_io::text::quoted;
use rankpath_io::{ARRAY_EXTENSIONS, Classes, Layout, Predictions, Request, Shape, Sheet, Sides};
use serde_json::Value;

use super::choices::{EffectsName, ProblemName};
use super::fit_report::FitReport;
use super::problem::ProblemArgs;
use super::saved::Reading;
use crate::common::error::{AppResult, Cause};
use crate::common::output::note;

/// The problem as the options, the data and any automatic choice have settled it, for what the commands show and save.
#[derive(Default)]
pub(super) struct Stated {
    pub problem: ProblemName,
    pub loss: Loss,
    /// Whether there is an intercept, by itself or with effects.
    pub intercept: bool,
    pub effects: Option<EffectsName>,
    pub effect_ridge: Option<f64>,
    pub balance: Option<f64>,
    pub standardize: bool,
    /// The labels of y = 0 and y = 1, for the logistic loss.
    pub classes: Option<[String; 2]>,
    /// Whether a column of levels has become several indicators.
    pub has_indicators: bool,
    /// Whether `complete` chose the settings.
    pub is_automatic: bool,
    /// τ, if the model is to have its rows fitted again.
    pub row_ridge: Option<f64>,
    pub reading: Reading,
}

impl Stated {
    /// The predictions at these values of η: the mean of y, and the likelier class if there are classes.
    pub fn predictions(&self, etas: &[f64]) -> Predictions {
        Predictions {
            means: etas.iter().map(|&eta| self.loss.mean(eta)).collect(),
            classes: likelier_classes(self.classes.as_ref(), etas),
            cells: None,
            ends: None,
        }
    }
}

/// If there are classes, the label of the likelier one at each η that is a number.
pub(super) fn likelier_classes(labels: Option<&[String; 2]>, etas: &[f64]) -> Option<Vec<String>> {
    let labels = labels?;
    let label =
        |&eta: &f64| if eta.is_nan() { String::new() } else { labels[usize::from(eta > 0.0)].clone() };
    Some(etas.iter().map(label).collect())
}

/// The data as it was read, before a problem is made of it.
pub(super) struct Read<K: Source> {
    pub data: Data<K>,
    /// The shape of B.
    pub shape: Shape,
    /// The weights, the fold labels, the covariates and the offset.
    pub sides: Sides,
    pub labels: K::Labels,
    /// The layout of the data, if it is a table.
    pub layout: Option<Layout>,
    /// The first values of each part of the data, with its name.
    pub corners: Vec<(&'static str, Sheet)>,
}

/// A problem that is ready to solve, with what the commands need to describe it.
pub(super) struct Loaded<K: Source> {
    pub problem: Problem<K>,
    /// The shape of B.
    pub shape: Shape,
    /// The data and the model in a line.
    pub description: String,
    /// The end of a result's first line: which columns of a table were ids, and which were left out.
    pub columns: String,
    pub folds: Option<Folds>,
    pub stated: Stated,
    pub labels: K::Labels,
    pub has_default_kappa: bool,
    /// The warnings that have been shown.
    pub warnings: RefCell<Vec<Warning>>,
}

/// How a kind of problem is read, shown and saved.
pub(super) trait Source: Kind {
    /// The names that the data came with.
    type Labels;
    /// The extensions of the files that a fit can be saved in.
    const EXTENSIONS: &[&str] = ARRAY_EXTENSIONS;
    /// What the first line says of exact proofs: nothing, if it has no others.
    const EXACT_PROOFS: &str = "";

    /// Reads the data. `sides` are all the side inputs but y. What the data adds to the options goes in `stated`.
    fn read(args: &ProblemArgs, sides: &[Request], stated: &mut Stated) -> AppResult<Read<Self>>;

    /// How many responses each sample has, and any names of theirs, if B has this shape.
    fn responses(_: &Self::Labels, _: Shape) -> (usize, Option<&[String]>) {
        (1, None)
    }

    /// The ridge μ, for a kind that has effects.
    fn effect_ridge(_: &Problem<Self>) -> f64 {
        0.0
    }

    /// The size of the data in a few words. `shape` is that of B. `counts` is the number of values of y with a weight above 0,
    /// and then the number of all of them.
    fn size(shape: Shape, counts: [usize; 2]) -> String;

    /// Where the value of y with this index is, in the terms of the data.
    fn place(loaded: &Loaded<Self>, value: usize) -> String;

    /// An error, in the terms of the data.
    fn explain(error: &Error, _: &Self::Labels) -> String {
        error.to_string()
    }

    /// What the data calls a row, a column or a response.
    fn name(_: &Self::Labels, of: &str, index: usize) -> String {
        format!("{of} {} (counting from 1)", index + 1)
    }

    /// The intervals of the paper's rule, or `None` for a problem that the paper does not cover.
    fn published_rule(_: &Problem<Self>) -> AppResult<Option<Vec<Option<Interval>>>> {
        Ok(None)
    }

    fn intercept_json(intercept: &Self::Intercept) -> Value;

    fn slopes_json(slopes: &[f64], _: &Self::Intercept) -> Value {
        slopes.into()
    }

    /// The rows of a table that give the intercept, for a model that has one.
    fn intercept_rows(intercept: &Self::Intercept, stated: &Stated) -> Vec<[String; 2]>;

    /// The entry of B in this row and column.
    fn entry(coefficients: &Self::Coefficients, row: usize, column: usize) -> f64;

    /// Reads a B that the user gives, which must suit the data.
    fn read_coefficients(
        request: &Request,
        args: &ProblemArgs,
        loaded: &Loaded<Self>,
    ) -> AppResult<Self::Coefficients>;

    /// The model to save for a fit.
    fn model(fit: &Fit<Self>, loaded: &Loaded<Self>) -> Result<Model, Error> {
        loaded.problem.model(fit)
    }

    /// Writes predictions as `predict` does, from an η for each value of y.
    fn write_predictions(path: &Path, etas: &[f64], loaded: &Loaded<Self>) -> AppResult<()>;

    fn report(fit: &Fit<Self>) -> FitReport {
        FitReport::new(
            fit,
            Self::intercept_json(&fit.intercept),
            Self::slopes_json(&fit.covariate_coefficients, &fit.intercept),
        )
    }
}

/// The end of a first line, for data that is a table: which columns were ids, and which were left out.
pub(super) fn columns_of(layout: Option<&Layout>) -> String {
    layout.map_or(String::new(), |layout| format!("; {}", layout.summary()))
}

/// Reads a matrix of this shape, and shows any notes on its file.
fn read_dense(request: &Request, args: &ProblemArgs, shape: Shape) -> AppResult<DMatrix<f64>> {
    let (values, notes) = request.read_matrix(&args.data, shape, &args.layout.options())?;
    let file = request.file.as_ref().unwrap_or(&args.data);
    for message in &notes {
        note(&format!("{}: {message}", file.display()));
    }
    Ok(DMatrix::from_row_slice(shape.rows, shape.cols, &values))
}

fn note_classes([zero, one]: &[String; 2]) {
    note(&format!("probabilities are of the class {}, against {}", quoted(one), quoted(zero)));
}

/// For the logistic loss, turns any two numbers into 0 and 1.
fn recode_classes(values: &mut [f64], stated: &mut Stated) -> Cause<()> {
    if stated.loss.is_for_classes() {
        let (labels, is_by_order) = Classes::recode(values)?;
        if is_by_order {
            note_classes(&labels);
        }
        stated.classes = Some(labels);
    }
    Ok(())
}

/// The message for `error`, in the words that `reword` has for it, if any. The cause of an error in a fold is reworded too.
fn explain_with(error: &Error, reword: &dyn Fn(&Error) -> Option<String>) -> String {
    match error {
        Error::Fold { fold, cause, .. } => {
            format!("without the samples of fold {fold} (counting from 0), {}", explain_with(cause, reword))
        }
        _ => reword(error).unwrap_or_else(|| error.to_string()),
    }
}

/// The message for a row, a column or a response, called `what`, whose constant has no finite best value.
fn unbounded(what: &str, cure: &str) -> String {
    format!(
        "no finite fit exists: {what} has one class only, or counts that are all zero, so its own constant can lower \
         the loss for ever. Leave it out, or {cure}"
    )
}
