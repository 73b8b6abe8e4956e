//! Every loss, with weights and covariates, through the library.

use crate::common::assert_close;
use crate::common::general::{General, LOSSES, Solved, loss_of};
use crate::common::seeds::{scaled, seeds};
use rankpath::{DMatrix, Error, Fit, Folds, Grid, Loss, LossFunction, Problem, Settings, Warning};

fn each_case(seed_count: u64) -> impl Iterator<Item = (u64, Loss, Solved)> {
    (0..seed_count).flat_map(|seed| LOSSES.map(|loss| (seed, loss, Solved::new(seed, loss, 0.3, 0.5))))
}

fn tight_fit(problem: &Problem, lambda: f64) -> Fit {
    let fit = problem.fit(lambda, &Settings::default().with_tol(1e-11)).unwrap();
    assert!(fit.gap <= 1e-9 * fit.objective, "{problem:?}: {:?}, gap {}", fit.status, fit.gap);
    fit
}

#[track_caller]
fn assert_same_fit(a: &General, b: &General, lambda: f64) {
    let [first, second] = [a, b].map(|data| tight_fit(&data.problem(), lambda));
    assert_close(a.problem().lambda_max(), b.problem().lambda_max(), 1e-7);
    assert_close(first.objective, second.objective, 1e-7);
    assert!((&first.coefficients - second.coefficients).norm() <= 1e-3 * first.coefficients.norm());
}

#[test]
fn planted_solutions_are_found_and_certified() {
    let mut sharp = 0;
    for (seed, loss, Solved { data, lambda, solution, rank, objective }) in each_case(seeds(60).end) {
        let fit = data.problem().fit(lambda, &Settings::default()).unwrap();
        assert!(fit.converged(), "seed {seed}, {loss:?}: {:?}", fit.status);
        assert_close(fit.objective, data.objective(&fit), 1e-10);
        assert_close(fit.objective, objective, 1e-6);
        let tight = tight_fit(&data.problem(), lambda);
        assert!((tight.coefficients - &solution).norm() <= 1e-3 * solution.norm(), "seed {seed}, {loss:?}");
        assert_eq!(tight.rank, rank, "seed {seed}, {loss:?}");
        sharp += usize::from(tight.rank_bound == rank);
    }
    assert!(sharp >= scaled(220), "{sharp}");
}

#[test]
fn no_gap_bound_or_proof_is_false() {
    let rough = [1e-1, 1e-4, 1e-30].map(|tol| Settings::default().with_tol(tol));
    for (seed, loss) in seeds(50).flat_map(|seed| LOSSES.map(|loss| (seed, loss))) {
        let margin = 10_f64.powi(-1 - seed as i32 % 9);
        let faint = 10_f64.powi(-(seed as i32 % 7));
        let Solved { data, lambda, solution, rank, objective } = Solved::new(seed, loss, margin, faint);
        let problem = data.problem();
        let holds = |found: f64, gap: f64, bound: usize| {
            assert!(found - gap <= objective * (1.0 + 1e-12) && bound >= rank, "seed {seed}, {loss:?}");
        };
        for settings in rough.iter().chain([&Settings::default().with_max_iterations(2)]) {
            let fit = problem.fit(lambda, settings).unwrap();
            holds(data.objective(&fit), fit.gap, fit.rank_bound);
        }
        for share in [0.0, 0.9, 1.0, 1.001, -30.0] {
            let appraisal = problem.certify(&(&solution * share), lambda).unwrap();
            holds(appraisal.objective.min(f64::MAX), appraisal.gap, appraisal.rank_bound);
            assert!(share != 1.0 || appraisal.gap < 1e-8 * objective, "seed {seed}, {loss:?}");
        }
        let proof = problem.prove(rank - 1, lambda / 2.0, 100, &Settings::default()).unwrap();
        assert!(proof.proven_from > lambda, "seed {seed}, {loss:?}");
    }
}

