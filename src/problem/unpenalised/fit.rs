//! Fits the coefficients of the unpenalised columns, with B held fixed.

use super::basis::{Basis, Minimum};
use crate::error::{Error, Result};
use crate::linalg::{add_scaled, median, rescale};
use crate::obstacle::Obstacle;
use crate::problem::terms::TermValues;
use crate::problem::{LossFunction, Spring, Terms};
use crate::shared::Shared;

/// Where most residuals are this many times κ, the loss is all but |r|. Its bend is then widened to their size,
/// and narrowed by the same factor at each stage.
const NARROW_BEND: f64 = 30.0;

/// What an error calls this fit when it fails.
pub(crate) const UNPENALISED: &str = "the fit of the intercept, effects or covariates";

/// Makes the terms, and finds the best coordinates in `basis` at B = 0.
pub(in crate::problem) fn null_terms(
    loss: &Shared<dyn LossFunction>,
    values: TermValues,
    basis: &impl Basis,
) -> Result<(Terms, Vec<f64>)> {
    let n = values.y.len();
    let max_curvature = loss.max_curvature();
    let is_bounded = max_curvature.is_finite();
    let mut terms = Terms::new(loss.clone(), values, if is_bounded { max_curvature } else { 1.0 });
    let mut unpenalised = fit_unpenalised(&terms, basis, &vec![0.0; n], &vec![0.0; basis.len()])?;
    if !is_bounded {
        let mean = terms.mean_curvature(&basis.apply(&unpenalised));
        terms = terms.with_curvature_unit(mean);
        rescale(&mut unpenalised, mean.sqrt());
    }
    Ok((terms, unpenalised))
}

/// The best coordinates when `fixed` is the rest of the fitted values, starting from `first`.
pub(crate) fn fit_unpenalised(
    terms: &Terms,
    basis: &impl Basis,
    fixed: &[f64],
    first: &[f64],
) -> Result<Vec<f64>> {
    if basis.len() == 0 {
        return Ok(Vec::new());
    }
    let start = fitted_values(basis, fixed, first);
    let mut coordinates = first.to_vec();
    let overshoots = start[..terms.samples].iter().enumerate().map(|(i, &x)| terms.overshoot(i, x));
    fit_widened_bends(terms, basis, fixed, median(overshoots), &mut coordinates);

    // A function such as exp errs as if its argument were at least 1.
    let least_value = if terms.loss().is_of_residual() { 0.0 } else { terms.curvature_unit.sqrt() };
    let term = |i: usize, fitted: f64| (terms.pull(i, fitted), terms.curvature(i, fitted));
    let minimum = basis.minimise(fitted_values(basis, fixed, &coordinates), least_value, term);
    add_scaled(&mut coordinates, 1.0, &minimum.coordinates);

    let vanished = basis.vanishing_share() * reference_pull(terms, &start, &minimum);
    if can_fall_for_ever(terms, basis, &minimum.pulls, vanished) {
        Err(Error::NoFiniteFit)
    } else if minimum.is_found {
        Ok(coordinates)
    } else {
        let obstacle =
            terms.obstacle(&fitted_values(basis, fixed, &coordinates)).unwrap_or(Obstacle::Unknown);
        Err(Error::Unsolved { what: UNPENALISED, obstacle })
    }
}

/// Q·a + `fixed`
fn fitted_values(basis: &impl Basis, fixed: &[f64], coordinates: &[f64]) -> Vec<f64> {
    let mut fitted = basis.apply(coordinates);
    add_scaled(&mut fitted, 1.0, fixed);
    fitted
}

/// Improves the coordinates in stages, with the bend of the loss wider by `widening` at first and narrower at each stage. It
/// does nothing unless `widening` is above `NARROW_BEND`.
fn fit_widened_bends(
    terms: &Terms,
    basis: &impl Basis,
    fixed: &[f64],
    mut widening: f64,
    coordinates: &mut [f64],
) {
    while widening > NARROW_BEND && widening.is_finite() {
        let start = fitted_values(basis, fixed, coordinates);
        let stage = basis.minimise(start, 0.0, |i, x| widened(terms, i, x, widening));
        add_scaled(coordinates, 1.0, &stage.coordinates);
        widening /= NARROW_BEND;
    }
}

/// The size against which a pull counts as vanished, after a search from the fitted values `start`.
fn reference_pull(terms: &Terms, start: &[f64], minimum: &Minimum) -> f64 {
    let mut reference = terms.largest_unweighted(&minimum.pulls);
    // A search that runs away may take all the pulls with it.
    if !minimum.is_found {
        reference = reference.max(terms.largest_unweighted(&terms.pulls(start)));
    }
    // Beside the terms of a ridge it may then seem to have ended. The pulls of classes have a natural scale, 1.
    if terms.loss().is_for_classes() { reference.max(1.0) } else { reference }
}

/// The pull and the curvature of a term whose bend is wider by this factor.
fn widened(terms: &Terms, i: usize, fitted: f64, factor: f64) -> (f64, f64) {
    let spring = Spring { terms: i..i + 1, slack_force: 0.0, compliance: factor / terms.scales[i].powi(2) };
    terms.smoothed(&spring, |_| fitted).next().map_or((0.0, 0.0), |term| (term.pull, term.curvature))
}

/// Whether the loss has no minimum over the basis, to judge by these pulls. One of at most `vanished` counts as 0.
///
/// A term whose pull only tends to 0 can be made as small as one likes. No minimum exists if those that have
/// all but vanished leave a direction that no other term holds.
fn can_fall_for_ever(terms: &Terms, basis: &impl Basis, pulls: &[f64], vanished: f64) -> bool {
    let holds = |(i, pull): (usize, &f64)| {
        let can_vanish = matches!(terms.range(i), (0.0, _) | (_, 0.0));
        let is_holding = !can_vanish || pull.abs() / terms.scales[i] > vanished;
        f64::from(is_holding)
    };
    let holds: Vec<f64> = pulls.iter().enumerate().map(holds).collect();
    holds.contains(&0.0) && !basis.is_held_by(&holds)
}
