//! Turns the arguments and a data file into a problem of any kind.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use rankpath::{Completion, Covariate, Data, Error, Folds, MultiResponse, Problem, Regression};
use rankpath_io::text::{quoted, significant};
use rankpath_io::{Layout, Request, Role, Sides, Values};
use serde::Serialize;
use serde_json::{Value, json};

use super::choices::{EffectsName, NumberOrAuto, ProblemName, describe_loss};
use super::input::refuse_flags;
use super::kinds::{Loaded, Read, Source, Stated, columns_of};
use super::known::{covariate_of, take_offset};
use super::problem::{ProblemArgs, covariate_requests, offset_requests};
use super::saved::Reading;
use crate::common::Success;
use crate::common::error::{AppError, AppResult, Cause, InFile};
use crate::common::output::{Console, counted_by, note, progress, spinner, warn};

/// A covariate of text with more levels than this is surely a column of names.
const MAX_LEVELS: usize = 200;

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

    /// A command's JSON: its result, the κ and the μ that were used, and the warnings so far.
    pub fn document(&self, result: &impl Serialize) -> Value {
        let mut document = json!(result);
        if let Some(kappa) = self.stated.loss.kappa() {
            document["kappa"] = json!(kappa);
        }
        if let Some(ridge) = self.stated.effect_ridge {
            document["effect_ridge"] = json!(ridge);
        }
        document["failure_probability"] = json!(self.problem.failure_probability());
        document["warnings"] = self.warnings_json();
        document
    }
}

impl ProblemArgs {
    pub fn load<K: Source>(&self) -> AppResult<Loaded<K>> {
        self.load_with(None)
    }

    /// The data with its offset and covariates, and what the options state of it. Nothing is solved.
    pub fn read<K: Source>(
        &self,
        problem: ProblemName,
        fold_ids: Option<&Request>,
    ) -> AppResult<(Read<K>, Stated)> {
        self.settings().check()?;
        self.refuse_what_does_not_apply(problem)?;
        let covariates = covariate_requests(&self.covariates);
        let offsets = offset_requests(&self.offset, problem);
        let reading = Reading {
            tol: self.tol,
            order: self.layout.order.unwrap_or_default(),
            covariate_sources: names_inside(&covariates),
            offset_sources: (!offsets.is_empty()).then(|| names_inside(&offsets)),
            missing: self.layout.missing.clone(),
            ..Reading::default()
        };
        let mut stated = Stated {
            problem,
            loss: self.loss_with_kappa(),
            intercept: self.intercept || self.effects.is_some(),
            effects: self.effects,
            effect_ridge: self.effect_ridge.and_then(NumberOrAuto::number),
            balance: self.balance,
            standardize: self.standardize,
            reading,
            ..Stated::default()
        };
        let sides = self.weights().into_iter().chain(fold_ids.cloned()).chain(covariates).chain(offsets);
        let mut read = K::read(self, &sides.collect::<Vec<_>>(), &mut stated)?;
        read.data = read.data.with_covariates(training_covariates(&mut read.sides).in_file(&self.data)?);
        let responses = K::responses(&read.labels, read.shape);
        if let Some(offset) = take_offset(&mut read.sides, responses).in_file(&self.data)? {
            read.data = read.data.with_offset(offset);
        }
        if let Some([zero, one]) = &stated.classes {
            read.data = read.data.with_classes(zero, one);
        }
        stated.reading.layout = read.layout.as_ref().map(Layout::stored);
        Ok((read, stated))
    }

    fn refuse_what_does_not_apply(&self, problem: ProblemName) -> AppResult<()> {
        let flags = [
            ("--effects", self.effects.is_some(), &[ProblemName::Completion][..]),
            ("--effect-ridge", self.effect_ridge.is_some(), &[ProblemName::Completion]),
            ("--balance", self.balance.is_some(), &[ProblemName::Completion]),
            ("--y", self.y.is_some(), &[ProblemName::Regression, ProblemName::MultiResponse]),
        ];
        refuse_flags(problem, &[&flags[..], &self.layout.particular_flags()].concat())?;
        if self.effects.is_none() && self.effect_ridge.is_some_and(|ridge| ridge != NumberOrAuto::Number(0.0))
        {
            return Err(AppError::Usage("--effect-ridge shrinks the effects, so it needs --effects".into()));
        }
        Ok(())
    }

    pub fn load_with<K: Source>(&self, fold_ids: Option<&Request>) -> AppResult<Loaded<K>> {
        let (loaded, ()) = self.load_by(fold_ids, |data, stated, _, labels| {
            let problem = self.build(data, stated).map_err(|error| self.blame::<K>(error, labels))?;
            Ok((problem, ()))
        })?;
        if self.kappa.is_some() && self.loss.kappa().is_none() {
            warn("--kappa has no effect without --loss huber");
        }
        loaded.warn_of(loaded.problem.warnings());
        Ok(loaded)
    }

