//! An unpenalised predictor, of numbers or of levels.

use std::collections::HashMap;

use crate::label::Label;
use crate::problem::CovariateCoding;

/// An unpenalised predictor such as age or sex, with a value for each sample.
#[derive(Debug, Clone, PartialEq)]
pub struct Covariate {
    pub(crate) name: String,
    pub(crate) values: CovariateValues,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum CovariateValues {
    Numbers(Vec<f64>),
    /// The distinct labels in sorted order, and for each sample the place of its label among them.
    Levels {
        labels: Vec<Label>,
        codes: Vec<usize>,
    },
}

impl Covariate {
    /// A covariate of numbers, which may be on any scale. The name may be empty.
    pub fn numbers(name: impl Into<String>, values: Vec<f64>) -> Self {
        Self { name: name.into(), values: CovariateValues::Numbers(values) }
    }

    /// A covariate of levels. Each level gets a coefficient, except that an intercept stands for the first in sorted order.
    pub fn levels(name: impl Into<String>, values: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        let mut first_seen = HashMap::<Label, usize>::new();
        let mut codes = Vec::new();
        for value in values {
            let next = first_seen.len();
            codes.push(*first_seen.entry(value.into()).or_insert(next));
        }
        let mut sorted: Vec<(Label, usize)> = first_seen.into_iter().collect();
        sorted.sort();
        let mut places = vec![0; sorted.len()];
        for (place, &(_, code)) in sorted.iter().enumerate() {
            places[code] = place;
        }
        let labels = sorted.into_iter().map(|(label, _)| label).collect();
        let codes = codes.into_iter().map(|code| places[code]).collect();
        Self { name: name.into(), values: CovariateValues::Levels { labels, codes } }
    }

    /// The number of samples that it has a value for.
    pub(crate) fn len(&self) -> usize {
        match &self.values {
            CovariateValues::Numbers(numbers) => numbers.len(),
            CovariateValues::Levels { codes, .. } => codes.len(),
        }
    }

    /// How the covariate enters η, and a column of numbers for each of its coefficients. The samples may have `weights`.
    pub(super) fn coded(
        self,
        has_intercept: bool,
        weights: Option<&[f64]>,
    ) -> (CovariateCoding, Vec<Vec<f64>>) {
        let mut coding = CovariateCoding { name: self.name, ..CovariateCoding::default() };
        let (mut labels, codes) = match self.values {
            CovariateValues::Numbers(numbers) => return (coding, vec![numbers]),
            // Without samples there are no levels, and the length of this column is then refused.
            CovariateValues::Levels { codes, .. } if codes.is_empty() => return (coding, vec![Vec::new()]),
            CovariateValues::Levels { labels, codes } => (labels, codes),
        };
        let level_count = labels.len();
        if has_intercept && level_count > 1 {
            coding.baseline = Some(labels.remove(0));
        }
        // Weights of the wrong length are refused later.
        let weight = |sample: usize| weights.and_then(|weights| weights.get(sample)).copied().unwrap_or(1.0);
        let total_weight: f64 = (0..codes.len()).map(weight).sum();
        let mut columns = Vec::new();
        for level in level_count - labels.len()..level_count {
            let indicator: Vec<f64> = codes.iter().map(|&code| f64::from(code == level)).collect();
            let weight_of_level: f64 =
                (0..codes.len()).map(|sample| weight(sample) * indicator[sample]).sum();
            coding.shares.push(weight_of_level / total_weight);
            columns.push(indicator);
        }
        coding.levels = labels;
        (coding, columns)
    }
}
