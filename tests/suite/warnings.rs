//! Results carry typed warnings, and the command line shows them.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rankpath::{DMatrix, Folds, Grid, Loss, Problem, Settings, Warning};

use crate::common::structured::gaussian;
use crate::common::{Folder, list};

fn kinds(warnings: &[Warning]) -> Vec<&str> {
    warnings.iter().map(Warning::kind).collect()
}

fn cells(table: &DMatrix<f64>) -> Vec<(usize, usize, f64)> {
    let places = (0..table.len()).map(|k| (k / table.ncols(), k % table.ncols()));
    places.map(|(i, j)| (i, j, table[(i, j)])).filter(|cell| !cell.2.is_nan()).collect()
}

fn noise(rows: usize, cols: usize) -> DMatrix<f64> {
    gaussian(&mut ChaCha8Rng::seed_from_u64(0), rows, cols)
}

#[test]
fn what_the_data_does_not_determine_is_named() {
    let mut table = noise(20, 4);
    table.column_mut(2).fill(f64::NAN);
    let settings = Settings::default();
    let completion = Problem::completion((20, 4), &cells(&table)).unwrap().fit(1.0, &settings).unwrap();
    assert!(
        matches!(&completion.warnings[..], [Warning::Unobserved { of: "column", indices, .. }] if indices == &[2])
    );
    let responses = Problem::multi_response(&noise(20, 3), &table).unwrap().fit(1.0, &settings).unwrap();
    assert!(
        matches!(&responses.warnings[..], [Warning::Unobserved { of: "response", indices, .. }] if indices == &[2])
    );
    let apart = Problem::completion((2, 2), &[(0, 0, 1.0), (1, 1, -1.0)]).unwrap();
    assert_eq!(kinds(apart.warnings()), ["disconnected"]);

    let folder = Folder::new();
    folder.write("gaps.csv", "id,height,age,mass\na,1.5,,-0.5\nb,-1.5,,2.5\nc,0.5,,-1.5\n");
    let command = "fit gaps.csv --problem completion --lambda 1";
    folder.says(command, 0, &["does not determine", "'age'"]);
    assert_eq!(list(&folder.json(command)["warnings"])[0]["kind"], "unobserved");
}

#[test]
fn columns_at_other_levels_or_in_other_units_are_warned_of_with_the_cure() {
    let warning = |level: f64, unit: f64, has_effects: bool| {
        let table = noise(40, 5).map_with_location(|_, j, x| if j == 0 { level + unit * x } else { x });
        let problem = Problem::completion((40, 5), &cells(&table)).unwrap().with_intercept(true).unwrap();
        problem.with_effects(false, has_effects).unwrap().warnings().first().map(Warning::to_string)
    };
    assert_eq!([warning(2.0, 3.0, false), warning(500.0, 1.0, true)], [None, None]);
    assert!(warning(500.0, 1.0, false).unwrap().ends_with("; fit column effects"));
    assert!(warning(0.0, 500.0, true).unwrap().contains("scale each column"));
}

#[test]
fn a_fold_that_loses_the_only_count_of_a_column_still_has_a_score() {
    let table =
        noise(30, 5).map_with_location(|i, j, x| if j == 0 { f64::from(i == 3) } else { x.exp().ceil() });
    let problem = Problem::completion((30, 5), &cells(&table)).unwrap().with_effects(false, true).unwrap();
    let problem = problem.with_loss(Loss::Poisson).unwrap();
    let grid = Grid::new(6, 0.1).unwrap();
    let cv = problem.cross_validate(&Folds::random(5, 0), grid, None, &Settings::default()).unwrap();
    assert!(cv.points.iter().all(|point| point.converged && point.score.is_finite()));
    assert!(kinds(&cv.fit.warnings).contains(&"folds-without-finite-fit"));
}

#[test]
fn a_default_grid_goes_on_to_its_floor_and_a_given_one_does_not() {
    let x = noise(40, 4);
    let tune = |noise_level: f64, grid: Grid| {
        let y = &x * noise(4, 3) + noise(47, 3).rows(7, 40).map(|e| noise_level * (1e3 * e).sin());
        let problem = Problem::multi_response(&x, &y).unwrap();
        let cv = problem.cross_validate(&Folds::random(5, 0), grid, None, &Settings::default()).unwrap();
        (cv.lambda_min / problem.lambda_max(), kinds(&cv.fit.warnings) == ["minimum-at-smallest-lambda"])
    };
    let (ratio, is_at_edge) = tune(0.05, Grid::default());
    assert!((1.1e-4..0.009).contains(&ratio) && !is_at_edge, "{ratio}");
    for (grid, end) in [(Grid::default(), 1e-4), (Grid::new(50, 0.01).unwrap(), 0.01)] {
        let (ratio, is_at_edge) = tune(0.0, grid);
        assert!((ratio / end - 1.0).abs() < 1e-9 && is_at_edge, "{ratio}");
    }
}
