//! A table is read through one layout, which can be seen, pinned and stored, and it is written back as it came.

use crate::common::{Folder, assert_close, list, number};
use serde_json::{Value, json};

const FIT: &str = "--problem completion --effects both --lambda 0.5 --tol 1e-12";

type Encoder<'a> = &'a dyn Fn(&str) -> Vec<u8>;

/// Returns what `inspect` finds in `text`, and asserts that the options which it prints give the same corner
/// and shape.
#[track_caller]
fn inspect(text: &str, flags: &str) -> Value {
    let folder = Folder::new();
    folder.write("t.csv", text);
    let found = folder.json(&format!("inspect t.csv {flags}"));
    let problem = flags.split(" --").filter(|flag| flag.contains("shape") || flag.contains("response"));
    let mut command =
        folder.command(&format!("inspect t.csv --json {}", problem.collect::<Vec<_>>().join(" --")));
    let output =
        command.args(list(&found["options"]).iter().map(|word| word.as_str().unwrap())).output().unwrap();
    let pinned: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!((&pinned["corner"], &pinned["shape"]), (&found["corner"], &found["shape"]), "{text}");
    found
}

#[track_caller]
fn asks(text: &str, flags: &str, words: &[&str]) {
    let folder = Folder::new();
    folder.write("t.csv", text);
    folder.says(&format!("inspect t.csv {flags}"), 2, words);
}

fn objective(folder: &Folder, arguments: &str) -> f64 {
    number(&folder.json(&format!("fit {arguments}"))["objective"])
}

#[test]
fn headers_and_ids_are_never_values() {
    let tables = [
        ("year,a,b\n2023,1.5,\n2022,,1.9\n2021,1.2,2.4\n", [3, 2], "2023", "a"),
        ("land,2019,2020,2021\nAT,101,104,108\nBE,52,,55\n", [2, 3], "AT", "2019"),
        (",gdp,gdp\nyear,2020,2021\ncountry,,\nA,1.5,2.5\nB,3.1,\n", [2, 2], "A", "gdp 2020"),
        ("GDP,,\n,,\nname,a,b\nNA,1,2\nZA,,4\n,,\nWorld Bank,,\n", [2, 2], "NA", "a"),
        ("n,a,b,notes\nx,1,2,\ny,,4,\nSource: ours, 2020\n", [2, 2], "x", "a"),
        (",Unnamed: 0,u,v\n0,0,1.5,2\n1,1,,3.5\n2,2,4,\n", [3, 2], "0", "u"),
        ("user,item,rating,tags\na,x,1,3|17|40\nb,y,2,5|9|12\n", [2, 2], "a", "x"),
        ("user,item,rating,text\na,x,1,\"Sizes 8, 10, 12\nsmall\"\nb,y,2,\"\"\"ok\"\"\"\n", [2, 2], "a", "x"),
        ("row,col,value\n007,250,1\n7,250.0,2\n7,038.0,3\n", [2, 3], "007", "038.0"),
    ];
    for (text, shape, row, column) in tables {
        let found = inspect(text, "");
        let corner = &found["corner"]["matrix"];
        assert_eq!(
            (&found["shape"], &corner["rows"][0], &corner["columns"][0]),
            (&json!(shape), &json!(row), &json!(column)),
            "{text}"
        );
    }
    assert_eq!(inspect("1,2,3\n2,4,6\n3.5,,9\n", "")["shape"], json!([3, 3]));
    let responses = inspect(",id,x1,x2,a,b\n0,907,0.1,1.2,1,2\n1,113,0.5,0.2,2,1\n", "--response a,b");
    assert_eq!(responses["corner"]["X"]["values"], json!([[0.1, 1.2], [0.5, 0.2]]));
    assert_eq!(
        responses["layout"]["columns"][1],
        json!({ "name": "id", "role": "left out", "reason": "as ids" })
    );
    assert_eq!(
        inspect("Run 2\nwho;a;b;y\np;1,5;2;3\nq;4;5;6\n", "--shape 1x2")["corner"]["X"]["values"][0],
        json!([1.5, 2.0])
    );
}

