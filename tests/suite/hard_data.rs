//! These tests run the commands on data with huge outliers, offsets and mixed scales.

use crate::common::{Folder, assert_close, list, number};
use serde_json::Value;

const HUBER: &str = "--loss huber --kappa 1.35 --intercept";

/// Writes the samples of outlier-1e3.npz as a table, each changed by `change(sample, entries, y)`.
/// Returns the arguments with which a command reads that table.
fn changed(folder: &Folder, change: impl Fn(usize, &mut [f64], &mut f64)) -> &'static str {
    let [mut x, mut y] = ["X", "y"].map(|name| folder.array("outlier-1e3.npz", name));
    let mut text: String = (0..20).map(|j| format!("x{j},")).chain(["y\n".into()]).collect();
    for (i, (x, y)) in x.chunks_mut(20).zip(&mut y).enumerate() {
        change(i, x, y);
        text.extend(x.iter().map(|x| format!("{x:e},")).chain([format!("{y:e}\n")]));
    }
    folder.write("changed.csv", text);
    "changed.csv --shape 4x5"
}

fn column(document: &Value, key: &str) -> Vec<f64> {
    list(&document["points"]).iter().map(|point| number(&point[key])).collect()
}

#[test]
fn closed_forms() {
    let folder = Folder::with("hard");
    let singular_values = |arguments: &str, expected: &[f64]| {
        let fit = folder.json(arguments);
        assert_eq!(list(&fit["singular_values"]).len(), expected.len());
        for (found, &expected) in list(&fit["singular_values"]).iter().zip(expected) {
            assert_close(number(found), expected, 1e-4);
        }
        number(&fit["objective"])
    };
    singular_values("fit outlier-tiny.npz --lambda 1 --loss huber --kappa 1", &[3.0, 2.0 / 3.0]);
    assert_close(singular_values("fit offset.npz --lambda 1 --intercept", &[0.8]), 0.9, 1e-8);
    assert_close(singular_values("fit scales.npz --lambda 0.5", &[0.5, 1e-8]), 0.375 + 5e-9, 1e-8);

    let selected = folder.json("select proof.npz --rank 1 --prove --loss huber --kappa 1");
    assert!((0.5..=0.5005).contains(&number(&selected["lambda"])));
    assert_eq!(selected["proven_from"], selected["lambda"]);
}

#[test]
fn every_command_ignores_the_size_of_an_outlier() {
    let folder = Folder::with("hard");
    for sign in [1.0, -1.0] {
        let [reference, others @ ..] = [1e3, 1e7, 1e12, 1e25].map(|size| {
            let data = changed(&folder, |i, _, y| *y = if i == 0 { sign * size } else { *y });
            ["path", "select --rank 2 --prove", "cv"]
                .map(|command| folder.json(&format!("{command} {data} {HUBER}")))
        });
        for [path, select, cv] in others {
            assert_eq!(column(&path, "rank"), column(&reference[0], "rank"));
            assert_eq!(column(&path, "rank_bound"), column(&reference[0], "rank_bound"));
            assert_close(number(&select["lambda"]), number(&reference[1]["lambda"]), 1e-6);
            assert_eq!(select["proven_from"], select["lambda"]);
            assert_close(number(&cv["lambda_min"]), number(&reference[2]["lambda_min"]), 1e-12);
            let curves = column(&cv, "above_minimum").into_iter().zip(column(&reference[2], "above_minimum"));
            curves.for_each(|(found, expected)| assert!((found - expected).abs() < 1e-3));
        }
    }
    let cv = folder.json(&format!("cv outlier-1e12.npz {HUBER}"));
    assert_close(number(&cv["lambda_min"]), 3.527, 2e-4);
    assert_eq!(cv["fit"]["rank"], 3);
}

#[test]
fn an_outlier_moves_the_one_standard_error_rule_only_under_least_squares() {
    let folder = Folder::with("hard");
    let [small, large] = ["1e3", "1e12"].map(|size| folder.json(&format!("cv outlier-{size}.npz {HUBER}")));
    assert_close(number(&large["lambda_1se"]), number(&small["lambda_1se"]), 1e-9);
    assert!(number(&large["lambda_1se"]) < 0.2 * number(&large["lambda_max"]));
    folder.says("cv outlier-1e12.npz --intercept", 0, &["outlier (y = 1e12 in sample 1", "--loss huber"]);
}

#[test]
fn the_auc_does_not_rest_on_a_few_pairs_within_folds() {
    let arguments = "cv subjects.npz --loss logistic --intercept --fold-ids subject --points 10";
    let auc = column(&Folder::with("hard").json(arguments), "auc");
    assert!((0.4..0.9).contains(&auc[0]), "{auc:?}");
    assert!(auc[1..].iter().all(|auc| (0.9..0.96).contains(auc)), "{auc:?}");
}

#[test]
fn cross_validation_ignores_an_offset() {
    let folder = Folder::with("hard");
    let moved = changed(&folder, |_, x, y| {
        x.iter_mut().zip(1..).for_each(|(x, j)| *x += 1e9 / f64::from(j));
        *y += 1e9;
    });
    let [moved, plain] = [moved, "outlier-1e3.npz"].map(|data| folder.json(&format!("cv {data} {HUBER}")));
    let scores = column(&moved, "score").into_iter().zip(column(&plain, "score"));
    scores.for_each(|(found, expected)| assert_close(found, expected, 1e-5));
}

#[test]
fn what_f64_cannot_do_is_named_and_no_useless_flag_is_advised() {
    let folder = Folder::with("hard");
    let refusal = |arguments: String, cause: &str| {
        let message = folder.run(&arguments, 1).1;
        assert!(
            message.contains(cause) && !message.contains("--tol") && !message.contains("--max-iter"),
            "{message}"
        );
    };
    let data = changed(&folder, |_, x, _| x[0] *= 1e18);
    refusal(format!("fit {data} --lambda 5"), "scales");
    refusal(format!("cv {data} --min-ratio 1e-20 --points 5"), "scales");
    let data = changed(&folder, |_, x, _| x.iter_mut().for_each(|x| *x += 1e14));
    refusal(format!("fit {data} --lambda 5"), "--intercept");
    folder.run(&format!("fit {data} --lambda 5 --intercept"), 0);
    // Nothing else observes B₁₁, so for λ < κ the solution is 1e20 − λ there.
    folder.write("alone.csv", "a,b,c,d,y\n1,0,0,0,1e20\n0,0,0,1,2\n0,0,0,1,2\n0,0,0,1,3\n");
    for lambda in ["0.5", "0.999999999999"] {
        refusal(
            format!("fit alone.csv --shape 2x2 --loss huber --kappa 1 --lambda {lambda}"),
            "outlier y = 1e20",
        );
    }
    assert_eq!(folder.json("fit alone.csv --shape 2x2 --loss huber --kappa 1 --lambda 1.001")["rank"], 1);
}

#[test]
fn an_advised_tolerance_works() {
    let folder = Folder::with("hard");
    let message = folder.run("fit outlier-1e3.npz --lambda 5 --tol 1e-30", 1).1;
    let advice = &message[message.find("--tol").unwrap()..];
    folder.run(&format!("fit outlier-1e3.npz --lambda 5 {advice}"), 0);
}

#[test]
fn a_kappa_far_below_all_of_y_still_converges() {
    let folder = Folder::with("hard");
    folder.run("path outlier-1e3.npz --loss huber --kappa 1e-8 --points 8", 0);
}