#[test]
fn the_safe_rule_select_and_prove_hold_for_every_loss() {
    let mut intervals = 0;
    let mut proven = 0;
    let settings = Settings::default();
    for (seed, loss, Solved { data, .. }) in each_case(seeds(15).end) {
        let problem = data.problem();
        for (rank, interval) in problem.safe_rule().into_iter().enumerate() {
            let Some(interval) = interval else { continue };
            assert!(tight_fit(&problem, interval.low * (1.0 + 1e-9)).rank <= rank, "seed {seed}, {loss:?}");
            intervals += 1;
        }
        assert!(problem.published_rule().unwrap().iter().all(Option::is_none));
        let fit = problem.select(1, &settings).unwrap().fit;
        assert!(fit.converged() && fit.rank_bound <= 1, "seed {seed}, {loss:?}");
        proven +=
            usize::from(problem.prove(1, fit.lambda, 1000, &settings).unwrap().proven_from == fit.lambda);
    }
    assert!(intervals >= scaled(100) && proven >= scaled(50), "{intervals} intervals, {proven} proofs");
}

#[test]
fn whole_weights_repeat_samples_and_zero_leaves_them_out() {
    for (_, _, Solved { mut data, .. }) in each_case(6) {
        let n = data.y.len();
        data.weights = (0..n).map(|i| [1.0, 3.0, 0.0, 2.0, 1.0][i % 5]).collect();
        let copies: Vec<usize> = (0..n).flat_map(|i| vec![i; data.weights[i] as usize]).collect();
        let repeated = General { weights: vec![1.0; copies.len()], ..data.subset(&copies) };
        assert_same_fit(&data, &repeated, 0.2 * data.problem().lambda_max());

        let cv = |data: &General, labels: Vec<usize>| {
            let folds = Folds::from_labels(labels);
            let grid = Grid::new(4, 0.1).unwrap();
            data.problem().cross_validate(&folds, grid, None, &Settings::default().with_tol(1e-11))
        };
        let weighted_curve = cv(&data, (0..n).map(|i| i % 3).collect());
        let repeated_curve = cv(&repeated, copies.iter().map(|i| i % 3).collect());
        for (a, b) in weighted_curve.unwrap().points.iter().zip(repeated_curve.unwrap().points) {
            assert_close(a.score, b.score, 1e-4);
            assert_close(a.standard_error, b.standard_error, 1e-3);
            assert_close(a.auc.unwrap_or(1.0), b.auc.unwrap_or(1.0), 1e-9);
        }
    }
}

#[test]
fn only_the_span_of_the_covariates_matters() {
    for (_, _, Solved { data, lambda, .. }) in
        each_case(12).filter(|case| case.2.data.covariates.ncols() >= 2)
    {
        let z = &data.covariates;
        let shift = 1e6 * f64::from(data.intercept);
        let unit = |i: usize, j: usize| z[(i, j)] / z.column(j).amax();
        let extra = |i: usize, j: usize| match j {
            0 => 1e12 * (unit(i, 0) + shift),
            1 => 1e-12 * (unit(i, 0) - 3.0 * unit(i, 1)),
            2 => 0.0,
            3 => shift,
            _ => z[(i, j - 4)],
        };
        let wider = General { covariates: DMatrix::from_fn(z.nrows(), 4 + z.ncols(), extra), ..data.clone() };
        assert_same_fit(&data, &wider, lambda);
        let fit = tight_fit(&wider.problem(), lambda);
        assert_eq!(fit.covariate_coefficients[2..6], [0.0; 4]);
        assert_close(wider.objective(&fit), fit.objective, 1e-7);
    }
}

