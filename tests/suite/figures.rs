//! The experiments: their data, their files, and the check against stored JSON.

use crate::common::picture::{BLUE, GREEN, INK, Picture, VERMILION, WHOLE};
use crate::common::seeds::some_of;
use crate::common::{Folder, assert_close, list, number};

const FIG2: &str = include_str!("../../experiments/fig2.toml");

/// A new release of rand_distr may change its values, and with them every stored result.
#[test]
fn the_first_draws_are_pinned() {
    let folder = Folder::new();
    let pinned = [
        ("fig2", [1.3456858182393694, -0.6469624568446362, -6.703119496468648]),
        ("fig4", [1.3456858182393694, -0.6469624568446362, -6.074754944831854]),
    ];
    for (spec, expected) in pinned {
        folder.run(&format!("simulate {spec} --scaling as-written --set n=2 --out d.npz"), 0);
        let x = folder.array("d.npz", "X");
        let y = folder.array("d.npz", "y");
        [x[0], x[4096], y[0]]
            .into_iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_close(found, expected, 1e-12));
    }
}

#[test]
fn the_data_follows_the_model_and_the_inferred_scaling() {
    let folder = Folder::new();
    folder.run("simulate fig2 --scaling as-written --out raw.npz", 0);
    folder.run("simulate fig2 --out scaled.npz --threads 1", 0);
    folder.run("simulate fig2 --out again.npz --threads 3", 0);
    assert!(folder.bytes("scaled.npz") == folder.bytes("again.npz"));

    let [x, y, mask] = ["X", "y", "B"].map(|name| folder.array("raw.npz", name));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let noise: Vec<f64> = x.chunks(4096).zip(&y).map(|(x, y)| y - dot(x, &mask)).collect();
    assert_close(dot(&noise, &noise) / 500.0, 0.1, 0.2);
    assert_close(dot(&x, &x) / x.len() as f64, 1.0, 0.005);

    let mean = y.iter().sum::<f64>() / 500.0;
    let deviation = ((dot(&y, &y) - 500.0 * mean * mean) / 499.0).sqrt();
    assert_close(folder.array("scaled.npz", "y")[7], (y[7] - mean) / deviation, 1e-10);
    assert_close(folder.array("scaled.npz", "X")[5], x[5] / dot(&x[..4096], &x[..4096]).sqrt(), 1e-12);
}

#[test]
fn the_masks_have_the_papers_ranks() {
    let record = Folder::new().json("run fig1");
    assert_eq!(
        list(&record["shapes"]).iter().map(|shape| number(&shape["mask_rank"])).collect::<Vec<_>>(),
        [4.0, 14.0]
    );
}

/// The published bound is at the top left, the safe bound and the selected λ at the top right, and the shapes below.
#[track_caller]
fn assert_shows_the_rules_and_the_shapes(figure: &Picture) {
    assert_eq!(figure.size(), (1900, 1640));
    assert!(figure.count(INK, WHOLE, 0.0..0.05) > 500, "no title");
    assert!(figure.count(BLUE, 0.0..0.5, 0.05..0.6) > 500 && figure.count(GREEN, 0.0..0.5, 0.05..0.6) == 0);
    assert!(
        figure.count(GREEN, 0.5..1.0, 0.05..0.6) > 500 && figure.count(VERMILION, 0.5..1.0, 0.05..0.6) > 500
    );

    // The true B is the first heat map. It is a T, whose bar is above its stem and over twice as wide.
    let mut inside = figure.places(is_strongly_coloured);
    inside.retain(|&[x, y]| x < 0.23 && y > 0.66);
    let top = inside.first().unwrap()[1];
    let bottom = inside.last().unwrap()[1];
    let width_at = |share: f64| {
        let level = top + share * (bottom - top);
        inside.iter().filter(|[_, y]| (level..level + 0.005).contains(y)).count()
    };
    assert!(
        width_at(0.8) > 0 && width_at(0.15) > 2 * width_at(0.8),
        "{} and {}",
        width_at(0.15),
        width_at(0.8)
    );
}

fn is_strongly_coloured([red, _, blue]: [u8; 3]) -> bool {
    red.abs_diff(blue) > 50
}

#[test]
fn a_heat_map_shows_each_entry_in_its_place() {
    let folder = Folder::new();
    // Every entry is observed once, so B is about [[3, −3], [0, 0]].
    folder.write("d.csv", "a,b,c,d,y\n1,0,0,0,3\n0,1,0,0,-3\n0,0,1,0,0\n0,0,0,1,0\n");
    folder.run("fit d.csv --shape 2x2 --lambda 0.01 --heatmap B.png", 0);
    let map = Picture::read(&folder, "B.png");
    let centre_of = |is_wanted: fn([u8; 3]) -> bool| {
        let places = map.places(is_wanted);
        assert!(places.len() > 10_000);
        [0, 1].map(|axis| places.iter().map(|place| place[axis]).sum::<f64>() / places.len() as f64)
    };
    // Positive entries are blue, and negative ones red.
    let positive = centre_of(|pixel| is_strongly_coloured(pixel) && pixel[0] < pixel[2]);
    let negative = centre_of(|pixel| is_strongly_coloured(pixel) && pixel[0] > pixel[2]);
    assert!(
        positive[0] + 0.2 < negative[0] && positive[1].max(negative[1]) < 0.5,
        "{positive:?} and {negative:?}"
    );
}

