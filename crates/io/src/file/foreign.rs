//! Formats that rankpath does not read: what each is, and the line that saves it readably.

use std::path::Path;

use crate::error::Cause;
use crate::file::extension;
use crate::text::{quoted, short_list};

pub(crate) const SAVE_AS_V7: &str = "save it again with save('data.mat', 'X', 'y', '-v7')";
const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Refuses a file of a foreign format. `head` is the start of the file, after any gzip is undone.
pub(crate) fn refuse_file(path: &Path, head: &[u8]) -> Cause<()> {
    let cause = hdf5_file(path, head)
        .or_else(|| binary_table(path, head))
        .or_else(|| saved_object(path, head))
        .or_else(|| packed_file(path, head));
    cause.map_or(Ok(()), Err)
}

fn starts_with_any(head: &[u8], marks: &[&[u8]]) -> bool {
    marks.iter().any(|mark| head.starts_with(mark))
}

fn holds(bytes: &[u8], word: &[u8]) -> bool {
    bytes.windows(word.len()).any(|window| window == word)
}

/// The message for an HDF5 file, if this is one.
fn hdf5_file(path: &Path, head: &[u8]) -> Option<String> {
    if head.starts_with(b"MATLAB 7.3") {
        return Some(format!("is a MATLAB v7.3 (HDF5) file, which rankpath does not read; {SAVE_AS_V7}"));
    }
    if head.starts_with(HDF5) && holds(head, b"PYTABLES") {
        return Some(with_pandas(path, "an HDF5 file of pandas or PyTables", "read_hdf"));
    }
    let follows_user_block = head.get(512..).is_some_and(|rest| rest.starts_with(HDF5));
    if head.starts_with(HDF5) || follows_user_block {
        let file = literal(path, "");
        let npz = literal(path, ".npz");
        return Some(format!(
            "is an HDF5 file; in Python: import h5py, numpy as np; f = h5py.File({file}); \
             np.savez({npz}, **{{k: v for k, v in f.items() if isinstance(v, h5py.Dataset)}})"
        ));
    }
    None
}

/// The message for a Parquet file, an Arrow file or an old workbook, if this is one.
fn binary_table(path: &Path, head: &[u8]) -> Option<String> {
    if head.starts_with(b"PAR1") && holds(head, b"\0") {
        Some(with_pandas(path, "a Parquet file", "read_parquet"))
    } else if head.starts_with(b"ARROW1\0") {
        Some(with_pandas(path, "an Arrow (Feather) file", "read_feather"))
    } else if head.starts_with(b"\xd0\xcf\x11\xe0") {
        Some(spreadsheet(path, "an Excel workbook in the old format, or with a password"))
    } else {
        None
    }
}

/// The message for objects that R or Python has saved, if the first bytes or the extension say so.
fn saved_object(path: &Path, head: &[u8]) -> Option<String> {
    let file = literal(path, "");
    let r_workspace = || with_r(path, &format!("get(load({file})[1])"));
    let r_object = || with_r(path, &format!("readRDS({file})"));
    if starts_with_any(head, &[b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"]) {
        return Some(r_workspace());
    }
    if head.starts_with(b"X\n\0\0\0") {
        return Some(r_object());
    }
    let starts_like_pickle = starts_with_any(head, &[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"]);
    match extension(path).as_str() {
        "rds" => Some(r_object()),
        "rda" | "rdata" => Some(r_workspace()),
        "pkl" | "pickle" => Some(pickle(path, head)),
        _ => starts_like_pickle.then(|| pickle(path, head)),
    }
}

/// The message for a compressed file or a tar archive, if this is one.
fn packed_file(path: &Path, head: &[u8]) -> Option<String> {
    let packed =
        |packer: &str| format!("is compressed with {packer}; {}", unpack(&format!("{packer} -dk"), path));
    if head.starts_with(b"BZh") && holds(head, b"1AY&SY") {
        Some(packed("bzip2"))
    } else if head.starts_with(b"\xfd7zXZ\0") {
        Some(packed("xz"))
    } else if head.starts_with(b"\x28\xb5\x2f\xfd") {
        Some(packed("zstd"))
    } else if head.get(257..262) == Some(b"ustar") {
        Some(format!("is a tar archive; {}", unpack("tar -xf", path)))
    } else {
        None
    }
}

/// Refuses a zip archive, with these members, that is not a `.npz`.
pub(crate) fn refuse_archive(path: &Path, members: &[String]) -> Cause<()> {
    let has = |ending: &str| members.iter().any(|name| name.ends_with(ending));
    if members.is_empty() || has(".npy") {
        return Ok(());
    }
    if has("/workbook.bin") {
        return Err(spreadsheet(path, "a binary Excel workbook"));
    }
    if has("mimetype") {
        return Err(spreadsheet(path, "an OpenDocument spreadsheet"));
    }
    if has("/data.pkl") {
        return Err(format!(
            "is a PyTorch file; for a dict of tensors, in Python: import numpy as np, torch; np.savez({}, **torch.load({}))",
            literal(path, ".npz"),
            literal(path, "")
        ));
    }
    let names: Vec<String> = members.iter().map(|name| quoted(name)).collect();
    Err(format!("is a zip archive of {}, not of NumPy arrays; {}", short_list(&names), unpack("unzip", path)))
}

/// The advice to run `command` on the file, which is quoted for a shell.
pub(crate) fn unpack(command: &str, path: &Path) -> String {
    format!("unpack it with: {command} '{}'", path.display().to_string().replace('\'', "'\\''"))
}

/// The path, with `suffix`, as Python and R both write a string.
fn literal(path: &Path, suffix: &str) -> String {
    serde_json::Value::from(format!("{}{suffix}", path.display())).to_string()
}

fn with_pandas(path: &Path, what: &str, reader: &str) -> String {
    let file = literal(path, "");
    let csv = literal(path, ".csv");
    format!("is {what}; in Python: import pandas as pd; pd.{reader}({file}).to_csv({csv})")
}

fn with_r(path: &Path, load: &str) -> String {
    let csv = literal(path, ".csv");
    format!("is an R data file; for a data frame or matrix, in R: write.csv({load}, {csv})")
}

fn spreadsheet(path: &Path, what: &str) -> String {
    format!(
        "is {what}; save the sheet as .xlsx or CSV, or in Python: import pandas as pd; \
         pd.read_excel({}, header=None).to_csv({}, header=False, index=False)",
        literal(path, ""),
        literal(path, ".csv")
    )
}

fn pickle(path: &Path, head: &[u8]) -> String {
    // The outermost object comes after the protocol, and after the length of a frame.
    let has_frame = head.get(2) == Some(&0x95);
    let outermost_start = if has_frame { 11 } else { 2 };
    let outermost = head.get(outermost_start..).unwrap_or_default();
    let is_dict = outermost.starts_with(b"}");
    let is_of_pandas = outermost.get(..16).is_some_and(|start| holds(start, b"pandas"));
    let loaded = format!("pd.read_pickle({})", literal(path, ""));
    let save = if is_dict {
        format!("np.savez({}, **{loaded})", literal(path, ".npz"))
    } else if is_of_pandas {
        format!("{loaded}.to_csv({})", literal(path, ".csv"))
    } else {
        format!(
            "v = {loaded}; np.savez({}, **(dict(zip(\"Xy\", v)) if isinstance(v, (tuple, list)) and len(v) == 2 else {{\"X\": v}}))",
            literal(path, ".npz")
        )
    };
    format!("is a Python pickle; if you trust it, in Python: import numpy as np, pandas as pd; {save}")
}
