//! A guess at one λ from the solutions at others.

use super::split::Point;
use crate::Problem;
use crate::linalg::add_scaled;
use crate::problem::{Basis, Design};
use crate::solver::Pair;
use crate::solver::history::History;

/// Extrapolation may magnify the errors of earlier solutions by this much.
const MAX_MAGNIFICATION: f64 = 12.0;

/// Up to three known solutions, with their weights in the polynomial in λ through them.
pub(super) fn neighbours(history: &History, lambda: f64) -> impl Iterator<Item = (f64, &Pair)> {
    let known = history.by_distance(lambda);
    let lagrange = |count: usize| -> Vec<f64> {
        let factor = |i: usize, j: usize| (lambda - known[j].lambda) / (known[i].lambda - known[j].lambda);
        (0..count).map(|i| (0..count).filter(|&j| j != i).map(|j| factor(i, j)).product()).collect()
    };
    let is_stable = |weights: &Vec<f64>| weights.iter().map(|w| w.abs()).sum::<f64>() <= MAX_MAGNIFICATION;
    let weights = (2..=known.len().min(3)).rev().map(lagrange).find(is_stable).unwrap_or(vec![1.0]);
    weights.into_iter().zip(known)
}

/// The unknowns and θ at λ, as the weighted sum of their values at the [`neighbours`].
pub(super) fn guess(history: &History, problem: &Problem, lambda: f64) -> (Point, Vec<f64>) {
    let n = problem.design.n();
    let entries = problem.design.shape().len();
    let mut guess = Point {
        matrix: vec![0.0; entries],
        cleaned: vec![0.0; n],
        unpenalised: vec![0.0; problem.basis.len()],
    };
    let mut theta = vec![0.0; n];
    for (weight, pair) in neighbours(history, lambda) {
        let point = Point::of(problem, &pair.primal);
        add_scaled(&mut guess.matrix, weight, &point.matrix);
        add_scaled(&mut guess.cleaned, weight, &point.cleaned);
        add_scaled(&mut guess.unpenalised, weight, &point.unpenalised);
        add_scaled(&mut theta, weight, &pair.dual.theta);
    }
    (guess, theta)
}
