//! Covariates as columns of numbers. One of text becomes a column of 0 and 1 for each level.

use std::collections::BTreeSet;

use rankpath::app::error::Cause;
use rankpath::app::text::{quoted, short_list};
use serde::{Deserialize, Serialize};

use crate::data::values::request::{Column, Values};

/// More than this suggests a column of names.
const MAX_LEVELS: usize = 200;

/// How one column of a file enters the model.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Covariate {
    /// Empty if the file gave none.
    name: String,
    /// The levels of text that have a coefficient.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    levels: Vec<String>,
    /// The level that the intercept stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    baseline: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Covariates(Vec<Covariate>);

impl Covariates {
    pub fn of(columns: &[Column], has_intercept: bool) -> Cause<Self> {
        let describe = |Column { name, values }: &Column| {
            let labels = if let Values::Labels(labels) = values { &labels[..] } else { &[] };
            let mut levels: Vec<String> =
                labels.iter().collect::<BTreeSet<_>>().into_iter().cloned().collect();
            if levels.len() > MAX_LEVELS {
                return Err(format!(
                    "the covariate {} is text with {} levels, and the most is {MAX_LEVELS}",
                    quoted(name),
                    levels.len()
                ));
            }
            let baseline = (has_intercept && levels.len() > 1).then(|| levels.remove(0));
            Ok(Covariate { name: name.clone(), levels, baseline })
        };
        columns.iter().map(describe).collect::<Cause<_>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The names of the columns in the file, if all have one.
    pub fn column_names(&self) -> Option<Vec<String>> {
        self.0.iter().map(|own| Some(own.name.clone()).filter(|name| !name.is_empty())).collect()
    }

    /// One for each coefficient, such as "age", "sex=M" or "#3".
    pub fn coefficient_names(&self) -> Vec<String> {
        let names = |(own, position): (&Covariate, usize)| {
            let name = if own.name.is_empty() { format!("#{position}") } else { own.name.clone() };
            if own.levels.is_empty() {
                vec![name]
            } else {
                own.levels.iter().map(|level| format!("{name}={level}")).collect()
            }
        };
        self.0.iter().zip(1..).flat_map(names).collect()
    }

    /// Puts new columns in the model's order: by name if they share any, and otherwise as they come.
    pub fn arrange(&self, mut columns: Vec<Column>) -> Cause<Vec<Column>> {
        let is_match = |own: &Covariate, column: &Column| {
            !own.name.is_empty() && own.name.to_lowercase() == column.name.to_lowercase()
        };
        let is_in_order = self.0.len() == columns.len()
            && self.0.iter().zip(&columns).all(|(own, column)| own.name == column.name);
        if is_in_order || !self.0.iter().any(|own| columns.iter().any(|column| is_match(own, column))) {
            let (needed, found) = (self.0.len(), columns.len());
            return if needed == found {
                Ok(columns)
            } else {
                Err(format!("the model has {needed} covariates, but {found} were given"))
            };
        }
        let find = |own: &Covariate| {
            let at = columns
                .iter()
                .position(|column| is_match(own, column) || own.name.is_empty() && column.name.is_empty());
            Ok(columns.remove(at.ok_or_else(|| format!("the covariate {} is missing", quoted(&own.name)))?))
        };
        self.0.iter().map(find).collect()
    }

    /// A column of numbers for each coefficient, from columns in the model's order.
    pub fn encode(&self, columns: Vec<Column>) -> Cause<Vec<Vec<f64>>> {
        let mut encoded = Vec::new();
        for (Covariate { name, levels, baseline }, column) in self.0.iter().zip(columns) {
            match column.values {
                Values::Numbers(numbers) if levels.is_empty() => encoded.push(numbers),
                Values::Labels(labels) if !levels.is_empty() => {
                    let known: Vec<&String> = baseline.iter().chain(levels).collect();
                    if let Some(sample) = labels.iter().position(|label| !known.contains(&label)) {
                        return Err(format!(
                            "the covariate {} is {} in sample {}, but the model knows only {}",
                            quoted(name),
                            quoted(&labels[sample]),
                            sample + 1,
                            short_list(&known.iter().map(|level| quoted(level)).collect::<Vec<_>>())
                        ));
                    }
                    encoded.extend(
                        levels
                            .iter()
                            .map(|level| labels.iter().map(|label| f64::from(label == level)).collect()),
                    );
                }
                _ => {
                    return Err(format!(
                        "the covariate {} is text in only one of the model and the data",
                        quoted(name)
                    ));
                }
            }
        }
        Ok(encoded)
    }
}
