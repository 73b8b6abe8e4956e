//! These tests run the commands with weights, covariates and losses other than least squares. They also
//! cover `certify` and `select --residual`.

use crate::common::{Folder, assert_close, list, number};

/// Writes the samples of logistic-covariates.npz as a table, with `columns(sample, y)` after the entries.
fn table(folder: &Folder, name: &str, header: &str, columns: impl Fn(usize, f64) -> String) {
    let [x, y] = ["X", "y"].map(|name| folder.array("logistic-covariates.npz", name));
    let mut text: String = (0..30).map(|j| format!("x{j},")).chain([format!("{header}\n")]).collect();
    for (i, (x, &y)) in x.chunks(30).zip(&y).enumerate() {
        text.extend(x.iter().map(|x| format!("{x:?},")).chain([columns(i, y) + "\n"]));
    }
    folder.write(name, text);
}

#[test]
fn every_reference_fit_matches() {
    let folder = Folder::with("general");
    let cases = folder.read_json("expected.json");
    assert_eq!(cases.as_object().unwrap().len(), 11);
    for (name, case) in cases.as_object().unwrap() {
        let data = format!("{name}.npz {}", case["flags"].as_str().unwrap());
        let saved = if name.starts_with("completion") { "model.npz" } else { "B.csv" };
        let rule = folder.json(&format!("rule {data}"));
        assert_close(number(&rule["lambda_max"]), number(&case["lambda_max"]), 1e-6);
        assert!(list(&rule["published"]).iter().all(|entry| entry.is_null()));
        for expected in list(&case["fits"]) {
            let lambda = &expected["lambda"];
            let fit = folder.json(&format!("fit {data} --lambda {lambda} --tol 1e-11 --out {saved}"));
            assert_close(number(&fit["objective"]), number(&expected["objective"]), 1e-6);
            assert_eq!((&fit["rank"], &fit["rank_bound"]), (&expected["rank"], &expected["rank"]), "{data}");
            let appraisal = folder.json(&format!("certify {data} --lambda {lambda} --coefficients {saved}"));
            assert_close(number(&appraisal["objective"]), number(&expected["objective"]), 1e-6);
            assert!(number(&appraisal["gap"]) < 1e-4 * number(&expected["objective"]));
        }
        let selected = folder.json(&format!("select {data} --rank 2 --prove"));
        assert_eq!(selected["proven_from"], selected["lambda"], "{data}");
        folder.run(&format!("path {data} --plot path.svg"), 0);
        let cv = folder.json(&format!("cv {data} --points 12"));
        assert_eq!(cv["auc"].is_f64() && cv["points"][3]["error_rate"].is_f64(), name.contains("logistic"));
    }
}

#[test]
fn classes_may_be_spelled_in_any_way_and_the_model_keeps_them() {
    let folder = Folder::with("general");
    let flags = "--loss logistic --intercept --lambda 3 --out model.npz";
    let objective = folder.json(&format!("fit logistic-covariates.npz {flags}"))["objective"].clone();
    let probabilities = folder.json("predict model.npz logistic-covariates.npz")["predictions"].clone();
    // With an intercept, the probabilities sum to the number in class 1.
    let ones: f64 = folder.array("logistic-covariates.npz", "y").iter().sum();
    assert_close(list(&probabilities).iter().map(number).sum(), ones, 1e-4);
    for labels in [
        ["0", "1"],
        ["-1", "1"],
        ["FALSE", "TRUE"],
        ["control", "Patient"],
        ["n", "y"],
        ["2", "10"],
        ["=1+1", "@a"],
    ] {
        table(&folder, "t.csv", "y", |_, y| labels[y as usize].into());
        assert_eq!(
            folder.json(&format!("fit t.csv --shape 6x5 {flags}"))["objective"],
            objective,
            "{labels:?}"
        );
        let predicted = folder.json("predict model.npz t.csv");
        assert_eq!(predicted["predictions"], probabilities);
        for (class, probability) in list(&predicted["classes"]).iter().zip(list(&probabilities)) {
            assert_eq!(class, labels[usize::from(number(probability) > 0.5)]);
        }
    }
    let listed = folder.run("predict model.npz t.csv", 0).0;
    assert!(listed.starts_with("prediction,class\n") && listed.contains(",'=1+1") && !listed.contains(",="));

    let fit = format!("fit t.csv --shape 6x5 {flags}");
    table(&folder, "t.csv", "y", |i, _| ["a", "b", "c"][i % 3].into());
    folder.says(&fit, 2, &["t.csv", "two classes", "'a', 'b', 'c'"]);
    for only in ["sick", "1", "-1"] {
        table(&folder, "t.csv", "y", |_, _| only.into());
        folder.says(&fit, 2, &["t.csv", "no finite fit", "one class"]);
    }
    table(&folder, "t.csv", "y,z", |i, y| format!("{y},{}", y * 100.0 + i as f64));
    folder.says(&format!("{fit} --covariates z"), 2, &["no finite fit", "separate"]);
    folder.says("sweep fig2 --set loss=logistic --seeds 0..1 --out s", 2, &["ls or huber"]);
}

