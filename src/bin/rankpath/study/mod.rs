//! The bundled studies, which go beyond the paper's figures.

pub(crate) mod outliers;
pub(crate) mod tightness;

use serde_json::Value;

/// The first item of a stored list that `is_same` accepts.
fn find(list: &Value, is_same: impl Fn(&Value) -> bool) -> Option<&Value> {
    list.as_array()?.iter().find(|item| is_same(item))
}
