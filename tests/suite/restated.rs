//! One problem, stated in two ways, has one minimum. The two fits must agree within their gaps.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{DMatrix, Loss};

use crate::common::seeds::{scaled, seeds};
use crate::common::statement::{Answer, Lambda, Layout, Statement, in_eighths};
use crate::common::structured::{gaussian, normal};

/// Each layout meets each loss in every 16 seeds.
const SEEDS: u64 = 160;
const SHARE_OF_LAMBDA_MAX: f64 = 0.3;
/// An objective is itself a rounded sum, and rescaling rounds the data.
const ROUNDING: f64 = 1e-12;

/// Problems of every layout and loss, each with random numbers of its own for the test to use.
fn statements() -> impl Iterator<Item = (String, Statement, ChaCha8Rng)> {
    let small = seeds(SEEDS).map(|seed| (seed, Statement::random(seed)));
    let tall = seeds(6).map(|seed| (seed, Statement::of(Layout::TallRegression, Loss::LeastSquares, seed)));
    small.chain(tall).map(|(seed, statement)| {
        let name = format!("seed {seed}, {:?}, {:?}", statement.layout, statement.loss);
        (name, statement, ChaCha8Rng::seed_from_u64(!seed))
    })
}

fn solve(statement: &Statement) -> Answer {
    statement.solve(Lambda::ShareOfMax(SHARE_OF_LAMBDA_MAX))
}

/// A whole number from 10³ to 10¹⁵ in size. Half of them are at the top of that range.
fn large_shift(rng: &mut ChaCha8Rng) -> f64 {
    let exponent = if rng.random_bool(0.5) { 15.0 } else { rng.random_range(3.0..15.0) };
    let sign = if rng.random_bool(0.5) { 1.0 } else { -1.0 };
    sign * 10_f64.powf(exponent).round()
}

/// Each column moves by an amount of its own.
fn shift_columns(matrix: &mut DMatrix<f64>, rng: &mut ChaCha8Rng) {
    for mut column in matrix.column_iter_mut() {
        column.add_scalar_mut(large_shift(rng));
    }
}

/// The minimum of `lower` is at most that of `upper`, as far as their gaps tell.
#[track_caller]
fn assert_not_above(lower: &Answer, upper: &Answer, name: &str) {
    let least = lower.objective - lower.gap;
    assert!(least <= upper.objective * (1.0 + ROUNDING), "{name}: {lower:?} is above {upper:?}");
}

/// The two claims can both be true.
#[track_caller]
fn assert_consistent(first: &Answer, second: &Answer, name: &str) {
    assert_not_above(first, second, name);
    assert_not_above(second, first, name);
    for (solved, bounding) in [(first, second), (second, first)] {
        let is_clear = |&&value: &&f64| value > 1e-2 * solved.singular_values[0];
        let clear_rank = solved.singular_values.iter().filter(is_clear).count();
        assert!(
            !solved.converged || clear_rank <= bounding.rank_bound,
            "{name}: {solved:?} and {bounding:?}"
        );
    }
}

/// They are consistent, and not merely because a gap is wide.
#[track_caller]
fn assert_same(first: &Answer, second: &Answer, name: &str) {
    assert_consistent(first, second, name);
    assert!(first.converged && second.converged, "{name}: {first:?} and {second:?}");
    let difference = (first.lambda_max - second.lambda_max).abs();
    assert!(difference <= 1e-8 * first.lambda_max, "{name}: {first:?} and {second:?}");
}

#[track_caller]
fn assert_same_problem(plain: &Statement, restated: &Statement, name: &str) {
    let expected = solve(plain);
    assert_same(&expected, &restated.solve(Lambda::Value(expected.lambda)), name);
}

#[test]
fn an_intercept_takes_up_a_shift_of_x() {
    for (name, mut plain, mut rng) in statements().filter(|(_, plain, _)| plain.layout != Layout::Completion)
    {
        plain.has_intercept = true;
        let mut shifted = plain.clone();
        shift_columns(&mut shifted.x, &mut rng);
        assert_same_problem(&plain, &shifted, &name);
    }
}

/// X is then not centred, so a solve may stop short. What it claims must still be true.
#[test]
fn a_covariate_of_ones_takes_up_a_shift_of_x() {
    for (name, mut plain, mut rng) in statements().filter(|(_, plain, _)| plain.layout != Layout::Completion)
    {
        plain.has_intercept = true;
        let mut shifted = plain.clone().with_covariate(&vec![1.0; plain.y.nrows()]);
        shifted.has_intercept = false;
        // At 10⁵, a tall regression uses up all its iterations, which takes seconds.
        let largest_power = if plain.layout == Layout::TallRegression { 4 } else { 5 };
        shifted.x.add_scalar_mut(10_f64.powi(rng.random_range(2..=largest_power)));
        let expected = solve(&plain);
        assert_consistent(&expected, &shifted.solve(Lambda::Value(expected.lambda)), &name);
    }
}

