//! The same data gives the same fit, predictions, fills, intervals and warnings in Rust and on the command line, and each
//! reads the other's models. python/tests/test_agreement.py holds Python to the command line in the same way.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{
    Covariate, CvPlan, Data, Fit, Folds, Kind, Label, Loss, Model, NewCells, NewSamples, Settings, Spec,
    Tuning,
};
use serde_json::Value;

use crate::common::structured::{gaussian, normal};
use crate::common::{Folder, list, number};

const SITES: [&str; 3] = ["north", "south", "west"];
/// The model that the program saved, and the one that the library saved.
const MODELS: [&str; 2] = ["program.npz", "library.npz"];

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(values) => values.iter().flat_map(numbers).collect(),
        _ => vec![number(value)],
    }
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    assert!(!found.is_empty());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-9 * (1.0 + expected.abs()), "{found} is not {expected}");
    }
}

/// `reported` is the fit in the program's JSON, and `warnings` are those of its whole result.
#[track_caller]
fn assert_same_fit<K: Kind>(reported: &Value, warnings: &Value, fit: &Fit<K>) {
    let summary = [fit.lambda, fit.objective, fit.rank as f64, fit.rank_bound as f64];
    assert_same(&["lambda", "objective", "rank", "rank_bound"].map(|key| number(&reported[key])), &summary);
    let kinds: Vec<&str> = list(warnings).iter().map(|warning| warning["kind"].as_str().unwrap()).collect();
    assert_eq!(kinds, fit.warnings.iter().map(|warning| warning.kind()).collect::<Vec<_>>());
}

fn joined(values: &[f64]) -> String {
    let cell = |value: &f64| if value.is_nan() { String::new() } else { value.to_string() };
    values.iter().map(cell).collect::<Vec<_>>().join(",")
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|place| format!("{prefix}{place}")).collect()
}

/// A response whose mean follows η under this loss.
fn response(loss: Loss, eta: f64, rng: &mut ChaCha8Rng) -> f64 {
    match loss {
        Loss::Logistic => f64::from(rng.random_bool(loss.mean(eta))),
        Loss::Poisson => (loss.mean(eta) * rng.random_range(0.5..1.5)).round(),
        _ => eta + 0.3 * normal(rng),
    }
}

#[test]
fn a_matrix_regression_agrees_under_every_loss() {
    for &loss in Loss::ALL {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let x: Vec<f64> = (0..90 * 12).map(|_| normal(rng)).collect();
        let offset: Vec<f64> = (0..90).map(|_| 0.2 * normal(rng)).collect();
        let weights: Vec<f64> = (0..90).map(|_| rng.random_range(0.5..2.0)).collect();
        let mut y = Vec::new();
        let mut text = format!("y,w,o,site,one,{}\n", names("x", 12).join(","));
        for (i, sample) in x.chunks(12).enumerate() {
            y.push(response(loss, 0.5 * (sample[0] + sample[1]) + 0.3 * (i % 3) as f64 + offset[i], rng));
            text += &format!(
                "{},{},1,{}\n",
                joined(&[y[i], weights[i], offset[i]]),
                SITES[i % 3],
                joined(sample)
            );
        }
        let folder = Folder::new();
        folder.write("data.csv", text);
        let reported = folder.json(&format!(
            "select data.csv --shape 4x3 --rank 1 --loss {} --kappa auto --intercept --standardize --weights w \
             --offset o --covariates site,one --out program.npz",
            loss.name()
        ));

        // The constant is redundant beside the intercept, so that there is a warning to agree on.
        let covariates = vec![
            Covariate::levels("site", (0..90).map(|i| SITES[i % 3])),
            Covariate::numbers("one", vec![1.0; 90]),
        ];
        let data = Data::samples(x.clone(), (4, 3), y).unwrap().with_entry_names(names("x", 12));
        let data = data.with_covariates(covariates.clone()).with_offset(offset.clone()).with_weights(weights);
        let spec = Spec::default().with_standardizing(true).with_estimated_kappa(true).with_loss(loss);
        let problem = spec.with_intercept(true).build(data, &Settings::default()).unwrap();
        let estimate = problem.estimate(&Tuning::Rank(1), &Settings::default()).unwrap();
        assert_same_fit(&reported, &reported["warnings"], &estimate.fit);
        assert_eq!(estimate.fit.warnings[0].kind(), "redundant-covariates");

        let samples = NewSamples::new(&x).with_covariates(covariates).with_offset(offset);
        let model = estimate.model().unwrap();
        let expected = model.predict(&samples).unwrap().values;
        model.save(folder.path("library.npz")).unwrap();
        for file in MODELS {
            let predicted = folder.json(&format!("predict {file} data.csv --offset o"));
            assert_same(&numbers(&predicted["predictions"]), &expected);
            assert_same(
                &Model::load(folder.path(file)).unwrap().predict(&samples).unwrap().values,
                &expected,
            );
        }
    }
}

