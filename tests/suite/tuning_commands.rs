//! These tests run the commands with a user's grids, saved paths, relaxing, κ and held-out predictions.

use crate::common::{Folder, assert_close, list, number};
use serde_json::{Value, json};

const KINDS: [&str; 3] = [
    "weights.npz --intercept",
    "completion-effects.npz --problem completion --effects both",
    "multi-response.npz --problem multi-response --intercept",
];

fn column(points: &Value, key: &str) -> Vec<f64> {
    list(points).iter().map(|point| number(&point[key])).collect()
}

fn flat(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![number(value)], |items| items.iter().flat_map(flat).collect())
}

#[test]
fn a_grid_of_ones_own_comes_from_a_list_or_a_file_and_is_reported_largest_first() {
    let folder = Folder::with("general");
    let files = [
        "0.5\n20\n2\n",
        "lambda\r\n20\r\n2\r\n0.5\r\n\r\n",
        ",0\n0,2.0\n1,20.0\n2,0.5\n",
        "\"\",\"x\"\n\"1\",2\n\"2\",20\n\"3\",0.5\n",
        "# 3 values\n0.5 2 20\n",
        "0.5,2,20",
        "Lambda\n0,5\n2,0\n20,0\n",
    ];
    for text in files {
        folder.write("grid.txt", text);
        let path = folder.json("path weights.npz --lambdas grid.txt");
        assert_eq!(column(&path["points"], "lambda"), [20.0, 2.0, 0.5], "{text}");
    }
    let cv = folder.json("cv weights.npz --lambdas 2,0.5,20,2 --choose 1se");
    assert_eq!(
        (column(&cv["points"], "lambda"), &cv["fit"]["lambda"]),
        (vec![20.0, 2.0, 0.5], &cv["lambda_1se"])
    );
    folder.write("bad.txt", "1\n-2\n");
    folder.write("torn.txt", "1\n2\nx\n4\n");
    for (grid, words) in [
        ("1,-2", "'-2'"),
        ("none.txt", "nor a file"),
        ("bad.txt", "value 2"),
        ("torn.txt", "torn.txt"),
        ("1 --points 3", "--points"),
    ] {
        folder.says(&format!("path weights.npz --lambdas {grid}"), 2, &[words]);
    }
    folder.says("cv weights.npz --lambdas 0.01 --max-rank 1", 2, &["largest lambda"]);
}

#[test]
fn each_point_of_a_saved_path_predicts_as_its_own_fit_does() {
    let folder = Folder::with("general");
    for data in KINDS {
        let path = folder
            .json(&format!("path {data} --points 5 --min-ratio 0.1 --tol 1e-12 --criteria --out path.npz"));
        let lambdas = column(&path["points"], "lambda");
        let file = data.split(' ').next().unwrap();
        assert_eq!(folder.array("path.npz", "lambda"), lambdas);
        assert!(column(&path["points"], "df").is_sorted() && column(&path["points"], "bic").len() == 5);
        let predict = |model: &str| flat(&folder.json(&format!("predict {model} {file}"))["predictions"]);
        for lambda in [lambdas[0], lambdas[1], lambdas[4]] {
            folder.run(&format!("fit {data} --lambda {lambda} --tol 1e-12 --out one.npz"), 0);
            let alone = predict("one.npz");
            let picked = predict(&format!("--lambda {lambda:.3e} path.npz"));
            assert!(
                alone.len() == picked.len() && alone.iter().zip(picked).all(|(a, b)| (a - b).abs() < 1e-4),
                "{data}"
            );
        }
        assert_eq!(predict("--rank 0 path.npz"), predict(&format!("--lambda {} path.npz", lambdas[0])));
        folder.says(&format!("predict path.npz {file}"), 2, &["holds 5 fits", "--lambda"]);
        folder.says(&format!("predict path.npz {file} --lambda 1e9"), 2, &["the nearest is"]);
    }
    folder.says("path weights.npz --loss huber --criteria --points 3", 0, &["AIC and BIC are unavailable"]);
}

#[test]
fn a_stored_path_predicts_as_it_did() {
    let folder = Folder::with("stored");
    let found = flat(&folder.json("predict model-4.npz model-3-cells.csv --rank 1")["predictions"]);
    let stored = flat(&folder.read_json("model-4.json")["predictions"]);
    assert_eq!(found.len(), stored.len());
    found.into_iter().zip(stored).for_each(|(found, stored)| assert_close(found, stored, 1e-9));
}

