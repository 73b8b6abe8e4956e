//! `rankpath sweep`

use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use rankpath::paper::{self, Event, Tally};

use super::summarize::summarize;
use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, note, progress, warn};
use crate::common::seeds::seed_range;
use crate::common::spec_changes::{Assignment, SpecChanges, blame_flag};
use crate::common::targets::Targets;

/// Run many seeds of an experiment; the same command resumes
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath sweep fig2 --seeds 0..200 --out runs/fig2
  rankpath sweep fig4 --seeds 0..20 --solve --vary loss=ls,huber --out runs/huber --summarize
  rankpath sweep fig4 --seeds 0..20 --relax --set kappa=auto --vary outlier_share=0,0.1 --out runs/gross")]
pub(super) struct Sweep {
    /// fig2, fig3, fig4, fig5, outliers or a TOML file
    spec: PathBuf,
    /// The seeds from A up to, but not including, B
    #[arg(long, value_name = "A..B", value_parser = seed_range)]
    seeds: Range<u64>,
    /// The folder for the results; other ranges of the same sweep may share it
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also solve: the real rank, the selected λ, the recovery errors, and whether each rule held
    #[arg(long)]
    solve: bool,
    /// Also add the relaxed fit and its error, which implies --solve
    #[arg(long)]
    relax: bool,
    /// Run every combination of these values, with the keys of --set; may be repeated
    #[arg(long, value_name = "KEY=A,B,...")]
    vary: Vec<Assignment>,
    #[command(flatten)]
    changes: SpecChanges,
    /// Summarize the folder afterwards
    #[arg(long)]
    summarize: bool,
}

impl Sweep {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let sweep = self.plan()?;
        let mut targets = Targets::new(sweep.inputs());
        targets.add_all(&sweep.outputs(&self.out, self.seeds.clone()))?;
        if self.summarize {
            targets.add_all(&sweep.summary_outputs(&self.out))?;
        }
        let tally = run_with_progress(&sweep, &self.out, self.seeds.clone())?;
        if self.summarize && tally.computed + tally.already_done > 0 {
            note(&tally.to_string());
            summarize(std::slice::from_ref(&self.out), None, &self.out, console)?;
        } else {
            console.result(&tally, || tally.to_string())?;
        }
        Ok(tally.failed == 0)
    }

    /// The sweep that the flags ask for.
    fn plan(&self) -> AppResult<paper::Sweep> {
        let relaxing: &[(&str, &str)] = if self.relax { &[("relax", "true")] } else { &[] };
        let experiment = self.changes.load_to_vary(&self.spec, relaxing)?;
        let varied: Vec<(&str, &str)> = self.vary.iter().map(Assignment::as_pair).collect();
        let flag = if varied.is_empty() { "--set" } else { "--vary" };
        paper::Sweep::new(experiment, &varied, self.solve).map_err(|error| blame_flag(flag, error))
    }
}

/// Runs a sweep with a progress bar, and warns of any runs that failed.
pub(super) fn run_with_progress(sweep: &paper::Sweep, folder: &Path, seeds: Range<u64>) -> AppResult<Tally> {
    let bar = progress("runs", Some(0));
    let tally = sweep.run(folder, seeds, |event| show_event(&bar, event))?;
    drop(bar);
    if tally.failed > 0 {
        warn(&format!("{} runs failed and were not stored; the same command tries them again", tally.failed));
    }
    Ok(tally)
}

/// Moves the bar of a sweep or a study, or prints a message above it.
pub(super) fn show_event(bar: &ProgressBar, event: Event) {
    match event {
        Event::Waiting => {
            bar.suspend(|| note("another process is running these seeds in this folder; waiting for it"));
        }
        Event::Unlocked { folder, cause, .. } => {
            let message = format!(
                "files in {} cannot be locked ({cause}); do not run the same range of seeds twice at once",
                folder.display()
            );
            bar.suspend(|| warn(&message));
        }
        Event::Started { remaining, .. } => bar.set_length(remaining),
        Event::Finished => bar.inc(1),
        Event::Failed { seed, settings, cause, .. } => {
            let run = format!("seed {seed} {settings}");
            bar.suspend(|| warn(&format!("{} failed: {cause}", run.trim_end())));
            bar.inc(1);
        }
        _ => {}
    }
}
