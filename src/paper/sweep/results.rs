//! Merges the shards of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use rankpath_io::error::Cause;
use rankpath_io::text::short_list;

use super::plan::{Cell, Plan, cell_of};
use super::seeds::SeedRange;
use super::store::{self, Line};
use crate::error::{Error, Result};
use crate::paper::experiment::Record;

/// The records of a sweep, ordered by cell and seed, so that nothing depends on how the sweep was sharded.
#[derive(Debug, Clone)]
pub(crate) struct Results {
    pub plan: Plan,
    pub cells: Vec<Cell>,
    /// The records of each cell, by seed. Each record's path is cut down to its point of least error.
    pub records: Vec<BTreeMap<u64, Record>>,
    /// The seeds that there should be.
    pub expected: SeedRange,
}

impl Results {
    /// Reads the seeds in `only` from all the folders. Without it, every seed is read, and the seeds expected span all that
    /// any shard was asked for.
    pub fn read(folders: &[&Path], only: Option<SeedRange>) -> Result<Self> {
        let mut merged: Option<Self> = None;
        let mut declared = Vec::new();
        for &folder in folders {
            let shards = store::shards(folder)?;
            if shards.is_empty() {
                return Err(Error::file(folder, "has no sweep results (seeds-A-B.jsonl)"));
            }
            for shard in shards {
                declared.extend(store::declared_range(&shard));
                store::read_lines(&shard, |line| {
                    let is_wanted = only.is_none_or(|only| only.contains(line.record.seed));
                    if is_wanted { merge(&mut merged, line) } else { Ok(()) }
                })?;
            }
        }
        let Some(mut results) = merged else {
            let names: Vec<_> = folders.iter().map(|folder| folder.display()).collect();
            return Err(Error::Options(format!("no finished seeds in {}", short_list(&names))));
        };
        results.expected = only.unwrap_or(declared.into_iter().fold(results.expected, SeedRange::spanning));
        Ok(results)
    }

    fn empty(plan: Plan, expected: SeedRange) -> Cause<Self> {
        let cells = plan.cells()?;
        let records = vec![BTreeMap::new(); cells.len()];
        Ok(Self { plan, cells, records, expected })
    }

    /// Adds a record to its cell, unless the cell has that seed already.
    fn add(&mut self, mut record: Record) -> Cause<()> {
        self.expected = self.expected.spanning(SeedRange::single(record.seed));
        let best = record.path.iter().copied().min_by(|a, b| a.relative_error.total_cmp(&b.relative_error));
        record.path = best.into_iter().collect();
        let cell = cell_of(&self.cells, &record)?;
        self.records[cell].entry(record.seed).or_insert(record);
        Ok(())
    }
}

/// Adds one stored line to the results. The first line sets the plan, which all the others must share.
fn merge(merged: &mut Option<Results>, Line { record, grid }: Line) -> Cause<()> {
    let plan = Plan::of(&record, grid)?;
    if let Some(results) = merged {
        results.plan.require_same(&plan)?;
        return results.add(record);
    }
    let results = Results::empty(plan, SeedRange::single(record.seed))?;
    merged.insert(results).add(record)
}
