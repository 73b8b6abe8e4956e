//! Formats that rankpath does not read: what each is, and the line that saves it readably.

use std::path::Path;

use crate::error::Cause;
use crate::file::extension;
use crate::text::{quoted, short_list};

pub(crate) const SAVE_AS_V7: &str = "save it again with save('data.mat', 'X', 'y', '-v7')";
const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Refuses a file that starts, after any gzip is undone, with `head`.
pub(crate) fn refuse_file(path: &Path, head: &[u8]) -> Cause<()> {
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| head.starts_with(mark));
    let holds = |word: &[u8]| head.windows(word.len()).any(|window| window == word);
    let (file, csv, npz) = (literal(path, ""), literal(path, ".csv"), literal(path, ".npz"));
    let with_pandas = |what: &str, reader: &str| {
        format!("is {what}; in Python: import pandas as pd; pd.{reader}({file}).to_csv({csv})")
    };
    let in_r = |load: String| {
        format!("is an R data file; for a data frame or matrix, in R: write.csv({load}, {csv})")
    };
    let packed =
        |packer: &str| format!("is compressed with {packer}; {}", unpack(&format!("{packer} -dk"), path));
    Err(match extension(path).as_str() {
        _ if starts(&[b"MATLAB 7.3"]) => {
            format!("is a MATLAB v7.3 (HDF5) file, which rankpath does not read; {SAVE_AS_V7}")
        }
        _ if starts(&[HDF5]) && holds(b"PYTABLES") => {
            with_pandas("an HDF5 file of pandas or PyTables", "read_hdf")
        }
        _ if starts(&[HDF5]) || head.get(512..).is_some_and(|rest| rest.starts_with(HDF5)) => format!(
            "is an HDF5 file; in Python: import h5py, numpy as np; f = h5py.File({file}); \
             np.savez({npz}, **{{k: v for k, v in f.items() if isinstance(v, h5py.Dataset)}})"
        ),
        _ if starts(&[b"PAR1"]) && holds(b"\0") => with_pandas("a Parquet file", "read_parquet"),
        _ if starts(&[b"ARROW1\0"]) => with_pandas("an Arrow (Feather) file", "read_feather"),
        _ if starts(&[b"\xd0\xcf\x11\xe0"]) => {
            spreadsheet(path, "an Excel workbook in the old format, or with a password")
        }
        _ if starts(&[b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"]) => in_r(format!("get(load({file})[1])")),
        _ if starts(&[b"X\n\0\0\0"]) => in_r(format!("readRDS({file})")),
        "rds" => in_r(format!("readRDS({file})")),
        "rda" | "rdata" => in_r(format!("get(load({file})[1])")),
        _ if starts(&[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"]) => pickle(path, head),
        "pkl" | "pickle" => pickle(path, head),
        _ if starts(&[b"BZh"]) && holds(b"1AY&SY") => packed("bzip2"),
        _ if starts(&[b"\xfd7zXZ\0"]) => packed("xz"),
        _ if starts(&[b"\x28\xb5\x2f\xfd"]) => packed("zstd"),
        _ if head.get(257..262) == Some(b"ustar") => format!("is a tar archive; {}", unpack("tar -xf", path)),
        _ => return Ok(()),
    })
}

/// Refuses a zip archive, with these members, that is not a `.npz`.
pub(crate) fn refuse_archive(path: &Path, members: &[String]) -> Cause<()> {
    let has = |ending: &str| members.iter().any(|name| name.ends_with(ending));
    Err(match () {
        () if members.is_empty() || has(".npy") => return Ok(()),
        () if has("/workbook.bin") => spreadsheet(path, "a binary Excel workbook"),
        () if has("mimetype") => spreadsheet(path, "an OpenDocument spreadsheet"),
        () if has("/data.pkl") => format!(
            "is a PyTorch file; for a dict of tensors, in Python: import numpy as np, torch; np.savez({}, **torch.load({}))",
            literal(path, ".npz"),
            literal(path, "")
        ),
        () => format!(
            "is a zip archive of {}, not of NumPy arrays; {}",
            short_list(&members.iter().map(|name| quoted(name)).collect::<Vec<_>>()),
            unpack("unzip", path)
        ),
    })
}

pub(crate) fn unpack(command: &str, path: &Path) -> String {
    format!("unpack it with: {command} '{}'", path.display().to_string().replace('\'', "'\\''"))
}

/// The path, with `suffix`, as Python and R both write a string.
fn literal(path: &Path, suffix: &str) -> String {
    serde_json::Value::from(format!("{}{suffix}", path.display())).to_string()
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
    let outermost = head.get(if head.get(2) == Some(&0x95) { 11 } else { 2 }..).unwrap_or_default();
    let names = |module: &[u8]| {
        outermost.get(..16).is_some_and(|start| start.windows(module.len()).any(|word| word == module))
    };
    let loaded = format!("pd.read_pickle({})", literal(path, ""));
    let save = match () {
        () if outermost.starts_with(b"}") => format!("np.savez({}, **{loaded})", literal(path, ".npz")),
        () if names(b"pandas") => format!("{loaded}.to_csv({})", literal(path, ".csv")),
        () => format!(
            "v = {loaded}; np.savez({}, **(dict(zip(\"Xy\", v)) if isinstance(v, (tuple, list)) and len(v) == 2 else {{\"X\": v}}))",
            literal(path, ".npz")
        ),
    };
    format!("is a Python pickle; if you trust it, in Python: import numpy as np, pandas as pd; {save}")
}
