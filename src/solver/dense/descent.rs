//! Proximal gradient descent with Anderson's acceleration, for where Newton's steps are dear.
//!
//! It seeks a Z = x + σ·pull(x), where x is Z with the singular values of its B lowered by σλ. Each round
//! takes the pull exactly at one point, and iterates on a cheap model around it. Only exact points are certified.

use super::guess::neighbours;
use super::model::{Anchor, Model};
use super::preconditioner::Preconditioner;
use super::split::thresholded;
use crate::error::Result;
use crate::linalg::{Anderson, Svd, add_scaled, norm_squared, scaled, shrink_singular_values};
use crate::problem::{Basis, Design, Primal, TALL};
use crate::solver::Pair;
use crate::solver::history::History;
use crate::solver::method::{Found, Goal};
use crate::{Problem, Settings};

/// With fewer entries of X, Newton's method is quick at any shape.
const LEAST_ENTRIES: usize = 100_000;
/// It is tried if Newton's method would cost this many of its steps, and with many samples it gets this many.
const LEAST_STEPS: f64 = 64.0;
const STEPS_IF_TALL: f64 = 200.0;
const MAX_ROUNDS: usize = 12;
/// σ, over the inverse curvature along S(τ).
const OVERSTEP: f64 = 1.5;
/// The most that one round lowers the error by, which single precision allows.
const MOST_REDUCTION: f64 = 3e-5;
/// A round is given up if its error grows by this much.
const DIVERGENCE: f64 = 100.0;

pub(super) struct Descent {
    model: Option<Model>,
    /// The last gap, over the error of the pull times ‖B‖_*.
    surprise: f64,
    /// Failures in a row, and the searches still to be left to Newton's method for them.
    failures: u32,
    pause: usize,
}

impl Default for Descent {
    fn default() -> Self {
        Self { model: None, surprise: 0.3, failures: 0, pause: 0 }
    }
}

/// The steps that cost as much as a solve by Newton's method, if those are enough to try. Costs are counted and
/// not timed, so that results repeat. The unit is one entry of X in an iteration of conjugate gradients.
fn budget(problem: &Problem, rank: usize) -> Option<usize> {
    let (n, shape) = (problem.design.n(), problem.design.shape());
    let (entries, in_svd) = ((n * shape.len()) as f64, (4 * shape.len() * shape.short()) as f64);
    let newton = entries * (Preconditioner::cost_at(problem, rank) + 15.0) + 12.0 * in_svd;
    let steps = newton / (entries / 4.0 + in_svd);
    match () {
        () if problem.is_reduced => Some(steps.max(STEPS_IF_TALL)),
        () if n * shape.len() < LEAST_ENTRIES => None,
        () if n >= TALL * shape.len() => Some(steps.max(STEPS_IF_TALL)),
        () => (steps >= LEAST_STEPS).then_some(steps),
    }
    .map(|steps| steps as usize)
}

/// One search's constants.
struct Walk<'a> {
    problem: &'a Problem,
    goal: Goal,
    /// Puts the unpenalised coordinates on the scale of B.
    rho: f64,
    sigma: f64,
}

/// An x, exactly evaluated.
struct Exact {
    x: Vec<f64>,
    primal: Primal,
    theta: Vec<f64>,
    pull: Vec<f64>,
}

impl Descent {
    /// `None` leaves the search to Newton's method.
    pub fn search(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        history: &History,
        goal: Goal,
    ) -> Result<Option<Found>> {
        let Some(steps) = budget(problem, history.nearest(goal.lambda).primal.rank()) else {
            return Ok(None);
        };
        if self.pause > 0 {
            self.pause -= 1;
            return Ok(None);
        }
        let curvature = norm_squared(problem.top_image()) / norm_squared(&problem.top.matrix);
        let walk = Walk { problem, goal, rho: curvature.sqrt(), sigma: OVERSTEP / curvature };
        let found = self.run(&walk, walk.start(history), steps, settings)?;
        self.failures = if found.is_some() { 0 } else { self.failures + 1 };
        if found.is_none() {
            self.pause = (1 << (self.failures - 1).min(10)) - 1;
            self.model.take_if(|_| self.pause > 0);
        }
        Ok(found)
    }

