//! Minimises a sum of convex terms over the effects and any covariates, by Newton's method with conjugate gradients.
//!
//! Where terms are linear, one step length cannot suit all the groups, so each then takes a step of
//! its own first.

use std::cell::OnceCell;

use super::basis::{Basis, Minimum, Term, exact_length};
use super::groups::{Grouping, Groups};
use crate::linalg::{
    IdleSteps, LinearSolution, add_scaled, conjugate_gradients, dot, median, next_damping, parallel,
};
use crate::problem::EVEN_WEIGHTS;

const MAX_STEPS: usize = 1000;
/// Added to the Hessian, relative to its diagonal, for the constants that two groupings share.
const RIDGE: f64 = 1e-10;
/// The most that a slope may be, relative to the terms that make it, if no step can lower it.
const MAX_SLACK: f64 = 1e-12;
/// The same, once many steps have failed to.
const LAST_SLACK: f64 = 1e-9;

/// The diagonal serves as the preconditioner unless the weights are uneven, or it has once needed this many iterations.
const MAX_ITERATIONS: usize = 200;

/// Steps in which the error does not halve, after which the search changes its manner.
const PATIENCE: usize = 8;

/// How linear terms are stepped over.
#[derive(Clone, Copy, PartialEq)]
enum Manner {
    /// They get some curvature, so that many can reach their bends in one step.
    Damped,
    /// They get next to none, so that a step slides to the next bend (Madsen and Nielsen, 1990).
    Sliding,
}

pub(super) fn minimise(
    basis: &impl Basis,
    groups: &Groups,
    mut start: Vec<f64>,
    least_value: f64,
    term: &impl Term,
) -> Minimum {
    let (mut coordinates, members) = (vec![0.0; basis.len()], OnceCell::<Vec<_>>::new());
    // The curvature that stands in for 0.
    let (mut damping, mut manner) = (1e-2, Manner::Damped);
    let (mut slack, mut idle, mut is_smooth) = (4.0 * f64::EPSILON, IdleSteps::default(), true);
    let (mut steps_left, mut is_thorough) = (MAX_STEPS, groups.weight_ratio() > EVEN_WEIGHTS);
    loop {
        if !is_smooth && manner == Manner::Damped {
            let members = members.get_or_init(|| groups.groupings.iter().map(members_of).collect());
            for (grouping, members) in groups.groupings.iter().zip(members) {
                let mut own = steps_of_groups(groups, grouping, members, &start, damping, term);
                own.resize(basis.len(), 0.0);
                add_scaled(&mut start, 1.0, &basis.apply(&own));
                add_scaled(&mut coordinates, 1.0, &own);
            }
        }
        let [pulls, mut curvatures] = parallel::each_sample(start.len(), |i| term(i, start[i]).into());
        if basis.len() == 0 {
            return Minimum { coordinates, pulls, is_found: true };
        }
        let slopes = basis.adjoint(&pulls);
        let size =
            |i: usize| pulls[i].abs() + curvatures[i] * start[i].abs().max(least_value * groups.root(i));
        let noise = basis.absolute_adjoint(&(0..start.len()).map(size).collect::<Vec<_>>());
        let error = relative_slope(groups, &slopes, &noise);
        let idle_steps = idle.after(error);
        let has_stalled = idle_steps > 0;
        if has_stalled && error < LAST_SLACK {
            slack = (8.0 * slack).min(if idle_steps > 6 * PATIENCE { LAST_SLACK } else { MAX_SLACK });
        }
        if error <= slack || steps_left == 0 {
            return Minimum { coordinates, pulls, is_found: error <= slack };
        }
        steps_left -= 1;
        drop(pulls);

        let has_linear = curvatures.contains(&0.0);
        if has_stalled {
            manner = if has_linear && idle_steps % (4 * PATIENCE) >= PATIENCE {
                Manner::Sliding
            } else {
                Manner::Damped
            };
        }
        is_thorough |= manner == Manner::Sliding;
        let (stand_in, least_reduction) = match manner {
            Manner::Damped => (damping, if has_linear { 1e-4 } else { 1e-8 }),
            // No one value suits both light and heavy terms.
            Manner::Sliding => (error * 1e-3_f64.powi(1 + steps_left as i32 % 4), 1e-8),
        };
        curvatures
            .iter_mut()
            .filter(|curvature| **curvature == 0.0)
            .for_each(|curvature| *curvature = stand_in);
        let reduction = (f64::EPSILON / error).clamp(least_reduction, 0.1);
        let LinearSolution { x: direction, has_converged } =
            newton_direction(basis, &curvatures, slopes.clone(), reduction, is_thorough);
        is_thorough |= !has_converged;
        let rounding =
            f64::EPSILON * direction.iter().zip(&noise).map(|(d, noise)| d.abs() * noise).sum::<f64>();
        let change = basis.apply(&direction);
        let length = exact_length(&start, &change, dot(&direction, &slopes), rounding, term);
        add_scaled(&mut start, length, &change);
        add_scaled(&mut coordinates, length, &direction);
        if manner == Manner::Damped {
            damping = next_damping(damping, length, 1e-30);
        }
        is_smooth = !has_linear && !has_stalled && (0.9..1.1).contains(&length);
    }
}

