//! Inputs on which a certificate is easily false, or a solve easily stops short.
//!
//! Each file of tests/data/certificates holds a small random problem. Most hold it twice: as plain data, and in a hard form.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rankpath::{Completion, DMatrix, Error, Kind, Loss, Obstacle, Problem, ProofMethod, Settings, Warning};
use serde_json::Value;

use crate::common::planted_wider::{Planted, Wider};
use crate::common::seeds::{scaled, seeds};
use crate::common::statement::{Layout, Statement, in_eighths};
use crate::common::structured::gaussian;
use crate::common::{Folder, assert_close, number};

const COMPLETION: &str = "--problem completion";
const RESPONSES: &str = "--problem multi-response";
const TOLERANCES: [f64; 4] = [1e-2, 1e-4, 1e-6, 1e-8];

fn fit(arguments: &str) -> Value {
    let fit = Folder::with("certificates").json(&format!("fit {arguments}"));
    assert_eq!(fit["status"], "converged", "{arguments}");
    fit
}

fn objective(arguments: &str) -> f64 {
    number(&fit(arguments)["objective"])
}

#[test]
fn data_far_from_zero_gives_the_objective_of_the_same_data_near_zero() {
    let ridge = |ridge: &str| {
        format!("ridge-covariate.npz {COMPLETION} --effects both --effect-ridge {ridge} --lambda 1")
    };
    let cases = [
        (format!("timestamps.npz {RESPONSES} --intercept --standardize --lambda 10"), "", "--x-name plain"),
        (
            format!("large-offset.npz {COMPLETION} --intercept --lambda 2"),
            "--offset shifted",
            "--offset plain",
        ),
        (ridge("1e8"), "--covariates shifted", "--covariates plain"),
        (ridge("1e12"), "--covariates shifted", "--covariates plain"),
    ];
    for (model, shifted, plain) in cases {
        assert_close(objective(&format!("{model} {shifted}")), objective(&format!("{model} {plain}")), 5e-8);
    }
}

/// The second is the first in other units, rounded to 14 digits, so it can fit a little noise.
#[test]
fn a_second_temperature_lowers_the_objective_a_little_if_at_all() {
    let model = format!("two-temperatures.npz {RESPONSES} --intercept --lambda 3");
    let with_one = objective(&format!("{model} --covariates celsius"));
    let with_both = objective(&format!("{model} --covariates both"));
    assert!((0.95 * with_one..=(1.0 + 1e-7) * with_one).contains(&with_both), "{with_one} and {with_both}");
}

/// Column j of a matrix of rank 2 is shifted by ±`level`, which the columns' effects take up.
fn completion_with_levels(level: f64) -> Result<Problem<Completion>, Error> {
    let entry =
        |i: usize, j: usize| in_eighths((i as f64).sin() * j as f64 + (i as f64).cos() * (j % 3) as f64);
    let cells: Vec<_> =
        (0..70).map(|k| (k / 7, k % 7, entry(k / 7, k % 7) + level * ((k % 7 % 3) as f64 - 1.0))).collect();
    Problem::completion((10, 7), &cells)?.with_effects(false, true)
}

#[test]
fn levels_that_hide_the_residuals_are_named_as_the_cause() {
    let plain = completion_with_levels(0.0).unwrap();
    for share in [0.3, 2.0] {
        let lambda = share * plain.lambda_max();
        let expected = plain.fit(lambda, &Settings::default()).unwrap();
        let fit = completion_with_levels(1e13).unwrap().fit(lambda, &Settings::default()).unwrap();
        assert!(
            (fit.objective - expected.objective).abs() <= fit.gap && fit.rank_bound >= expected.rank,
            "{fit:?}"
        );
        let is_named = |warning: &Warning| {
            matches!(warning, Warning::NotConverged { obstacle: Obstacle::Levels { .. }, .. })
        };
        assert!(fit.warnings.iter().any(is_named), "{fit:?}");
    }
}

