//! Looks for what in the data makes a fit mislead.

use super::{Basis, Form, Problem};
use crate::linalg::{mean, median, once, standard_deviation, sum_over_samples};
use crate::{Loss, Warning};

/// However small κ is, a fit leaves about as many residuals unclipped as it has degrees of freedom.
const MOSTLY_CLIPPED: f64 = 2.0 / 3.0;
/// A column with fewer cells says little of its level and its spread.
const LEAST_CELLS: usize = 5;
/// Levels differ grossly if they are this many typical spreads apart.
const GROSS_LEVELS: f64 = 10.0;
/// Spreads do if the largest is this many times their lower quartile, or that many times the least. Those of a
/// matrix of low rank in one unit seldom are.
const GROSS_UNITS: [f64; 2] = [20.0, 1000.0];

impl<K: Form> Problem<K> {
    /// What a user should know of the data and the model. Every fit carries these too.
    pub fn warnings(&self) -> &[Warning] {
        once(&self.warnings, || {
            let nothing_explained = (self.lambda_max() == 0.0).then_some(Warning::NothingExplained);
            K::warnings(self).into_iter().chain(self.warning_on_centre()).chain(nothing_explained).collect()
        })
        .as_slice()
    }

    /// Far from 0 means by more than half a standard deviation, and more than three standard errors.
    fn warning_on_centre(&self) -> Option<Warning> {
        if self.has_intercept() || self.basis.len() > 0 || !self.terms.loss().is_of_residual() {
            return None;
        }
        let y: Vec<f64> =
            self.definition.active().into_iter().map(|i| self.definition.working_y(i)).collect();
        let (mean, deviation, n) = (mean(&y), standard_deviation(&y), y.len() as f64);
        let is_far = n > 1.0 && mean.abs() > deviation * (3.0 / n.sqrt()).max(0.5);
        is_far.then_some(Warning::OffCentre { mean, deviation })
    }

    /// For the fitted values at λ.
    pub(crate) fn warning_on_kappa(&self, lambda: f64, fitted: &[f64]) -> Option<Warning> {
        let Some(Loss::Huber { kappa }) = self.definition.named_loss else { return None };
        let [count] =
            sum_over_samples(self.terms.samples, |i| [f64::from(self.terms.curvature(i, fitted[i]) == 0.0)]);
        let clipped = count / self.terms.samples as f64;
        (clipped == 0.0 || clipped >= MOSTLY_CLIPPED).then_some(Warning::KappaOutOfScale {
            lambda,
            kappa,
            clipped,
        })
    }
}

pub(super) fn redundant(covariates: &[usize]) -> Option<Warning> {
    (!covariates.is_empty()).then(|| Warning::RedundantCovariates { indices: covariates.to_vec() })
}

pub(super) fn unobserved(of: &'static str, is_observed: impl Iterator<Item = bool>) -> Option<Warning> {
    let indices: Vec<usize> =
        is_observed.enumerate().filter(|&(_, own)| !own).map(|(index, _)| index).collect();
    (!indices.is_empty()).then_some(Warning::Unobserved { of, indices })
}

/// For the observed values of each column.
pub(super) fn mixed_columns(columns: Vec<Vec<f64>>, has_effects: bool) -> Option<Warning> {
    let telling = columns.into_iter().filter(|column| column.len() >= LEAST_CELLS);
    let (levels, mut spreads): (Vec<f64>, Vec<f64>) = telling.map(level_and_spread).unzip();
    spreads.retain(|&spread| spread > 0.0);
    spreads.sort_by(f64::total_cmp);
    let (&least, &largest) = (spreads.first()?, spreads.last()?);
    let quartile = spreads[(spreads.len() - 1) / 4];
    let has_mixed_units = largest > GROSS_UNITS[0] * quartile || largest > GROSS_UNITS[1] * least;

    let range =
        levels.iter().copied().fold(f64::MIN, f64::max) - levels.iter().copied().fold(f64::MAX, f64::min);
    let levels = Some(range / median(spreads)).filter(|&ratio| ratio > GROSS_LEVELS && !has_effects);
    let units = has_mixed_units.then_some(largest / least);
    levels.or(units).map(|_| Warning::MixedColumns { levels, units })
}

/// The median, and the standard deviation that normal values with the same 16% and 84% quantiles have.
fn level_and_spread(mut values: Vec<f64>) -> (f64, f64) {
    values.sort_unstable_by(f64::total_cmp);
    let outer = values.len() * 16 / 100;
    (values[values.len() / 2], (values[values.len() - 1 - outer] - values[outer]) / 2.0)
}
