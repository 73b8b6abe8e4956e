//! Follows the solution as λ moves: guesses from nearby solutions, and crosses long distances in
//! short steps.

use std::collections::VecDeque;

use super::newton::Newton;
use super::search::Search;
use super::split::{Point, Steps};
use super::system::LinearSolver;
use super::{Settings, Solution, Status, proximal};
use crate::Problem;
use crate::error::Result;
use crate::linalg::add_scaled;
use crate::rule::corrected_radius;

/// Solutions remembered; the nearest three make the guess.
const MEMORY: usize = 4;
/// The longest first step in ln λ. Later ones grow while they come easily.
const FIRST_STRIDE: f64 = 0.2;
/// Below this share of λ_max, steps on the way change nothing that f64 can see.
const DEEPEST_WAYPOINT: f64 = 1e-10;
/// The gap of a step on the way, relative to the objective there.
const WAYPOINT_TOLERANCE: f64 = 1e-4;
/// Extrapolation may magnify the errors of earlier solutions by this much.
const MAX_MAGNIFICATION: f64 = 12.0;

pub(crate) struct Tracker<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    recent: VecDeque<Solution>,
    linear_solver: LinearSolver,
}

impl<'a> Tracker<'a> {
    /// Starts at λ_max.
    pub fn new(problem: &'a Problem, settings: &'a Settings) -> Result<Self> {
        settings.check()?;
        let recent = VecDeque::from([Solution::zero(problem, problem.lambda_max())]);
        Ok(Self { problem, settings, recent, linear_solver: LinearSolver::default() })
    }

    pub fn remember(&mut self, solution: Solution) {
        self.recent.retain(|known| known.lambda != solution.lambda);
        self.recent.truncate(MEMORY - 1);
        self.recent.push_front(solution);
    }

    /// Solves to the tolerance of the settings.
    pub fn solve(&mut self, lambda: f64) -> Result<Solution> {
        if lambda >= self.problem.lambda_max() {
            return Ok(Solution::zero(self.problem, lambda));
        }
        let budget = self.settings.max_iterations;
        let (mut stride, mut spent) = (FIRST_STRIDE, 0);
        let destination = lambda.max(DEEPEST_WAYPOINT * self.problem.lambda_max());
        while spent < budget {
            let from = self.nearest(lambda)[0];
            let distance = (destination / from.lambda).ln();
            if distance.abs() <= 1.2 * stride {
                break;
            }
            let waypoint = from.lambda * stride.copysign(distance).exp();
            let target_gap = WAYPOINT_TOLERANCE * self.problem.objective(&from.primal, waypoint);
            let iterations = self.solve_directly(waypoint, target_gap, budget - spent)?.iterations;
            spent += iterations;
            stride = match iterations {
                0..=1 => 1.4 * stride,
                2..=8 => FIRST_STRIDE.max(stride / 1.4),
                // Newton's method failed, and the method that took over needs no short steps.
                _ => break,
            };
        }
        let solution = self.solve_directly(lambda, self.target_gap(), budget - spent)?;
        Ok(Solution { iterations: solution.iterations + spent, ..solution })
    }

    /// Solves on past the tolerance, until the gap is down to its rounding error.
    pub fn close_gap(&mut self, solution: Solution) -> Result<Solution> {
        if solution.status != Status::Converged {
            return Ok(solution);
        }
        self.remember(solution.clone());
        let tight = self.solve_directly(solution.lambda, 0.0, self.settings.max_iterations)?;
        // Its gap is no larger, so it meets the tolerance too.
        Ok(Solution {
            status: Status::Converged,
            iterations: solution.iterations + tight.iterations,
            ..tight
        })
    }

