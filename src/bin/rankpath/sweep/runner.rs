//! Runs the seeds that a folder does not have yet.

use std::path::Path;
use std::sync::{Mutex, mpsc};

use rankpath::app::error::{AppError, AppResult, Cause};
use rankpath::app::experiment::{Experiment, Record};

use super::plan::{Cell, Plan, cell_of};
use super::seeds::{SeedRange, SeedSet};
use super::store::{self, Line, ShardWriter};

pub(crate) struct Sweep<'a> {
    pub experiment: &'a Experiment,
    pub plan: &'a Plan,
    pub seeds: SeedRange,
    pub folder: &'a Path,
}

pub(crate) enum Event {
    /// Another process is running the same range.
    Waiting,
    /// The file system has no locks.
    Unlocked {
        cause: String,
    },
    Started {
        remaining: u64,
    },
    Finished,
    Failed {
        seed: u64,
        cell: String,
        cause: String,
    },
}

/// Counts of results, one for each seed and cell.
#[derive(serde::Serialize)]
pub(crate) struct Tally {
    pub file: String,
    pub already_done: u64,
    pub computed: u64,
    pub failed: u64,
}

/// What the shards in a folder hold.
struct Stored {
    /// The finished seeds of each cell.
    seeds: Vec<SeedSet>,
    /// Whether any record of a variant lacks the key `changes`.
    lacks_changes: bool,
}

impl Sweep<'_> {
    pub fn run(&self, mut report: impl FnMut(Event)) -> AppResult<Tally> {
        let cells = self.plan.cells().map_err(AppError::Usage)?;
        store::claim(self.folder, self.plan)?;
        let mut writer = ShardWriter::open(self.folder, self.seeds, || report(Event::Waiting))?;
        if let Some(cause) = writer.lock_failure() {
            report(Event::Unlocked { cause });
        }
        let Stored { seeds: done, lacks_changes } = self.read_stored(&cells)?;
        // A sweep that an earlier release began goes on as it began, so that its seeds can be compared.
        let experiment = if lacks_changes { &self.experiment.as_if_no_variant() } else { self.experiment };
        let gaps = done.iter().flat_map(|done| done.missing(self.seeds));
        let remaining = gaps.fold(0_u64, |sum, gap| sum.saturating_add(gap.count()));
        report(Event::Started { remaining });
        let already_done = self.seeds.count().saturating_mul(cells.len() as u64) - remaining;
        let mut tally =
            Tally { file: writer.path.display().to_string(), already_done, computed: 0, failed: 0 };

        let jobs = (self.seeds.start..self.seeds.end).flat_map(|seed| {
            cells
                .iter()
                .zip(&done)
                .filter(move |(_, done)| !done.contains(seed))
                .map(move |(cell, _)| (seed, cell))
        });
        let jobs = Mutex::new(jobs);
        let next_job = || jobs.lock().ok()?.next();
        // A pool for each worker: in a shared pool, a thread that waits inside one seed starts
        // another, and memory is no longer bounded.
        let threads = rayon::current_num_threads();
        let workers = remaining.clamp(1, threads as u64) as usize;
        let pool = |_| rayon::ThreadPoolBuilder::new().num_threads(threads / workers).build();
        let pools: Vec<_> = (0..workers)
            .map(pool)
            .collect::<Result<_, _>>()
            .map_err(|error| AppError::Usage(error.to_string()))?;
        std::thread::scope(|scope| {
            let (sender, results) = mpsc::sync_channel(workers);
            for pool in &pools {
                let (sender, next_job) = (sender.clone(), &next_job);
                scope.spawn(move || {
                    pool.install(|| {
                        std::iter::from_fn(next_job).try_for_each(|(seed, cell)| {
                            sender.send((seed, cell, self.compute(experiment, cell, seed))).ok()
                        })
                    })
                });
            }
            drop(sender);
            for (seed, cell, result) in results {
                match result {
                    Ok(record) => {
                        writer.append(&Line { record, grid: self.plan.grid.clone() })?;
                        tally.computed += 1;
                        report(Event::Finished);
                    }
                    Err(cause) => {
                        tally.failed += 1;
                        report(Event::Failed { seed, cell: cell.label(), cause });
                    }
                }
            }
            writer.sync()
        })?;
        Ok(tally)
    }

    fn read_stored(&self, cells: &[Cell]) -> AppResult<Stored> {
        let is_variant = |cell: &Cell| !self.experiment.with_spec(cell.spec.clone()).changes().is_empty();
        let variants: Vec<bool> = cells.iter().map(is_variant).collect();
        let mut stored = Stored { seeds: vec![SeedSet::default(); cells.len()], lacks_changes: false };
        for shard in store::shards(self.folder)? {
            store::read_and_repair(&shard, |Line { record, grid }| {
                self.plan.require_same(&Plan::of(&record, grid)?)?;
                let cell = cell_of(cells, &record)?;
                stored.seeds[cell].insert(record.seed);
                stored.lacks_changes |= variants[cell] && record.changes.is_empty();
                Ok(())
            })?;
        }
        Ok(stored)
    }

    fn compute(&self, experiment: &Experiment, cell: &Cell, seed: u64) -> Cause<Record> {
        let experiment = experiment.with_spec(cell.spec.clone());
        let record = if self.plan.solve {
            experiment.solve(seed).map(|outcome| outcome.record)
        } else {
            experiment.evaluate(seed)
        };
        Some(record.map_err(|error| error.to_string())?)
            .filter(Record::converged)
            .ok_or("a solve did not converge".into())
    }
}
