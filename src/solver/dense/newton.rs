//! Semismooth Newton on the optimality conditions θ = ψ(fitted) and S(θ) = G.
//!
//! It takes two or three steps from a good guess, and may diverge from a poor one.

use super::linear_solver::LinearSolver;
use super::search::Search;
use super::split::{Point, Split, Steps};
use super::system::System;
use crate::Problem;
use crate::error::Result;
use crate::linalg::{add_scaled, norm_squared, parallel};
use crate::problem::{Basis, Design, Dual, Primal};
use crate::solver::Pair;

/// The regularised system lets an unknown respond by this many step lengths at most.
const RESPONSE_LIMIT: f64 = 1e3;
/// The share of the current error that the linear solve may leave.
const FORCING: f64 = 0.03;
/// Steps in a row that may fail to halve the gap.
const PATIENCE: usize = 4;
const MAX_POLISHING_STEPS: usize = 12;

/// Newton's method at one λ, with its current point and θ.
pub(super) struct Newton<'a> {
    problem: &'a Problem,
    lambda: f64,
    /// A term above this is an outlier's, whose θᵢ is held at the end of its range.
    cap: f64,
    steps: Steps,
    point: Point,
    theta: Vec<f64>,
}

/// The current point, split, and how far it is from each optimality condition.
struct Iterate {
    split: Split,
    primal: Primal,
    dual: Dual,
    /// v − fitted − strong_convexity·θ
    imbalance: Vec<f64>,
    /// S(θ) − G
    matrix_error: Vec<f64>,
    /// θ less the pull at v.
    cleaned_error: Vec<f64>,
    /// The size of `imbalance` and `matrix_error` together, in the units of y.
    error: f64,
}

impl<'a> Newton<'a> {
    /// Starts from a guess at the unknowns and at θ.
    pub fn new(
        problem: &'a Problem,
        lambda: f64,
        cap: f64,
        steps: Steps,
        guess: &Point,
        theta: Vec<f64>,
    ) -> Self {
        let point = guess.pushed(problem, steps, &theta, &problem.design.careful_adjoint(&theta, |_| true).0);
        Self { problem, lambda, cap, steps, point, theta }
    }

    /// Iterates until the search is over or the iteration stops helping.
    pub fn run(mut self, search: &mut Search) -> Result<()> {
        let mut lowest = f64::INFINITY;
        let mut failures = 0;
        for step in 0.. {
            let iterate = self.evaluate()?;
            let gap = search.offer(&iterate.primal, &iterate.dual);
            failures = if gap < lowest / 2.0 { 0 } else { failures + 1 };
            let diverged = step > 1 && gap > (100.0 * lowest).max(self.problem.typical_objective());
            lowest = lowest.min(gap);
            if search.is_over() || failures >= PATIENCE || diverged {
                break;
            }
            let negligible = search.negligible_imbalance();
            self.advance(iterate, search.spend_iteration()?, negligible);
        }
        Ok(())
    }

    /// Iterates while the error falls, which it does long after the gap has sunk into rounding.
    pub fn polish(mut self, linear_solver: &mut LinearSolver) -> Result<Pair> {
        let lambda = self.lambda;
        let pair_of =
            |iterate: &Iterate| Pair { lambda, primal: iterate.primal.clone(), dual: iterate.dual.clone() };
        let mut iterate = self.evaluate()?;
        let mut best = pair_of(&iterate);
        let mut lowest = iterate.error;
        let mut failures = 0_usize;
        for _ in 0..MAX_POLISHING_STEPS {
            self.advance(iterate, linear_solver, 0.0);
            iterate = self.evaluate()?;
            if iterate.error >= lowest / 2.0 {
                failures += 1;
            }
            if iterate.error < lowest {
                best = pair_of(&iterate);
                lowest = iterate.error;
            }
            if failures == 2 {
                break;
            }
        }
        Ok(best)
    }

    /// Splits the current point, and measures its errors.
    fn evaluate(&self) -> Result<Iterate> {
        let Self { problem, lambda, cap, steps, ref point, ref theta } = *self;
        let (split, dual) = parallel::join(
            || Split::new(problem, point, steps, lambda),
            || problem.dual_pinned(theta, &point.cleaned, cap),
        );
        let split = split?;
        let dual = dual?;
        let primal = split.primal(problem);
        let matrix_error: Vec<f64> = (dual.matrix.iter().zip(&point.matrix).zip(&split.kept.matrix))
            .map(|((pull, whole), kept)| pull - (whole - kept) / steps.matrix)
            .collect();
        let cleaned_error = dual.theta.iter().zip(&split.pull).map(|(theta, pull)| theta - pull).collect();
        let imbalance = split.imbalance(problem, &primal, &dual.theta);
        let error = (norm_squared(&imbalance) + steps.matrix * norm_squared(&matrix_error)).sqrt();
        Ok(Iterate { split, primal, dual, imbalance, matrix_error, cleaned_error, error })
    }

    /// Takes one step from `iterate`. The linear solve need not bring its residual below `negligible`.
    fn advance(&mut self, iterate: Iterate, linear_solver: &mut LinearSolver, negligible: f64) {
        let Iterate { split, dual, imbalance: mut rhs, mut matrix_error, mut cleaned_error, error, .. } =
            iterate;
        let limits = self.steps.times(RESPONSE_LIMIT);
        let convexity = self.problem.terms.strong_convexity;
        let system = split.system(self.problem, limits, 0.0);
        add_scaled(&mut rhs, -1.0, &self.problem.design.apply(&system.tangent.apply(&matrix_error)));
        for ((rhs, d), error) in rhs.iter_mut().zip(&system.diagonal).zip(&cleaned_error) {
            *rhs -= (d - convexity) * error;
        }
        let direction = linear_solver.solve(&system, rhs, (FORCING * error).max(negligible));

        self.theta = dual.theta.into_vec();
        add_scaled(&mut self.theta, 1.0, &direction.theta);
        add_scaled(&mut matrix_error, 1.0, &direction.matrix);
        add_scaled(&mut cleaned_error, 1.0, &direction.theta);
        self.move_point(&system, limits, &matrix_error, &cleaned_error);
    }

    /// Moves each unknown by its response to the errors that it has at the new θ.
    fn move_point(&mut self, system: &System, limits: Steps, matrix_error: &[f64], cleaned_error: &[f64]) {
        let steps = self.steps;
        let convexity = self.problem.terms.strong_convexity;
        // dZ = dB + σ·dG, with dB = W·error and dG = error − dB/limit.
        add_scaled(&mut self.point.matrix, steps.matrix, matrix_error);
        add_scaled(
            &mut self.point.matrix,
            1.0 - steps.matrix / limits.matrix,
            &system.tangent.apply(matrix_error),
        );
        for ((cleaned, d), error) in self.point.cleaned.iter_mut().zip(&system.diagonal).zip(cleaned_error) {
            *cleaned -= (steps.cleaned + (d - convexity) * (1.0 - steps.cleaned / limits.cleaned)) * error;
        }
        add_scaled(&mut self.point.unpenalised, limits.unpenalised, &self.problem.basis.adjoint(&self.theta));
    }
}