/// The residuals are then a few roundings of y, so λ_max may be lost in rounding error. No rank is proven below the true λ_max.
#[test]
fn a_lambda_max_that_is_lost_in_rounding_proves_nothing_below_the_true_one() {
    let Statement { x, y, shape, .. } = Statement::of(Layout::Regression, Loss::LeastSquares, 0);
    let group = DMatrix::from_fn(y.len(), 1, |i, _| (i % 2) as f64);
    let problem = |level: f64| {
        let y = y.map(|y| in_eighths(y / 4.0)) + level * &group;
        let problem = Problem::from_row_major(x.transpose().as_slice().to_vec(), shape, y.as_slice());
        problem.unwrap().with_intercept(true).unwrap().with_covariates(&group).unwrap()
    };
    let lost = problem(1e15);
    assert_eq!(lost.lambda_max(), 0.0);
    let fit = lost.select(0, &Settings::default()).unwrap().fit;
    let proof = lost.prove(0, fit.lambda / 100.0, 10, &Settings::default()).unwrap();
    assert!(fit.lambda.min(proof.proven_from) >= problem(0.0).lambda_max(), "{fit:?} and {proof:?}");
}

#[test]
fn a_poisson_fit_goes_on_until_it_is_near_the_minimum() {
    let fit = fit(&format!("exposure.npz {COMPLETION} --loss poisson --offset o --lambda 1"));
    assert_close(number(&fit["objective"]), 336.50, 2e-5);
    assert!(number(&fit["gap"]) < 0.034);
}

/// All cells of a matrix are observed, so the solution lowers each singular value by λ.
#[test]
fn least_squares_goes_on_too_where_the_loss_at_zero_hides_the_minimum() {
    let singular_values = [1e8, 5.0, 3.0, 0.5];
    let reflection = |i: usize, k: usize| f64::from(i == k) - 0.5;
    let entry = |i, j| (0..4).map(|k| reflection(i, k) * singular_values[k] * reflection(j, k)).sum::<f64>();
    let cells: Vec<_> = (0..16).map(|k| (k / 4, k % 4, entry(k / 4, k % 4))).collect();
    let fit = Problem::completion((4, 4), &cells).unwrap().fit(1.0, &Settings::default()).unwrap();
    let minimum = (1e8 - 0.5) + 4.5 + 2.5 + 0.125;
    assert!(fit.converged() && fit.gap <= 1e-4 * minimum, "{fit:?}");
    assert!((fit.objective - minimum).abs() <= fit.gap, "{fit:?}");
}

/// Four predictors and three responses, all in eighths so that a shift is exact; and a covariate for two groups.
fn responses_in_eighths() -> [DMatrix<f64>; 3] {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let x = gaussian(rng, 40, 4).map(in_eighths);
    let y = (&x * gaussian(rng, 4, 3) + gaussian(rng, 40, 3)).map(in_eighths);
    [x, y, DMatrix::from_fn(40, 1, |i, _| (i % 2) as f64)]
}

/// Without an intercept, B must fit the shift, which leaves a loss that is a tiny share of the one at B = 0.
#[test]
fn a_fit_far_below_the_scale_converges_only_near_its_minimum() {
    let [x, y, _] = responses_in_eighths();
    let fit_with = |shift: f64, tol: f64| {
        let problem = Problem::multi_response(&x.add_scalar(shift), &y.add_scalar(shift)).unwrap();
        problem.fit(10.0, &Settings::default().with_tol(tol)).unwrap()
    };
    // The minimum hardly depends on the shift, once that is large.
    let minimum = fit_with(1e4, 1e-14).objective;
    for (shift, tol) in [(1e6, 1e-2), (1e6, 1e-8), (1e8, 1e-8), (1e10, 1e-8)] {
        let fit = fit_with(shift, tol);
        assert!(!fit.converged() || fit.objective < minimum * (1.001 + 2.0 * tol.sqrt()), "{shift}: {fit:?}");
        assert!(fit.converged() || tol < 1e-2, "{fit:?}");
    }
}

