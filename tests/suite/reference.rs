//! These tests compare results with answers computed independently with CVXPY, Clarabel and NumPy.

use crate::common::{Folder, assert_close, list, number};
use serde_json::Value;

/// Calls `check` with each case's arguments and expected values.
fn for_each_case(check: impl Fn(&Folder, &str, &Value)) {
    let folder = Folder::with("reference");
    let cases = folder.read_json("expected.json");
    assert_eq!(cases.as_object().unwrap().len(), 11);
    for (name, case) in cases.as_object().unwrap() {
        let loss =
            case["kappa"].as_f64().map_or(String::new(), |kappa| format!("--loss huber --kappa {kappa}"));
        let intercept = if case["intercept"] == true { "--intercept" } else { "" };
        check(&folder, &format!("{name}.npz {loss} {intercept}"), case);
    }
}

#[test]
fn every_fit_matches() {
    for_each_case(|folder, data, case| {
        for expected in list(&case["fits"]) {
            let fit = folder.json(&format!("fit {data} --lambda {}", expected["lambda"]));
            assert_close(number(&fit["objective"]), number(&expected["objective"]), 1e-7);
            assert_close(number(&fit["intercept"]), expected["intercept"].as_f64().unwrap_or(0.0), 1e-4);
            assert_eq!((&fit["rank"], &fit["rank_bound"]), (&expected["rank"], &expected["rank"]), "{data}");
            for (found, expected) in
                list(&fit["singular_values"]).iter().zip(list(&expected["singular_values"]))
            {
                assert!((number(found) - number(expected)).abs() < 1e-3, "{data}");
            }
        }
    });
}

#[test]
fn the_published_rule_and_lambda_max_match() {
    for_each_case(|folder, data, case| {
        let rule = folder.json(&format!("rule {data}"));
        assert_close(number(&rule["lambda_max"]), number(&case["lambda_max"]), 1e-9);
        let Some(expected) = case["published"].as_array() else { return };
        assert_eq!(list(&rule["published"]).len(), expected.len());
        for (found, expected) in list(&rule["published"]).iter().zip(expected) {
            assert_eq!(found.is_null(), expected.is_null(), "{data}");
            if !found.is_null() {
                (0..2).for_each(|end| assert_close(number(&found[end]), number(&expected[end]), 1e-9));
            }
        }
    });
}

/// The counterexample's solution is diag(2 − λ, 1 − λ)₊, of rank 2 for λ < 1.
#[test]
fn the_published_rule_fails_on_the_counterexample_and_the_safe_rule_holds() {
    let folder = Folder::with("reference");
    let rule = folder.json("rule counterexample.npz");
    assert!(number(&rule["published"][1][0]) < 0.6);
    assert_eq!(folder.json("fit counterexample.npz --lambda 0.6")["rank"], 2);
    // From B₀ = 0, with L = 1 and t = λ/2: t·(2 − 1) > (1 − t)·√5. From B₀ = diag(1, ½): 4t² − 4t + 5/4 < 0, never.
    assert_close(number(&rule["safe"][1][0]), 2.0 * 5_f64.sqrt() / (1.0 + 5_f64.sqrt()), 1e-6);
    assert!(folder.run("rule counterexample.npz", 0).0.contains("not guaranteed"));
}