#[test]
fn a_relaxed_fit_says_that_it_has_no_gap_and_is_a_model_like_any_other() {
    let folder = Folder::with("general");
    let others = [
        "logistic.npz --loss logistic",
        "poisson.npz --loss poisson",
        "covariates-huber.npz --loss huber --kappa 1",
    ];
    for data in KINDS.into_iter().chain(others) {
        let command = format!("select {data} --rank 1 --relax --share 0.25 --out model.npz");
        let fit = folder.json(&command);
        let (text, notes) = folder.run(&command, 0);
        assert_eq!(
            [&fit["relaxed"], &fit["gap"], &fit["rank"], &fit["share"]],
            [&json!(true), &json!(null), &json!(1), &json!(0.25)]
        );
        assert_eq!(fit["relaxed_from"], fit["selected"]["lambda"]);
        assert!(number(&fit["singular_values"][0]) > number(&fit["selected"]["singular_values"][0]));
        assert!(text.contains("local minimum") && notes.contains("no duality gap"), "{text}");
        folder.run(&format!("predict model.npz {}", data.split(' ').next().unwrap()), 0);

        let chosen = folder.json(&format!("select {data} --rank 1 --relax --folds 3"));
        let best =
            list(&chosen["relaxed_points"]).iter().find(|point| point["above_minimum"] == 0.0).unwrap();
        assert_eq!(chosen["lambda"], best["lambda"]);
        let cv = folder.json(&format!("cv {data} --relax --points 8 --plot cv.svg"));
        let scores = [column(&cv["points"], "score"), column(&cv["relaxed_points"], "score")].concat();
        assert_eq!(number(&cv["chosen"]["score"]), scores.into_iter().fold(f64::MAX, f64::min));
        assert!(folder.text("cv.svg").contains("rank on all the data"));
    }
    folder.says("select weights.npz --rank 0 --relax", 0, &["nothing to relax"]);
    folder.says("select weights.npz --rank 1 --folds 3", 2, &["--relax"]);
}

#[test]
fn held_out_predictions_give_the_score() {
    let folder = Folder::with("general");
    for (data, name) in KINDS.into_iter().zip(["y", "value", "Y"]) {
        let cv = folder.json(&format!("cv {data} --points 6 --choose 1se --predictions held.npz"));
        let y = folder.array(data.split(' ').next().unwrap(), name);
        let held = folder.array("held.npz", "predictions");
        let loss =
            y.iter().zip(&held).map(|(y, held)| (y - held).powi(2) / 2.0).sum::<f64>() / y.len() as f64;
        assert_close(loss, number(&cv["chosen"]["score"]), 1e-9);
    }
}

#[test]
fn kappa_is_reported_and_the_default_gets_a_hint_where_it_does_nothing() {
    let folder = Folder::with("general");
    let fit = |flags: &str| format!("fit covariates-huber.npz --loss huber --intercept --lambda 3 {flags}");
    let auto = folder.json(&fit("--kappa auto"));
    assert_eq!(auto, folder.json(&fit(&format!("--kappa {}", auto["kappa"]))));
    folder.says(&fit("--kappa auto"), 0, &["κ = ", "robust scale"]);
    folder.says(&fit("--kappa soon"), 2, &["or auto"]);
    for (unit, words) in [(1e-3, "clips no residual"), (1e6, "% of the residuals")] {
        let y = folder.array("covariates-huber.npz", "y");
        folder.write("y.txt", y.iter().map(|y| format!("{:e}\n", unit * y)).collect::<String>());
        folder.says(
            "fit covariates-huber.npz --y y.txt --loss huber --lambda 40",
            0,
            &[words, "--kappa auto"],
        );
        assert!(!folder.run(&fit("--y y.txt --kappa 2.5"), 0).1.contains("--kappa auto"));
    }
}

#[test]
fn a_standardized_model_is_in_the_units_of_the_data() {
    let folder = Folder::with("general");
    let fit = folder.json("fit weights.npz --standardize --intercept --lambda 5 --out model.npz");
    let predictions = flat(&folder.json("predict model.npz weights.npz")["predictions"]);
    let loss: f64 = folder
        .array("weights.npz", "y")
        .iter()
        .zip(predictions)
        .map(|(y, prediction)| (y - prediction).powi(2) / 2.0)
        .sum();
    assert_close(
        loss + 5.0 * flat(&fit["singular_values"]).iter().sum::<f64>(),
        number(&fit["objective"]),
        1e-9,
    );
}
