//! What NumPy, pandas and R write is read as they meant it, or refused with advice.

use crate::common::{Folder, assert_close, list, number};

const CLEAN: f64 = 9.341449223;

#[track_caller]
fn assert_lambda_max(folder: &Folder, data: &str, expected: f64) {
    assert_close(number(&folder.json(&format!("rule {data}"))["lambda_max"]), expected, 1e-9);
}

/// Returns the cells of clean.csv, without its header.
fn samples(folder: &Folder) -> Vec<Vec<String>> {
    folder.text("clean.csv").lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

fn lines(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter().fold(header.to_owned(), |text, row| text + &row + "\n")
}

#[test]
fn every_way_of_saving_the_clean_data() {
    let folder = Folder::with("files");
    for table in
        ["clean.csv", "two-headers.csv", "savetxt.txt", "r-cbind.csv", "table.csv.gz", "X.csv --y y.csv"]
    {
        assert_lambda_max(&folder, &format!("{table} --shape 2x2"), CLEAN);
    }
    for arrays in ["channel.npz", "half.npz", "channel.npz --y clean.csv", "sites.npz --y y"] {
        assert_lambda_max(&folder, arrays, CLEAN);
    }
    assert_lambda_max(&folder, "headerless.csv --shape 2x2 --response #1", 3.984607205);

    let values: Vec<u8> = folder.array("clean.npz", "X").iter().flat_map(|x| x.to_le_bytes()).collect();
    for (shape, flags) in
        [("6L, 2L, 2L", ""), ("6, 2, 2, 1", ""), ("1, 6, 2, 1, 2", ""), ("6, 1, 4", "--shape 2x2")]
    {
        let header = format!(
            "{:117}\n",
            format!("{{u'descr': u'<f8', 'fortran_order': False, 'shape': ({shape}), }}")
        );
        folder.write("X.npy", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &values].concat());
        assert_lambda_max(&folder, &format!("X.npy --y y.csv {flags}"), CLEAN);
    }
    let packed = folder.bytes("table.csv.gz");
    folder.write("cut.csv.gz", &packed[..packed.len() - 9]);
    folder.says("rule cut.csv.gz --shape 2x2", 2, &["truncated"]);
}

#[test]
fn skipped_lines_are_named_and_doubts_name_their_option() {
    let folder = Folder::with("files");
    let clean = folder.text("clean.csv");
    folder.write("t.csv", format!("Trial 7\n# a,\"b\n{clean}a,b,c,d,y\n#1,2,3,4,5\nSource: ours\n"));
    assert_lambda_max(&folder, "t.csv --shape 2x2", CLEAN);
    folder.says(
        "rule t.csv --shape 2x2",
        0,
        &["line 2, line 11 (comment)", "line 1, line 12 (text", "line 10 (the header"],
    );

    // The header that pandas writes by default, above whole numbers.
    folder.write("t.csv", "0,1,2\n3,0,1\n0,4,1\n");
    folder.says("rule t.csv --shape 1x2 --response #3", 2, &["line 1", "--header 1", "--header 0"]);
    assert_lambda_max(&folder, "t.csv --shape 1x2 --response #3 --header 1", 5.0);
    assert_lambda_max(&folder, "t.csv --shape 1x2 --response #3 --header 0", 45_f64.sqrt());

    folder.write("t.csv", "id,a,b,y\nann,3,0,1\n#2,0,4,1\nbob,0,0,1\n");
    folder.says("rule t.csv --shape 1x2", 2, &["line 3", "--comments"]);
    assert_lambda_max(&folder, "t.csv --shape 1x2 --comments no", 5.0);
    assert_lambda_max(&folder, "t.csv --shape 1x2 --comments yes", 3.0);

    // A stray quote hides no sample, and a short first line is not taken for a title.
    folder.write("t.csv", "id,a,b,y\n\"ann,3,0,1\nbob\",0,4,1\n");
    assert_lambda_max(&folder, "t.csv --shape 1x2", 5.0);
    folder.write("t.csv", "7\n3,0,1\n0,4,1\n");
    folder.says("rule t.csv --shape 1x2 --response #3", 2, &["--skip"]);
    assert_lambda_max(&folder, "t.csv --shape 1x2 --response #3 --skip 1 --delimiter comma", 5.0);
    // An index never stands in for a missing column.
    folder.write("t.csv", ",a,y\n0,3,1\n1,4,1\n");
    folder.says("rule t.csv --shape 1x2", 2, &["needs 2 columns"]);
}

