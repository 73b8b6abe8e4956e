//! The library's errors.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use rankpath_io::error::FileError;

use crate::obstacle::Obstacle;
use crate::text::significant;

/// Why a problem could not be built or solved, or a model or a file could not be used.
///
/// A solve that stops short of its tolerance is no error: see [`Status`](crate::Status).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} must be {expected}, not {value}")]
    #[non_exhaustive]
    Parameter {
        /// The name of the parameter.
        name: &'static str,
        /// The value that was given.
        value: f64,
        /// The values that are allowed, in words.
        expected: &'static str,
    },
    /// Sizes disagree, or there is no data.
    #[error("{0}")]
    Shape(String),
    /// The data holds NaN or an infinity.
    #[error("sample {sample} (counting from 0) of {variable} holds NaN or an infinity")]
    #[non_exhaustive]
    NotFinite {
        /// The data that holds it: `"X"`, `"y"`, `"the weights"`, `"the offset"` or `"the covariates"`.
        variable: &'static str,
        /// The first sample that holds NaN or an infinity, counting from 0.
        sample: usize,
    },
    /// A matrix decomposition overflowed or did not converge.
    #[error("a matrix decomposition failed; rescale the data and try again")]
    Decomposition,
    /// A response, a weight or an offset is outside its range.
    #[error("{variable} must be {expected}, but is {value} in sample {sample} (counting from 0)")]
    #[non_exhaustive]
    OutOfRange {
        /// What is out of range: `"y"`, `"a weight"` or `"the offset"`.
        variable: &'static str,
        /// The first sample that is out of range, counting from 0.
        sample: usize,
        /// The value in that sample.
        value: f64,
        /// The values that are allowed, in words.
        expected: &'static str,
    },
    /// The intercept or a covariate's coefficient would have to be infinite.
    #[error(
        "no finite fit exists: the intercept and the covariates, which have no penalty, can lower the loss \
         for ever. That happens with one class only, with counts that are all zero, and with covariates \
         that separate the classes or single out zero counts"
    )]
    NoFiniteFit,
    /// The effect of one row or column, or the intercept of one response, would have to be infinite.
    #[error(
        "no finite fit exists: {of} {index} (counting from 0) has one class only, or counts that are all zero, \
         so its own constant can lower the loss for ever"
    )]
    #[non_exhaustive]
    NoFiniteEffect {
        /// What has no finite effect: a `"row"`, a `"column"` or a `"response"`.
        of: &'static str,
        /// The first row, column or response that has no finite effect, counting from 0.
        index: usize,
    },
    /// A step on which the result would rest could not be done accurately.
    #[error("{what} did not converge: {obstacle}")]
    #[non_exhaustive]
    Unsolved {
        /// The step that did not converge, in words.
        what: &'static str,
        /// What kept the step from converging.
        obstacle: Obstacle,
    },
    /// Going on would take more than [`Settings::with_memory_limit`](crate::Settings::with_memory_limit) allows.
    #[error("a fit of rank {rank} needs about {:.2} GB of memory, above the limit of {:.2} GB", needed / 1e9, limit / 1e9)]
    #[non_exhaustive]
    Memory {
        /// The rank that the solve was about to reach.
        rank: usize,
        /// An estimate of the memory that this rank needs, in bytes.
        needed: f64,
        /// The memory that is allowed, in bytes.
        limit: f64,
    },
    /// The methods of a custom loss contradict each other.
    #[error("the loss is inconsistent: {rule}")]
    #[non_exhaustive]
    InconsistentLoss {
        /// The rule that the loss breaks, in words.
        rule: &'static str,
    },
    /// The training samples of one fold of cross-validation cannot be fitted.
    #[error("without the samples of fold {fold} (counting from 0), {cause}")]
    #[non_exhaustive]
    Fold {
        /// The fold that was held out, counting from 0 in the order of the labels.
        fold: usize,
        /// The error that the training samples gave.
        cause: Box<Error>,
    },
    /// The function given to [`Settings::with_cancel`](crate::Settings::with_cancel) asked to stop.
    #[error("the work was cancelled")]
    Cancelled,
    /// Options contradict each other, the data or the model.
    #[error("{0}")]
    Options(String),
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it, in words.
        cause: String,
    },
    /// A file holds the models of a whole path, and no [`Pick`](crate::Pick) said which to load.
    #[error("{}: holds {count} fits, from λ = {} down to {}", path.display(), significant(*largest, 7), significant(*smallest, 7))]
    #[non_exhaustive]
    SeveralFits {
        /// The file.
        path: PathBuf,
        /// The number of its fits.
        count: usize,
        /// The λ of its first fit.
        largest: f64,
        /// The λ of its last fit.
        smallest: f64,
    },
}

impl Error {
    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

impl From<FileError> for Error {
    fn from(FileError { path, cause }: FileError) -> Self {
        Self::File { path, cause }
    }
}

pub(crate) trait InFile<T> {
    /// Names the file that an error is about.
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::file(path, cause))
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Passes when `valid`; otherwise names the parameter and its value.
pub(crate) fn require(valid: bool, name: &'static str, value: f64, expected: &'static str) -> Result<()> {
    if valid { Ok(()) } else { Err(Error::Parameter { name, value, expected }) }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value.is_finite(), name, value, "positive and finite")
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value < 1.0, name, value, "above 0 and below 1")
}
