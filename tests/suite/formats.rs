//! Every way of saving one problem gives the same fit, and every fault is named.

use crate::common::{Folder, list};

const Y: [f64; 7] = [3.0, -1.0, 4.0, -1.0, -5.0, 9.0, -2.0];

/// Returns the rows of numbers that are in tests/data/make_formats.py, with y last.
fn rows() -> Vec<Vec<String>> {
    let row = |i: usize| {
        (6 * i..6 * i + 6).map(|k| (k.pow(3) % 11) as f64).chain([Y[i]]).map(|x| format!("{x:.1}")).collect()
    };
    (0..7).map(row).collect()
}

fn table(header: &str, line: impl Fn(usize, Vec<String>) -> String) -> String {
    rows().into_iter().enumerate().fold(header.to_owned(), |text, (i, row)| text + "\n" + &line(i, row))
        + "\n"
}

fn clean() -> String {
    table("a,b,c,d,e,f,y", |_, row| row.join(","))
}

/// Fits `data` and returns the coefficients as text. A transposed or shuffled reading would change them.
fn fitted(folder: &Folder, data: &str) -> String {
    folder.run(&format!("fit {data} --lambda 0.5 --out B.csv"), 0);
    folder.text("B.csv")
}

#[test]
fn arrays_in_every_layout() {
    let folder = Folder::with("formats");
    let expected = fitted(&folder, "plain.npz");
    assert_eq!(expected.lines().map(|line| line.split(',').count()).collect::<Vec<_>>(), [3, 3]);
    let others = [
        "compressed.npz",
        "fortran-big-endian.npz",
        "integers.npz",
        "samples-last.npz",
        "flat.npz --x-name images --response score --shape 2x3",
        "X.npy --y y.npy",
        "v5.mat",
        "v7.mat",
    ];
    others.iter().for_each(|data| assert_eq!(fitted(&folder, data), expected, "{data}"));
    assert_eq!(fitted(&folder, "bool.npz"), fitted(&folder, "bool-as-float.npz"));
}

#[test]
fn tables_as_people_save_them() {
    let folder = Folder::with("formats");
    let expected = fitted(&folder, "plain.npz");
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let german = table("Messung, 2. Teil;;;;;;\n;;;;;;\nA;B;C;D;E;F;Y", |_, row| {
        row.join(";").replace('.', ",") + "\n;;;;;;"
    });
    let tables: Vec<(Vec<u8>, &str)> = vec![
        (clean().into(), ""),
        (format!("\u{feff}{}", clean().replace('\n', "\r\n")).into(), ""),
        (clean().replace('\n', "\r").into(), ""),
        (utf16(format!("\u{feff}{}", clean().replace(',', "\t")), u16::to_le_bytes), ""),
        (utf16(clean(), u16::to_be_bytes), ""),
        (german.into(), ""),
        (format!("Model of y on X\n\n{}", clean()).into(), ""),
        (clean().bytes().map(|byte| if byte == b'y' { 0xe9 } else { byte }).collect(), "--response é"),
        (
            clean().bytes().map(|byte| if byte == b'y' { 0xe6 } else { byte }).collect(),
            "--response ж --encoding windows-1251",
        ),
        (table(",0,1,2,3,4,5,y", |i, row| format!("{i},{}", row.join(","))).into(), ""),
        (table("obs,a,b,c,d,e,f,y", |i, row| format!("{},{}", i + 1, row.join(","))).into(), ""),
        (table("who,a,b,c,d,e,f,y", |i, row| format!("\"Ng, {i}\",{}", row.join(","))).into(), ""),
        (
            table("\"a\" \"b\" \"c\" \"d\" \"e\" \"f\" \"y\"", |i, row| {
                format!("\"{}\" {}", i + 1, row.join(" "))
            })
            .into(),
            "",
        ),
        (table("# y,a,b,c,d,e,f", |_, row| format!("{},{},", row[6], row[..6].join(", "))).into(), ""),
        (table("a,b,c,d,e,f,y,age", |_, row| row.join(",") + ",33").into(), "--ignore age"),
        (table("a,b,c,d,e,f,y,site,ID", |i, row| format!("{},Köln,{}", row.join(","), 9 - i)).into(), ""),
        (
            table("a,d,b,e,c,f,y", |_, row| [0, 3, 1, 4, 2, 5, 6].map(|k| &*row[k]).join(",")).into(),
            "--order column",
        ),
        (table("", |_, row| row[..6].join(" ")).into(), "--y y.npy"),
    ];
    for (i, (bytes, flags)) in tables.into_iter().enumerate() {
        folder.write(&format!("t{i}.csv"), bytes);
        assert_eq!(fitted(&folder, &format!("t{i}.csv --shape 2x3 {flags}")), expected, "table {i}");
    }
}

