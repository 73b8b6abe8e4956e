//! What is wrong with a file.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A file that cannot be read or written, and why.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FileError {
    pub path: PathBuf,
    pub cause: String,
}

pub type FileResult<T> = Result<T, FileError>;

/// What is wrong and where, for code that does not know which file it is reading.
pub type Cause<T> = Result<T, String>;

impl FileError {
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string() }
    }
}

pub trait InFile<T> {
    /// Names the file that an error is about.
    fn in_file(self, path: &Path) -> FileResult<T>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> FileResult<T> {
        self.map_err(|cause| FileError::new(path, cause))
    }
}
