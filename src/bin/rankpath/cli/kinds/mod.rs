//! What the commands need to know of each kind of problem: how it is read, shown and saved.

mod completion;
mod multi_response;
mod regression;

use std::cell::RefCell;
use std::path::Path;

use rankpath::app::cli::output::note;
use rankpath::app::error::{AppResult, Cause};
use rankpath::app::loss_name::LossName;
use rankpath::app::maths::Shape;
use rankpath::app::statement::Statement;
use rankpath::app::text::quoted;
use rankpath::{DMatrix, Error, Fit, Folds, Interval, Kind, Problem, Settings, Warning};
use serde_json::Value;

use super::problem::ProblemArgs;
use crate::data::{ARRAY_EXTENSIONS, Classes, Fits, Layout, ModelSettings, Request, Sheet, Sides};
use crate::fit_report::FitReport;

pub(super) struct Read<K: Source> {
    pub statement: Statement<K>,
    /// Of B.
    pub shape: Shape,
    /// The weights, the fold labels, the covariates and the offset.
    pub sides: Sides,
    pub labels: K::Labels,
    /// Of the data, if it is a table.
    pub layout: Option<Layout>,
    /// The first values of each part of the data, with its name.
    pub corners: Vec<(&'static str, Sheet)>,
}

pub(super) struct Loaded<K: Source> {
    pub problem: Problem<K>,
    /// Of B.
    pub shape: Shape,
    /// The data and the model in a line.
    pub description: String,
    /// What the first line of a result adds to that: which columns of a table were ids, and which were left out.
    pub columns: String,
    pub folds: Option<Folds>,
    pub model: ModelSettings,
    pub labels: K::Labels,
    pub has_default_kappa: bool,
    /// Those that have been shown.
    pub warnings: RefCell<Vec<Warning>>,
}

pub(super) trait Source: Kind {
    /// The names that the data came with.
    type Labels;
    /// Of the files that a fit can be saved in.
    const EXTENSIONS: &[&str] = ARRAY_EXTENSIONS;
    /// What the first line says of exact proofs: nothing, if it has no others.
    const EXACT_PROOFS: &str = "";

    /// `sides` are all the side inputs but y. What the data adds to the settings goes in `model`.
    fn read(args: &ProblemArgs, sides: &[Request], model: &mut ModelSettings) -> AppResult<Read<Self>>;

    /// How many responses each sample has, and any names of theirs, if B has this shape.
    fn responses(_: &Self::Labels, _: Shape) -> (usize, Option<&[String]>) {
        (1, None)
    }

    /// Settles `--effect-ridge auto`, for a kind that has effects.
    fn with_estimated_ridge(
        problem: Problem<Self>,
        _: &Settings,
        _: &mut ModelSettings,
    ) -> Result<Problem<Self>, Error> {
        Ok(problem)
    }

    /// The size of the data in a few words, if B has this shape, and `counts` values of y have a weight above 0, of so many.
    fn size(shape: Shape, counts: [usize; 2]) -> String;

    /// Where a value of y is.
    fn place(loaded: &Loaded<Self>, value: usize) -> String;

    /// An error, in the terms of the data.
    fn explain(error: &Error, _: &Self::Labels) -> String {
        error.to_string()
    }

    /// What the data calls a row, a column or a response.
    fn name(_: &Self::Labels, of: &str, index: usize) -> String {
        format!("{of} {} (counting from 1)", index + 1)
    }

    /// `None` where the paper has no rule.
    fn published_rule(_: &Problem<Self>) -> AppResult<Option<Vec<Option<Interval>>>> {
        Ok(None)
    }

    fn intercept_json(intercept: &Self::Intercept) -> Value;

    fn slopes_json(slopes: &[f64], _: &Self::Intercept) -> Value {
        slopes.into()
    }

    /// Rows of a table, for a model that has an intercept.
    fn intercept_rows(intercept: &Self::Intercept, model: &ModelSettings) -> Vec<[String; 2]>;

    fn entry(coefficients: &Self::Coefficients, row: usize, column: usize) -> f64;

    fn read_coefficients(
        request: &Request,
        args: &ProblemArgs,
        loaded: &Loaded<Self>,
    ) -> AppResult<Self::Coefficients>;

    fn write_model(path: &Path, fits: &Fits<Self>, loaded: &Loaded<Self>) -> AppResult<()>;

    /// As `predict` writes them, from an η for each value of y.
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

fn read_dense(request: &Request, args: &ProblemArgs, shape: Shape) -> AppResult<DMatrix<f64>> {
    let (values, notes) = request.read_matrix(&args.data, shape, &args.layout.options())?;
    notes.iter().for_each(|message| {
        note(&format!("{}: {message}", request.file.as_ref().unwrap_or(&args.data).display()))
    });
    Ok(DMatrix::from_row_slice(shape.rows, shape.cols, &values))
}

fn note_classes([zero, one]: &[String; 2]) {
    note(&format!("probabilities are of the class {}, against {}", quoted(one), quoted(zero)));
}

/// For the logistic loss, turns any two numbers into 0 and 1.
fn recode_classes(values: &mut [f64], model: &mut ModelSettings) -> Cause<()> {
    if model.loss == LossName::Logistic {
        let (labels, is_by_order) = Classes::recode(values)?;
        if is_by_order {
            note_classes(&labels);
        }
        model.classes = Some(labels);
    }
    Ok(())
}

/// `error` with what `own` makes of its cause, also within a fold.
fn explain_with(error: &Error, own: &dyn Fn(&Error) -> Option<String>) -> String {
    match error {
        Error::Fold { fold, cause, .. } => {
            format!("without the samples of fold {fold} (counting from 0), {}", explain_with(cause, own))
        }
        _ => own(error).unwrap_or_else(|| error.to_string()),
    }
}

fn unbounded(what: &str, cure: &str) -> String {
    format!(
        "no finite fit exists: {what} has one class only, or counts that are all zero, so its own constant can lower \
         the loss for ever. Leave it out, or {cure}"
    )
}
