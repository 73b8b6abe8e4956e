//! These tests run the commands on completion and on several responses, from the input files through the
//! models to the output files.

use crate::common::{Folder, assert_close, list, number};
use serde_json::{Value, json};

const FIT: &str = "--problem completion --effects both --lambda 0.5 --tol 1e-12";

fn objective(folder: &Folder, data: &str) -> f64 {
    number(&folder.json(&format!("fit {data} {FIT}"))["objective"])
}

fn rows_of(folder: &Folder, name: &str, delimiter: u8) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .from_path(folder.path(name))
        .unwrap();
    reader.records().map(|record| record.unwrap().iter().map(String::from).collect()).collect()
}

fn numbers(value: &Value) -> Vec<f64> {
    list(value).iter().map(number).collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?} is not {expected:?}");
}

#[test]
fn every_format_gives_the_same_fit() {
    let folder = Folder::with("cells");
    let plain = objective(&folder, "listed.npz");
    let weighted = objective(&folder, "listed.npz --weights w");
    let wide = folder.text("no-index.csv");
    folder.write(
        "titled.csv",
        format!("Scores,,,,\n,,,,\n# by hand\n{}Source: none\n", wide.replace('\n', "\r\n")),
    );
    folder.write("padded.csv", folder.text("pandas.csv").replace('\n', ",\n"));
    folder.write("coded.csv", folder.text("german.csv").replace("NA", "-99,0"));
    folder.write(
        "r.txt",
        folder
            .text("savetxt.txt")
            .lines()
            .zip(1..)
            .fold(String::from("\"a\" \"b\" \"c\" \"d\" \"e\"\n"), |text, (line, k)| {
                format!("{text}\"{k}\" {}\n", line.replace("nan", "NA"))
            }),
    );
    let same = "named.npz|matrix.npz --x-name M|coded.npy --missing -999|csr.npz|csc.npz|coo.npz|full.mat|sparse.mat|coordinate.mtx|\
        array.mtx|pandas.csv|german.csv|no-index.csv|numbered.csv|savetxt.txt|long.csv --columns who,year,score|ratings.csv|\
        ratings.dat|u.data --columns 1,2,3|titled.csv|padded.csv|coded.csv --missing -99|r.txt";
    same.split('|').for_each(|data| assert!((objective(&folder, data) - plain).abs() < 1e-9, "{data}"));
    for data in [
        "matrix.npz --weights w",
        "pandas.csv --weights weights.csv",
        "csr.npz --weights matrix.npz:w",
        "long.csv --columns who,year,score --weights w",
    ] {
        assert!((objective(&folder, data) - weighted).abs() < 1e-9 && weighted > plain, "{data}");
    }
    assert!(folder.run(&format!("fit no-index.csv {FIT}"), 0).0.contains("cells of 7 × 5"));
}

