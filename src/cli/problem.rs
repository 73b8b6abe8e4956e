//! The arguments that turn a data file into a problem.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use serde_json::{Value, json};

use super::input::{LayoutArgs, fraction, refuse_flags};
use super::kinds::{Read, Source};
use super::output::{counted_by, note, progress, warn};
use crate::app_error::{AppError, AppResult, InFile};
use crate::data::{Covariates, EffectsName, Kappa, LossName, ModelSettings, ProblemName, Request, Role};
use crate::problem::Definition;
use crate::text::rounded;
use crate::{Error, Folds, Kind, Loss, Problem, Settings, Warning};

#[derive(Args)]
pub(super) struct ProblemArgs {
    /// .npz or .mat with X and y; X.npy with --y; or a table, perhaps gzipped, with --shape. To complete: a matrix with gaps, or a list of cells
    #[arg(help_heading = None::<&str>)]
    pub data: PathBuf,
    /// What the data is
    #[arg(long, default_value = "regression", help_heading = "Model")]
    pub problem: ProblemName,
    /// The loss of each sample
    #[arg(long, default_value = "ls", help_heading = "Model")]
    loss: LossName,
    /// Where Huber's loss turns linear, in the units of y; auto takes it from the residuals [default: 2.5]
    #[arg(long, value_name = "K|auto", allow_negative_numbers = true, help_heading = "Model")]
    kappa: Option<Kappa>,
    /// Fit an unpenalised intercept; with several responses, one for each
    #[arg(long, help_heading = "Model")]
    intercept: bool,
    /// For completion: an unpenalised effect for each row, each column or both, and an intercept
    #[arg(long, help_heading = "Model")]
    effects: Option<EffectsName>,
    /// A weight for each sample, in a variable or column of DATA, or in an array file or a table
    #[arg(long, value_name = "NAME|FILE[:NAME]", help_heading = "Model")]
    weights: Option<OsString>,
    /// Unpenalised covariates, such as age and sex: variables, columns or files, of numbers or text
    #[arg(long, value_name = "NAME|FILE[:NAME],...", value_delimiter = ',', help_heading = "Model")]
    pub covariates: Vec<OsString>,
    /// Scale the rows and columns of the Xᵢ, or the predictors, to unit variance; B is reported in your units
    #[arg(long, help_heading = "Model")]
    standardize: bool,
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

pub(super) struct Loaded<K: Source> {
    pub problem: Problem<K>,
    pub folds: Option<Folds>,
    pub model: ModelSettings,
    pub labels: K::Labels,
    pub has_default_kappa: bool,
    /// Those that have been shown.
    pub warnings: RefCell<Vec<Warning>>,
}

impl<K: Source> Loaded<K> {
    /// A command's JSON, with the κ that was used and the warnings so far.
    pub fn document(&self, own: &impl Serialize) -> Value {
        let mut document = json!(own);
        self.model.kappa.iter().for_each(|kappa| document["kappa"] = json!(kappa));
        document["warnings"] = self.warnings_json();
        document
    }
}

impl ProblemArgs {
    pub fn load<K: Source>(&self) -> AppResult<Loaded<K>> {
        self.load_with(None)
    }

    pub fn load_with<K: Source>(&self, fold_ids: Option<&Request>) -> AppResult<Loaded<K>> {
        self.settings().check()?;
        let own = [
            ("--effects", self.effects.is_some(), &[ProblemName::Completion][..]),
            ("--covariates", !self.covariates.is_empty(), &[ProblemName::Regression]),
            ("--standardize", self.standardize, &[ProblemName::Regression, ProblemName::MultiResponse]),
            ("--y", self.y.is_some(), &[ProblemName::Regression, ProblemName::MultiResponse]),
        ];
        refuse_flags(self.problem, &[&own[..], &self.layout.particular_flags()].concat())?;
        let mut model = ModelSettings {
            loss: self.loss,
            kappa: (self.loss == LossName::Huber).then(|| self.kappa.unwrap_or_default().value()),
            intercept: self.intercept || self.effects.is_some(),
            tol: self.tol,
            order: self.layout.order.unwrap_or_default(),
            classes: None,
            covariates: Covariates::default(),
            covariate_sources: Vec::new(),
            problem: self.problem,
            effects: self.effects,
            cell_columns: Vec::new(),
            missing: self.layout.missing.clone(),
            first_index: 0,
            standardize: self.standardize,
            typical_weight: None,
        };
        let sides: Vec<Request> = self.weights().into_iter().chain(fold_ids.cloned()).collect();
        let Read { definition, weights, folds, labels } = K::read(self, &sides, &mut model)?;
        let definition = Definition { has_intercept: model.intercept, ..definition };
        let definition = match weights {
            Some(weights) => definition.with_weights(&weights),
            None => Ok(definition),
        };
        let definition =
            if self.standardize { definition.and_then(Definition::standardized) } else { definition };
        let problem =
            definition.and_then(Problem::assemble).and_then(|problem| self.with_kappa(problem, &mut model));
        let problem = problem.map_err(|error| self.blame::<K>(error, &labels))?;
        let loaded = Loaded {
            problem,
            folds: folds.map(folds_of),
            model,
            labels,
            has_default_kappa: self.kappa.is_none(),
            warnings: RefCell::default(),
        };
        if self.kappa.is_some() && self.loss != LossName::Huber {
            warn("--kappa has no effect without --loss huber");
        }
        loaded.warn_of(loaded.problem.warnings());
        Ok(loaded)
    }

