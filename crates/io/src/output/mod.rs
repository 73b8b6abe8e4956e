//! From a model's answers to files.

pub(super) mod filled;
mod matrix;
pub(super) mod predictions;
