//! `rankpath study`

use clap::{Args, ValueEnum};
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, note, progress, warn};
use rankpath::app::cli::stored::{Finished, StoredArgs, compared};
use rankpath::app::error::{AppError, AppResult};
use rankpath::app::experiment::bundled;
use serde_json::json;

use super::study_text::{outliers_text, tightness_text};
use crate::plot::{outliers_figure, tightness_figure};
use crate::study::{outliers, tightness};
use crate::sweep::SeedRange;

const OUTLIERS_SEEDS: SeedRange = SeedRange { start: 0, end: 8 };
const TIGHTNESS_SEEDS: SeedRange = SeedRange { start: 0, end: 6 };

/// Run a bundled study: of recovery with outliers, or of how far the rules are from the truth
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath study                                  write figures/outliers.png, .svg and .json
  rankpath study tightness                        write figures/tightness.png, .svg and .json
  rankpath study tightness --seeds 0..1 --check   compare one seed with the stored result")]
pub(super) struct Study {
    /// Which study
    #[arg(default_value = "outliers")]
    name: StudyName,
    /// The seeds from A up to, but not including, B [default: 0..8 for outliers, and 0..6 for tightness]
    #[arg(long, value_name = "A..B")]
    seeds: Option<SeedRange>,
    /// For tightness: the numbers of samples [default: 250,500,1000,2000,4000]
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    n: Vec<usize>,
    #[command(flatten)]
    files: StoredArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum StudyName {
    /// How well least squares and Huber's loss recover a shape as outliers multiply
    Outliers,
    /// How far the published and the safe rule are from the λ at which the rank really changes
    Tightness,
}

impl Study {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let done = match self.name {
            StudyName::Outliers => self.run_outliers()?,
            StudyName::Tightness => self.run_tightness()?,
        };
        console.result(&done.document, || done.text)?;
        Ok(done.success)
    }

    fn run_outliers(&self) -> AppResult<Finished> {
        if !self.n.is_empty() {
            return Err(AppError::Usage("--n is for `rankpath study tightness`".into()));
        }
        let name = bundled::STUDY.0;
        let stored = self.files.prepare(name, &[], Some(bundled::STUDY_EXPECTED))?;
        let seeds = self.seeds.unwrap_or(OUTLIERS_SEEDS);
        if seeds != OUTLIERS_SEEDS {
            self.note_if_replacing(name);
        }
        let cells = outliers::METHODS.len() * outliers::SHARES.len();
        let bar = progress("runs", Some(seeds.count().saturating_mul(cells as u64)));
        let study = outliers::Study::run(seeds, || bar.inc(1))?;
        drop(bar);
        let success = warn_unless_converged(study.converged());
        if let Some(stored) = stored {
            return Ok(compared(name, &study.differences(&stored), success));
        }
        let done = Finished { document: json!(study), text: outliers_text(&study), success };
        self.files.write(name, done, || outliers_figure(&study))
    }

    fn run_tightness(&self) -> AppResult<Finished> {
        let name = tightness::NAME;
        let stored = self.files.prepare(name, &[], Some(bundled::TIGHTNESS_EXPECTED))?;
        let seeds = self.seeds.unwrap_or(TIGHTNESS_SEEDS);
        let mut sample_sizes =
            if self.n.is_empty() { tightness::SAMPLE_SIZES.to_vec() } else { self.n.clone() };
        sample_sizes.sort_unstable();
        sample_sizes.dedup();
        if seeds != TIGHTNESS_SEEDS || sample_sizes != tightness::SAMPLE_SIZES {
            self.note_if_replacing(name);
        }
        let cells = bundled::SPECS.len() * sample_sizes.len();
        let bar = progress("runs", Some(seeds.count().saturating_mul(cells as u64)));
        let study = tightness::Study::run(&sample_sizes, seeds, || bar.inc(1))?;
        drop(bar);
        let success = warn_unless_converged(study.converged());
        if let Some(stored) = stored {
            return Ok(compared(name, &study.differences(&stored), success));
        }
        let done = Finished { document: json!(study), text: tightness_text(&study), success };
        self.files.write(name, done, || tightness_figure(&study))
    }

    /// Says so before the work starts, since the files of a whole study take minutes to make again.
    fn note_if_replacing(&self, name: &str) {
        if let Some(path) = self.files.existing_outputs(name).last() {
            note(&format!(
                "this is not the standard study, and will replace the results in {}",
                path.display()
            ));
        }
    }
}

fn warn_unless_converged(converged: bool) -> Success {
    if !converged {
        warn("a solve did not converge");
    }
    converged
}