/// What keeps a problem from being built, or its fit at λ from converging.
fn obstacle_of<K: Kind>(problem: Result<Problem<K>, Error>, lambda: f64) -> Option<Obstacle> {
    match problem.and_then(|problem| problem.fit(lambda, &Settings::default())) {
        Err(Error::Unsolved { obstacle, .. }) => Some(obstacle),
        result => result.unwrap().warnings.into_iter().find_map(|warning| match warning {
            Warning::NotConverged { obstacle, .. } => Some(obstacle),
            _ => None,
        }),
    }
}

#[test]
fn levels_are_named_as_the_cause_in_x_too_and_before_kappa() {
    let [x, y, group] = responses_in_eighths();
    let shifted =
        |matrix: &DMatrix<f64>, level: f64| matrix.map_with_location(|i, _, value| value + level * group[i]);
    let with_groups = |x: &DMatrix<f64>, y: &DMatrix<f64>, loss: Loss| {
        Problem::multi_response(x, y)?.with_intercept(true)?.with_covariates(&group)?.with_loss(loss)
    };
    for obstacle in [
        obstacle_of(with_groups(&x, &shifted(&y, 1e12), Loss::Huber { kappa: 1.0 }), 10.0),
        obstacle_of(with_groups(&x, &shifted(&y, 1e13), Loss::LeastSquares), 10.0),
        obstacle_of(with_groups(&shifted(&x, 1e12), &y, Loss::LeastSquares), 10.0),
    ] {
        assert!(matches!(obstacle, Some(Obstacle::Levels { .. })), "{obstacle:?}");
    }
    let uncentred = obstacle_of(Problem::multi_response(&x.add_scalar(1e12), &y), 10.0);
    assert!(matches!(uncentred, Some(Obstacle::SharedOffset { .. })), "{uncentred:?}");
}

#[test]
fn a_constant_offset_makes_no_standardized_column_constant() {
    let cells: Vec<_> = (0..70).map(|k| (k / 7, k % 7, in_eighths(f64::sin((k * k) as f64) / 2.0))).collect();
    let objective = |offset: f64| {
        let problem = Problem::completion((10, 7), &cells).unwrap().with_intercept(true).unwrap();
        let problem = problem.with_offset(&[offset; 70]).unwrap().standardized().unwrap();
        problem.fit(1.0, &Settings::default()).unwrap().objective
    };
    assert_close(objective(1e15), objective(0.0), 1e-7);
}

#[test]
fn a_crowd_of_values_just_below_lambda_takes_few_steps() {
    let values = Folder::with("certificates").array("near-ties.npz", "value");
    let minimum: f64 = values.iter().map(|y| if y.abs() > 1.0 { y.abs() - 0.5 } else { y * y / 2.0 }).sum();
    for proof in ["exact", "randomized"] {
        let fit = fit(&format!("near-ties.npz {COMPLETION} --lambda 1 --proof {proof}"));
        assert!((number(&fit["objective"]) - minimum).abs() <= number(&fit["gap"]) + 1e-12);
        assert!(number(&fit["rank_bound"]) >= 3.0 && number(&fit["iterations"]) < 40.0, "{fit}");
    }
}

#[test]
fn a_ridge_beyond_precision_is_named_as_the_cause() {
    let mut times_named = 0;
    for (seed, loss) in (0..8).zip([Loss::Logistic, Loss::Poisson].into_iter().cycle()) {
        let Statement { shape, cells, y, .. } = Statement::of(Layout::Completion, loss, seed);
        let cells: Vec<_> = cells.iter().zip(y.iter()).map(|(&(row, column), &y)| (row, column, y)).collect();
        let problem = Problem::completion(shape, &cells).unwrap().with_loss(loss).unwrap();
        let ridge = 10_f64.powi(16 + 2 * seed as i32);
        let problem = problem.with_effect_ridge(ridge).unwrap().with_effects(true, true);
        assert!(problem.iter().all(|problem| problem.lambda_max() > 0.0), "{ridge}");
        if let Some(obstacle) = obstacle_of(problem, 0.1) {
            assert!(
                matches!(obstacle, Obstacle::Ridge { ratio, .. } if ratio >= 1e14),
                "{ridge}: {obstacle}"
            );
            times_named += 1;
        }
    }
    assert!(times_named > 0);
}

