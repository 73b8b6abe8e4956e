//! The proximal step that both methods share.
//!
//! A loss of curvature at most 1 is min over v of ½(v − η)² + g(v), with g convex: for Huber's loss
//! g is κ|y − v|, and v is y with its residual cut back to κ. Without a bound, v is η and g the loss.
//! So the unknowns are B, v and the unpenalised coordinates, and none holds an outlier's size.
//! The code calls them `matrix`, `cleaned` (v is the cleaned response) and `unpenalised`.
//! Thresholding splits a point Z = B + σG into B and a subgradient G of λ‖·‖_*, and likewise for v.

use super::system::System;
use super::tangent::Tangent;
use crate::Problem;
use crate::error::Result;
use crate::linalg::{Svd, add_scaled, median, norm_squared, parallel, scaled};
use crate::problem::{Basis, Design, Primal};

/// Samples that are fitted all but perfectly would otherwise ask for steps without bound.
const MAX_FLATTENING: f64 = 1e15;

/// A value for each kind of unknown.
#[derive(Clone)]
pub(super) struct Point {
    /// B, or Z before thresholding.
    pub matrix: Vec<f64>,
    /// The cleaned response v.
    pub cleaned: Vec<f64>,
    /// The coordinates in the unpenalised basis.
    pub unpenalised: Vec<f64>,
}

impl Point {
    /// The unknowns at `primal`.
    pub fn of(problem: &Problem, primal: &Primal) -> Self {
        Self {
            matrix: primal.coefficients.clone(),
            cleaned: problem.cleaned_response(primal),
            unpenalised: primal.unpenalised.clone(),
        }
    }

    /// This point moved along the pull of θ, whose S(θ) is `matrix`.
    pub fn pushed(&self, problem: &Problem, steps: Steps, theta: &[f64], matrix: &[f64]) -> Self {
        let mut point = self.clone();
        add_scaled(&mut point.matrix, steps.matrix, matrix);
        add_scaled(&mut point.cleaned, -steps.cleaned, theta);
        add_scaled(&mut point.unpenalised, steps.unpenalised, &problem.basis.adjoint(theta));
        point
    }
}

/// The step length σ for each kind of unknown.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub matrix: f64,
    pub cleaned: f64,
    pub unpenalised: f64,
}

impl Steps {
    /// Inverse curvatures of the loss near `primal`, so that the solver ignores the data's units.
    pub fn near(problem: &Problem, primal: &Primal, lambda: f64, cap: f64) -> Self {
        let flatness_along = |matrix: &[f64], image: &[f64]| norm_squared(matrix) / norm_squared(image);
        let mut image = primal.fitted.to_vec();
        add_scaled(&mut image, -1.0, &problem.basis.apply(&primal.unpenalised));
        let mut flatness = flatness_along(&primal.coefficients, &image);
        if !flatness.is_normal() {
            flatness = flatness_along(&problem.null_dual.matrix, problem.null_image());
        }
        let flattening = |(i, &fitted): (usize, &f64)| problem.terms.flattening(i, fitted, cap);
        let flattenings = primal.fitted.iter().enumerate().map(flattening).filter(|x| x.is_finite());
        let typical_flattening = median(flattenings).clamp(1.0, MAX_FLATTENING);
        // The curvature of the penalty falls with λ.
        let depth = (problem.lambda_max() / lambda).min(1e4).sqrt();

        Self {
            matrix: typical_flattening * flatness * depth,
            cleaned: typical_flattening / 2.0,
            unpenalised: typical_flattening,
        }
    }

    /// Every step length multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        Self {
            matrix: factor * self.matrix,
            cleaned: factor * self.cleaned,
            unpenalised: factor * self.unpenalised,
        }
    }
}

/// The singular values less `level`. One that clears it by no more than the SVD's error is a tie, not a rank.
pub(super) fn thresholded(svd: &Svd, level: f64) -> Vec<f64> {
    let noise = 8.0 * (svd.shape.long() as f64).sqrt() * f64::EPSILON * svd.values[0];
    svd.values.iter().map(|s| s - level).take_while(|&b| b > noise).collect()
}

/// The thresholded part of a point.
pub(super) struct Split {
    /// The SVD of Z.
    svd: Svd,
    /// The singular values of G.
    subgradient_spectrum: Vec<f64>,
    /// The non-zero singular values of B.
    pub singular_values: Vec<f64>,
    /// The unknowns after the proximal step.
    pub kept: Point,
    /// Minus the subgradient of g.
    pub pull: Vec<f64>,
    /// The curvature of each term after the proximal step.
    curvatures: Vec<f64>,
}

impl Split {
    /// Takes the proximal step from `point`.
    pub fn new(problem: &Problem, point: &Point, steps: Steps, lambda: f64) -> Result<Self> {
        let svd = Svd::new(problem.design.shape(), &point.matrix)?;
        let singular_values = thresholded(&svd, steps.matrix * lambda);
        let subgradient_spectrum =
            scaled(steps.matrix.recip(), &svd.values).iter().map(|g| g.min(lambda)).collect();
        let [cleaned, pull, curvatures] = parallel::each_sample(point.cleaned.len(), |i| {
            let term = problem.terms.prox(i, point.cleaned[i], steps.cleaned);
            [term.cleaned, term.pull, term.curvature]
        });
        let kept =
            Point { matrix: svd.compose(&singular_values), cleaned, unpenalised: point.unpenalised.clone() };
        Ok(Self { svd, subgradient_spectrum, singular_values, kept, pull, curvatures })
    }

    pub fn primal(&self, problem: &Problem) -> Primal {
        problem.primal(self.kept.matrix.clone(), self.singular_values.clone(), self.kept.unpenalised.clone())
    }

    /// v − fitted − strong_convexity·θ, which is zero at the solution.
    pub fn imbalance(&self, problem: &Problem, primal: &Primal, theta: &[f64]) -> Vec<f64> {
        let mut imbalance = self.kept.cleaned.clone();
        add_scaled(&mut imbalance, -1.0, &primal.fitted);
        add_scaled(&mut imbalance, -problem.terms.strong_convexity, theta);
        imbalance
    }

    /// The Newton system here, with no unknown responding to θ by more than `limits`.
    pub fn system<'a>(&self, problem: &'a Problem, limits: Steps, smoothing: f64) -> System<'a> {
        let terms = &problem.terms;
        let tangent =
            Tangent::new(&self.svd, &self.singular_values, &self.subgradient_spectrum, limits.matrix);
        let diagonal_entry =
            |&curvature: &f64| terms.strong_convexity + terms.cleaned_slope(curvature, limits.cleaned);
        System {
            design: &problem.design,
            tangent,
            diagonal: self.curvatures.iter().map(diagonal_entry).collect(),
            basis: &problem.basis,
            basis_weight: limits.unpenalised,
            smoothing,
        }
    }
}
