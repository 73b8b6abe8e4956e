//! Fitted models on disk: what all kinds share, and one file for each.

pub(super) mod completer;
mod completion;
pub(super) mod filling;
mod new_cells;
mod path;
mod regression;
mod responses;

use std::path::Path;
use std::sync::Arc;

use clap::ValueEnum;
use rankpath::app::error::{AppResult, Cause, InFile};
use rankpath::app::file::{check_format, extension};
use rankpath::app::loss_name::LossName;
use rankpath::app::maths;
use rankpath::app::text::significant;
use rankpath::{Fit, Kind, Loss, LossFunction, RowPenalty};
use serde::{Deserialize, Serialize};

use self::filling::{StoredColumn, StoredErrors};
use crate::data::array::npy::Value;
use crate::data::array::npz;
use crate::data::array::variables::Variables;
use crate::data::array::write::write_arrays;
use crate::data::file::format;
use crate::data::{Array, Covariates, Order, SizeLimit, StoredLayout};

pub(crate) use self::completion::{CompletionModel, RowPrints, read_factors};
pub(crate) use self::new_cells::NewCells;
pub(crate) use self::path::Pick;
pub(crate) use self::regression::RegressionModel;
pub(crate) use self::responses::ResponseModel;

const PLAIN_FORMAT: u32 = 1;
/// For a model that a reader of format 1 would misread: one with column names, covariates, or a loss
/// whose prediction is not η.
const GENERAL_FORMAT: u32 = 2;
/// For completion and several responses.
const STRUCTURED_FORMAT: u32 = 3;
/// For all the points of a path.
const PATH_FORMAT: u32 = 4;
/// For a completion with a `typical_weight`, and for a path of one.
const WEIGHTED_FORMAT: u32 = 5;
const WEIGHTED_PATH_FORMAT: u32 = 6;
/// For a completion with a name such as 7.0, which readers of earlier formats would not find, and for a path of one.
const SPELLED_FORMAT: u32 = 7;
const SPELLED_PATH_FORMAT: u32 = 8;

/// For a model with an offset; for a completion or several responses with covariates; for a completion with a ridge, a
/// balance or standardized columns; and for a path of one.
const WIDER_FORMAT: u32 = 9;
const WIDER_PATH_FORMAT: u32 = 10;

/// For a completion whose columns have levels or ranges, or whose rows were fitted again; and for a path of one.
const FILLING_FORMAT: u32 = 11;
const FILLING_PATH_FORMAT: u32 = 12;

const ADVICE: &str =
    "a model is the .npz file that fit, select, cv or path writes with --out, or complete with --model";

#[derive(Debug, Clone, Copy, PartialEq, Default, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ProblemName {
    /// A matrix Xᵢ for each yᵢ
    #[default]
    Regression,
    /// Some cells of one matrix
    Completion,
    /// A matrix Y of responses to the predictors X
    MultiResponse,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum EffectsName {
    Rows,
    Columns,
    Both,
}