#[test]
fn a_poisson_model_predicts_means() {
    let folder = Folder::with("general");
    folder.run("fit poisson.npz --loss poisson --intercept --lambda 200 --tol 1e-12 --out model.npz", 0);
    let means = folder.json("predict model.npz poisson.npz");
    let total: f64 = folder.array("poisson.npz", "y").iter().sum();
    assert_close(list(&means["predictions"]).iter().map(number).sum(), total, 1e-5);
    folder.says("fit weights.npz --loss poisson --lambda 1", 2, &["weights.npz", "0 or more", "sample 0"]);
}

#[test]
fn weights_and_covariates_come_from_anywhere() {
    let folder = Folder::with("general");
    let [z, w] = ["Z", "w"].map(|name| folder.array("logistic-covariates.npz", name));
    let fit = |data: &str| {
        folder.json(&format!("fit {data} --loss logistic --intercept --lambda 6 --out model.npz"))
    };
    let expected = fit("logistic-covariates.npz --covariates Z --weights w");
    assert_eq!(list(&expected["covariate_coefficients"]).len(), 2);
    let predictions = folder.json("predict model.npz logistic-covariates.npz");

    let side = |header: &str, row: &dyn Fn(usize) -> String| {
        (0..90).fold(header.to_owned(), |text, i| text + &row(i) + "\n")
    };
    folder.write("w.txt", side("", &|i| w[i].to_string()));
    folder.write("z.csv", side(",age,dose\n", &|i| format!("{i},{},{}", z[2 * i], z[2 * i + 1])));
    folder.write("swapped.csv", side("dose;age\n", &|i| format!("{};{}", z[2 * i + 1], z[2 * i])));
    table(&folder, "t.csv", "dose,y,w,age", |i, y| format!("{},{y},{},{}", z[2 * i + 1], w[i], z[2 * i]));
    for data in [
        "logistic-covariates.npz --covariates z.csv --weights w.txt",
        "t.csv --shape 6x5 --covariates z.csv:age,dose --weights w --ignore age",
        "t.csv --shape 6x5 --covariates age,dose --weights w",
    ] {
        assert_eq!(fit(data), expected, "{data}");
        for new in [
            "t.csv --ignore w",
            "logistic-covariates.npz --covariates swapped.csv",
            "logistic-covariates.npz --covariates Z",
        ] {
            assert_eq!(folder.json(&format!("predict model.npz {new}")), predictions, "{data}, then {new}");
        }
    }
    folder.says("predict model.npz logistic-covariates.npz", 2, &["'age'", "--covariates"]);
    folder.says(
        "predict model.npz logistic-covariates.npz --covariates z.csv:age",
        2,
        &["'dose' is missing"],
    );
    folder.says("fit weights.npz --covariates z.csv --lambda 1", 0, &["z.csv", "'age', 'dose'"]);
    folder.write("gap.csv", side("age,dose\n", &|i| format!("{i}.5,")));
    folder.says(
        "fit weights.npz --covariates gap.csv --lambda 1",
        2,
        &["gap.csv", "line 2, column 2", "missing"],
    );
    folder.says("fit weights.npz --weights w.txt --lambda 1 --out w.txt", 2, &["is an input"]);
    folder.write("w.txt", side("", &|i| (1.0 - i as f64).to_string()));
    folder.says("fit weights.npz --weights w.txt --lambda 1", 2, &["w.txt", "0 or more", "sample 2"]);
}

