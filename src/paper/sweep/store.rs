//! A sweep's folder: `sweep.json` holds the plan, and each range of seeds appends to its own
//! `seeds-A-B.jsonl`, so shards never write to the same file.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rankpath_io::error::Cause;
use rankpath_io::file::{atomic, check_format};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::plan::{Plan, Variation};
use super::seeds::SeedRange;
use crate::error::{Error, InFile, Result};
use crate::paper::experiment::{RECORD_FORMAT, Record};

/// A line outlives its process as soon as it is written; syncing guards against a lost machine.
const SYNC_EVERY: Duration = Duration::from_secs(5);

/// One line of a shard: a record, and the grid that it belongs to.
#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    #[serde(flatten)]
    pub record: Record,
    pub grid: Vec<Variation>,
}

/// Marks the folder as this plan's, or refuses if it is another's.
pub(super) fn claim(folder: &Path, plan: &Plan) -> Result<()> {
    let path = plan_path(folder);
    if !path.is_file() {
        // Results may have been copied here without their plan.
        if folder.is_dir() {
            for shard in shards(folder)? {
                read_lines(&shard, |line| plan.require_same(&Plan::of(&line.record, line.grid)?))?;
            }
        }
        atomic::create_json(&path, plan)?;
    }
    let text = fs::read(&path).in_file(&path)?;
    let stored = parse::<Plan>(&text).in_file(&path)?;
    plan.require_same(&stored).in_file(folder)
}

/// The result files in a folder, in the order of their names.
pub(super) fn shards(folder: &Path) -> Result<Vec<PathBuf>> {
    let unreadable = |error: io::Error| Error::file(folder, format!("cannot be read: {error}"));
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        paths.push(entry.map_err(unreadable)?.path());
    }
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl") && !is_hidden(path));
    paths.sort();
    Ok(paths)
}

/// The file that holds the plan of the sweep in this folder.
pub(super) fn plan_path(folder: &Path) -> PathBuf {
    folder.join("sweep.json")
}

/// The file that a run of these seeds appends its results to.
pub(super) fn shard_path(folder: &Path, seeds: SeedRange) -> PathBuf {
    folder.join(format!("seeds-{}-{}.jsonl", seeds.start, seeds.end))
}

/// The seeds that a shard was asked for, as its name gives them.
pub(super) fn declared_range(shard: &Path) -> Option<SeedRange> {
    let range = shard.file_stem()?.to_str()?.strip_prefix("seeds-")?;
    SeedRange::parse(&range.replace('-', ".."))
}

/// Visits each result, and returns the length of the lines that hold them.
pub(super) fn read_lines(shard: &Path, mut visit: impl FnMut(Line) -> Cause<()>) -> Result<u64> {
    whole_lines(shard, |text| parse(text).and_then(complete).and_then(&mut visit))
}

/// Visits each whole line and returns their total length. A last line without its newline is torn,
/// or is being written, and is passed over.
fn whole_lines(shard: &Path, mut visit: impl FnMut(&[u8]) -> Cause<()>) -> Result<u64> {
    let mut reader = BufReader::new(File::open(shard).in_file(shard)?);
    let mut text = Vec::new();
    let mut length = 0;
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
fn drop_torn_line(file: &File, shard: &Path) -> Result<u64> {
    let length = whole_lines(shard, |_| Ok(()))?;
    file.set_len(length).map_err(|cause| atomic::cannot_write(shard, &cause))?;
    Ok(length)
}

/// Visits each result, and cuts off a torn last line unless a running sweep has the file.
pub(super) fn read_and_repair(shard: &Path, visit: impl FnMut(Line) -> Cause<()>) -> Result<()> {
    let length = read_lines(shard, visit)?;
    if fs::metadata(shard).in_file(shard)?.len() > length
        && let Ok(file) = File::options().write(true).open(shard)
        && let Some(_lock) = open_lock(shard).ok().filter(|lock| lock.try_lock().is_ok())
    {
        // Measured again, since lines may have been added before the lock was taken.
        drop_torn_line(&file, shard)?;
    }
    Ok(())
}

/// Opens a file for reading and writing. Windows can neither lock nor shorten a handle that appends.
fn open_for_update(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// The handle whose lock stands for a shard. On Windows a lock keeps readers out too, so there it is
/// on a file of its own.
fn open_lock(shard: &Path) -> io::Result<File> {
    open_for_update(&if cfg!(windows) { shard.with_extension("lock") } else { shard.to_owned() })
}

/// Reads a plan or a line, and refuses one of a later format.
fn parse<T: DeserializeOwned>(text: &[u8]) -> Cause<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: f64,
    }
    let damaged = |error| format!("is damaged ({error}); delete it and run the sweep again");
    check_format(serde_json::from_slice::<Versioned>(text).map_err(damaged)?.format, RECORD_FORMAT)?;
    serde_json::from_slice(text).map_err(damaged)
}

/// Passes a line whose rules have an entry for every rank.
fn complete(line: Line) -> Cause<Line> {
    let is_complete =
        [&line.record.published, &line.record.safe].iter().all(|rule| rule.len() == line.record.spec.size);
    if is_complete { Ok(line) } else { Err("is damaged: a rule lacks entries".into()) }
}

/// The file of one range of seeds, locked while it is open.
pub(super) struct ShardWriter {
    pub path: PathBuf,
    file: File,
    /// The locked handle, or why the file system gave no lock.
    lock: io::Result<File>,
    length: u64,
    synced: Instant,
}

impl ShardWriter {
    /// Opens and locks the shard. Calls `on_wait` and waits if another process is running the same range.
    pub fn open(folder: &Path, seeds: SeedRange, on_wait: impl FnOnce()) -> Result<Self> {
        let path = shard_path(folder, seeds);
        let unwritable = |cause| atomic::cannot_write(&path, &cause);
        let file = open_for_update(&path).map_err(unwritable)?;
        let lock = open_lock(&path).map_err(unwritable)?;
        let lock = match lock.try_lock() {
            Ok(()) => Ok(lock),
            Err(fs::TryLockError::WouldBlock) => {
                on_wait();
                lock.lock().map_err(unwritable)?;
                Ok(lock)
            }
            // Distinct ranges need no locks, so the run goes on.
            Err(fs::TryLockError::Error(cause)) => Err(cause),
        };
        let length = drop_torn_line(&file, &path)?;
        Ok(Self { path, file, lock, length, synced: Instant::now() })
    }

    /// Why the shard could not be locked, if it could not.
    pub fn lock_failure(&self) -> Option<String> {
        self.lock.as_ref().err().map(io::Error::to_string)
    }

    /// Appends one line, whole or not at all.
    pub fn append(&mut self, line: &Line) -> Result<()> {
        let mut text = serde_json::to_vec(line).in_file(&self.path)?;
        text.push(b'\n');
        if let Err(cause) = self.file.seek(SeekFrom::End(0)).and_then(|_| self.file.write_all(&text)) {
            // If this fails too, the next run drops the torn line.
            let _ = self.file.set_len(self.length);
            return Err(self.interrupted(&cause));
        }
        self.length += text.len() as u64;
        if self.synced.elapsed() > SYNC_EVERY { self.sync() } else { Ok(()) }
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.file.sync_data().map_err(|cause| self.interrupted(&cause))
    }

    fn interrupted(&self, cause: &io::Error) -> Error {
        Error::file(
            &self.path,
            format!("cannot be written: {cause}. Finished seeds are kept; the same command resumes"),
        )
    }
}
