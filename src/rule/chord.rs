//! The safe rule along the chord between two solved points, which covers every λ between them.
//! The proof is in docs/theory.md.
//!
//! At the share t of the way, with g the gaps at the ends and N the nuclear norm,
//!
//! Gap(t) ≤ (1 − t)·g₀ + t·g₁ + t(1 − t)·K,    K = −Δλ·ΔN − (‖Δθ‖² + ‖Δψ‖²)/2c,
//!
//! where c bounds the curvature. No outlier enters it by its size.

use super::Witness;
use crate::Problem;
use crate::error::Result;
use crate::linalg::distance;
use crate::problem::{Design, Dual, Form, Primal};

/// One end of a chord.
pub(crate) struct Endpoint<'a, K: Form> {
    pub lambda: f64,
    pub primal: &'a Primal<K::Matrix>,
    pub dual: &'a Dual,
    pub witness: Witness,
}

/// How many times its present length a chord could have and still prove rank ≤ `rank`, if its ends
/// kept their margins. **Above 1, the rank is proven along all of it.**
pub(crate) fn chord_headroom<K: Form>(
    problem: &Problem<K>,
    ends: [Endpoint<K>; 2],
    rank: usize,
) -> Result<f64> {
    let bound = problem.design.norm_bound();
    let tails = tail_norms(problem, &ends, rank)?;
    // How far θ* may be from the witness, at each end, before σ_{rank+1} could reach λ.
    let room = [0, 1].map(|i| (ends[i].lambda - tails[i]) / bound - ends[i].witness.distance);
    let pulls = ends.each_ref().map(|end| problem.terms.pulls(&end.primal.fitted));
    let gaps = ends.each_ref().map(|end| end.witness.gap);
    let curvature = curvature(problem, &ends, &pulls);
    let bulge = bulge(problem, &ends, &pulls, curvature);

    // c·Gap bounds ½‖θ − θ*‖² + ½‖ψ − θ*‖², so the radius is √(2c·Gap), or ½‖θ − ψ‖ + √(c·Gap).
    let plain = allowed_bulge(room.map(|room| room / (2.0 * curvature).sqrt()), gaps);
    let bend = bend(problem, &ends, &pulls);
    let misfit = |i: usize| {
        let Endpoint { primal, dual, witness, .. } = &ends[i];
        distance(&dual.theta, &pulls[i]) + witness.distance + problem.residual_rounding(primal) + bend
    };
    let two_sided = allowed_bulge([0, 1].map(|i| (room[i] - misfit(i) / 2.0) / curvature.sqrt()), gaps);
    Ok((plain.max(two_sided) / bulge.max(f64::MIN_POSITIVE)).sqrt())
}

/// The bound c on the curvature, for every θ and ψ on the chord and the θ* that goes with them.
fn curvature<K: Form>(problem: &Problem<K>, ends: &[Endpoint<K>; 2], pulls: &[Vec<f64>; 2]) -> f64 {
    let gap = ends[0].witness.gap.max(ends[1].witness.gap)
        + bulge(problem, ends, pulls, f64::INFINITY).max(0.0) / 4.0;
    let points = ends.iter().map(|end| &*end.dual.theta).chain(pulls.iter().map(Vec::as_slice));
    points.map(|theta| problem.terms.curvature_near(theta, gap)).fold(0.0, f64::max)
}

/// ‖S(θ)·P‖₂ at each end, with its rounding error, where P removes the leading `rank` directions
/// of the middle. That norm bounds σ_{rank+1}, and unlike it is convex.
fn tail_norms<K: Form>(problem: &Problem<K>, ends: &[Endpoint<K>; 2], rank: usize) -> Result<[f64; 2]> {
    let norms = problem.design.tail_norms(ends.each_ref().map(|end| (end.dual, end.lambda)), rank)?;
    let in_projection = problem.design.shape().long() as f64 * f64::EPSILON;
    Ok([0, 1].map(|i| norms[i] + ends[i].dual.rounding + in_projection * ends[i].lambda))
}

/// An upper bound on K, for the witnesses and the exact residuals.
fn bulge<K: Form>(
    problem: &Problem<K>,
    [a, b]: &[Endpoint<K>; 2],
    pulls: &[Vec<f64>; 2],
    curvature: f64,
) -> f64 {
    let at_least = |change: f64, error: f64| (change * (1.0 - 1e-10) - error).max(0.0);
    let theta_change =
        at_least(distance(&a.dual.theta, &b.dual.theta), a.witness.distance + b.witness.distance);
    let residual_error = problem.residual_rounding(a.primal) + problem.residual_rounding(b.primal);
    let pull_change = at_least(distance(&pulls[0], &pulls[1]), residual_error);
    let norms = [a.primal.nuclear_norm(), b.primal.nuclear_norm()];
    let step = a.lambda - b.lambda;
    let norm_error = (4 + problem.design.shape().long()) as f64 * f64::EPSILON * (norms[0] + norms[1]);
    step * (norms[1] - norms[0]) + step.abs() * norm_error
        - (theta_change * theta_change + pull_change * pull_change) / (2.0 * curvature)
}

