//! What long work tells its caller as it goes.

use std::path::PathBuf;

/// News from a running sweep or study, for a progress bar or a log. A run is one seed of one setting.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Another process is running the same seeds in the same folder, and the sweep waits until it has ended.
    Waiting,
    /// The file system gives no locks, so nothing keeps two processes from running the same seeds at once.
    #[non_exhaustive]
    Unlocked {
        /// The folder of the sweep.
        folder: PathBuf,
        /// Why no lock could be had.
        cause: String,
    },
    /// The work begins.
    #[non_exhaustive]
    Started {
        /// How many runs there are to do.
        remaining: u64,
    },
    /// One run has finished.
    Finished,
    /// One run of a sweep has failed and is not stored. The sweep goes on with the others.
    #[non_exhaustive]
    Failed {
        /// The seed of the run.
        seed: u64,
        /// The varied settings of the run, such as "loss=huber n=250". It is empty if nothing is varied.
        settings: String,
        /// Why the run failed.
        cause: String,
    },
}