/// Every row is the same, so the sums in SᵀS have equal terms, whose rounding errors do not cancel.
#[test]
fn the_bound_on_a_spectrum_covers_the_rounding_of_long_sums() {
    let rows = 200_000;
    for value in [0.1, 0.3, 0.7] {
        let cells: Vec<_> = (0..2 * rows).map(|k| (k / 2, k % 2, value)).collect();
        let singular_value = value * (2.0 * rows as f64).sqrt();
        let lambda_max = Problem::completion((rows, 2), &cells).unwrap().lambda_max();
        assert!(lambda_max >= singular_value * (1.0 - 4.0 * f64::EPSILON), "{value}");
        assert_close(lambda_max, singular_value, 1e-10);
    }
}

#[track_caller]
fn assert_found(planted: &Planted, proof: ProofMethod, seed: u64) {
    let problem = planted.data.problem().with_proof(proof).unwrap();
    assert_eq!(problem.failure_probability() > 0.0, proof == ProofMethod::Randomized);
    for tol in TOLERANCES {
        let fit = problem.fit(planted.lambda, &Settings::default().with_tol(tol)).unwrap();
        let excess = fit.objective - planted.objective;
        let rounding = 1e-12 * planted.objective;
        let summary =
            format!("seed {seed}, tol {tol}: {excess:e} above, gap {:e}, {:?}", fit.gap, fit.warnings);
        assert!((-rounding..=fit.gap + rounding).contains(&excess) && fit.rank_bound >= 1, "{summary}");
        assert!(fit.converged() && fit.gap <= tol.sqrt() * fit.objective, "{summary}");
    }
}

#[test]
fn planted_completions_with_uneven_weights_converge_at_every_tolerance() {
    let mut times_skipped = 0;
    let mut times_standardized = 0;
    for seed in seeds(120) {
        let planted = Wider::planted_with(seed, (10, 8), 3.0).standardized_if_possible(seed);
        // Heavy cells under a light ridge can plant a count below 0, or a probability above 1.
        let is_valid = |y: f64| match planted.data.loss {
            Loss::Logistic => (0.0..=1.0).contains(&y),
            Loss::Poisson => y >= 0.0,
            _ => true,
        };
        if !planted.data.cells.iter().all(|&(_, _, y)| is_valid(y)) {
            times_skipped += 1;
            continue;
        }
        assert_found(&planted, ProofMethod::Exact, seed);
        times_standardized += usize::from(planted.data.is_standardized);
    }
    assert!(
        times_skipped <= scaled(6).max(6) && times_standardized >= scaled(30),
        "{times_skipped} and {times_standardized}"
    );
}

/// A randomized proof is used only where the shorter side is above 96.
#[test]
fn planted_completions_with_every_option_get_true_randomized_proofs() {
    let has_every_option = |data: &Wider| {
        let has_ridge = data.ridge > 0.0 && data.effects != [false; 2];
        has_ridge && data.balance > 0.0 && data.offset.is_some() && data.covariates.ncols() > 0
    };
    // The loss follows the seed, so this is one problem for each.
    for first_seed in seeds(4).take(4) {
        let of_loss = (first_seed..).step_by(4);
        let planted = |seed: u64| (seed, Wider::planted_with(seed, (110, 100), 1.0));
        let (seed, planted) = of_loss.map(planted).find(|(_, found)| has_every_option(&found.data)).unwrap();
        let planted = planted.standardized_if_possible(seed);
        assert_eq!(planted.data.is_standardized, first_seed < 2);
        assert_found(&planted, ProofMethod::Randomized, seed);
    }
}
