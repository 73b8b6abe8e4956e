//! No gap, rank bound or proof is false on problems whose solution is known, however hard.

use crate::common::assert_close;
use crate::common::planted::{Hardness, Planted};
use crate::common::seeds::{roughly_scaled, scaled, seeds};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{Fit, Settings, Status};

/// Fits at the planted λ and checks the certificate.
#[track_caller]
fn checked_fit(seed: u64, hardness: Hardness, settings: &Settings) -> (Planted, Fit) {
    let planted = Planted::new(seed, hardness);
    let fit = planted.case.problem().fit(planted.lambda, settings).unwrap();
    let (shortfall, rounding) = planted.shortfall(&fit);
    assert!(
        shortfall <= fit.gap + rounding,
        "seed {seed}, {hardness:?}: {shortfall} above a gap of {}",
        fit.gap
    );
    assert!(fit.rank_bound >= planted.rank, "seed {seed}, {hardness:?}");
    (planted, fit)
}

#[track_caller]
fn assert_solved(seed: u64, hardness: Hardness) -> (Planted, Fit) {
    let (planted, fit) = checked_fit(seed, hardness, &Settings::default());
    let error = (&fit.coefficients - &planted.solution).norm() / planted.solution.norm();
    assert!(fit.converged() && error < 2e-3, "seed {seed}, {hardness:?}: {:?}, off by {error}", fit.status);
    (planted, fit)
}

#[test]
fn certificates_hold_under_every_mixture_of_hardness() {
    let settings = [
        Settings::default(),
        Settings::default().with_tol(1e-2),
        Settings::default().with_tol(1e-30),
        Settings::default().with_max_iterations(3),
    ];
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut sharp = 0;
    for seed in seeds(400) {
        // Rounding in X moves the solution, which must stay small beside the faintest value.
        let is_offset = seed % 5 == 0;
        let is_scaled = seed % 5 == 1;
        let hardness = Hardness {
            thin_margin: rng.random_range(0..=12),
            faint_value: rng.random_range(0..=if is_offset || is_scaled { 4 } else { 10 }),
            outliers: rng.random_bool(0.6).then(|| rng.random_range(-3..=25)),
            offset: is_offset.then(|| rng.random_range(0..=9)),
            large_row: if is_scaled { rng.random_range(1..=9) } else { 0 },
        };
        for settings in &settings {
            let (planted, fit) = checked_fit(seed, hardness, settings);
            sharp += usize::from(fit.rank_bound == planted.rank);
        }
    }
    assert!(sharp > roughly_scaled(300), "{sharp}");
}

#[test]
fn the_size_of_outliers_changes_neither_the_fit_nor_the_work() {
    let mut steps = [0; 4];
    for seed in seeds(60) {
        for (power, steps) in [3, 8, 16, 25].into_iter().zip(&mut steps) {
            let (planted, fit) =
                assert_solved(seed, Hardness { outliers: Some(power), ..Default::default() });
            assert_eq!((fit.rank, fit.rank_bound), (planted.rank, planted.rank), "seed {seed}, 1e{power}");
            *steps += fit.iterations;
        }
    }
    assert!(steps.iter().all(|&count| 4 * count < 5 * steps[0]), "{steps:?}");
}

#[test]
fn an_offset_changes_only_the_intercept() {
    let settings = Settings::default();
    for seed in seeds(40) {
        let outliers = (seed % 2 == 0).then_some(10);
        let (planted, fit) =
            assert_solved(seed, Hardness { offset: Some(9), outliers, ..Default::default() });
        let [moved, plain] = [planted.case.problem(), planted.without_offset().problem()];
        assert_close(moved.lambda_max(), plain.lambda_max(), 1e-12);
        assert_eq!(fit.rank_bound, planted.rank);
        let [moved, plain] = [moved, plain].map(|problem| {
            let lambda = problem.select(1, &settings).unwrap().fit.lambda;
            let proof = problem.prove(1, lambda, 1000, &settings).unwrap();
            assert_eq!(proof.proven_from, lambda, "seed {seed}");
            lambda
        });
        assert_close(moved, plain, 5e-4);
    }
}

#[test]
fn scales_far_apart_converge() {
    for seed in seeds(60) {
        let large_row = [4, 6, 8][seed as usize % 3];
        let outliers = (seed % 2 == 0).then_some(1);
        assert_solved(seed, Hardness { large_row, outliers, ..Default::default() });
    }
}

#[test]
fn scales_beyond_f64_end_long_before_the_iteration_limit() {
    for seed in seeds(30) {
        let planted = Planted::new(seed, Hardness { large_row: 16, ..Default::default() });
        let fit = planted.case.problem().fit(planted.lambda, &Settings::default()).unwrap();
        assert!(fit.status != Status::IterationLimit && fit.iterations < 1500, "seed {seed}: {fit:?}");
    }
}

#[test]
fn no_proof_passes_a_higher_rank() {
    let mut close = 0;
    for seed in seeds(120) {
        let outliers = [None, Some(0), Some(20)][seed as usize % 3];
        let hardness = Hardness { faint_value: seed as i32 % 10, outliers, ..Default::default() };
        let planted = Planted::new(seed, hardness);
        let settings = Settings::default().with_tol([1e-8, 1e-3][seed as usize % 2]);
        let proof =
            planted.case.problem().prove(planted.rank - 1, planted.lambda / 2.0, 300, &settings).unwrap();
        assert!(proof.proven_from > planted.lambda, "seed {seed}");
        close += usize::from(planted.rank > 1 && proof.proven_from < 1.001 * planted.lambda);
    }
    assert!(close >= scaled(20), "{close}");
}
