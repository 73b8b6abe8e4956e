//! Models on disk, as NumPy's `.npz`. docs/models.md lists the arrays.

mod archive;
mod pick;
mod read;
mod settings;
mod versions;
mod write;

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::Path;

use rankpath_io::npz;

use self::archive::Archive;
pub use self::pick::Pick;
use self::write::Members;
use super::Model;
use crate::error::{Error, InFile, Result};

/// What errors call a model that is not in a file.
const IN_MEMORY: &str = "the model";

impl Model {
    /// Writes the model as a `.npz` file, whole or not at all. A model with a custom loss cannot be saved.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(npz::write(path.as_ref(), &Members::of_one(self)?.values())?)
    }

    /// Writes the [`models`](crate::Problem::models) of a path in one file, with the metadata of the first. They must come
    /// largest λ first, and [`load_with`](Self::load_with) picks one of them.
    pub fn save_path(models: &[Self], path: impl AsRef<Path>) -> Result<()> {
        Ok(npz::write(path.as_ref(), &Members::of_path(models)?.values())?)
    }

    /// The bytes of the file that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        npz::write_to(&mut bytes, &Members::of_one(self)?.values()).in_file(Path::new(IN_MEMORY))?;
        Ok(bytes.into_inner())
    }

    /// Reads a model that this release or any earlier one saved, from Rust, the command line or Python.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, Pick::Only, f64::INFINITY)
    }

    /// Reads one model of a path, or refuses a file with an array of more than `memory_limit` bytes.
    pub fn load_with(path: impl AsRef<Path>, pick: Pick, memory_limit: f64) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |error: std::io::Error| Error::file(path, format!("cannot be read: {error}"));
        // Opening anything but a regular file may block.
        if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
            return Err(Error::file(path, "is not a regular file"));
        }
        let input = BufReader::new(File::open(path).map_err(unreadable)?);
        read::model(Archive::open(input, memory_limit).in_file(path)?, pick, path)
    }

    /// Reads a model from the bytes of its file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let path = Path::new(IN_MEMORY);
        read::model(Archive::open(Cursor::new(bytes), f64::INFINITY).in_file(path)?, Pick::Only, path)
    }
}
