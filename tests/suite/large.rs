//! Problems large enough for descent, and for the reduction of least squares.

use crate::common::assert_close;
use crate::common::general::{General, LOSSES, Solved};
use crate::common::seeds::seeds;
use crate::common::structured::{gaussian, normal};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rankpath::{DMatrix, Folds, Grid, Loss, Settings};

/// Repeats each sample many times, with a share of its weight, which leaves the problem as it was.
fn repeated(data: &General) -> General {
    let n = data.y.len();
    let copies = 220_000 / (data.y.len() * data.x[0].len()) + 1;
    let mut many = data.subset(&(0..n * copies).map(|i| i % n).collect::<Vec<_>>());
    many.weights.iter_mut().for_each(|weight| *weight /= copies as f64);
    many
}

fn random(seed: u64, n: usize, (p, q): (usize, usize), loss: Loss) -> General {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let truth = (gaussian(rng, p, 3) * gaussian(rng, 3, q)).normalize();
    let x: Vec<_> = (0..n).map(|_| gaussian(rng, p, q)).collect();
    let y = x.iter().map(|x| loss.mean(x.dot(&truth) + 0.3 * normal(rng))).collect();
    let weights = (0..n).map(|i| (i % 5) as f64).collect();
    General { x, y, weights, covariates: gaussian(rng, n, 2), intercept: true, loss }
}

#[test]
fn planted_solutions_get_no_false_certificate() {
    for seed in seeds(40) {
        // Least squares has two methods to test, and so gets more of the seeds.
        let loss = LOSSES[(seed as usize % 8).saturating_sub(4)];
        let (margin, faint) = [(0.1, 1.0), (1e-7, 1.0), (0.1, 1e-7)][seed as usize % 3];
        let Solved { data, lambda, rank, objective, .. } = Solved::new(seed, loss, margin, faint);
        let many = repeated(&data);
        for tol in [1e-4, 1e-10] {
            let fit = many.problem().fit(lambda, &Settings::default().with_tol(tol)).unwrap();
            assert!(fit.converged() && fit.rank_bound >= rank, "seed {seed}");
            assert!(fit.objective - objective <= fit.gap + 1e-11 * objective, "seed {seed}");
            assert_close(fit.objective, data.objective(&fit), 1e-9);
        }
    }
}

#[test]
fn the_tuning_of_a_tall_problem_is_that_of_its_distinct_samples() {
    let mut data = random(0, 120, (4, 5), Loss::LeastSquares);
    data.x
        .iter_mut()
        .for_each(|x| *x = x.map_with_location(|i, j, x| 1e6 + if i + j == 0 { 0.0 } else { x }));
    let many = repeated(&data);
    let settings = Settings::default();
    let answers = [&data, &many].map(|samples| {
        let problem = samples.problem();
        let folds = Folds::from_labels((0..samples.y.len()).map(|i| i % 3).collect());
        let selected = problem.select(2, &settings).unwrap().fit;
        assert_eq!(problem.prove(2, selected.lambda, 200, &settings).unwrap().proven_from, selected.lambda);
        let cv = problem.cross_validate(&folds, Grid::new(6, 0.01).unwrap(), None, &settings).unwrap();
        let relaxed = problem.relax(&selected, 0.1, &settings).unwrap();
        let residual = problem.select_residual(6.0, &settings).unwrap().fit.lambda;
        let df = problem.criteria(&cv.fit, &settings).unwrap().df;
        [selected.lambda, cv.points[3].score, cv.lambda_min, data.objective(&relaxed), residual, df]
    });
    answers[0].into_iter().zip(answers[1]).for_each(|(few, many)| assert_close(many, few, 2e-3));
}

#[test]
fn a_tolerance_beyond_the_reduction_and_collinear_entries_are_still_met() {
    let mut data = random(1, 6000, (6, 6), Loss::LeastSquares);
    for tol in [1e-13, 1e-8] {
        let path =
            data.problem().path(Grid::new(4, 0.05).unwrap(), &Settings::default().with_tol(tol)).unwrap();
        assert!(path.iter().all(|fit| fit.converged() && fit.gap <= tol * path[0].objective));
        data.x.iter_mut().for_each(|x| *x = &*x + x.transpose());
    }
}

/// `certify` works from the data and B alone.
#[test]
fn descent_gives_solutions_for_every_loss_and_on_any_number_of_threads() {
    for (n, shape, loss) in [
        (1500, (30, 24), LOSSES[0]),
        (4000, (5, 8), LOSSES[1]),
        (4000, (8, 5), LOSSES[2]),
        (4000, (6, 6), LOSSES[3]),
    ] {
        let mut data = random(2, n, shape, loss);
        data.y[7] += if loss == LOSSES[1] { 1e12 } else { 0.0 };
        let path = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| data.problem().path(Grid::new(8, 0.02).unwrap(), &Settings::default()).unwrap())
        };
        let fits = path(1);
        assert_eq!(fits, path(3));
        // A clipped outlier gives the same solution at any size.
        data.y[7] = data.y[7].min(100.0);
        let problem = data.problem();
        let at_zero = problem.certify(&DMatrix::zeros(shape.0, shape.1), fits[7].lambda).unwrap().gap;
        for fit in &fits {
            let gap = problem.certify(&fit.coefficients, fit.lambda).unwrap().gap;
            assert!(fit.converged() && gap < 1e-6 * at_zero, "{loss:?}: {gap} of {at_zero}");
        }
    }
}