#[test]
fn several_responses_agree() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let predictors = gaussian(rng, 60, 5);
    let responses = &predictors * gaussian(rng, 5, 2) * gaussian(rng, 2, 4) + 0.3 * gaussian(rng, 60, 4);
    let x = predictors.transpose().as_slice().to_vec();
    let mut y = responses.transpose().as_slice().to_vec();
    y[7] = f64::NAN;
    let mut text = format!("{},{}\n", names("x", 5).join(","), names("r", 4).join(","));
    for (predictors, responses) in x.chunks(5).zip(y.chunks(4)) {
        text += &format!("{},{}\n", joined(predictors), joined(responses));
    }
    let folder = Folder::new();
    folder.write("data.csv", text);
    let reported = folder.json(
        "cv data.csv --problem multi-response --response r0,r1,r2,r3 --intercept --seed 3 --out program.npz",
    );

    let data = Data::responses(x.clone(), y, (5, 4)).unwrap();
    let data = data.with_predictor_names(names("x", 5)).with_response_names(names("r", 4));
    let problem = Spec::default().with_intercept(true).build(data, &Settings::default()).unwrap();
    let tuning = Tuning::Cv(CvPlan::new(Folds::random(5, 3)));
    let estimate = problem.estimate(&tuning, &Settings::default()).unwrap();
    assert_same_fit(&reported["fit"], &reported["warnings"], &estimate.fit);

    let model = estimate.model().unwrap();
    let expected = model.predict(&NewSamples::new(&x)).unwrap().values;
    model.save(folder.path("library.npz")).unwrap();
    for file in MODELS {
        assert_same(&numbers(&folder.json(&format!("predict {file} data.csv"))["predictions"]), &expected);
        let loaded = Model::load(folder.path(file)).unwrap();
        assert_same(&loaded.predict(&NewSamples::new(&x)).unwrap().values, &expected);
    }
}

/// Ratings of 40 users and 12 films. The first user has rated every film, so that the ids first come in order.
fn ratings(folder: &Folder) -> Vec<(usize, usize, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let tastes = gaussian(rng, 40, 2) * gaussian(rng, 2, 12);
    let mut cells = Vec::new();
    let mut text = String::from("user,film,rating\n");
    for user in 0..40 {
        for film in (0..12).filter(|film| user == 0 || (user + film) % 4 != 0) {
            let rating = 3.0 + tastes[(user, film)] + 0.2 * normal(rng);
            cells.push((user, film, rating));
            text += &format!("u{user},f{film},{rating}\n");
        }
    }
    folder.write("ratings.csv", text);
    cells
}

fn named_ratings(cells: Vec<(usize, usize, f64)>) -> Data<rankpath::Completion> {
    Data::cells((40, 12), cells).unwrap().with_row_names(names("u", 40)).with_column_names(names("f", 12))
}

