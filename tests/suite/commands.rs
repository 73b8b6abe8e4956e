//! What `fit`, `select`, `path` and `predict` print, save and refuse.

use std::process::Stdio;

use crate::common::picture::{BLUE, INK, Picture, WHOLE};
use crate::common::{Folder, assert_close, list, number};

#[test]
fn a_saved_model_predicts_the_values_behind_its_objective() {
    let folder = Folder::with("formats");
    let fit = folder.json("fit plain.npz --lambda 5 --intercept --out model.npz");
    let predictions = folder.json("predict model.npz X.npy");
    let y = [3.0, -1.0, 4.0, -1.0, -5.0, 9.0, -2.0];
    let loss: f64 =
        list(&predictions["predictions"]).iter().zip(y).map(|(p, y)| (y - number(p)).powi(2) / 2.0).sum();
    let penalty: f64 = list(&fit["singular_values"]).iter().map(|value| 5.0 * number(value)).sum();
    assert_close(loss + penalty, number(&fit["objective"]), 1e-12);
    assert_eq!(folder.json("predict model.npz v7.mat"), predictions);
    folder.run("predict model.npz plain.npz --out p.csv", 0);
    assert_eq!(folder.text("p.csv"), folder.run("predict model.npz plain.npz", 0).0);

    folder.says("predict plain.npz plain.npz", 2, &["plain.npz", "a model is"]);
    folder.says("predict model.npz y.npy", 2, &["y.npy", "2 × 3"]);
}

#[test]
fn predict_flattens_tables_as_the_training_table_was() {
    let folder = Folder::new();
    folder.write("train.csv", "a,b,c,d,y\n0,1,0,0,3\n0,0,1,0,0\n");
    folder.write("new.csv", "a,b,c,d\n0,1,0,0\n");
    folder.run("fit train.csv --shape 2x2 --order column --lambda 1 --out model.npz", 0);
    assert_close(number(&folder.json("predict model.npz new.csv")["predictions"][0]), 2.0, 1e-3);
}

#[test]
fn exported_coefficients_read_back_as_b() {
    let folder = Folder::with("formats");
    for out in ["model.npz", "B.npy", "B.mat", "B.csv"] {
        folder.run(&format!("fit plain.npz --lambda 5 --out {out}"), 0);
    }
    // As a single sample, B predicts ‖B‖².
    let norm_squared: f64 =
        folder.text("B.csv").split([',', '\n']).flat_map(str::parse::<f64>).map(|b| b * b).sum();
    for data in ["B.npy", "B.mat --x-name B"] {
        assert_close(
            number(&folder.json(&format!("predict model.npz {data}"))["predictions"][0]),
            norm_squared,
            1e-12,
        );
    }
}

#[test]
fn stored_files_of_every_format_still_open() {
    let folder = Folder::with("stored");
    // B = diag(1.5, 0.5) and the intercept is 0.
    folder.write("new.csv", "a,b,c,d\n2,0,0,4\n");
    assert_close(number(&folder.json("predict model.npz new.csv")["predictions"][0]), 5.0, 1e-4);
    // Format 2 has the same B, and the names of its columns.
    folder.write("named.csv", "d,c,b,a\n4,0,0,2\n");
    assert_close(number(&folder.json("predict model-2.npz named.csv")["predictions"][0]), 5.0, 1e-4);
    // A logistic model with B = 0, fitted to a quarter of yes in group a and three quarters in b.
    folder.write("groups.csv", "x,group\n5,a\n5,b\n");
    let predicted = folder.json("predict model-2-logistic.npz groups.csv");
    assert_close(number(&predicted["predictions"][0]), 0.25, 1e-9);
    assert_close(number(&predicted["predictions"][1]), 0.75, 1e-9);
    assert_eq!(predicted["classes"], serde_json::json!(["no", "yes"]));
    assert_eq!(folder.json("summarize . --out summary")["seeds"], 1);
    assert_eq!(folder.json("sweep spec.toml --seeds 0..1 --solve --out .")["already_done"], 1);
    folder.run("run spec.toml --check --expected .", 0);
    // Here the selected fit is below the target rank, and its certified bound lies between the two.
    folder.run("run fig3 --set n=120 --seed 3 --check --expected .", 0);
}