#[test]
fn faults_in_tables_are_placed() {
    let folder = Folder::new();
    let with_cell = |row: usize, cell: &str| {
        table("a,b,c,d,e,f,y\n", |i, mut cells| {
            if i == row {
                cells[1] = cell.into();
            }
            cells.join(",")
        })
    };
    let faults: [(String, &[&str]); 9] = [
        (with_cell(2, "NA").replace('\n', "\r\n"), &["line 5, column 2 ('b')", "missing"]),
        (with_cell(0, ""), &["line 3, column 2", "missing"]),
        (with_cell(6, "-Inf"), &["line 9", "not finite"]),
        (with_cell(1, "1,2"), &["line 4 has 8 cells"]),
        (clean()[..clean().len() - 12].into(), &["line 8", "truncated"]),
        (clean().replace('y', "z"), &["no column 'y'", "'a', 'b'", "--response"]),
        (clean().replace('a', "y"), &["both called 'y'"]),
        (table("a,b,c,d,e,f,y,w", |_, row| row.join(",") + ",0.5"), &["needs 6 columns", "there are 7"]),
        ("a,b,c,d,e,f,y\n".into(), &["no samples"]),
    ];
    for (text, words) in faults {
        folder.write("bad.csv", text);
        folder.says("rule bad.csv --shape 2x3", 2, &[&["bad.csv"], words].concat());
    }
    folder.write("good.csv", clean());
    folder.says("rule good.csv", 2, &["--shape"]);
    folder.says("rule good.csv --shape 2x3 --max-gb 1e-7", 2, &["--max-gb"]);
}

#[test]
fn faults_in_arrays_are_placed() {
    let folder = Folder::with("formats");
    folder.says("rule nan.npz", 2, &["nan.npz", "X[4, 1, 0] is NaN"]);
    folder.says("rule nan.mat", 2, &["nan.mat", "X(2, 1, 5) is NaN"]);
    folder.says("rule short-y.npz", 2, &["7 samples", "6 values"]);
    folder.says("rule complex.npz", 2, &["dtype"]);
    folder.says("rule flat.npz", 2, &["no variable 'X'", "'images', 'score'", "--x-name"]);
    folder.says("rule v5.mat --response z", 2, &["'notes', 'X', 'y', 'label'"]);
    folder.says("rule v5.mat --x-name notes", 2, &["struct"]);
    folder.says("rule X.npy", 2, &["--y"]);
    folder.says("rule absent.npz", 2, &["absent.npz"]);
    folder.write("new.mat", format!("{:600}", "MATLAB 7.3 MAT-file"));
    folder.says("rule new.mat", 2, &["v7.3", "'-v7'"]);
}

#[test]
fn an_ambiguous_sample_axis_is_pointed_out() {
    let folder = Folder::with("formats");
    folder.says("rule cube.npz", 0, &["ambiguous", "--sample-axis"]);
    assert!(!folder.run("rule cube.npz --sample-axis first", 0).1.contains("ambiguous"));
    assert_eq!(fitted(&folder, "cube.npz"), fitted(&folder, "cube.npz --sample-axis first"));
    assert_eq!(fitted(&folder, "cube.npz --sample-axis last").lines().count(), 3);
}

#[test]
fn size_is_refused_from_the_header() {
    let folder = Folder::with("formats");
    for shape in ["900000, 200, 200", "4294967296, 4294967296, 4294967296"] {
        let header =
            format!("{:117}\n", format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}"));
        folder.write("huge.npy", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat());
        folder.says("rule huge.npy --y y.npy", 2, &["huge.npy", "--max-gb"]);
    }
    for data in ["compressed.npz", "v7.mat"] {
        folder.says(&format!("rule {data} --max-gb 1e-7"), 2, &["--max-gb"]);
        assert_eq!(list(&folder.json(&format!("rule {data} --max-gb 1e-6"))["safe"]).len(), 2);
    }
}

#[test]
fn truncated_and_damaged_files_never_give_another_answer() {
    let folder = Folder::with("formats");
    let expected = folder.run("rule plain.npz --json", 0).0;
    for name in ["X.npy", "compressed.npz", "v7.mat"] {
        let bytes = folder.bytes(name);
        let bad = format!("bad-{name}");
        let command = format!("rule {bad} --json {}", if name == "X.npy" { "--y y.npy" } else { "" });
        for at in (1..bytes.len()).step_by(13) {
            folder.write(&bad, &bytes[..at]);
            folder.says(&command, 2, &[&bad]);
            // A .npy file has no checksum to show a changed value.
            if name != "X.npy" {
                folder.write(&bad, [&bytes[..at], &[!bytes[at]], &bytes[at + 1..]].concat());
                let output = folder.command(&command).output().unwrap();
                assert!(
                    output.status.code() == Some(2) || output.stdout == expected.as_bytes(),
                    "{name} at {at}"
                );
            }
        }
    }
}