    /// Settles `--kappa auto`.
    fn with_kappa<K: Kind>(
        &self,
        problem: Problem<K>,
        model: &mut ModelSettings,
    ) -> Result<Problem<K>, Error> {
        if self.kappa != Some(Kappa::AUTO) || self.loss != LossName::Huber {
            return Ok(problem);
        }
        let bar = progress("solves for κ", None);
        // Rounded, so that the κ that is reported gives the same fit again.
        let kappa = rounded(problem.robust_kappa(&counted_by(&bar, self.settings()))?, 6);
        drop(bar);
        note(&format!("κ = {kappa}, from a robust scale of the residuals"));
        model.kappa = Some(kappa);
        problem.with_loss(Loss::Huber { kappa })
    }

    /// Names the file that holds the value at fault, and its place there.
    pub fn blame<K: Source>(&self, error: Error, labels: &K::Labels) -> AppError {
        let own_file = match error {
            Error::Memory { .. } => return error.into(),
            Error::OutOfRange { variable: "y", .. } => self.response().file,
            Error::OutOfRange { .. } => self.weights().and_then(|request| request.file),
            _ => None,
        };
        AppError::file(own_file.as_ref().unwrap_or(&self.data), K::explain(&error, labels))
    }

    /// Refuses, before it is built, a problem whose first fits would need too much memory.
    pub fn check_memory(&self, bytes: f64) -> AppResult<()> {
        self.layout
            .options()
            .limit
            .check(bytes / 8.0)
            .map_err(|cause| format!("fitting it {cause}"))
            .in_file(&self.data)
    }

    pub fn settings(&self) -> Settings {
        Settings::default()
            .with_tol(self.tol)
            .with_max_iterations(self.max_iter)
            .with_memory_limit(1e9 * self.layout.max_gb)
    }

    pub fn response(&self) -> Request {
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
    pub fn describe<K: Source>(&self, problem: &Problem<K>) -> String {
        let name = self.data.file_name().unwrap_or_default().to_string_lossy();
        let loss = self.loss.describe(if let Some(Loss::Huber { kappa }) = problem.definition.named_loss {
            kappa
        } else {
            0.0
        });
        let parts = [
            (self.intercept && self.effects.is_none(), ", intercept"),
            (self.effects == Some(EffectsName::Rows), ", row effects"),
            (self.effects == Some(EffectsName::Columns), ", column effects"),
            (self.effects == Some(EffectsName::Both), ", row and column effects"),
            (!self.covariates.is_empty(), ", covariates"),
            (self.weights.is_some(), ", weights"),
            (self.standardize, ", standardized"),
        ];
        let parts: String = parts.into_iter().filter_map(|(has, words)| has.then_some(words)).collect();
        format!("{name}: {}, {loss}{parts}", K::size(problem))
    }
}

pub(super) fn covariate_requests(sources: &[OsString]) -> Vec<Request> {
    sources.iter().map(|source| Request::new(&Role::COVARIATES, source, "Z")).collect()
}

/// Any numbers serve as labels. They are numbered as they come.
fn folds_of(labels: Vec<f64>) -> Folds {
    let mut seen = HashMap::new();
    let number = |label: f64| {
        let next = seen.len();
        *seen.entry((label + 0.0).to_bits()).or_insert(next)
    };
    Folds::from_labels(labels.into_iter().map(number).collect())
}