/// Cells of a known user, of a new user with two ratings, and of a new film.
fn wanted_ratings(folder: &Folder) -> NewCells {
    folder.write("wanted.csv", "user,film,rating\nu1,f3,\nnew,f3,\nnew,f0,5\nnew,f1,1.5\nu1,unseen,\n");
    let cells = [(0, 0, f64::NAN), (1, 0, f64::NAN), (1, 1, 5.0), (1, 2, 1.5), (0, 3, f64::NAN)];
    let cells = NewCells::list((2, 4), cells).unwrap();
    cells.with_row_names(["u1", "new"]).with_column_names(["f3", "f0", "f1", "unseen"])
}

#[test]
fn a_completion_with_every_option_agrees() {
    let folder = Folder::new();
    let data = named_ratings(ratings(&folder));
    let reported = folder.json(
        "fit ratings.csv --problem completion --columns user,film,rating --effects both --effect-ridge auto \
         --balance 0.5 --standardize --lambda 2 --out program.npz",
    );
    let spec = Spec::default().with_standardizing(true).with_balance(0.5).with_estimated_effect_ridge(true);
    let problem = spec.with_effects(true, true).build(data, &Settings::default()).unwrap();
    let estimate = problem.estimate(&Tuning::Lambda(2.0), &Settings::default()).unwrap();
    assert_same_fit(&reported, &reported["warnings"], &estimate.fit);

    let wanted = wanted_ratings(&folder);
    let model = estimate.model().unwrap();
    let expected = model.predict_cells(&wanted).unwrap().values;
    assert_same(&expected[..1], &[estimate.fit.predict_cell(1, 3).unwrap()]);
    model.save(folder.path("library.npz")).unwrap();
    for file in MODELS {
        let predicted = folder.json(&format!("predict {file} wanted.csv --columns user,film,rating"));
        assert_same(&numbers(&predicted["predictions"]), &expected);
        assert_same(
            &Model::load(folder.path(file)).unwrap().predict_cells(&wanted).unwrap().values,
            &expected,
        );
    }
}

#[test]
fn ratings_in_one_step_agree_in_their_intervals_and_recommendations() {
    let folder = Folder::new();
    let data = named_ratings(ratings(&folder));
    let reported = folder.json("complete ratings.csv --columns user,film,rating --model program.npz");
    let completed = Spec::default().complete(data, &Folds::random(5, 0), &Settings::default()).unwrap();
    assert_same_fit(&reported["fit"], &reported["warnings"], &completed.fit);

    let model = completed.model().unwrap();
    let expected = model.predict_cells(&wanted_ratings(&folder).with_intervals(0.8)).unwrap();
    assert_same(&[expected.lower[0], expected.upper[0]], &completed.interval(1, 3, 0.8).unwrap().unwrap());
    let kinds: Vec<&str> = expected.notes.iter().map(|note| note.kind()).collect();
    assert_eq!(kinds, ["new-rows", "unseen-columns"]);
    let best = model.recommend(&NewCells::of_rows(names("u", 40)), 2).unwrap().by_row.concat();
    let best_films: Vec<String> = best.iter().map(|(film, _)| format!("f{film}")).collect();
    assert_eq!(best_films.len(), 2 * 39);

    model.save(folder.path("library.npz")).unwrap();
    for file in MODELS {
        let command = format!("predict {file} wanted.csv --columns user,film,rating --interval 0.8");
        let predicted = folder.json(&command);
        assert_same(&numbers(&predicted["predictions"]), &expected.values);
        assert_same(&numbers(&predicted["lower"]), &expected.lower);
        assert_same(&numbers(&predicted["upper"]), &expected.upper);
        for note in &expected.notes {
            folder.says(&command, 0, &[&note.to_string()]);
        }
        assert_eq!(list(&folder.json(&format!("predict {file} --top 2"))["columns"]), best_films);
    }
}

