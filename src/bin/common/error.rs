//! The errors of the programs: those of files, of options and of the library.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use rankpath_io::error::FileError;

#[derive(Debug, thiserror::Error)]
pub enum AppError {
    /// A file cannot be read or written, or holds something that is wrong.
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    /// The flags are wrong, or do not suit the data.
    #[error("{0}")]
    Usage(String),
    /// The library refused something.
    #[error(transparent)]
    Math(#[from] rankpath::Error),
}

pub type AppResult<T> = Result<T, AppError>;

/// What is wrong and where, for code that does not know which file it is reading.
pub type Cause<T> = Result<T, String>;

impl AppError {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

impl From<FileError> for AppError {
    fn from(error: FileError) -> Self {
        Self::File { path: error.path, cause: error.cause }
    }
}

pub trait InFile<T> {
    /// Names the file that an error is about.
    fn in_file(self, path: &Path) -> AppResult<T>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> AppResult<T> {
        self.map_err(|cause| AppError::file(path, cause))
    }
}
