//! What the caller calls the parts of a problem. No fit depends on it, but a model keeps it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::label::Label;

/// The names of a problem's rows, columns, classes, levels and covariates.
#[derive(Debug, Clone, Default)]
pub(crate) struct Naming {
    /// The names of the rows of B, and of its columns.
    pub axes: [Option<Vec<Label>>; 2],
    /// What the first row and the first column are called, if they have no names.
    pub first_index: usize,
    /// For a matrix regression, the name of each entry of B, row by row.
    pub entries: Option<Vec<String>>,
    /// For the logistic loss, the labels of y = 0 and of y = 1.
    pub classes: Option<[Label; 2]>,
    /// For each column of a table that holds levels, the label of each code.
    pub levels: BTreeMap<usize, Vec<Label>>,
    /// How each covariate was turned into columns of numbers. It is empty if they were given as a matrix.
    pub covariates: Vec<CovariateCoding>,
}

/// How one covariate enters η: as it is, or as a column of 0 and 1 for each of its `levels`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct CovariateCoding {
    /// Its name, which may be empty.
    pub name: String,
    /// The levels that have a coefficient.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<Label>,
    /// The level that the intercept stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Label>,
    /// The share of the samples' weight that had each of the `levels`. A model from before format 13 lacks them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shares: Vec<f64>,
}

impl CovariateCoding {
    /// How many coefficients the covariate has.
    pub fn width(&self) -> usize {
        self.levels.len().max(1)
    }

    /// Every level. The baseline comes last, so that the place of any other is that of its coefficient.
    pub fn all_levels(&self) -> Vec<Label> {
        self.levels.iter().chain(&self.baseline).cloned().collect()
    }
}

/// A name for each coefficient of these covariates, such as "age", "sex=M" or "#3".
pub(crate) fn coefficient_names(codings: &[CovariateCoding]) -> Vec<String> {
    let mut names = Vec::new();
    for (coding, position) in codings.iter().zip(1..) {
        let name = if coding.name.is_empty() { format!("#{position}") } else { coding.name.clone() };
        if coding.levels.is_empty() {
            names.push(name);
        } else {
            names.extend(coding.levels.iter().map(|level| format!("{name}={level}")));
        }
    }
    names
}
