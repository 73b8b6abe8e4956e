//! These tests cover how sweeps are resumed, sharded, refused and summarised.

use std::process::Stdio;

use crate::common::{Folder, assert_close, list, number};
use serde_json::{Value, json};

const SWEEP: &str = "sweep fig3 --set n=40";

fn lines(folder: &Folder, file: &str) -> Vec<Value> {
    folder.text(file).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn seeds(folder: &Folder, file: &str) -> Vec<u64> {
    let mut seeds: Vec<u64> = lines(folder, file).iter().map(|line| line["seed"].as_u64().unwrap()).collect();
    seeds.sort_unstable();
    seeds
}

#[test]
fn a_seed_is_the_result_of_run() {
    let folder = Folder::new();
    folder.run("sweep fig4 --set size=16 --set n=60 --seeds 3..5 --solve --out s", 0);
    let mut line = lines(&folder, "s/seeds-3-5.jsonl").into_iter().find(|line| line["seed"] == 4).unwrap();
    line.as_object_mut().unwrap().remove("grid");
    assert_eq!(line, folder.json("run fig4 --set size=16 --set n=60 --seed 4"));
    assert_eq!(folder.json("summarize s")["solved"]["safe_held"], 2);
}

#[test]
fn a_killed_sweep_resumes_and_repeats_no_seed() {
    let folder = Folder::new();
    let command = format!("{SWEEP} --seeds 0..300 --out s");
    let file = "s/seeds-0-300.jsonl";
    let mut child = folder.command(&command).stdout(Stdio::null()).spawn().unwrap();
    while std::fs::metadata(folder.path(file)).map_or(0, |file| file.len()) < 20_000
        && child.try_wait().unwrap().is_none()
    {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let text = folder.text(file);
    let torn = &text[..text.len() - 100];
    folder.write(file, torn);

    let kept = torn.matches('\n').count();
    let tally = folder.json(&command);
    assert_eq!((&tally["already_done"], &tally["computed"]), (&json!(kept), &json!(300 - kept)));
    assert_eq!(seeds(&folder, file), (0..300).collect::<Vec<_>>());
}

#[test]
fn shards_merge_into_exactly_the_summary_of_one_run() {
    let folder = Folder::new();
    folder.run(&format!("{SWEEP} --seeds 0..45 --out whole --threads 1"), 0);
    let start = |(seeds, out)| {
        folder.command(&format!("{SWEEP} --seeds {seeds} --out {out}")).stdout(Stdio::null()).spawn().unwrap()
    };
    for mut shard in [("20..35", "a"), ("0..25", "a"), ("0..25", "a"), ("30..45", "b")].map(start) {
        assert!(shard.wait().unwrap().success());
    }
    let summary = folder.json("summarize whole");
    assert_eq!(folder.json("summarize b a --out merged"), summary);
    for file in ["summary.json", "summary.csv", "seeds.csv", "summary.svg"] {
        assert_eq!(folder.text(&format!("merged/{file}")), folder.text(&format!("whole/{file}")));
    }
    let values: Vec<f64> =
        lines(&folder, "whole/seeds-0-45.jsonl").iter().map(|line| number(&line["lambda_max"])).collect();
    assert_close(number(&summary["lambda_max"]["mean"]), values.iter().sum::<f64>() / 45.0, 1e-12);
    assert_eq!(summary["seeds"], 45);
}

#[test]
fn missing_seeds_are_named() {
    let folder = Folder::new();
    for seeds in ["0..3", "5..7"] {
        folder.run(&format!("{SWEEP} --seeds {seeds} --out s"), 0);
    }
    folder.write("s/seeds-7-9.jsonl", "{\"format\":1,\"ver");
    assert_eq!(folder.json("summarize s")["missing"], json!(["3..5", "7..9"]));
    folder.says("summarize s --seeds 0..20", 0, &["missing seeds: 3..5, 7..20"]);
    assert_eq!(folder.json(&format!("{SWEEP} --seeds 0..9 --out s"))["computed"], 4);
    assert_eq!(folder.text("s/seeds-7-9.jsonl"), "");
}

#[test]
fn other_sweeps_and_damage_are_refused() {
    let folder = Folder::new();
    folder.run(&format!("{SWEEP} --seeds 0..2 --out s"), 0);
    folder.says(
        "sweep fig3 --set n=41 --seeds 2..4 --out s",
        2,
        &["different sweep", "spec.n is 40 there and 41 here"],
    );
    folder.says(&format!("{SWEEP} --seeds 2..4 --out s --solve"), 2, &["solve is false"]);
    assert!(!folder.path("s/seeds-2-4.jsonl").exists());
    folder.run("sweep fig3 --set n=41 --seeds 2..4 --out t", 0);
    folder.says("summarize s t", 2, &["different sweep"]);
    folder.write("s/seeds-0-2.jsonl", format!("oops\n{}", folder.text("s/seeds-0-2.jsonl")));
    folder.says("summarize s", 2, &["seeds-0-2.jsonl", "line 1"]);
}

#[test]
fn a_failed_seed_is_reported_and_tried_again() {
    let folder = Folder::new();
    // Tails this heavy overflow.
    let command = format!("{SWEEP} --vary noise=t:3,t:0.001 --seeds 0..2 --out s");
    for _ in 0..2 {
        folder.says(&command, 1, &["seed 1 noise=t:0.001 failed", "2 runs failed"]);
        assert_eq!(seeds(&folder, "s/seeds-0-2.jsonl"), [0, 1]);
    }
    assert_eq!(folder.json("summarize s")["missing"], json!(["0..2"]));
}

#[test]
fn a_grid_is_one_command_and_one_plot() {
    let folder = Folder::new();
    let summary =
        folder.json("sweep fig4 --vary n=20,30 --vary loss=ls,huber --seeds 0..3 --out g --summarize");
    let labels: Vec<&str> =
        list(&summary["cells"]).iter().map(|cell| cell["label"].as_str().unwrap()).collect();
    assert_eq!(labels, ["n=20 loss=ls", "n=20 loss=huber", "n=30 loss=ls", "n=30 loss=huber"]);
    assert!(folder.text("g/summary.svg").contains("n=30 loss=ls"));
    let single = folder.json("sweep fig4 --set n=30 --set loss=ls --seeds 0..3 --out one --summarize");
    assert_eq!(summary["cells"][2]["published"], single["published"]);
    folder.says("sweep fig4 --vary colour=red --seeds 0..3 --out h", 2, &["colour"]);
}

#[test]
fn noise_is_scaled_and_outliers_are_added_to_the_same_data() {
    let folder = Folder::new();
    let y = |changes: &str| {
        folder.run(&format!("simulate fig4 --set n=50 --scaling as-written {changes} --out d.npz"), 0);
        folder.array("d.npz", "y")
    };
    let plain = y("");
    let clean = y("--set noise_scale=0");
    let loud = y("--set noise_scale=3");
    (0..50).for_each(|i| assert_close(loud[i] - clean[i], 3.0 * (plain[i] - clean[i]), 1e-9));
    let gross = y("--set outlier_share=0.2 --set outlier_size=4");
    let size = 4.0 * folder.array("d.npz", "B").iter().sum::<f64>().sqrt();
    let errors: Vec<f64> =
        (0..50).map(|i| (gross[i] - plain[i]) / size).filter(|&error| error != 0.0).collect();
    assert!(errors.len() == 10 && errors.iter().sum::<f64>().abs() < 1e-9);
    errors.iter().for_each(|error| assert_close(error.abs(), 1.0, 1e-9));
    folder.says("simulate fig4 --set outlier_share=2 --out d.npz", 2, &["outlier_share", "from 0 to 1"]);
}

#[test]
fn shapes_are_varied_and_a_changed_picture_is_refused() {
    let folder = Folder::new();
    let picture =
        |name: &str| std::fs::read(format!("{}/shapes/{name}.png", env!("CARGO_MANIFEST_DIR"))).unwrap();
    folder.write("=own.png", picture("square"));
    let command = format!("{SWEEP} --vary shape=device8-20,=own.png --seeds 0..2 --out s");
    folder.run(&format!("{command} --summarize"), 0);
    let mut ranks: Vec<f64> =
        lines(&folder, "s/seeds-0-2.jsonl").iter().map(|line| number(&line["mask_rank"])).collect();
    ranks.sort_by(f64::total_cmp);
    assert_eq!(ranks, [1.0, 1.0, 4.0, 4.0]);
    assert!(
        folder.text("s/seeds.csv").contains("\n'=own.png,0,")
            && folder.read_json("s/sweep.json")["format"] == 2
    );
    assert_eq!(folder.json(&command)["already_done"], 4);
    folder.write("=own.png", picture("cross"));
    folder.says(&command, 2, &["different sweep", "mask_crc32"]);
}

/// The first seed of the sweep in stored-sweep-2 was stored by the release that brought format 2.
#[test]
fn a_stored_sweep_with_outliers_and_relaxing_resumes() {
    let folder = Folder::with("stored-sweep-2");
    let flags = "--set n=60 --set target_rank=1 --vary outlier_share=0,0.1 --seeds 0..2 --out .";
    assert_eq!(folder.json(&format!("sweep outliers {flags}"))["already_done"], 2);
    let summary = folder.json("summarize .");
    let line = &lines(&folder, "seeds-0-1.jsonl")[0];
    assert_eq!(
        [&summary["cells"][1]["solved"]["error_relaxed"]["count"], &summary["cells"][1]["kappa"]["count"]],
        [2, 2]
    );
    // That release fitted every variant at the paper's λ, so the new seed is fitted there too.
    assert!(lines(&folder, "seeds-0-2.jsonl").iter().all(|line| line["at_paper_lambda"]["lambda"] == 6.45));
    assert_eq!(summary["cells"][1]["claims"], json!([]));
    let mut record = line.clone();
    record.as_object_mut().unwrap().remove("grid");
    folder.write("e/outliers.json", record.to_string());
    let share = line["spec"]["outlier_share"].as_f64().unwrap_or(0.0);
    folder.run(
        &format!(
            "run outliers --set n=60 --set target_rank=1 --set outlier_share={share} --check --expected e"
        ),
        0,
    );
}