    /// The problem that the options state. Any κ or μ that was estimated is shown, and goes in `stated`.
    fn build<K: Source>(&self, data: Data<K>, stated: &mut Stated) -> Result<Problem<K>, Error> {
        let estimates_kappa = self.kappa == Some(NumberOrAuto::Auto) && self.loss.kappa().is_some();
        let bar = if estimates_kappa { progress("solves for κ", None) } else { spinner("finding λ_max") };
        let problem = self.spec().build(data, &counted_by(&bar, self.settings()))?;
        drop(bar);
        stated.loss = problem.loss().unwrap_or(stated.loss);
        if let Some(kappa) = stated.loss.kappa().filter(|_| estimates_kappa) {
            note(&format!("κ = {kappa}, from a robust scale of the residuals"));
        }
        if self.effect_ridge == Some(NumberOrAuto::Auto) {
            let ridge = K::effect_ridge(&problem);
            note(&format!(
                "the effects' ridge is {ridge}: the variance of the noise over that of the effects"
            ));
            stated.effect_ridge = Some(ridge);
        }
        Ok(problem)
    }

    /// Reads the data, and has `settle` make the problem from it and from any folds of its own. `settle` puts what it
    /// chose in what is stated, and whatever else it found is returned too.
    pub fn load_by<K: Source, T>(
        &self,
        fold_ids: Option<&Request>,
        settle: impl FnOnce(Data<K>, &mut Stated, Option<&Folds>, &K::Labels) -> AppResult<(Problem<K>, T)>,
    ) -> AppResult<(Loaded<K>, T)> {
        let (read, mut stated) = self.read::<K>(self.problem, fold_ids)?;
        let Read { mut data, shape, mut sides, labels, layout, .. } = read;
        let value_count = data.value_count();
        let mut active_count = value_count;
        if let Some(weights) = sides.take_numbers(&Role::WEIGHTS) {
            active_count = weights.iter().filter(|&&weight| weight > 0.0).count();
            data = data.with_weights(weights);
        }
        let folds = sides.take_numbers(&Role::FOLDS).map(folds_of);
        let (problem, found) = settle(data, &mut stated, folds.as_ref(), &labels)?;
        let proof = if problem.failure_probability() > 0.0 { ", randomized proofs" } else { K::EXACT_PROOFS };
        let description = self.describe(&K::size(shape, [active_count, value_count]), &stated) + proof;
        let loaded = Loaded {
            problem,
            shape,
            description,
            columns: columns_of(layout.as_ref()),
            folds,
            stated,
            labels,
            has_default_kappa: self.kappa.is_none(),
            warnings: RefCell::default(),
        };
        Ok((loaded, found))
    }

    /// Names the file that holds the value at fault, and its place there.
    pub fn blame<K: Source>(&self, error: Error, labels: &K::Labels) -> AppError {
        let side_file = match error {
            Error::Memory { .. } => return error.into(),
            Error::OutOfRange { variable: "y", .. } => self.response().file,
            Error::OutOfRange { variable: "the offset", .. } => {
                offset_requests(&self.offset, self.problem).pop().and_then(|request| request.file)
            }
            Error::OutOfRange { .. } => self.weights().and_then(|request| request.file),
            _ => None,
        };
        AppError::file(side_file.as_ref().unwrap_or(&self.data), K::explain(&error, labels))
    }

    /// The data and the model in a line.
    fn describe(&self, size: &str, stated: &Stated) -> String {
        let name = self.data.file_name().unwrap_or_default().to_string_lossy();
        let ridge = stated.effect_ridge.unwrap_or(0.0);
        let balance = stated.balance.unwrap_or(0.0);
        let parts = [
            (stated.intercept && stated.effects.is_none(), ", intercept"),
            (stated.effects == Some(EffectsName::Rows), ", row effects"),
            (stated.effects == Some(EffectsName::Columns), ", column effects"),
            (stated.effects == Some(EffectsName::Both), ", row and column effects"),
            (ridge > 0.0, &*format!(" with ridge {}", significant(ridge, 15))),
            (balance > 0.0, &*format!(", balance {balance}")),
            (stated.has_indicators, ", indicators for levels"),
            (!self.covariates.is_empty(), ", covariates"),
            (!self.offset.is_empty(), ", offset"),
            (self.weights.is_some(), ", weights"),
            (stated.standardize, ", standardized"),
        ];
        let parts: String = parts.into_iter().filter_map(|(has, words)| has.then_some(words)).collect();
        format!("{name}: {size}, {}{parts}", describe_loss(stated.loss))
    }
}

/// Takes the covariates out of the side inputs, and refuses a column of names among them.
fn training_covariates(sides: &mut Sides) -> Cause<Vec<Covariate>> {
    let columns = sides.take(&Role::COVARIATES);
    for column in &columns {
        let Values::Labels(labels) = &column.values else { continue };
        let count = labels.iter().collect::<HashSet<_>>().len();
        if count > MAX_LEVELS {
            let name = quoted(&column.name);
            return Err(format!(
                "the covariate {name} is text with {count} levels, and the most is {MAX_LEVELS}"
            ));
        }
    }
    Ok(columns.into_iter().map(covariate_of).collect())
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
