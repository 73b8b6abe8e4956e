//! Seeded property tests over both losses, square and oblong shapes, and units from 1e-6 to 1e6.

use crate::common::seeds::{scaled, seeds};
use crate::common::{Case, assert_close};
use rankpath::{Boundary, Fit, Grid, Problem, Settings};

fn tight_fit(problem: &Problem, lambda: f64) -> Fit {
    let fit = problem.fit(lambda, &Settings::default().with_tol(1e-12)).unwrap();
    assert!(fit.gap <= 1e-10 * problem.fit(1e300, &Settings::default()).unwrap().objective);
    fit
}

#[test]
fn no_safe_bound_is_below_the_rank() {
    let mut tested = 0;
    for seed in seeds(150) {
        let problem = Case::random(seed).problem();
        for (rank, interval) in problem.safe_rule().into_iter().enumerate() {
            let Some(interval) = interval else { continue };
            for share in [1e-6, 0.5] {
                assert!(
                    tight_fit(&problem, interval.low + share * (interval.high - interval.low)).rank <= rank,
                    "seed {seed}"
                );
                tested += 1;
            }
        }
    }
    assert!(tested > scaled(300));
}

#[test]
fn certificates_hold_however_early_the_solve_stops() {
    let rough =
        [Settings::default().with_tol(1e-2), Settings::default(), Settings::default().with_max_iterations(2)];
    for seed in seeds(150) {
        let problem = Case::random(seed).problem();
        for lambda in [0.7, 0.2, 0.01].map(|share| share * problem.lambda_max()) {
            let exact = tight_fit(&problem, lambda);
            for fit in rough.iter().map(|settings| problem.fit(lambda, settings).unwrap()) {
                assert!(exact.rank <= fit.rank_bound, "seed {seed}");
                assert!(fit.objective - fit.gap <= exact.objective * (1.0 + 1e-14), "seed {seed}");
            }
        }
    }
}

#[test]
fn the_objective_is_that_of_the_returned_coefficients() {
    for case in (0..60).map(Case::random) {
        for fit in case.problem().path(Grid::new(8, 0.01).unwrap(), &Settings::default()).unwrap() {
            let loss: f64 =
                case.x.iter().zip(&case.y).map(|(x, y)| case.loss_of(y - fit.predict(x).unwrap())).sum();
            let nuclear_norm = fit.coefficients.singular_values().sum();
            assert!(fit.converged());
            assert_close(fit.objective, loss + fit.lambda * nuclear_norm, 1e-9);
        }
    }
}

#[test]
fn the_solution_is_zero_exactly_from_lambda_max_up() {
    for seed in seeds(150) {
        let problem = Case::random(seed).problem();
        for share in [3.0, 1.0, 1.0 - 1e-9, 0.9999, 0.9] {
            let fit = problem.fit(share * problem.lambda_max(), &Settings::default()).unwrap();
            assert!(fit.converged());
            assert_eq!(fit.coefficients.amax() == 0.0, share >= 1.0, "seed {seed} at {share}");
            assert_eq!(fit.rank_bound == 0, share >= 1.0);
        }
    }
}

#[test]
fn transposing_every_sample_transposes_the_solution() {
    for case in (0..100).map(Case::random) {
        let transposed = Case { x: case.x.iter().map(|x| x.transpose()).collect(), ..case.clone() };
        let lambda = 0.2 * case.problem().lambda_max();
        let fit = tight_fit(&case.problem(), lambda);
        let other = tight_fit(&transposed.problem(), lambda);
        assert!((fit.coefficients.transpose() - other.coefficients).norm() <= 1e-4 * fit.coefficients.norm());
    }
}

#[test]
fn a_warm_start_gives_the_same_fit_sooner() {
    let mut cold_steps = 0;
    let mut warm_steps = 0;
    let settings = Settings::default();
    for problem in (0..40).map(|seed| Case::random(seed).problem()) {
        let start = problem.fit(0.05 * problem.lambda_max(), &settings).unwrap();
        let cold = problem.fit(0.045 * problem.lambda_max(), &settings).unwrap();
        let warm = problem.fit_from(&start, cold.lambda, &settings).unwrap();
        assert!(warm.converged() && (warm.objective - cold.objective).abs() <= warm.gap + cold.gap);
        cold_steps += cold.iterations;
        warm_steps += warm.iterations;
    }
    assert!(2 * warm_steps < cold_steps);
}

#[test]
fn select_finds_the_first_crossing_and_the_proof_is_sound() {
    let mut crossings = 0;
    let settings = Settings::default();
    for seed in seeds(60) {
        let problem = Case::random(seed).problem();
        let rank = 1 + seed as usize % 2;
        let selection = problem.select(rank, &settings).unwrap();
        let lambda = selection.fit.lambda;
        assert!(selection.fit.converged() && selection.fit.rank_bound <= rank, "seed {seed}");
        if matches!(selection.boundary, Boundary::Exceeded { .. }) {
            assert!(tight_fit(&problem, lambda / 1.001).rank > rank, "seed {seed}");
            crossings += 1;
        }
        let above = Grid::new(40, (lambda / problem.lambda_max()).min(0.999)).unwrap();
        assert!(
            problem
                .path(above, &settings.clone().with_tol(1e-12))
                .unwrap()
                .iter()
                .all(|fit| fit.rank <= rank)
        );
        // Asked to go past the crossing, the chain must stop short of it.
        let proof = problem.prove(rank, lambda / 2.0, 60, &settings).unwrap();
        assert!(
            selection.boundary == Boundary::NeverExceeded || proof.proven_from > lambda / 1.001,
            "seed {seed}"
        );
    }
    assert!(crossings >= scaled(20));
}