    /// Works on until rank ≤ `rank` is certified or f64 has no more to give.
    pub fn tighten(&mut self, solution: Solution, rank: usize) -> Result<Solution> {
        let (problem, lambda) = (self.problem, solution.lambda);
        let is_final = |solution: &Solution| {
            solution.status == Status::IterationLimit || solution.rank_bound(problem) <= rank
        };
        let solution = if is_final(&solution) { solution } else { self.close_gap(solution)? };
        if is_final(&solution) {
            return Ok(solution);
        }
        let (steps, start) =
            (Steps::near(problem, &solution.primal, lambda), Point::of(problem, &solution.primal));
        let mut polished = Newton::new(problem, lambda, steps, &start, solution.dual.theta.clone())
            .polish(&mut self.linear_solver)?;
        let allowed_gap =
            if solution.status == Status::Converged { self.target_gap() } else { f64::INFINITY };
        if polished.gap.bound() > allowed_gap.min(4.0 * solution.gap.bound()) {
            return Ok(solution);
        }
        if polished.primal.rank() <= rank {
            let radius = corrected_radius(problem, &polished.primal, &polished.dual, lambda)?;
            polished.radius = polished.radius.min(radius.unwrap_or(f64::INFINITY));
        }
        Ok(Solution { status: solution.status, iterations: solution.iterations, ..polished })
    }

    fn target_gap(&self) -> f64 {
        self.settings.tol * self.problem.objective_at_zero()
    }

    fn solve_directly(&mut self, lambda: f64, target_gap: f64, max_iterations: usize) -> Result<Solution> {
        let problem = self.problem;
        let (guess, theta) = self.guess(lambda);
        let nearest = self.nearest(lambda)[0].clone();
        let steps = Steps::near(problem, &nearest.primal, lambda);
        if (lambda / nearest.lambda).ln().abs() > 0.02 {
            self.linear_solver.expect_change();
        }
        let mut search =
            Search::new(problem, &mut self.linear_solver, &nearest, lambda, target_gap, max_iterations);
        Newton::new(problem, lambda, steps, &guess, theta).run(&mut search)?;
        if !search.is_over() {
            let (centre, theta) =
                (Point::of(problem, &search.best().primal), search.best().dual.theta.clone());
            proximal::run(&mut search, centre, theta, steps)?;
        }
        let solution = search.finish();
        self.remember(solution.clone());
        Ok(solution)
    }

    fn nearest(&self, lambda: f64) -> Vec<&Solution> {
        let distance = |known: &Solution| (known.lambda.ln() - lambda.ln()).abs();
        let mut known: Vec<&Solution> = self.recent.iter().collect();
        known.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        known
    }

    /// The polynomial in λ through up to three known solutions.
    fn guess(&self, lambda: f64) -> (Point, Vec<f64>) {
        let known = self.nearest(lambda);
        let lagrange = |count: usize| -> Vec<f64> {
            let factor =
                |i: usize, j: usize| (lambda - known[j].lambda) / (known[i].lambda - known[j].lambda);
            (0..count).map(|i| (0..count).filter(|&j| j != i).map(|j| factor(i, j)).product()).collect()
        };
        let is_stable =
            |weights: &Vec<f64>| weights.iter().map(|w| w.abs()).sum::<f64>() <= MAX_MAGNIFICATION;
        let weights = (2..=known.len().min(3)).rev().map(lagrange).find(is_stable).unwrap_or(vec![1.0]);

        let (n, entries) = (self.problem.design.n(), self.problem.design.shape().len());
        let mut guess = Point { matrix: vec![0.0; entries], excess: vec![0.0; n], offset: 0.0 };
        let mut theta = vec![0.0; n];
        for (weight, solution) in weights.into_iter().zip(known) {
            let point = Point::of(self.problem, &solution.primal);
            add_scaled(&mut guess.matrix, weight, &point.matrix);
            add_scaled(&mut guess.excess, weight, &point.excess);
            guess.offset += weight * point.offset;
            add_scaled(&mut theta, weight, &solution.dual.theta);
        }
        (guess, theta)
    }
}
