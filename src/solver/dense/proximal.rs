//! The proximal point method, which converges from anywhere and takes over when Newton's fails.
//!
//! Each round minimises the objective plus ‖x − centre‖²/2σ. Its dual, to minimise, is smooth and
//! strongly convex. For least squares it is φ(θ) = ½‖θ‖² − ⟨y, θ⟩ + ‖threshold(centre + σ·S(θ))‖²/2σ,
//! and in general ∇φ = strong_convexity·θ + fitted − v. Newton's method with a line search solves that.
//!
//! Where some directions of X are far larger than others, the threshold makes the curvature of φ
//! jump by the square of their ratio. A proximal term for θ, μ‖S(θ) − S(θ₀)‖²/2, limits the jump
//! to σ/μ.

use super::newton::Newton;
use super::pace::{Pace, Round};
use super::search::Search;
use super::split::{Point, Split, Steps};
use crate::error::Result;
use crate::linalg::{add_scaled, distance_squared, dot, norm_squared};
use crate::problem::{Design, Primal};

const MAX_STEPS_PER_ROUND: usize = 30;
const MAX_LINE_TRIALS: usize = 20;

/// One θ and all that follows from it.
struct Trial {
    theta: Vec<f64>,
    /// S(θ)
    matrix: Vec<f64>,
    split: Split,
    primal: Primal,
    /// −∇φ
    descent: Vec<f64>,
}

/// Runs rounds from this centre and θ until the search is over.
pub(super) fn run(
    search: &mut Search,
    mut centre: Point,
    mut theta: Vec<f64>,
    first_steps: Steps,
) -> Result<()> {
    let problem = search.problem;
    let lambda = search.goal.lambda;
    let mut pace = Pace::new(problem, lambda, first_steps);
    while !search.is_over() {
        let (trial, round) = solve_round(search, &centre, theta.clone(), &pace)?;
        search
            .offer(&trial.primal, &problem.dual_pinned(&trial.theta, &trial.primal.fitted, search.goal.cap)?);
        search.note_round(round.is_solved.then_some(&trial.primal));
        pace.adapt(round, &centre, &trial.split.kept);
        // With smoothing, θ is a centre too, and only a solved round moves the centres.
        if round.is_solved || pace.smoothing == 0.0 {
            theta = trial.theta;
        }
        if round.is_solved {
            centre = trial.split.kept;
        }
        if pace.is_strained() {
            search.note_strained_round(round.taken);
        }
        // These rounds meet the constraints on θ only in the limit, and stiffness magnifies what is
        // left. Newton's method meets them at every step.
        if pace.smoothing > 0.0 && search.has_stalled_again() && !search.is_over() {
            let cap = search.goal.cap;
            let steps = Steps::near(problem, &trial.primal, lambda, cap);
            Newton::new(problem, lambda, cap, steps, &centre, theta.clone()).run(search)?;
        }
    }
    Ok(())
}

/// Minimises φ for this centre by Newton's method, from θ. Returns the last trial, and how the round went.
fn solve_round(search: &mut Search, centre: &Point, theta: Vec<f64>, pace: &Pace) -> Result<(Trial, Round)> {
    let problem = search.problem;
    let lambda = search.goal.lambda;
    let steps = pace.steps;
    let first_matrix = problem.design.careful_adjoint(&theta, |_| true).0;
    let evaluate = |theta: Vec<f64>, matrix: Vec<f64>| -> Result<Trial> {
        let split = Split::new(problem, &centre.pushed(problem, steps, &theta, &matrix), steps, lambda)?;
        let primal = split.primal(problem);
        let mut descent = split.imbalance(problem, &primal, &theta);
        if pace.smoothing > 0.0 {
            let change: Vec<f64> = matrix.iter().zip(&first_matrix).map(|(now, first)| now - first).collect();
            add_scaled(&mut descent, -pace.smoothing, &problem.design.apply(&change));
        }
        Ok(Trial { theta, matrix, split, primal, descent })
    };
    let mut trial = evaluate(theta, first_matrix.clone())?;
    search.linear_solver.expect_change();
    let mut taken = 0;
    let is_solved = loop {
        let error = norm_squared(&trial.descent).sqrt();
        let enough = (0.7 * distance(&trial.split.kept, centre, steps)).max(search.negligible_imbalance());
        if taken > 0 && error <= enough {
            break true;
        }
        if taken == MAX_STEPS_PER_ROUND || search.is_over() {
            break false;
        }
        let system = trial.split.system(problem, steps, pace.smoothing);
        let direction = search.spend_iteration()?.solve(&system, trial.descent.clone(), 0.05 * error);
        taken += 1;
        let moved = |length: f64| {
            let mut theta = trial.theta.clone();
            let mut matrix = trial.matrix.clone();
            add_scaled(&mut theta, length, &direction.theta);
            add_scaled(&mut matrix, length, &direction.matrix);
            let trial = evaluate(theta, matrix)?;
            Ok((dot(&trial.descent, &direction.theta), trial))
        };
        match line_search(dot(&trial.descent, &direction.theta), moved)? {
            Some(better) => trial = better,
            None => break error <= enough,
        }
    };
    Ok((trial, Round { is_solved, taken }))
}

/// The distance between two points in the proximal term's norm.
fn distance(a: &Point, b: &Point, steps: Steps) -> f64 {
    let in_matrix = distance_squared(&a.matrix, &b.matrix) / steps.matrix;
    let in_cleaned = distance_squared(&a.cleaned, &b.cleaned) / steps.cleaned;
    let in_unpenalised = distance_squared(&a.unpenalised, &b.unpenalised) / steps.unpenalised;
    (in_matrix + in_cleaned + in_unpenalised).sqrt()
}

/// Finds a length in (0, 1] near the minimum of φ along a line, given the rate at which φ falls.
/// Rates keep their precision near the solution, where differences of φ lose all of theirs.
fn line_search(first_rate: f64, moved: impl Fn(f64) -> Result<(f64, Trial)>) -> Result<Option<Trial>> {
    if first_rate <= 0.0 {
        return Ok(None);
    }
    // The minimum is sought between a length that is too short and one that is too long.
    let mut short = 0.0_f64;
    let mut short_rate = first_rate;
    let mut long = 1.0_f64;
    let mut long_rate = 0.0_f64;
    let mut length = 1.0_f64;
    let mut still_falling = None;
    for _ in 0..MAX_LINE_TRIALS {
        let (rate, trial) = moved(length)?;
        if rate >= -0.05 * first_rate && (length == 1.0 || rate <= 0.5 * first_rate) {
            return Ok(Some(trial));
        }
        if rate > 0.0 {
            short = length;
            short_rate = rate;
            still_falling = Some(trial);
        } else {
            long = length;
            long_rate = rate;
        }
        // The secant's root, kept away from the ends so that the bracket always shrinks.
        let share = (short_rate / (short_rate - long_rate)).clamp(0.25, 0.75);
        length = short + share * (long - short);
    }
    Ok(still_falling)
}
