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
    /// Taken from y.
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
    /// A term for each of these values of y, in this order, and then those of any ridge. `axes` has those along which there
    /// are effects.
    pub(super) fn arrange_terms(&self, values: &[usize], axes: Vec<Axis>) -> Result<Arranged<K::Basis>> {
        let Unpenalised { has_intercept, effect_ridge, ref covariates, .. } = self.unpenalised;
        let picked = |own: &dyn Fn(usize) -> f64| -> Vec<f64> { values.iter().map(|&i| own(i)).collect() };
        let levels = self.levels_of_y(values);
        let y = picked(&|i| self.working_y_less(i, levels[self.intercept_of(i)]));
        let mut terms = TermValues::new(y, picked(&|i| self.weights[i]));
        let offset_levels = self.levels_of_offsets(values);
        if self.has_working_offset() {
            terms.offsets = picked(&|i| self.working_offset(i) - offset_levels[self.intercept_of(i)]);
        }
        let location = self.location(&levels, &offset_levels);
        self.check_offsets(values, &terms)?;

        let has_ridge = effect_ridge > 0.0 && !axes.is_empty();
        if has_ridge {
            let count = values.len() + axes.iter().map(Axis::count).sum::<usize>();
            terms.ridge = Ridge::beside(&*self.loss, &terms.y, &terms.weights);
            terms.y.resize(count, 0.0);
            terms.weights.resize(count, effect_ridge / terms.ridge.curvature);
        }
        let size = K::values_per_sample(&self.data);
        let response = |&i: &usize| K::cell(&self.data, i)[1] as u32;
        let basis = K::Basis::new(Stated {
            weights: &terms.weights,
            has_intercept,
            covariates: covariates.iter().map(|column| picked(&|i| column[i / size])).collect(),
            axes,
            has_ridge,
            responses: K::own_intercepts(&self.data)
                .filter(|_| !covariates.is_empty())
                .map(|count| (values.iter().map(response).collect(), count)),
        });
        basis.check_bounded(&*self.loss, &terms.y[..values.len()])?;
        let (terms, null_unpenalised) = null_terms(&self.loss, terms, &basis)?;
        Ok(Arranged { terms, basis, location, null_unpenalised })
    }

    fn has_constant(&self) -> bool {
        self.unpenalised.has_intercept || self.unpenalised.has_effects != [false; 2]
    }

    /// Which intercept a value of y has: that of its response, or the only one.
    fn intercept_of(&self, value: usize) -> usize {
        if K::own_intercepts(&self.data).is_some() { K::cell(&self.data, value)[1] } else { 0 }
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
        let mut groups = vec![Vec::new(); K::own_intercepts(&self.data).unwrap_or(1)];
        for &i in values {
            groups[self.intercept_of(i)].push(quantity(i));
        }
        groups.into_iter().map(median).collect()
    }

    fn location(&self, levels_of_y: &[f64], levels_of_offsets: &[f64]) -> Location {
        let mut location = Location::default();
        if K::own_intercepts(&self.data).is_some() {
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
    /// Those of a fit, in the units of η and without the shared location.
    pub(crate) fn unpenalised_coefficients(&self, primal: &Primal<K::Matrix>) -> Coefficients {
        let mut all = self.basis.coefficients(&primal.unpenalised, self.terms.curvature_unit.sqrt().recip());
        let rest = &self.location.rest;
        all.constant += rest.constant;
        for (own, rest) in [(&mut all.effects[1], &rest.effects[1]), (&mut all.slopes, &rest.slopes)] {
            own.resize(own.len().max(rest.len()), 0.0);
            add_scaled(&mut own[..rest.len()], 1.0, rest);
        }
        all
    }

    /// Their part of η with the offset, for values of y that are counted as in the definition, those of weight 0 included.
    pub(crate) fn unpenalised_part(&self, primal: &Primal<K::Matrix>, values: &[usize]) -> Vec<f64> {
        let Coefficients { constant, slopes, effects } = self.unpenalised_coefficients(primal);
        let Definition { data, unpenalised, .. } = &self.definition;
        let (size, centres) = (K::values_per_sample(data), self.basis.centres());
        let own = |&i: &usize| {
            let effect = |axis: usize| effects[axis].get(K::cell(data, i)[axis]).unwrap_or(&0.0);
            let in_covariate = |(j, z): (usize, &Vec<f64>)| {
                (z[i / size] - centres.get(j).unwrap_or(&0.0)) * slopes[j * size + i % size]
            };
            let in_covariates: f64 = unpenalised.covariates.iter().enumerate().map(in_covariate).sum();
            constant + effect(0) + effect(1) + in_covariates + self.definition.working_offset(i)
        };
        values.iter().map(own).collect()
    }
}
