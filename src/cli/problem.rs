//! The arguments that turn a data file into a problem.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::input::{LayoutArgs, fraction, positive};
use super::output::{note, tell, warn};
use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::{Classes, Column, Covariates, Dataset, LossName, ModelSettings, Request, Role, Values};
use crate::linalg::{mean, standard_deviation};
use crate::problem::{Definition, Design, SampleData, Samples};
use crate::text::{quoted, short_list, significant};
use crate::{Error, Folds, Problem, Settings};

#[derive(Args)]
pub(super) struct ProblemArgs {
    /// .npz or .mat with X and y; X.npy with --y; or a table, perhaps gzipped, with --shape
    #[arg(help_heading = None::<&str>)]
    pub data: PathBuf,
    /// The loss of each sample
    #[arg(long, default_value = "ls", help_heading = "Model")]
    loss: LossName,
    /// Where Huber's loss turns linear, in the units of y [default: 2.5]
    #[arg(long, value_parser = positive, allow_negative_numbers = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// Fit an unpenalised intercept
    #[arg(long, help_heading = "Model")]
    intercept: bool,
    /// A weight for each sample, in a variable or column of DATA, or in an array file or a table
    #[arg(long, value_name = "NAME|FILE[:NAME]", help_heading = "Model")]
    weights: Option<OsString>,
    /// Unpenalised covariates, such as age and sex: variables, columns or files, of numbers or text
    #[arg(long, value_name = "NAME|FILE[:NAME],...", value_delimiter = ',', help_heading = "Model")]
    covariates: Vec<OsString>,
    /// Stop at duality gap ≤ TOL × the problem's scale, which for least squares is the objective at B = 0
    #[arg(long, default_value = "1e-8", value_parser = fraction, allow_negative_numbers = true, help_heading = "Model")]
    tol: f64,
    /// The most Newton steps for one λ
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations, help_heading = "Model")]
    max_iter: usize,
    /// Take y from an array file or a table, where FILE:NAME picks a variable or column; or from NAME in DATA
    #[arg(long, value_name = "FILE[:NAME]", help_heading = "Reading data")]
    y: Option<OsString>,
    #[command(flatten)]
    pub layout: LayoutArgs,
}

pub(super) struct Loaded {
    pub problem: Problem,
    pub folds: Option<Folds>,
    pub model: ModelSettings,
    /// The table's column for each entry, row-major.
    pub entry_names: Option<Vec<String>>,
}

impl ProblemArgs {
    pub fn load(&self) -> AppResult<Loaded> {
        self.load_with(None)
    }

    pub fn load_with(&self, fold_ids: Option<&Request>) -> AppResult<Loaded> {
        self.settings().check()?;
        let requests: Vec<Request> = self.requests().chain(fold_ids.cloned()).collect();
        let mut data = Dataset::read(&self.data, &requests, &self.layout.options())?;
        data.notes.iter().for_each(|message| note(message));
        let (y, classes) =
            take_response(&mut data).in_file(self.response().file.as_ref().unwrap_or(&self.data))?;
        let labels = data.take_numbers(&Role::FOLDS);
        let folds =
            labels.map(|labels| Folds::from_labels(labels.into_iter().map(|label| label as usize).collect()));
        let (weights, columns) = (data.take_numbers(&Role::WEIGHTS), data.take(&Role::COVARIATES));
        let covariates = Covariates::of(&columns, self.intercept).in_file(&self.data)?;

        let samples = Samples::new(data.x, data.shape).in_file(&self.data)?;
        let samples = SampleData { samples, covariates: covariates.encode(columns).in_file(&self.data)? };
        let plain = Definition::new(samples, y, self.loss.with_kappa(self.kappa()));
        let definition =
            Definition { has_intercept: self.intercept, weights: weights.unwrap_or(plain.weights), ..plain };
        let problem = Problem::assemble(definition).map_err(|error| self.blame(error))?;
        self.remark_on(&problem, &covariates);
        let sources = covariate_requests(&self.covariates);
        let sources: Option<Vec<String>> =
            sources.iter().map(|request| request.name_inside().map(String::from)).collect();
        let model = ModelSettings {
            loss: self.loss,
            kappa: (self.loss == LossName::Huber).then(|| self.kappa()),
            intercept: self.intercept,
            tol: self.tol,
            order: self.layout.order.unwrap_or_default(),
            classes,
            covariates,
            covariate_sources: sources.unwrap_or_default(),
        };
        Ok(Loaded { problem, folds, model, entry_names: data.entry_names })
    }

