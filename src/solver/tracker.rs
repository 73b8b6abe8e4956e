//! Follows the solution as λ moves: crosses long distances in short steps, and certifies what each
//! search finds.

use super::history::History;
use super::method::{Found, Method};
use super::outcome::{Failures, Goal, Outcome, Tolerance};
use super::{Fit, Kind, Pair, Settings, Solution};
use crate::error::Result;
use crate::problem::{Design, Dual, Primal};
use crate::{Problem, Warning};

/// The longest first step in ln λ. Later ones grow while they come easily.
const FIRST_STRIDE: f64 = 0.2;
/// Below this share of λ_max, steps on the way change nothing that f64 can see.
const DEEPEST_WAYPOINT: f64 = 1e-10;
/// The gap of a step on the way, relative to the objective there.
const WAYPOINT_TOLERANCE: f64 = 1e-4;
/// How far below λ, as a share of it, an interior point is looked for.
const INTERIOR_DEPTHS: [f64; 4] = [1e-2, 1e-4, 1e-6, 1e-8];
/// The most iterations spent on one search for an interior point.
const INTERIOR_ITERATIONS: usize = 40;
/// Where the scale is inflated, a solve aims at the tolerance times at most this many objectives.
const SCALE_PER_OBJECTIVE: f64 = 100.0;

/// A fit with no certificate.
pub(crate) struct Rough<K: Kind> {
    pub lambda: f64,
    pub primal: Primal<K::Matrix>,
    pub outcome: Outcome,
    /// The warning that the solve did not converge, or `None` if it did.
    pub warning: Option<Warning>,
}

impl<K: Kind> Rough<K> {
    pub fn of(solution: Solution<K>, problem: &Problem<K>) -> Self {
        Self {
            warning: solution.warning(problem),
            lambda: solution.lambda,
            outcome: solution.outcome,
            primal: solution.primal,
        }
    }
}

/// A tracker without its problem.
pub(crate) struct Paused<K: Kind> {
    method: K::Method,
    last: Pair<K>,
}

/// Solves one problem at one λ after another, each from the solutions that it has already found.
pub(crate) struct Tracker<'a, K: Kind> {
    problem: &'a Problem<K>,
    settings: &'a Settings,
    history: History<K>,
    method: K::Method,
    /// The last interior point that was needed, or θ = 0.
    interior: Dual,
    failures: Failures,
    /// The rank that was last given to `watch`, or 0.
    watched_rank: usize,
}

