//! All of η that is not ⟨Xᵢ, B⟩: the offset, the intercept, the covariates, and the effects with their ridge.
//!
//! Every kind of problem turns it into terms by [`Definition::arrange_terms`], and folds and new rows predict it by
//! [`Problem::unpenalised_part`]. A further part of η enters in those two places.

mod additive;
mod basis;
mod columns;
mod covariates;
mod effects;
mod fit;
mod grouped;
mod groups;
mod offset;

pub(crate) use additive::Additive;
pub(crate) use basis::{Axis, Basis, Coefficients, Stated, Unpenalised};
pub(crate) use columns::Columns;
pub(super) use fit::{UNPENALISED, fit_unpenalised, null_terms};

use super::loss::Ridge;
use super::terms::TermValues;
use super::{Definition, Form, Primal, Problem, Terms};
use crate::error::Result;
use crate::linalg::{add_scaled, median};

/// What is taken from y or from the offsets for an intercept to stand for, so that its size costs no precision.
#[derive(Clone, Default)]
pub(crate) struct Location {
    /// The level that is taken from every y.
    pub shared: f64,
    /// What the coefficients in the basis lack.
    pub rest: Coefficients,
}

/// The terms of a problem and its unpenalised columns.
pub(crate) struct Arranged<B> {
    pub terms: Terms,
    pub basis: B,
    pub location: Location,
    /// The best coordinates in `basis` at B = 0.
    pub null_unpenalised: Vec<f64>,
}

impl<K: Form> Definition<K> {
    /// Makes a term for each of these values of y, in this order, and then those of any ridge, with their unpenalised basis.
    /// `axes` has the axes along which there are effects.
    pub(super) fn arrange_terms(&self, values: &[usize], axes: Vec<Axis>) -> Result<Arranged<K::Basis>> {
        let levels_of_y = self.levels_of_y(values);
        let levels_of_offsets = self.levels_of_offsets(values);
        let location = self.location(&levels_of_y, &levels_of_offsets);
        let mut terms = self.terms_of_samples(values, &levels_of_y, &levels_of_offsets);
        self.check_offsets(values, &terms)?;

        let has_ridge = self.unpenalised.effect_ridge > 0.0 && !axes.is_empty();
        if has_ridge {
            self.append_ridge_terms(&mut terms, &axes);
        }
        let basis = K::Basis::new(Stated {
            weights: &terms.weights,
            has_intercept: self.unpenalised.has_intercept,
            covariates: self.covariates_of_terms(values),
            axes,
            has_ridge,
            responses: self.responses_of_terms(values),
        });
        basis.check_bounded(&*self.loss, &terms.y[..values.len()])?;
        let (terms, null_unpenalised) = null_terms(&self.loss, terms, &basis)?;
        Ok(Arranged { terms, basis, location, null_unpenalised })
    }

    /// The weights of these values, and their working y and offsets less the levels of their intercepts.
    fn terms_of_samples(
        &self,
        values: &[usize],
        levels_of_y: &[f64],
        levels_of_offsets: &[f64],
    ) -> TermValues {
        let y = for_values(values, |i| self.working_y_less(i, levels_of_y[self.intercept_of(i)]));
        let weights = for_values(values, |i| self.weights[i]);
        let mut terms = TermValues::new(y, weights);
        if self.has_working_offset() {
            terms.offsets =
                for_values(values, |i| self.working_offset(i) - levels_of_offsets[self.intercept_of(i)]);
        }
        terms
    }

    /// Adds a term for each effect, with y = 0 and the weight μ/k, where k is the curvature of the ridge's loss.
    fn append_ridge_terms(&self, terms: &mut TermValues, axes: &[Axis]) {
        let count = terms.samples + axes.iter().map(Axis::count).sum::<usize>();
        terms.ridge = Ridge::beside(&*self.loss, &terms.y, &terms.weights);
        let weight = self.unpenalised.effect_ridge / terms.ridge.curvature;
        terms.y.resize(count, 0.0);
        terms.weights.resize(count, weight);
    }

    /// Each covariate, with an entry for each of these values of y.
    fn covariates_of_terms(&self, values: &[usize]) -> Vec<Vec<f64>> {
        let per_sample = self.layout().values_per_sample();
        self.unpenalised
            .covariates
            .iter()
            .map(|column| for_values(values, |i| column[i / per_sample]))
            .collect()
    }

