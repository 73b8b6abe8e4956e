//! NumPy's `.npz`: a zip archive of `.npy` files.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::mem::ManuallyDrop;
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::array::npy::{self, Value};
use crate::array::{Array, SizeLimit, Stored, verify_checksum};
use crate::error::{Cause, FileResult};
use crate::file::atomic;

/// A file, or bytes in memory.
pub trait Input: Read + Seek {}

impl<T: Read + Seek> Input for T {}

/// A file to write, or bytes in memory.
pub trait Output: Write + Seek {}

impl<T: Write + Seek> Output for T {}

/// An archive that is open for reading.
pub struct Npz<'a> {
    archive: ZipArchive<Box<dyn Input + 'a>>,
}

impl<'a> Npz<'a> {
    pub fn open(file: File) -> Cause<Self> {
        Self::new(Box::new(BufReader::new(file)))
    }

    pub fn new(input: Box<dyn Input + 'a>) -> Cause<Self> {
        match ZipArchive::new(input) {
            Ok(archive) => Ok(Self { archive }),
            Err(error) => Err(format!("is a truncated or damaged .npz archive ({error})")),
        }
    }

    /// The names of the arrays, in the order of the archive.
    pub fn names(&self) -> Vec<String> {
        self.archive
            .file_names()
            .flatten()
            .filter_map(|name| name.strip_suffix(".npy").map(String::from))
            .collect()
    }

    pub fn read(&mut self, name: &str, limit: SizeLimit) -> Cause<Stored> {
        self.member(name, |input| npy::read(input, limit))
    }

    /// Reads one member with `read`, and then tests its checksum.
    pub(crate) fn member<T>(&mut self, name: &str, read: impl FnOnce(&mut dyn Read) -> Cause<T>) -> Cause<T> {
        let mut member = self
            .archive
            .by_name(&format!("{name}.npy"))
            .map_err(|error| format!("cannot be read: {error}"))?;
        let value = read(&mut member)?;
        verify_checksum(&mut member)?;
        Ok(value)
    }
}

/// Writes arrays of numbers as an archive, each under its name.
pub fn write_arrays(path: &Path, arrays: &[(&str, &Array)]) -> FileResult<()> {
    let members: Vec<(&str, Value)> =
        arrays.iter().map(|&(name, array)| (name, Value::Numbers(array))).collect();
    write(path, &members)
}

/// Replaces the file with an archive of `members`, whole or not at all.
pub fn write(path: &Path, members: &[(&str, Value)]) -> FileResult<()> {
    atomic::write_with(path, |out| write_to(out, members))
}

/// Writes an archive whose bytes depend on the members alone, and not on the time.
pub fn write_to(out: &mut dyn Output, members: &[(&str, Value)]) -> io::Result<()> {
    // Dropped after an error, the writer would try to finish and print its own complaint.
    let mut archive = ManuallyDrop::new(ZipWriter::new(out));
    for (name, value) in members {
        let is_large =
            matches!(value, Value::Numbers(array) | Value::Integers(array) if array.values.len() > 1 << 28);
        let options =
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(is_large);
        archive.start_file(format!("{name}.npy"), options)?;
        npy::write(&mut *archive, value)?;
    }
    ManuallyDrop::into_inner(archive).finish()?;
    Ok(())
}