#[test]
fn doubts_name_the_option_that_settles_them() {
    let melted: String = (0..600).map(|k| format!("s{},{},{k}.5\n", k % 300, ["a", "b"][k / 300])).collect();
    let doubts = [
        ("herd,u,w\n907,1.5,2\n113,,3\n540,4,5\n", "--index 'herd'", "--index herd", [3, 2]),
        ("herd,u,w\n907,1.5,2\n113,,3\n540,4,5\n", "--index none", "--index none", [3, 3]),
        ("u,site,w\n0.5,7,2\n1.5,3,\n2.5,9,5\n", "--ignore 'site'", "--ignore site", [3, 2]),
        ("u,site,w\n0.5,7,2\n1.5,3,\n2.5,9,5\n", "--keep 'site'", "--keep site", [3, 3]),
        (
            "year,quarter,a,b,c,d\n2020,1,.5,1,2,\n2020,2,1.5,3,4,5\n2021,1,2.5,0,1,2\n",
            "'year'",
            "--index year --ignore quarter",
            [3, 4],
        ),
        ("u,w,id\n0.5,2,1\n1.5,,1\n2.5,5,\n", "--ignore 'id'", "--ignore id", [3, 2]),
        (
            "geo,unit,year,v\nAT,kg,2001,.5\nBE,kg,2001,1\nAT,kg,2002,2\n",
            "--columns",
            "--columns geo,year,v",
            [2, 2],
        ),
        ("n,u,w\nx,1.5,2\ny,,3\nGrand Total,1.5,5\n", "line 4", "--totals skip", [2, 2]),
        ("n,u,w,Total\nx,1.5,2,3.5\ny,,3,3\n", "column 'Total'", "--totals keep", [2, 3]),
        (
            "land,year,gdp,pop,area\nAT,2020,1.5,9,EU\nAT,2021,,9,EU\nUS,2020,9,330,AM\nUS,2021,9,332,AM\n",
            "--wide",
            "--columns land,year,gdp",
            [2, 2],
        ),
        (&format!("sample,kind,level\n{melted}"), "--columns", "--columns 1,2,3", [300, 2]),
        ("a,x,1,3|17|40\nb,y,2,5|9|12\n", "--delimiter", "--delimiter comma --columns 1,2,3", [2, 2]),
        (
            "geo\t2020 \t2021 \nAT\t: \t1.1 p\nBE\t2.5 \t1.9 p\n",
            "--missing",
            "--missing : --ignore 2021",
            [2, 1],
        ),
    ];
    for (text, words, answer, shape) in doubts {
        asks(text, "", &[words]);
        assert_eq!(inspect(text, answer)["shape"], json!(shape), "{text}");
    }
    asks("geo\t2020\t2021\nAT\t:\t1.1 p\nBE\t2.5\t1.9 p\n", "--missing :", &["line 2, column 3", "'1.1 p'"]);
    asks("id,a,y\n7,1,2\n3,4,5\n9,1,1\n", "--shape 1x2", &["'id'", "--keep"]);
    assert_eq!(inspect("u,COVID,USERID\n0.5,909,4\n1.5,71,2\n2.5,322,9\n", "")["shape"], json!([3, 2]));
    let folds = "x1,x2,a,b,f\n1,2,3,4,EU\n2,1,3,5,NA\n";
    asks(folds, "--response a,b --fold-ids f", &["line 3", "--not-missing 'NA'"]);
    inspect(folds, "--response a,b --fold-ids f --not-missing NA");
}

#[test]
fn the_first_line_names_the_ids_and_what_was_left_out() {
    let folder = Folder::new();
    folder.write("t.csv", "name,u,tag,w\nann,1.5,p,2\nbo,,q,3\ncy,4,r,5\ndi,2,s,2\n");
    let problem = "t.csv --problem completion";
    for command in [
        format!("fit {problem} --lambda 1 --out m.npz"),
        format!("rule {problem}"),
        format!("path {problem}"),
        format!("cv {problem} --folds 2"),
        format!("select {problem} --rank 1"),
        format!("certify {problem} --lambda 1 --coefficients m.npz"),
        "impute m.npz t.csv --out f.csv".into(),
        "inspect t.csv".into(),
    ] {
        assert!(
            folder.run(&command, 0).0.lines().next().unwrap().ends_with("; ids: 'name'; left out: 'tag'"),
            "{command}"
        );
    }
}