#[test]
fn a_fit_that_did_not_converge_exits_1_and_is_not_saved() {
    let folder = Folder::with("reference");
    folder.write("model.npz", "precious");
    folder.says(
        "fit outliers.npz --lambda 1 --max-iter 1 --out model.npz",
        1,
        &["did not converge", "--max-iter"],
    );
    assert_eq!(folder.text("model.npz"), "precious");
    folder.says("fit outliers.npz --lambda 1 --tol 1e-30", 1, &["below rounding error"]);
    assert!(folder.run("path outliers.npz --max-iter 1 --json", 1).0.contains("\"converged\": false"));
    folder.says("cv outliers.npz --max-iter 1", 1, &["did not converge"]);
}

#[test]
fn notes_and_refusals() {
    let folder = Folder::with("reference");
    folder.says("fit counterexample.npz --lambda 3", 0, &["λ_max = 2"]);
    folder.says("fit intercept.npz --lambda 50", 0, &["--intercept"]);
    assert_eq!(folder.run("fit intercept.npz --lambda 50 --intercept", 0).1, "");
    for lambda in ["0", "-1", "NaN", "inf"] {
        folder.says(&format!("fit lasso.npz --lambda {lambda}"), 2, &["--lambda", "positive"]);
    }
    folder.says("select lasso.npz --rank 6", 0, &["any λ will do"]);
    folder.says("select lasso.npz --rank 2 --prove --budget 1", 0, &["--budget"]);
    folder.says("fit lasso.npz --lambda 1 --out B.txt", 2, &["B.txt", ".npz"]);
    folder.says("fit lasso.npz --lambda 1 --out ./lasso.npz", 2, &["is an input"]);
}

#[test]
fn select_proves_the_counterexample() {
    let selected = Folder::with("reference").json("select counterexample.npz --rank 1 --prove");
    assert!((1.0..=1.001).contains(&number(&selected["lambda"])));
    assert_eq!(selected["proven_from"], selected["lambda"]);
}

#[test]
fn plots_are_drawn_even_of_nothing_and_keep_text_as_text() {
    let folder = Folder::new();
    for (name, table) in [("zero.csv", "a,b,y\n1,2,0\n3,4,0\n"), ("a&amp;b.csv", "a,b,y\n1,2,1\n3,4,-2\n")] {
        folder.write(name, table);
        folder.run(&format!("path {name} --shape 1x2 --plot path.svg"), 0);
        folder.run(&format!("cv {name} --shape 1x2 --folds 2 --plot cv.png --heatmap B.png"), 0);
        assert!(folder.text("path.svg").contains(&name.replace('&', "&amp;")));
        assert_eq!(folder.text("path.svg").contains("nothing to draw"), name == "zero.csv");
        assert_eq!(folder.text("path.svg").contains("singular value"), name != "zero.csv");
        for png in ["cv.png", "B.png"] {
            assert!(Picture::read(&folder, png).count(INK, WHOLE, 0.0..0.1) > 100, "{png} has no title");
        }
        let has_curve = Picture::read(&folder, "cv.png").count(BLUE, WHOLE, WHOLE) > 500;
        assert_eq!(has_curve, name != "zero.csv");
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = Folder::with("reference");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = folder.command("path lasso.npz").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn predict_never_mistakes_a_faulty_sample_for_a_title() {
    let folder = Folder::with("stored");
    for table in [
        "1,NA,3,4\n5,6,7,8\n",
        "a,b,c,d\nNA,NA,NA,NA\n5,6,7,8\n",
        "a,b,c,d\n1,2\n5,6,7,8\n",
        "1,,3,4\n5,6,7,8\n",
    ] {
        folder.write("new.csv", table);
        folder.says("predict model.npz new.csv", 2, &["new.csv", "line"]);
    }
    for table in [
        "1,3,5,9\n2,4,6,8\n",
        "New data\n,0,1,2,3\n0,1,3,5,9\n1,2,4,6,8\n",
        "a,b,c,d,y\n1,3,5,9,NA\n2,4,6,8,\n",
    ] {
        folder.write("new.csv", table);
        assert_eq!(list(&folder.json("predict model.npz new.csv")["predictions"]).len(), 2, "{table}");
    }
}
