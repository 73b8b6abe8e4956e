//! Turns the arguments and a data file into a problem of any kind.

use std::cell::RefCell;
use std::collections::HashMap;

use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, counted_by, note, progress, spinner, warn};
use rankpath::app::error::{AppError, AppResult, InFile};
use rankpath::app::loss_name::{Kappa, LossName};
use rankpath::app::maths;
use rankpath::app::statement::Statement;
use rankpath::app::text::{rounded, significant};
use rankpath::{Completion, Error, Folds, Kind, Loss, MultiResponse, Problem, Regression};
use serde::Serialize;
use serde_json::{Value, json};

use super::input::refuse_flags;
use super::kinds::{Loaded, Read, Source, columns_of};
use super::problem::{ProblemArgs, Ridge, covariate_requests, offset_requests};
use crate::data::{
    Covariates, EffectsName, Layout, ModelSettings, ProblemName, Request, Role, StoredColumn, offsets_of,
};

/// A command that works on every kind of problem.
pub(super) trait OnProblem: Sized {
    fn problem(&self) -> &ProblemArgs;

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success>;

    fn run(self, console: &Console) -> AppResult<Success> {
        match self.problem().problem {
            ProblemName::Regression => self.run_on::<Regression>(console),
            ProblemName::Completion => self.run_on::<Completion>(console),
            ProblemName::MultiResponse => self.run_on::<MultiResponse>(console),
        }
    }
}

impl<K: Source> Loaded<K> {
    /// The first line of a command's text.
    pub fn first_line(&self) -> String {
        format!("{}{}", self.description, self.columns)
    }

    /// A command's JSON, with the κ and the μ that were used and the warnings so far.
    pub fn document(&self, own: &impl Serialize) -> Value {
        let mut document = json!(own);
        self.model.kappa.iter().for_each(|kappa| document["kappa"] = json!(kappa));
        self.model.effect_ridge.iter().for_each(|ridge| document["effect_ridge"] = json!(ridge));
        document["failure_probability"] = json!(self.problem.failure_probability());
        document["warnings"] = self.warnings_json();
        document
    }
}

impl ProblemArgs {
    pub fn load<K: Source>(&self) -> AppResult<Loaded<K>> {
        self.load_with(None)
    }

    /// The data, and the settings of a model of it. Nothing is solved.
    pub fn read<K: Source>(
        &self,
        problem: ProblemName,
        fold_ids: Option<&Request>,
    ) -> AppResult<(Read<K>, ModelSettings)> {
        maths::check_settings(&self.settings())?;
        let own = [
            ("--effects", self.effects.is_some(), &[ProblemName::Completion][..]),
            ("--effect-ridge", self.effect_ridge.is_some(), &[ProblemName::Completion]),
            ("--balance", self.balance.is_some(), &[ProblemName::Completion]),
            ("--y", self.y.is_some(), &[ProblemName::Regression, ProblemName::MultiResponse]),
        ];
        refuse_flags(problem, &[&own[..], &self.layout.particular_flags()].concat())?;
        if self.effects.is_none() && self.effect_ridge.is_some_and(|ridge| ridge != Ridge::Fixed(0.0)) {
            return Err(AppError::Usage("--effect-ridge shrinks the effects, so it needs --effects".into()));
        }
        let (covariates, offsets) =
            (covariate_requests(&self.covariates), offset_requests(&self.offset, problem));
        let mut model = ModelSettings {
            loss: self.loss,
            kappa: (self.loss == LossName::Huber).then(|| self.kappa.unwrap_or_default().value()),
            intercept: self.intercept || self.effects.is_some(),
            tol: self.tol,
            order: self.layout.order.unwrap_or_default(),
            classes: None,
            covariates: Covariates::default(),
            covariate_sources: names_inside(&covariates),
            offset_sources: (!offsets.is_empty()).then(|| names_inside(&offsets)),
            problem,
            effects: self.effects,
            effect_ridge: self.effect_ridge.map(|ridge| match ridge {
                Ridge::Fixed(ridge) => ridge,
                // Until μ is known, any keeps the effects of classes and counts finite.
                Ridge::Auto => f64::from(!maths::loss_function(self.loss.with_kappa(1.0)).is_of_residual()),
            }),
            balance: self.balance,
            balance_scales: None,
            cell_columns: Vec::new(),
            missing: self.layout.missing.clone(),
            first_index: 0,
            standardize: self.standardize,
            typical_weight: None,
            layout: None,
            row_ridge: None,
            table_columns: Vec::new(),
            errors: None,
            usual_known: Vec::new(),
        };
        let sides = self.weights().into_iter().chain(fold_ids.cloned()).chain(covariates).chain(offsets);
        let mut read = K::read(self, &sides.collect::<Vec<_>>(), &mut model)?;
        let columns = read.sides.take(&Role::COVARIATES);
        model.covariates = Covariates::of(&columns, model.intercept).in_file(&self.data)?;
        read.statement =
            read.statement.with_covariates(model.covariates.encode(columns).in_file(&self.data)?);
        let offset =
            offsets_of(&mut read.sides, K::responses(&read.labels, read.shape)).in_file(&self.data)?;
        if !offset.is_empty() {
            read.statement = read.statement.with_offset(&offset).in_file(&self.data)?;
        }
        model.layout = read.layout.as_ref().map(Layout::stored);
        Ok((read, model))
    }

