//! These tests run the automatic completion on planted data whose truth is known.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson, StandardNormal};
use rankpath::{Completed, Completion, DMatrix, Error, Folds, Loss, Problem, Settings, Warning};

use crate::common::assert_close;

type Cells = Vec<(usize, usize, f64)>;

fn gaussian(rng: &mut ChaCha8Rng, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| StandardNormal.sample(rng))
}

/// Splits a matrix into observed cells and hidden ones. Row i is observed at the rate `share(i)`.
fn split(rng: &mut ChaCha8Rng, matrix: &DMatrix<f64>, share: impl Fn(usize) -> f64) -> (Cells, Cells) {
    let cols = matrix.ncols();
    (0..matrix.len())
        .map(|k| (k / cols, k % cols, matrix[(k / cols, k % cols)]))
        .partition(|cell| rng.random_bool(share(cell.0)))
}

fn complete(problem: Result<Problem<Completion>, Error>) -> Completed {
    let completed = problem.unwrap().complete(&Folds::random(5, 0), &Settings::default()).unwrap();
    assert!(completed.fit.converged());
    completed
}

fn rmse(cells: &[(usize, usize, f64)], predict: impl Fn(usize, usize) -> f64) -> f64 {
    (cells.iter().map(|&(row, column, y)| (y - predict(row, column)).powi(2)).sum::<f64>()
        / cells.len() as f64)
        .sqrt()
}

fn filled(completed: &Completed) -> impl Fn(usize, usize) -> f64 {
    |row, column| completed.fill(row, column).unwrap().unwrap()
}

fn kinds(completed: &Completed) -> Vec<&str> {
    completed.fit.warnings.iter().map(Warning::kind).collect()
}

#[test]
fn normal_rows_are_filled_nearly_as_well_as_by_their_true_conditional_means() {
    for seed in 0..3 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mixing = gaussian(rng, 8, 8).map_with_location(|k, _, x| x * 0.6_f64.powi(k as i32));
        let table = gaussian(rng, 400, 8) * &mixing;
        let covariance = mixing.transpose() * &mixing;
        let (seen, hidden) = split(rng, &table, |_| 0.8);
        let conditional_mean = |row: usize, column: usize| {
            let known: Vec<usize> = seen.iter().filter(|cell| cell.0 == row).map(|cell| cell.1).collect();
            let inverse = covariance.select_rows(&known).select_columns(&known).try_inverse().unwrap();
            (covariance.row(column).select_columns(&known) * inverse)
                .dot(&table.row(row).select_columns(&known))
        };
        let completed = complete(Problem::table((400, 8), &seen, &[])).unclipped();
        let ratio = rmse(&hidden, filled(&completed)) / rmse(&hidden, conditional_mean);
        assert!(ratio < 1.1 && completed.recipe.row_ridge.is_some(), "{ratio} with seed {seed}");
        assert!(completed.fit.gap.is_finite() && completed.fit.rank_bound >= completed.fit.rank);
    }
}

#[test]
fn the_units_of_a_column_change_nothing_else_and_fills_keep_to_its_range() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let table = gaussian(rng, 80, 2) * gaussian(rng, 2, 6) + 0.3 * gaussian(rng, 80, 6);
    let (seen, hidden) = split(rng, &table, |_| 0.8);
    let [first, second] = [1e3, 1e-4].map(|unit: f64| {
        let in_units = |column: usize, y: f64| (y + 50.0) * unit.powi(column as i32 % 3);
        let cells: Cells = seen.iter().map(|&(row, column, y)| (row, column, in_units(column, y))).collect();
        let completed = complete(Problem::table((80, 6), &cells, &[]));
        assert!(completed.recipe.standardize && completed.held_out_rmse < 0.7 * completed.baseline_rmse);
        let in_first_units = |&(row, column, _): &(usize, usize, f64)| {
            let value = filled(&completed)(row, column);
            let column_cells = || cells.iter().filter(move |cell| cell.1 == column);
            assert!(column_cells().any(|cell| cell.2 <= value) && column_cells().any(|cell| cell.2 >= value));
            value / unit.powi(column as i32 % 3)
        };
        hidden.iter().map(in_first_units).collect::<Vec<_>>()
    });
    first.into_iter().zip(second).for_each(|(first, second)| assert_close(first, second, 1e-4));
}

