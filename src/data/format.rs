//! Tells a file's format from its first bytes, not from its name.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use super::{extension, mat, npy};
use crate::app_error::Cause;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Npy,
    Npz,
    Mat { big_endian: bool },
    Text,
}

const SAVE_AS_V7: &str = "save it again with save('data.mat', 'X', 'y', '-v7')";

/// The file, positioned at its start, and its format.
pub(super) fn open(path: &Path) -> Cause<(File, Format)> {
    let unreadable = |error: std::io::Error| format!("cannot be read: {error}");
    if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err("is not a regular file".into());
    }
    let mut file = File::open(path).map_err(unreadable)?;
    let mut head = Vec::new();
    (&file)
        .take(mat::HEADER_BYTES as u64)
        .read_to_end(&mut head)
        .and_then(|_| file.rewind())
        .map_err(unreadable)?;
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| head.starts_with(mark));
    let format = match (head.get(124..), extension(path).as_str()) {
        _ if head.is_empty() => return Err("is empty".into()),
        _ if starts(&[npy::MAGIC]) => Format::Npy,
        _ if starts(&[b"PK\x03\x04", b"PK\x05\x06"]) => Format::Npz,
        _ if starts(&[b"MATLAB 7.3", b"\x89HDF"]) => {
            return Err(format!("is a MATLAB v7.3 (HDF5) file, which rankpath does not read; {SAVE_AS_V7}"));
        }
        (Some(b"\x00\x01IM"), _) => Format::Mat { big_endian: false },
        (Some(b"\x01\x00MI"), _) => Format::Mat { big_endian: true },
        (_, "mat") => return Err(format!("is truncated, or is not a MATLAB v5 to v7 file; {SAVE_AS_V7}")),
        (_, "npy" | "npz") => {
            return Err("is truncated or damaged: it does not start like a NumPy file".into());
        }
        (_, "rds" | "rda" | "rdata") => {
            return Err("is an R file; save a table with write.csv instead".into());
        }
        _ if starts(&[b"\x1f\x8b"]) => return Err("is compressed with gzip; unpack it first".into()),
        _ if starts(&[b"\xd0\xcf\x11\xe0", b"PAR1", b"ARROW"]) => {
            return Err("is a spreadsheet or a binary table; save it as CSV".into());
        }
        _ => Format::Text,
    };
    Ok((file, format))
}
