//! Minimises a sum of convex terms over the effects and any covariates, by Newton's method with conjugate gradients.
//!
//! Where terms are linear, one step length cannot suit all the groups, so each then takes a separate
//! step first.

use std::cell::OnceCell;

use super::basis::{Basis, Minimum, Term, exact_length};
use super::groups::{Grouping, Groups};
use crate::linalg::{
    IdleSteps, LinearSolution, add_scaled, conjugate_gradients, dot, median, next_damping, parallel,
};
use crate::problem::EVEN_WEIGHTS;

const MAX_STEPS: usize = 1000;
/// This share of its diagonal is added to the Hessian, for the constants that two groupings share.
const RIDGE: f64 = 1e-10;
/// The most that a slope may be, relative to the terms that make it, if no step can lower it.
const MAX_SLACK: f64 = 1e-12;
/// The most that such a relative slope may be, once many steps have failed to lower it.
const LAST_SLACK: f64 = 1e-9;

/// The diagonal serves as the preconditioner unless the weights are uneven, or it has once needed this many iterations.
const MAX_ITERATIONS: usize = 200;

/// Steps in which the error does not halve, after which the search changes its manner.
const PATIENCE: usize = 8;

/// How linear terms are stepped over.
#[derive(Clone, Copy, PartialEq)]
enum Manner {
    /// Linear terms get some curvature, so that many can reach their bends in one step.
    Damped,
    /// Linear terms get next to no curvature, so that a step slides to the next bend (Madsen and Nielsen, 1990).
    Sliding,
}

impl Manner {
    /// The manner after this many steps without progress. With linear terms, `PATIENCE` damped steps take turns with three
    /// times as many sliding ones.
    fn after_stall(idle_steps: usize, has_linear: bool) -> Self {
        if has_linear && idle_steps % (4 * PATIENCE) >= PATIENCE { Self::Sliding } else { Self::Damped }
    }
}

/// Minimises the sum of the terms over a, at `start` + Q·a; see [`Basis::minimise`]. The first columns of `basis` are those
/// of `groups`.
pub(super) fn minimise(
    basis: &impl Basis,
    groups: &Groups,
    start: Vec<f64>,
    least_value: f64,
    term: &impl Term,
) -> Minimum {
    let mut fitted = start;
    let mut coordinates = vec![0.0; basis.len()];
    let members = OnceCell::<Vec<Members>>::new();
    // The curvature that stands in for 0.
    let mut damping = 1e-2;
    let mut manner = Manner::Damped;
    let mut slack = 4.0 * f64::EPSILON;
    let mut idle = IdleSteps::default();
    let mut is_smooth = true;
    let mut is_thorough = groups.weight_ratio() > EVEN_WEIGHTS;
    let mut steps_left = MAX_STEPS;
    loop {
        if !is_smooth && manner == Manner::Damped {
            let members = members.get_or_init(|| groups.groupings.iter().map(members_of).collect());
            step_each_grouping(basis, groups, members, damping, term, &mut fitted, &mut coordinates);
        }

        // Measure the slopes, and stop if they are small enough.
        let [pulls, mut curvatures] = parallel::each_sample(fitted.len(), |i| term(i, fitted[i]).into());
        if basis.len() == 0 {
            return Minimum { coordinates, pulls, is_found: true };
        }
        let slopes = basis.adjoint(&pulls);
        let noise = slope_sizes(basis, groups, &fitted, &pulls, &curvatures, least_value);
        let error = relative_slope(groups, &slopes, &noise);
        let idle_steps = idle.after(error);
        let has_stalled = idle_steps > 0;
        if has_stalled && error < LAST_SLACK {
            slack = loosened(slack, idle_steps);
        }
        if error <= slack || steps_left == 0 {
            return Minimum { coordinates, pulls, is_found: error <= slack };
        }
        steps_left -= 1;
        drop(pulls);

        // Choose what curvature the linear terms get.
        let has_linear = curvatures.contains(&0.0);
        if has_stalled {
            manner = Manner::after_stall(idle_steps, has_linear);
        }
        is_thorough |= manner == Manner::Sliding;
        let stand_in = match manner {
            Manner::Damped => damping,
            // No one value suits both light and heavy terms.
            Manner::Sliding => error * 1e-3_f64.powi(1 + steps_left as i32 % 4),
        };
        for curvature in curvatures.iter_mut().filter(|curvature| **curvature == 0.0) {
            *curvature = stand_in;
        }

        // Find Newton's direction, and take the best step along it.
        let least_reduction = if manner == Manner::Damped && has_linear { 1e-4 } else { 1e-8 };
        let reduction = (f64::EPSILON / error).clamp(least_reduction, 0.1);
        let LinearSolution { x: direction, has_converged } =
            newton_direction(basis, &curvatures, slopes.clone(), reduction, is_thorough);
        is_thorough |= !has_converged;
        let rounding =
            f64::EPSILON * direction.iter().zip(&noise).map(|(d, noise)| d.abs() * noise).sum::<f64>();
        let change = basis.apply(&direction);
        let length = exact_length(&fitted, &change, dot(&direction, &slopes), rounding, term);
        add_scaled(&mut fitted, length, &change);
        add_scaled(&mut coordinates, length, &direction);
        if manner == Manner::Damped {
            damping = next_damping(damping, length, 1e-30);
        }
        is_smooth = !has_linear && !has_stalled && (0.9..1.1).contains(&length);
    }
}

