//! Completions and multi-response problems with a known minimum converge to it, and claim nothing false.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rankpath::{Error, Kind, Loss, Obstacle, Problem, Settings, Warning};

use crate::common::planted_structured::{Known, Strain};
use crate::common::seeds::{scaled, seeds};
use crate::common::structured::gaussian;
use crate::common::{Folder, assert_close, list, number};

fn strain(seed: u64, kappa: f64, weights: i32, effects: i32) -> Strain {
    let losses =
        [Loss::LeastSquares, Loss::Huber { kappa }, Loss::Logistic, Loss::Poisson, Loss::Huber { kappa }];
    Strain { loss: losses[seed as usize % 5], weights, effects, blocks: 1 + seed as usize % 3 }
}

/// Checks every claim of the fit, and returns what kept it from converging.
#[track_caller]
fn obstacle<K: Kind, Case>(
    seed: u64,
    known: &Known<Case>,
    problem: Result<Problem<K>, Error>,
) -> Option<Obstacle> {
    let problem = match problem {
        Err(Error::Unsolved { obstacle, .. }) => return Some(obstacle),
        problem => problem.unwrap(),
    };
    assert!(problem.lambda_max() > 0.999 * known.lambda, "seed {seed}: λ_max is {}", problem.lambda_max());
    let fit = problem.fit(known.lambda, &Settings::default()).unwrap();
    assert!((fit.objective - known.objective).abs() <= fit.gap + known.rounding, "seed {seed}: {fit:?}");
    // Where Huber's loss is linear along B, λ is λ_max and B = 0 is a solution too.
    let is_tied = problem.lambda_max() < 1.000001 * known.lambda;
    assert!(is_tied || fit.rank_bound >= known.rank, "seed {seed}: {fit:?}");
    let cause = fit.warnings.iter().find_map(|warning| match *warning {
        Warning::NotConverged { obstacle, .. } => Some(obstacle),
        _ => None,
    });
    assert_eq!(cause.is_none(), fit.converged(), "seed {seed}");
    assert!(!fit.converged() || fit.gap < 1e-4 * fit.objective, "seed {seed}: {fit:?}");
    cause
}

/// About one in 1,000 of those under Huber's loss with uneven weights stops short, and rounding decides which.
#[test]
fn barely_connected_completions_converge_with_uneven_weights_or_huge_effects() {
    let mut stopped = Vec::new();
    for (kappa, weights, effects) in [(0.3, 0, 0), (0.01, 3, 0), (0.3, 10, 0), (0.1, 0, 5)] {
        for seed in seeds(150) {
            let known = strain(seed, kappa, weights, effects).completion(seed);
            if let Some(cause) = obstacle(seed, &known, known.case.problem()) {
                assert!(
                    weights > 0 && matches!(known.case.loss, Loss::Huber { .. }),
                    "seed {seed}: {cause:?}"
                );
                stopped.push((seed, weights, cause));
            }
        }
    }
    assert!(stopped.len() <= scaled(2).max(2), "{stopped:?}");
}

#[test]
fn several_responses_converge_with_uneven_weights_or_huge_intercepts() {
    for (kappa, weights, effects) in [(0.01, 3, 0), (0.3, 10, 0), (0.1, 0, 5)] {
        for seed in seeds(150).filter(|seed| [0, 1, 4].contains(&(seed % 5))) {
            let known = strain(seed, kappa, weights, effects).multi_response(seed);
            assert_eq!(
                obstacle(seed, &known, known.case.problem()),
                None,
                "seed {seed}, weights 1e{weights}"
            );
        }
    }
}

#[test]
fn beyond_f64_a_fit_is_right_or_names_the_cause() {
    let mut named = [0, 0];
    // At seed 17 a logistic fit runs away, which is no sign of large levels.
    for seed in seeds(40).chain([17]) {
        let known = strain(seed, 0.3, 28, 0).completion(seed);
        let cause = obstacle(seed, &known, known.case.problem());
        assert!(matches!(cause, None | Some(Obstacle::Weights { .. })), "seed {seed}: {cause:?}");
        named[0] += usize::from(cause.is_some());

        let known = Strain { loss: Loss::Huber { kappa: 0.1 }, ..strain(seed, 0.1, 0, 11) }.completion(seed);
        let cause = obstacle(seed, &known, known.case.problem());
        assert!(matches!(cause, None | Some(Obstacle::Levels { .. })), "seed {seed}: {cause:?}");
        named[1] += usize::from(cause.is_some());
    }
    assert!(named[0] > 0 && named[1] > 0, "{named:?}");
}

/// The objectives are CVXPY's, to its accuracy.
#[test]
fn hard_completions_have_the_reference_objective() {
    let folder = Folder::with("hard");
    for (arguments, objective, accuracy, rank) in [
        ("weights-apart.npz --weights w --lambda 0.3", 3.0265, 2e-5, 1),
        ("huber-effects.npz --loss huber --kappa 0.1 --lambda 0.15", 6.224_609_5, 1e-7, 6),
        (
            "stalls-huber.npz --weights w --loss huber --kappa 0.0108193965268 --lambda 0.00163073980439",
            0.023_949_38,
            1e-6,
            6,
        ),
        ("stalls-poisson.npz --weights w --loss poisson --lambda 0.00260252052516", 0.037_658_93, 1e-6, 6),
    ] {
        let fit = folder.json(&format!("fit {arguments} --problem completion --effects both"));
        assert_close(number(&fit["objective"]), objective, accuracy);
        assert_eq!(list(&fit["singular_values"]).len(), rank);
    }
}

#[test]
fn a_completion_that_must_fit_an_outlier_converges() {
    for seed in 0..6 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut table = gaussian(rng, 30, 2) * gaussian(rng, 2, 10) + 0.2 * gaussian(rng, 30, 10);
        table[(0, 0)] = 99_999.0;
        let cells: Vec<_> = (0..300).map(|k| (k / 10, k % 10, table[(k / 10, k % 10)])).collect();
        let problem =
            Problem::completion((30, 10), &cells).unwrap().with_loss(Loss::Huber { kappa: 0.5 }).unwrap();
        assert!(problem.fit(0.35, &Settings::default()).unwrap().converged(), "seed {seed}");
    }
}

#[test]
fn counts_converge_with_one_row_far_heavier_than_the_rest() {
    for seed in 0..12 {
        let table =
            gaussian(&mut ChaCha8Rng::seed_from_u64(seed), 16, 10).map(|x| (0.5 + x / 2.0).exp().ceil());
        let cells: Vec<_> = (0..160).map(|k| (k / 10, k % 10, table[(k / 10, k % 10)])).collect();
        let weights: Vec<f64> = (0..160).map(|k| if k < 10 { 1e10 } else { 1.0 }).collect();
        let problem = Problem::completion((16, 10), &cells).unwrap().with_weights(&weights).unwrap();
        let problem = problem.with_effects(true, true).unwrap().with_loss(Loss::Poisson).unwrap();
        assert!(
            problem.fit(problem.lambda_max() / 2.0, &Settings::default()).unwrap().converged(),
            "seed {seed}"
        );
    }
}
