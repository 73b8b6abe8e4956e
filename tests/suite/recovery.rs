//! Relaxing, the automatic κ, degrees of freedom and standardizing, against closed forms and by hand.

use crate::common::general::{General, LOSSES, Solved};
use crate::common::seeds::some_of;
use crate::common::structured::{CellCase, ResponseCase, gaussian, normal};
use crate::common::{Case, assert_close};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rankpath::{Completion, CvPlan, DMatrix, Fit, Folds, Grid, Kind, Loss, Problem, Settings};

fn tight() -> Settings {
    Settings::default().with_tol(1e-12)
}

fn whole(matrix: &DMatrix<f64>) -> Problem<Completion> {
    let q = matrix.ncols();
    let cells: Vec<_> = (0..matrix.len()).map(|k| (k / q, k % q, matrix[(k / q, k % q)])).collect();
    Problem::completion(matrix.shape(), &cells).unwrap()
}

/// Draws a case with Gaussian Xᵢ of side `p`, and returns it with its true B, which is of rank 2 and norm 1.
fn planted(seed: u64, n: usize, p: usize, noise: f64) -> (Case, DMatrix<f64>) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let truth = (gaussian(rng, p, 2) * gaussian(rng, 2, p)).normalize();
    let x: Vec<_> = (0..n).map(|_| gaussian(rng, p, p)).collect();
    let y = x.iter().map(|x| x.dot(&truth) + noise * normal(rng)).collect();
    (Case { x, y, loss: Loss::LeastSquares, intercept: true }, truth)
}

#[test]
fn relaxing_a_whole_matrix_shrinks_its_leading_values_by_the_lower_penalty() {
    fn check<K: Kind>(problem: &Problem<K>) {
        let relaxed = problem.relax(&problem.fit(4.0, &tight()).unwrap(), 0.05, &tight()).unwrap();
        assert!(relaxed.converged() && relaxed.gap == f64::INFINITY);
        assert_eq!((relaxed.rank, relaxed.rank_bound, relaxed.relaxed_from), (2, 2, Some(4.0)));
        relaxed
            .singular_values
            .iter()
            .zip([8.8, 4.8])
            .for_each(|(&found, exact)| assert_close(found, exact, 1e-6));
        assert!(
            problem.criteria(&relaxed, &tight()).is_err() && problem.relax(&relaxed, 0.0, &tight()).is_err()
        );
    }
    let turn = |size: usize| gaussian(&mut ChaCha8Rng::seed_from_u64(size as u64), size, 4).qr().q();
    let matrix = turn(7)
        * DMatrix::from_fn(4, 4, |i, j| f64::from(i == j) * [9.0, 5.0, 3.0, 1.0][i])
        * turn(5).transpose();
    check(&Case::observing(&matrix).problem());
    check(&whole(&matrix.transpose()));
    check(&Problem::multi_response(&DMatrix::identity(7, 7), &matrix).unwrap());
}

#[test]
fn no_nearby_matrix_of_the_same_rank_beats_a_relaxed_fit() {
    for seed in 0..40 {
        let Solved { data, lambda, .. } = Solved::new(seed, LOSSES[seed as usize % LOSSES.len()], 0.1, 1.0);
        let problem = data.problem();
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let plain = problem.fit(lambda, &tight()).unwrap();
        let relaxed = problem.relax(&plain, 0.2, &tight()).unwrap();
        assert!(relaxed.converged() && relaxed.rank <= plain.rank, "seed {seed}");
        assert_close(relaxed.objective, data.objective(&relaxed), 1e-9);
        let (p, q) = relaxed.coefficients.shape();
        for _ in 0..20 {
            let [left, right] =
                [p, q].map(|size| DMatrix::identity(size, size) + 1e-3 * gaussian(rng, size, size));
            let near = problem.certify(&(left * &relaxed.coefficients * right), relaxed.lambda).unwrap();
            assert!(near.objective >= relaxed.objective * (1.0 - 1e-10), "seed {seed}");
        }
    }
}

/// Asserts that the plain fits of a problem and of its dense form have the same degrees of freedom, and returns
/// whether their relaxed fits have the same objective. Returns `None` if λ_max is 0, or if the plain fits do not
/// converge to one certified rank.
fn agreement<K: Kind>(problem: &Problem<K>, dense: &Problem) -> Option<bool> {
    let lambda = Some(0.5 * problem.lambda_max()).filter(|&lambda| lambda > 0.0)?;
    let fit = problem.fit(lambda, &tight()).unwrap();
    let dense_fit = dense.fit(lambda, &tight()).unwrap();
    // Only a solution that is unique and not degenerate has a derivative.
    (fit.converged() && dense_fit.converged() && fit.rank_bound == fit.rank && dense_fit.rank == fit.rank)
        .then_some(())?;
    let criteria = [problem.criteria(&fit, &tight()).unwrap(), dense.criteria(&dense_fit, &tight()).unwrap()];
    assert!((criteria[0].df - criteria[1].df).abs() < 0.02, "{criteria:?}");
    assert!(criteria[0].bic.zip(criteria[1].bic).is_none_or(|(a, b)| (a - b).abs() < 0.1), "{criteria:?}");
    let relaxed = problem.relax(&fit, 0.3, &Settings::default()).unwrap();
    let dense_relaxed = dense.relax(&dense_fit, 0.3, &Settings::default()).unwrap();
    assert!(relaxed.converged() && dense_relaxed.converged());
    Some((relaxed.objective / dense_relaxed.objective - 1.0).abs() < 1e-6)
}

