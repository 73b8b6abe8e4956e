//! Tells a file's format from its first bytes, not from its name.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use crate::error::Cause;
use crate::file::extension;
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::array::{mat, npy};
use crate::file::foreign::{self, SAVE_AS_V7};

/// This much of a file's start is enough to show what a pickle holds, and HDF5's mark after a user block.
const HEAD_BYTES: u64 = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Npy,
    Npz,
    Mat { big_endian: bool },
    Text { is_gzipped: bool },
    Workbook,
}

impl Format {
    pub fn is_table(self) -> bool {
        matches!(self, Self::Text { .. } | Self::Workbook)
    }
}

/// Opens a file and tells its format. The file is left at its start.
pub(crate) fn open(path: &Path) -> Cause<(File, Format)> {
    let unreadable = |error: std::io::Error| format!("cannot be read: {error}");
    if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err("is not a regular file".into());
    }
    let file = File::open(path).map_err(unreadable)?;
    let head_of = |input: &mut dyn Read| -> std::io::Result<Vec<u8>> {
        let mut head = Vec::new();
        input.take(HEAD_BYTES).read_to_end(&mut head)?;
        (&file).rewind()?;
        Ok(head)
    };
    let mut head = head_of(&mut &file).map_err(unreadable)?;
    let is_gzipped = head.starts_with(b"\x1f\x8b");
    if is_gzipped {
        head = head_of(&mut MultiGzDecoder::new(&file))
            .map_err(|error| format!("is a truncated or damaged gzip file ({error})"))?;
    }
    if head.is_empty() {
        return Err("is empty".into());
    }
    let Some(mut format) = binary_format(&head) else {
        require_text(path, &head)?;
        return Ok((file, Format::Text { is_gzipped }));
    };
    if is_gzipped {
        return Err(format!(
            "is a gzipped array file, and only tables are read so; {}",
            foreign::unpack("gunzip -k", path)
        ));
    }
    if format == Format::Npz {
        format = zip_format(path, &file)?;
    }
    (&file).rewind().map_err(unreadable)?;
    Ok((file, format))
}

/// The binary format that a file starts like, if any. Every zip archive counts as `Npz` here.
fn binary_format(head: &[u8]) -> Option<Format> {
    if head.starts_with(npy::MAGIC) {
        return Some(Format::Npy);
    }
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        return Some(Format::Npz);
    }
    match head.get(mat::HEADER_BYTES - 4..mat::HEADER_BYTES) {
        Some(b"\x00\x01IM") => Some(Format::Mat { big_endian: false }),
        Some(b"\x01\x00MI") => Some(Format::Mat { big_endian: true }),
        _ => None,
    }
}

/// Refuses a file whose first bytes or extension say that it is not text.
fn require_text(path: &Path, head: &[u8]) -> Cause<()> {
    foreign::refuse_file(path, head)?;
    match extension(path).as_str() {
        "mat" => Err(format!("is truncated, or is not a MATLAB v5 to v7 file; {SAVE_AS_V7}")),
        "npy" | "npz" => Err("is truncated or damaged: it does not start like a NumPy file".into()),
        _ => Ok(()),
    }
}

/// Tells a workbook from a `.npz`, and refuses any other zip archive.
fn zip_format(path: &Path, file: &File) -> Cause<Format> {
    let Ok(archive) = ZipArchive::new(BufReader::new(file)) else {
        // A damaged archive is reported when it is opened for its contents.
        return Ok(if extension(path) == "xlsx" { Format::Workbook } else { Format::Npz });
    };
    let members: Vec<String> = archive.file_names().flatten().map(String::from).collect();
    if members.iter().any(|name| name.ends_with("/workbook.xml")) {
        return Ok(Format::Workbook);
    }
    foreign::refuse_archive(path, &members)?;
    Ok(Format::Npz)
}
