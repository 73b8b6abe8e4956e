//! These tests fit the wider model (offsets, covariates, the ridge and the balance) from the command line.
//! They compare it with CVXPY, and follow data from a file to a model and back.

use std::fmt::Write;

use serde_json::Value;

use crate::common::general::loss_of;
use crate::common::planted_wider::{Planted, Wider};
use crate::common::{Folder, assert_close, list, number};

fn flat(value: &Value) -> Vec<f64> {
    if value.is_array() { list(value).iter().flat_map(flat).collect() } else { vec![number(value)] }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= 1e-4 * (1.0 + expected.abs()));
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn every_reference_case_has_its_objective_and_rank_through_every_command() {
    let folder = Folder::with("wider");
    let cases = folder.read_json("expected.json");
    assert_eq!(cases.as_object().unwrap().len(), 7);
    for (name, case) in cases.as_object().unwrap() {
        let data = format!("{name}.npz {}", case["flags"].as_str().unwrap());
        assert_close(
            number(&folder.json(&format!("rule {data}"))["lambda_max"]),
            number(&case["lambda_max"]),
            1e-5,
        );
        for expected in list(&case["fits"]) {
            let at = format!("{data} --lambda {}", expected["lambda"]);
            let fit = folder.json(&format!("fit {at} --out m.npz"));
            assert_close(number(&fit["objective"]), number(&expected["objective"]), 1e-6);
            assert_eq!((&fit["rank"], &fit["rank_bound"]), (&expected["rank"], &expected["rank"]), "{at}");
            let appraisal = folder.json(&format!("certify {at} --coefficients m.npz"));
            assert_close(number(&appraisal["objective"]), number(&expected["objective"]), 1e-6);
        }
        let last = &case["fits"][2]["lambda"];
        folder.run(
            &format!("path {data} --lambdas {},{last} --criteria --out path.npz", case["fits"][0]["lambda"]),
            0,
        );
        let predict = |model: &str| flat(&folder.json(&format!("predict {model} {name}.npz"))["predictions"]);
        for (found, expected) in
            predict(&format!("path.npz --lambda {last}")).into_iter().zip(predict("m.npz"))
        {
            assert!((found - expected).abs() < 2e-3 * (1.0 + expected.abs()), "{data}");
        }
        let proven = folder.json(&format!("select {data} --rank 2 --prove"));
        assert!(number(&proven["proven_from"]) <= number(&proven["lambda"]), "{data}");
        folder.run(&format!("cv {data} --points 5 --min-ratio 0.1 --relax"), 0);
    }
}

/// The loss of what `predict` gives, and the penalty, make up the objective.
#[test]
fn predictions_have_the_offset_and_the_covariates() {
    let folder = Folder::with("wider");
    for (name, y, loss) in [
        ("offset-poisson", "y", rankpath::Loss::Poisson),
        ("multi-response-covariates", "Y", rankpath::Loss::LeastSquares),
    ] {
        let file = format!("{name}.npz");
        let flags = folder.read_json("expected.json")[name]["flags"].as_str().unwrap().to_owned();
        let fit = folder.json(&format!("fit {file} {flags} --lambda 30 --out m.npz"));
        let means = flat(&folder.json(&format!("predict m.npz {file}"))["predictions"]);
        let eta = |mean: f64| if y == "y" { mean.ln() } else { mean };
        let total: f64 =
            folder.array(&file, y).into_iter().zip(means).map(|(y, mean)| loss_of(loss, y, eta(mean))).sum();
        assert_close(
            total + 30.0 * flat(&fit["singular_values"]).iter().sum::<f64>(),
            number(&fit["objective"]),
            1e-9,
        );
    }
}

/// Writes a planted completion with every option, both as a long table that lists its gaps and as matrices.
/// Returns the planted problem and the flags that fit it.
fn write_tables(folder: &Folder) -> (Planted, String) {
    let has_all = |planted: &Planted| {
        planted.data.offset.is_some()
            && planted.slopes.len() == 1
            && planted.data.ridge > 0.0
            && planted.data.balance > 0.0
            && planted.data.effects == [true; 2]
    };
    let planted = (0..).step_by(4).map(|seed| Wider::planted(seed, true)).find(has_all).unwrap();
    let data = &planted.data;
    let q = planted.data.shape.1;
    let mut long = String::from("unit,item,y,z,o,w\n");
    let header = (0..q).fold(String::new(), |header, j| format!("{header},c{j}")) + "\n";
    let mut wide = [(); 4].map(|()| header.clone());
    for (k, &(i, j, y)) in data.cells.iter().enumerate() {
        let values = [y, data.covariates[k], data.known(k).1.unwrap(), data.weights[k]];
        writeln!(long, "r{i},c{j},{}", values.map(|value| value.to_string()).join(",")).unwrap();
        for (table, value) in wide.iter_mut().zip(values) {
            write!(
                table,
                "{},{value}{}",
                if j == 0 { format!("r{i}") } else { String::new() },
                if j + 1 == q { "\n" } else { "" }
            )
            .unwrap();
        }
    }
    folder.write("long.csv", long);
    ["y", "z", "o", "w"]
        .into_iter()
        .zip(wide)
        .for_each(|(name, table)| folder.write(&format!("{name}.csv"), table));
    let flags = format!(
        "--problem completion --effects both --effect-ridge {} --balance {} --lambda {} --tol 1e-12",
        data.ridge, data.balance, planted.lambda
    );
    (planted, flags)
}