#[test]
fn an_intercept_takes_up_a_shift_of_y() {
    for (name, mut plain, mut rng) in statements().filter(|(_, plain, _)| plain.is_of_residual()) {
        plain.has_intercept = true;
        plain.y = plain.y.map(|y| in_eighths(2.0 * y));
        // y less this offset has more digits than f64 holds, once y is shifted.
        plain.offset = plain.offset.map(|offset| offset.map(|offset| offset + 0.1 * normal(&mut rng)));
        let mut shifted = plain.clone();
        shift_columns(&mut shifted.y, &mut rng);
        assert_same_problem(&plain, &shifted, &name);
    }
}

#[test]
fn an_intercept_takes_up_a_shift_of_the_offset() {
    for (name, mut plain, mut rng) in statements() {
        let mut offset =
            gaussian(&mut rng, plain.y.nrows(), plain.y.ncols()).map(|value| in_eighths(0.5 * value));
        plain.has_intercept = true;
        plain.offset = Some(offset.clone());
        let mut shifted = plain.clone();
        shift_columns(&mut offset, &mut rng);
        shifted.offset = Some(offset);
        assert_same_problem(&plain, &shifted, &name);
    }
}

#[test]
fn an_intercept_takes_up_a_shift_of_the_covariates() {
    for (name, plain, mut rng) in statements() {
        let covariate = gaussian(&mut rng, plain.y.nrows(), 1).map(|value| in_eighths(30.0 * value));
        let plain = Statement { has_intercept: true, ..plain.with_covariate(covariate.as_slice()) };
        let mut shifted = plain.clone();
        shift_columns(&mut shifted.covariates, &mut rng);
        assert_same_problem(&plain, &shifted, &name);
    }
}

#[test]
fn units_change_only_the_units_of_the_answer() {
    for (name, plain, mut rng) in statements() {
        let [x_unit, y_unit, weight_unit, covariate_unit] =
            [(); 4].map(|()| 10_f64.powf(rng.random_range(-9.0..9.0)));
        let is_completion = plain.layout == Layout::Completion;
        let mut rescaled = plain.clone();

        rescaled.covariates *= covariate_unit;
        rescaled.weights.iter_mut().for_each(|weight| *weight *= weight_unit);
        rescaled.ridge *= weight_unit;
        let mut lambda_unit = weight_unit;
        let mut objective_unit = weight_unit;

        rescaled.x *= x_unit;
        if !is_completion && !plain.is_standardized {
            lambda_unit *= x_unit;
        }

        if plain.is_of_residual() {
            rescaled.y *= y_unit;
            rescaled.offset = rescaled.offset.map(|offset| offset * y_unit);
        }
        let is_y_standardized = is_completion && plain.is_standardized;
        if plain.is_of_residual() && !is_y_standardized {
            lambda_unit *= y_unit;
            objective_unit *= y_unit * y_unit;
            if let Loss::Huber { kappa } = &mut rescaled.loss {
                *kappa *= y_unit;
            }
        }

        let expected = solve(&plain);
        let mut found = rescaled.solve(Lambda::Value(expected.lambda * lambda_unit));
        found.lambda_max /= lambda_unit;
        found.objective /= objective_unit;
        found.gap /= objective_unit;
        assert_same(&expected, &found, &name);
    }
}

/// A covariate and its rounded copy span what it and their difference do. If the copy is called redundant, they span
/// what it does alone.
#[test]
fn a_rounded_copy_of_a_covariate_is_kept_whole_or_left_out_whole() {
    let mut times_kept = 0;
    let mut times_left_out = 0;
    for (name, plain, mut rng) in statements() {
        let original: Vec<f64> = (0..plain.y.nrows()).map(|_| 20.0 + 8.0 * normal(&mut rng)).collect();
        // The decision falls at about 15 digits, so those are tried most often.
        let digits = if rng.random_bool(0.5) { rng.random_range(14..=16) } else { rng.random_range(8..=17) };
        let rounded = |value: &f64| format!("{value:.*e}", digits - 1).parse::<f64>().unwrap();
        let copy: Vec<f64> = original.iter().map(rounded).collect();
        let difference: Vec<f64> =
            copy.iter().zip(&original).map(|(copy, original)| copy - original).collect();
        let name = format!("{name}, {digits} digits");

        let alone = plain.with_covariate(&original);
        let without_copy = solve(&alone);
        let lambda = Lambda::Value(without_copy.lambda);
        let with_copy = alone.clone().with_covariate(&copy).solve(lambda);
        let with_difference = alone.clone().with_covariate(&difference).solve(lambda);

        let slopes_of_copy = &with_copy.covariate_coefficients[without_copy.covariate_coefficients.len()..];
        if with_copy.redundant.is_empty() {
            times_kept += 1;
            assert_same(&with_difference, &with_copy, &name);
        } else if slopes_of_copy.iter().all(|&slope| slope == 0.0) {
            times_left_out += 1;
            assert_same(&without_copy, &with_copy, &name);
        } else {
            // Only some of several responses keep it.
            assert_not_above(&with_copy, &without_copy, &name);
            assert_not_above(&with_difference, &with_copy, &name);
        }
    }
    let least = scaled(SEEDS as usize / 4);
    assert!(times_kept > least && times_left_out > least, "{times_kept} and {times_left_out}");
}
