//! The shortcuts that tune a completion leave its answers as they are.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{Boundary, Completion, CvPlan, Folds, Grid, Loss, Problem, Settings};

use crate::common::assert_close;
use crate::common::general::LOSSES;
use crate::common::seeds::some_of;
use crate::common::structured::{gaussian, normal};

/// Builds a completion from about 3,000 cells of rank 3, with shrunk effects.
fn problem(seed: u64, loss: Loss, noise: f64, unit: f64) -> Problem<Completion> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (p, q) = [(150, 40), (50, 120)][seed as usize % 2];
    let truth = 0.6 * gaussian(rng, p, 3) * gaussian(rng, 3, q);
    let mut cells = Vec::new();
    for (i, j) in (0..p * q).map(|k| (k / q, k % q)) {
        let mean = loss.mean(truth[(i, j)].clamp(-4.0, 4.0));
        let y = match loss {
            Loss::Logistic => f64::from(rng.random_bool(mean)),
            Loss::Poisson => rng.sample(rand_distr::Poisson::new(mean).unwrap()),
            _ => truth[(i, j)] + noise * normal(rng),
        };
        cells.extend(rng.random_bool(0.5).then_some((i, j, y)));
    }
    let problem =
        Problem::completion((p, q), &cells).unwrap().with_weights(&vec![unit; cells.len()]).unwrap();
    let problem = problem.with_intercept(true).unwrap().with_effects(seed % 4 < 2, seed % 3 < 2).unwrap();
    let problem = problem.with_balance(0.5 * (seed % 2) as f64).unwrap();
    problem.with_effect_ridge(unit).unwrap().with_loss(loss).unwrap()
}

#[test]
fn rough_folds_move_no_score_by_a_twentieth_of_its_standard_error() {
    let [squares, huber, logistic, poisson] = LOSSES;
    let cases = [(squares, 0.3), (huber, 0.3), (logistic, 0.3), (poisson, 0.3), (squares, 0.01)];
    for (seed, (loss, noise)) in (0..).zip(some_of(cases)) {
        let problem = problem(seed, loss, noise, 1.0);
        let plan = CvPlan::new(Folds::random(5, 0));
        let quick = problem.cross_validate_with(&plan, &Settings::default()).unwrap();
        let lambdas: Vec<f64> = quick.points.iter().map(|point| point.lambda).collect();
        let full = problem
            .cross_validate_with(&plan.with_lambdas(&lambdas), &Settings::default().with_tol(1e-10))
            .unwrap();
        for (quick, full) in quick.points.iter().zip(&full.points) {
            assert!(
                (quick.score - full.score).abs() < full.standard_error / 20.0,
                "{loss:?}: {quick:?}, {full:?}"
            );
        }
        let alone = problem.fit(quick.fit.lambda, &Settings::default().with_tol(1e-12)).unwrap();
        let at_zero = problem.fit(problem.lambda_max(), &Settings::default()).unwrap().objective;
        assert!(quick.fit.converged() && quick.fit.objective - alone.objective < 1e-8 * at_zero, "{loss:?}");
    }
}

#[test]
fn the_default_grid_ends_soon_after_a_minimum_that_a_fine_one_does_not_beat() {
    for (seed, noise) in some_of([(0, 0.5), (1, 0.05)]) {
        let problem = problem(seed, Loss::LeastSquares, noise, 1.0);
        let folds = Folds::random(5, 0);
        let settings = Settings::default();
        let coarse = problem.cross_validate(&folds, problem.default_grid(), None, &settings).unwrap();
        let past = coarse.points.iter().filter(|point| point.lambda < coarse.lambda_min).count();
        let fine = problem
            .cross_validate(
                &folds,
                Grid::new(40, coarse.lambda_min / problem.lambda_max() / 2.0).unwrap(),
                None,
                &settings,
            )
            .unwrap();
        assert!((1..=2).contains(&past) && fine.points.len() == 40);
        assert!(coarse.lambda_1se > 0.84 * fine.lambda_1se, "{}, {}", coarse.lambda_1se, fine.lambda_1se);
        assert!(
            coarse.chosen.score < fine.chosen.score + fine.chosen.standard_error / 4.0,
            "{:?}, {:?}",
            coarse.chosen,
            fine.chosen
        );
    }
}

/// Weights of 1e12 change only the scale of the objective, but are out of the range in which single precision is used.
#[test]
fn single_precision_takes_as_few_steps_to_the_same_fit() {
    for seed in 0..12 {
        let [single, double] = [1.0, 1e12].map(|unit| {
            let problem = problem(seed, LOSSES[seed as usize / 3], 0.3, unit);
            problem.fit(problem.lambda_max() / 3.0, &Settings::default()).unwrap()
        });
        assert_close(1e12 * single.objective, double.objective, 1e-7);
        assert!(
            single.converged() && single.iterations <= double.iterations + 3,
            "seed {seed}: {}, {}",
            single.iterations,
            double.iterations
        );
    }
}

#[test]
fn the_selected_lambda_is_within_a_thousandth_of_the_crossing() {
    for (seed, rank) in (0..6).zip([1, 2, 3, 5, 8, 4]) {
        let problem = problem(seed, LOSSES[seed as usize % LOSSES.len()], 0.3, 1.0);
        let tight = Settings::default().with_tol(1e-13);
        let selection = problem.select(rank, &Settings::default()).unwrap();
        let Boundary::Exceeded { lambda, .. } = selection.boundary else {
            panic!("{:?}", selection.boundary)
        };
        assert!(selection.fit.rank_bound <= rank && selection.fit.lambda <= 1.001 * lambda, "seed {seed}");
        assert!(problem.fit(lambda, &tight).unwrap().rank > rank, "seed {seed}");
    }
}

/// With one cell in each row and column, the solutions below λ = 1.99 have several ranks, and the diagonal one has rank 4.
#[test]
fn the_selected_lambda_is_where_certificates_end_if_the_solution_is_not_unique() {
    let value =
        |k: usize| [2.0, 2.0 - 1e-7, 1.999].get(k).copied().unwrap_or(1.99 * 0.995_f64.powi(k as i32 - 3));
    let cells: Vec<_> = (0..500).map(|k| (k, k, value(k))).collect();
    let fit = Problem::completion((500, 500), &cells).unwrap().select(3, &Settings::default()).unwrap().fit;
    assert!(fit.rank_bound == 3 && (1.99..1.99 * 1.001).contains(&fit.lambda), "{}", fit.lambda);
}