#[test]
fn a_completion_keeps_its_options_from_any_table_to_new_rows_and_gaps() {
    let folder = Folder::new();
    let (planted, flags) = write_tables(&folder);
    let q = planted.data.shape.1;
    let long = folder.json(&format!(
        "fit long.csv --columns unit,item,y --covariates z --offset o --weights w {flags} --out m.npz"
    ));
    let wide = folder
        .json(&format!("fit y.csv --covariates z.csv --offset o.csv --weights w.csv {flags} --out wide.npz"));
    [long, wide].iter().for_each(|fit| assert_close(number(&fit["objective"]), planted.objective, 1e-9));
    assert_near(&flat(&folder.json("predict m.npz long.csv")["predictions"]), &planted.etas);
    folder.write("new.csv", folder.text("long.csv").replace("r1,", "new,"));
    assert_near(&flat(&folder.json("predict m.npz new.csv --weights w")["predictions"]), &planted.etas);

    let z = planted.data.covariates[q];
    let o = planted.data.known(q).1.unwrap();
    folder.write("gap.csv", format!("unit,item,y,z,o\nr1,c0,,{z},{o}\n"));
    folder.says("impute m.npz gap.csv --out filled.csv", 0, &["not listed"]);
    let cell = |text: String, line: usize, column: usize| -> f64 {
        text.lines().nth(line).unwrap().split(',').nth(column).unwrap().parse().unwrap()
    };
    assert_near(&[cell(folder.text("filled.csv"), 1, 2)], &[planted.etas[q]]);
    assert_eq!(folder.text("filled.csv").lines().count(), 2);
    let hidden = format!("r1{}", ",".repeat(q));
    let lines: Vec<String> = folder
        .text("y.csv")
        .lines()
        .map(|line| if line.starts_with("r1,") { hidden.clone() } else { line.into() })
        .collect();
    folder.write("hidden.csv", lines.join("\n"));
    folder.run("impute wide.npz hidden.csv --covariates z.csv --offset o.csv --out filled.csv", 0);
    assert_near(
        &(1..=q).map(|column| cell(folder.text("filled.csv"), 2, column)).collect::<Vec<_>>(),
        &planted.etas[q..2 * q],
    );

    folder.says("impute wide.npz hidden.csv --out f.csv", 2, &["wide.npz", "has covariates", "--covariates"]);
    folder.says(
        "impute wide.npz hidden.csv --covariates z.csv --out f.csv",
        2,
        &["has an offset", "--offset"],
    );
    folder.write("bare.csv", "unit,item,z\nr1,c0,1\n");
    folder.says("predict m.npz bare.csv", 2, &["bare.csv", "no column 'o'", "needs an offset"]);
    folder.write("bare.csv", "unit,item,y,z,o\nr1,c0,,,1\n");
    folder.says(
        "impute m.npz bare.csv --out f.csv",
        2,
        &["covariate 'z' is missing", "row 'r1', column 'c0'"],
    );
    folder.says("fit y.csv --problem completion --balance 2 --lambda 1", 2, &["from 0 to 1"]);
    folder.says(
        "fit y.csv --problem multi-response --response c0 --balance 1 --lambda 1",
        2,
        &["--balance is for"],
    );
}

#[test]
fn an_automatic_ridge_is_reported_and_repeats_the_fit() {
    let folder = Folder::with("wider");
    let data = "completion-ridge-logistic.npz --problem completion --loss logistic --effects both --lambda 1";
    let fit = folder.json(&format!("fit {data} --effect-ridge auto"));
    assert_eq!(fit, folder.json(&format!("fit {data} --effect-ridge {}", fit["effect_ridge"])));
    folder.says(
        &format!("fit {data} --effect-ridge auto"),
        0,
        &[&format!("ridge is {}", number(&fit["effect_ridge"]))],
    );
}

#[test]
fn a_standardized_table_is_filled_in_its_own_units() {
    let folder = Folder::new();
    let filled = |unit: f64, origin: f64| -> Vec<f64> {
        let mut table = String::from(",a,b,c,d\n");
        for i in 0..12 {
            let value = |j: usize| (i as f64).sin() * (j + 1) as f64 + ((i * i + j) as f64).sin() / 4.0;
            let cell = |j: usize| match j {
                _ if (i + 2 * j).is_multiple_of(7) => String::new(),
                1 => (unit * value(j) + origin).to_string(),
                3 => "7.5".into(),
                _ => value(j).to_string(),
            };
            writeln!(table, "r{i},{}", [0, 1, 2, 3].map(cell).join(",")).unwrap();
        }
        folder.write("t.csv", &table);
        folder.says(
            "fit t.csv --problem completion --standardize --effects both --lambda 1 --tol 1e-12 --out m.npz",
            0,
            &["one value only", "'d'"],
        );
        folder.write("t.csv", table.replace("r5,", "new,"));
        folder.run("impute m.npz t.csv --out f.npz", 0);
        folder
            .array("f.npz", "X")
            .into_iter()
            .enumerate()
            .map(|(k, value)| if k % 4 == 1 { (value - origin) / unit } else { value })
            .collect()
    };
    let plain = filled(1.0, 0.0);
    assert_near(&filled(1e6, -3e7), &plain);
    assert!(plain[3..].iter().step_by(4).all(|&value| value == 7.5));
}

#[test]
fn stored_models_of_formats_9_and_10_predict_as_they_did() {
    let folder = Folder::with("stored");
    for model in ["model-9.npz", "model-10.npz --lambda 2"] {
        let found = folder.json(&format!("predict {model} model-9-cells.csv"));
        assert_near(&flat(&found["predictions"]), &flat(&folder.read_json("model-9.json")["predictions"]));
    }
}