impl EffectsName {
    /// Of rows, and of columns.
    pub fn axes(name: Option<Self>) -> [bool; 2] {
        [Self::Rows, Self::Columns].map(|axis| name == Some(axis) || name == Some(Self::Both))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ModelSettings {
    pub loss: LossName,
    pub kappa: Option<f64>,
    pub intercept: bool,
    pub tol: f64,
    /// How the training data was flattened, which `predict` assumes of new data.
    pub order: Order,
    /// The labels of y = 0 and y = 1, for the logistic loss.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub classes: Option<[String; 2]>,
    #[serde(default, skip_serializing_if = "Covariates::is_empty")]
    pub covariates: Covariates,
    /// The names that `--covariates` gave, if all were in the data file. `predict` looks for them again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub covariate_sources: Vec<String>,
    /// The same for `--offset`, if there was one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub offset_sources: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub problem: ProblemName,
    #[serde(default, skip_serializing_if = "is_default")]
    pub effects: Option<EffectsName>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub effect_ridge: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub balance: Option<f64>,
    /// With a balance, the `mean_weight` and the `factor` of its [`RowPenalty`].
    #[serde(default, skip_serializing_if = "is_default")]
    pub balance_scales: Option<[f64; 2]>,
    /// The columns of a long table, and the codes of `--missing`, which new data is expected to have too.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cell_columns: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub missing: Vec<String>,
    /// What the first row and column are called, if they have no names.
    #[serde(default, skip_serializing_if = "is_default")]
    pub first_index: usize,
    /// B is in the units of the data even so.
    #[serde(default, skip_serializing_if = "is_default")]
    pub standardize: bool,
    /// For a completion, the median weight, which the cells of new rows get; unless it is 1.
    #[serde(default, skip_serializing_if = "is_default")]
    pub typical_weight: Option<f64>,
    /// Of the data, if it was a table.
    #[serde(default, skip_serializing_if = "is_default")]
    pub layout: Option<StoredLayout>,
    /// τ, if the rows of a completion were fitted again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub row_ridge: Option<f64>,
    /// One for each column of a completion's data, or none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub table_columns: Vec<StoredColumn>,
    /// Only `complete` gives these two. The second is empty without an offset or covariates.
    #[serde(default, skip_serializing_if = "is_default")]
    pub errors: Option<StoredErrors>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub usual_known: Vec<f64>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl ModelSettings {
    pub fn loss(&self) -> Loss {
        self.loss.with_kappa(self.kappa.unwrap_or(LossName::DEFAULT_KAPPA))
    }

    pub fn loss_function(&self) -> Arc<dyn LossFunction> {
        maths::loss_function(self.loss())
    }

    /// For cells with the weights of training.
    pub fn row_penalty(&self) -> RowPenalty {
        let mut penalty = RowPenalty::default();
        [penalty.mean_weight, penalty.factor] = self.balance_scales.unwrap_or([1.0; 2]);
        (penalty.effect_ridge, penalty.balance) =
            (self.effect_ridge.unwrap_or(0.0), self.balance.unwrap_or(0.0));
        penalty
    }

    /// Whether a prediction needs an offset or covariates.
    pub fn needs_known(&self) -> bool {
        self.offset_sources.is_some() || !self.covariates.is_empty()
    }

    fn is_wider(&self) -> bool {
        match self.problem {
            ProblemName::Regression => self.offset_sources.is_some(),
            ProblemName::MultiResponse => self.needs_known(),
            ProblemName::Completion => {
                self.needs_known() || self.standardize || self.row_penalty() != RowPenalty::default()
            }
        }
    }

    /// For the logistic loss, the likelier label at each η that is a number.
    pub fn classify(&self, etas: &[f64]) -> Option<Vec<String>> {
        let labels = self.classes.as_ref()?;
        let label =
            |eta: &f64| if eta.is_nan() { String::new() } else { labels[usize::from(*eta > 0.0)].clone() };
        Some(etas.iter().map(label).collect())
    }
}

pub(crate) enum Model {
    Regression(RegressionModel),
    Completion(Box<CompletionModel>),
    MultiResponse(ResponseModel),
}

impl Model {
    /// The model, and a note on the point that was picked.
    pub fn read(path: &Path, pick: Pick, limit: SizeLimit) -> AppResult<(Self, Option<String>)> {
        let mut picked = None;
        let mut read = || -> Cause<Self> {
            let (file, format) = format::open(path)?;
            if format != format::Format::Npz {
                return Err(format!("is not a model; {ADVICE}"));
            }
            let mut variables = Variables::new(file, format)?;
            let format = variables.vector("format", ADVICE, limit)?[0];
            check_format(format, FILLING_PATH_FORMAT)?;
            let is_path = [
                PATH_FORMAT,
                WEIGHTED_PATH_FORMAT,
                SPELLED_PATH_FORMAT,
                WIDER_PATH_FORMAT,
                FILLING_PATH_FORMAT,
            ]
            .map(f64::from)
            .contains(&format);
            if is_path || !matches!(pick, Pick::Unsaid) {
                let (lambdas, ranks) =
                    (variables.vector("lambda", ADVICE, limit)?, variables.vector("rank", ADVICE, limit)?);
                let point = pick.among(&lambdas, &ranks)?;
                let (lambda, rank) =
                    (significant(lambdas[point], 7), ranks.get(point).ok_or("lacks a rank")?);
                picked = Some(format!("using the fit at λ = {lambda}, of rank {rank}"));
                if let (true, Variables::Npz(npz)) = (is_path, &mut variables) {
                    npz.keep_to(path::OF_EACH_POINT, point);
                }
            }
            let settings = variables.texts("settings", ADVICE, limit)?.concat();
            let settings: ModelSettings =
                serde_json::from_str(&settings).map_err(|error| format!("settings: {error}"))?;
            match settings.problem {
                ProblemName::Regression => {
                    RegressionModel::read(variables, settings, limit).map(Self::Regression)
                }
                ProblemName::Completion => CompletionModel::read(variables, settings, limit)
                    .map(|model| Self::Completion(model.into())),
                ProblemName::MultiResponse => {
                    ResponseModel::read(variables, settings, limit).map(Self::MultiResponse)
                }
            }
        };
        Ok((read().in_file(path)?, picked))
    }
}

/// What a model is made of.
pub(crate) enum Fits<'a, K: Kind> {
    One(&'a Fit<K>),
    /// Not empty.
    Path(&'a [Fit<K>]),
}

impl<K: Kind> Fits<'_, K> {
    fn first(&self) -> &Fit<K> {
        match *self {
            Self::One(fit) => fit,
            Self::Path(fits) => &fits[0],
        }
    }

    fn array(&self, own: impl Fn(&Fit<K>) -> Array) -> Array {
        match *self {
            Self::One(fit) => own(fit),
            Self::Path(fits) => path::stacked(fits.iter().map(own).collect()),
        }
    }
}

/// γ, where each covariate has `width` coefficients.
fn read_slopes(
    variables: &mut Variables,
    settings: &ModelSettings,
    width: usize,
    limit: SizeLimit,
) -> Cause<Vec<f64>> {
    if settings.covariates.is_empty() {
        return Ok(Vec::new());
    }
    let slopes = variables.array("covariate_coefficients", ADVICE, limit)?.into_row_major();
    match slopes.len() == width * settings.covariates.coefficient_names().len() {
        true => Ok(slopes),
        false => Err("covariate_coefficients does not have a value for each covariate".into()),
    }
}

/// A whole model for `.npz`; the `arrays` and λ for `.mat`; the first of them for `.npy` and `.csv`.
fn write_model<K: Kind>(
    path: &Path,
    (format, settings): (u32, &ModelSettings),
    fits: &Fits<K>,
    arrays: &[(&str, &Array)],
    others: Vec<(&str, Value)>,
) -> AppResult<()> {
    let number = |own: fn(&Fit<K>) -> f64| fits.array(|fit| Array::scalar(own(fit)));
    let (lambda, gap) = (number(|fit| fit.lambda), number(|fit| fit.gap));
    let relaxed_from = fits.first().relaxed_from.map(Array::scalar);
    let relaxed_from: Vec<_> = relaxed_from.iter().map(|lambda| ("relaxed_from", lambda)).collect();
    let arrays = [arrays, &[("lambda", &lambda)], &relaxed_from].concat();
    if extension(path) != "npz" {
        return write_arrays(path, &arrays);
    }
    let format = match settings {
        _ if settings.row_ridge.is_some() || !settings.table_columns.is_empty() => FILLING_FORMAT,
        _ if settings.is_wider() => WIDER_FORMAT,
        _ => format,
    };
    let format = match fits {
        Fits::One(_) => format,
        // From format 5 on, that of a path follows that of one fit.
        Fits::Path(_) if format >= WEIGHTED_FORMAT => format + 1,
        Fits::Path(_) => PATH_FORMAT,
    };
    let [format, rank, rank_bound] =
        [Array::scalar(format.into()), number(|fit| fit.rank as f64), number(|fit| fit.rank_bound as f64)];
    let settings = [serde_json::to_string(settings).in_file(path)?];
    let version = [env!("CARGO_PKG_VERSION").to_owned()];
    let mut members = vec![
        ("format", Value::Integers(&format)),
        ("version", Value::Texts(&[], &version)),
        ("settings", Value::Texts(&[], &settings)),
        ("gap", Value::Numbers(&gap)),
        ("rank", Value::Integers(&rank)),
        ("rank_bound", Value::Integers(&rank_bound)),
    ];
    members.extend(arrays.into_iter().map(|(name, array)| (name, Value::Numbers(array))).chain(others));
    npz::write(path, &members)
}