#[test]
fn side_files_are_joined_by_their_keys() {
    let folder = Folder::new();
    folder.write("all.csv", "x1,x2,a,b,w\n0.1,1.2,1,2,1\n0.5,0.2,2,1,2\n0.9,0.7,3,5,3\n");
    folder.write("X.csv", "plot,x1,x2\n907,0.1,1.2\n113,0.5,0.2\n540,0.9,0.7\n");
    folder.write("Y.csv", "plot,a,b\n540,3,5\n907,1,2\n8,0,0\n113,2,1\n");
    folder.write("w.csv", "w,plot\n2,113.0\n3,540.0\n1,907.0\n");
    folder.write("X-last.csv", "x1,x2,plot\n0.1,1.2,p\n0.5,0.2,q\n0.9,0.7,r\n");
    folder.write("Y-last.csv", "a,b,plot,w\n3,5,r,3\n2,1,q,2\n1,2,p,1\n");
    folder.write("X-pandas.csv", ",id,x1,x2\n0,p,0.1,1.2\n1,q,0.5,0.2\n2,r,0.9,0.7\n");
    folder.write("Y-pandas.csv", ",sample,a,b\n0,r,3,5\n1,p,1,2\n2,q,2,1\n");
    folder.write("w-pandas.csv", ",name,w\n0,q,2\n1,r,3\n2,p,1\n");
    let flags = "--problem multi-response --lambda 0.1";
    let expected = objective(&folder, &format!("all.csv --response a,b --weights w {flags}"));
    for data in [
        "X.csv --y Y.csv --weights w.csv",
        "X.csv --y Y.csv --weights w.csv --ignore plot",
        "X-pandas.csv --y Y-pandas.csv --weights w-pandas.csv",
        "X-last.csv --y Y-last.csv:a,b --weights Y-last.csv:w",
    ] {
        assert_close(objective(&folder, &format!("{data} {flags}")), expected, 1e-12);
    }
    folder.says(
        &format!("fit X.csv --y Y.csv --weights w.csv {flags}"),
        0,
        &["joined by 'plot'", "'907' is taken for '907.0'"],
    );
    let samples = |data: &str| objective(&folder, &format!("{data} --shape 1x2 --lambda 0.1"));
    assert_eq!(
        samples("X.csv --y Y.csv:b --weights w.csv"),
        samples("all.csv --response b --ignore a --weights w")
    );
    for (text, words) in [
        ("plot,a,b\n540,3,5\n907,1,2\n8,2,1\n", "lacks the key '113'"),
        ("plot,a,b\n540,3,5\n907,1,2\n540,2,1\n113,0,0\n", "key '540' twice"),
    ] {
        folder.write("bad.csv", text);
        folder.says(&format!("fit X.csv --y bad.csv {flags}"), 2, &["bad.csv", words]);
        folder.says("fit X.csv --y bad.csv:a --shape 1x2 --lambda 1", 2, &["bad.csv", words]);
    }

    folder.write("from-1.csv", "id,x1,x2\n1,0.1,1.2\n2,0.5,0.2\n3,0.9,0.7\n");
    folder.write("from-0.csv", ",y\n0,1.5\n1,2.5\n2,0.5\n3,4.5\n");
    folder.says("fit from-1.csv --y from-0.csv --shape 1x2 --lambda 1", 2, &["4 values of y for 3 samples"]);

    folder.write("cells.csv", "row,col,value,w\nA,x,1,1\nA,y,2,9\nB,x,3,2\nB,y,7,1\n");
    folder.write("sorted.csv", "row,col,w\nA,x,1\nB,x,2\nA,y,9\nB,y,1\n");
    folder.write("renamed.csv", "what,who,w\ny,B,1\nx,B,2\ny,A,9\nx,A,1\n");
    folder.write("wide.csv", ",x,y\nA,1,2\nB,3,7\n");
    folder.write("turned.csv", ",y,x\nB,1,2\nA,9,1\n");
    let cells =
        |data: &str| objective(&folder, &format!("{data} --problem completion --lambda 1 --tol 1e-13"));
    for data in
        ["cells.csv --weights sorted.csv", "cells.csv --weights renamed.csv", "wide.csv --weights turned.csv"]
    {
        assert_close(cells(data), cells("cells.csv --weights w"), 1e-10);
    }
    assert!(cells("cells.csv --weights sorted.csv --join position") > 1.001 * cells("cells.csv --weights w"));
}

#[test]
fn a_side_file_may_have_a_title_and_a_source() {
    let folder = Folder::new();
    folder.write("X.csv", "a,b\n0.1,1.2\n0.5,0.2\n0.9,0.7\n0.3,0.4\n");
    let fit = |text: &str| {
        folder.write("y.csv", text);
        objective(&folder, "X.csv --y y.csv --shape 1x2 --lambda 0.1")
    };
    let expected = fit("2.5\n1.5\n7.5\n0.5\n");
    for table in ["0\n2.5\n1.5\n7.5\n0.5\n", "y\n2.5\n1.5\n7.5\n0.5\n", ",0\n0,2.5\n1,1.5\n2,7.5\n3,0.5\n"] {
        assert_eq!(fit(&format!("Yields of the trial\n{table}")), expected, "{table}");
        assert_eq!(fit(&format!("{table}\nSource: own data\n")), expected, "{table}");
    }
}

