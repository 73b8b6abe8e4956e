//! The proximal point method, which converges from anywhere and takes over when Newton's fails.
//!
//! Each round minimises the objective plus ‖x − centre‖²/2σ. Its dual, to minimise, is smooth and
//! strongly convex: φ(θ) = ½‖θ‖² − ⟨y, θ⟩ + ‖threshold(centre + σ·S(θ))‖²/2σ, with
//! ∇φ = θ + fitted + w − y. Newton's method with a line search solves that.

use super::search::Search;
use super::split::{Point, Split, Steps};
use crate::error::Result;
use crate::linalg::{add_scaled, distance_squared, dot, norm_squared};
use crate::problem::Primal;

const MAX_STEPS_PER_ROUND: usize = 30;
const MAX_LINE_TRIALS: usize = 20;
/// Longer steps than this multiple of the first lose more to rounding than they gain.
const MAX_STRETCH: f64 = 1e9;

/// One θ and all that follows from it.
struct Trial {
    theta: Vec<f64>,
    matrix: Vec<f64>,
    split: Split,
    primal: Primal,
    /// −∇φ
    descent: Vec<f64>,
}

pub(super) fn run(
    search: &mut Search,
    mut centre: Point,
    mut theta: Vec<f64>,
    first_steps: Steps,
) -> Result<()> {
    let (problem, lambda) = (search.problem, search.lambda);
    let mut stretch = 1.0;
    while !search.is_over() {
        let steps = first_steps.times(stretch);
        let evaluate = |theta: Vec<f64>, matrix: Vec<f64>| -> Result<Trial> {
            let split = Split::new(problem, &centre.pushed(steps, &theta, &matrix), steps, lambda)?;
            let primal = split.primal(problem);
            let descent = split.imbalance(problem, &primal, &theta);
            Ok(Trial { theta, matrix, split, primal, descent })
        };
        let matrix = problem.design.adjoint(&theta);
        let mut trial = evaluate(theta, matrix)?;
        search.linear_solver.expect_change();
        let mut taken = 0;
        let solved = loop {
            let error = norm_squared(&trial.descent).sqrt();
            let enough =
                (0.7 * distance(&trial.split.kept, &centre, steps)).max(search.negligible_imbalance());
            if taken > 0 && error <= enough {
                break true;
            }
            if taken == MAX_STEPS_PER_ROUND || search.is_over() {
                break false;
            }
            let system = trial.split.system(problem, steps);
            let direction = search.spend_iteration().solve(&system, trial.descent.clone(), 0.05 * error);
            taken += 1;
            let moved = |length: f64| {
                let (mut theta, mut matrix) = (trial.theta.clone(), trial.matrix.clone());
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
        search.offer(&trial.primal, &problem.dual_near(&trial.theta)?);
        search.note_round();
        theta = trial.theta;
        if solved {
            centre = trial.split.kept;
        }
        stretch *= match (solved, taken) {
            (false, _) => 0.2,
            (true, 0..=3) => 8.0,
            (true, 4..=10) => 3.0,
            (true, _) => 1.0,
        };
        stretch = stretch.min(MAX_STRETCH);
    }
    Ok(())
}

/// The distance between two points in the proximal term's norm.
fn distance(a: &Point, b: &Point, steps: Steps) -> f64 {
    let offset = if steps.offset > 0.0 { (a.offset - b.offset).powi(2) / steps.offset } else { 0.0 };
    (distance_squared(&a.matrix, &b.matrix) / steps.matrix
        + distance_squared(&a.excess, &b.excess) / steps.excess
        + offset)
        .sqrt()
}

/// Finds a length in (0, 1] near the minimum of φ along a line, given the rate at which φ falls.
/// Rates keep their precision near the solution, where differences of φ lose all of theirs.
fn line_search(first_rate: f64, moved: impl Fn(f64) -> Result<(f64, Trial)>) -> Result<Option<Trial>> {
    if first_rate <= 0.0 {
        return Ok(None);
    }
    let (mut short, mut long) = ((0.0, first_rate), (1.0, 0.0));
    let (mut length, mut still_falling) = (1.0, None);
    for _ in 0..MAX_LINE_TRIALS {
        let (rate, trial) = moved(length)?;
        if rate >= -0.05 * first_rate && (length == 1.0 || rate <= 0.5 * first_rate) {
            return Ok(Some(trial));
        }
        if rate > 0.0 {
            (short, still_falling) = ((length, rate), Some(trial));
        } else {
            long = (length, rate);
        }
        // The secant's root, kept away from the ends so that the bracket always shrinks.
        let share = (short.1 / (short.1 - long.1)).clamp(0.25, 0.75);
        length = short.0 + share * (long.0 - short.0);
    }
    Ok(still_falling)
}
