//! `rankpath claims`

use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::paper::{self, Experiment, Sweep};
use rankpath_io::file::atomic;

use super::sweep::run_with_progress;
use crate::common::Success;
use crate::common::error::{AppResult, InFile};
use crate::common::output::Console;
use crate::common::seeds::seed_range;
use crate::common::targets::Targets;

/// Test each number that the paper reports against many seeds of all four experiments
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath claims
  rankpath claims --seeds 0..1000 --out runs --markdown claims.md")]
pub(super) struct Claims {
    /// The seeds from A up to, but not including, B
    #[arg(long, value_name = "A..B", default_value = "0..200", value_parser = seed_range)]
    seeds: Range<u64>,
    /// Keep the four sweeps in DIR/fig2 to DIR/fig5, and resume from them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the table as a Markdown page
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

impl Claims {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        Targets::new(self.stored_files()).add_named(self.markdown.as_deref(), &["md"])?;
        if let Some(folder) = &self.out {
            return self.run_in(folder, console);
        }
        let scratch = tempfile::tempdir().in_file(&std::env::temp_dir())?;
        self.run_in(scratch.path(), console)
    }

    /// The files of the four sweeps in `--out`, which the Markdown page must not replace.
    fn stored_files(&self) -> Vec<PathBuf> {
        let Some(folder) = &self.out else { return Vec::new() };
        Experiment::FIGURES.iter().flat_map(|name| Sweep::stored_files(folder.join(name))).collect()
    }

    /// Runs or resumes the four sweeps in subfolders of `folder`, and reports on the claims.
    fn run_in(&self, folder: &Path, console: &Console) -> AppResult<Success> {
        let mut success = true;
        for &name in Experiment::FIGURES {
            let sweep = Sweep::new(Experiment::load(name, &[])?, &[], false)?;
            let tally = run_with_progress(&sweep, &folder.join(name), self.seeds.clone())?;
            success &= tally.failed == 0;
        }
        let claims = paper::Claims::read(folder, self.seeds.clone())?;
        if let Some(path) = &self.markdown {
            atomic::write(path, claims.to_markdown().as_bytes())?;
        }
        console.result(&claims, || claims.to_string())?;
        Ok(success)
    }
}
