//! Completion and multi-response regression, against the dense solver and planted solutions.

use crate::common::assert_close;
use crate::common::general::{LOSSES, loss_of};
use crate::common::planted::orthonormal;
use crate::common::seeds::{scaled, seeds};
use crate::common::structured::{CellCase, ResponseCase, gaussian, normal};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{Boundary, DMatrix, Error, Fit, Folds, Grid, Kind, Loss, LowRank, Problem, Settings};

const CASES: u64 = 120;

/// Compares the rules, a path, `certify` and `select`, and returns the path if there is one.
fn compare<K: Kind>(
    seed: u64,
    factored: Result<Problem<K>, Error>,
    dense: Result<Problem, Error>,
) -> Vec<Fit<K>> {
    let (factored, dense) = match (factored, dense) {
        (Ok(factored), Ok(dense)) => (factored, dense),
        (Err(Error::NoFiniteFit | Error::NoFiniteEffect { .. }), Err(Error::NoFiniteFit)) => {
            return Vec::new();
        }
        (factored, dense) => panic!("seed {seed}: {factored:?} against {dense:?}"),
    };
    if dense.lambda_max() < 1e-9 {
        assert!(factored.lambda_max() < 1e-9, "seed {seed}");
        return Vec::new();
    }
    assert!((factored.lambda_max() / dense.lambda_max() - 1.0).abs() < 1e-8, "seed {seed}");
    let grid = Grid::new(6, 0.003).unwrap();
    let settings = Settings::default().with_tol(1e-10);
    let path = factored.path(grid, &settings).unwrap();
    let rule = factored.safe_rule();
    for fit in &path[1..] {
        let exact = dense.fit(fit.lambda, &settings).unwrap();
        let context = format!("seed {seed}: {fit:?} against {exact:?}");
        assert!(fit.converged(), "{context}");
        assert!(
            (fit.objective - exact.objective).abs() <= fit.gap + exact.gap + 1e-12 * exact.objective,
            "{context}"
        );
        assert!(exact.rank <= fit.rank_bound && fit.rank <= exact.rank_bound, "{context}");
        let appraisal = factored.certify(&fit.coefficients, fit.lambda).unwrap();
        assert_close(appraisal.objective, exact.objective, 1e-7);
        assert!(appraisal.rank_bound >= exact.rank.min(fit.rank), "{context}");
    }
    for (rank, interval) in rule.iter().enumerate().filter_map(|(rank, interval)| Some((rank, (*interval)?)))
    {
        assert!(dense.fit(interval.low * 1.000001, &settings).unwrap().rank <= rank, "seed {seed}");
    }
    let settings = Settings::default().with_search_floor(0.01);
    let selected = factored.select(1, &settings).unwrap();
    let exact = dense.select(1, &settings).unwrap();
    assert!(selected.fit.converged() && selected.fit.rank_bound <= 1, "seed {seed}: {selected:?}");
    // Where the solution is not unique, neither can certify a λ near the crossing.
    if matches!(exact.boundary, Boundary::Exceeded { lambda, .. } if lambda > exact.fit.lambda / 1.001) {
        assert!(
            (selected.fit.lambda / exact.fit.lambda - 1.0).abs() < 0.01,
            "seed {seed}: {selected:?} against {exact:?}"
        );
    }
    let proof = factored.prove(1, selected.fit.lambda / 2.0, 40, &settings).unwrap();
    // The proof may end right at the crossing, where a computed B can have a trace of the next rank.
    let values = dense.fit(proof.proven_from, &settings.with_tol(1e-13)).unwrap().singular_values;
    assert!(values.len() < 2 || values[1] < 1e-6 * values[0], "seed {seed}: {values:?}");
    path
}