#[test]
fn ids_come_back_as_typed_and_spellings_get_a_note() {
    let folder = Folder::with("stored");
    folder.write("t.csv", "row,col,value\nZo\u{eb},1.0,1\nZoe\u{308},1.0,2\nal,02,3\n");
    folder.says(
        &format!("fit t.csv {FIT} --out m.npz"),
        0,
        &["'Zo\\u{eb}' and 'Zoe\\u{308}' are different rows"],
    );
    folder.write("new.csv", "row,col\nal,1\nal,1.0\nal,2\n");
    folder.says("predict m.npz new.csv", 0, &["'1' is taken for '1.0'", "'2' is not taken for '02'"]);
    let found = folder.json("predict m.npz new.csv");
    assert_eq!(
        (&found["columns"], &found["predictions"][0]),
        (&json!(["1", "1.0", "2"]), &found["predictions"][1])
    );
    for model in ["model-7.npz", "model-8.npz --lambda 0.5"] {
        let found = folder.json(&format!("predict {model} model-7-wanted.csv"));
        for (found, stored) in
            list(&found["predictions"]).iter().zip(list(&folder.read_json("model-7.json")["predictions"]))
        {
            assert_close(number(found), number(stored), 1e-5);
        }
    }
}

#[test]
fn impute_changes_nothing_but_the_gaps() {
    let folder = Folder::new();
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<u8>>();
    let legacy = |text: &str| encoding_rs::WINDOWS_1251.encode(text).0.into_owned();
    // With B = 0 and an intercept, every gap gets the mean, which is 2.5.
    let tables: [(&str, Encoder, &str, &str, &str); 6] = [
        (
            "\u{feff}Titel\r\n# Köln\r\nName;a;b;Ort\r\nZoë;1;GAP;\"x; y\"\r\nAl; 3 ;3,50;\r\n\r\nQuelle",
            &|text| text.into(),
            "",
            "2,5",
            "",
        ),
        ("n;a;b\nx;1;GAP\ny;2;3\nz;4;GAP\n", &|text| text.into(), "NA", "2,5", "--decimal comma"),
        ("\u{feff}n\ta\tb\nЖ\t1\tGAP\ny\t3\t3.5\n", &utf16, "-9", "2.5", "--missing -9"),
        ("имя|а|б\rЖ|1|GAP\rЮ|3|3.5\r", &legacy, "", "2.5", "--encoding windows-1251"),
        ("\"a\" \"b\"\n\"1\"  1 GAP\n\"2\"  3 3.5\n", &|text| text.into(), "NA", "2.5", ""),
        (
            "2,2,3\nherd,u,w\n907,1,GAP\n113,3,3.5\nTotal,4,3.5\n",
            &|text| text.into(),
            "",
            "2.5",
            "--skip 1 --index herd --totals skip",
        ),
    ];
    for (text, encode, gap, filled, flags) in tables {
        folder.write("t.csv", encode(&text.replace("GAP", gap)));
        folder.run(&format!("fit t.csv --problem completion --intercept --lambda 99 --out m.npz {flags}"), 0);
        folder.run("impute m.npz t.csv --out f.csv", 0);
        assert_eq!(folder.bytes("f.csv"), encode(&text.replace("GAP", filled)), "{text}");
    }
    // The model's --skip is not for a file that needs none.
    folder.write("new.csv", "herd,u,w\n5,,1\n");
    folder.run("impute m.npz new.csv --out f.tsv", 0);
    assert_eq!(folder.text("f.tsv"), "herd\tu\tw\n5\t2.5\t1\n");

    folder.write("t.dat", "1::7::2::x\r\n2::7::3::y\r\n2::8::2.5::z\r\n# end");
    folder.run("fit t.dat --problem completion --intercept --lambda 99 --out m.npz", 0);
    folder.run("impute m.npz t.dat --out f.dat", 0);
    assert_eq!(folder.text("f.dat"), "1::7::2::x\r\n2::7::3::y\r\n2::8::2.5::z\r\n1::8::2.5::\r\n# end");
}