#[test]
fn structured_problems_relax_and_count_freedom_as_their_written_out_forms_do() {
    let mut agreements = Vec::new();
    for seed in 0..40 {
        let cells = CellCase::random(seed);
        let responses = ResponseCase::random(seed);
        if let (Ok(problem), Ok(dense)) = (cells.problem(), cells.written_out()) {
            agreements.extend(agreement(&problem, &dense));
        }
        if let (Ok(problem), Ok(dense)) = (responses.problem(), responses.written_out()) {
            agreements.extend(agreement(&problem, &dense));
        }
    }
    // A few may find another local minimum.
    let same = agreements.iter().filter(|&&same| same).count();
    assert!(same >= 50 && 10 * same >= 9 * agreements.len(), "{same} of {}", agreements.len());
}

#[test]
fn degrees_of_freedom_are_the_trace_of_a_finite_difference() {
    for (seed, n, loss) in
        [(0, 20, Loss::LeastSquares), (1, 70, Loss::LeastSquares), (2, 60, LOSSES[1]), (3, 50, Loss::Poisson)]
    {
        let Case { x, y, .. } = planted(seed, n, 6, 0.3).0;
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let y = y.iter().map(|&y| if loss == Loss::Poisson { y.exp() } else { y }).collect();
        let weights = (0..n).map(|i| 1.0 + (i % 3) as f64).collect();
        let data = General { x, y, weights, covariates: gaussian(rng, n, 1), intercept: true, loss };
        for share in [1.1, 0.5, 0.05] {
            let problem = data.problem();
            let settings = Settings::default().with_tol(1e-14);
            let fit = problem.fit(share * problem.lambda_max(), &tight()).unwrap();
            let mean_at = |i: usize, step: f64| {
                let mut moved = data.clone();
                moved.y[i] += step;
                loss.mean(data.eta(&moved.problem().fit_from(&fit, fit.lambda, &settings).unwrap(), i))
            };
            let trace: f64 = (0..n).map(|i| (mean_at(i, 1e-4) - mean_at(i, -1e-4)) / 2e-4).sum();
            let criteria = problem.criteria(&fit, &settings).unwrap();
            assert!((criteria.df - trace).abs() < 0.02, "{loss:?} at {share}: {criteria:?}, not {trace}");
            assert_eq!(criteria.aic.is_none(), loss == LOSSES[1]);
            if loss == Loss::LeastSquares {
                let total: f64 = data.weights.iter().sum();
                let squares = 2.0 * (fit.objective - fit.lambda * fit.singular_values.iter().sum::<f64>());
                assert_close(
                    criteria.bic.unwrap(),
                    total * (squares / total).ln() + total.ln() * criteria.df,
                    1e-8,
                );
            }
        }
    }
}

/// The divergence of singular value thresholding has a closed form.
#[test]
fn estimated_degrees_of_freedom_are_within_their_standard_error() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let matrix = gaussian(rng, 130, 5) * gaussian(rng, 5, 100) + gaussian(rng, 130, 100);
    let sigma = matrix.singular_values();
    let lambda = 30.0;
    let problem = whole(&matrix);
    let divergence_term = |&s: &f64| {
        let others: f64 = sigma.iter().filter(|&&t| t != s).map(|t| s * (s - lambda) / (s * s - t * t)).sum();
        1.0 + 30.0 * (1.0 - lambda / s) + 2.0 * others
    };
    let exact: f64 = sigma.iter().filter(|&&s| s > lambda).map(divergence_term).sum();
    let criteria = problem.criteria(&problem.fit(lambda, &tight()).unwrap(), &tight()).unwrap();
    let error = criteria.df_standard_error.unwrap();
    assert!((criteria.df - exact).abs() < 4.0 * error && error < 0.02 * exact, "{criteria:?}, not {exact}");
}

