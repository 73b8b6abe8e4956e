//! Minimises a sum of convex terms over the unpenalised columns alone, by Newton's method with an
//! exact line search. That fits the intercept and the covariates, and projects a θ.

use super::{Basis, Terms};
use crate::error::{Error, Result};
use crate::linalg::{Gram, add_scaled, dot, rising_root};

/// Added to the Hessian, relative to its trace, where terms are linear.
const RIDGE: f64 = 1e-14;

pub(super) struct Minimum {
    pub coordinates: Vec<f64>,
    pub pulls: Vec<f64>,
    pub is_found: bool,
}

/// Σ weightsᵢ·qᵢqᵢᵀ over the rows of Q, and its trace.
fn weighted_gram(basis: &Basis, weights: &[f64]) -> (Gram, f64) {
    let (columns, m) = (basis.columns(), basis.len());
    let mut lower = vec![0.0; m * m];
    for (j, column) in columns.iter().enumerate() {
        let weighted: Vec<f64> = column.iter().zip(weights).map(|(q, weight)| q * weight).collect();
        (j..m).for_each(|k| lower[j * m + k] = dot(&weighted, &columns[k]));
    }
    let trace = lower.iter().step_by(m + 1).sum();
    (Gram::from_lower(m, lower), trace)
}

/// Over a, at `start` + Q·a. `term(i, x)` gives minus the derivative of term i, and its curvature.
pub(super) fn minimise(
    basis: &Basis,
    mut start: Vec<f64>,
    term: impl Fn(usize, f64) -> (f64, f64),
) -> Minimum {
    let (mut coordinates, mut steps_left, mut slack) =
        (vec![0.0; basis.len()], 150 + 50 * basis.len(), 2.0 * f64::EPSILON);
    loop {
        let (pulls, curvatures): (Vec<f64>, Vec<f64>) =
            start.iter().enumerate().map(|(i, &x)| term(i, x)).unzip();
        let noise: Vec<f64> =
            (0..start.len()).map(|i| pulls[i].abs() + curvatures[i] * start[i].abs()).collect();
        let size_along =
            |direction: &[f64]| direction.iter().zip(&noise).map(|(d, noise)| d.abs() * noise).sum::<f64>();
        let mut direction = basis.adjoint(&pulls);
        let is_found = direction
            .iter()
            .zip(basis.columns())
            .all(|(slope, column)| slope.is_finite() && slope.abs() <= slack * size_along(column));
        let (hessian, trace) = weighted_gram(basis, &curvatures);
        let factor = (!is_found && steps_left > 0)
            .then(|| hessian.factor_shifted(if trace > 0.0 { RIDGE * trace } else { 1.0 }));
        let Some(Some(factor)) = factor else { return Minimum { coordinates, pulls, is_found } };
        factor.solve(&mut direction);
        let change = basis.apply(&direction);
        let (first_rate, rounding) = (dot(&change, &pulls), f64::EPSILON * size_along(&change));
        let rise = |length: f64| {
            let (mut value, mut slope) = (0.0, 0.0);
            for (i, (&x, &d)) in start.iter().zip(&change).enumerate() {
                let (pull, curvature) = term(i, x + length * d);
                (value, slope) = (value - d * pull, slope + d * d * curvature);
            }
            (if value.abs() <= rounding { 0.0 } else { value }, slope)
        };
        // Only where every term is still linear does a step need to be longer than Newton's.
        let mut longest = 1.0;
        while rise(longest).0 < -0.999 * first_rate && longest < 1e100 {
            longest *= 16.0;
        }
        let length =
            if rise(longest).0 <= 0.0 { longest } else { rising_root(longest, (0.0, longest), rise) };
        add_scaled(&mut start, length, &change);
        add_scaled(&mut coordinates, length, &direction);
        steps_left -= 1;
        // Steps that are all rounding error cannot meet the strictest test.
        if first_rate <= 8.0 * rounding {
            slack = (4.0 * slack).min(1e-12);
        }
    }
}

/// The best coordinates when `fixed` is the rest of the fitted values, starting from `first`.
pub(super) fn fit_unpenalised(
    terms: &Terms,
    basis: &Basis,
    fixed: &[f64],
    first: &[f64],
) -> Result<Vec<f64>> {
    let mut start = basis.apply(first);
    add_scaled(&mut start, 1.0, fixed);
    let Minimum { mut coordinates, pulls, is_found } =
        minimise(basis, start, |i, x| (terms.pull(i, x), terms.curvature(i, x)));
    add_scaled(&mut coordinates, 1.0, first);

    // A term whose pull only tends to 0 can be made as small as one likes. No minimum exists if
    // those that have all but vanished leave a direction that no other term holds.
    let can_vanish = |i: usize| matches!(terms.range(i), (0.0, _) | (_, 0.0));
    let own_sizes = || pulls.iter().zip(&terms.scales).map(|(pull, scale)| pull.abs() / scale);
    let largest = own_sizes().fold(0.0, f64::max);
    let holds: Vec<f64> = own_sizes()
        .enumerate()
        .map(|(i, size)| f64::from(!can_vanish(i) || size > 1e-11 * largest))
        .collect();
    let is_held = !holds.contains(&0.0)
        || basis.len() == 0
        || weighted_gram(basis, &holds).0.factor_shifted(-1e-13).is_some();
    match (is_found, is_held) {
        (true, true) => Ok(coordinates),
        _ if (0..pulls.len()).any(can_vanish) => Err(Error::NoFiniteFit),
        _ => Err(Error::Decomposition),
    }
}

/// The nearest θ to `guess` that is within the range of every term and has Qᵀθ = 0.
pub(super) fn project(terms: &Terms, basis: &Basis, guess: &[f64]) -> Vec<f64> {
    let term = |i: usize, shift: f64| {
        let (low, high) = terms.range(i);
        let theta = (guess[i] - shift).max(low).min(high);
        (theta, f64::from(low < theta && theta < high))
    };
    let Minimum { pulls, is_found, .. } = minimise(basis, vec![0.0; guess.len()], term);
    // θ = 0 is always feasible.
    if is_found && pulls.iter().all(|theta| theta.is_finite()) { pulls } else { vec![0.0; guess.len()] }
}