    /// Names the file that holds the value at fault.
    fn blame(&self, error: Error) -> AppError {
        let own_file = match error {
            Error::OutOfRange { variable: "y", .. } => self.response().file,
            Error::OutOfRange { .. } => self.weights().and_then(|request| request.file),
            _ => None,
        };
        AppError::file(own_file.as_ref().unwrap_or(&self.data), error)
    }

    fn remark_on(&self, problem: &Problem, covariates: &Covariates) {
        if self.kappa.is_some() && self.loss != LossName::Huber {
            warn("--kappa has no effect without --loss huber");
        }
        if !self.intercept && covariates.is_empty() && problem.terms.loss().is_of_residual() {
            hint_if_off_centre(&problem.terms.y);
        }
        let names = covariates.coefficient_names();
        let redundant: Vec<String> = problem.basis.redundant.iter().map(|&j| quoted(&names[j])).collect();
        if !redundant.is_empty() {
            note(&format!(
                "collinear with the intercept or earlier covariates, so given the coefficient 0: {}",
                short_list(&redundant)
            ));
        }
        if problem.lambda_max() == 0.0 {
            note("λ_max is 0: X explains nothing of y, and B = 0 at every λ");
        }
    }

    pub fn settings(&self) -> Settings {
        Settings::default().with_tol(self.tol).with_max_iterations(self.max_iter)
    }

    fn response(&self) -> Request {
        let role = if self.loss == LossName::Logistic { &Role::CLASSES } else { &Role::RESPONSE };
        match &self.y {
            Some(source) => Request::new(role, source, &self.layout.response),
            None => Request::inside(role, &self.layout.response),
        }
    }

    fn weights(&self) -> Option<Request> {
        self.weights.as_ref().map(|source| Request::new(&Role::WEIGHTS, source, "weights"))
    }

    fn requests(&self) -> impl Iterator<Item = Request> {
        std::iter::once(self.response()).chain(self.weights()).chain(covariate_requests(&self.covariates))
    }

    /// The files that `load` reads.
    pub fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        std::iter::once(self.data.clone()).chain(self.requests().filter_map(|request| request.file))
    }

    /// The data and the model in a line.
    pub fn describe(&self, problem: &Problem) -> String {
        let name = self.data.file_name().unwrap_or_default().to_string_lossy();
        let loss = self.loss.describe(self.kappa());
        let parts = [
            (self.intercept, ", intercept"),
            (!self.covariates.is_empty(), ", covariates"),
            (self.weights.is_some(), ", weights"),
        ];
        let parts: String = parts.into_iter().filter_map(|(has, words)| has.then_some(words)).collect();
        format!("{name}: n = {}, {}, {loss}{parts}", problem.design.n(), problem.design.shape())
    }

    fn kappa(&self) -> f64 {
        self.kappa.unwrap_or(LossName::DEFAULT_KAPPA)
    }
}

pub(super) fn covariate_requests(sources: &[OsString]) -> Vec<Request> {
    sources.iter().map(|source| Request::new(&Role::COVARIATES, source, "Z")).collect()
}

/// y, and the labels of its classes if it has any.
fn take_response(data: &mut Dataset) -> Cause<(Vec<f64>, Option<[String; 2]>)> {
    let Some(Column { values: Values::Labels(cells), .. }) = data.take(&Role::CLASSES).pop() else {
        return Ok((data.take_numbers(&Role::RESPONSE).unwrap_or_default(), None));
    };
    let Classes { labels, y, is_by_order } = Classes::read(&cells)?;
    if is_by_order {
        note(&format!(
            "probabilities are of the class {}, against {}",
            quoted(&labels[1]),
            quoted(&labels[0])
        ));
    }
    Ok((y, Some(labels)))
}

/// Far means more than half a standard deviation, and more than three standard errors.
fn hint_if_off_centre(y: &[f64]) {
    let (centre, deviation, n) = (mean(y), standard_deviation(y), y.len() as f64);
    if n > 1.0 && centre.abs() > deviation * (3.0 / n.sqrt()).max(0.5) {
        let (centre, deviation) = (significant(centre, 3), significant(deviation, 3));
        tell(
            "hint",
            &format!("y has mean {centre} and standard deviation {deviation}; you may want --intercept"),
        );
    }
}
