//! Runs the seeds that a folder does not have yet.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};

use rankpath_io::error::Cause;
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::Serialize;

use super::plan::{Cell, Plan, cell_of};
use super::seeds::{SeedRange, SeedSet};
use super::store::{self, Line, ShardWriter};
use crate::error::{Error, Result};
use crate::paper::event::Event;
use crate::paper::experiment::{Experiment, Record};

/// An experiment with a grid of settings, to run for many seeds.
///
/// Each result is appended to a file as soon as it is known, so a sweep that was stopped resumes where it was. Several
/// processes may run different ranges of seeds in one folder. [`Summary::read`](crate::paper::Summary::read) merges them.
#[derive(Debug, Clone)]
pub struct Sweep {
    experiment: Experiment,
    plan: Plan,
    pub(crate) cells: Vec<Cell>,
}

/// What one call of [`Sweep::run`] did. It counts runs, of which there is one for each seed and setting.
///
/// Its text gives the counts in one line.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// The path of the file that the results were appended to.
    pub file: String,
    /// The number of runs that the folder had already.
    pub already_done: u64,
    /// The number of runs that were computed and stored.
    pub computed: u64,
    /// The number of runs that failed. They are not stored, so the next call tries them again.
    pub failed: u64,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, already_done, computed, failed } = self;
        write!(f, "{computed} computed, {already_done} already done, {failed} failed: {file}")
    }
}

/// One seed of one cell.
#[derive(Clone, Copy)]
struct Job<'a> {
    seed: u64,
    cell: &'a Cell,
}

/// What the shards in a folder hold.
struct Stored {
    /// The finished seeds of each cell.
    seeds: Vec<SeedSet>,
    /// Whether any record of a variant lacks the key `changes`.
    lacks_changes: bool,
}

impl Stored {
    /// How many runs of these seeds are still to do, over all cells.
    fn count_missing(&self, seeds: SeedRange) -> u64 {
        let gaps = self.seeds.iter().flat_map(|done| done.missing(seeds));
        gaps.fold(0_u64, |sum, gap| sum.saturating_add(gap.count()))
    }
}

impl Sweep {
    /// Plans a sweep over every combination of the varied settings. With none, it has the experiment's settings alone.
    ///
    /// Each of `varied` is a key that [`Experiment::load`] takes, and its values separated by commas, such as
    /// `("loss", "ls,huber")`. Without `solve`, a run computes only the two rules, which is far quicker. An experiment that
    /// has the setting `relax` is always solved.
    pub fn new(mut experiment: Experiment, varied: &[(&str, &str)], solve: bool) -> Result<Self> {
        let plan = Plan::new(&mut experiment, varied, solve).map_err(Error::Options)?;
        // Settings that do not suit each other are refused before anything is written.
        let cells = plan.cells().map_err(Error::Options)?;
        Ok(Self { experiment, plan, cells })
    }

    /// The files that the sweep was read from: its spec and the pictures of all its shapes, unless they are bundled.
    pub fn inputs(&self) -> &[PathBuf] {
        self.experiment.inputs()
    }

    /// The files that [`run`](Self::run) writes in this folder for these seeds.
    pub fn outputs(&self, folder: impl AsRef<Path>, seeds: Range<u64>) -> Vec<PathBuf> {
        let folder = folder.as_ref();
        let seeds = SeedRange { start: seeds.start, end: seeds.end };
        vec![store::plan_path(folder), store::shard_path(folder, seeds)]
    }

    /// The files in which a sweep keeps its plan and its results in this folder, and which nothing else should overwrite.
    pub fn stored_files(folder: impl AsRef<Path>) -> Vec<PathBuf> {
        let folder = folder.as_ref();
        let mut files = store::shards(folder).unwrap_or_default();
        files.push(store::plan_path(folder));
        files
    }

    /// Runs those of the seeds that the folder does not have yet, and tells `report` how the work goes.
    ///
    /// It uses as many threads as the current rayon pool has. A folder that holds a different sweep is refused, and so is an
    /// empty range of seeds. A run that fails is no error: it is reported, and counted in [`Tally::failed`].
    pub fn run(
        &self,
        folder: impl AsRef<Path>,
        seeds: Range<u64>,
        mut report: impl FnMut(Event),
    ) -> Result<Tally> {
        self.run_missing(folder.as_ref(), SeedRange::new(seeds)?, &mut report)
    }

