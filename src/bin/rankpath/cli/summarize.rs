//! `rankpath summarize`

use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::paper::{Summary, Sweep};

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, note, warn};
use crate::common::seeds::seed_range;
use crate::common::targets::Targets;

/// Merge the results of a sweep into a table, JSON, CSV and plots
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath summarize runs/fig2
  rankpath summarize laptop/fig2 cluster/fig2 --seeds 0..1000 --out report")]
pub(super) struct Summarize {
    /// Folders that sweep wrote to
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// The seeds to use and to expect [default: the span of all ranges that were started]
    #[arg(long, value_name = "A..B", value_parser = seed_range)]
    seeds: Option<Range<u64>>,
    /// The folder to write to [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Summarize {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let out = self.out.as_ref().unwrap_or(&self.folders[0]);
        summarize(&self.folders, self.seeds.clone(), out, console)?;
        Ok(true)
    }
}

/// Summarises the sweep in these folders, writes the summary's files in `out`, and prints it.
pub(super) fn summarize(
    folders: &[PathBuf],
    seeds: Option<Range<u64>>,
    out: &Path,
    console: &Console,
) -> AppResult<()> {
    let summary = Summary::read(folders, seeds)?;
    Targets::new(folders.iter().flat_map(Sweep::stored_files)).add_all(&summary.outputs(out))?;
    for message in summary.warnings() {
        warn(&message);
    }
    for message in summary.save(out)? {
        warn(&message);
    }
    note(&format!("wrote summary.json, summary.csv, seeds.csv and the plots to {}", out.display()));
    console.result(&summary, || summary.to_string())
}
