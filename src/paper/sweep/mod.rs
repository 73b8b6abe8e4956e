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
pub(crate) use results::Results;
pub use runner::{Sweep, Tally};
pub(crate) use seeds::SeedRange;
pub(crate) use statistics::Statistics;
pub use summary::Summary;
pub(crate) use summary::{CellSummary, Headline, Threshold};
