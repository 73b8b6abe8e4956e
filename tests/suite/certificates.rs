//! Inputs on which a certificate is easily false, or a solve easily stops short.

use rankpath::{Error, Loss, Obstacle, Problem, ProofMethod, Settings, Warning};
use serde_json::Value;

use crate::common::planted_wider::{Planted, Wider};
use crate::common::statement::{Layout, Statement};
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
    let timestamps = format!("timestamps.npz {RESPONSES} --intercept --standardize --lambda 10");
    assert_close(objective(&timestamps), 63.21533, 1e-7);
    let offset = format!("large-offset.npz {COMPLETION} --intercept --offset shifted --lambda 2");
    assert_close(objective(&offset), 33.230774, 2e-8);
    for ridge in ["1e8", "1e12"] {
        let model = format!("{COMPLETION} --effects both --effect-ridge {ridge} --covariates shifted");
        assert_close(objective(&format!("ridge-covariate.npz {model} --lambda 1")), 12.99103, 1e-6);
    }
}

#[test]
fn a_second_temperature_does_not_raise_the_objective() {
    let both = format!("two-temperatures.npz {RESPONSES} --intercept --covariates both --lambda 3");
    assert!(objective(&both) <= 10.6585);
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
        let obstacle = match problem.and_then(|problem| problem.fit(0.1, &Settings::default())) {
            Err(Error::Unsolved { obstacle, .. }) => Some(obstacle),
            result => result.unwrap().warnings.into_iter().find_map(|warning| match warning {
                Warning::NotConverged { obstacle, .. } => Some(obstacle),
                _ => None,
            }),
        };
        if let Some(obstacle) = obstacle {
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
fn the_gap_covers_the_rounding_of_long_sums() {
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
    let mut times_standardized = 0;
    for seed in 0..120 {
        let planted = Wider::planted_with(seed, (10, 8), 3.0).standardized_if_possible(seed);
        // Heavy cells under a light ridge can plant a count below 0, or a probability above 1.
        let is_valid = |y: f64| match planted.data.loss {
            Loss::Logistic => (0.0..=1.0).contains(&y),
            Loss::Poisson => y >= 0.0,
            _ => true,
        };
        if !planted.data.cells.iter().all(|&(_, _, y)| is_valid(y)) {
            continue;
        }
        assert_found(&planted, ProofMethod::Exact, seed);
        times_standardized += usize::from(planted.data.is_standardized);
    }
    assert!(times_standardized >= 30, "{times_standardized}");
}

/// A randomized proof is used only where the shorter side is above 96.
#[test]
fn planted_completions_with_every_option_get_true_randomized_proofs() {
    let has_every_option = |data: &Wider| {
        let has_ridge = data.ridge > 0.0 && data.effects != [false; 2];
        has_ridge && data.balance > 0.0 && data.offset.is_some() && data.covariates.ncols() > 0
    };
    // The loss follows the seed, so this is one problem for each.
    for first_seed in 0..4 {
        let seeds = (first_seed..).step_by(4);
        let planted = |seed: u64| (seed, Wider::planted_with(seed, (110, 100), 1.0));
        let (seed, planted) = seeds.map(planted).find(|(_, found)| has_every_option(&found.data)).unwrap();
        let planted = planted.standardized_if_possible(seed);
        assert_eq!(planted.data.is_standardized, first_seed < 2);
        assert_found(&planted, ProofMethod::Randomized, seed);
    }
}