/// The relative slope that counts as 0 after one more step without progress, if `slack` did before it.
fn loosened(slack: f64, idle_steps: usize) -> f64 {
    let limit = if idle_steps > 6 * PATIENCE { LAST_SLACK } else { MAX_SLACK };
    (8.0 * slack).min(limit)
}

/// For each coordinate, the size of the terms that make its slope. The slope's rounding is in proportion to that.
fn slope_sizes(
    basis: &impl Basis,
    groups: &Groups,
    fitted: &[f64],
    pulls: &[f64],
    curvatures: &[f64],
    least_value: f64,
) -> Vec<f64> {
    let size = |i: usize| pulls[i].abs() + curvatures[i] * fitted[i].abs().max(least_value * groups.root(i));
    let sizes: Vec<f64> = (0..fitted.len()).map(size).collect();
    basis.absolute_adjoint(&sizes)
}

/// The largest slope, relative to the sizes of the terms that make it. A group whose terms all vanish is
/// measured against a usual one: for its weight or regardless of it, whichever is less.
fn relative_slope(groups: &Groups, slopes: &[f64], sizes: &[f64]) -> f64 {
    let of_groups = || slopes.iter().zip(sizes).zip(groups.units()).filter(|((_, size), _)| **size != 0.0);
    let usual_size = median(of_groups().map(|((_, size), _)| *size));
    let usual_total = median(of_groups().map(|((_, size), unit)| size / unit));
    let group_errors =
        of_groups().map(|((slope, size), unit)| slope.abs() / (size + usual_size.min(usual_total * unit)));

    // The covariates' columns follow those of the groups.
    let of_covariates = || slopes.iter().zip(sizes).skip(groups.len()).filter(|(_, size)| **size != 0.0);
    let usual_covariate_size = median(of_covariates().map(|(_, size)| *size));
    let covariate_errors = of_covariates().map(|(slope, size)| slope.abs() / (size + usual_covariate_size));

    let errors = group_errors.chain(covariate_errors);
    errors.fold(0.0, |most: f64, error| if error.is_nan() { f64::INFINITY } else { most.max(error) })
}

/// Solves Newton's system by conjugate gradients, until its residual has shrunk by `reduction` or the iterations run out.
fn newton_direction(
    basis: &impl Basis,
    curvatures: &[f64],
    slopes: Vec<f64>,
    reduction: f64,
    is_thorough: bool,
) -> LinearSolution {
    let diagonal = basis.diagonal(curvatures);
    let preconditioner = basis.preconditioner(curvatures, Vec::new(), is_thorough);
    let ridge = if is_thorough { 0.0 } else { RIDGE };
    let mut change = vec![0.0; curvatures.len()];
    let apply = |direction: &[f64], out: &mut [f64]| {
        basis.apply_into(direction, &mut change);
        change.iter_mut().zip(curvatures).for_each(|(change, curvature)| *change *= curvature);
        let image = basis.adjoint(&change);
        (0..out.len()).for_each(|k| out[k] = image[k] + ridge * diagonal[k] * direction[k]);
        true
    };
    conjugate_gradients(apply, &preconditioner, slopes, reduction, MAX_ITERATIONS)
}

/// The terms of each group of one grouping.
type Members = Vec<Vec<usize>>;

fn members_of(grouping: &Grouping) -> Members {
    let mut members = vec![Vec::new(); grouping.units.len()];
    for (i, &group) in grouping.group_of.iter().enumerate() {
        members[group as usize].push(i);
    }
    members
}

/// Lets each group take the best step for itself, one grouping after the other. It updates `fitted` and `coordinates`.
fn step_each_grouping(
    basis: &impl Basis,
    groups: &Groups,
    members: &[Members],
    damping: f64,
    term: &impl Term,
    fitted: &mut [f64],
    coordinates: &mut [f64],
) {
    for (grouping, members) in groups.groupings.iter().zip(members) {
        let start: &[f64] = fitted;
        let group_steps = parallel::each_value(members.len(), 64, |group| {
            step_of_group(groups, &members[group], grouping.units[group], start, damping, term)
        });
        let mut steps = vec![0.0; basis.len()];
        steps[grouping.first..][..group_steps.len()].copy_from_slice(&group_steps);
        add_scaled(fitted, 1.0, &basis.apply(&steps));
        add_scaled(coordinates, 1.0, &steps);
    }
}

/// The best change of one group's coordinate from the fitted values `start`, or 0 if its slope is only rounding error.
/// `members` are the group's terms, and `unit` is its 1/√(Σ wᵢ).
fn step_of_group(
    groups: &Groups,
    members: &[usize],
    unit: f64,
    start: &[f64],
    damping: f64,
    term: &impl Term,
) -> f64 {
    let mut slope = 0.0_f64;
    let mut curvature = 0.0_f64;
    let mut noise = 0.0_f64;
    for &i in members {
        let (pull, term_curvature) = term(i, start[i]);
        let entry = groups.root(i) * unit;
        slope += entry * pull;
        curvature += entry * entry * term_curvature;
        noise += f64::EPSILON * entry * (pull.abs() + term_curvature * start[i].abs());
    }
    let is_above_noise = slope.abs() > noise;
    if !is_above_noise {
        return 0.0;
    }
    let newton = slope / if curvature > 0.0 { curvature.max(1e-12) } else { damping };
    let (at, change): (Vec<f64>, Vec<f64>) =
        members.iter().map(|&i| (start[i], newton * groups.root(i) * unit)).unzip();
    let member_term = |k: usize, fitted: f64| term(members[k], fitted);
    newton * exact_length(&at, &change, newton * slope, newton.abs() * noise, &member_term)
}
