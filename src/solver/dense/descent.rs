//! Proximal gradient descent with Anderson's acceleration, for where Newton's steps are dear.
//!
//! It seeks a Z = x + σ·pull(x), where x is Z with the singular values of its B lowered by σλ. Each round
//! takes the pull exactly at one point, and iterates on a cheap model around it. Only exact points are certified.

use super::guess::neighbours;
use super::model::{ExactPoint, Model};
use super::preconditioner::Preconditioner;
use super::split::thresholded;
use crate::error::Result;
use crate::linalg::{Anderson, Svd, add_scaled, norm_squared, scaled, shrink_singular_values};
use crate::problem::{Basis, CheckedTheta, Design, Dual, Primal, TALL};
use crate::solver::Pair;
use crate::solver::history::History;
use crate::solver::method::Found;
use crate::solver::outcome::{Goal, Progress};
use crate::{Problem, Settings};

/// With fewer entries of X, Newton's method is quick at any shape.
const LEAST_ENTRIES: usize = 100_000;
/// Descent is tried if Newton's method would cost at least this many of its steps.
const LEAST_STEPS: f64 = 64.0;
/// With many samples, descent gets at least this many steps.
const STEPS_IF_TALL: f64 = 200.0;
const MAX_ROUNDS: usize = 12;
/// σ, over the inverse curvature along S(τ).
const OVERSTEP: f64 = 1.5;
/// The most that one round lowers the error by, which single precision allows.
const MOST_REDUCTION: f64 = 3e-5;
/// A round is given up if its error grows by this much.
const DIVERGENCE: f64 = 100.0;
/// A θᵢ follows the extrapolation if it is off by less than this share of a typical one.
const NEGLIGIBLE: f64 = 1e-7;

/// What one descent passes on to the next.
pub(super) struct Descent {
    model: Option<Model>,
    /// The last gap, over the error of the pull times ‖B‖_*.
    gap_per_forecast: f64,
    /// The searches in a row that have failed.
    failures: u32,
    /// The searches still to be left to Newton's method because of those failures.
    pause: usize,
}

impl Default for Descent {
    fn default() -> Self {
        Self { model: None, gap_per_forecast: 0.3, failures: 0, pause: 0 }
    }
}

/// The steps that cost as much as a solve by Newton's method, if those are enough to try. Costs are counted and
/// not timed, so that results repeat. The unit is one entry of X in an iteration of conjugate gradients.
fn budget(problem: &Problem, rank: usize) -> Option<usize> {
    let n = problem.design.n();
    let shape = problem.design.shape();
    let entries = (n * shape.len()) as f64;
    let svd_cost = (4 * shape.len() * shape.short()) as f64;
    let newton_cost = entries * (Preconditioner::cost_at(problem, rank) + 15.0) + 12.0 * svd_cost;
    let steps = newton_cost / (entries / 4.0 + svd_cost);

    let is_large = n * shape.len() >= LEAST_ENTRIES;
    let is_tall = n >= TALL * shape.len();
    if problem.is_reduced || (is_large && is_tall) {
        Some(steps.max(STEPS_IF_TALL) as usize)
    } else if is_large && steps >= LEAST_STEPS {
        Some(steps as usize)
    } else {
        None
    }
}

/// One search's constants.
struct Walk<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    goal: Goal,
    /// Puts the unpenalised coordinates on the scale of B.
    rho: f64,
    /// The step length σ.
    sigma: f64,
}

