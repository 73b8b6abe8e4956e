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
        let mut terms = TermValues::new(picked(&|i| self.working_y(i)), picked(&|i| self.weights[i]));
        if self.has_working_offset() {
            terms.offsets = picked(&|i| self.working_offset(i));
        }
        let location = self.take_location(values, &mut terms);
        self.check_offsets(values, &terms)?;

        let has_ridge = effect_ridge > 0.0 && !axes.is_empty();
        if has_ridge {
            let count = values.len() + axes.iter().map(Axis::count).sum::<usize>();
            terms.ridge = Ridge::beside(&*self.loss, &terms.y, &terms.weights);
            terms.y.resize(count, 0.0);
            terms.weights.resize(count, effect_ridge / terms.ridge.curvature);
        }
        let size = K::values_per_sample(&self.data);
        let of_terms = |column: &Vec<f64>| {
            let mut own = picked(&|i| column[i / size]);
            own.resize(terms.y.len(), 0.0);
            own
        };
        let response = |&i: &usize| K::cell(&self.data, i)[1] as u32;
        let basis = K::Basis::new(Stated {
            weights: &terms.weights,
            has_intercept,
            covariates: covariates.iter().map(of_terms).collect(),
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

    /// The median of y for a loss of the residual, and otherwise that of the offsets.
    fn take_location(&self, values: &[usize], TermValues { y, offsets, .. }: &mut TermValues) -> Location {
        let has_constant = self.unpenalised.has_intercept || self.unpenalised.has_effects != [false; 2];
        let centre = |own: &[f64], is_taken: bool| {
            if has_constant && is_taken { median(own.iter().copied()) } else { 0.0 }
        };
        let (of_offsets, mut location) = (centre(offsets, !offsets.is_empty()), Location::default());
        offsets.iter_mut().for_each(|offset| *offset -= of_offsets);
        let Some(count) = K::own_intercepts(&self.data) else {
            (location.shared, location.rest.constant) = (centre(y, self.loss.is_of_residual()), -of_offsets);
            y.iter_mut().for_each(|y| *y -= location.shared);
            return location;
        };
        let (mut columns, column) = (vec![Vec::new(); count], |i: usize| K::cell(&self.data, i)[1]);
        values.iter().zip(&*y).for_each(|(&i, &y)| columns[column(i)].push(y));
        let by_column: Vec<f64> = columns.iter().map(|own| centre(own, self.loss.is_of_residual())).collect();
        values.iter().zip(y).for_each(|(&i, y)| *y -= by_column[column(i)]);
        location.rest.effects[1] = by_column.iter().map(|own| own - of_offsets).collect();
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