    /// The response of each of these values and the number of responses, if each response has separate slopes.
    fn responses_of_terms(&self, values: &[usize]) -> Option<(Vec<u32>, usize)> {
        if self.unpenalised.covariates.is_empty() {
            return None;
        }
        let count = self.layout().response_count?;
        let responses: Vec<u32> = values.iter().map(|&i| self.layout().cell(i)[1] as u32).collect();
        Some((responses, count))
    }

    /// Whether an intercept or effects can fit a constant.
    fn has_constant(&self) -> bool {
        self.unpenalised.has_intercept || self.unpenalised.has_effects != [false; 2]
    }

    /// Which intercept a value of y has: that of its response, or the only one.
    fn intercept_of(&self, value: usize) -> usize {
        if self.layout().response_count.is_some() { self.layout().cell(value)[1] } else { 0 }
    }

    /// For each intercept, the median of its working y among these values. It is 0 unless an intercept can stand for it.
    pub(super) fn levels_of_y(&self, values: &[usize]) -> Vec<f64> {
        let is_taken = self.has_constant() && self.loss.is_of_residual();
        self.medians_by_intercept(if is_taken { values } else { &[] }, |i| self.working_y(i))
    }

    /// For each intercept, the median of its offsets that are part of η. It is 0 unless an intercept can stand for it.
    fn levels_of_offsets(&self, values: &[usize]) -> Vec<f64> {
        let is_taken = self.has_constant() && self.has_working_offset();
        self.medians_by_intercept(if is_taken { values } else { &[] }, |i| self.offset(i))
    }

    /// For each intercept, the median of a quantity over those of `values` that belong to it, or 0 if none does.
    fn medians_by_intercept(&self, values: &[usize], quantity: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut groups = vec![Vec::new(); self.layout().response_count.unwrap_or(1)];
        for &i in values {
            groups[self.intercept_of(i)].push(quantity(i));
        }
        groups.into_iter().map(median).collect()
    }

    /// Records these levels, which have an entry for each intercept, so that they can be given back to a fit.
    fn location(&self, levels_of_y: &[f64], levels_of_offsets: &[f64]) -> Location {
        let mut location = Location::default();
        if self.layout().response_count.is_some() {
            location.rest.effects[1] =
                levels_of_y.iter().zip(levels_of_offsets).map(|(y, offset)| y - offset).collect();
        } else {
            location.shared = levels_of_y[0];
            location.rest.constant = -levels_of_offsets[0];
        }
        location
    }
}

impl<K: Form> Problem<K> {
    /// The unpenalised coefficients of a fit, in the units of η and without the shared location.
    pub(crate) fn unpenalised_coefficients(&self, primal: &Primal<K::Matrix>) -> Coefficients {
        let unit = self.terms.curvature_unit.sqrt().recip();
        let mut coefficients = self.basis.coefficients(&primal.unpenalised, unit);
        let rest = &self.location.rest;
        coefficients.constant += rest.constant;
        add_padded(&mut coefficients.effects[1], &rest.effects[1]);
        add_padded(&mut coefficients.slopes, &rest.slopes);
        coefficients
    }

    /// The part of η that the unpenalised coefficients and the offset make up, for values of y that are counted as in the
    /// definition, those of weight 0 included.
    pub(crate) fn unpenalised_part(&self, primal: &Primal<K::Matrix>, values: &[usize]) -> Vec<f64> {
        let Coefficients { constant, slopes, effects } = self.unpenalised_coefficients(primal);
        let Definition { data, unpenalised, .. } = &self.definition;
        let per_sample = K::layout(data).values_per_sample();
        let centres = self.basis.centres();
        for_values(values, |i| {
            let effect =
                |axis: usize| effects[axis].get(K::layout(data).cell(i)[axis]).copied().unwrap_or(0.0);
            let in_covariate = |(j, covariate): (usize, &Vec<f64>)| {
                let centred = covariate[i / per_sample] - centres.get(j).copied().unwrap_or(0.0);
                centred * slopes[j * per_sample + i % per_sample]
            };
            let in_covariates: f64 = unpenalised.covariates.iter().enumerate().map(in_covariate).sum();
            constant + effect(0) + effect(1) + in_covariates + self.definition.working_offset(i)
        })
    }
}

/// Evaluates a quantity for each of these values of y.
fn for_values(values: &[usize], quantity: impl Fn(usize) -> f64) -> Vec<f64> {
    values.iter().map(|&i| quantity(i)).collect()
}

/// Adds `addend` to the start of `total`, which is first padded with zeros if it is shorter.
fn add_padded(total: &mut Vec<f64>, addend: &[f64]) {
    total.resize(total.len().max(addend.len()), 0.0);
    add_scaled(&mut total[..addend.len()], 1.0, addend);
}
