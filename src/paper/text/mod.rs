//! Results as text: each one's `Display`, which is a table for a terminal, and a summary's CSV.

mod experiment;
mod study;
mod summary;
mod summary_csv;

pub(super) use summary::{CLAIM_HEADER, claim_row};
pub(super) use summary_csv::{write_seeds_csv, write_summary_csv};
