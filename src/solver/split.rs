//! The proximal step that both methods share.
//!
//! Huber's loss is min over w of ½(r − w)² + κ|w|, so the unknowns are B, the excess residuals w
//! and the intercept. Thresholding splits a point Z = B + σG into B and a subgradient G of λ‖·‖_*,
//! and likewise for w. It is y − w that is stored, so that no sum ever holds an outlier's size.

use super::system::System;
use super::tangent::Tangent;
use crate::Problem;
use crate::error::Result;
use crate::linalg::{Svd, add_scaled, median, norm_squared, scaled};
use crate::problem::Primal;

/// A value for each kind of unknown.
#[derive(Clone)]
pub(super) struct Point {
    pub matrix: Vec<f64>,
    /// y − w
    pub cleaned: Vec<f64>,
    pub offset: f64,
}

impl Point {
    pub fn of(problem: &Problem, primal: &Primal) -> Self {
        Self {
            matrix: primal.coefficients.clone(),
            cleaned: problem.cleaned_response(primal),
            offset: primal.offset,
        }
    }

    /// This point moved along the pull of θ, whose S(θ) is `matrix`.
    pub fn pushed(&self, steps: Steps, theta: &[f64], matrix: &[f64]) -> Self {
        let mut point = self.clone();
        add_scaled(&mut point.matrix, steps.matrix, matrix);
        add_scaled(&mut point.cleaned, -steps.excess, theta);
        point.offset += steps.offset * theta.iter().sum::<f64>();
        point
    }
}

/// The step length σ for each kind of unknown.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub matrix: f64,
    pub excess: f64,
    /// 0 without an intercept.
    pub offset: f64,
}

impl Steps {
    /// Inverse curvatures of the loss near `primal`, so that the solver ignores the data's units.
    pub fn near(problem: &Problem, primal: &Primal, lambda: f64, cap: f64) -> Self {
        let along = |matrix: &[f64], image: &[f64]| norm_squared(matrix) / norm_squared(image);
        let image: Vec<f64> = primal.fitted.iter().map(|fitted| fitted - primal.offset).collect();
        let mut flatness = along(&primal.coefficients, &image);
        if !flatness.is_normal() {
            flatness = along(&problem.top.matrix, &problem.top_image);
        }
        // Beyond κ the loss flattens like κ/|r|.
        let size = median(problem.residuals(primal).iter().map(|r| r.abs())).min(cap);
        let excess = (size / problem.loss.kappa()).max(1.0);
        // The penalty's own curvature falls with λ.
        let depth = (problem.lambda_max() / lambda).min(1e4).sqrt();
        let offset = if problem.has_intercept() { excess / problem.design.n() as f64 } else { 0.0 };
        Self { matrix: excess * flatness * depth, excess: excess / 2.0, offset }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { matrix: factor * self.matrix, excess: factor * self.excess, offset: factor * self.offset }
    }
}

/// The thresholded part of a point.
pub(super) struct Split {
    svd: Svd,
    /// The singular values of G.
    subgradient_spectrum: Vec<f64>,
    pub singular_values: Vec<f64>,
    pub kept: Point,
    /// The subgradient of κ|w|.
    pub pull: Vec<f64>,
}

impl Split {
    pub fn new(problem: &Problem, point: &Point, steps: Steps, lambda: f64) -> Result<Self> {
        let svd = Svd::new(problem.design.shape(), &point.matrix)?;
        // A value that clears the threshold by no more than the SVD's error is a tie, not a rank.
        let noise = 8.0 * (svd.shape.long() as f64).sqrt() * f64::EPSILON * svd.values[0];
        let singular_values: Vec<f64> =
            svd.values.iter().map(|s| s - steps.matrix * lambda).take_while(|&b| b > noise).collect();
        let subgradient_spectrum =
            scaled(steps.matrix.recip(), &svd.values).iter().map(|g| g.min(lambda)).collect();
        let level = steps.excess * problem.loss.kappa();
        let threshold = |(&y, &cleaned): (&f64, &f64)| {
            let removed = (y - cleaned).clamp(-level, level);
            (if removed.abs() < level { y } else { cleaned + removed }, removed / steps.excess)
        };
        let (cleaned, pull) = problem.response.iter().zip(&point.cleaned).map(threshold).unzip();
        let kept = Point { matrix: svd.compose(&singular_values), cleaned, offset: point.offset };
        Ok(Self { svd, subgradient_spectrum, singular_values, kept, pull })
    }

    pub fn primal(&self, problem: &Problem) -> Primal {
        problem.primal(self.kept.matrix.clone(), self.singular_values.clone(), self.kept.offset)
    }

    /// y − fitted − w − θ, which is zero at the solution.
    pub fn imbalance(&self, primal: &Primal, theta: &[f64]) -> Vec<f64> {
        let mut imbalance = self.kept.cleaned.clone();
        add_scaled(&mut imbalance, -1.0, &primal.fitted);
        add_scaled(&mut imbalance, -1.0, theta);
        imbalance
    }

    /// The Newton system here, with no unknown responding to θ by more than `limits`.
    pub fn system<'a>(&self, problem: &'a Problem, limits: Steps, smoothing: f64) -> System<'a> {
        System {
            design: &problem.design,
            tangent: Tangent::new(
                &self.svd,
                &self.singular_values,
                &self.subgradient_spectrum,
                limits.matrix,
            ),
            diagonal: (self.kept.cleaned.iter().zip(&problem.response))
                .map(|(cleaned, y)| if cleaned == y { 1.0 } else { 1.0 + limits.excess })
                .collect(),
            intercept_weight: limits.offset,
            smoothing,
        }
    }
}
