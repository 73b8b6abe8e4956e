//! No command replaces an input, and none aborts for lack of memory.

use crate::common::Folder;

/// Asserts that the command refuses to replace an input, and leaves every file in the folder as it was.
#[track_caller]
fn assert_refused(folder: &Folder, arguments: &str) {
    let contents = || {
        let paths = folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), std::fs::read(path).ok())).collect::<std::collections::BTreeSet<_>>()
    };
    let before = contents();
    folder.says(arguments, 2, &["is an input"]);
    assert!(before == contents(), "{arguments}");
}

#[test]
fn no_input_is_replaced() {
    let folder = Folder::with("files");
    std::fs::hard_link(folder.path("clean.npz"), folder.path("twin.npz")).unwrap();
    folder.write("folds.svg", folder.bytes("folds-pandas.csv"));
    folder.write("summary.png", folder.bytes("cross.png"));
    folder.write("summed.toml", folder.text("cross.toml").replace("cross", "summary"));
    folder.write("spec.json", folder.bytes("cross.toml"));
    folder.write("spec.npz", folder.bytes("cross.toml"));
    let commands = [
        "run cross.toml --out .",
        "run cross.toml --out new/..",
        "run spec.json --update-expected --expected .",
        "simulate spec.npz --out spec.npz",
        "sweep summed.toml --seeds 0..1 --out . --summarize",
        "fit clean.npz --lambda 1 --out absent/../clean.npz",
        "fit clean.npz --lambda 1 --out twin.npz",
        "select clean.npz --y y.csv:#1 --rank 1 --out y.csv",
        "cv clean.npz --fold-ids folds.svg --plot folds.svg",
    ];
    commands.iter().for_each(|command| assert_refused(&folder, command));
    folder.says("cv clean.npz --plot a.png --heatmap ./a.png", 2, &["written twice"]);
}

#[cfg(unix)]
#[test]
fn writing_through_a_link_updates_its_target() {
    let folder = Folder::with("files");
    let link = |target: &str, name: &str| std::os::unix::fs::symlink(target, folder.path(name)).unwrap();
    folder.write("kept/B.csv", "old");
    link("kept/B.csv", "first.csv");
    link("first.csv", "second.csv");
    link("kept/new.csv", "dangling.csv");
    for name in ["plain.csv", "second.csv", "dangling.csv"] {
        folder.run(&format!("fit clean.npz --lambda 1 --out {name}"), 0);
    }
    assert!(["first.csv", "second.csv", "dangling.csv"].iter().all(|name| folder.path(name).is_symlink()));
    assert_eq!(
        [folder.text("kept/B.csv"), folder.text("kept/new.csv")],
        [(); 2].map(|()| folder.text("plain.csv"))
    );

    link(".", "here");
    link("clean.csv", "alias.csv");
    link("loop.csv", "loop.csv");
    assert_refused(&folder, "fit clean.csv --shape 2x2 --lambda 1 --out here/alias.csv");
    assert_refused(&folder, "run cross.toml --out here");
    folder.says("fit clean.npz --lambda 1 --out loop.csv", 2, &["loop"]);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_exits_2_with_the_size() {
    let folder = Folder::with("files");
    let header = format!("{:117}\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (6, 5000, 10000)}");
    folder.write("huge.npy", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat());
    for (arguments, size) in
        [("simulate fig2 --set n=200000 --out d.npz", "6.55 GB"), ("rule huge.npy --y y.csv", "2.4 GB")]
    {
        let script = format!("ulimit -v 1000000; exec \"$0\" {arguments} --threads 2");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_rankpath")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(size), "{arguments}: {message}");
    }
}
