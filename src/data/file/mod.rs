//! What kind of file a path holds, and how one is replaced safely.

pub(crate) mod atomic;
mod foreign;
pub(super) mod format;
pub(crate) mod target;