#[test]
fn effects_and_noise_alone_get_no_low_rank_part_and_a_warning() {
    let says_so = |seed: &u64| {
        let rng = &mut ChaCha8Rng::seed_from_u64(*seed);
        let rows = gaussian(rng, 60, 1);
        let columns = gaussian(rng, 15, 1);
        let table = gaussian(rng, 60, 15).map_with_location(|i, j, noise| noise + rows[i] + columns[j]);
        let completed = complete(Problem::table((60, 15), &split(rng, &table, |_| 0.7).0, &[]));
        assert!(completed.recipe.row_effects);
        assert_eq!(completed.fit.rank == 0, completed.held_out_rmse == completed.baseline_rmse);
        assert_eq!(completed.fit.rank_bound == 0, kinds(&completed).contains(&"low-rank-adds-nothing"));
        completed.fit.rank == 0
    };
    // The test is one of significance, so it errs now and then.
    assert!((0..20).filter(says_so).count() >= 18);
}

#[test]
fn sparse_ratings_find_their_rank_and_intervals_cover_rows_of_every_length() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let table = gaussian(rng, 300, 3) * gaussian(rng, 3, 80) + 0.5 * gaussian(rng, 300, 80);
    let (seen, hidden) = split(rng, &table, |row| [0.08, 0.5, 0.2][row % 3]);
    let completed = complete(Problem::completion((300, 80), &seen));
    assert!(!completed.recipe.standardize && completed.held_out_rmse < 0.5 * completed.baseline_rmse);
    let [short, long] = [0, 1].map(|group| {
        let cells: Cells = hidden.iter().copied().filter(|cell| cell.0 % 3 == group).collect();
        let ends = |&(row, column, y): &(usize, usize, f64)| {
            (completed.interval(row, column, 0.9).unwrap().unwrap(), y)
        };
        let covered = cells.iter().map(ends).filter(|([lower, upper], y)| lower <= y && y <= upper).count();
        assert_close(covered as f64 / cells.len() as f64, 0.9, 0.06);
        let width =
            cells.iter().map(ends).map(|([lower, upper], _)| upper - lower).sum::<f64>() / cells.len() as f64;
        (width, rmse(&cells, filled(&completed)))
    });
    assert!(short.0 > 1.3 * long.0 && long.1 < 0.6, "{short:?}, {long:?}");
    assert!(
        completed.interval(0, 0, 1.0).is_err()
            && completed.fill(300, 0).is_err()
            && completed.fill(0, 80).is_err()
    );
}

#[test]
fn the_recipe_repeats_the_fit_whether_plain_or_relaxed() {
    let settings = Settings::default();
    let mut relaxed = 0;
    for (seed, noise) in [(0, 0.05), (1, 0.3), (2, 2.0)] {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let table = gaussian(rng, 60, 2) * gaussian(rng, 2, 40) + noise * gaussian(rng, 60, 40);
        let seen = split(rng, &table, |_| 0.4).0;
        let Completed { recipe, fit, .. } = complete(Problem::completion((60, 40), &seen));
        let problem = Problem::completion((60, 40), &seen)
            .and_then(|problem| problem.with_effects(recipe.row_effects, true));
        let problem = problem
            .and_then(|problem| problem.with_effect_ridge(recipe.effect_ridge)?.with_balance(recipe.balance))
            .unwrap();
        let problem = if recipe.standardize { problem.standardized().unwrap() } else { problem };
        let again = match recipe.relaxing {
            Some((rank, share)) => {
                problem.relax(&problem.select(rank, &settings).unwrap().fit, share, &settings)
            }
            None => problem.fit(recipe.lambda, &settings),
        };
        assert_close(again.unwrap().objective, fit.objective, 1e-6);
        assert_eq!(recipe.relaxing.map(|(rank, _)| rank), fit.relaxed_from.map(|_| 2));
        relaxed += usize::from(recipe.relaxing.is_some());
    }
    assert!((1..=2).contains(&relaxed));
}

