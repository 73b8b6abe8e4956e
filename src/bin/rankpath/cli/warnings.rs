//! The library's warnings, with the data's own names and the options that cure them.

use crate::common::output::tell;
use rankpath::{Obstacle, Warning};
use rankpath_io::text::{quoted, short_list, significant};
use serde_json::{Value, json};

use super::choices::ProblemName;
use super::kinds::{Loaded, Source};

impl<K: Source> Loaded<K> {
    /// Shows the warnings that have not yet been shown, and keeps them for the JSON.
    pub fn warn_of<'a>(&self, warnings: impl IntoIterator<Item = &'a Warning>) {
        for warning in warnings {
            // A κ that the user chose is taken to be meant.
            let is_meant = matches!(warning, Warning::KappaOutOfScale { .. }) && !self.has_default_kappa;
            if is_meant || self.warnings.borrow().contains(warning) {
                continue;
            }
            let label = match warning {
                Warning::OffCentre { .. } | Warning::KappaOutOfScale { .. } => "hint",
                Warning::RedundantCovariates { .. }
                | Warning::ConstantColumns { .. }
                | Warning::NothingExplained => "note",
                _ => "warning",
            };
            tell(label, &self.message(warning));
            self.warnings.borrow_mut().push(warning.clone());
        }
    }

    /// The warnings that have been shown, as a JSON array.
    pub fn warnings_json(&self) -> Value {
        let entry = |warning: &Warning| json!({ "kind": warning.kind(), "message": self.message(warning) });
        self.warnings.borrow().iter().map(entry).collect()
    }

    /// Lists what the data calls the rows, the columns or the responses at `indices`. `of` says which they are.
    fn names(&self, of: &str, indices: &[usize]) -> String {
        let names: Vec<String> = indices.iter().map(|&index| K::name(&self.labels, of, index)).collect();
        short_list(&names)
    }

    /// A warning in the terms of the data, followed by any advice.
    fn message(&self, warning: &Warning) -> String {
        let text = match *warning {
            Warning::Unobserved { of, ref indices, .. } => {
                format!(
                    "the data does not determine the values of a {of} with no observation: {}",
                    self.names(of, indices)
                )
            }
            Warning::RedundantCovariates { ref indices, .. } => self.redundant_covariates_text(indices),
            Warning::ConstantColumns { ref indices, .. } => {
                format!(
                    "with one value only, to within rounding, so filled with that value: {}",
                    self.names("column", indices)
                )
            }
            Warning::UnfilledColumns { ref indices, .. } => {
                format!(
                    "empty, or with text that seldom recurs, so not filled: {}",
                    self.names("column", indices)
                )
            }
            Warning::ExtremeValues { ref indices, .. } => {
                format!(
                    "ruled by a few extreme values, so perhaps filled poorly: {}",
                    self.names("column", indices)
                )
            }
            Warning::Outliers { count, worst, y, .. } => {
                let worst = format!("y = {} in {}", significant(y, 4), K::place(self, worst));
                let cause = match count {
                    1 => format!("an outlier ({worst}) inflates"),
                    _ => format!("{count} outliers (the worst is {worst}) inflate"),
                };
                format!("{cause} the folds' standard error, and least squares fits outliers too")
            }
            _ => warning.to_string(),
        };
        match self.advice(warning) {
            Some(advice) => format!("{text}; {advice}"),
            None => text,
        }
    }

    fn redundant_covariates_text(&self, indices: &[usize]) -> String {
        let all_names = self.problem.covariate_names();
        let names: Vec<String> = indices.iter().map(|&index| quoted(&all_names[index])).collect();
        let effects = if self.stated.effects.is_some() { ", the effects" } else { "" };
        let responses =
            if self.stated.problem == ProblemName::MultiResponse { " in one or more responses" } else { "" };
        format!(
            "collinear with the intercept{effects} or earlier covariates, so given the coefficient 0{responses}: {}",
            short_list(&names)
        )
    }

    /// What the user can do about a warning, if anything.
    fn advice(&self, warning: &Warning) -> Option<String> {
        let advice = match *warning {
            Warning::NotConverged { reached, obstacle, .. } => return advice_on_solve(reached, obstacle),
            Warning::UnreliableScores { ref first, .. } => return self.advice(first),
            Warning::ProofStopped { obstacle: Some(obstacle), .. } => return advice_on_solve(1.0, obstacle),
            Warning::MixedColumns { .. } if self.stated.is_automatic => {
                "`rankpath cv --standardize --effects columns` does both"
            }
            Warning::MixedColumns { units: None, .. } => {
                "--effects columns or --effects both fits the effects"
            }
            Warning::MixedColumns { .. } => "--standardize with --effects columns does both",
            Warning::OffCentre { .. } => "you may want --intercept",
            Warning::KappaOutOfScale { .. } => "that is the default κ, and you may want --kappa auto",
            Warning::ProofOutOfBudget => "raise --budget",
            Warning::MinimumAtLargestLambda => "add larger ones to --lambdas",
            Warning::MinimumAtSmallestLambda => "try a lower --min-ratio, or smaller --lambdas",
            Warning::MinimumAtMaxRank { rank, .. } => return Some(format!("go above --max-rank {rank}")),
            Warning::Outliers { .. } => "try --loss huber",
            Warning::ExtremeValues { .. } => {
                "if they are codes for a gap, name them with --missing; otherwise take logarithms"
            }
            _ => return None,
        };
        Some(advice.into())
    }
}

/// What the user can do about a solve that `obstacle` stopped, when it had `reached` this tolerance.
fn advice_on_solve(reached: f64, obstacle: Obstacle) -> Option<String> {
    let cure = match obstacle {
        Obstacle::Iterations => return Some("raise --max-iter".into()),
        Obstacle::SharedOffset { .. } => Some("add --intercept"),
        Obstacle::NoLocalMinimum => Some("raise --max-iter"),
        Obstacle::Rounding | Obstacle::Unknown => Some("use a larger λ"),
        _ => None,
    };
    let mut options: Vec<String> = Vec::new();
    options.extend(cure.map(String::from));
    // Beyond this, a larger tolerance would accept anything.
    if reached < 1e-3 {
        options.push(format!("accept less with --tol {}", significant(3.0 * reached, 1)));
    }
    (!options.is_empty()).then(|| options.join(", or "))
}