/// The cells of a table that the program wrote, row by row. A site is given by its place, and an empty cell is NaN.
fn table_in(folder: &Folder, file: &str) -> Vec<f64> {
    let value = |cell: &str| match SITES.iter().position(|&site| site == cell) {
        Some(place) => place as f64,
        None if cell.is_empty() => f64::NAN,
        None => cell.parse().unwrap(),
    };
    folder.text(file).lines().skip(1).flat_map(|line| line.split(',').map(value)).collect()
}

/// Writes a table of three measurements and a site, with a gap in every seventh cell, and returns its observed cells.
fn write_table(folder: &Folder, file: &str, rows: usize, rng: &mut ChaCha8Rng) -> Vec<(usize, usize, f64)> {
    let mut cells = Vec::new();
    let mut text = String::from("length,mass,age,site\n");
    for row in 0..rows {
        let size = normal(rng);
        let site = usize::from(size > -0.4) + usize::from(size > 0.4);
        let mut values =
            [10.0 + size, 500.0 + 80.0 * size, 3.0 - size].map(|mean| mean * (1.0 + 0.01 * normal(rng)));
        let is_gap = |column: usize| (4 * row + column) % 7 == 5;
        for (column, value) in values.iter_mut().enumerate() {
            if is_gap(column) {
                *value = f64::NAN;
            } else {
                cells.push((row, column, *value));
            }
        }
        cells.extend((!is_gap(3)).then_some((row, 3, site as f64)));
        text += &format!("{},{}\n", joined(&values), if is_gap(3) { "" } else { SITES[site] });
    }
    folder.write(file, text);
    cells
}

#[test]
fn a_table_in_one_step_agrees_in_its_fills_and_intervals() {
    const COLUMNS: [&str; 4] = ["length", "mass", "age", "site"];
    let folder = Folder::new();
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let training = write_table(&folder, "old.csv", 80, rng);
    let new = write_table(&folder, "new.csv", 20, rng);
    let levels = BTreeMap::from([(3, SITES.map(Label::from).to_vec())]);

    let reported = folder.json("complete old.csv --model program.npz --out filled.csv");
    let data = Data::table((80, 4), training.clone(), levels.clone()).unwrap().with_column_names(COLUMNS);
    let completed = Spec::default().complete(data, &Folds::random(5, 0), &Settings::default()).unwrap();
    assert_same_fit(&reported["fit"], &reported["warnings"], &completed.fit);
    let model = completed.model().unwrap();
    let old_rows = NewCells::matrix((80, 4), training).unwrap().with_levels(levels.clone());
    assert_same(&table_in(&folder, "filled.csv"), &model.impute(&old_rows).unwrap().values);

    let new_rows = NewCells::matrix((20, 4), new).unwrap().with_levels(levels).with_intervals(0.1);
    let expected = model.impute(&new_rows).unwrap();
    let of_numbers =
        |values: &[f64]| -> Vec<f64> { values.chunks(4).flat_map(|row| row[..3].to_vec()).collect() };
    let [values, lower, upper] =
        [&expected.values, &expected.lower, &expected.upper].map(|all| of_numbers(all));
    assert!((0..values.len()).all(|k| lower[k] <= values[k] && values[k] <= upper[k]));

    model.save(folder.path("library.npz")).unwrap();
    for file in MODELS {
        let written = folder.json(&format!("impute {file} new.csv --interval 0.1 --out filled.csv"));
        assert_same(&table_in(&folder, "filled.csv"), &expected.values);
        assert_same(&of_numbers(&table_in(&folder, written["lower"].as_str().unwrap())), &lower);
        assert_same(&of_numbers(&table_in(&folder, written["upper"].as_str().unwrap())), &upper);
        let loaded = Model::load(folder.path(file)).unwrap();
        assert_same(&loaded.impute(&new_rows).unwrap().values, &expected.values);
    }
}