#[test]
fn a_text_covariate_has_a_coefficient_for_each_further_level() {
    let folder = Folder::with("general");
    let fit =
        |covariates: &str| format!("fit t.csv --shape 6x5 --intercept --lambda 3 --covariates {covariates}");
    table(&folder, "t.csv", "y,b,c,sum", |i, y| {
        format!("{y},{},{},{}", u8::from(i % 3 == 1), u8::from(i % 3 == 2), u8::from(i % 3 > 0))
    });
    let expected = folder.json(&fit("b,c --ignore sum"));
    folder.says(&fit("b,c,sum"), 0, &["collinear", "'sum'"]);
    table(&folder, "t.csv", "y,site", |i, y| format!("{y},{}", ["a", "b", "c"][i % 3]));
    assert_eq!(folder.json(&fit("site --out model.npz")), expected);
    assert!(folder.run(&fit("site"), 0).0.contains("'site=c'"));

    // A level that training did not have counts as the mix of the three that it had, which were equally common.
    let first_prediction = |site: &str| {
        table(&folder, "t.csv", "site", |_, _| site.into());
        number(&folder.json("predict model.npz t.csv")["predictions"][0])
    };
    let mix = ["a", "b", "c"].map(first_prediction).iter().sum::<f64>() / 3.0;
    assert_close(first_prediction("d"), mix, 1e-12);
    folder.says("predict model.npz t.csv", 0, &["'site'", "not seen", "'d'"]);
}

#[test]
fn certify_exits_0_however_poor_the_matrix() {
    let folder = Folder::with("reference");
    // The solution at λ = 1.5 is diag(0.5, 0), with an objective of 2.375.
    let certify = |matrix: &str, flags: &str| {
        folder.write("B.csv", matrix);
        folder.json(&format!("certify counterexample.npz --coefficients B.csv {flags}"))
    };
    let exact = certify("0.5,0.0\n0.0,0.0\n", "--lambda 1.5");
    assert_close(number(&exact["objective"]), 2.375, 1e-12);
    assert!(number(&exact["gap"]) < 1e-12 && exact["rank_bound"] == 1);
    // θ = (1.5, 0.999) is feasible, and the gap is 0.001 × (1.5 − 0.999).
    let near = certify(",0,1\n0,0.5,0.0\n1,0.0,0.001\n", "--lambda 1.5");
    assert_close(number(&near["gap"]), 0.000501, 1e-6);
    assert_eq!((number(&near["rank"]), number(&near["rank_bound"])), (2.0, 1.0));
    for (matrix, flags) in [
        ("9.0 -7.0\n3.0 1e9\n", ""),
        ("1e300 0\n0 -1e300\n", ""),
        ("1e5 0\n0 1e5\n", "--loss poisson --intercept"),
    ] {
        assert_eq!(certify(matrix, &format!("--lambda 0.01 {flags}"))["rank_bound"], 2);
    }
    assert_eq!(certify("1.0,0.0\n0.0,1.0\n", "--lambda 3")["rank_bound"], 0);
    folder.write("B.csv", "1.0,2.0,3.0\n4.0,5.0,6.0\n");
    folder.says(
        "certify counterexample.npz --lambda 1 --coefficients B.csv",
        2,
        &["B.csv", "2 × 3", "2 × 2"],
    );
    folder.says("certify counterexample.npz --lambda 1 --coefficients absent.npy", 2, &["absent.npy"]);
}

#[test]
fn select_by_residual_says_when_there_is_nothing_to_choose() {
    let folder = Folder::with("reference");
    // The residual is √2·λ for λ < 1, and √5 at B = 0.
    for delta in [1.0, 1e-5] {
        let selected = folder.json(&format!("select counterexample.npz --residual {delta}"));
        assert!(number(&selected["residual"]) <= delta);
        assert_close(number(&selected["lambda"]), delta / 2_f64.sqrt(), 1e-3);
    }
    folder.says("select counterexample.npz --residual 2.3", 0, &["B = 0 already"]);
    folder.says("select many-samples.npz --residual 0.001 --out model.npz", 1, &["no λ reaches"]);
    assert!(!folder.path("model.npz").exists());
    folder.says("select counterexample.npz --residual 1 --rank 1", 2, &["--rank"]);
}
