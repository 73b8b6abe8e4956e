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

/// The terms, and the best coordinates in `basis` at B = 0.
pub(in crate::problem) fn null_terms(
    loss: &Shared<dyn LossFunction>,
    values: TermValues,
    basis: &impl Basis,
) -> Result<(Terms, Vec<f64>)> {
    let (bound, n) = (Some(loss.max_curvature()).filter(|bound| bound.is_finite()), values.y.len());
    let mut terms = Terms::new(loss.clone(), values, bound.unwrap_or(1.0));
    let mut unpenalised = fit_unpenalised(&terms, basis, &vec![0.0; n], &vec![0.0; basis.len()])?;
    if bound.is_none() {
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
    let fitted = |coordinates: &[f64]| {
        let mut fitted = basis.apply(coordinates);
        add_scaled(&mut fitted, 1.0, fixed);
        fitted
    };
    if basis.len() == 0 {
        return Ok(Vec::new());
    }
    let (start, mut coordinates) = (fitted(first), first.to_vec());
    let mut widening = median(start[..terms.samples].iter().enumerate().map(|(i, &x)| terms.overshoot(i, x)));
    while widening > NARROW_BEND && widening.is_finite() {
        let stage = basis.minimise(fitted(&coordinates), 0.0, |i, x| widened(terms, i, x, widening));
        add_scaled(&mut coordinates, 1.0, &stage.coordinates);
        widening /= NARROW_BEND;
    }
    // A function such as exp errs as if its argument were at least 1.
    let least_value = if terms.loss().is_of_residual() { 0.0 } else { terms.curvature_unit.sqrt() };
    let Minimum { coordinates: change, pulls, is_found } =
        basis.minimise(fitted(&coordinates), least_value, |i, x| (terms.pull(i, x), terms.curvature(i, x)));
    add_scaled(&mut coordinates, 1.0, &change);

    // A search that runs away may take all the pulls with it.
    let largest = terms.largest_pull(&pulls);
    let reference = if is_found { largest } else { largest.max(terms.largest_pull(&terms.pulls(&start))) };
    // Beside the terms of a ridge it may then seem to have ended. The pulls of classes have a scale of their own, 1.
    let reference = if terms.loss().is_for_classes() { reference.max(1.0) } else { reference };
    if can_fall_for_ever(terms, basis, &pulls, basis.vanishing_share() * reference) {
        Err(Error::NoFiniteFit)
    } else if is_found {
        Ok(coordinates)
    } else {
        Err(Error::Unsolved {
            what: UNPENALISED,
            obstacle: terms.obstacle(&fitted(&coordinates)).unwrap_or(Obstacle::Unknown),
        })
    }
}

/// The pull and the curvature of a term whose bend is wider by this factor.
fn widened(terms: &Terms, i: usize, fitted: f64, factor: f64) -> (f64, f64) {
    let spring = Spring { terms: i..i + 1, slack_force: 0.0, compliance: factor / terms.scales[i].powi(2) };
    terms.smoothed(&spring, |_| fitted).next().map_or((0.0, 0.0), |term| (term.pull, term.curvature))
}

pub(crate) const UNPENALISED: &str = "the fit of the intercept, effects or covariates";

/// A term whose pull only tends to 0 can be made as small as one likes. No minimum exists if those that have
/// all but vanished leave a direction that no other term holds.
fn can_fall_for_ever(terms: &Terms, basis: &impl Basis, pulls: &[f64], vanished: f64) -> bool {
    let holds = |(i, pull): (usize, &f64)| {
        let can_vanish = matches!(terms.range(i), (0.0, _) | (_, 0.0));
        f64::from(!can_vanish || pull.abs() / terms.scales[i] > vanished)
    };
    let holds: Vec<f64> = pulls.iter().enumerate().map(holds).collect();
    holds.contains(&0.0) && !basis.is_held_by(&holds)
}