#[test]
fn held_out_error_rate_and_auc_are_those_of_separate_fits() {
    let data = Solved::new(3, Loss::Logistic, 0.3, 0.5).data;
    let n = data.y.len();
    let settings = Settings::default().with_tol(1e-11);
    let folds = Folds::from_labels((0..n).map(|i| i % 3).collect());
    let cv = data.problem().cross_validate(&folds, Grid::new(3, 0.1).unwrap(), None, &settings).unwrap();
    let w = &data.weights;
    let y = &data.y;
    let total = data.weights.iter().sum::<f64>();
    for point in &cv.points[1..] {
        let mut loss = 0.0;
        let mut wrong = 0.0;
        let mut ordered = 0.0;
        let mut pairs = 0.0;
        for fold in 0..3 {
            let (held, kept): (Vec<usize>, Vec<usize>) = (0..n).partition(|i| i % 3 == fold);
            let share = kept.iter().map(|&i| w[i]).sum::<f64>() / total;
            let fit = data.subset(&kept).problem().fit(point.lambda * share, &settings).unwrap();
            for &i in &held {
                loss += w[i] * loss_of(Loss::Logistic, y[i], data.eta(&fit, i));
                wrong += w[i] * f64::from((data.eta(&fit, i) > 0.0) != (y[i] == 1.0));
                for &j in held.iter().filter(|&&j| y[j] < y[i]) {
                    pairs += w[i] * w[j];
                    ordered += w[i] * w[j] * f64::from(data.eta(&fit, i) > data.eta(&fit, j));
                }
            }
        }
        assert_close(point.score, loss / total, 1e-5);
        assert_close(point.error_rate.unwrap(), wrong / total, 1e-9);
        assert_close(point.auc.unwrap(), ordered / pairs, 1e-9);
    }
}

#[test]
fn random_folds_share_a_rare_class() {
    // Only two samples are of class 1, and a training set with neither has no finite fit.
    let x: Vec<f64> = (0..80).map(|i| f64::from(i * i).sin()).collect();
    let y: Vec<f64> = (0..20).map(|i| f64::from(i < 2)).collect();
    let problem = Problem::from_row_major(x, (2, 2), &y).unwrap().with_intercept(true).unwrap();
    let problem = problem.with_loss(Loss::Logistic).unwrap();
    let cv =
        |folds: Folds| problem.cross_validate(&folds, Grid::new(2, 0.5).unwrap(), None, &Settings::default());
    assert!((0..20).all(|seed| cv(Folds::random(2, seed)).is_ok()));
    let together = cv(Folds::from_labels((0..20).map(|i| i / 10).collect()));
    let is_noted =
        |warning: &Warning| matches!(warning, Warning::FoldsWithoutFiniteFit { folds, .. } if folds[0] == 0);
    assert!(together.unwrap().fit.warnings.iter().any(is_noted));
}

