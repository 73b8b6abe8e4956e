//! What the settings of a completion keep of how its gaps are filled: its columns' levels and ranges, and the size of its errors.

use rankpath::app::error::Cause;
use rankpath::{ErrorModel, TableColumn};
use serde::{Deserialize, Serialize};

/// A [`TableColumn`], with the labels that the codes of its levels stand for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct StoredColumn {
    places: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    levels: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub labels: Option<Vec<String>>,
}

impl StoredColumn {
    /// The labels of a column that is not filled may be private, and are of no use.
    pub fn new(TableColumn { places, levels, range, .. }: TableColumn, labels: Option<&Vec<String>>) -> Self {
        let labels = labels.map(|labels| if places.is_empty() { Vec::new() } else { labels.clone() });
        Self { places, levels, range, labels }
    }

    pub fn has_indicators(&self) -> bool {
        self.places.len() > 1
    }

    /// For a matrix of `width` columns.
    pub(super) fn checked(&self, width: usize) -> Cause<TableColumn> {
        let Self { places, levels, range, labels } = self.clone();
        let is_code =
            |level: &f64| labels.as_ref().is_none_or(|labels| (0.0..labels.len() as f64).contains(level));
        let has_indicators = places.len() < 2 || places.len() == levels.len();
        if !(has_indicators && places.iter().all(|&place| place < width) && levels.iter().all(is_code)) {
            return Err("settings: a column's places or levels do not fit the model".into());
        }
        let mut column = TableColumn::default();
        (column.places, column.levels, column.range) = (places, levels, range);
        Ok(column)
    }
}

/// An [`ErrorModel`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredErrors {
    quantiles: Vec<f64>,
    column_scales: Vec<f64>,
    row_inflation: [f64; 2],
    range: Option<[f64; 2]>,
}

impl From<ErrorModel> for StoredErrors {
    fn from(ErrorModel { quantiles, column_scales, row_inflation, range, .. }: ErrorModel) -> Self {
        Self { quantiles, column_scales, row_inflation, range }
    }
}

impl From<StoredErrors> for ErrorModel {
    fn from(stored: StoredErrors) -> Self {
        let mut errors = Self::default();
        (errors.quantiles, errors.column_scales) = (stored.quantiles, stored.column_scales);
        (errors.row_inflation, errors.range) = (stored.row_inflation, stored.range);
        errors
    }
}
