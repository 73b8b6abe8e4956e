//! Writes a file whole or not at all. A symbolic link stays, and its target is written.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::Serialize;
use tempfile::NamedTempFile;

use crate::error::{FileError, FileResult};
use crate::file::target::resolve;

type Fill<'a> = Box<dyn FnOnce(&mut BufWriter<&File>) -> io::Result<()> + 'a>;

/// Replaces the file with what `fill` writes. If that fails, the old file stays.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> FileResult<()> {
    replace(path, Box::new(fill))
}

fn replace(path: &Path, fill: Fill) -> FileResult<()> {
    let attempt = || {
        let path = resolve(path)?;
        staged(&path, fill)?.persist(path)?;
        Ok(())
    };
    attempt().map_err(|cause| cannot_write(path, &cause))
}

pub fn write(path: &Path, bytes: &[u8]) -> FileResult<()> {
    write_with(path, |out| out.write_all(bytes))
}

pub fn write_json(path: &Path, value: &impl Serialize) -> FileResult<()> {
    write_with(path, |out| fill_json(out, value))
}

/// Writes a new JSON file. It leaves an existing file alone, even one that another process makes at the same moment.
pub fn create_json(path: &Path, value: &impl Serialize) -> FileResult<()> {
    let create = || {
        let path = resolve(path)?;
        Ok(staged(&path, Box::new(|out| fill_json(out, value)))?.persist_noclobber(path)?)
    };
    match create() {
        Err(cause) if !path.is_file() => Err(cannot_write(path, &cause)),
        _ => Ok(()),
    }
}

pub fn cannot_write(path: &Path, cause: &io::Error) -> FileError {
    FileError::new(path, format!("cannot be written: {cause}"))
}

fn fill_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// Writes a complete temporary file beside `path`, which must have been resolved.
fn staged(path: &Path, fill: Fill) -> io::Result<NamedTempFile> {
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    // Made like any other file: by default, a temporary file would be readable by its owner only.
    let file =
        tempfile::Builder::new().prefix(".rankpath-").make_in(folder, |path| File::create_new(path))?;
    if let Ok(existing) = fs::metadata(path) {
        // Some file systems have no permissions to keep.
        let _ = file.as_file().set_permissions(existing.permissions());
    }
    let mut out = BufWriter::new(file.as_file());
    fill(&mut out)?;
    out.flush()?;
    drop(out);
    file.as_file().sync_all()?;
    Ok(file)
}
