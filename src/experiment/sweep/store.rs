//! A sweep's folder: `sweep.json` holds the plan, and each range of seeds appends to its own
//! `seeds-A-B.jsonl`, so shards never write to the same file.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::plan::{FORMAT, Plan, Variation};
use super::seeds::SeedRange;
use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::{Mask, atomic, check_format};
use crate::experiment::Record;

/// A line outlives its process as soon as it is written; syncing guards against a lost machine.
const SYNC_EVERY: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    #[serde(flatten)]
    pub record: Record,
    pub grid: Vec<Variation>,
}

/// Marks the folder as this plan's, or refuses if it is another's.
pub(super) fn claim(folder: &Path, plan: &Plan) -> AppResult<()> {
    let path = folder.join("sweep.json");
    if !path.is_file() {
        // Results may have been copied here without their plan.
        for shard in if folder.is_dir() { shards(folder)? } else { Vec::new() } {
            read_lines(&shard, |line| plan.require_same(&Plan::of(&line.record, line.grid)?))?;
        }
        atomic::create_json(&path, plan)?;
    }
    plan.require_same(&parse(&fs::read(&path).in_file(&path)?).in_file(&path)?).in_file(folder)
}

/// The result files in a folder, in the order of their names.
pub(super) fn shards(folder: &Path) -> AppResult<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        entries.map_err(|error| AppError::file(folder, format!("cannot be read: {error}")))?;
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl") && !is_hidden(path));
    paths.sort();
    Ok(paths)
}

/// The seeds that a shard was asked for.
pub(super) fn declared_range(shard: &Path) -> Option<SeedRange> {
    shard.file_stem()?.to_str()?.strip_prefix("seeds-")?.replace('-', "..").parse().ok()
}

/// Visits each result, and returns the length of the lines that hold them.
pub(super) fn read_lines(shard: &Path, mut visit: impl FnMut(Line) -> Cause<()>) -> AppResult<u64> {
    whole_lines(shard, |text| parse(text).and_then(complete).and_then(&mut visit))
}

/// Visits each whole line and returns their total length. A last line without its newline is torn,
/// or is being written, and is passed over.
fn whole_lines(shard: &Path, mut visit: impl FnMut(&[u8]) -> Cause<()>) -> AppResult<u64> {
    let mut reader = BufReader::new(File::open(shard).in_file(shard)?);
    let (mut text, mut length) = (Vec::new(), 0);
    for number in 1_u64.. {
        text.clear();
        reader.read_until(b'\n', &mut text).in_file(shard)?;
        if !text.ends_with(b"\n") {
            break;
        }
        length += text.len() as u64;
        if !text.trim_ascii().is_empty() {
            visit(&text).map_err(|cause| format!("line {number} {cause}")).in_file(shard)?;
        }
    }
    Ok(length)
}

/// Cuts a locked shard back to its whole lines, and returns their length.
fn drop_torn_line(file: &File, shard: &Path) -> AppResult<u64> {
    let length = whole_lines(shard, |_| Ok(()))?;
    file.set_len(length).map_err(|cause| atomic::cannot_write(shard, &cause))?;
    Ok(length)
}

/// Like `read_lines`, and cuts off a torn last line unless a running sweep has the file.
pub(super) fn read_and_repair(shard: &Path, visit: impl FnMut(Line) -> Cause<()>) -> AppResult<()> {
    let length = read_lines(shard, visit)?;
    if fs::metadata(shard).in_file(shard)?.len() > length
        && let Some(file) =
            File::options().write(true).open(shard).ok().filter(|file| file.try_lock().is_ok())
    {
        // Measured again, since lines may have been added before the lock was taken.
        drop_torn_line(&file, shard)?;
    }
    Ok(())
}

fn parse<T: DeserializeOwned>(text: &[u8]) -> Cause<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: f64,
    }
    let damaged = |error| format!("is damaged ({error}); delete it and run the sweep again");
    check_format(serde_json::from_slice::<Versioned>(text).map_err(damaged)?.format, FORMAT)?;
    serde_json::from_slice(text).map_err(damaged)
}

fn complete(line: Line) -> Cause<Line> {
    let is_complete =
        [&line.record.published, &line.record.safe].iter().all(|rule| rule.len() == Mask::SHAPE.short());
    if is_complete { Ok(line) } else { Err("is damaged: a rule lacks entries".into()) }
}

/// The file of one range of seeds, locked while it is open.
pub(super) struct ShardWriter {
    pub path: PathBuf,
    file: File,
    length: u64,
    synced: Instant,
}

impl ShardWriter {
    /// Calls `on_wait` and waits if another process is running the same range.
    pub fn open(folder: &Path, seeds: SeedRange, on_wait: impl FnOnce()) -> AppResult<Self> {
        let path = folder.join(format!("seeds-{}-{}.jsonl", seeds.start, seeds.end));
        let unwritable = |cause| atomic::cannot_write(&path, &cause);
        let file = File::options().append(true).create(true).open(&path).map_err(unwritable)?;
        // Any other error means a file system without locks, which distinct ranges do not need.
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            on_wait();
            file.lock().map_err(unwritable)?;
        }
        let length = drop_torn_line(&file, &path)?;
        Ok(Self { path, file, length, synced: Instant::now() })
    }

    pub fn append(&mut self, line: &Line) -> AppResult<()> {
        let mut text = serde_json::to_vec(line).in_file(&self.path)?;
        text.push(b'\n');
        if let Err(cause) = self.file.write_all(&text) {
            // If this fails too, the next run drops the torn line.
            let _ = self.file.set_len(self.length);
            return Err(self.interrupted(&cause));
        }
        self.length += text.len() as u64;
        if self.synced.elapsed() > SYNC_EVERY { self.sync() } else { Ok(()) }
    }

    pub fn sync(&mut self) -> AppResult<()> {
        self.synced = Instant::now();
        self.file.sync_data().map_err(|cause| self.interrupted(&cause))
    }

    fn interrupted(&self, cause: &io::Error) -> AppError {
        AppError::file(
            &self.path,
            format!("cannot be written: {cause}. Finished seeds are kept; the same command resumes"),
        )
    }
}