impl<'a, K: Kind> Tracker<'a, K> {
    /// Starts at λ_max.
    pub fn new(problem: &'a Problem<K>, settings: &'a Settings) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            problem,
            settings,
            history: History::new(Solution::zero(problem, problem.lambda_max()).pair(), K::Method::MEMORY),
            method: K::Method::default(),
            interior: problem.origin(),
            failures: Failures::default(),
            watched_rank: 0,
        })
    }

    /// Tells later searches that the caller asks whether the rank is at most `rank`, and with how much room.
    pub fn watch(&mut self, rank: usize) {
        self.watched_rank = rank;
    }

    /// Takes a solution at λ that was found elsewhere as a start, if it is better there than B = 0.
    pub fn start_from(&mut self, primal: Primal<K::Matrix>, lambda: f64) -> Result<()> {
        let problem = self.problem;
        let change =
            problem.terms.change(&problem.zero().fitted, &primal.fitted) + lambda * primal.nuclear_norm();
        if lambda > 0.0 && lambda < problem.lambda_max() && change < 0.0 {
            let dual = problem
                .dual_near(&problem.terms.pulls(&primal.fitted), Some((&primal.coefficients, lambda)))?;
            self.remember(Pair { lambda, primal, dual });
        }
        Ok(())
    }

    /// Goes on from where a tracker of the same problem had got to.
    pub fn resume(&mut self, Paused { method, last }: Paused<K>) {
        self.method = method;
        self.remember(last);
    }

    /// Keeps what is worth keeping of the work near λ: the method's state, and the nearest pair.
    pub fn pause(self, lambda: f64) -> Paused<K> {
        Paused { last: self.history.nearest(lambda).clone(), method: self.method }
    }

    /// Solves to a gap of about this share of the penalty, and proves nothing. If that fails, it solves in full, to know why.
    #[inline(never)]
    pub fn solve_roughly(&mut self, lambda: f64, share: f64) -> Result<Rough<K>> {
        self.settings.stop_if_cancelled()?;
        if lambda < self.problem.lambda_max() {
            let budget = self.settings.max_iterations - self.approach(lambda)?;
            let gap = self.rough_target(lambda, share);
            let Found { pair, outcome, .. } =
                self.search(Goal { is_waypoint: true, ..self.goal(lambda, gap, budget) })?;
            self.remember(pair.clone());
            if outcome == Outcome::Converged {
                self.settings.report_solve(lambda);
                return Ok(Rough { lambda, primal: pair.primal, outcome, warning: None });
            }
        }
        Ok(Rough::of(self.solve(lambda)?, self.problem))
    }

    /// The gap that a rough solve aims at: about this share of the penalty at the nearest known solution.
    fn rough_target(&self, lambda: f64, share: f64) -> f64 {
        let known = &self.history.nearest(lambda).primal;
        let penalty = lambda * known.nuclear_norm();
        let objective = self.capped_objective(known, lambda);
        // While B is small, most of the objective is loss that no fit removes, so the penalty is the measure. Where one
        // large singular value makes that far more than the loss, a score would still feel such a gap.
        let size = penalty.min(3.0 * (objective - penalty).max(0.0)) + objective / 100.0;
        let tolerance = Tolerance::new(self.problem, self.settings.tol, known, lambda);
        (share * size).max(self.target(lambda).min(tolerance.converged))
    }

    /// Estimates 1 − σ/λ for the singular value of S(θ) after the watched rank, if the method can tell.
    pub fn estimate_margin(&mut self, Rough { lambda, primal, .. }: &Rough<K>) -> Result<Option<f64>> {
        let value = self.method.estimate_value(self.problem, primal, *lambda, self.watched_rank)?;
        Ok(value.map(|value| 1.0 - value / lambda))
    }

    fn remember(&mut self, pair: Pair<K>) {
        self.history.remember(pair);
    }

    /// Solves to the tolerance of the settings.
    #[inline(never)]
    pub fn solve(&mut self, lambda: f64) -> Result<Solution<K>> {
        self.settings.stop_if_cancelled()?;
        let solution = self.travel_to(lambda)?;
        self.settings.report_solve(lambda);
        Ok(solution)
    }

    /// Solves to the tolerance of the settings, and returns the result in the caller's terms.
    #[inline(never)]
    pub fn fit(&mut self, lambda: f64) -> Result<Fit<K>> {
        Ok(self.solve(lambda)?.to_fit(self.problem))
    }

    /// Approaches λ and solves there. From λ_max up, it only certifies B = 0.
    fn travel_to(&mut self, lambda: f64) -> Result<Solution<K>> {
        if lambda >= self.problem.lambda_max() {
            let zero = Solution::zero(self.problem, lambda);
            // Where λ_max is 0, the scale is itself rounding error, and no tolerance can be measured against it.
            if zero.converged() && self.problem.lambda_max() == 0.0 {
                return Ok(zero);
            }
            let outcome = Outcome::RoundingLimit.of_solve(self.tolerance(&zero), zero.gap(), false);
            return Ok(Solution { outcome, ..zero });
        }
        let spent = self.approach(lambda)?;
        let solution =
            self.solve_to_gap(lambda, self.target(lambda), self.settings.max_iterations - spent)?;
        Ok(Solution { iterations: solution.iterations + spent, ..solution })
    }

    /// Gets near λ by rough solves, in steps short enough for Newton's method. Returns the iterations spent.
    fn approach(&mut self, lambda: f64) -> Result<usize> {
        let budget = self.settings.max_iterations;
        let mut stride = FIRST_STRIDE;
        let mut spent = 0;
        let destination = lambda.max(DEEPEST_WAYPOINT * self.problem.lambda_max());
        while spent < budget {
            let from = self.history.nearest(lambda);
            let distance = (destination / from.lambda).ln();
            if distance.abs() <= 1.2 * stride {
                break;
            }
            let waypoint = from.lambda * stride.copysign(distance).exp();
            let gap = WAYPOINT_TOLERANCE * self.capped_objective(&from.primal, waypoint);
            let Found { pair, iterations, outcome, .. } =
                self.search(Goal { is_waypoint: true, ..self.goal(waypoint, gap, budget - spent) })?;
            self.remember(pair);
            spent += iterations;
            if outcome.has_failed() {
                break;
            }
            stride = match iterations {
                0..=1 => 1.4 * stride,
                2..=8 => FIRST_STRIDE.max(stride / 1.4),
                // Newton's method failed, and the method that took over needs no short steps.
                _ => break,
            };
        }
        Ok(spent)
    }

    /// The gap to aim at. What B comes to fit, such as heavy samples, inflates the scale, and must not hide the rest.
    fn target(&self, lambda: f64) -> f64 {
        let scale = self.problem.scale();
        // tτ is feasible at t·λ_max, which shows that the objective is at least about t times the scale.
        let least_objective = scale * lambda / self.problem.lambda_max();
        self.settings.tol
            * (SCALE_PER_OBJECTIVE * least_objective).clamp(self.problem.deflated_scale(), scale)
    }

    /// Solves on past the tolerance, until the gap is down to its rounding error.
    pub fn close_gap(&mut self, solution: Solution<K>) -> Result<Solution<K>> {
        self.narrow_gap(solution, 0.0)
    }

    /// Solves a converged solution again, toward the gap `target`, and returns the better of the two.
    fn narrow_gap(&mut self, solution: Solution<K>, target: f64) -> Result<Solution<K>> {
        if !solution.converged() || solution.lambda >= self.problem.lambda_max() {
            return Ok(solution);
        }
        self.remember(solution.pair());
        let tight = self.solve_to_gap(solution.lambda, target, self.settings.max_iterations)?;
        let iterations = solution.iterations + tight.iterations;
        let is_better = tight.converged() && tight.gap() <= solution.gap();
        let best = if is_better { tight } else { solution };
        Ok(Solution { iterations, ..best })
    }

    /// Works on until rank ≤ `rank` is certified or f64 has no more to give.
    pub fn tighten(&mut self, solution: Solution<K>, rank: usize) -> Result<Solution<K>> {
        let problem = self.problem;
        self.tighten_until(solution, rank, |solution| solution.rank_bound(problem) <= rank)
    }

    /// Works on until `is_enough` accepts the solution or f64 has no more to give. Its rank should be at most `rank`.
    pub fn tighten_until(
        &mut self,
        solution: Solution<K>,
        rank: usize,
        is_enough: impl Fn(&Solution<K>) -> bool,
    ) -> Result<Solution<K>> {
        let is_final = |solution: &Solution<K>| solution.outcome.is_unfinished() || is_enough(solution);
        let mut solution = solution;
        // The last digits cost the most, and are seldom needed.
        if K::TUNING.is_rough && !is_final(&solution) {
            let target = solution.gap() / 1e3;
            solution = self.narrow_gap(solution, target)?;
        }
        let solution = if is_final(&solution) { solution } else { self.close_gap(solution)? };
        if is_final(&solution) {
            return Ok(solution);
        }
        self.polish(solution, rank)
    }

    /// Has the method polish a solution, and sharpen its witness if its rank is at most `rank`. If polishing costs the
    /// convergence, or more than quadruples the gap, the solution stays as it was.
    fn polish(&mut self, solution: Solution<K>, rank: usize) -> Result<Solution<K>> {
        let problem = self.problem;
        let cap = self.cap(&solution.primal, solution.lambda);
        let Some(polished) = self.method.polish(problem, &solution, cap)? else { return Ok(solution) };
        let mut polished = self.certified(&polished);
        let stays_converged = !solution.converged() || polished.gap() <= self.tolerance(&polished).converged;
        if !stays_converged || polished.gap() > 4.0 * solution.gap() {
            return Ok(solution);
        }
        if polished.primal.rank() <= rank {
            K::Method::sharpen(problem, &mut polished)?;
        }
        Ok(Solution { outcome: solution.outcome, iterations: solution.iterations, ..polished })
    }

    fn tolerance(&self, solution: &Solution<K>) -> Tolerance {
        Tolerance::new(self.problem, self.settings.tol, &solution.primal, solution.lambda)
    }

    /// The size above which one term outweighs all that a fit can change.
    fn cap(&self, primal: &Primal<K::Matrix>, lambda: f64) -> f64 {
        self.problem.scale() + lambda * primal.nuclear_norm()
    }

    /// The objective with every outlier's term capped.
    fn capped_objective(&self, primal: &Primal<K::Matrix>, lambda: f64) -> f64 {
        let cap = self.cap(primal, lambda);
        let term = |(i, &fitted): (usize, &f64)| self.problem.terms.capped_gap(i, fitted, 0.0, cap);
        primal.fitted.iter().enumerate().map(term).sum::<f64>() + lambda * primal.nuclear_norm()
    }

    /// Certifies a pair that no search found.
    pub(super) fn certify_given(&mut self, pair: &Pair<K>) -> Result<Solution<K>> {
        let cap = self.cap(&pair.primal, pair.lambda);
        let capped = self.problem.capped_gap(&pair.primal, &pair.dual, pair.lambda, cap);
        let plain = self.certified(pair);
        if plain.gap() > 2.0 * capped.bound() {
            // An interior point is found from a solution nearby.
            self.solve(pair.lambda)?;
            return Ok(self.certified(pair));
        }
        Ok(plain)
    }

    /// Searches with outliers capped. If that meets its aim and the real gap still misses `target`, it aims lower, and
    /// then as low as it can.
    fn solve_to_gap(&mut self, lambda: f64, mut target: f64, budget: usize) -> Result<Solution<K>> {
        let mut aim = target;
        let mut spent = 0;
        loop {
            let mut found = self.search(self.goal(lambda, aim, budget - spent))?;
            self.remember(found.pair.clone());
            spent += found.iterations;
            let solution = self.certify_found(&mut found, target, budget - spent)?;
            spent += solution.iterations;
            let tolerance = self.tolerance(&solution);
            let is_met = solution.gap() <= target.min(tolerance.converged);
            if found.outcome != Outcome::Converged || is_met || aim <= 0.0 {
                let outcome = found.outcome.of_solve(tolerance, solution.gap(), spent >= budget);
                return Ok(Solution { iterations: spent, outcome, ..solution });
            }
            if tolerance.converged < target {
                // The tolerance is relative to the objective, which has fallen. Half of it leaves room for a further fall.
                target = tolerance.converged / 2.0;
                aim = target;
            } else if aim < target {
                aim = 0.0;
            } else {
                aim = found.capped_gap.bound() * target / solution.gap() / 4.0;
            }
        }
    }

    /// Certifies what a search found, with interior points ever nearer to λ, until the real gap is about as good as the
    /// capped one. The result's iterations are those that this took.
    fn certify_found(&mut self, found: &mut Found<K>, target: f64, budget: usize) -> Result<Solution<K>> {
        let mut solution = match found.certificate.take() {
            Some(certificate) if certificate.gap.bound() <= target => {
                Solution::with_certificate(self.problem, &found.pair, certificate)
            }
            _ => self.certified(&found.pair),
        };
        let enough =
            if found.outcome == Outcome::Converged { target } else { 2.0 * found.capped_gap.bound() };
        let mut iterations = 0;
        for depth in INTERIOR_DEPTHS {
            if solution.gap() <= enough || found.outcome.has_failed() {
                break;
            }
            let allowed = INTERIOR_ITERATIONS.min(budget - iterations);
            iterations += self.find_interior(&found.pair, depth, allowed)?;
            solution = self.certified(&found.pair);
        }
        Ok(Solution { iterations, ..solution })
    }

    /// Certifies by way of θ = 0 or of the interior point, whichever proves more.
    fn certified(&self, pair: &Pair<K>) -> Solution<K> {
        let plain = Solution::new(self.problem, pair, &self.problem.origin());
        let interior_norm = self.interior.spectrum[0] + self.interior.rounding;
        if 0.0 < interior_norm && interior_norm < pair.lambda {
            let by_interior = Solution::new(self.problem, pair, &self.interior);
            if by_interior.gap() < plain.gap() {
                return by_interior;
            }
        }
        plain
    }

    /// Looks for an interior point at the share `depth` below the pair's λ, and returns the iterations spent.
    ///
    /// Shrinking θ toward 0 pulls an outlier's θᵢ off its bound, at a cost in proportion to its size. A
    /// rough solution at a smaller λ is strictly feasible and has the same θᵢ, so moving toward it
    /// has no such cost.
    fn find_interior(&mut self, pair: &Pair<K>, depth: f64, budget: usize) -> Result<usize> {
        // A capped outlier makes a gap this small impossible unless θ is nearly feasible.
        let gap = 0.1 * depth * self.cap(&pair.primal, pair.lambda);
        let found = self.search(self.goal(pair.lambda * (1.0 - depth), gap, budget))?;
        if found.pair.dual.spectrum[0] < pair.lambda * (1.0 - depth / 2.0) {
            self.interior = found.pair.dual;
        }
        Ok(found.iterations)
    }

    /// The goal of a search at λ whose result is to be certified.
    fn goal(&self, lambda: f64, gap: f64, max_iterations: usize) -> Goal {
        Goal {
            lambda,
            gap,
            cap: self.cap(&self.history.nearest(lambda).primal, lambda),
            max_penalty: self.max_penalty(lambda),
            max_iterations,
            max_rank: usize::MAX,
            watched_rank: self.watched_rank,
            is_waypoint: false,
        }
    }

    /// Has the method search toward the goal. At a λ that failures rule out, it returns the nearest known B instead.
    fn search(&mut self, goal: Goal) -> Result<Found<K>> {
        let problem = self.problem;
        let lambda = goal.lambda;
        if self.failures.rule_out(lambda) {
            let pair = Pair {
                lambda,
                dual: K::Method::known_dual(problem, &self.history, lambda),
                ..self.history.nearest(lambda).clone()
            };
            let capped_gap = problem.capped_gap(&pair.primal, &pair.dual, lambda, goal.cap);
            return Ok(Found {
                pair,
                capped_gap,
                certificate: None,
                iterations: 0,
                outcome: Outcome::TooLarge,
            });
        }
        let found = self.method.search(problem, self.settings, &self.history, goal)?;
        self.failures.note(lambda, found.outcome);
        Ok(found)
    }

    /// Above this penalty, the rounding error of B is far beyond the tolerance: in the gap, as when B
    /// takes on an outlier's size in order to fit it, or in the fitted values, as when some entries
    /// of X are huge.
    fn max_penalty(&self, lambda: f64) -> f64 {
        let allowed = self.settings.tol.max(Settings::default().tol) * self.problem.typical_objective();
        let in_fitted = lambda * (1e3 * allowed).sqrt() / self.problem.design.apply_rounding(1.0);
        (allowed / (1e3 * f64::EPSILON)).min(in_fitted)
    }
}
