//! Experiments whose settings are not the paper's: other designs, a broken rule, and the study of tightness.

use serde_json::{Value, json};

use crate::common::{Folder, assert_close, list, number};

/// Many samples for few unknowns, which breaks the published rule and is quick to solve.
const BROKEN: &str = "fig2 --set size=16 --set n=600 --set target_rank=2";

#[test]
fn a_broken_rule_is_reported_with_a_lambda_that_can_be_tried() {
    let folder = Folder::new();
    folder.says(&format!("run {BROKEN}"), 0, &["warning: fig2: the published rule is broken"]);
    let record = folder.read_json("figures/fig2.json");
    let [warning] = list(&record["warnings"]) else { panic!("{record}") };
    assert_eq!(
        (&warning["kind"], &record["held"]["published"]),
        (&json!("published-rule-broken"), &json!(false))
    );
    assert!(folder.text("figures/fig2.svg").contains("rule broken: rank"));

    folder.run(&format!("simulate {BROKEN} --out d.npz"), 0);
    let lambda = number(&warning["lambda"]);
    let promised_rank = number(&warning["promised_rank"]);
    let promised_on = &folder.json("rule d.npz")["published"][promised_rank as usize];
    assert!(number(&promised_on[0]) < lambda && lambda < number(&promised_on[1]));
    assert_eq!(folder.json(&format!("fit d.npz --lambda {lambda:.3}"))["rank"], warning["rank"]);
    assert!(number(&warning["rank"]) > promised_rank);
}

#[test]
fn a_summary_counts_the_seeds_in_which_the_rule_is_broken() {
    let folder = Folder::new();
    let command = format!("sweep {BROKEN} --vary n=30,600 --seeds 0..2 --solve --out s --summarize");
    folder.says(&command, 0, &["broken in 2 of 2 seeds of n=600; in seed 0, it promises rank ≤"]);
    let summary = folder.read_json("s/summary.json");
    assert_eq!(summary["cells"][0]["warnings"], json!([]));
    assert_eq!(summary["cells"][1]["warnings"], summary["warnings"]);
    assert_eq!(summary["warnings"][0]["kind"], "published-rule-broken");

    let note = "The published rule is broken in 2 of 2 seeds of n=600.";
    assert!(folder.text("s/summary.svg").contains(note));
    assert!(folder.text("s/cell-2.svg").contains(note));
    assert!(!folder.text("s/cell-1.svg").contains("broken"));
    let text = folder.run("summarize s", 0).0;
    assert!(text.contains("The published rule was not broken in any seed."), "{text}");
    assert!(text.contains("The published rule was broken in 2 of 2 seeds."), "{text}");
}

#[test]
fn a_single_setting_shows_a_broken_rule_or_says_that_it_was_not_checked() {
    let folder = Folder::new();
    folder.run(&format!("sweep {BROKEN} --seeds 0..2 --solve --out solved --summarize"), 0);
    assert!(folder.text("solved/summary.svg").contains("The published rule is broken in 2 of 2 seeds."));

    let text = folder.run(&format!("sweep {BROKEN} --seeds 0..2 --out unsolved --summarize"), 0).0;
    assert!(text.contains("The published rule was not checked"), "{text}");
    assert!(!folder.text("unsolved/summary.svg").contains("broken"));
}

#[test]
fn a_variant_has_its_own_title_and_interval_and_says_what_it_replaces() {
    let folder = Folder::new();
    folder.write("figures/fig2.png", "the paper's figure");
    let (text, messages) = folder.run(&format!("run {BROKEN}"), 0);
    let title = "Variant of Figure 2 with size = 16, n = 600, target_rank = 2";
    assert!(text.starts_with(title) && !text.contains("paper"), "{text}");
    assert!(messages.contains("note: this variant replaced the paper's Figure 2"), "{messages}");
    let figure = folder.text("figures/fig2.svg");
    assert!(figure.contains(title) && !figure.contains("paper"));
    let record = folder.read_json("figures/fig2.json");
    let [low, high] = [0, 1].map(|end| number(&record["target_interval"][end]));
    assert_close(number(&record["at_paper_lambda"]["lambda"]), low.midpoint(high), 1e-12);

    // The files now hold a variant, and this one has no interval.
    assert!(!folder.run("run fig2 --set size=16 --set n=5 --set target_rank=0", 0).1.contains("replaced"));
    assert_eq!(folder.read_json("figures/fig2.json").get("at_paper_lambda"), Some(&Value::Null));
}