#[test]
fn relaxed_fits_that_do_not_converge_are_warned_of() {
    // With few cells and no noise, the lowest penalties take the most steps.
    let is_warned = |seed: u64, steps: usize| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let table = gaussian(rng, 60, 2) * gaussian(rng, 2, 40);
        let problem = Problem::completion((60, 40), &split(rng, &table, |_| 0.15).0).unwrap();
        let completed =
            problem.complete(&Folds::random(5, 0), &Settings::default().with_max_iterations(steps));
        kinds(&completed.unwrap()).contains(&"relaxed-fits-passed-over")
    };
    assert!((0..30).any(|seed| (7..10).any(|steps| is_warned(seed, steps))));
    assert!(!is_warned(0, Settings::default().max_iterations));
}

#[test]
fn a_short_column_in_other_units_neither_spoils_the_rest_nor_gets_narrow_intervals() {
    let mut covered = 0;
    let mut count = 0;
    for (seed, unit) in (0..8).zip([1e4, 1e-4].into_iter().cycle()) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut table = gaussian(rng, 100, 1) * DMatrix::repeat(1, 6, 1.0) + 0.2 * gaussian(rng, 100, 6);
        table.set_column(5, &(unit * gaussian(rng, 100, 1)).column(0));
        let (mut seen, hidden) = split(rng, &table, |_| 0.8);
        seen.retain(|&(row, column, _)| column < 5 || row < 10);
        let completed = complete(Problem::table((100, 6), &seen, &[]));
        assert!(
            rmse(&hidden.into_iter().filter(|cell| cell.1 < 5).collect::<Cells>(), filled(&completed)) < 0.35
        );
        for row in 10..100 {
            let [lower, upper] = completed.interval(row, 5, 0.9).unwrap().unwrap();
            covered += i32::from((lower..=upper).contains(&table[(row, 5)]));
            count += 1;
        }
    }
    assert!(f64::from(covered) > 0.8 * f64::from(count), "{covered} of {count}");
}

#[test]
fn the_copies_of_a_cell_are_held_out_together() {
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let noise = gaussian(rng, 40, 20);
    let seen = split(rng, &noise, |_| 0.5).0;
    let completed = complete(Problem::completion((40, 20), &seen.repeat(2)));
    assert!(completed.fit.rank == 0 && completed.held_out_rmse > 0.9);
}

#[test]
fn levels_are_held_out_whole_so_random_ones_seem_no_easier_than_they_are() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let cells: Cells = (0..900).map(|k| (k / 3, k % 3, f64::from(rng.random_range(0..4)))).collect();
    let completed = complete(Problem::table((300, 3), &cells, &[0, 1, 2]));
    assert!(completed.held_out_rmse > 0.99 * completed.baseline_rmse);
    assert!([0.0, 1.0, 2.0, 3.0].contains(&filled(&completed)(0, 1)));
    assert_eq!(completed.interval(0, 1, 0.9), Ok(None));
}

#[test]
fn constant_empty_unique_and_extreme_columns_are_named() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let size = gaussian(rng, 100, 1);
    let noise = gaussian(rng, 100, 1);
    let row = |i: usize| {
        let level = f64::from(size[i] > 0.0) + 1.0;
        let coded = if i == 5 { -9999.0 } else { noise[i] };
        [(0, size[i]), (1, 0.1), (3, i as f64), (4, level), (5, coded)].map(|(column, y)| (i, column, y))
    };
    let completed = complete(Problem::table((100, 6), &(0..100).flat_map(row).collect::<Cells>(), &[3]));
    let named = |warning: &Warning| match warning {
        Warning::ConstantColumns { indices, .. }
        | Warning::UnfilledColumns { indices, .. }
        | Warning::ExtremeValues { indices, .. } => indices.clone(),
        other => panic!("{other}"),
    };
    assert_eq!(kinds(&completed), ["constant-columns", "unfilled-columns", "extreme-values"]);
    assert_eq!(completed.fit.warnings.iter().map(named).collect::<Vec<_>>(), [vec![1], vec![2, 3], vec![5]]);
    let fills: Vec<_> = (1..5).map(|column| completed.fill(0, column).unwrap()).collect();
    assert_eq!(fills, [Some(0.1), None, None, Some(f64::from(size[0] > 0.0) + 1.0)]);
}