#[test]
fn fig2_writes_its_files_and_says_that_the_rule_gives_nothing() {
    let folder = Folder::new();
    let output =
        std::process::Command::new(env!("CARGO_BIN_EXE_fig2")).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains("no λ for rank ≤ 4"));
    assert!(folder.text("figures/fig2.svg").contains("no λ for rank ≤ 4"));
    assert_shows_the_rules_and_the_shapes(&Picture::read(&folder, "figures/fig2.png"));

    folder.run("simulate fig2 --out d.npz", 0);
    let record = folder.read_json("figures/fig2.json");
    let rule = folder.json("rule d.npz");
    assert_eq!((&record["lambda_max"], &record["published"]), (&rule["lambda_max"], &rule["published"]));
}

/// `.ci/run` checks all five at once, with `reproduce --check`.
#[test]
fn the_figures_match_their_stored_json() {
    let folder = Folder::new();
    for figure in some_of(["fig2", "fig3", "fig4", "fig5"]).chain(["fig1"]) {
        assert!(folder.run(&format!("run {figure} --check"), 0).0.contains("matches the stored result"));
    }
    assert_eq!(folder.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn a_changed_value_fails_the_check_and_nothing_is_written() {
    let folder = Folder::new();
    let mut stored: serde_json::Value =
        serde_json::from_str(include_str!("../../experiments/expected/fig2.json")).unwrap();
    stored["lambda_max"] = 8.25.into();
    stored["path"][3]["rank"] = 9.into();
    stored.as_object_mut().unwrap().remove("mask_rank");
    folder.write("stored/fig2.json", stored.to_string());
    let report = folder.run("run fig2 --check --expected stored", 1).0;
    for line in [
        "3 fields",
        "lambda_max: stored 8.25, computed 8.",
        "path[3].rank: stored 9, computed 1",
        "mask_rank: stored absent",
    ] {
        assert!(report.contains(line), "{report}");
    }
    assert_eq!(folder.read_json("stored/fig2.json"), stored);
    assert!(!folder.path("figures").exists());
}

#[test]
fn a_users_own_spec_and_picture() {
    let folder = Folder::new();
    let spec = "\u{feff}title = '<b> & c'\r\nshape = 't.png'\r\nn = 30\r\nnoise = 't:3'\r\nloss = 'huber'\r\ntarget_rank = 2\r\n";
    folder.write("study/mine.toml", spec);
    folder.write("study/t.png", include_bytes!("../../shapes/device8-20.png"));
    assert_eq!(folder.json("run study/mine.toml --out o")["mask_rank"], 4);
    assert!(folder.text("o/mine.svg").contains("&lt;b&gt; &amp; c"));
    folder.says("run study/mine.toml --check", 2, &["--expected"]);
    folder.run("run study/mine.toml --update-expected --expected e", 0);
    folder.run("run study/mine.toml --check --expected e", 0);
    folder.run("run study/mine.toml --check --expected e --seed 1", 1);
}

#[test]
fn a_bad_spec_is_an_error_that_names_the_key() {
    let folder = Folder::new();
    let faults = [
        ("n = 500", "samples = 500", "samples"),
        ("n = 500", "n = 1", "n must be"),
        ("n = 500", "n = -5", "n = -5"),
        ("normal:0.1", "normal:-1", "noise must be"),
        ("kappa = 2.5", "kappa = nan", "kappa must be"),
        ("target_rank = 4", "target_rank = 64", "target_rank must be"),
        ("\"fig2\"", "\"../fig2\"", "name must be"),
        ("[6.4, 6.5]", "[6.5, 6.4]", "paper.interval"),
        ("\"device8-20\"", "\"none.png\"", "none.png"),
        ("format = 1", "format = 4\nnew = 1", "newer rankpath"),
    ];
    for (from, to, word) in faults {
        folder.write("bad.toml", FIG2.replace(from, to));
        folder.says("run bad.toml", 2, &["bad.toml", word]);
    }
}

#[test]
fn the_selected_lambdas_are_proven_within_the_default_budget() {
    let folder = Folder::new();
    for (spec, flags, most) in
        some_of([("fig2", "4", 150), ("fig3", "14", 1000), ("fig4", "4 --loss huber", 1000)])
    {
        folder.run(&format!("simulate {spec} --out d.npz"), 0);
        let selected = folder.json(&format!("select d.npz --prove --rank {flags}"));
        assert_eq!(selected["proven_from"], selected["lambda"], "{spec}");
        assert!(number(&selected["proof_solves"]) < f64::from(most), "{spec}");
    }
}