#[test]
fn only_the_papers_own_settings_get_a_verdict() {
    let folder = Folder::new();
    let summary = folder.json("sweep fig3 --vary n=40,500 --seeds 0..2 --out grid --summarize");
    assert_eq!(
        (&summary["cells"][0]["claims"], &summary["cells"][0]["changes"]),
        (&json!([]), &json!(["n = 40"]))
    );
    assert_eq!(list(&summary["cells"][1]["claims"]).len(), 3);
    assert!(folder.text("grid/summary.svg").contains("Variant of Figure 3 with n varied"));

    // An edited copy of a figure's file is a variant too.
    folder.write("copy.toml", include_str!("../../experiments/fig3.toml").replace("n = 500", "n = 40"));
    let text = folder.run("sweep copy.toml --seeds 0..2 --out copy --summarize", 0).0;
    assert!(text.starts_with("Variant of Figure 3 with n = 40") && text.contains("no verdict"), "{text}");
    assert!(!folder.text("copy/summary.svg").contains("paper"));
    let without_values = folder.text("copy.toml").split("[paper]").next().unwrap().to_owned();
    folder.write("bare.toml", without_values);
    assert_eq!(
        folder.json("sweep bare.toml --seeds 0..1 --out bare --summarize")["changes"],
        json!(["n = 40"])
    );

    // Least squares has no κ, so this is still the paper's experiment.
    assert_eq!(
        list(&folder.json("sweep fig3 --set kappa=3 --seeds 0..1 --out same --summarize")["claims"]).len(),
        3
    );
}

#[test]
fn a_copy_with_a_figures_name_and_title_is_a_variant_whatever_values_it_reports() {
    let folder = Folder::new();
    let original = include_str!("../../experiments/fig2.toml");
    let edited = original.replace("n = 500", "n = 40\nsize = 16").replace("8.2043", "8.3");
    folder.write("copy.toml", edited.as_str());
    let text = folder.run("run copy.toml", 0).0;
    assert!(text.starts_with("Variant of Figure 2 with size = 16, n = 40"), "{text}");
    assert!(!folder.text("figures/fig2.svg").contains("paper"));

    // With a title of its own too, it is another experiment, and its values are about its own settings.
    folder.write("mine.toml", edited.replace("title = \"Figure 2\"", "title = \"Mine\""));
    let summary = folder.json("sweep mine.toml --seeds 0..1 --out mine --summarize");
    assert_eq!(summary.get("changes"), None);
    assert_eq!(list(&summary["claims"]).len(), 3);
}

#[test]
fn neighbouring_entries_have_the_correlation_that_is_asked_for() {
    let folder = Folder::new();
    let design =
        "fig2 --scaling as-written --set size=8 --set n=20000 --set correlation=-0.6 --set noise_scale=0";
    folder.run(&format!("simulate {design} --out d.npz"), 0);
    let x = folder.array("d.npz", "X");
    assert_eq!(x.len(), 20000 * 64);
    let covariance =
        |a: usize, b: usize| x.chunks(64).map(|sample| sample[a] * sample[b]).sum::<f64>() / 20000.0;
    for (a, b, steps) in [(0, 0, 0), (63, 63, 0), (0, 1, 1), (27, 35, 1), (27, 36, 2), (7, 8, 8)] {
        assert!((covariance(a, b) - (-0.6_f64).powi(steps)).abs() < 0.04, "entries {a} and {b}");
    }

    // An outlier is still measured in standard deviations of the signal.
    let signal = folder.array("d.npz", "y");
    let deviation = (signal.iter().map(|y| y * y).sum::<f64>() / 20000.0).sqrt();
    folder.run(&format!("simulate {design} --set outlier_share=1 --set outlier_size=1 --out e.npz"), 0);
    assert_close((folder.array("e.npz", "y")[0] - signal[0]).abs(), deviation, 0.02);
}

