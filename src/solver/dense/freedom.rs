//! Degrees of freedom from the Newton system. With H = D^½(I + FFᵀ)D^½, the fitted means move with y by a
//! matrix similar to FFᵀ(I + FFᵀ)⁻¹, whose trace is Σ σ²/(1 + σ²) over the singular values of F.

use faer::Mat;

use super::preconditioner::precise_features;
use super::split::{Point, Split, Steps};
use crate::Problem;
use crate::error::Result;
use crate::linalg::{Shape, eigenvalues, product, row_major, singular_values};
use crate::problem::{Basis, Primal};

/// Stands in for the unlimited response of the unknowns that the penalty does not curve.
const RESPONSE_LIMIT: f64 = 1e8;
/// The most that rounding in a Gram matrix may add to the trace.
const GRAM_ERROR: f64 = 1e-3;

/// The degrees of freedom of `primal`, the solution at λ.
pub(super) fn freedom(problem: &Problem, primal: &Primal, lambda: f64) -> Result<f64> {
    if primal.rank() == 0 {
        return Ok(problem.basis.len() as f64);
    }
    let theta = problem.terms.pulls(&primal.fitted);
    let cap = problem.scale() + lambda * primal.nuclear_norm();
    let steps = Steps::near(problem, primal, lambda, cap);
    let point = Point::of(problem, primal).pushed(problem, steps, &theta, &problem.design.adjoint(&theta));
    let system =
        Split::new(problem, &point, steps, lambda)?.system(problem, steps.times(RESPONSE_LIMIT), 0.0);
    let root_curvatures: Vec<f64> =
        (0..theta.len()).map(|i| problem.terms.curvature(i, primal.fitted[i]).sqrt()).collect();
    let shape = Shape { rows: theta.len(), cols: (problem.basis.len() + system.tangent.len()).max(1) };
    let mut features = Mat::zeros(shape.rows, shape.cols);
    precise_features(&system, &root_curvatures, features.as_mut());

    let tall = if shape.rows >= shape.cols { features.as_ref() } else { features.transpose() };
    let mut squares = eigenvalues(product(tall.transpose(), tall).as_ref())?;
    if f64::EPSILON * squares[0] * squares.len() as f64 > GRAM_ERROR {
        squares = singular_values(shape, &row_major(features.as_ref()))?
            .iter()
            .map(|value| value * value)
            .collect();
    }
    Ok(squares.iter().map(|&square| square.max(0.0) / (1.0 + square.max(0.0))).sum())
}
