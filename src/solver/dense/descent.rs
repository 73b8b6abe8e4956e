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
/// A θᵢ follows the extrapolation if it is off by less than this share of a typical one.
const NEGLIGIBLE: f64 = 1e-7;

pub(super) struct Descent {
    model: Option<Model>,
    /// The last gap, over the error of the pull times ‖B‖_*.
    gap_per_forecast: f64,
    /// Failures in a row, and the searches still to be left to Newton's method for them.
    failures: u32,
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
        let curvature = norm_squared(problem.null_image()) / norm_squared(&problem.null_dual.matrix);
        let walk = Walk { problem, goal, rho: curvature.sqrt(), sigma: OVERSTEP / curvature };
        let found = self.run(&walk, history, steps, settings)?;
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
        history: &History,
        mut steps_left: usize,
        settings: &Settings,
    ) -> Result<Option<Found>> {
        let Walk { problem, goal, rho, sigma } = *walk;
        let (mut z, mut centre, mut size) = walk.start(history);
        let (mut anderson, mut target) = (Anderson::default(), goal.gap);
        for iterations in 1..=MAX_ROUNDS.min(goal.max_iterations) {
            let model = self.model.get_or_insert_with(|| Model::new(problem, rho));
            model.move_to(problem, rho, &centre);
            anderson.interrupt();
            let mut first_error = None;
            loop {
                settings.stop_if_cancelled()?;
                let Ok(x) = walk.shrunk(&z) else { return Ok(None) };
                let residual = walk.residual(&z, &x, &model.pull(problem, &centre, &x));
                let error = norm_squared(&residual).sqrt() / sigma;
                let first = *first_error.get_or_insert(error);
                if steps_left == 0 || !error.is_finite() || error > DIVERGENCE * first {
                    return Ok(None);
                }
                let wanted = (0.3 * target / (self.gap_per_forecast * size)).max(MOST_REDUCTION * first);
                if error <= wanted.min(0.3 * first) {
                    break;
                }
                (z, steps_left) = (anderson.next(z, residual), steps_left - 1);
            }

            let Ok((exact, primal)) = walk.evaluate(&z) else { break };
            (centre, size) = (exact, primal.nuclear_norm());
            let error = norm_squared(&walk.residual(&z, &centre.x, &centre.pull)).sqrt() / sigma;
            target = goal.gap.max(problem.design.adjoint_rounding(&centre.theta) * size);
            let progress = Progress { penalty: goal.lambda * size, ..Progress::default() };
            if goal.limit_reached(progress).is_some() {
                break;
            }
            if primal.rank() > 0 && self.gap_per_forecast * error * size <= target {
                let dual = walk.dual(&centre)?;
                let certificate = problem.certificate(&primal, &dual, goal.lambda, &problem.origin());
                let capped_gap = match certificate.gap {
                    gap if gap.bound() <= goal.gap => gap,
                    _ => problem.capped_gap(&primal, &dual, goal.lambda, goal.cap),
                };
                let gap_per_forecast = capped_gap.computed / (error * size).max(f64::MIN_POSITIVE);
                if let Some(outcome) = goal.outcome(capped_gap, progress) {
                    self.gap_per_forecast = gap_per_forecast
                        .clamp(self.gap_per_forecast / 1.2, 1.0_f64.max(self.gap_per_forecast));
                    let pair = Pair { lambda: goal.lambda, primal, dual };
                    return Ok(Some(Found {
                        pair,
                        capped_gap,
                        certificate: Some(certificate),
                        iterations,
                        outcome,
                    }));
                }
                self.gap_per_forecast = (1.5 * gap_per_forecast).min(1e3);
            }
        }
        Ok(None)
    }
}

impl Walk<'_> {
    /// Z, a centre and ‖B‖_*, extrapolated from the known solutions. Where a term stays on one quadratic
    /// piece its θᵢ is extrapolated too, so only the others cost a look at their Xᵢ.
    fn start(&self, history: &History) -> (Vec<f64>, ExactPoint, f64) {
        let Problem { design, basis, terms, .. } = self.problem;
        let [mut x, mut pull] = [(); 2].map(|()| vec![0.0; basis.len() + design.shape().len()]);
        let ([mut fitted, mut surplus], mut size) = ([(); 2].map(|()| vec![0.0; design.n()]), 0.0);
        for (weight, Pair { primal, dual, .. }) in neighbours(history, self.goal.lambda) {
            add_scaled(&mut x[..basis.len()], weight / self.rho, &primal.unpenalised);
            add_scaled(&mut x[basis.len()..], weight, &primal.coefficients);
            add_scaled(&mut pull[basis.len()..], weight, &dual.matrix);
            add_scaled(&mut fitted, weight, &primal.fitted);
            add_scaled(&mut surplus, -weight, &dual.theta);
            size += weight * primal.nuclear_norm();
        }
        let (mut z, theta) = (x.clone(), terms.pulls(&fitted));
        add_scaled(&mut z, self.sigma, &pull);
        add_scaled(&mut surplus, 1.0, &theta);
        let least = NEGLIGIBLE * (norm_squared(&theta) / theta.len() as f64).sqrt();
        let strays: Vec<usize> = (0..theta.len()).filter(|&i| surplus[i].abs() > least).collect();
        if !strays.is_empty() {
            add_scaled(&mut pull[basis.len()..], 1.0, &design.sparse_adjoint(&strays, &surplus));
        }
        add_scaled(&mut pull[..basis.len()], self.rho, &basis.adjoint(&theta));
        (z, ExactPoint { x, fitted: fitted.into(), theta, pull }, size.max(0.0))
    }

    /// The x of this Z, exactly.
    fn evaluate(&self, z: &[f64]) -> Result<(ExactPoint, Primal)> {
        let (Problem { design, basis, terms, .. }, (own, matrix)) =
            (self.problem, z.split_at(self.problem.basis.len()));
        let svd = Svd::new(design.shape(), matrix)?;
        let (singular_values, unpenalised) =
            (thresholded(&svd, self.sigma * self.goal.lambda), scaled(self.rho, own));
        let (coefficients, mut fitted, mut theta) =
            (svd.compose(&singular_values), basis.apply(&unpenalised), vec![0.0; design.n()]);
        let matrix = design
            .apply_and_pull(&coefficients, [&mut fitted, &mut theta], |i, fitted| terms.pull(i, fitted));
        let (x, pull) =
            ([own, &coefficients].concat(), [scaled(self.rho, &basis.adjoint(&theta)), matrix].concat());
        let primal = Primal { coefficients, singular_values, unpenalised, fitted: fitted.into() };
        Ok((ExactPoint { x, fitted: primal.fitted.clone(), theta, pull }, primal))
    }

    /// With no unpenalised columns, the pulls meet every other constraint as they are, and S(θ) is known.
    fn dual(&self, ExactPoint { fitted, theta, pull, .. }: &ExactPoint) -> Result<Dual> {
        let Problem { design, basis, terms, .. } = self.problem;
        match (basis.len() == 0).then(|| CheckedTheta::new(terms, basis, theta.clone())) {
            Some(Ok(theta)) => design.dual_of(pull.clone(), theta, terms, basis),
            _ => self.problem.dual_pinned(theta, fitted, self.goal.cap),
        }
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
