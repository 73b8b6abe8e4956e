//! The method for a dense B: descent where Newton's steps are dear, Newton's method otherwise, and the
//! proximal point method where that fails.

mod descent;
mod freedom;
mod guess;
mod linear_solver;
mod model;
mod newton;
mod pace;
mod preconditioner;
mod proximal;
mod search;
mod split;
mod system;
mod tangent;

use self::descent::Descent;
use self::linear_solver::LinearSolver;
use self::newton::Newton;
use self::search::Search;
use self::split::{Point, Steps};
use super::history::History;
use super::method::{Found, Freedom, Method};
use super::outcome::Goal;
use super::{Obstacle, Pair, Settings, Solution};
use crate::error::Result;
use crate::problem::{Design, Dual, Primal};
use crate::rule::corrected_witness;
use crate::{Problem, Regression};

/// A ratio of sizes in X from which on it is taken for the cause of a failure.
const TELLING_RATIO: f64 = 1e6;

/// What one search passes on to the next.
#[derive(Default)]
pub(crate) struct Dense {
    descent: Descent,
    linear_solver: LinearSolver,
}

impl Method<Regression> for Dense {
    /// The nearest three of the remembered solutions make the guess.
    const MEMORY: usize = 4;

    fn search(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        history: &History,
        goal: Goal,
    ) -> Result<Found> {
        if let Some(found) = self.descent.search(problem, settings, history, goal)? {
            // The factorisation for Newton's method is now out of date, and takes memory.
            self.linear_solver = LinearSolver::default();
            return Ok(found);
        }
        let Goal { lambda, cap, .. } = goal;
        let nearest = history.nearest(lambda);
        let steps = Steps::near(problem, &nearest.primal, lambda, cap);
        if (lambda / nearest.lambda).ln().abs() > 0.02 {
            self.linear_solver.expect_change();
        }
        let mut search = Search::new(problem, settings, &mut self.linear_solver, nearest, goal);
        let (guess, theta) = guess::guess(history, problem, lambda);
        Newton::new(problem, lambda, cap, steps, &guess, theta).run(&mut search)?;
        if !search.is_over() {
            let Pair { primal, dual, .. } = search.best();
            let centre = Point::of(problem, primal);
            let theta = dual.feasible_at(lambda, &problem.origin()).theta.to_vec();
            proximal::run(&mut search, centre, theta, steps)?;
        }
        Ok(search.finish())
    }

    fn freedom(problem: &Problem, primal: &Primal, lambda: f64, _: &Settings) -> Result<Freedom> {
        Ok(Freedom { value: freedom::freedom(problem, primal, lambda)?, standard_error: None })
    }

    fn estimate_value(
        &mut self,
        problem: &Problem,
        primal: &Primal,
        _: f64,
        index: usize,
    ) -> Result<Option<f64>> {
        let dual = problem.dual_near(&problem.terms.pulls(&primal.fitted), None)?;
        Ok(dual.spectrum.get(index).copied())
    }

    fn known_dual(_: &Problem, history: &History, lambda: f64) -> Dual {
        history.nearest(lambda).dual.clone()
    }

    fn polish(&mut self, problem: &Problem, solution: &Solution, cap: f64) -> Result<Option<Pair>> {
        let Solution { lambda, ref primal, .. } = *solution;
        let steps = Steps::near(problem, primal, lambda, cap);
        let start = Point::of(problem, primal);
        Newton::new(problem, lambda, cap, steps, &start, solution.dual().theta.to_vec())
            .polish(&mut self.linear_solver)
            .map(Some)
    }

    fn sharpen(problem: &Problem, solution: &mut Solution) -> Result<()> {
        let witness = corrected_witness(problem, &solution.primal, &solution.certificate, solution.lambda)?;
        if let Some(witness) = witness.filter(|witness| witness.radius() < solution.witness.radius()) {
            solution.witness = witness;
        }
        Ok(())
    }

    fn obstacle(problem: &Problem) -> Option<Obstacle> {
        let design = &problem.design;
        let spread = if problem.has_intercept() {
            // Centring spreads a huge sample over all the others, and so hides it.
            design.spread_of_scales().max(design.centred(false).spread_of_scales())
        } else {
            design.spread_of_scales()
        };
        let offset = if problem.has_intercept() { 1.0 } else { design.unit() / design.centred(true).unit() };
        if spread > TELLING_RATIO {
            Some(Obstacle::Scales { ratio: spread })
        } else {
            (offset > TELLING_RATIO && design.n() > 1).then_some(Obstacle::SharedOffset { ratio: offset })
        }
    }
}
