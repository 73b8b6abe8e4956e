//! Minimises over the unpenalised columns alone, which fits their coefficients and projects a θ.

use super::basis::Minimum;
use super::{Basis, Terms};
use crate::error::{Error, Result};
use crate::linalg::add_scaled;

/// The best coordinates when `fixed` is the rest of the fitted values, starting from `first`.
pub(super) fn fit_unpenalised(
    terms: &Terms,
    basis: &impl Basis,
    fixed: &[f64],
    first: &[f64],
) -> Result<Vec<f64>> {
    let mut start = basis.apply(first);
    add_scaled(&mut start, 1.0, fixed);
    let Minimum { mut coordinates, pulls, is_found } =
        basis.minimise(start, |i, x| (terms.pull(i, x), terms.curvature(i, x)));
    add_scaled(&mut coordinates, 1.0, first);

    // A term whose pull only tends to 0 can be made as small as one likes. No minimum exists if
    // those that have all but vanished leave a direction that no other term holds.
    let can_vanish = |i: usize| matches!(terms.range(i), (0.0, _) | (_, 0.0));
    let own_sizes = || pulls.iter().zip(terms.scales.iter()).map(|(pull, scale)| pull.abs() / scale);
    let largest = own_sizes().fold(0.0, f64::max);
    let holds: Vec<f64> = own_sizes()
        .enumerate()
        .map(|(i, size)| f64::from(!can_vanish(i) || size > 1e-11 * largest))
        .collect();
    let is_held = !holds.contains(&0.0) || basis.len() == 0 || basis.is_held_by(&holds);
    match (is_found, is_held) {
        (true, true) => Ok(coordinates),
        _ if (0..pulls.len()).any(can_vanish) => Err(Error::NoFiniteFit),
        _ => Err(Error::Decomposition),
    }
}

/// The nearest θ to `guess` that is within the range of every term and has Qᵀθ = 0.
pub(super) fn project(terms: &Terms, basis: &impl Basis, guess: &[f64]) -> Vec<f64> {
    let term = |i: usize, shift: f64| {
        let (low, high) = terms.range(i);
        let theta = (guess[i] - shift).max(low).min(high);
        (theta, f64::from(low < theta && theta < high))
    };
    let Minimum { pulls, is_found, .. } = basis.minimise(vec![0.0; guess.len()], term);
    // θ = 0 is always feasible.
    if is_found && pulls.iter().all(|theta| theta.is_finite()) { pulls } else { vec![0.0; guess.len()] }
}