#[test]
fn sizes_and_correlations_are_varied_and_checked() {
    let folder = Folder::new();
    let command = "sweep fig3 --set n=30 --vary size=16,33 --vary correlation=0,0.5 --seeds 0..2 --out s";
    let summary = folder.json(&format!("{command} --summarize"));
    let sizes: Vec<usize> =
        list(&summary["cells"]).iter().map(|cell| list(&cell["published"]).len()).collect();
    assert_eq!(sizes, [16, 16, 33, 33]);
    assert_eq!(
        (&folder.json(command)["already_done"], &folder.read_json("s/sweep.json")["format"]),
        (&json!(8), &json!(3))
    );

    // The order of the changes does not matter.
    folder.run("simulate fig3 --set size=8 --set target_rank=2 --set n=2 --out d.npz", 0);
    folder.run("sweep fig3 --set size=8 --set n=20 --vary target_rank=1,2 --seeds 0..1 --out ranks", 0);
    folder.says("simulate fig3 --set size=8 --out d.npz", 2, &["target_rank must be from 0 to 7 at size 8"]);
    folder.says("sweep fig3 --vary size=64,8 --seeds 0..1 --out t", 2, &["target_rank must be"]);
    folder.says("simulate fig3 --set size=1024 --set n=1000 --out d.npz", 2, &["n must be at most 781"]);
    folder.says("simulate fig3 --set correlation=1 --out d.npz", 2, &["correlation must be"]);
    assert!(!folder.path("t").exists());
}

/// Its first seed was stored by the release that brought format 3.
#[test]
fn a_stored_sweep_of_sizes_resumes() {
    let folder = Folder::with("stored-sweep-3");
    let flags = "--set n=60 --set correlation=0.5 --vary size=12,16 --solve --seeds 0..2 --out .";
    assert_eq!(folder.json(&format!("sweep fig2 {flags}"))["already_done"], 2);
    assert_eq!(folder.json("summarize .")["cells"][1]["solved"]["selected_lambda"]["count"], 2);
}

#[test]
fn the_study_of_tightness_agrees_with_the_commands_and_its_check_names_a_change() {
    let folder = Folder::new();
    let study = "study tightness --n 100 --seeds 0..1";
    let run = &folder.json(study)["designs"][0]["cells"][0]["runs"][0];
    assert!(folder.text("figures/tightness.svg").contains("Triangle, Huber"));
    folder.run("simulate fig2 --set n=100 --out d.npz", 0);
    let rules = folder.json("rule d.npz --thresholds 5");
    assert_close(number(&run["lambda_for_rank_1"]["truth"]), number(&rules["thresholds"][1]), 1e-3);
    assert_close(number(&run["lambda_for_target"]["truth"]), number(&rules["thresholds"][4]), 1e-3);
    assert_close(number(&run["lambda_for_target"]["safe"]), number(&rules["safe"][4][0]), 1e-6);

    // The entries of X are independent and the noise is slight, so the held-out error is about the squared error of B.
    let record = folder.json("run fig2 --set n=100");
    let path = list(&record["path"]);
    let least_error = path.iter().map(|fit| number(&fit["relative_error"])).fold(f64::INFINITY, f64::min);
    assert_close(number(&run["held_out_error_of_grid"]), least_error.powi(2), 0.15);
    assert_eq!(run["points_removed"]["truth"], path.iter().filter(|fit| number(&fit["rank"]) < 4.0).count());

    // `.ci/run` checks the result that is stored.
    let mut stored = folder.read_json("figures/tightness.json");
    stored["designs"][2]["cells"][0]["runs"][0]["published_broken"] = true.into();
    folder.write("e/tightness.json", stored.to_string());
    let report = folder.run(&format!("{study} --check --expected e"), 1).0;
    assert!(
        report.contains("in 1 fields") && report.contains("fig4, n = 100, seed 0.published_broken"),
        "{report}"
    );
}