#[test]
fn completion_agrees_with_the_dense_solver() {
    let mut compared = 0;
    for seed in seeds(CASES) {
        let case = CellCase::random(seed);
        for fit in compare(seed, case.problem(), case.written_out()) {
            let term = |(&(row, col, y), weight)| {
                weight * loss_of(case.loss, y, fit.predict_cell(row, col).unwrap())
            };
            let loss: f64 = case.cells.iter().zip(&case.weights).map(term).sum();
            assert_close(loss + fit.lambda * fit.singular_values.iter().sum::<f64>(), fit.objective, 1e-9);
            let LowRank { u, v, .. } = &fit.coefficients;
            assert!([u, v].iter().all(|side| (side.transpose() * *side).is_identity(1e-6)), "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > scaled(500), "{compared}");
}

#[test]
fn multi_response_agrees_with_the_dense_solver() {
    let mut compared = 0;
    for seed in seeds(CASES) {
        let case = ResponseCase::random(seed);
        for fit in compare(seed, case.problem(), case.written_out()) {
            let etas = fit.predict_rows(&case.x).unwrap();
            let term =
                |cell: (usize, usize)| case.weights[cell.0] * loss_of(case.loss, case.y[cell], etas[cell]);
            let loss: f64 =
                case.observed().into_iter().filter(|cell| case.weights[cell.0] > 0.0).map(term).sum();
            assert_close(loss + fit.lambda * fit.singular_values.iter().sum::<f64>(), fit.objective, 1e-9);
            compared += 1;
        }
    }
    assert!(compared > scaled(500), "{compared}");
}

#[test]
fn cross_validation_and_residuals_agree_with_the_dense_solver() {
    let grid = Grid::new(5, 0.05).unwrap();
    let settings = Settings::default().with_tol(1e-12);
    for seed in (0..48).step_by(4) {
        let case = ResponseCase::random(seed);
        let factored = case.problem().unwrap();
        let dense = case.written_out().unwrap();
        let by_row = Folds::from_labels((0..case.y.nrows()).map(|row| row % 3).collect());
        let by_value = Folds::from_labels(case.observed().iter().map(|cell| cell.0 % 3).collect());
        let found = factored.cross_validate(&by_row, grid, None, &settings).unwrap();
        let exact = dense.cross_validate(&by_value, grid, None, &settings).unwrap();
        found
            .points
            .iter()
            .zip(&exact.points)
            .for_each(|(point, exact)| assert_close(point.score, exact.score, 1e-4));

        let delta = (2.0 * factored.fit(factored.lambda_max(), &settings).unwrap().objective).sqrt() * 0.9;
        let found = factored.select_residual(delta, &settings).unwrap();
        let exact = dense.select_residual(delta, &settings).unwrap();
        assert_close(found.residual, exact.residual, 1e-3);

        // Every fold must leave the cells connected, or the fits are not unique.
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let cells =
            (0..150).map(|k| (k % 6, k / 6 % 5, (k % 6 * (k / 6 % 5)) as f64 + normal(rng))).collect();
        let case = CellCase { shape: (6, 5), cells, weights: vec![1.0; 150], ..CellCase::random(seed) };
        let folds = Folds::random(3, seed);
        let found = case.problem().unwrap().cross_validate(&folds, grid, None, &settings).unwrap();
        let exact = case.written_out().unwrap().cross_validate(&folds, grid, None, &settings).unwrap();
        found
            .points
            .iter()
            .zip(&exact.points)
            .for_each(|(point, exact)| assert_close(point.score, exact.score, 1e-3));
    }
}

/// No fit may claim less than the planted rank, or a gap below its real one, however rough it is.
fn check_planted<K: Kind>(problem: &Problem<K>, rank: usize, objective: f64, is_clear: bool) {
    for (tol, steps) in [(0.1, 1), (1e-2, 100), (1e-5, 100), (1e-8, 3), (1e-8, 500), (1e-13, 500)] {
        let fit = problem.fit(1.0, &Settings::default().with_tol(tol).with_max_iterations(steps)).unwrap();
        assert!(fit.rank_bound >= rank, "{tol}: {} for {rank}", fit.rank_bound);
        assert!(
            (-1e-12 * objective..=fit.gap + 1e-12 * objective).contains(&(fit.objective - objective)),
            "{tol}"
        );
        assert!(problem.certify(&fit.coefficients, 1.0).unwrap().rank_bound >= rank);
        if (tol, steps) == (1e-8, 500) {
            assert!(fit.converged() && (!is_clear || (fit.rank, fit.rank_bound) == (rank, rank)), "{fit:?}");
        }
    }
    let proof = problem.prove(rank - 1, 0.5, 12, &Settings::default()).unwrap();
    assert!(proof.proven_from > 1.0);
}

/// Returns the y for which η has the pull θ, which must be small.
fn planted_response(loss: Loss, eta: f64, theta: f64) -> f64 {
    loss.mean(eta) + theta
}

/// Each block has a sparse S(θ) of norm 1 and a B of rank 1, but for the last, whose norm is just
/// below 1. No product mixes the blocks, and the larger sizes need the Cholesky factor.
#[test]
fn planted_completions_get_no_false_certificate() {
    // From seed 1 on, the first four have each loss and both sizes.
    for seed in seeds(16).take(16).map(|k| (k + 1) % 16) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let loss = LOSSES[seed as usize % LOSSES.len()];
        let rank = rng.random_range(1..4);
        let side = [8, 70][seed as usize / 4 % 2];
        let (margin, faint) = [(0.1, 1.0), (1e-6, 1e-5)][seed as usize / 8];
        let weight = 50.0;
        let mut cells = Vec::new();
        let mut objective = 0.0;
        for block in 0..=rank {
            let is_seen = DMatrix::from_fn(side + 5, side, |_, _| rng.random_bool(0.5));
            let matrix = is_seen.map(|is_seen| if is_seen { 0.4 + normal(rng) } else { 0.0 });
            let gram = matrix.transpose() * &matrix;
            let v = (0..3000).fold(gaussian(rng, side, 1), |v, _| (&gram * v).normalize());
            let u = (&matrix * &v).normalize();
            let sigma = (&matrix * &v).norm();
            let (size, norm) = match rank - block {
                0 => (0.0, 1.0 - margin),
                1 => (faint, 1.0),
                _ => (2.0, 1.0),
            };
            objective += size;
            for (i, j) in (0..is_seen.len()).map(|k| (k / side, k % side)).filter(|&cell| is_seen[cell]) {
                let eta = size * u[i] * v[j];
                let y = planted_response(loss, eta, norm * matrix[(i, j)] / sigma / weight);
                objective += weight * loss_of(loss, y, eta);
                cells.push((block * (side + 5) + i, block * side + j, y));
            }
        }
        let problem = Problem::completion(((rank + 1) * (side + 5), (rank + 1) * side), &cells).unwrap();
        let problem = problem.with_weights(&vec![weight; cells.len()]).unwrap().with_loss(loss).unwrap();
        check_planted(&problem, rank, objective, faint == 1.0 && loss != Loss::Logistic);
    }
}

#[test]
fn planted_responses_get_no_false_certificate() {
    // From seed 1 on, the first four have each loss and both sizes.
    for seed in seeds(16).take(16).map(|k| (k + 1) % 16) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let loss = LOSSES[seed as usize % LOSSES.len()];
        let rank = rng.random_range(1..4);
        let (n, p, q) = [(40, 6, 8), (220, 110, 100)][seed as usize / 4 % 2];
        let (margin, faint) = [(0.1, 1.0), (1e-6, 1e-5)][seed as usize / 8];
        let x = 10.0 * gaussian(rng, n, p);
        let short = p.min(q);
        let u = orthonormal(gaussian(rng, p, short));
        let v = orthonormal(gaussian(rng, q, short));
        let compose = |value: &dyn Fn(usize) -> f64| {
            &u * DMatrix::from_fn(short, short, |i, j| f64::from(i == j) * value(i)) * v.transpose()
        };
        let size = |k: usize| if k + 1 == rank { 0.02 * faint } else { 0.03 * f64::from(k < rank) };
        let matrix =
            compose(&|k| if k < rank { 1.0 } else { (1.0 - margin) * 0.98_f64.powi((k - rank) as i32) });
        let theta = &x * (x.transpose() * &x).cholesky().unwrap().solve(&matrix);
        let eta = &x * compose(&size);
        let y = eta.zip_map(&theta, |eta, theta| planted_response(loss, eta, theta));
        let objective =
            y.zip_map(&eta, |y, eta| loss_of(loss, y, eta)).sum() + (0..rank).map(size).sum::<f64>();
        let problem = Problem::multi_response(&x, &y).unwrap().with_loss(loss).unwrap();
        check_planted(&problem, rank, objective, faint == 1.0 && loss != Loss::Logistic);
    }
}

#[test]
fn a_training_row_is_the_new_row_of_its_own_cells() {
    let mut compared = 0;
    for seed in (0..60).filter(|seed| seed % 4 != 1) {
        let case = CellCase::random(seed);
        let case = CellCase { weights: vec![1.0; case.cells.len()], ..case };
        let Some(problem) = case.problem().ok().filter(|problem| problem.lambda_max() > 1e-9) else {
            continue;
        };
        let fit = problem.fit(0.2 * problem.lambda_max(), &Settings::default().with_tol(1e-12)).unwrap();
        for row in 0..case.shape.0 {
            let cells: Vec<_> =
                case.cells.iter().filter(|cell| cell.0 == row).map(|cell| (cell.1, cell.2)).collect();
            for (col, eta) in problem.predict_new_row(&fit, &cells).unwrap().into_iter().enumerate() {
                assert!((eta - fit.predict_cell(row, col).unwrap()).abs() < 1e-4, "seed {seed}");
                compared += 1;
            }
        }
    }
    assert!(compared > 1000, "{compared}");
}

/// Draws about 40% of the cells of a 300 × 150 matrix, which is enough for the work to be cut into tasks.
fn large_cells() -> Vec<(usize, usize, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let truth = gaussian(rng, 300, 3) * gaussian(rng, 3, 150);
    let cell =
        |k: usize| rng.random_bool(0.4).then(|| (k / 150, k % 150, truth[(k / 150, k % 150)] + normal(rng)));
    (0..truth.len()).filter_map(cell).collect()
}

#[test]
fn a_large_completion_is_selected_and_proven_alike_on_any_number_of_threads() {
    let problem = Problem::completion((300, 150), &large_cells()).unwrap().with_effects(true, true).unwrap();
    let select = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| problem.select(4, &Settings::default()).unwrap())
    };
    let selection = select(1);
    assert_eq!(selection, select(3));
    let fit = selection.fit;
    let settings = Settings::default();
    assert_eq!((fit.rank, fit.rank_bound), (4, 4));
    assert_eq!(problem.fit(fit.lambda / 1.002, &settings).unwrap().rank, 5);
    assert_eq!(problem.prove(4, fit.lambda, 1000, &settings).unwrap().proven_from, fit.lambda);
    assert!(problem.fit_from(&fit, fit.lambda, &settings).unwrap().iterations < 2);
    let limited = problem.fit(fit.lambda / 3.0, &settings.with_memory_limit(5.5e6));
    assert!(matches!(limited, Err(Error::Memory { rank: 5.., .. })), "{limited:?}");
}