impl Descent {
    /// Searches by descent, or returns `None` to leave the search to Newton's method.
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
        let curvature = norm_squared(problem.null_image()) / norm_squared(&problem.null_dual.matrix);
        let walk = Walk { problem, settings, goal, rho: curvature.sqrt(), sigma: OVERSTEP / curvature };
        let found = self.run(&walk, history, steps)?;
        if found.is_some() {
            self.failures = 0;
        } else {
            self.note_failure();
        }
        Ok(found)
    }

    /// Pauses descent, for about twice as long after each further failure. A pause frees the model.
    fn note_failure(&mut self) {
        self.failures += 1;
        self.pause = (1 << (self.failures - 1).min(10)) - 1;
        if self.pause > 0 {
            self.model = None;
        }
    }

    /// Runs rounds until one ends the search, or returns `None` if descent gives up.
    fn run(&mut self, walk: &Walk, history: &History, mut steps_left: usize) -> Result<Option<Found>> {
        let Walk { problem, goal, rho, .. } = *walk;
        let (mut z, mut centre, mut nuclear_norm) = walk.start(history);
        let mut anderson = Anderson::default();
        let mut target = goal.gap;
        for iterations in 1..=MAX_ROUNDS.min(goal.max_iterations) {
            // Iterate on the model around the centre.
            let model = self.model.get_or_insert_with(|| Model::new(problem, rho));
            model.move_to(problem, rho, &centre);
            let wanted_error = 0.3 * target / (self.gap_per_forecast * nuclear_norm);
            let Some(reached) =
                walk.descend(model, &centre, z, wanted_error, &mut anderson, &mut steps_left)?
            else {
                return Ok(None);
            };
            z = reached;

            // Take the pull there exactly, which gives the next centre.
            let Ok((exact, primal)) = walk.evaluate(&z) else { break };
            centre = exact;
            nuclear_norm = primal.nuclear_norm();
            let error = walk.error(&walk.residual(&z, &centre.x, &centre.pull));
            target = goal.gap.max(problem.design.adjoint_rounding(&centre.theta) * nuclear_norm);
            let progress = Progress { penalty: goal.lambda * nuclear_norm, ..Progress::default() };
            if goal.limit_reached(progress).is_some() {
                break;
            }

            // Work out the gap only if it is forecast to meet the target.
            if primal.rank() > 0 && self.gap_per_forecast * error * nuclear_norm <= target {
                let pair = Pair { lambda: goal.lambda, primal, dual: walk.dual(&centre)? };
                if let Some(found) = self.certify(walk, pair, error * nuclear_norm, progress, iterations) {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// Works out the gap of `pair`, and learns from it how to correct a `forecast`. Returns `None` if the search goes on.
    fn certify(
        &mut self,
        walk: &Walk,
        pair: Pair,
        forecast: f64,
        progress: Progress,
        iterations: usize,
    ) -> Option<Found> {
        let Walk { problem, goal, .. } = *walk;
        let certificate = problem.certificate(&pair.primal, &pair.dual, goal.lambda, &problem.origin());
        let capped_gap = if certificate.gap.bound() <= goal.gap {
            certificate.gap
        } else {
            problem.capped_gap(&pair.primal, &pair.dual, goal.lambda, goal.cap)
        };
        let gap_per_forecast = capped_gap.computed / forecast.max(f64::MIN_POSITIVE);
        let Some(outcome) = goal.outcome(capped_gap, progress) else {
            self.gap_per_forecast = (1.5 * gap_per_forecast).min(1e3);
            return None;
        };
        self.gap_per_forecast =
            gap_per_forecast.clamp(self.gap_per_forecast / 1.2, 1.0_f64.max(self.gap_per_forecast));
        Some(Found { pair, capped_gap, certificate: Some(certificate), iterations, outcome })
    }
}

impl Walk<'_> {
    /// Z, a centre and ‖B‖_*, extrapolated from the known solutions. Where a term stays on one quadratic
    /// piece its θᵢ is extrapolated too, so only the others cost a look at their Xᵢ.
    fn start(&self, history: &History) -> (Vec<f64>, ExactPoint, f64) {
        let Problem { design, basis, terms, .. } = self.problem;
        let unknowns = basis.len() + design.shape().len();
        let mut x = vec![0.0; unknowns];
        let mut pull = vec![0.0; unknowns];
        let mut fitted = vec![0.0; design.n()];
        // In the end, θ at the extrapolated fitted values less the extrapolated θ.
        let mut surplus = vec![0.0; design.n()];
        let mut nuclear_norm = 0.0_f64;
        for (weight, Pair { primal, dual, .. }) in neighbours(history, self.goal.lambda) {
            add_scaled(&mut x[..basis.len()], weight / self.rho, &primal.unpenalised);
            add_scaled(&mut x[basis.len()..], weight, &primal.coefficients);
            add_scaled(&mut pull[basis.len()..], weight, &dual.matrix);
            add_scaled(&mut fitted, weight, &primal.fitted);
            add_scaled(&mut surplus, -weight, &dual.theta);
            nuclear_norm += weight * primal.nuclear_norm();
        }
        let mut z = x.clone();
        let theta = terms.pulls(&fitted);
        add_scaled(&mut z, self.sigma, &pull);
        add_scaled(&mut surplus, 1.0, &theta);
        let least = NEGLIGIBLE * (norm_squared(&theta) / theta.len() as f64).sqrt();
        let strays: Vec<usize> = (0..theta.len()).filter(|&i| surplus[i].abs() > least).collect();
        if !strays.is_empty() {
            add_scaled(&mut pull[basis.len()..], 1.0, &design.sparse_adjoint(&strays, &surplus));
        }
        add_scaled(&mut pull[..basis.len()], self.rho, &basis.adjoint(&theta));
        (z, ExactPoint { x, fitted: fitted.into(), theta, pull }, nuclear_norm.max(0.0))
    }

    /// Iterates on the `model` from Z until the error is about `wanted_error`, and returns the Z that it reaches.
    /// Returns `None` if the steps run out, the error diverges or a decomposition fails.
    fn descend(
        &self,
        model: &Model,
        centre: &ExactPoint,
        mut z: Vec<f64>,
        wanted_error: f64,
        anderson: &mut Anderson,
        steps_left: &mut usize,
    ) -> Result<Option<Vec<f64>>> {
        anderson.interrupt();
        let mut first_error = None;
        loop {
            self.settings.stop_if_cancelled()?;
            let Ok(x) = self.shrunk(&z) else { return Ok(None) };
            let residual = self.residual(&z, &x, &model.pull(self.problem, centre, &x));
            let error = self.error(&residual);
            let first = *first_error.get_or_insert(error);
            if *steps_left == 0 || !error.is_finite() || error > DIVERGENCE * first {
                return Ok(None);
            }
            let reachable = wanted_error.max(MOST_REDUCTION * first);
            if error <= reachable.min(0.3 * first) {
                return Ok(Some(z));
            }
            z = anderson.next(z, residual);
            *steps_left -= 1;
        }
    }

    /// The x of this Z and the pull there, both exactly.
    fn evaluate(&self, z: &[f64]) -> Result<(ExactPoint, Primal)> {
        let Problem { design, basis, terms, .. } = self.problem;
        let (coordinates, matrix) = z.split_at(basis.len());
        let svd = Svd::new(design.shape(), matrix)?;
        let singular_values = thresholded(&svd, self.sigma * self.goal.lambda);
        let unpenalised = scaled(self.rho, coordinates);
        let coefficients = svd.compose(&singular_values);

        let mut fitted = basis.apply(&unpenalised);
        let mut theta = vec![0.0; design.n()];
        let matrix_pull = design
            .apply_and_pull(&coefficients, [&mut fitted, &mut theta], |i, fitted| terms.pull(i, fitted));
        let x = [coordinates, &coefficients].concat();
        let pull = [scaled(self.rho, &basis.adjoint(&theta)), matrix_pull].concat();
        let primal = Primal { coefficients, singular_values, unpenalised, fitted: fitted.into() };
        Ok((ExactPoint { x, fitted: primal.fitted.clone(), theta, pull }, primal))
    }

    /// The dual point that goes with an exact point.
    fn dual(&self, ExactPoint { fitted, theta, pull, .. }: &ExactPoint) -> Result<Dual> {
        let Problem { design, basis, terms, .. } = self.problem;
        // With no unpenalised columns, the pulls meet every other constraint as they are, and S(θ) is known.
        if basis.len() == 0
            && let Ok(checked) = CheckedTheta::new(terms, basis, theta.clone())
        {
            return design.dual_of(pull.clone(), checked, terms, basis);
        }
        self.problem.dual_pinned(theta, fitted, self.goal.cap)
    }

    /// The x of this Z, quickly and with some loss of precision.
    fn shrunk(&self, z: &[f64]) -> Result<Vec<f64>> {
        let (coordinates, matrix) = z.split_at(self.problem.basis.len());
        let coefficients =
            shrink_singular_values(self.problem.design.shape(), matrix, self.sigma * self.goal.lambda)?;
        Ok([coordinates, &coefficients].concat())
    }

    /// The residual x + σ·pull − Z, which is zero at the solution.
    fn residual(&self, z: &[f64], x: &[f64], pull: &[f64]) -> Vec<f64> {
        z.iter().zip(x).zip(pull).map(|((z, x), pull)| x - z + self.sigma * pull).collect()
    }

    /// The size of a residual, in the units of the pull.
    fn error(&self, residual: &[f64]) -> f64 {
        norm_squared(residual).sqrt() / self.sigma
    }
}
