//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::Serialize;
use tempfile::NamedTempFile;

use crate::app_error::{AppError, AppResult};

pub(crate) fn write_with(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> AppResult<()> {
    let replace = || staged(path, fill)?.persist(path).map(drop).map_err(io::Error::from);
    replace().map_err(|cause| cannot_write(path, &cause))
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> AppResult<()> {
    write_with(path, |out| out.write_all(bytes))
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> AppResult<()> {
    write_with(path, |out| fill_json(out, value))
}

/// Leaves an existing file alone, even one that another process makes at the same moment.
pub(crate) fn create_json(path: &Path, value: &impl Serialize) -> AppResult<()> {
    let create =
        || staged(path, |out| fill_json(out, value))?.persist_noclobber(path).map_err(io::Error::from);
    match create() {
        Err(cause) if !path.is_file() => Err(cannot_write(path, &cause)),
        _ => Ok(()),
    }
}

pub(crate) fn cannot_write(path: &Path, cause: &io::Error) -> AppError {
    AppError::file(path, format!("cannot be written: {cause}"))
}

fn fill_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// A complete temporary file beside `path`.
fn staged(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // Made like any other file: tempfile's own would be readable by its owner only.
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
