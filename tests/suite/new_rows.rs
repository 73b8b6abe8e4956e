//! Rows that a completion has not seen.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{Completion, Folds, Grid, Loss, Problem, Settings};

use crate::common::structured::{gaussian, normal};
use crate::common::{Folder, assert_close};

/// Returns all cells of a noisy 60 × 12 table of rank 2, row by row.
fn table(loss: Loss) -> Vec<(usize, usize, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let truth = gaussian(rng, 60, 2) * gaussian(rng, 2, 12);
    let mut value = |eta: f64| match loss {
        Loss::Logistic => 0.05 + 0.9 * f64::from(rng.random_bool(loss.mean(eta))),
        Loss::Poisson => (1.0 + eta / 3.0 + 0.3 * normal(rng)).exp().floor(),
        _ => eta + 0.3 * normal(rng),
    };
    (0..720).map(|k| (k / 12, k % 12, value(truth[(k / 12, k % 12)]))).collect()
}

fn problem(loss: Loss) -> Problem<Completion> {
    Problem::completion((60, 12), &table(loss))
        .unwrap()
        .with_effects(true, true)
        .unwrap()
        .with_loss(loss)
        .unwrap()
}

#[test]
fn predictions_rise_with_the_answers_up_to_a_unanimous_row() {
    for loss in [Loss::Logistic, Loss::Poisson] {
        let problem = problem(loss);
        let fit = problem.fit(0.6 * problem.lambda_max(), &Settings::default()).unwrap();
        for answered in [1, 2, 8] {
            let level = |yes: usize| {
                let cells: Vec<_> = (0..answered).map(|column| (column, f64::from(column < yes))).collect();
                problem.predict_new_row(&fit, &cells).unwrap()[8..].iter().sum::<f64>()
            };
            let levels: Vec<f64> = (0..=answered).map(level).collect();
            assert!(levels.is_sorted_by(|a, b| a < b), "{loss:?}: {levels:?}");
        }
    }
}

#[test]
fn the_scale_of_the_weights_changes_no_new_row() {
    let predict = |weight: f64| {
        let problem = problem(Loss::LeastSquares).with_weights(&[weight; 720]).unwrap();
        let fit = problem.fit(3.0 * weight, &Settings::default().with_tol(1e-13)).unwrap();
        problem.predict_new_row(&fit, &[(0, 2.0), (1, -1.0), (2, 0.5)]).unwrap()[5]
    };
    assert_close(predict(1000.0), predict(1.0), 1e-6);

    let folder = Folder::new();
    let rows: String =
        table(Loss::LeastSquares).iter().map(|(i, j, y)| format!("r{i},c{j},{y},1000\n")).collect();
    folder.write("cells.csv", format!("row,col,value,w\n{rows}"));
    folder.write("new.csv", "id,c0,c1,c2,c3,c4,c5,c6,c7,c8,c9,c10,c11\nnew,2,-1,0.5,,,,,,,,,\n");
    let model = "--problem completion --columns row,col,value --effects both --tol 1e-13 --out model.npz";
    folder.run(&format!("fit cells.csv {model} --weights w --lambda 3000"), 0);
    folder.run("impute model.npz new.csv --out filled.csv", 0);
    let filled =
        folder.text("filled.csv").lines().nth(1).unwrap().split(',').nth(6).unwrap().parse().unwrap();
    assert_close(filled, predict(1.0), 1e-5);
}

#[test]
fn folds_of_whole_rows_score_them_as_new_rows() {
    let by_row = Folds::from_labels((0..720).map(|k| k / 12 % 5).collect());
    let [rows, cells] = [by_row, Folds::random(5, 0)].map(|folds| {
        let grid = Grid::new(12, 0.01).unwrap();
        problem(Loss::LeastSquares).cross_validate(&folds, grid, None, &Settings::default()).unwrap()
    });
    assert!(rows.chosen.score < 0.2 * rows.points[0].score);
    assert_close(rows.chosen.score, cells.chosen.score, 0.25);
}