#[test]
fn no_finite_fit_is_an_error_and_a_narrow_escape_is_not() {
    let build = |loss: Loss, y: [f64; 6], z: &[f64]| {
        let x: Vec<f64> = (0..12).map(|i| f64::from(i * i).sin()).collect();
        let covariates = DMatrix::from_column_slice(6, z.len() / 6, z);
        Problem::from_row_major(x, (1, 2), &y)?
            .with_loss(loss)?
            .with_covariates(&covariates)?
            .with_intercept(true)
    };
    let classes = [0.0, 0.0, 0.0, 1.0, 1.0, 1.0];
    let hopeless: [(Loss, [f64; 6], &[f64]); 7] = [
        (Loss::Logistic, [1.0; 6], &[]),
        (Loss::Logistic, [0.0; 6], &[]),
        (Loss::Logistic, classes, &[1.0, 2.0, 3.0, 3.001, 5.0, 6.0]),
        (Loss::Logistic, classes, &[1.0, 2.0, 3.0, 3.0, 5.0, 6.0]),
        (Loss::Logistic, classes, &[0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 5.0, 1.0, 3.0, 2.0, 4.0, 0.0]),
        (Loss::Poisson, [0.0; 6], &[]),
        (Loss::Poisson, [0.0, 0.0, 3.0, 1.0, 0.0, 7.0], &[1.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
    ];
    for (loss, y, z) in hopeless {
        assert_eq!(build(loss, y, z).err(), Some(Error::NoFiniteFit), "{loss:?} {y:?} {z:?}");
    }
    for (loss, y) in [(Loss::Logistic, classes), (Loss::Poisson, [0.0, 0.0, 1e9, 2e9, 0.0, 0.0])] {
        let problem = build(loss, y, &[1.0, 2.0, 3.001, 3.0, 5.0, 6.0]).unwrap();
        assert!(problem.fit(0.5 * problem.lambda_max(), &Settings::default()).unwrap().converged());
    }
    assert!(matches!(build(Loss::Logistic, [2.0; 6], &[]), Err(Error::OutOfRange { variable: "y", .. })));
    assert!(matches!(build(Loss::Poisson, [-1.0; 6], &[]), Err(Error::OutOfRange { variable: "y", .. })));
    let weighted = |weights: &[f64]| build(Loss::LeastSquares, classes, &[]).unwrap().with_weights(weights);
    assert!(matches!(weighted(&[1.0, -1.0, 1.0, 1.0, 1.0, 1.0]), Err(Error::OutOfRange { sample: 1, .. })));
    assert!(
        [&[0.0; 6][..], &[1.0; 5]].iter().all(|weights| matches!(weighted(weights), Err(Error::Shape(_))))
    );
}

#[test]
fn counts_of_every_size_converge_with_and_without_an_intercept() {
    let x: Vec<f64> = (0..1200).map(|i| f64::from(i * i).sin()).collect();
    let y: Vec<f64> =
        x.chunks(12).map(|x| (5.0 + 6.0 * x[0] + 5.0 * x[5] - 6.0 * x[7]).exp().floor()).collect();
    assert!(y.contains(&0.0) && y.iter().any(|&y| y > 1e8));
    for intercept in [false, true] {
        let problem =
            Problem::from_row_major(x.clone(), (3, 4), &y).unwrap().with_loss(Loss::Poisson).unwrap();
        let path = problem
            .with_intercept(intercept)
            .unwrap()
            .path(Grid::new(12, 1e-4).unwrap(), &Settings::default());
        assert!(path.unwrap().iter().all(Fit::converged));
    }
}

/// This custom loss is 2·(y − η)². It claims the given bound on its curvature.
#[derive(Debug)]
struct Steep(f64);

impl LossFunction for Steep {
    fn value(&self, y: f64, eta: f64) -> f64 {
        2.0 * (y - eta).powi(2)
    }
    fn pull(&self, y: f64, eta: f64) -> f64 {
        4.0 * (y - eta)
    }
    fn curvature(&self, _: f64, _: f64) -> f64 {
        4.0
    }
    fn max_curvature(&self) -> f64 {
        self.0
    }
    fn pull_range(&self, _: f64) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        (self.pull(y, eta) - theta).powi(2) / 8.0
    }
}

#[test]
fn a_custom_loss_is_solved_and_a_false_one_refused() {
    let Solved { data, lambda, rank, objective, .. } = Solved::new(1, Loss::LeastSquares, 0.3, 0.5);
    for bound in [4.0, 10.0] {
        let fit = tight_fit(&data.problem().with_custom_loss(Steep(bound)).unwrap(), 4.0 * lambda);
        assert_close(fit.objective, 4.0 * objective, 1e-9);
        assert_eq!(fit.rank_bound, rank);
    }
    for bound in [1.0, 0.0, f64::INFINITY] {
        assert!(matches!(data.problem().with_custom_loss(Steep(bound)), Err(Error::InconsistentLoss { .. })));
    }
}

#[test]
fn the_residual_search_finds_the_planted_lambda() {
    for seed in 0..15 {
        let Solved { data, lambda, .. } = Solved::new(seed, Loss::LeastSquares, 0.3, 0.5);
        let fit = tight_fit(&data.problem(), lambda);
        let squares = (0..data.y.len()).map(|i| data.weights[i] * (data.y[i] - data.eta(&fit, i)).powi(2));
        let delta = squares.sum::<f64>().sqrt();
        let selection = data.problem().select_residual(delta, &Settings::default()).unwrap();
        assert!(selection.residual <= delta && selection.fit.converged());
        assert_close(selection.fit.lambda, lambda, 1e-3);
    }
}
