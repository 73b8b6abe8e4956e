//! Merges the shards of a sweep.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rankpath::app::error::{AppError, AppResult};
use rankpath::app::experiment::Record;
use rankpath::app::text::short_list;

use super::plan::{Cell, Plan, cell_of};
use super::seeds::SeedRange;
use super::store::{self, Line};

/// Ordered by cell and seed, so that nothing depends on how the sweep was sharded.
pub(crate) struct Results {
    pub plan: Plan,
    pub cells: Vec<Cell>,
    /// Each path is cut down to its point of least error.
    pub records: Vec<BTreeMap<u64, Record>>,
    /// The seeds that there should be.
    pub expected: SeedRange,
}

impl Results {
    /// Without `only`, the seeds expected span all that any shard was asked for.
    pub fn read(folders: &[PathBuf], only: Option<SeedRange>) -> AppResult<Self> {
        let mut merged: Option<Self> = None;
        let mut declared = Vec::new();
        for folder in folders {
            let shards = store::shards(folder)?;
            if shards.is_empty() {
                return Err(AppError::file(folder, "has no sweep results (seeds-A-B.jsonl)"));
            }
            for shard in shards {
                declared.extend(store::declared_range(&shard));
                store::read_lines(&shard, |Line { mut record, grid }| {
                    if only.is_some_and(|only| !(only.start..only.end).contains(&record.seed)) {
                        return Ok(());
                    }
                    let plan = Plan::of(&record, grid)?;
                    let own = SeedRange { start: record.seed, end: record.seed.saturating_add(1) };
                    let results = match &mut merged {
                        Some(results) => results.plan.require_same(&plan).map(|()| results)?,
                        empty => {
                            let cells = plan.cells()?;
                            empty.insert(Self {
                                records: vec![BTreeMap::new(); cells.len()],
                                plan,
                                cells,
                                expected: own,
                            })
                        }
                    };
                    results.expected = results.expected.spanning(own);
                    let best =
                        record.path.iter().min_by(|a, b| a.relative_error.total_cmp(&b.relative_error));
                    record.path = best.copied().into_iter().collect();
                    results.records[cell_of(&results.cells, &record)?].entry(record.seed).or_insert(record);
                    Ok(())
                })?;
            }
        }
        let names = || short_list(&folders.iter().map(|folder| folder.display()).collect::<Vec<_>>());
        let mut results =
            merged.ok_or_else(|| AppError::Usage(format!("no finished seeds in {}", names())))?;
        results.expected = only.unwrap_or(declared.into_iter().fold(results.expected, SeedRange::spanning));
        Ok(results)
    }
}
