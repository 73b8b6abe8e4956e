//! What kind of file a path holds.

mod foreign;
pub(super) mod format;
