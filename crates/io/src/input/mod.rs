//! From files to the data of a problem: one reader for each kind, and their side inputs.

mod cell_arrays;
pub(super) mod classes;
pub(super) mod dataset;
#[cfg(test)]
mod dialects;
pub(super) mod factors;
mod market;
pub(super) mod observations;
pub(super) mod offsets;
pub(super) mod responses;
mod sample_order;
mod side_file;
