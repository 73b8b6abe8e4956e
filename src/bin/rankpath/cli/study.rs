//! `rankpath study`

use std::ops::Range;

use clap::{Args, ValueEnum};
use rankpath::paper::{OutlierStudy, Report, StoredResult, TightnessStudy};

use super::sweep::show_event;
use crate::common::Success;
use crate::common::error::{AppError, AppResult};
use crate::common::output::{Console, note, progress, warn};
use crate::common::seeds::seed_range;
use crate::common::stored::{Finished, StoredArgs};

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
    #[arg(long, value_name = "A..B", value_parser = seed_range)]
    seeds: Option<Range<u64>>,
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
        let stored = self.files.prepare(OutlierStudy::NAME, &[], StoredResult::of_study)?;
        let seeds = self.seeds.clone().unwrap_or(OutlierStudy::SEEDS);
        if seeds != OutlierStudy::SEEDS {
            self.note_if_replacing(OutlierStudy::NAME);
        }
        let bar = progress("runs", Some(0));
        let study = OutlierStudy::run(seeds, |event| show_event(&bar, event))?;
        drop(bar);
        self.deliver(&study, stored.as_ref())
    }

    fn run_tightness(&self) -> AppResult<Finished> {
        let stored = self.files.prepare(TightnessStudy::NAME, &[], StoredResult::of_study)?;
        let seeds = self.seeds.clone().unwrap_or(TightnessStudy::SEEDS);
        let mut sample_sizes =
            if self.n.is_empty() { TightnessStudy::SAMPLE_SIZES.to_vec() } else { self.n.clone() };
        sample_sizes.sort_unstable();
        sample_sizes.dedup();
        if seeds != TightnessStudy::SEEDS || sample_sizes != TightnessStudy::SAMPLE_SIZES {
            self.note_if_replacing(TightnessStudy::NAME);
        }
        let bar = progress("runs", Some(0));
        let study = TightnessStudy::run(&sample_sizes, seeds, |event| show_event(&bar, event))?;
        drop(bar);
        self.deliver(&study, stored.as_ref())
    }

    /// Warns if a solve of the study did not converge, and then writes or checks the study.
    fn deliver(&self, study: &impl Report, stored: Option<&StoredResult>) -> AppResult<Finished> {
        if !study.converged() {
            warn("a solve did not converge");
        }
        self.files.deliver(study, stored)
    }

    /// Tells the user if a study that is not the standard one will replace existing results. That comes before the work starts,
    /// since the files of a whole study take minutes to make again.
    fn note_if_replacing(&self, name: &str) {
        if let Some(path) = self.files.existing_outputs(name).last() {
            note(&format!(
                "this is not the standard study, and will replace the results in {}",
                path.display()
            ));
        }
    }
}