#[test]
fn y_comes_from_any_small_table() {
    let folder = Folder::with("files");
    let y: Vec<String> = samples(&folder).into_iter().map(|mut cells| cells.remove(4)).collect();
    let table = |header: &str, row: fn(usize, &str) -> String| {
        lines(header, y.iter().enumerate().map(|(i, y)| row(i, y)))
    };
    let tables = [
        table("0\n", |_, y| y.into()),
        table("# score\n", |_, y| y.into()),
        table(",0\n", |i, y| format!("{},{y}", 9 - i)),
        table("", |i, y| format!("{i},{y}")),
        table("\"x\"\n", |i, y| format!("\"{}\" {y}", i + 1)),
        table("\u{feff}Wert\r\n", |_, y| y.replace('.', ",")),
        table("who;score\n", |i, y| format!("s{i};{}", y.replace('.', ","))),
        table("age,Y\n", |i, y| format!("{},{y}", i % 2)),
        y.join(" "),
    ];
    for text in tables {
        folder.write("side.txt", &text);
        assert_lambda_max(&folder, "clean.npz --y side.txt", CLEAN);
    }
    folder.write("side.txt", table("age,score\n", |i, y| format!("{},{y}", i % 2)));
    folder.says("rule clean.npz --y side.txt", 2, &["side.txt", "'age', 'score'", "--y FILE:COLUMN"]);
    assert_lambda_max(&folder, "clean.npz --y side.txt:score", CLEAN);
    assert_lambda_max(&folder, "clean.npz --y side.txt --response score", CLEAN);

    let faults = [
        (table("7\n", |_, y| y.into()), "7 values of y for 6 samples"),
        (lines("y\n", y[1..].to_vec()), "5 values of y for 6 samples"),
        (table("y\n", |i, y| if i == 2 { "\"\"".into() } else { y.into() }), "line 4"),
        (table("", |_, y| y.replace('.', ",")), "--decimal"),
    ];
    for (text, words) in faults {
        folder.write("side.txt", text);
        folder.says("rule clean.npz --y side.txt", 2, &["side.txt", words]);
    }
    assert_lambda_max(&folder, "clean.npz --y side.txt --decimal comma", CLEAN);

    let rows =
        samples(&folder).into_iter().enumerate().map(|(i, cells)| format!("{i},{}", cells[..4].join(",")));
    folder.write("X.csv", lines(",a,b,c,d\n", rows));
    folder.write("side.txt", table(",y\n", |i, y| format!("{},{y}", 5 - i)));
    let by_position = folder.json("rule X.csv --shape 2x2 --y side.txt --join position");
    assert_close(number(&by_position["lambda_max"]), CLEAN, 1e-9);
    folder.write("side.txt", lines(",y\n", (0..6).rev().map(|i| format!("{i},{}", y[i]))));
    assert_lambda_max(&folder, "X.csv --shape 2x2 --y side.txt", CLEAN);
}