#[test]
fn repeats_count_and_mirror_images_are_cells() {
    let folder = Folder::new();
    folder.write("twice.csv", "row,col,value\na,x,3\na,x,5\nb,x,NA\n");
    let (stdout, stderr) = folder.run("fit twice.csv --problem completion --lambda 2 --json", 0);
    assert!(
        stderr.contains("1 repeats, one at row 'a', column 'x'") && stderr.contains("gaps: 1 of 3"),
        "{stderr}"
    );
    assert_near(&numbers(&serde_json::from_str::<Value>(&stdout).unwrap()["singular_values"]), &[3.0]);
    folder.write("alike.csv", "row,col,value\nAnn,x,3\nann.,x,5\n");
    folder.says("fit alike.csv --problem completion --lambda 2", 0, &["'Ann' and 'ann.' are different rows"]);
    for text in [
        "coordinate real symmetric\n% note\n2 2 3\n1 1 2\n2 1 1\n2 2 2\n",
        "array integer symmetric\n2 2\n2\n1\n2\n",
    ] {
        folder.write("m.mtx", format!("%%MatrixMarket matrix {text}"));
        assert_near(
            &numbers(
                &folder.json("fit m.mtx --problem completion --lambda 0.5 --tol 1e-13")["singular_values"],
            ),
            &[2.5, 0.5],
        );
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let folder = Folder::with("cells");
    let market = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 2\n";
    let files = [
        ("short.csv", "a,b,c\n1.5,2,3\n4,5\n6,7,8\n".into(), "line 3 has 2 cells"),
        (
            "word.csv",
            "a,b,c\n1.5,2,3\n4,x,6\n7,8,9\n".into(),
            "line 3, column 2 ('b'): 'x' is not a number; if it marks a gap",
        ),
        ("infinite.csv", "a,b\n1.5,inf\n4,5\n".into(), "line 2, column 2"),
        ("numbers.csv", "0,1,2\n5,,4\n3,9,1\n".into(), "--header 1 or --header 0"),
        ("unnamed.csv", ",1970,,1972\nann,1.5,2,\nbo,4,,5\n".into(), "--header 1 or --header 0"),
        ("accounts.csv", "a,b,c\n1.5,(2.5),3\n4,,6\n7.5,(1),\n".into(), "line 2, column 2 ('b')"),
        ("nameless.csv", "row,col,value\na,,1\n".into(), "the name is missing"),
        ("gaps.csv", "a,b\nNA,NA\n".into(), "no observed cell"),
        ("cut.mtx", market.into(), "declares 2 entries, but has 1"),
        ("outside.mtx", format!("{market}0 1 2\n"), "line 4: the cell is not in the 2 × 2 matrix"),
        ("huge.mtx", format!("{}1 2 2\n", market.replace("2 2 2", "4000000000 2 2")), "--max-gb"),
    ];
    for (name, text, words) in files {
        folder.write(name, text);
        folder.says(&format!("fit {name} {FIT}"), 2, &[name, words]);
    }
    for (data, words) in [
        ("u.data", "--columns '#1,#2,#3', or else --wide"),
        ("long.csv", "--columns"),
        ("bsr.npz", ".tocsr()"),
        ("matrix.npz", "--x-name"),
        ("pandas.csv --weights 1970", "matrix of the same shape"),
        ("pandas.csv --weights no-index.csv", "other names"),
        ("listed.npz --balance 2", "from 0 to 1"),
        ("listed.npz --loss poisson", "at row"),
        ("listed.npz --max-gb 0.000005", "--max-gb"),
        ("listed.npz --out B.csv", ".npz or .mat"),
    ] {
        folder.says(&format!("fit {data} {FIT}"), 2, &[words]);
    }
    folder.says("fit listed.npz --effects both --lambda 1", 2, &["--problem completion"]);
    folder.write("votes.csv", ",a,b\nann,1,-1\nbo,1,1\ncy,-1,1\n");
    folder.says(&format!("fit votes.csv {FIT} --loss logistic"), 2, &["row 'bo' has one class only"]);
}

#[test]
fn impute_keeps_what_was_there_and_agrees_with_the_model() {
    let folder = Folder::with("cells");
    folder.run(&format!("fit pandas.csv {FIT} --weights weights.csv --out model.npz --heatmap B.svg"), 0);
    let [u, s, v, b, rows, columns] =
        ["U", "singular_values", "V", "intercept", "row_effects", "col_effects"]
            .map(|name| folder.array("model.npz", name));
    let eta = |i: usize, j: usize| {
        b[0] + rows[i]
            + columns[j]
            + (0..s.len()).map(|k| u[i * s.len() + k] * s[k] * v[j * s.len() + k]).sum::<f64>()
    };
    for (name, delimiter) in [("pandas.csv", b','), ("german.csv", b';')] {
        assert!(!folder.run(&format!("impute model.npz {name} --out filled.csv"), 0).1.contains("not seen"));
        let before = rows_of(&folder, name, delimiter);
        let after = rows_of(&folder, "filled.csv", delimiter);
        assert_eq!(before.len(), after.len());
        for (i, j) in (0..8 * 6).map(|k| (k / 6, k % 6)) {
            match &*before[i][j] {
                "" | "NA" if i > 0 => {
                    assert_near(&[after[i][j].replace(',', ".").parse().unwrap()], &[eta(i - 1, j - 1)])
                }
                "=cy" => assert_eq!(after[i][j], "'=cy"),
                kept => assert_eq!(after[i][j], kept),
            }
        }
    }
    assert_eq!(folder.json("impute model.npz filled.csv --out again.npz")["filled"], 0);
    folder.run("impute model.npz coo.npz --out matrix.npz", 0);
    assert_near(&folder.array("matrix.npz", "X"), &folder.array("again.npz", "X"));

    folder.run("impute model.npz long.csv --columns who,year,score --out whole.csv", 0);
    let before = rows_of(&folder, "long.csv", b',');
    let after = rows_of(&folder, "whole.csv", b',');
    assert_eq!((after.len(), &after[1][..]), (1 + 6 * 5, &before[1][..]));
    let first = &after[before.len()];
    assert_eq!(first[..4], ["", "", "ann", "1970"]);
    assert_near(&[first[4].parse().unwrap()], &[eta(0, 0)]);

    folder.write("cells.csv", "who,when\n'=cy,1973.0\nann,1970\nann,1999\nzed,1971\n");
    let predicted = folder.json("predict model.npz cells.csv");
    assert_near(
        &numbers(&predicted["predictions"]),
        &[eta(2, 3), eta(0, 0), b[0] + rows[0], b[0] + columns[1]],
    );
    assert_eq!(predicted["rows"], json!(["=cy", "ann", "ann", "zed"]));
    assert!(folder.run("predict model.npz cells.csv", 0).0.starts_with("row,col,prediction\n'=cy,1973.0,"));
    folder.says(
        "impute model.npz no-index.csv --out x.csv",
        2,
        &["none of the model's columns", "--by-position"],
    );
    folder.says("impute model.npz pandas.csv --out pandas.csv", 2, &["is an input"]);
}

/// A row under a new name, or at another position, must get what the same cells got in training.
#[test]
fn new_rows_go_by_their_own_cells() {
    let folder = Folder::with("cells");
    folder.run(&format!("fit numbered.csv {FIT} --out model.npz"), 0);
    folder.run("impute model.npz numbered.csv --out seen.npz", 0);
    let seen = folder.array("seen.npz", "X");
    let rows = rows_of(&folder, "numbered.csv", b',');
    // The first row of training, with its columns reversed, under the name of the second.
    let reversed: Vec<&str> = rows[1][1..].iter().rev().map(String::as_str).collect();
    folder.write("new.csv", format!("id,4,3,2,1,0\n1,{}\n", reversed.join(",")));
    folder.says(
        "impute model.npz new.csv --header 1 --out new.npz",
        0,
        &["fitted to their own observed cells: '1'"],
    );
    assert_near(&folder.array("new.npz", "X").into_iter().rev().collect::<Vec<_>>(), &seen[..5]);

    let cells: String =
        rows[1][1..].iter().enumerate().map(|(j, value)| format!("zed,{j},{value}\n")).collect();
    folder.write("own.csv", format!("row,col,value\n{cells}"));
    let listed: String =
        cells.lines().filter(|line| !line.ends_with(',')).map(|line| format!("{line}\n")).collect();
    folder.write("listed.csv", format!("row,col,value\n{listed}"));
    assert_eq!(folder.json("impute model.npz listed.csv --out all.csv")["shape"], json!([1, 5]));
    folder.write("wanted.csv", "row,col\nzed,0\n0,0\n");
    assert_near(&numbers(&folder.json("predict model.npz own.csv")["predictions"])[..1], &seen[..1]);
    assert_near(
        &numbers(&folder.json("predict model.npz wanted.csv --observed own.csv")["predictions"]),
        &[seen[0]; 2],
    );
}

#[test]
fn cross_validation_copes_with_rows_that_a_fold_empties() {
    let folder = Folder::with("cells");
    let cv = folder.json("cv long.csv --problem completion --columns who,year,score --effects both --fold-ids who --points 4 --plot cv.svg");
    assert_eq!((&cv["folds"], list(&cv["points"]).len()), (&json!(6), 4));
    // A model of rank 0 is whole too.
    folder.run("fit listed.npz --problem completion --intercept --lambda 1000 --out zero.npz", 0);
    let values = folder.array("listed.npz", "value");
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    assert_near(
        &numbers(&folder.json("predict zero.npz listed.npz")["predictions"]),
        &vec![mean; values.len()],
    );
}

#[test]
fn responses_read_alike_from_arrays_and_tables_and_predict_by_name() {
    let folder = Folder::with("general");
    let [x, y] = ["X", "Y"].map(|name| folder.array("multi-response.npz", name));
    let line = |values: &[f64]| values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",");
    let table = |header: &str, row: &dyn Fn(usize) -> String| {
        (0..20).fold(format!("{header}\n"), |text, i| text + &row(i) + "\n")
    };
    let x_of = |i: usize| line(&x[6 * i..][..6]);
    let y_of = |i: usize| line(&y[5 * i..][..5]);
    folder.write(
        "both.csv",
        table("site,=a,b,c,d,e,x1,x2,x3,x4,x5,x6,w", &|i| {
            format!("s{i},{},{},{}", y_of(i), x_of(i), i.min(1))
        }),
    );
    folder.write("x.csv", table("x1,x2,x3,x4,x5,x6", &x_of));
    folder.write("y.csv", table("a,b,c,d,e", &y_of));
    folder.write("gaps.csv", table("a,b,c,d,e", &|i| if i == 0 { ",NA,nan,-9,".into() } else { y_of(i) }));
    let fit = |data: &str| {
        folder.json(&format!(
            "fit {data} --problem multi-response --intercept --lambda 20 --tol 1e-12 --out model.npz"
        ))
    };
    let objective = |data: &str| number(&fit(data)["objective"]);
    assert_close(
        objective("x.csv --y gaps.csv --missing -9"),
        objective("both.csv --response =a,b,c,d,e --weights w"),
        1e-10,
    );
    for data in
        ["x.csv --y y.csv", "x.csv --y multi-response.npz", "both.csv --response =a,b,c,d,e --ignore w"]
    {
        let plain = objective("multi-response.npz");
        assert_close(objective(data), plain, 1e-10);
    }
    let [b, intercept] = ["B", "intercept"].map(|name| folder.array("model.npz", name));
    let expected: Vec<f64> =
        (0..5).map(|j| intercept[j] + (0..6).map(|k| x[k] * b[5 * k + j]).sum::<f64>()).collect();
    folder.write("new.csv", format!("id,x6,x1,x2,x3,x4,x5,other\nnew,{:?},{},7\n", x[5], line(&x[..5])));
    for data in ["new.csv", "multi-response.npz", "both.csv"] {
        assert_near(
            &numbers(&folder.json(&format!("predict model.npz {data}"))["predictions"][0]),
            &expected,
        );
    }
    assert!(folder.run("predict model.npz new.csv", 0).0.starts_with(",'=a,b,c,d,e\nnew,"));
    folder.says("predict model.npz y.csv", 2, &["no column 'x1'"]);
    folder.says("impute model.npz x.csv --out filled.csv", 2, &["not a model of --problem completion"]);
    folder.says(
        "fit gaps.csv --problem multi-response --response a --lambda 1",
        2,
        &["line 2, column 2 ('b'): a predictor is missing"],
    );
    folder.says("fit x.csv --problem multi-response --lambda 1", 2, &["--response A,B"]);
}

#[test]
fn stored_models_of_format_3_predict_as_they_did() {
    let folder = Folder::with("stored");
    for (model, data) in [("completion", "cells"), ("responses", "predictors")] {
        let found = folder.json(&format!("predict model-3-{model}.npz model-3-{data}.csv"));
        let stored = folder.read_json(&format!("model-3-{model}.json"));
        let flat = |value: &Value| -> Vec<f64> {
            list(&value["predictions"])
                .iter()
                .flat_map(|row| if row.is_array() { numbers(row) } else { vec![number(row)] })
                .collect()
        };
        assert_near(&flat(&found), &flat(&stored));
    }
}

#[test]
fn stored_weighted_models_predict_new_rows_as_they_did() {
    let folder = Folder::with("stored");
    for model in ["model-5.npz", "model-6.npz --lambda 30"] {
        let found = folder.json(&format!("predict {model} model-5-wanted.csv --observed model-5-new.csv"));
        assert_near(
            &numbers(&found["predictions"]),
            &numbers(&folder.read_json("model-5.json")["predictions"]),
        );
    }
}
