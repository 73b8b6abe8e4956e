//! The errors of the layers above the mathematics: files, specs and options.

use std::fmt::Display;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum AppError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Math(#[from] crate::Error),
}

pub type AppResult<T> = Result<T, AppError>;

/// What is wrong and where, for code that does not know which file it is reading.
pub type Cause<T> = Result<T, String>;

impl AppError {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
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