/// How far ψ strays from its own chord. A term whose mean slope along it is s strays by at most
/// 1 − s of its change, if no slope is above 1.
fn bend<K: Form>(problem: &Problem<K>, [a, b]: &[Endpoint<K>; 2], pulls: &[Vec<f64>; 2]) -> f64 {
    let stray = |i: usize| {
        let change = (pulls[0][i] - pulls[1][i]).abs();
        let slope = (change / (a.primal.fitted[i] - b.primal.fitted[i]).abs()).min(1.0);
        change * (1.0 - problem.terms.strong_convexity * slope)
    };
    (0..pulls[0].len()).map(|i| stray(i).powi(2)).sum::<f64>().sqrt()
}

/// The least upper bound on the K for which (1 − t)g₀ + tg₁ + t(1 − t)K < ((1 − t)m₀ + tm₁)² at
/// every t in [0, 1], with m > 0; or 0 if an end fails.
fn allowed_bulge([m0, m1]: [f64; 2], [g0, g1]: [f64; 2]) -> f64 {
    if !(m0 > g0.sqrt() && m1 > g1.sqrt()) {
        return 0.0;
    }
    // The difference is (1 − t)²a + t²b + t(1 − t)(2m₀m₁ − g₀ − g₁ − K).
    let a = m0 * m0 - g0;
    let b = m1 * m1 - g1;
    (2.0 * (m0 * m1 + (a * b).sqrt()) - g0 - g1).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::{Solution, Tracker};
    use crate::{Loss, Settings, linalg};

    /// Compares the bounds with P − D and the singular values, worked out at points of the chord from their definitions.
    #[test]
    fn the_bounds_hold_along_the_chord() {
        let x: Vec<f64> = (0..60 * 30).map(|i| f64::from(i * i).sin()).collect();
        let y: Vec<f64> =
            x.chunks(30).zip(0..).map(|(x, i)| 2.0 * x[0] - x[7] + f64::from(i).tan() / 2.0).collect();
        let mut closest = 0.0_f64;
        for (loss, intercept) in [
            (Loss::LeastSquares, false),
            (Loss::Huber { kappa: 0.4 }, true),
            (Loss::Logistic, true),
            (Loss::Poisson, true),
        ] {
            let y: Vec<f64> = y
                .iter()
                .map(|&y| loss.mean(if loss.has_published_rule() { y } else { y.clamp(-3.0, 3.0) }))
                .collect();
            let problem = Problem::from_row_major(x.clone(), (5, 6), &y).unwrap();
            let problem = problem.with_loss(loss).unwrap().with_intercept(intercept).unwrap();
            let settings = Settings::default().with_tol(1e-5);
            let shape = problem.design.shape();
            let mut tracker = Tracker::new(&problem, &settings).unwrap();
            let solved =
                [0.9, 0.6, 0.55, 0.2].map(|share| tracker.solve(share * problem.lambda_max()).unwrap());
            for pair in solved.windows(2) {
                let ends = [&pair[0], &pair[1]].map(Solution::as_endpoint);
                let pulls = ends.each_ref().map(|end| problem.terms.pulls(&end.primal.fitted));
                let curvature = curvature(&problem, &ends, &pulls);
                let bulge = bulge(&problem, &ends, &pulls, curvature);
                let tails = tail_norms(&problem, &ends, 2).unwrap();
                for t in [0.1, 0.5, 0.8] {
                    let mix = |a: f64, b: f64| a + t * (b - a);
                    let along = |part: fn(&Solution) -> &[f64]| -> Vec<f64> {
                        part(&pair[0]).iter().zip(part(&pair[1])).map(|(&a, &b)| mix(a, b)).collect()
                    };
                    let b = along(|s| &s.primal.coefficients);
                    let theta = along(|s| &s.dual().theta);
                    let values = linalg::singular_values(shape, &b).unwrap();
                    let primal = problem.primal(b, values, along(|s| &s.primal.unpenalised));
                    // −loss*(−θ) is the height at η = 0 of the tangent of slope −θ.
                    let tangent =
                        |i: usize| problem.terms.value(i, 0.0) - problem.terms.fenchel_gap(i, 0.0, theta[i]);
                    let dual: f64 = (0..60).map(tangent).sum();
                    let gap = problem.objective(&primal, mix(pair[0].lambda, pair[1].lambda)) - dual;
                    let bound = mix(pair[0].gap(), pair[1].gap()) + t * (1.0 - t) * bulge;
                    assert!(gap <= bound);
                    closest = closest.max(gap / bound);
                    let spectrum = linalg::singular_values(shape, &problem.design.adjoint(&theta)).unwrap();
                    assert!(spectrum[2] <= mix(tails[0], tails[1]));
                }
            }
        }
        assert!(closest > 0.3, "{closest}");
    }

    #[test]
    fn the_allowed_bulge_is_where_the_curves_first_touch() {
        for (m, g) in [([1.0, 1.0], [0.0, 0.0]), ([3.0, 0.5], [2.0, 0.1]), ([0.2, 0.9], [0.03, 0.0])] {
            let least = |k: f64| {
                let chord = |[a, b]: [f64; 2], t: f64| a + t * (b - a);
                let clearance = |t: f64| chord(m, t).powi(2) - chord(g, t) - t * (1.0 - t) * k;
                (0..=1000).map(|i| clearance(f64::from(i) / 1000.0)).fold(f64::MAX, f64::min)
            };
            let allowed = allowed_bulge(m, g);
            assert!(least(0.999 * allowed) > 0.0 && least(1.001 * allowed) < 0.0);
        }
        assert_eq!(allowed_bulge([1.0, -2.0], [0.0, 0.0]), 0.0);
        assert_eq!(allowed_bulge([1.0, 2.0], [1.0, 0.0]), 0.0);
    }
}
