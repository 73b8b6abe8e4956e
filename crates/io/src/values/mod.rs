//! Data as it is held between a file and a problem.

pub(super) mod cell_list;
pub(super) mod keys;
pub(super) mod levels;
pub(super) mod request;
pub(super) mod sheet;
