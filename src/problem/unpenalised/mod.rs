//! All of η that is not ⟨Xᵢ, B⟩: the intercept, the covariates and the effects.
//!
//! Every kind of problem turns it into terms by [`Definition::arrange_terms`], and folds and new rows predict it by
//! [`Problem::unpenalised_part`]. A further part of η enters in those two places.

mod basis;
mod columns;
mod effects;
mod fit;
mod grouped;
mod groups;

pub(crate) use basis::{Axis, Basis, Coefficients, Unpenalised};
pub(crate) use columns::Columns;
pub(crate) use effects::Effects;
pub(super) use fit::{UNPENALISED, fit_unpenalised, null_terms};

use super::{Definition, Form, Primal, Problem, Terms, check_values};
use crate::error::Result;
use crate::linalg::median;

/// What is taken from y for an intercept to stand for, so that its size costs no precision.
#[derive(Clone, Default)]
pub(crate) struct Location {
    pub shared: f64,
    /// Empty unless each column has an intercept of its own.
    pub by_column: Vec<f64>,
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
    /// A term for each of these values of y, in this order. `axes` has those along which there are effects.
    pub(super) fn arrange_terms(&self, values: &[usize], axes: Vec<Axis>) -> Result<Arranged<K::Basis>> {
        let picked = |all: &Vec<f64>| -> Vec<f64> { values.iter().map(|&i| all[i]).collect() };
        let mut covariates = Vec::new();
        for column in &self.unpenalised.covariates {
            check_values("the covariates", "the largest value of a covariate", column, self.y.len())?;
            covariates.push(picked(column));
        }
        let (mut y, weights) = (picked(&self.y), picked(&self.weights));
        let basis = K::Basis::new(&weights, &Unpenalised { covariates, ..self.unpenalised }, axes);
        basis.check_bounded(&*self.loss, &y)?;
        let location = self.take_location(values, &mut y);
        let (terms, null_unpenalised) = null_terms(&self.loss, y, weights, &basis)?;
        Ok(Arranged { terms, basis, location, null_unpenalised })
    }

    /// The median, for a loss of the residual.
    fn take_location(&self, values: &[usize], y: &mut [f64]) -> Location {
        let Unpenalised { has_intercept, has_effects, .. } = self.unpenalised;
        let is_taken = (has_intercept || has_effects != [false; 2]) && self.loss.is_of_residual();
        let centre = |y: &[f64]| if is_taken { median(y.iter().copied()) } else { 0.0 };
        let Some(count) = K::own_intercepts(&self.data) else {
            let shared = centre(y);
            y.iter_mut().for_each(|y| *y -= shared);
            return Location { shared, by_column: Vec::new() };
        };
        let (mut columns, column) = (vec![Vec::new(); count], |i: usize| K::cell(&self.data, i)[1]);
        values.iter().zip(&*y).for_each(|(&i, &y)| columns[column(i)].push(y));
        let by_column: Vec<f64> = columns.iter().map(|own| centre(own)).collect();
        values.iter().zip(y).for_each(|(&i, y)| *y -= by_column[column(i)]);
        Location { shared: 0.0, by_column }
    }
}

impl<K: Form> Problem<K> {
    /// Those of a fit, in the units of η and without the shared location.
    pub(crate) fn unpenalised_coefficients(&self, primal: &Primal<K::Matrix>) -> Coefficients {
        let mut all = self.basis.coefficients(&primal.unpenalised, self.terms.curvature_unit.sqrt().recip());
        let (columns, locations) = (&mut all.effects[1], &self.location.by_column);
        columns.resize(columns.len().max(locations.len()), 0.0);
        columns.iter_mut().zip(locations).for_each(|(effect, location)| *effect += location);
        all
    }

    /// Their part of η, for values of y that are counted as in the definition, those of weight 0 included.
    pub(crate) fn unpenalised_part(&self, primal: &Primal<K::Matrix>, values: &[usize]) -> Vec<f64> {
        let Coefficients { constant, slopes, effects } = self.unpenalised_coefficients(primal);
        let Definition { data, unpenalised, .. } = &self.definition;
        let own = |&i: &usize| {
            let effect = |axis: usize| effects[axis].get(K::cell(data, i)[axis]).unwrap_or(&0.0);
            let covariates = unpenalised.covariates.iter().zip(self.basis.centres()).zip(&slopes);
            let in_covariates: f64 = covariates.map(|((z, centre), slope)| (z[i] - centre) * slope).sum();
            constant + effect(0) + effect(1) + in_covariates
        };
        values.iter().map(own).collect()
    }
}
