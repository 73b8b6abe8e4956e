//! A sweep's folder: `sweep.json` holds the plan, and each range of seeds appends to its own
//! `seeds-A-B.jsonl`, so shards never write to the same file.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rankpath::app::error::{AppError, AppResult, Cause, InFile};
use rankpath::app::experiment::{RECORD_FORMAT, Record};
use rankpath::app::file::{atomic, check_format};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::plan::{Plan, Variation};
use super::seeds::SeedRange;

/// A line outlives its process as soon as it is written; syncing guards against a lost machine.
const SYNC_EVERY: Duration = Duration::from_secs(5);

const PLAN_FILE: &str = "sweep.json";

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    #[serde(flatten)]
    pub record: Record,
    pub grid: Vec<Variation>,
}

/// Marks the folder as this plan's, or refuses if it is another's.
pub(super) fn claim(folder: &Path, plan: &Plan) -> AppResult<()> {
    let path = folder.join(PLAN_FILE);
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

/// The files that a run of these seeds writes: the plan and the shard.
pub(crate) fn own_files(folder: &Path, seeds: SeedRange) -> [PathBuf; 2] {
    [folder.join(PLAN_FILE), folder.join(format!("seeds-{}-{}.jsonl", seeds.start, seeds.end))]
}

/// The plans and results in those of the folders that can be listed.
pub(crate) fn stored_files(folders: &[PathBuf]) -> impl Iterator<Item = PathBuf> {
    folders
        .iter()
        .flat_map(|folder| shards(folder).unwrap_or_default().into_iter().chain([folder.join(PLAN_FILE)]))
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
        && let Ok(file) = File::options().write(true).open(shard)
        && let Some(_lock) = open_lock(shard).ok().filter(|lock| lock.try_lock().is_ok())
    {
        // Measured again, since lines may have been added before the lock was taken.
        drop_torn_line(&file, shard)?;
    }
    Ok(())
}

/// For reading and writing, not appending: Windows can neither lock nor shorten such a handle.
fn open_for_update(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// The handle whose lock stands for a shard. On Windows a lock keeps readers out too, so there it is
/// on a file of its own.
fn open_lock(shard: &Path) -> io::Result<File> {
    open_for_update(&if cfg!(windows) { shard.with_extension("lock") } else { shard.to_owned() })
}

fn parse<T: DeserializeOwned>(text: &[u8]) -> Cause<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: f64,
    }
    let damaged = |error| format!("is damaged ({error}); delete it and run the sweep again");
    check_format(serde_json::from_slice::<Versioned>(text).map_err(damaged)?.format, RECORD_FORMAT)?;
    serde_json::from_slice(text).map_err(damaged)
}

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
    /// Calls `on_wait` and waits if another process is running the same range.
    pub fn open(folder: &Path, seeds: SeedRange, on_wait: impl FnOnce()) -> AppResult<Self> {
        let [_, path] = own_files(folder, seeds);
        let unwritable = |cause| atomic::cannot_write(&path, &cause);
        let (file, lock) =
            (open_for_update(&path).map_err(unwritable)?, open_lock(&path).map_err(unwritable)?);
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

    pub fn lock_failure(&self) -> Option<String> {
        self.lock.as_ref().err().map(io::Error::to_string)
    }

    pub fn append(&mut self, line: &Line) -> AppResult<()> {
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