    pub fn load_with<K: Source>(&self, fold_ids: Option<&Request>) -> AppResult<Loaded<K>> {
        let (loaded, ()) = self.load_by(fold_ids, |statement, model, _, labels| {
            Ok((self.assemble(statement, model).map_err(|error| self.blame::<K>(error, labels))?, ()))
        })?;
        if self.kappa.is_some() && self.loss != LossName::Huber {
            warn("--kappa has no effect without --loss huber");
        }
        loaded.warn_of(loaded.problem.warnings());
        Ok(loaded)
    }

    /// The problem that the options state.
    fn assemble<K: Source>(
        &self,
        statement: Statement<K>,
        model: &mut ModelSettings,
    ) -> Result<Problem<K>, Error> {
        let statement = if self.standardize { statement.standardized()? } else { statement };
        let bar = spinner("finding λ_max");
        let problem = statement.build()?;
        drop(bar);
        let problem = self.with_kappa(problem, model)?;
        match self.effect_ridge {
            Some(Ridge::Auto) => K::with_estimated_ridge(problem, &self.settings(), model),
            _ => Ok(problem),
        }
    }

    /// `settle` makes the problem from the data and any folds of its own, and puts what it chose in the settings. What else it found is returned too.
    pub fn load_by<K: Source, T>(
        &self,
        fold_ids: Option<&Request>,
        settle: impl FnOnce(
            Statement<K>,
            &mut ModelSettings,
            Option<&Folds>,
            &K::Labels,
        ) -> AppResult<(Problem<K>, T)>,
    ) -> AppResult<(Loaded<K>, T)> {
        let (Read { statement, shape, mut sides, labels, layout, .. }, mut model) =
            self.read::<K>(self.problem, fold_ids)?;
        let (weights, folds) = (sides.take_numbers(&Role::WEIGHTS), sides.take_numbers(&Role::FOLDS));
        let (count, statement) = (statement.value_count(), statement.with_intercept(model.intercept));
        let size = K::size(
            shape,
            [weights.as_ref().map_or(count, |own| own.iter().filter(|&&weight| weight > 0.0).count()), count],
        );
        let statement = match weights {
            Some(weights) => {
                statement.with_weights(&weights).map_err(|error| self.blame::<K>(error, &labels))?
            }
            None => statement,
        };
        let folds = folds.map(folds_of);
        let (problem, found) = settle(statement, &mut model, folds.as_ref(), &labels)?;
        let proof = if problem.failure_probability() > 0.0 { ", randomized proofs" } else { K::EXACT_PROOFS };
        let description = self.describe(&size, &model) + proof;
        let loaded = Loaded {
            problem,
            shape,
            description,
            columns: columns_of(layout.as_ref()),
            folds,
            model,
            labels,
            has_default_kappa: self.kappa.is_none(),
            warnings: RefCell::default(),
        };
        Ok((loaded, found))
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
            Error::OutOfRange { variable: "the offset", .. } => {
                offset_requests(&self.offset, self.problem).pop().and_then(|request| request.file)
            }
            Error::OutOfRange { .. } => self.weights().and_then(|request| request.file),
            _ => None,
        };
        AppError::file(own_file.as_ref().unwrap_or(&self.data), K::explain(&error, labels))
    }

    /// The data and the model in a line.
    fn describe(&self, size: &str, model: &ModelSettings) -> String {
        let name = self.data.file_name().unwrap_or_default().to_string_lossy();
        let loss = self.loss.describe(model.kappa.unwrap_or(0.0));
        let parts = [
            (model.intercept && model.effects.is_none(), ", intercept"),
            (model.effects == Some(EffectsName::Rows), ", row effects"),
            (model.effects == Some(EffectsName::Columns), ", column effects"),
            (model.effects == Some(EffectsName::Both), ", row and column effects"),
            (
                model.effect_ridge > Some(0.0),
                &*format!(" with ridge {}", significant(model.effect_ridge.unwrap_or(0.0), 15)),
            ),
            (model.balance > Some(0.0), &*format!(", balance {}", model.balance.unwrap_or(0.0))),
            (model.table_columns.iter().any(StoredColumn::has_indicators), ", indicators for levels"),
            (!self.covariates.is_empty(), ", covariates"),
            (!self.offset.is_empty(), ", offset"),
            (self.weights.is_some(), ", weights"),
            (model.standardize, ", standardized"),
        ];
        let parts: String = parts.into_iter().filter_map(|(has, words)| has.then_some(words)).collect();
        format!("{name}: {size}, {loss}{parts}")
    }
}

/// The names of side inputs that are all in the data file; otherwise none.
fn names_inside(requests: &[Request]) -> Vec<String> {
    let names: Option<Vec<String>> =
        requests.iter().map(|request| request.name_inside().map(String::from)).collect();
    names.unwrap_or_default()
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
