//! Looks for what in the data makes a fit mislead.

use super::{Basis, Form, Problem};
use crate::linalg::{mean, median, once, standard_deviation, sum_over_samples};
use crate::{Loss, Warning};

/// The share of clipped residuals from which κ counts as too small.
///
/// However small κ is, a fit leaves about as many residuals unclipped as it has degrees of freedom.
const MOSTLY_CLIPPED: f64 = 2.0 / 3.0;
/// A column with fewer cells says little of its level and its spread.
const LEAST_CELLS: usize = 5;
/// Levels differ grossly if they are this many typical spreads apart.
const GROSS_LEVELS: f64 = 10.0;
/// Spreads differ grossly if the largest is this many times their lower quartile. Those of a matrix of low rank in one
/// unit seldom are.
const GROSS_OVER_QUARTILE: f64 = 20.0;
/// Spreads also differ grossly if the largest is this many times the least.
const GROSS_OVER_LEAST: f64 = 1000.0;

impl<K: Form> Problem<K> {
    /// What a user should know of the data and the model. Every fit carries these too.
    pub fn warnings(&self) -> &[Warning] {
        once(&self.warnings, || {
            let nothing_explained = (self.lambda_max() == 0.0).then_some(Warning::NothingExplained);
            K::warnings(self).into_iter().chain(self.warning_on_centre()).chain(nothing_explained).collect()
        })
        .as_slice()
    }

    /// Warns if y is far from 0 and no unpenalised column can fit its level.
    ///
    /// Far from 0 means by more than half a standard deviation, and more than three standard errors.
    fn warning_on_centre(&self) -> Option<Warning> {
        if self.has_intercept() || self.basis.len() > 0 || !self.terms.loss().is_of_residual() {
            return None;
        }
        let y: Vec<f64> =
            self.definition.active().into_iter().map(|i| self.definition.working_y(i)).collect();
        let mean = mean(&y);
        let deviation = standard_deviation(&y);
        let n = y.len() as f64;
        let is_far = n > 1.0 && mean.abs() > deviation * (3.0 / n.sqrt()).max(0.5);
        is_far.then_some(Warning::OffCentre { mean, deviation })
    }

    /// Warns if Huber's loss clips none of the residuals of these fitted values at λ, or most of them.
    pub(crate) fn warning_on_kappa(&self, lambda: f64, fitted: &[f64]) -> Option<Warning> {
        let Some(Loss::Huber { kappa }) = self.definition.named_loss else { return None };
        let [count] =
            sum_over_samples(self.terms.samples, |i| [f64::from(self.terms.curvature(i, fitted[i]) == 0.0)]);
        let clipped = count / self.terms.samples as f64;
        let is_out_of_scale = clipped == 0.0 || clipped >= MOSTLY_CLIPPED;
        is_out_of_scale.then_some(Warning::KappaOutOfScale { lambda, kappa, clipped })
    }
}

/// Warns of these redundant covariates, if there are any.
pub(super) fn redundant(covariates: &[usize]) -> Option<Warning> {
    (!covariates.is_empty()).then(|| Warning::RedundantCovariates { indices: covariates.to_vec() })
}

/// Warns of the items that were never observed, if there are any. `of` is what they are called.
pub(super) fn unobserved(of: &'static str, is_observed: impl Iterator<Item = bool>) -> Option<Warning> {
    let indices: Vec<usize> =
        is_observed.enumerate().filter(|&(_, observed)| !observed).map(|(index, _)| index).collect();
    (!indices.is_empty()).then_some(Warning::Unobserved { of, indices })
}

/// Warns if the levels or the spreads of the columns differ grossly. `columns` has the observed values of each.
pub(super) fn mixed_columns(columns: Vec<Vec<f64>>, has_effects: bool) -> Option<Warning> {
    let telling = columns.into_iter().filter(|column| column.len() >= LEAST_CELLS);
    let (levels, mut spreads): (Vec<f64>, Vec<f64>) = telling.map(level_and_spread).unzip();
    spreads.retain(|&spread| spread > 0.0);
    spreads.sort_by(f64::total_cmp);
    let least = *spreads.first()?;
    let largest = *spreads.last()?;
    let quartile = spreads[(spreads.len() - 1) / 4];
    let has_mixed_units = largest > GROSS_OVER_QUARTILE * quartile || largest > GROSS_OVER_LEAST * least;

    let highest_level = levels.iter().copied().fold(f64::MIN, f64::max);
    let lowest_level = levels.iter().copied().fold(f64::MAX, f64::min);
    let spreads_apart = (highest_level - lowest_level) / median(spreads);
    let has_mixed_levels = spreads_apart > GROSS_LEVELS && !has_effects;

    (has_mixed_levels || has_mixed_units).then_some(Warning::MixedColumns {
        levels: has_mixed_levels.then_some(spreads_apart),
        units: has_mixed_units.then_some(largest / least),
    })
}

/// Warns of responses in grossly different units, given some observed values of each.
pub(super) fn mixed_responses(responses: Vec<Vec<f64>>) -> Option<Warning> {
    match mixed_columns(responses, true)? {
        Warning::MixedColumns { units: Some(ratio), .. } => Some(Warning::MixedResponses { ratio }),
        _ => None,
    }
}

/// The median, and the standard deviation that normal values with the same 16% and 84% quantiles have.
fn level_and_spread(mut values: Vec<f64>) -> (f64, f64) {
    values.sort_unstable_by(f64::total_cmp);
    let outer = values.len() * 16 / 100;
    let level = values[values.len() / 2];
    let spread = (values[values.len() - 1 - outer] - values[outer]) / 2.0;
    (level, spread)
}
