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

/// Enough to show what a pickle holds, and HDF5's mark after a user block.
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

/// The file, positioned at its start, and its format.
pub(crate) fn open(path: &Path) -> Cause<(File, Format)> {
    let unreadable = |error: std::io::Error| format!("cannot be read: {error}");
    if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err("is not a regular file".into());
    }
    let file = File::open(path).map_err(unreadable)?;
    let head_of = |input: &mut dyn Read| {
        let mut head = Vec::new();
        input.take(HEAD_BYTES).read_to_end(&mut head).and_then(|_| (&file).rewind()).map(|()| head)
    };
    let mut head = head_of(&mut &file).map_err(unreadable)?;
    let is_gzipped = head.starts_with(b"\x1f\x8b");
    if is_gzipped {
        head = head_of(&mut MultiGzDecoder::new(&file))
            .map_err(|error| format!("is a truncated or damaged gzip file ({error})"))?;
    }
    let mut format = match (head.get(mat::HEADER_BYTES - 4..mat::HEADER_BYTES), extension(path).as_str()) {
        _ if head.is_empty() => return Err("is empty".into()),
        _ if head.starts_with(npy::MAGIC) => Format::Npy,
        _ if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") => Format::Npz,
        (Some(b"\x00\x01IM"), _) => Format::Mat { big_endian: false },
        (Some(b"\x01\x00MI"), _) => Format::Mat { big_endian: true },
        (_, extension) => {
            foreign::refuse_file(path, &head)?;
            match extension {
                "mat" => return Err(format!("is truncated, or is not a MATLAB v5 to v7 file; {SAVE_AS_V7}")),
                "npy" | "npz" => {
                    return Err("is truncated or damaged: it does not start like a NumPy file".into());
                }
                _ => return Ok((file, Format::Text { is_gzipped })),
            }
        }
    };
    if is_gzipped {
        return Err(format!(
            "is a gzipped array file, and only tables are read so; {}",
            foreign::unpack("gunzip -k", path)
        ));
    }
    // A damaged archive is reported when it is opened for its arrays.
    if let (Format::Npz, Ok(archive)) = (format, ZipArchive::new(BufReader::new(&file))) {
        let members: Vec<String> = archive.file_names().flatten().map(String::from).collect();
        match members.iter().any(|name| name.ends_with("/workbook.xml")) {
            true => format = Format::Workbook,
            false => foreign::refuse_archive(path, &members)?,
        }
    } else if format == Format::Npz && extension(path) == "xlsx" {
        format = Format::Workbook;
    }
    (&file).rewind().map_err(unreadable)?;
    Ok((file, format))
}