#[test]
fn relaxed_cross_validation_recovers_more_and_keeps_the_plain_fits() {
    let (case, truth) = planted(0, 150, 14, 0.05);
    let settings = Settings::default();
    let plan =
        CvPlan::new(Folds::random(5, 0)).with_grid(Grid::new(15, 0.01).unwrap()).with_predictions(true);
    let run = |plan: CvPlan| case.problem().cross_validate_with(&plan, &settings).unwrap();
    let plain = run(plan.clone());
    let relaxed = run(plan.clone().with_relaxing(true));
    let error = |fit: &Fit| (&fit.coefficients - &truth).norm();
    assert!(relaxed.fit.rank == 2 && error(&relaxed.fit) < 0.6 * error(&plain.fit));
    assert_eq!((&relaxed.points, plain.relaxed.len()), (&plain.points, 0));
    assert!(relaxed.points.iter().chain(&relaxed.relaxed).all(|point| point.score >= relaxed.chosen.score));

    let simple = run(plan.clone().with_relaxing(true).with_one_standard_error(true));
    assert!(simple.chosen.score <= relaxed.chosen.score + relaxed.chosen.standard_error);
    assert!(simple.fit.rank == 2 && simple.fit.lambda >= relaxed.fit.lambda);
    assert_eq!(run(plan.with_relaxing(true).with_max_rank(Some(1))).fit.rank, 1);
    for cv in [&plain, &relaxed, &simple] {
        let losses = case.y.iter().zip(&cv.predictions).map(|(y, eta)| case.loss_of(y - eta));
        assert_close(losses.sum::<f64>() / 150.0, cv.chosen.score, 1e-10);
    }
    let lambdas: Vec<f64> = plain.points.iter().rev().map(|point| point.lambda).collect();
    let ranks: Vec<_> =
        case.problem().path_at(&lambdas, &settings).unwrap().iter().map(|fit| Some(fit.rank)).collect();
    assert_eq!(ranks, plain.points.iter().map(|point| point.rank).collect::<Vec<_>>());
}

#[test]
fn the_automatic_kappa_is_nearly_as_good_as_the_true_one_in_any_units() {
    for (seed, n, p, noise, size) in
        some_of([(0, 300, 8, 0.1, 30.0), (1, 250, 10, 0.01, 1e9), (2, 160, 16, 0.02, 30.0)])
    {
        let (mut case, truth) = planted(seed, n, p, noise);
        case.y.iter_mut().step_by(10).for_each(|y| *y += size);
        let kappa = |case: &Case| case.problem().robust_kappa(&Settings::default()).unwrap();
        let error = |kappa: f64| {
            let problem = Case { loss: Loss::Huber { kappa }, ..case.clone() }.problem();
            let grid = Grid::new(12, 0.01);
            let cv = problem.cross_validate(
                &Folds::random(5, 0),
                grid.unwrap(),
                None,
                &Settings::default().with_tol(1e-5),
            );
            (cv.unwrap().fit.coefficients - &truth).norm()
        };
        let automatic = error(kappa(&case));
        let known = error(1.345 * noise);
        assert!(automatic < 1.5 * known, "seed {seed}: {automatic} at κ = {}, against {known}", kappa(&case));
        let moved = Case { y: case.y.iter().map(|y| 1e-7 * (y + 50.0)).collect(), ..case.clone() };
        assert_close(kappa(&moved), 1e-7 * kappa(&case), 0.02);
    }
    let constant = Case { y: vec![3.0; 30], ..planted(0, 30, 3, 0.0).0 };
    assert_eq!(constant.problem().robust_kappa(&Settings::default()), Ok(1.0));
}

#[test]
fn a_standardized_fit_does_not_depend_on_the_units_of_rows_and_columns() {
    let (mut case, _) = planted(0, 80, 5, 0.1);
    for x in &mut case.x {
        x[(0, 0)] = 0.0;
        x[(3, 1)] = 7.0;
    }
    let units = DMatrix::from_fn(5, 5, |i, j| 10_f64.powi(3 * i as i32 - 2 * j as i32));
    let other = Case { x: case.x.iter().map(|x| x.component_mul(&units)).collect(), ..case.clone() };
    let [original, scaled] = [&case, &other].map(|case| case.problem().standardized().unwrap());
    let [fit, again] = [&original, &scaled].map(|problem| problem.fit(8.0, &tight()).unwrap());
    assert!(fit.rank == 2 && (again.coefficients.component_mul(&units) - &fit.coefficients).amax() < 1e-6);
    let loss: f64 = (0..80).map(|i| case.loss_of(case.y[i] - again.predict(&other.x[i]).unwrap())).sum();
    assert_close(loss + 8.0 * again.singular_values.iter().sum::<f64>(), fit.objective, 1e-9);
    assert_close(scaled.certify(&again.coefficients, 8.0).unwrap().objective, fit.objective, 1e-9);

    // For several responses, by hand.
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let x = gaussian(rng, 30, 5) * DMatrix::from_diagonal(&units.column(1));
    let y = gaussian(rng, 30, 4);
    let by_hand = DMatrix::from_fn(30, 5, |i, j| x[(i, j)] / x.column(j).variance().sqrt());
    let problem = |x: &DMatrix<f64>| Problem::multi_response(x, &y).unwrap().with_intercept(true).unwrap();
    let fit = problem(&x).standardized().unwrap().fit(3.0, &tight()).unwrap();
    let expected = problem(&by_hand).fit(3.0, &tight()).unwrap().predict_rows(&by_hand).unwrap();
    assert!(fit.rank > 0 && (fit.predict_rows(&x).unwrap() - expected).amax() < 1e-5);
}
