//! The `settings` of a model's file: all that is not an array, as JSON.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::problem::CovariateCoding;
use crate::{ErrorModel, Label, ModelKind, TableColumn};

/// The keys that the model uses itself. Any others are its metadata.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct StoredSettings {
    pub problem: ModelKind,
    /// Whether each array of a fit has a first axis for the points of a path.
    pub is_path: bool,
    pub loss: String,
    pub kappa: Option<f64>,
    pub intercept: bool,
    /// B is in the units of the data even so.
    pub standardize: bool,
    pub has_offset: bool,
    pub classes: Option<[Label; 2]>,
    pub covariates: Vec<CovariateCoding>,
    pub total_weight: Option<f64>,
    pub converged: bool,
    pub failure_probability: Option<f64>,

    // The rest are for a completion.
    pub first_index: usize,
    pub effects: Option<StoredEffects>,
    pub effect_ridge: Option<f64>,
    pub balance: Option<f64>,
    /// The `mean_weight` and the `factor` of the rows' penalty, if there is a balance.
    pub balance_scales: Option<[f64; 2]>,
    pub typical_weight: Option<f64>,
    /// τ, if the rows were fitted again.
    pub row_ridge: Option<f64>,
    /// One for each column of the data, or none.
    pub table_columns: Vec<StoredColumn>,

    // The rest are for an automatic completion.
    pub errors: Option<StoredErrors>,
    pub usual_known: Vec<f64>,
    pub held_out_rmse: Option<f64>,
    pub baseline_rmse: Option<f64>,
}

impl StoredSettings {
    /// The settings with the metadata beside them. A key without a value is left out, except for κ.
    pub fn beside(&self, metadata: &Map<String, Value>) -> serde_json::Result<Map<String, Value>> {
        let mut all: Map<String, Value> = serde_json::from_value(serde_json::to_value(self)?)?;
        let others: Vec<_> = metadata.iter().filter(|(key, _)| !all.contains_key(*key)).collect();
        all.retain(|key, value| {
            key == "kappa" || !(value.is_null() || value.as_array().is_some_and(Vec::is_empty))
        });
        all.extend(others.into_iter().map(|(key, value)| (key.clone(), value.clone())));
        Ok(all)
    }

    /// The settings among all the keys of a file, and the metadata.
    pub fn split(mut all: Map<String, Value>) -> serde_json::Result<(Self, Map<String, Value>)> {
        let settings = Self::deserialize(&all)?;
        let used = serde_json::to_value(Self::default())?;
        all.retain(|key, _| used.get(key).is_none());
        Ok((settings, all))
    }
}

/// The axes that have effects.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum StoredEffects {
    Rows,
    Columns,
    Both,
}

impl StoredEffects {
    pub fn of(has_effects: [bool; 2]) -> Option<Self> {
        match has_effects {
            [false, false] => None,
            [true, false] => Some(Self::Rows),
            [false, true] => Some(Self::Columns),
            [true, true] => Some(Self::Both),
        }
    }

    /// Whether the rows have effects, and whether the columns have.
    pub fn axes(effects: Option<Self>) -> [bool; 2] {
        [Self::Rows, Self::Columns].map(|axis| effects == Some(axis) || effects == Some(Self::Both))
    }
}

/// A [`TableColumn`], with the labels that the codes of its levels stand for.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct StoredColumn {
    places: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    levels: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub labels: Option<Vec<Label>>,
}

impl StoredColumn {
    pub fn new(column: &TableColumn, labels: Option<&[Label]>) -> Self {
        let TableColumn { places, levels, range } = column.clone();
        Self { places, levels, range, labels: labels.map(<[Label]>::to_vec) }
    }

    pub fn column(&self) -> TableColumn {
        TableColumn { places: self.places.clone(), levels: self.levels.clone(), range: self.range }
    }
}

/// An [`ErrorModel`].
#[derive(Serialize, Deserialize)]
pub(super) struct StoredErrors {
    quantiles: Vec<f64>,
    column_scales: Vec<f64>,
    row_inflation: [f64; 2],
    range: Option<[f64; 2]>,
}

impl From<&ErrorModel> for StoredErrors {
    fn from(errors: &ErrorModel) -> Self {
        let ErrorModel { quantiles, column_scales, row_inflation, range } = errors.clone();
        Self { quantiles, column_scales, row_inflation, range }
    }
}

impl From<&StoredErrors> for ErrorModel {
    fn from(stored: &StoredErrors) -> Self {
        Self {
            quantiles: stored.quantiles.clone(),
            column_scales: stored.column_scales.clone(),
            row_inflation: stored.row_inflation,
            range: stored.range,
        }
    }
}
