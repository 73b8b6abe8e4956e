//! Offsets, covariates beside effects, the ridge, the balance and standardized columns, through the library.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{
    ColumnModel, Completion, CvPlan, DMatrix, Error, Fit, Folds, Loss, Problem, Settings, Warning,
};

use crate::common::assert_close;
use crate::common::general::{LOSSES, loss_of};
use crate::common::planted_wider::{Planted, Wider};
use crate::common::seeds::seeds;
use crate::common::structured::{ResponseCase, gaussian, normal};

fn tight() -> Settings {
    Settings::default().with_tol(1e-12)
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], error: f64, seed: u64) {
    let is_near = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= error);
    assert!(is_near && found.len() == expected.len(), "seed {seed}: {found:?} is not {expected:?}");
}

fn etas(fit: &Fit<Completion>, data: &Wider) -> Vec<f64> {
    let eta_of_cell = |(k, &(row, column, _)): (usize, &(usize, usize, f64))| {
        let (covariates, offset) = data.known(k);
        fit.predict_cell_with(row, column, &covariates, offset).unwrap()
    };
    data.cells.iter().enumerate().map(eta_of_cell).collect()
}

#[test]
fn planted_completions_are_found_and_nothing_false_is_claimed() {
    for seed in seeds(240) {
        let Planted { data, lambda, objective, etas: planted, slopes, .. } = Wider::planted(seed, false);
        let problem = data.problem();
        let rough = problem.fit(lambda, &Settings::default().with_tol(1e-3)).unwrap();
        let fit = problem.fit(lambda, &tight()).unwrap();
        for found in [&rough, &fit] {
            assert!(
                (found.objective - objective).abs() <= found.gap + 1e-12 * objective && found.rank_bound >= 1,
                "seed {seed}: {found:?}"
            );
        }
        assert!(fit.gap < 1e-9 * objective && fit.rank == 1, "seed {seed}: {fit:?}");
        assert_near(&etas(&fit, &data), &planted, 1e-4, seed);
        assert_near(&fit.covariate_coefficients, &slopes, 1e-4, seed);
        let appraisal = problem.certify(&fit.coefficients, lambda).unwrap();
        assert!(
            (appraisal.objective - objective).abs() < 1e-8 * objective && appraisal.gap < 1e-4 * objective,
            "seed {seed}"
        );
        // The rank is 1 at λ, so no rule or proof may give 0 there.
        assert!(problem.safe_rule()[0].is_none_or(|interval| interval.low > lambda), "seed {seed}");
        if seed % 5 == 0 {
            assert!(
                problem.prove(0, lambda, 20, &Settings::default()).unwrap().proven_from > lambda,
                "seed {seed}"
            );
            let selected = problem.select(1, &Settings::default()).unwrap().fit;
            assert!(selected.converged() && selected.rank_bound <= 1, "seed {seed}");
            let relaxed = problem.relax(&fit, 0.5, &Settings::default()).unwrap();
            assert!(
                relaxed.converged() && relaxed.rank == 1 && relaxed.objective < fit.objective,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_row_of_training_is_predicted_alike_as_a_new_one() {
    for seed in 0..80 {
        let Planted { mut data, lambda, .. } = Wider::planted(seed, true);
        // Row 1 lacks two cells, and all the rest have the typical weight.
        let q = data.shape.1;
        data.weights = (0..data.cells.len()).map(|k| if k == q || k == q + 2 { 0.0 } else { 3.0 }).collect();
        let problem = if seed % 3 == 0 { data.problem().standardized().unwrap() } else { data.problem() };
        let fit = problem.fit(lambda.min(problem.lambda_max() / 2.0), &tight()).unwrap();
        let cells: Vec<_> =
            (q..2 * q).filter(|&k| data.weights[k] > 0.0).map(|k| (k - q, data.cells[k].2)).collect();
        let covariates = data.covariates.rows(q, q).into_owned();
        let offset = data.offset.as_ref().map(|offsets| &offsets[q..2 * q]);
        let expected = &etas(&fit, &data)[q..2 * q];
        assert_near(
            &problem.predict_new_row_with(&fit, &cells, Some(&covariates), offset).unwrap(),
            expected,
            1e-4,
            seed,
        );

        let matrix = fit.coefficients.clone();
        let baseline = &fit.intercept;
        let levels = baseline.columns.iter().map(|effect| baseline.constant + effect).collect();
        let model = ColumnModel::new(
            (matrix.singular_values, matrix.v),
            levels,
            fit.lambda / 3.0,
            data.loss,
            data.effects[0],
        )
        .unwrap();
        let model = model
            .with_row_penalty(problem.row_penalty())
            .unwrap()
            .with_column_scales(baseline.column_scales.clone())
            .unwrap();
        let known = |j: usize| {
            let in_covariates: f64 =
                covariates.row(j).iter().zip(&fit.covariate_coefficients).map(|(z, slope)| z * slope).sum();
            offset.map_or(0.0, |offsets| offsets[j])
                + baseline.column_scales.get(j).unwrap_or(&1.0) * in_covariates
        };
        assert_near(
            &model.predict_new_row_with(&cells, &(0..q).map(known).collect::<Vec<_>>()).unwrap(),
            expected,
            1e-4,
            seed,
        );
    }
}

/// With equal weights and no balance, a fold is a problem that can be stated by hand. It keeps μ, and scales λ.
#[test]
fn a_fold_predicts_as_a_fit_without_its_cells_does() {
    for seed in 0..24 {
        let Planted { data, lambda, .. } = Wider::planted(seed, true);
        let n = data.cells.len();
        let q = data.shape.1;
        let data = Wider { balance: 0.0, weights: vec![3.0; n], ..data };
        let fold = |k: usize| (k / q + k % q) % 4;
        let plan = CvPlan::new(Folds::from_labels((0..n).map(fold).collect()))
            .with_lambdas(&[lambda])
            .with_predictions(true);
        let found = data.problem().cross_validate_with(&plan, &tight()).unwrap().predictions;
        let rest =
            Wider { weights: (0..n).map(|k| if fold(k) == 0 { 0.0 } else { 3.0 }).collect(), ..data.clone() };
        let share = rest.weights.iter().sum::<f64>() / (3.0 * n as f64);
        let expected = etas(&rest.problem().fit(share * lambda, &tight()).unwrap(), &data);
        let held_out = |all: &[f64]| (0..n).filter(|&k| fold(k) == 0).map(|k| all[k]).collect::<Vec<_>>();
        assert_near(&held_out(&found), &held_out(&expected), 1e-4, seed);
    }
}

#[test]
fn standardizing_is_the_fit_of_the_scaled_columns_in_any_units() {
    for seed in (0..40).filter(|seed| seed % 4 < 2) {
        let Planted { data, .. } = Wider::planted(seed, false);
        let data = Wider { loss: if seed % 4 == 1 { Loss::Huber { kappa: 0.5 } } else { data.loss }, ..data };
        let net = |k: usize| data.cells[k].2 - data.known(k).1.unwrap_or(0.0);
        let mean = |column: usize, transform: &dyn Fn(f64) -> f64| {
            let cells = || (0..data.cells.len()).filter(|&k| data.cells[k].1 == column);
            cells().map(|k| data.weights[k] * transform(net(k))).sum::<f64>()
                / cells().map(|k| data.weights[k]).sum::<f64>()
        };
        let mut scaled = Wider { offset: None, ..data.clone() };
        for (k, (_, column, y)) in scaled.cells.iter_mut().enumerate() {
            let centre = mean(*column, &|y| y);
            *y = (net(k) - centre) / mean(*column, &|y| (y - centre).powi(2)).sqrt();
        }
        let mut other = data.clone();
        let units = |column: usize| if column == 2 { (1e7, 1e9) } else { (1.0, 0.0) };
        for (k, (_, column, y)) in other.cells.iter_mut().enumerate() {
            *y = units(*column).0 * *y + units(*column).1;
            other.offset.iter_mut().for_each(|offset| offset[k] *= units(*column).0);
        }
        let problem = data.problem().standardized().unwrap();
        let lambda = scaled.problem().lambda_max() / 2.0;
        let fit = problem.fit(lambda, &tight()).unwrap();
        let again = other.problem().standardized().unwrap().fit(lambda, &tight()).unwrap();
        assert_close(fit.objective, scaled.problem().fit(lambda, &tight()).unwrap().objective, 1e-9);
        assert_close(problem.certify(&fit.coefficients, lambda).unwrap().objective, fit.objective, 1e-9);
        let back =
            |(eta, &(_, column, _)): (f64, &(usize, usize, f64))| (eta - units(column).1) / units(column).0;
        assert_near(
            &etas(&again, &other).into_iter().zip(&data.cells).map(back).collect::<Vec<_>>(),
            &etas(&fit, &data),
            1e-4,
            seed,
        );
    }
}

#[test]
fn a_constant_column_is_filled_with_its_value_and_counts_have_no_units() {
    let value = |k: usize| if k % 4 == 3 { 0.1 } else { ((k * k) % 7) as f64 };
    let cells: Vec<_> = (0..39).map(|k| (k / 4, k % 4, value(k))).collect();
    let problem = Problem::completion((10, 4), &cells)
        .unwrap()
        .with_effects(true, true)
        .unwrap()
        .standardized()
        .unwrap();
    let fit = problem.fit(0.5, &tight()).unwrap();
    assert_eq!(
        (fit.predict_cell(9, 3).unwrap(), problem.predict_new_row(&fit, &[(0, 4.0), (3, 9.0)]).unwrap()[3]),
        (0.1, 0.1)
    );
    assert!(matches!(&fit.warnings[..], [Warning::ConstantColumns { indices, .. }] if indices == &[3]));
    assert!(problem.with_loss(Loss::Poisson).unwrap().warnings().contains(&Warning::NotStandardized));
}

/// The dense solver, with each response's covariates written out as columns, shares no code with the factored one.
#[test]
fn several_responses_with_covariates_and_an_offset_agree_with_the_problem_written_out() {
    let mut compared = 0;
    for seed in 0..60 {
        let case = ResponseCase::random(seed);
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, q) = case.y.shape();
        let p = case.x.ncols();
        let cells = case.observed();
        let z = gaussian(rng, n, 2).add_scalar(if case.intercept { 1e3 } else { 1.0 })
            + case.x.column(0).normalize() * DMatrix::from_element(1, 2, 3.0);
        let offset: Vec<f64> =
            (0..if seed % 3 == 0 { n } else { n * q }).map(|_| 0.5 * normal(rng)).collect();
        let offset_at = |(i, j): (usize, usize)| offset[if offset.len() == n { i } else { i * q + j }];
        let factored = case.problem().and_then(|problem| problem.with_covariates(&z)?.with_offset(&offset));
        let columns = DMatrix::from_fn(cells.len(), 3 * q, |k, c| {
            let (i, j) = cells[k];
            f64::from(j == c % q) * if c < q { f64::from(case.intercept) } else { z[(i, c / q - 1)] }
        });
        let offsets: Vec<f64> = cells.iter().copied().map(offset_at).collect();
        let dense =
            case.written_out().and_then(|problem| problem.with_covariates(&columns)?.with_offset(&offsets));
        let (factored, dense) = match (factored, dense) {
            (Ok(factored), Ok(dense)) => (factored, dense),
            (Err(Error::NoFiniteFit | Error::NoFiniteEffect { .. }), Err(Error::NoFiniteFit)) => continue,
            other => panic!("seed {seed}: {other:?}"),
        };
        if dense.lambda_max() == 0.0 {
            continue;
        }
        assert_close(factored.lambda_max(), dense.lambda_max(), 1e-6);
        let fit = factored.fit(factored.lambda_max() / 3.0, &tight()).unwrap();
        let expected = dense.fit(factored.lambda_max() / 3.0, &tight()).unwrap();
        assert_close(fit.objective, expected.objective, 1e-8);
        let etas = fit.predict_rows_with(&case.x, Some(&z), Some(&offset)).unwrap();
        let loss =
            |&(i, j): &(usize, usize)| case.weights[i] * loss_of(case.loss, case.y[(i, j)], etas[(i, j)]);
        let penalty = fit.lambda * fit.singular_values.iter().sum::<f64>();
        assert_close(cells.iter().map(loss).sum::<f64>() + penalty, fit.objective, 1e-8);
        if case.loss == Loss::LeastSquares && n > p + 3 {
            assert_close(
                factored.criteria(&fit, &tight()).unwrap().df,
                dense.criteria(&expected, &tight()).unwrap().df,
                1e-3,
            );
            let plan =
                |labels: Vec<usize>| CvPlan::new(Folds::from_labels(labels)).with_lambdas(&[fit.lambda]);
            let by_row =
                factored.cross_validate_with(&plan((0..n).map(|i| i % 5).collect()), &tight()).unwrap();
            let by_cell = dense
                .cross_validate_with(&plan(cells.iter().map(|cell| cell.0 % 5).collect()), &tight())
                .unwrap();
            assert_close(by_row.chosen.score, by_cell.chosen.score, 1e-4);
        }
        compared += 1;
    }
    assert!(compared > 35, "{compared}");
}

/// df is the trace of the derivative of the fitted means in y, here by differences.
#[test]
fn degrees_of_freedom_count_shrunk_effects_in_part() {
    for seed in [0, 2, 3, 4, 6, 7] {
        let Planted { data, lambda, .. } = Wider::planted(seed, false);
        let data = Wider { effects: [true; 2], ridge: 5.0, ..data };
        let problem = data.problem();
        let lambda = 2.0 * lambda;
        let fit = problem.fit(lambda, &tight()).unwrap();
        let slope = |k: usize| {
            let mean_at = |change: f64| {
                let mut moved = data.clone();
                moved.cells[k].2 += change;
                data.loss.mean(
                    etas(
                        &moved
                            .problem()
                            .fit_from(&fit, lambda, &Settings::default().with_tol(1e-15))
                            .unwrap(),
                        &data,
                    )[k],
                )
            };
            (mean_at(1e-4) - mean_at(-1e-4)) / 2e-4
        };
        assert_close(
            problem.criteria(&fit, &tight()).unwrap().df,
            (0..data.cells.len()).map(slope).sum(),
            1e-2,
        );
    }
}

#[test]
fn covariates_that_the_effects_absorb_get_no_coefficient() {
    let Planted { data, lambda, objective, .. } = Wider::planted(1, false);
    let n = data.cells.len();
    let free = Wider {
        effects: [true; 2],
        ridge: 0.0,
        covariates: gaussian(&mut ChaCha8Rng::seed_from_u64(0), n, 1),
        ..data
    };
    let of_row = |k: usize| 1e6 + (free.cells[k].0 as f64).sqrt();
    let entry = |k: usize, c: usize| {
        [of_row(k), free.covariates[k], 0.3 * free.covariates[k] + of_row(k) + 0.1 * free.cells[k].1 as f64]
            [c]
    };
    let absorbed = Wider { covariates: DMatrix::from_fn(n, 3, entry), ..free.clone() };
    let fit = absorbed.problem().fit(lambda, &tight()).unwrap();
    let expected = free.problem().fit(lambda, &tight()).unwrap();
    assert!((fit.objective - expected.objective).abs() < 1e-9 * objective);
    assert_near(&fit.covariate_coefficients, &[0.0, expected.covariate_coefficients[0], 0.0], 1e-5, 1);
    assert!(fit.warnings.iter().any(
        |warning| matches!(warning, Warning::RedundantCovariates { indices, .. } if indices == &[0, 2])
    ));
    // A ridge tells a row's covariate from its effect.
    let shrunk =
        Wider { ridge: 1.0, covariates: DMatrix::from_fn(n, 1, |k, _| of_row(k)), ..free.clone() }.problem();
    assert!(shrunk.fit(lambda, &tight()).unwrap().covariate_coefficients[0] != 0.0);
}

#[test]
fn a_ridge_keeps_one_class_finite_and_an_unseen_row_at_zero() {
    let cells: Vec<_> = (0..24).map(|k| (k / 4, k % 4, f64::from(k < 4 || k * k % 5 == 1))).collect();
    let with = |ridge: f64| {
        Problem::completion((7, 4), &cells)?
            .with_effects(true, true)?
            .with_effect_ridge(ridge)?
            .with_loss(Loss::Logistic)
    };
    assert!(matches!(with(0.0), Err(Error::NoFiniteEffect { index: 0, .. })));
    let problem = with(0.5).unwrap();
    let fit = problem.fit(problem.lambda_max(), &tight()).unwrap();
    // The row's residuals sum to μ times its effect.
    let residuals: f64 = (0..4).map(|j| 1.0 - Loss::Logistic.mean(fit.predict_cell(0, j).unwrap())).sum();
    assert_close(0.5 * fit.intercept.rows[0], residuals, 1e-9);
    assert_eq!(fit.intercept.rows[6], 0.0);
    let separating = DMatrix::from_fn(24, 1, |k, _| cells[k].2);
    assert!(matches!(problem.with_covariates(&separating), Err(Error::NoFiniteFit)));
    assert!(matches!(with(-1.0), Err(Error::Parameter { .. })));
}

/// The simulated effects have the variance 1/4. The noise has the dispersion 1, or κ's share of it under Huber's loss.
#[test]
fn the_estimated_ridge_is_about_the_ratio_of_the_variances() {
    for (loss, expected) in LOSSES.into_iter().zip([4.0, 1.3, 4.0, 4.0]) {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let [rows, columns] = [900, 400].map(|count| 0.5 * gaussian(rng, count, 1));
        let cell = |_| {
            let i = rng.random_range(0..900);
            let j = rng.random_range(0..400);
            let mean = loss.mean(rows[i] + columns[j]);
            let y = match loss {
                Loss::Logistic => f64::from(rng.random_bool(mean)),
                Loss::Poisson => rng.sample(rand_distr::Poisson::new(mean).unwrap()),
                _ => mean + normal(rng),
            };
            (i, j, y)
        };
        let cells: Vec<_> = (0..9000).map(cell).collect();
        let problem = Problem::completion((900, 400), &cells).unwrap().with_effects(true, true).unwrap();
        let problem = problem.with_effect_ridge(1.0).unwrap().with_loss(loss).unwrap();
        let ridge = problem.estimate_effect_ridge(&tight()).unwrap();
        assert_close(ridge, expected, 0.25);
        assert_close(
            problem.with_weights(&[100.0; 9000]).unwrap().estimate_effect_ridge(&tight()).unwrap(),
            100.0 * ridge,
            1e-2,
        );
    }
}

#[test]
fn a_prediction_says_what_it_lacks() {
    let Planted { data, lambda, .. } = Wider::planted(0, false);
    let n = data.cells.len();
    let data = Wider {
        offset: Some(vec![1.0; n]),
        covariates: DMatrix::from_fn(n, 1, |k, _| (k * k % 7) as f64),
        ..data
    };
    let problem = data.problem();
    let says = |error: Error, word: &str| assert!(error.to_string().contains(word), "{error}");
    let fit = problem.fit(lambda, &Settings::default()).unwrap();
    says(fit.predict_cell(0, 0).unwrap_err(), "1 covariates");
    says(fit.predict_cell_with(0, 0, &[1.0], None).unwrap_err(), "has an offset");
    says(problem.predict_new_row(&fit, &[]).unwrap_err(), "1 covariates");
    says(problem.clone().with_offset(&[1.0]).unwrap_err(), "1 offsets");
    let exposures: Vec<f64> = (0..n).map(|k| 100.0 * k as f64).collect();
    let counts = Wider {
        cells: data.cells.iter().map(|&(i, j, _)| (i, j, 2.0)).collect(),
        loss: Loss::Poisson,
        ..data
    };
    says(counts.problem().with_offset(&exposures).unwrap_err(), "logarithm");
}

/// Draws cells with row effects of variance 1/4 and noise of variance 1, with about five cells in each of 300 columns.
fn short_columns() -> Vec<(usize, usize, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let rows = 0.5 * gaussian(rng, 100, 1);
    let mut cells = Vec::new();
    for k in 0..1500 {
        let row = rng.random_range(0..100);
        cells.push((row, k / 5, rows[row] + normal(rng)));
    }
    cells
}

#[test]
fn a_fold_centres_its_own_columns() {
    let predictions = |cells: &[(usize, usize, f64)]| {
        let problem = Problem::completion((100, 300), cells).unwrap().with_effects(false, true).unwrap();
        let plan = CvPlan::new(Folds::from_labels((0..1500).map(|k| k % 5).collect())).with_lambdas(&[1e6]);
        let problem = problem.with_effect_ridge(1e9).unwrap().standardized().unwrap();
        problem.cross_validate_with(&plan.with_predictions(true), &tight()).unwrap().predictions
    };
    let cells = short_columns();
    assert_close(predictions(&cells)[0], cells[1..5].iter().map(|cell| cell.2).sum::<f64>() / 4.0, 1e-6);
}

/// For a narrow κ, the dispersion Eψ²/Eψ′ of normal noise is κ·√(π/2).
#[test]
fn the_estimated_ridge_holds_for_standardized_columns_and_for_a_narrow_kappa() {
    let problem = Problem::completion((100, 300), &short_columns()).unwrap();
    let standardized = problem.clone().with_effects(true, true).unwrap().standardized().unwrap();
    assert!((2.0..12.0).contains(&standardized.estimate_effect_ridge(&tight()).unwrap()));
    let narrow = problem.with_effects(true, false).unwrap().with_loss(Loss::Huber { kappa: 0.001 }).unwrap();
    assert_close(narrow.estimate_effect_ridge(&tight()).unwrap(), 4.0 * 0.001 * 1.25, 0.5);
}