#[test]
fn every_loss_beats_its_effects_with_a_covariate_and_an_offset() {
    for loss in [Loss::LeastSquares, Loss::Huber { kappa: 1e3 }, Loss::Logistic, Loss::Poisson] {
        let rng = &mut ChaCha8Rng::seed_from_u64(5);
        let z = gaussian(rng, 80, 30);
        let offset = 0.3 * gaussian(rng, 80, 30);
        let size = if loss == Loss::Poisson { 0.5 } else { 1.5 };
        let etas = size * gaussian(rng, 80, 1) * gaussian(rng, 1, 30) + 0.5 * &z + &offset;
        let table = etas.map(|eta| match loss {
            Loss::Logistic => f64::from(rng.random_bool(loss.mean(eta))),
            Loss::Poisson => Poisson::new(eta.exp()).unwrap().sample(rng),
            Loss::Huber { .. } if rng.random_bool(0.03) => 1e3,
            _ => eta + rng.random_range(-1.0..1.0),
        });
        let (seen, hidden) = split(rng, &table, |_| 0.6);
        let of_seen = |all: &DMatrix<f64>| seen.iter().map(|cell| all[(cell.0, cell.1)]).collect::<Vec<_>>();
        let problem = Problem::completion((80, 30), &seen).and_then(|problem| {
            problem
                .with_covariates(&DMatrix::from_vec(seen.len(), 1, of_seen(&z)))?
                .with_offset(&of_seen(&offset))?
                .with_loss(loss)
        });
        let completed = complete(problem);
        let means: Cells = hidden.iter().map(|&(i, j, _)| (i, j, loss.mean(etas[(i, j)]))).collect();
        let error = rmse(&means, |i, j| {
            completed.fill_with(i, j, &[z[(i, j)]], Some(offset[(i, j)])).unwrap().unwrap()
        });
        let blind = rmse(&means, |i, j| loss.mean(0.5 * z[(i, j)] + offset[(i, j)]));
        assert!(error < 0.75 * blind, "{loss:?}: {error} against {blind}");
        assert_eq!(
            completed.recipe.kappa.is_some_and(|kappa| kappa < 3.0),
            matches!(loss, Loss::Huber { .. })
        );
        assert!(completed.fill(0, 0).is_err());
    }
}

#[test]
fn tiny_and_degenerate_tables_give_a_fit_or_an_error_and_never_a_panic() {
    for seed in 0..150 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let rows = rng.random_range(1..7);
        let cols = rng.random_range(1..5);
        let table = gaussian(rng, rows, cols)
            .map_with_location(|_, j, x| [x.round(), 1e6 * x, 3.0, x.signum()][(j + seed as usize) % 4]);
        let seen = split(rng, &table, |_| 0.7).0;
        let levels = if seed % 8 == 0 { vec![0] } else { Vec::new() };
        match Problem::table((rows, cols), &seen, &levels)
            .and_then(|problem| problem.complete(&Folds::random(5, seed), &Settings::default()))
        {
            Err(error) => assert!(seen.len() < 2, "{error} with seed {seed}"),
            Ok(completed) => {
                for (row, column) in (0..rows * cols).map(|k| (k / cols, k % cols)) {
                    let has_cells = seen.iter().any(|cell| cell.1 == column);
                    assert_eq!(
                        completed.fill(row, column).unwrap().is_some_and(f64::is_finite),
                        has_cells,
                        "seed {seed}"
                    );
                    assert!(
                        completed
                            .interval(row, column, 0.9)
                            .unwrap()
                            .is_none_or(|[lower, upper]| lower <= upper),
                        "seed {seed}"
                    );
                }
            }
        }
    }
}
