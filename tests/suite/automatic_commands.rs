//! These tests cover `complete`, and what `impute` and `predict` do with its models.

use std::collections::HashSet;
use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Folder, assert_close, list, number};

const HEADER: &str = "kind;name;grams;wing;adult;ringed;site;empty;pain";

/// Returns a whole table of birds and a copy with gaps, both as a European spreadsheet saves them.
fn birds() -> [String; 2] {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut tables = [(); 2].map(|()| format!("{HEADER}\r\n"));
    for bird in 0..200 {
        let kind = rng.random_range(0..3);
        let size = rng.random_range(-1.0..1.0);
        let cells = [
            ["gull", "\"tern; arctic\"", "skúa"][kind].into(),
            format!("b{bird}"),
            format!("{:.0}", [400.0, 200.0, 600.0][kind] + 40.0 * size),
            format!("{:.2}", [35.0, 30.0, 30.0][kind] + size + rng.random_range(-0.1..0.1)).replace('.', ","),
            if size > 0.0 { "TRUE" } else { "FALSE" }.into(),
            u8::from(size > 0.3).to_string(),
            "7".into(),
            String::new(),
            if size < -0.3 { "none" } else { "some" }.into(),
        ];
        write!(tables[0], "{}\r\n", cells.join(";")).unwrap();
        let kept =
            cells.iter().enumerate().map(|(j, cell)| if j != 1 && rng.random_bool(0.1) { "" } else { cell });
        write!(tables[1], "{}\r\n", kept.collect::<Vec<_>>().join(";")).unwrap();
    }
    tables
}

fn cells_of(text: &str, delimiter: u8) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(text.as_bytes());
    reader.records().map(|row| row.unwrap().iter().map(String::from).collect()).collect()
}

fn ratings(folder: &Folder) -> HashSet<(String, String)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut text = String::from("user,film,stars\n");
    let mut seen = HashSet::new();
    for (user, film) in (0..60 * 20).map(|k| (k / 20, k % 20)) {
        let stars = 3.0 + [1.0, -1.0][user % 2] * (film as f64 - 9.5) / 5.0 + rng.random_range(-0.05..0.05);
        if rng.random_bool(0.5) {
            writeln!(text, "u{user},f{film},{stars:.3}").unwrap();
            seen.insert((format!("u{user}"), format!("f{film}")));
        }
    }
    folder.write("r.csv", text);
    seen
}

