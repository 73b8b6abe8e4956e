//! Many seeds over a grid of settings: running, storing and summarising them.

mod claims;
mod plan;
mod results;
mod runner;
mod seeds;
mod statistics;
mod store;
mod summary;

pub(crate) use claims::Claim;
pub(crate) use plan::Plan;
pub(crate) use results::Results;
pub(crate) use runner::{Event, Sweep, Tally};
pub(crate) use seeds::SeedRange;
pub(crate) use statistics::Statistics;
pub(crate) use store::{own_files, stored_files};
pub(crate) use summary::{CellSummary, Summary};
