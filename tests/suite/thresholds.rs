//! The λ at which the rank reaches 1, 2, 3, …

use rankpath::{Boundary, DMatrix, Kind, Problem, Settings, Warning};
use serde_json::Value;

use crate::common::seeds::{scaled, seeds};
use crate::common::{Case, Folder, assert_close, list, number};

/// The solution lowers each of these singular values by λ, so they are the thresholds. Two are tied, and the last is never reached.
const SINGULAR_VALUES: [f64; 6] = [9.0, 4.0, 4.0, 3.9, 0.02, 0.0];

fn matrix_with_known_thresholds() -> DMatrix<f64> {
    let size = SINGULAR_VALUES.len();
    let reflection = DMatrix::from_fn(size, size, |i, j| f64::from(i == j) - 2.0 / size as f64);
    let diagonal = DMatrix::from_fn(size, size, |i, j| if i == j { SINGULAR_VALUES[i] } else { 0.0 });
    &reflection * diagonal * &reflection
}

#[track_caller]
fn assert_thresholds_are_the_singular_values<K: Kind>(problem: &Problem<K>) {
    let found = problem.thresholds(8, &Settings::default()).unwrap();
    assert!(found.converged && !found.warnings.contains(&Warning::ImpreciseCrossing), "{found:?}");
    for (index, value) in SINGULAR_VALUES[..5].iter().enumerate() {
        let threshold = found.by_rank[index].unwrap();
        assert!(threshold.reached_at < *value && *value <= threshold.lambda * (1.0 + 1e-12), "{threshold:?}");
        assert!(threshold.lambda <= 1.001 * threshold.reached_at && threshold.rank > index, "{threshold:?}");
    }
    assert_eq!(found.by_rank[5..], [None; 3]);
}

#[test]
fn every_kind_of_problem_gives_the_closed_form() {
    let matrix = matrix_with_known_thresholds();
    let size = matrix.nrows();
    assert_thresholds_are_the_singular_values(&Case::observing(&matrix).problem());
    let cells: Vec<_> =
        (0..size * size).map(|k| (k / size, k % size, matrix[(k / size, k % size)])).collect();
    assert_thresholds_are_the_singular_values(&Problem::completion((size, size), &cells).unwrap());
    assert_thresholds_are_the_singular_values(
        &Problem::multi_response(&DMatrix::identity(size, size), &matrix).unwrap(),
    );
}

#[test]
fn one_pass_finds_what_a_search_for_each_rank_finds() {
    let settings = Settings::default();
    let mut compared = 0;
    for seed in seeds(60) {
        let problem = Case::random(seed).problem();
        let found = problem.thresholds(4, &settings).unwrap();
        for (rank, threshold) in found.by_rank.into_iter().enumerate() {
            match (threshold, problem.select(rank, &settings).unwrap().boundary) {
                (Some(threshold), Boundary::Exceeded { lambda, .. }) => {
                    assert!(
                        (threshold.reached_at / lambda - 1.0).abs() <= 1e-3,
                        "seed {seed}: {threshold:?}, {lambda}"
                    );
                    let exact = problem.fit(threshold.lambda, &settings.clone().with_tol(1e-13)).unwrap();
                    assert!(exact.rank <= rank, "seed {seed}: {threshold:?}");
                    compared += 1;
                }
                (None, Boundary::NeverExceeded) => {}
                other => panic!("seed {seed}, rank {rank}: {other:?}"),
            }
        }
    }
    assert!(compared > scaled(100), "{compared}");
}

/// In these badly scaled problems the rank rises to 2 for a short range of λ, falls again, and rises for good much later.
#[test]
fn a_brief_rise_of_the_rank_is_not_stepped_over() {
    let folder = Folder::with("thresholds");
    for file in ["brief-rise-1.npz", "brief-rise-2.npz"] {
        let selected = folder.json(&format!("select {file} --rank 1 --prove"));
        assert_eq!(selected["proven_from"], selected["lambda"]);
        let threshold = &folder.json(&format!("rule {file} --thresholds 2"))["thresholds"][1];
        assert_close(number(threshold), number(&selected["lambda"]), 1e-3);
    }
}

#[test]
fn the_search_ends_at_its_floor_and_says_when_it_is_cut_short() {
    let problem = Case::observing(&matrix_with_known_thresholds()).problem();
    let found = problem.thresholds(5, &Settings::default().with_search_floor(0.1)).unwrap();
    assert!(found.converged && found.by_rank[3].is_some() && found.by_rank[4].is_none(), "{found:?}");
    assert!(problem.thresholds(0, &Settings::default()).is_err());

    let folder = Folder::new();
    folder.run("simulate fig2 --set n=100 --set size=16 --out d.npz", 0);
    let (table, warnings) = folder.run("rule d.npz --thresholds 5 --max-iter 1", 1);
    assert!(table.contains("unknown") && warnings.contains("did not converge"), "{table}{warnings}");
}

#[test]
fn rule_shows_the_thresholds_beside_the_rules_and_warns_of_a_broken_one() {
    let folder = Folder::with("reference");
    // The solution is diag(2 − λ, 1 − λ)₊, and the published rule promises rank ≤ 1 above λ = 0.256.
    let document = folder.json("rule counterexample.npz --thresholds 3");
    let [first, second, third] = list(&document["thresholds"]) else { panic!("{document}") };
    assert_close(number(first), 2.0, 1e-3);
    assert_close(number(second), 1.0, 1e-3);
    assert_eq!(third, &Value::Null);
    let is_breach = |warning: &&Value| warning["kind"] == "published-rule-broken";
    let breach = list(&document["warnings"]).iter().find(is_breach).unwrap();
    assert!(breach["rank"].as_u64() > breach["promised_rank"].as_u64(), "{breach}");
    assert!(folder.json("rule counterexample.npz").get("thresholds").is_none());
}

#[test]
fn rule_says_why_its_table_is_short_and_where_the_published_rule_does_not_apply() {
    let folder = Folder::new();
    folder.run("simulate fig2 --set n=100 --set size=16 --out d.npz", 0);
    folder.says("rule d.npz --thresholds 18 --min-ratio 0.1", 0, &["the rank of B is at most 16"]);
    let (table, notes) = folder.run("rule d.npz --thresholds 16 --min-ratio 0.1", 0);
    assert!(!notes.contains("the table ends"), "{notes}");
    assert!(!table.contains("does not apply"), "{table}");

    let table = folder.run("rule d.npz --intercept", 0).0;
    assert_eq!(table.matches("does not apply").count(), 16, "{table}");
}