/// Returns the command line that a result records, without the program's name.
fn command_of(result: &serde_json::Value) -> String {
    list(&result["command"])[1..].iter().map(|word| word.as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_mixed_table_keeps_its_values_and_gets_its_own_levels() {
    let folder = Folder::new();
    let [whole, gaps] = birds();
    folder.write("g.csv", &gaps);
    folder.says(
        "complete g.csv --out f.csv --model m.npz",
        0,
        &["filled with that value: column 'site'", "not filled: column 'empty'"],
    );
    assert!(folder.text("f.csv").starts_with(&format!("{HEADER}\r\n")));
    let [whole, gaps, filled] = [whole, gaps, folder.text("f.csv")].map(|text| cells_of(&text, b';'));
    for column in 0..9 {
        assert!((0..200).all(|row| gaps[row][column].is_empty() || gaps[row][column] == filled[row][column]));
        let rows: Vec<usize> = (0..200).filter(|&row| gaps[row][column].is_empty()).collect();
        if [2, 3].contains(&column) {
            let value = |cell: &String| cell.replace(',', ".").parse::<f64>().unwrap();
            let error: f64 = rows
                .iter()
                .map(|&row| (value(&filled[row][column]) / value(&whole[row][column]) - 1.0).abs())
                .sum();
            assert!(error < 0.08 * rows.len() as f64, "column {column}");
        } else {
            assert!(
                rows.iter().all(|&row| whole.iter().any(|bird| bird[column] == filled[row][column])),
                "column {column}"
            );
            assert!(
                4 * rows.iter().filter(|&&row| filled[row][column] == whole[row][column]).count()
                    >= 3 * rows.len()
            );
        }
    }
    folder.run("impute m.npz g.csv --out again.csv", 0);
    assert_eq!(folder.text("again.csv"), folder.text("f.csv"));

    // New rows, with the columns in another order, one that is all gaps, and a level that is new.
    folder.write("new.csv", "wing,grams,kind,adult,pain\n35.8,432,,,\n29.2,168,,,awful\n");
    folder.says(
        "impute m.npz new.csv --out theirs.csv",
        0,
        &["has not seen, and that tell it nothing: 'awful'"],
    );
    assert_eq!(
        folder.text("theirs.csv"),
        "wing,grams,kind,adult,pain\n35.8,432,gull,TRUE,some\n29.2,168,tern; arctic,FALSE,awful\n"
    );
    folder.says("complete g.csv --out f.npz", 2, &["cannot hold the levels"]);
}

#[test]
fn the_printed_command_repeats_the_fit_and_its_filled_values() {
    let folder = Folder::new();
    ratings(&folder);
    folder.write("g.csv", &birds()[1]);
    for (data, delimiter) in
        [("g.csv --ignore ringed,empty", b';'), ("r.csv --columns user,film,stars", b',')]
    {
        let result = folder.json(&format!("complete {data} --no-clip --out f.csv"));
        assert!(number(&result["held_out_rmse"]) < 0.7 * number(&result["baseline_rmse"]));
        let again = folder.json(&format!("{} --out m.npz", command_of(&result)));
        assert_close(number(&again["objective"]), number(&result["fit"]["objective"]), 1e-6);
        assert_eq!((&again["rank"], &again["relaxed"]), (&result["fit"]["rank"], &result["fit"]["relaxed"]));
        folder.run(&format!("impute m.npz {} --out again.csv", &data[..5]), 0);
        let [first, second] =
            ["f.csv", "again.csv"].map(|name| cells_of(&folder.text(name), delimiter).concat());
        assert_eq!(first.len(), second.len());
        for (first, second) in first.iter().zip(&second).filter(|(first, second)| first != second) {
            let [first, second] = [first, second].map(|cell| cell.replace(',', ".").parse::<f64>().unwrap());
            assert_close(first, second, 1e-3);
        }
    }
}

#[test]
fn intervals_go_in_columns_arrays_or_files_and_need_a_model_of_complete() {
    let folder = Folder::new();
    let seen = ratings(&folder);
    folder.run("complete r.csv --columns user,film,stars --interval 0.9 --out f.csv --model m.npz", 0);
    assert!(folder.text("f.csv").starts_with("user,film,stars,lower,upper\n"));
    let rows = cells_of(&folder.text("f.csv"), b',');
    assert_eq!((rows.len(), rows.iter().filter(|row| row[3].is_empty()).count()), (1200, seen.len()));
    let last = &rows[1199];
    folder.write("w.csv", format!("user,film\n{},{}\nnobody,f3\nu1,nothing\n", last[0], last[1]));
    let found = folder.json("predict m.npz w.csv --interval 0.9");
    let estimate = |k: usize| ["predictions", "lower", "upper"].map(|key| number(&found[key][k]));
    assert_eq!(estimate(0).map(|value| format!("{value:?}")), last[2..]);
    assert!((0..3).map(estimate).all(|[value, lower, upper]| lower < value && value < upper));
    assert!(
        [1, 2]
            .map(estimate)
            .iter()
            .all(|[_, lower, upper]| upper - lower > 5.0 * (estimate(0)[2] - estimate(0)[1]))
    );

    folder.run("impute m.npz r.csv --interval 0.9 --out f.npz", 0);
    let [value, lower, upper] = ["X", "lower", "upper"].map(|name| folder.array("f.npz", name));
    assert!((0..1200).all(|k| lower[k] <= value[k] && value[k] <= upper[k]));
    assert_eq!((0..1200).filter(|&k| lower[k] == upper[k]).count(), seen.len());

    folder.write("g.csv", &birds()[1]);
    assert_eq!(folder.json("complete g.csv --interval 0.8 --out wide.csv")["upper"], "wide.upper.csv");
    assert!(folder.text("wide.lower.csv") != folder.text("wide.upper.csv"));
    folder.write("x.lower.csv", &birds()[1]);
    folder.says("complete x.lower.csv --interval 0.8 --out x.csv", 2, &["is an input"]);
    folder.run("fit r.csv --problem completion --columns user,film,stars --lambda 1 --out plain.npz", 0);
    folder.says("predict plain.npz w.csv --interval 0.9", 2, &["complete --model"]);
}

#[test]
fn top_gives_the_best_columns_that_a_row_has_not_got() {
    let folder = Folder::new();
    let seen = ratings(&folder);
    folder.run("complete r.csv --columns user,film,stars --model m.npz", 0);
    folder.run("fit r.csv --problem completion --columns user,film,stars --effects both --lambda 0.3 --out plain.npz", 0);
    folder.write("u.csv", "user\nu0\nu1\n");
    let best = |user: usize| {
        let films = (0..20).map(|k| format!("f{}", if user.is_multiple_of(2) { 19 - k } else { k }));
        films.filter(|film| !seen.contains(&(format!("u{user}"), film.clone()))).take(2).collect::<Vec<_>>()
    };
    for (arguments, users) in
        [("m.npz", 60), ("m.npz u.csv", 2), ("m.npz r.csv", 60), ("plain.npz r.csv", 60)]
    {
        let rows = cells_of(&folder.run(&format!("predict {arguments} --top 2"), 0).0, b',');
        assert_eq!(rows.len(), 2 * users);
        for pair in rows.chunks(2) {
            assert_eq!(
                [pair[0][1].clone(), pair[1][1].clone()],
                best(pair[0][0][1..].parse().unwrap())[..],
                "{arguments}"
            );
        }
    }
    folder.write("new.csv", "user,film,stars\nnew,f0,1.1\nnew,f19,4.9\nnew,f4,1.9\n");
    assert_eq!(folder.json("predict m.npz new.csv --top 1")["columns"][0], "f18");
    folder.says("predict plain.npz --top 2", 2, &["does not record which cells"]);
}

#[test]
fn complete_refuses_what_it_chooses_and_reads_a_table_of_text_alone() {
    let folder = Folder::new();
    let answer =
        |k: usize| format!("{},{}\n", ["yes", "no"][k % 2], if k == 7 { "" } else { ["cat", "dog"][k % 2] });
    folder.write("t.csv", format!("purrs,pet\n{}", (0..30).map(answer).collect::<String>()));
    folder.run("complete t.csv --out f.csv", 0);
    assert_eq!(folder.text("f.csv"), folder.text("t.csv").replace("no,\n", "no,dog\n"));
    folder.says("complete t.csv --effects both --out f.csv", 2, &["chooses --effects itself"]);
    folder.says("complete t.csv --out t.csv", 2, &["is an input"]);
}

#[test]
fn signs_codes_and_truths_stay_levels_as_they_were_typed() {
    let folder = Folder::new();
    let line = |k: usize| {
        format!(
            "{},{},{}\n",
            (k % 2) as f64 + 0.01 * k as f64,
            ["-ve,00501", "++,99501"][k % 2],
            ["True", "False"][k % 2]
        )
    };
    let whole = format!("x,test,zip,flag\n{}", (0..30).map(line).collect::<String>());
    folder.write("t.csv", format!("{whole}0.1,NA,,\n"));
    folder.says("complete t.csv --out f.csv --model m.npz", 0, &["--not-missing 'NA'"]);
    assert_eq!(folder.text("f.csv"), format!("{whole}0.1,-ve,00501,True\n"));
    folder.write("new.csv", "x,test,zip,flag\n,,,FALSE\n1.1,++,,\n");
    let notes = folder.run("impute m.npz new.csv --out f.csv", 0).1;
    assert_eq!(folder.text("f.csv").matches(",++,99501,FALSE\n").count(), 2);
    assert!(!notes.contains("not taken for"), "{notes}");
}

#[test]
fn a_covariate_of_text_has_no_coefficient_for_its_first_level() {
    let folder = Folder::new();
    let line = |k: usize| {
        format!(
            "u{},f{},{},{}\n",
            k / 8,
            k % 8,
            2 * (k * k % 7 % 2) + k / 8 % 2,
            ["mon", "sun"][k * k % 7 % 2]
        )
    };
    folder.write("r.csv", format!("user,film,stars,day\n{}", (0..160).map(line).collect::<String>()));
    let result = folder.json("complete r.csv --columns user,film,stars --covariates day");
    let [sunday] = list(&result["fit"]["covariate_coefficients"]) else { panic!("{result}") };
    assert_close(number(sunday), 2.0, 0.02);
    assert!(list(&result["warnings"]).iter().all(|warning| warning["kind"] != "redundant-covariates"));
}

#[test]
fn filling_needs_no_folder_for_temporary_files() {
    let folder = Folder::new();
    folder.write("t.csv", "a,b\n1.5,3.1\n2.5,\n3.5,7.2\n4.5,8.9\n");
    let status =
        folder.command("complete t.csv --out f.csv").env("TMPDIR", "missing").output().unwrap().status;
    assert!(status.success() && !folder.text("f.csv").contains(",\n"));
    assert_eq!(folder.path("").read_dir().unwrap().count(), 2);
}

#[test]
fn values_that_cannot_change_a_recommendation_are_named() {
    let folder = Folder::new();
    ratings(&folder);
    folder.run("complete r.csv --columns user,film,stars --model m.npz", 0);
    folder.write("new.csv", "user,film,stars\nu3,f0,1.25\n");
    folder.says("predict m.npz new.csv --top 2", 0, &["change no prediction", "'u3'"]);
    assert!(!folder.run("predict m.npz r.csv --top 2", 0).1.contains("change no prediction"));

    let purchases: String = (0..200).map(|k| format!("u{},i{},1\n", k / 5, k * 3 % 20)).collect();
    folder.write("bought.csv", format!("user,item,bought\n{purchases}"));
    folder.says("complete bought.csv --columns user,item,bought", 0, &["every observed value is the same"]);
}

#[test]
fn a_table_that_its_effects_fit_exactly_gives_a_model_that_opens() {
    let folder = Folder::new();
    folder.write("t.csv", format!("a,b\n{}100,\n", "100,5000\n".repeat(9)));
    folder.says("complete t.csv --interval 0.9 --out f.csv", 0, &["adds nothing"]);
    assert_eq!(folder.text("f.csv"), format!("a,b\n{}", "100,5000\n".repeat(10)));
}

#[test]
fn stored_models_of_formats_11_to_13_fill_as_they_did() {
    let folder = Folder::with("stored");
    for (model, expected) in [
        ("model-11.npz", "model-11-filled.csv"),
        ("model-12.npz --lambda 2", "model-12-filled.csv"),
        ("model-13.npz", "model-13-filled.csv"),
    ] {
        folder.run(&format!("impute {model} model-11-new.csv --out f.csv"), 0);
        let [found, expected] = ["f.csv", expected].map(|name| cells_of(&folder.text(name), b',').concat());
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(&expected).filter(|(found, expected)| found != expected) {
            assert_close(found.parse().unwrap(), expected.parse().unwrap(), 1e-9);
        }
    }
}