/// The largest slope, relative to the sizes of the terms that make it. A group whose terms all vanish is
/// measured against a usual one: for its weight or regardless of it, whichever is less.
fn relative_slope(groups: &Groups, slopes: &[f64], sizes: &[f64]) -> f64 {
    let all = || slopes.iter().zip(sizes).zip(groups.units()).filter(|((_, size), _)| **size != 0.0);
    let usual = median(all().map(|((_, size), _)| *size));
    let usual_total = median(all().map(|((_, size), unit)| size / unit));
    let errors = all().map(|((slope, size), unit)| slope.abs() / (size + usual.min(usual_total * unit)));
    // The covariates' columns follow those of the groups.
    let further = || slopes.iter().zip(sizes).skip(groups.len()).filter(|(_, size)| **size != 0.0);
    let usual = median(further().map(|(_, size)| *size));
    let errors = errors.chain(further().map(|(slope, size)| slope.abs() / (size + usual)));
    errors.fold(0.0, |most: f64, error| if error.is_nan() { f64::INFINITY } else { most.max(error) })
}

fn newton_direction(
    basis: &impl Basis,
    curvatures: &[f64],
    slopes: Vec<f64>,
    reduction: f64,
    is_thorough: bool,
) -> LinearSolution {
    let (diagonal, preconditioner) =
        (basis.diagonal(curvatures), basis.preconditioner(curvatures, Vec::new(), is_thorough));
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

fn members_of(grouping: &Grouping) -> Vec<Vec<usize>> {
    let mut members = vec![Vec::new(); grouping.units.len()];
    grouping.of.iter().enumerate().for_each(|(i, &group)| members[group as usize].push(i));
    members
}

/// The change of the coordinates if each group of one grouping takes the best step for itself.
fn steps_of_groups(
    groups: &Groups,
    grouping: &Grouping,
    members: &[Vec<usize>],
    start: &[f64],
    damping: f64,
    term: &impl Term,
) -> Vec<f64> {
    let mut steps = vec![0.0; groups.len()];
    let own = parallel::each_value(members.len(), 64, |group| {
        let (members, unit) = (&members[group], grouping.units[group]);
        let (mut slope, mut curvature, mut noise) = (0.0, 0.0, 0.0);
        for &i in members {
            let ((pull, own), q) = (term(i, start[i]), groups.root(i) * unit);
            (slope, curvature) = (slope + q * pull, curvature + q * q * own);
            noise += f64::EPSILON * q * (pull.abs() + own * start[i].abs());
        }
        let is_above_noise = slope.abs() > noise;
        if !is_above_noise {
            return 0.0;
        }
        let first = slope / if curvature > 0.0 { curvature.max(1e-12) } else { damping };
        let (at, change): (Vec<f64>, Vec<f64>) =
            members.iter().map(|&i| (start[i], first * groups.root(i) * unit)).unzip();
        first * exact_length(&at, &change, first * slope, first.abs() * noise, &|k, x| term(members[k], x))
    });
    steps[grouping.first..][..own.len()].copy_from_slice(&own);
    steps
}