    fn run_missing(&self, folder: &Path, seeds: SeedRange, report: &mut dyn FnMut(Event)) -> Result<Tally> {
        store::claim(folder, &self.plan)?;
        let mut writer = ShardWriter::open(folder, seeds, || report(Event::Waiting))?;
        if let Some(cause) = writer.lock_failure() {
            report(Event::Unlocked { folder: folder.into(), cause });
        }
        let stored = self.read_stored(folder)?;
        // A sweep that an earlier release began goes on as it began, so that its seeds can be compared.
        let experiment =
            if stored.lacks_changes { self.experiment.as_if_no_variant() } else { self.experiment.clone() };

        let remaining = stored.count_missing(seeds);
        report(Event::Started { remaining });
        let mut tally = Tally {
            file: writer.path.display().to_string(),
            already_done: seeds.count().saturating_mul(self.cells.len() as u64) - remaining,
            computed: 0,
            failed: 0,
        };
        let pools = worker_pools(remaining)?;
        let jobs = missing_jobs(&self.cells, &stored.seeds, seeds);
        run_jobs(
            &pools,
            jobs,
            |job| self.compute(&experiment, job),
            |job, result| {
                match result {
                    Ok(record) => {
                        writer.append(&Line { record, grid: self.plan.grid.clone() })?;
                        tally.computed += 1;
                        report(Event::Finished);
                    }
                    Err(cause) => {
                        tally.failed += 1;
                        report(Event::Failed { seed: job.seed, settings: job.cell.label(), cause });
                    }
                }
                Ok(())
            },
        )?;
        writer.sync()?;
        Ok(tally)
    }

    fn read_stored(&self, folder: &Path) -> Result<Stored> {
        let is_variant = |cell: &Cell| !self.experiment.with_spec(cell.spec.clone()).changes().is_empty();
        let variants: Vec<bool> = self.cells.iter().map(is_variant).collect();
        let mut stored = Stored { seeds: vec![SeedSet::default(); self.cells.len()], lacks_changes: false };
        for shard in store::shards(folder)? {
            store::read_and_repair(&shard, |Line { record, grid }| {
                self.plan.require_same(&Plan::of(&record, grid)?)?;
                let cell = cell_of(&self.cells, &record)?;
                stored.seeds[cell].insert(record.seed);
                stored.lacks_changes |= variants[cell] && record.changes.is_empty();
                Ok(())
            })?;
        }
        Ok(stored)
    }

    fn compute(&self, experiment: &Experiment, job: Job<'_>) -> Cause<Record> {
        let experiment = experiment.with_spec(job.cell.spec.clone());
        let record = if self.plan.solve {
            experiment.solve(job.seed).map(|outcome| outcome.record)
        } else {
            experiment.evaluate(job.seed)
        };
        let record = record.map_err(|error| error.to_string())?;
        if record.converged() { Ok(record) } else { Err("a solve did not converge".into()) }
    }
}

/// The runs that are still to do, seed by seed. `done` has the finished seeds of each cell.
fn missing_jobs<'a>(
    cells: &'a [Cell],
    done: &'a [SeedSet],
    seeds: SeedRange,
) -> impl Iterator<Item = Job<'a>> + Send {
    (seeds.start..seeds.end).flat_map(move |seed| {
        let unfinished = cells.iter().zip(done).filter(move |(_, finished)| !finished.contains(seed));
        unfinished.map(move |(cell, _)| Job { seed, cell })
    })
}

/// Divides the threads among the workers, and gives each worker a separate pool. In a shared pool, a thread that waits
/// inside one seed starts another, and memory is no longer bounded.
fn worker_pools(jobs: u64) -> Result<Vec<ThreadPool>> {
    let threads = rayon::current_num_threads();
    let workers = jobs.clamp(1, threads as u64) as usize;
    let mut pools = Vec::new();
    for _ in 0..workers {
        let pool = ThreadPoolBuilder::new().num_threads(threads / workers).build();
        pools.push(pool.map_err(|error| Error::Options(error.to_string()))?);
    }
    Ok(pools)
}

/// Computes the jobs with one worker for each pool, and hands each result to `receive` on the calling thread.
/// If `receive` fails, each worker stops after its current job.
fn run_jobs<'a>(
    pools: &[ThreadPool],
    jobs: impl Iterator<Item = Job<'a>> + Send,
    compute: impl Fn(Job<'a>) -> Cause<Record> + Sync,
    mut receive: impl FnMut(Job<'a>, Cause<Record>) -> Result<()>,
) -> Result<()> {
    let jobs = Mutex::new(jobs);
    let next_job = || jobs.lock().ok()?.next();
    let next_job = &next_job;
    let compute = &compute;
    std::thread::scope(|scope| -> Result<()> {
        let (sender, results) = mpsc::sync_channel(pools.len());
        for pool in pools {
            let sender = sender.clone();
            let work = move || {
                while let Some(job) = next_job() {
                    if sender.send((job, compute(job))).is_err() {
                        break;
                    }
                }
            };
            scope.spawn(move || pool.install(work));
        }
        drop(sender);
        for (job, result) in results {
            receive(job, result)?;
        }
        Ok(())
    })
}