#[test]
fn the_size_of_an_outlier_or_an_offset_changes_nothing() {
    let select = |outlier: f64, offset: f64| {
        let mut cells: Vec<_> = large_cells().into_iter().filter(|cell| cell.0 < 50 && cell.1 < 40).collect();
        cells.iter_mut().for_each(|cell| cell.2 += offset);
        cells.iter_mut().step_by(37).for_each(|cell| cell.2 = offset + outlier);
        let problem = Problem::completion((50, 40), &cells).unwrap().with_effects(true, true).unwrap();
        let fit = problem
            .with_loss(Loss::Huber { kappa: 1.0 })
            .unwrap()
            .select(3, &Settings::default())
            .unwrap()
            .fit;
        assert!(fit.converged() && fit.rank_bound == 3, "{outlier}: {fit:?}");
        fit.lambda
    };
    [(1e12, 0.0), (1e3, 1e9)]
        .into_iter()
        .for_each(|(outlier, offset)| assert_close(select(outlier, offset), select(1e3, 0.0), 2e-3));
}

#[test]
fn bad_input_is_an_error() {
    let shape_error =
        |result: Result<(), Error>| assert!(matches!(result, Err(Error::Shape(_))), "{result:?}");
    shape_error(Problem::completion((2, 2), &[]).map(drop));
    shape_error(Problem::completion((2, 2), &[(0, 2, 1.0)]).map(drop));
    shape_error(Problem::completion((usize::MAX, 2), &[(0, 1, 1.0)]).map(drop));
    assert!(matches!(Problem::completion((2, 2), &[(0, 1, f64::NAN)]), Err(Error::NotFinite { .. })));
    let x = DMatrix::from_element(3, 2, 1.0);
    let y = DMatrix::from_element(3, 4, 1.0);
    shape_error(Problem::multi_response(&x, &y.rows(0, 2).into()).map(drop));
    shape_error(Problem::multi_response(&x, &(&y * f64::NAN)).map(drop));
    shape_error(Problem::multi_response(&DMatrix::zeros(3, 0), &y).map(drop));
    shape_error(Problem::multi_response(&x, &y).unwrap().with_weights(&[1.0; 12]).map(drop));
    shape_error(LowRank::from_factors(&x, &y).map(drop));

    let problem = Problem::completion((3, 2), &[(0, 0, 0.0), (0, 1, 1.0), (2, 0, 1.0), (2, 1, 1.0)]).unwrap();
    let mut fit = problem.fit(0.1, &Settings::default()).unwrap();
    shape_error(fit.predict_cell(3, 0).map(drop));
    shape_error(problem.predict_new_row(&fit, &[(2, 1.0)]).map(drop));
    fit.coefficients.singular_values.push(1.0);
    shape_error(fit.predict_cell(0, 0).map(drop));
    shape_error(problem.certify(&fit.coefficients, 0.1).map(drop));
    let error = problem.with_effects(true, false).unwrap().with_loss(Loss::Logistic);
    assert!(matches!(error, Err(Error::NoFiniteEffect { of: "row", index: 2, .. })));
}