#[test]
fn fold_labels_may_be_text_in_any_file() {
    let folder = Folder::with("files");
    let sites = || ["New York", "Köln", "site 1"].into_iter().cycle().take(6);
    folder.write("sites.txt", lines("", sites().map(String::from)));
    folder.write(
        "wide.csv",
        lines("id,site,age\n", sites().zip(0..).map(|(site, i)| format!("s{i},{site},{}", i / 3))),
    );
    let expected = folder.json("cv sites.npz --fold-ids site");
    assert_eq!(expected["folds"], 3);
    let sources = [
        "folds-r.txt",
        "folds-pandas.csv",
        "sites.txt",
        "wide.csv:site",
        "sites.npz:site",
        "labels.mat:cells",
        "labels.mat:chars",
    ];
    for source in sources {
        assert_eq!(folder.json(&format!("cv clean.npz --fold-ids {source}")), expected, "{source}");
    }
    folder.says("cv clean.npz --fold-ids wide.csv", 2, &["'site', 'age'", "--fold-ids FILE:COLUMN"]);
    folder.says("cv clean.npz --fold-ids labels.mat", 2, &["'cells', 'chars'", "--fold-ids FILE:NAME"]);
    folder.write("long.txt", "5\n1\n2\n3\n1\n2\n3\n");
    folder.says("cv clean.npz --fold-ids long.txt", 2, &["7 fold labels for 6 samples"]);
}

#[test]
fn predict_matches_columns_by_name() {
    let folder = Folder::with("files");
    for order in ["row", "column"] {
        folder.run(&format!("fit clean.csv --shape 2x2 --lambda 1 --order {order} --out model.npz"), 0);
        let expected = folder.json("predict model.npz clean.csv");
        assert_close(number(&list(&expected["predictions"])[0]), -1.0027, 1e-4);
        let rows = || samples(&folder).into_iter().map(|cells| cells[..4].join(","));
        folder.write("numbered.csv", lines("V1,V2,V3,V4\n", rows()));
        folder.write("more.csv", lines("extra,A,B,C,D\n", rows().map(|row| format!("1.5,{row}"))));
        folder.write("renamed.csv", lines("a,b,c,e\n", rows()));
        for data in ["reordered.csv", "X.csv", "numbered.csv", "more.csv", "renamed.csv --by-position"] {
            assert_eq!(folder.json(&format!("predict model.npz {data}")), expected, "{data}");
        }
        folder.says("predict model.npz renamed.csv", 2, &["renamed.csv", "fitted on: 'd'.", "--by-position"]);
    }
    // A model without names goes by position.
    folder.run("fit clean.npz --lambda 1 --out plain.npz", 0);
    assert_ne!(folder.json("predict plain.npz reordered.csv"), folder.json("predict plain.npz clean.csv"));
}

#[test]
fn other_formats_are_named_with_a_way_out() {
    let folder = Folder::with("files");
    folder.says("rule objects.npz", 2, &["np.stack"]);
    folder.says("rule data.h5", 2, &["an HDF5 file", "h5py.File(\"data.h5\")"]);
    folder.says("rule table.csv.zip --shape 2x2", 2, &["zip archive of 'clean.csv'", "unzip"]);
    let starts: [(&[u8], &str); 5] = [
        (b"PAR1\x15\0", "read_parquet"),
        (b"\x80\x04\x95\0\0\0\0\0\0\0\0}\x94", "pickle"),
        (b"\xd0\xcf\x11\xe0", "Excel"),
        (b"X\n\0\0\0\x03", "readRDS"),
        (b"RDX3\nX\n", "load("),
    ];
    for (start, words) in starts {
        folder.write("misnamed.csv", start);
        folder.says("rule misnamed.csv --shape 2x2", 2, &[words]);
    }
    folder.says("rule flat.mat --shape 2x3", 0, &["--order column"]);
    assert!(!folder.run("rule flat.mat --shape 2x3 --order row", 0).1.contains("--order"));
    assert_lambda_max(&folder, "flat.mat --shape 2x3 --order column", 17.1615825);
}

#[test]
fn a_spec_in_a_legacy_encoding_gets_a_note() {
    let folder = Folder::with("files");
    let spec = folder.bytes("cross.toml");
    folder.write("old.toml", [b"title = 'K\xf6ln'\n", &spec[..]].concat());
    folder.says("simulate old.toml --out d.npz", 0, &["old.toml", "Windows-1252"]);
    folder.write("new.toml", ["title = 'Köln'\n".as_bytes(), &spec].concat());
    assert_eq!(folder.run("simulate new.toml --out d.npz", 0).1, "");
}
