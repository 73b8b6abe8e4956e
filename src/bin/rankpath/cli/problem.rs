//! The arguments that state a problem.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use rankpath::{Loss, Settings, Spec};
use rankpath_io::{Request, Role};

use super::choices::{EffectsName, NumberOrAuto, ProblemName, ProofName, loss_name};
use super::input::{LayoutArgs, fraction, from_zero_to_one};
use crate::common::error::{AppResult, InFile};

#[derive(Args)]
pub(super) struct ProblemArgs {
    /// .npz or .mat with X and y; X.npy with --y; or a table (text, perhaps gzipped, or .xlsx) with --shape. To complete: a matrix with gaps, or a list of cells
    #[arg(help_heading = None::<&str>)]
    pub data: PathBuf,
    /// What the data is
    #[arg(long, default_value = "regression", help_heading = "Model")]
    pub problem: ProblemName,
    /// The loss of each sample
    #[arg(long, default_value = "ls", value_parser = loss_name(), help_heading = "Model")]
    pub loss: Loss,
    /// Where Huber's loss turns linear, in the units of y; auto takes it from the residuals [default: 2.5]
    #[arg(long, value_name = "K|auto", value_parser = NumberOrAuto::kappa, allow_negative_numbers = true, help_heading = "Model")]
    pub kappa: Option<NumberOrAuto>,
    /// Fit an unpenalised intercept; with several responses, one for each
    #[arg(long, help_heading = "Model")]
    pub intercept: bool,
    /// For completion: an effect for each row, each column or both, and an intercept
    #[arg(long, help_heading = "Model")]
    pub effects: Option<EffectsName>,
    /// Shrink the effects by MU·(‖a‖² + ‖c‖²)/2, which suits rows and columns with few cells; auto takes MU from the data [default: 0]
    #[arg(long, value_name = "MU|auto", value_parser = NumberOrAuto::ridge, allow_negative_numbers = true, help_heading = "Model")]
    pub effect_ridge: Option<NumberOrAuto>,
    /// For completion: penalise each row and column of B by its number of cells to the power P, from 0 to 1 [default: 0]
    #[arg(long, value_name = "P", value_parser = from_zero_to_one, allow_negative_numbers = true, help_heading = "Model")]
    pub balance: Option<f64>,
    /// A weight for each sample, in a variable or column of DATA, or in an array file or a table
    #[arg(long, value_name = "NAME|FILE[:NAME]", help_heading = "Model")]
    pub weights: Option<OsString>,
    /// Unpenalised covariates, such as age and sex: variables, columns or files, of numbers or text
    #[arg(long, value_name = "NAME|FILE[:NAME],...", value_delimiter = ',', help_heading = "Model")]
    pub covariates: Vec<OsString>,
    /// A known part of η, such as the logarithm of an exposure; for several responses, one for each row or for each entry
    #[arg(long, value_name = "NAME|FILE[:NAME]", value_delimiter = ',', help_heading = "Model")]
    pub offset: Vec<OsString>,
    /// Scale the rows and columns of the Xᵢ, the predictors, or the columns to complete, to unit variance; B is reported in your units
    #[arg(long, help_heading = "Model")]
    pub standardize: bool,
    /// Stop at duality gap ≤ TOL × the problem's scale, which for least squares is the objective at B = 0; a solve goes further if the objective is far below that scale
    #[arg(long, default_value = "1e-8", value_parser = fraction, allow_negative_numbers = true, help_heading = "Model")]
    pub tol: f64,
    /// For completion: how gaps and ranks are proven. A randomized proof is wrong with a probability of at most 1e-12
    #[arg(long, default_value = "auto", help_heading = "Model")]
    pub proof: ProofName,
    /// The most Newton steps for one λ
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations, help_heading = "Model")]
    max_iter: usize,
    /// Take y from an array file or a table, where FILE:NAME picks a variable or column; or from NAME in DATA
    #[arg(long, value_name = "FILE[:NAME]", help_heading = "Reading data")]
    pub y: Option<OsString>,
    #[command(flatten)]
    pub layout: LayoutArgs,
}

impl ProblemArgs {
    /// Refuses, before it is built, a problem whose first fits would need too much memory.
    pub fn check_memory(&self, bytes: f64) -> AppResult<()> {
        self.layout
            .options()
            .limit
            .check(bytes / 8.0)
            .map_err(|cause| format!("fitting it {cause}"))
            .in_file(&self.data)
    }

    /// The loss, with any κ that was given as a number.
    pub fn loss_with_kappa(&self) -> Loss {
        self.kappa.and_then(NumberOrAuto::number).map_or(self.loss, |kappa| self.loss.with_kappa(kappa))
    }

    /// The options as the library takes them.
    pub fn spec(&self) -> Spec {
        let [row_effects, column_effects] = EffectsName::axes(self.effects);
        Spec::default()
            .with_loss(self.loss_with_kappa())
            .with_estimated_kappa(self.kappa == Some(NumberOrAuto::Auto))
            .with_intercept(self.intercept || self.effects.is_some())
            .with_standardizing(self.standardize)
            .with_effects(row_effects, column_effects)
            .with_effect_ridge(self.effect_ridge.and_then(NumberOrAuto::number).unwrap_or(0.0))
            .with_estimated_effect_ridge(self.effect_ridge == Some(NumberOrAuto::Auto))
            .with_balance(self.balance.unwrap_or(0.0))
            .with_proof(self.proof.method())
    }

    pub fn settings(&self) -> Settings {
        Settings::default()
            .with_tol(self.tol)
            .with_max_iterations(self.max_iter)
            .with_memory_limit(1e9 * self.layout.max_gb)
    }

    pub fn response(&self) -> Request {
        let role = if self.loss.is_for_classes() { &Role::CLASSES } else { &Role::RESPONSE };
        match &self.y {
            Some(source) => Request::new(role, source, &self.layout.response),
            None => Request::inside(role, &self.layout.response),
        }
    }

    pub fn weights(&self) -> Option<Request> {
        self.weights.as_ref().map(|source| Request::new(&Role::WEIGHTS, source, "weights"))
    }

    fn requests(&self) -> impl Iterator<Item = Request> {
        std::iter::once(self.response())
            .chain(self.weights())
            .chain(covariate_requests(&self.covariates))
            .chain(offset_requests(&self.offset, self.problem))
    }

    /// The files that `load` reads.
    pub fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        std::iter::once(self.data.clone()).chain(self.requests().filter_map(|request| request.file))
    }
}

pub(super) fn covariate_requests(sources: &[OsString]) -> Vec<Request> {
    sources.iter().map(|source| Request::new(&Role::COVARIATES, source, "Z")).collect()
}

pub(super) fn offset_requests(sources: &[OsString], problem: ProblemName) -> Vec<Request> {
    sources.iter().map(|source| Request::new(offset_role(problem), source, "offset")).collect()
}

pub(super) fn offset_role(problem: ProblemName) -> &'static Role {
    if problem == ProblemName::MultiResponse { &Role::OFFSETS } else { &Role::OFFSET }
}