#[test]
fn predict_needs_no_option_again() {
    let folder = Folder::new();
    folder.write("t.csv", "made 2024\t1\t2\t3\n3\t1.000\t2\t7\n1\t2.500\t1\t8\n2\t500\t5\t7\n");
    let flags = "--skip 1 --decimal comma --response #1 --ignore #4";
    folder.run(&format!("fit t.csv --shape 1x2 --lambda 1 --out m.npz {flags}"), 0);
    assert_eq!(folder.json("predict m.npz t.csv"), folder.json(&format!("predict m.npz t.csv {flags}")));
    let rows = "0.5,1.5,2.5\n1.5,0.25,1.5\n0.75,2.5,0.5\n";
    folder.write("t.csv", format!("# logger\nsite,north\n{rows}"));
    folder.run("fit t.csv --shape 1x2 --lambda 1 --out m.npz --skip 2 --response #3", 0);
    folder.says("predict m.npz t.csv", 0, &["skipped the first 2 lines, as in training"]);
    folder.write("t.csv", format!("# logger\n{rows}"));
    assert_eq!(list(&folder.json("predict m.npz t.csv")["predictions"]).len(), 3);
    folder.write("t.csv", "user,film,rating\n1,1,3\n1,2,4\n2,1,2\n");
    folder.run(&format!("fit t.csv --columns user,film,rating {FIT} --out m.npz"), 0);
    folder.write("wanted.csv", "film,user_id\n2,1\n");
    folder.says("predict m.npz wanted.csv", 2, &["'film'", "--columns"]);
}

#[test]
fn a_workbook_is_a_table() {
    let folder = Folder::with("cells");
    let expected = objective(&folder, &format!("listed.npz {FIT}"));
    for (sheet, row, column) in
        [("scores", "ann", "1970"), ("Dates", "2024-02-26", "2020-01-01"), ("3", "t", "a 1")]
    {
        assert_close(
            objective(&folder, &format!("book.xlsx --sheet {sheet} {FIT} --out m.npz")),
            expected,
            1e-9,
        );
        let corner =
            &folder.json(&format!("inspect book.xlsx --sheet {sheet} --decimal comma"))["corner"]["matrix"];
        assert_eq!(
            (&corner["rows"][0], &corner["columns"][0], &corner["values"][0][2]),
            (&json!(row), &json!(column), &json!(-0.94))
        );
        folder.run("impute m.npz book.xlsx --out f.csv", 0);
        assert_eq!(folder.json("inspect f.csv")["values"], 35);
    }
    let rows = number(&folder.json("inspect book.xlsx --sheet Dates")["shape"][0]) as usize;
    folder.write("listed-x.csv", format!("u,v\n{}", "0.5,1.5\n".repeat(rows)));
    let responses = folder.json("inspect listed-x.csv --y book.xlsx#Dates --join position");
    assert_eq!(responses["corner"]["Y"]["columns"][0], "2020-01-01");
    folder.says("inspect book.xlsx", 2, &["'Scores', 'Dates'", "--sheet"]);
    folder.says("inspect book.xlsx --sheet Formula", 2, &["line 3, column 2", "no stored value"]);
    folder.says("inspect book.xlsx --sheet Dates --max-gb 1e-6", 2, &["--max-gb"]);
    folder.write("cut.xlsx", &folder.bytes("book.xlsx")[..900]);
    folder.says("inspect cut.xlsx", 2, &["truncated or damaged workbook"]);
}

#[test]
fn arrays_keep_their_ids_and_name_their_faults() {
    let folder = Folder::with("cells");
    assert_close(
        objective(&folder, &format!("triples.npy --columns 1,2,3 {FIT}")),
        objective(&folder, &format!("listed.npz {FIT}")),
        1e-9,
    );
    folder.run(&format!("fit long-names.npz {FIT} --out m.npz"), 0);
    folder.run("impute m.npz long-names.npz --out f.csv", 0);
    assert!(folder.text("f.csv").starts_with(",1234567890123456789,1234567890123456790\nMüller,"));
    folder.says("predict m.npz dates-as-rows.npz", 2, &["row 20200101", "row_names"]);
    folder.says(&format!("fit no-value.npz {FIT}"), 2, &["no variable 'value'", "'data'"]);
    folder.says(&format!("fit from-1.mat {FIT}"), 0, &["count from 0"]);
    folder.write("m.mtx", "%MatrixMarket matrix coordinate real general\n3 4 1\n1 1 1.5\n");
    assert_eq!(folder.json("inspect m.mtx")["shape"], json!([3, 4]));

    // MATLAB tags the bytes of a sparse logical matrix as doubles. This is the 2 × 2 identity.
    let words =
        [14, 96, 6, 8, 0x205, 2, 5, 8, 2, 2, 0x10001, 65, 5, 8, 0, 1, 5, 12, 0, 1, 2, 0, 9, 2, 0x101, 0_u32];
    folder.write(
        "l.mat",
        [&folder.bytes("full.mat")[..128], words.map(u32::to_le_bytes).as_flattened()].concat(),
    );
    assert_eq!(
        folder.json("inspect l.mat --problem completion")["corner"]["matrix"]["values"],
        json!([[1.0, null], [null, 1.0]])
    );
}