    fn run(
        &mut self,
        walk: &Walk,
        mut z: Vec<f64>,
        mut steps_left: usize,
        settings: &Settings,
    ) -> Result<Option<Found>> {
        let Walk { problem, goal, rho, sigma } = *walk;
        let (mut anderson, mut rounding) = (Anderson::default(), 0.0);
        for iterations in 0..=MAX_ROUNDS.min(goal.max_iterations) {
            let Ok(Exact { x, primal, theta, pull }) = walk.evaluate(&z) else { break };
            let mut residual = walk.residual(&z, &x, &pull);
            let (error, size) = (norm_squared(&residual).sqrt() / sigma, primal.nuclear_norm());
            rounding = f64::max(rounding, problem.design.adjoint_rounding(&theta) * size);
            if !error.is_finite() || goal.lambda * size > goal.max_penalty {
                break;
            }
            if primal.rank() > 0 && self.surprise * error * size <= goal.gap.max(rounding) {
                let dual = problem.dual_pinned(&theta, &primal.fitted, goal.cap)?;
                let capped_gap = problem.capped_gap(&primal, &dual, goal.lambda, goal.cap);
                let surprise = capped_gap.computed / (error * size);
                if let Some(end) = goal.end_at(capped_gap, false) {
                    self.surprise = surprise.clamp(self.surprise / 1.2, 1.0_f64.max(self.surprise));
                    let pair = Pair { lambda: goal.lambda, primal, dual };
                    return Ok(Some(Found { pair, capped_gap, iterations, end }));
                }
                self.surprise = (1.5 * surprise).min(1e3);
            }
            let wanted = (0.3 * goal.gap.max(rounding) / (self.surprise * size))
                .clamp(MOST_REDUCTION * error, 0.3 * error);
            let (anchor, model) = (
                Anchor { fitted: &primal.fitted, theta: &theta },
                self.model.get_or_insert_with(|| Model::new(problem, rho)),
            );
            model.move_to(problem, rho, &anchor);
            anderson.interrupt();
            loop {
                settings.stop_if_cancelled()?;
                let own = norm_squared(&residual).sqrt() / sigma;
                if steps_left == 0 || own.is_nan() || own > DIVERGENCE * error {
                    return Ok(None);
                }
                if own <= wanted {
                    break;
                }
                (z, steps_left) = (anderson.next(z, residual), steps_left - 1);
                let Ok(near) = walk.shrunk(&z) else { return Ok(None) };
                let mut own_pull = model.change(
                    problem,
                    &anchor,
                    &near.iter().zip(&x).map(|(a, b)| a - b).collect::<Vec<_>>(),
                );
                add_scaled(&mut own_pull, 1.0, &pull);
                residual = walk.residual(&z, &near, &own_pull);
            }
        }
        Ok(None)
    }
}

impl Walk<'_> {
    /// Extrapolated from the known solutions.
    fn start(&self, history: &History) -> Vec<f64> {
        let first = self.problem.basis.len();
        let mut z = vec![0.0; first + self.problem.design.shape().len()];
        for (weight, Pair { primal, dual, .. }) in neighbours(history, self.goal.lambda) {
            add_scaled(&mut z[..first], weight / self.rho, &primal.offset);
            add_scaled(&mut z[first..], weight, &primal.coefficients);
            add_scaled(&mut z[first..], weight * self.sigma, &dual.matrix);
        }
        z
    }

    fn evaluate(&self, z: &[f64]) -> Result<Exact> {
        let (Problem { design, basis, terms, .. }, (own, matrix)) =
            (self.problem, z.split_at(self.problem.basis.len()));
        let svd = Svd::new(design.shape(), matrix)?;
        let (singular_values, offset) =
            (thresholded(&svd, self.sigma * self.goal.lambda), scaled(self.rho, own));
        let (coefficients, mut fitted, mut theta) =
            (svd.compose(&singular_values), basis.apply(&offset), vec![0.0; design.n()]);
        let matrix = design
            .apply_and_pull(&coefficients, [&mut fitted, &mut theta], |i, fitted| terms.pull(i, fitted));
        Ok(Exact {
            x: [own, &coefficients].concat(),
            pull: [scaled(self.rho, &basis.adjoint(&theta)), matrix].concat(),
            primal: Primal { coefficients, singular_values, offset, fitted: fitted.into() },
            theta,
        })
    }

    /// x, quickly and with some loss of precision.
    fn shrunk(&self, z: &[f64]) -> Result<Vec<f64>> {
        let (own, matrix) = z.split_at(self.problem.basis.len());
        Ok([
            own,
            &shrink_singular_values(self.problem.design.shape(), matrix, self.sigma * self.goal.lambda)?,
        ]
        .concat())
    }

    /// x + σ·pull − Z
    fn residual(&self, z: &[f64], x: &[f64], pull: &[f64]) -> Vec<f64> {
        z.iter().zip(x).zip(pull).map(|((z, x), pull)| x - z + self.sigma * pull).collect()
    }
}
