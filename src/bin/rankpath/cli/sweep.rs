//! `rankpath sweep`

use std::path::PathBuf;

use clap::Args;
use rankpath::app::cli::output::{Console, note, progress, warn};
use rankpath::app::cli::targets::Targets;
use rankpath::app::cli::{SpecChanges, Success};
use rankpath::app::error::{AppError, AppResult};
use rankpath::app::experiment::Assignment;

use super::summarize::{check_summary_files, summarize};
use crate::sweep::{self, Event, Plan, SeedRange, Tally};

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
    #[arg(long, value_name = "A..B")]
    seeds: SeedRange,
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
        let mut experiment = self.changes.load_to_vary(&self.spec)?;
        if self.relax {
            experiment.spec.set("relax", "true").map_err(AppError::Usage)?;
        }
        let flag = if self.vary.is_empty() { "--set" } else { "--vary" };
        let plan = Plan::new(&mut experiment, &self.vary, self.solve)
            .map_err(|cause| AppError::Usage(format!("{flag}: {cause}")))?;
        let mut targets = Targets::new(&experiment.files);
        sweep::own_files(&self.out, self.seeds).iter().try_for_each(|file| targets.add(file))?;
        if self.summarize {
            check_summary_files(&mut targets, &self.out, plan.cells().map_err(AppError::Usage)?.len())?;
        }
        let tally = run_with_progress(&sweep::Sweep {
            experiment: &experiment,
            plan: &plan,
            seeds: self.seeds,
            folder: &self.out,
        })?;
        let Tally { file, already_done, computed, failed } = &tally;
        let text = format!("{computed} computed, {already_done} already done, {failed} failed: {file}");
        if self.summarize && computed + already_done > 0 {
            note(&text);
            summarize(std::slice::from_ref(&self.out), None, &self.out, console)?;
        } else {
            console.result(&tally, || text)?;
        }
        Ok(*failed == 0)
    }
}

pub(super) fn run_with_progress(sweep: &sweep::Sweep) -> AppResult<Tally> {
    let bar = progress("runs", Some(0));
    let tally = sweep.run(|event| match event {
        Event::Waiting => {
            bar.suspend(|| note("another process is running these seeds in this folder; waiting for it"))
        }
        Event::Unlocked { cause } => bar.suspend(|| {
            warn(&format!(
                "files in {} cannot be locked ({cause}); do not run the same range of seeds twice at once",
                sweep.folder.display()
            ))
        }),
        Event::Started { remaining } => bar.set_length(remaining),
        Event::Finished => bar.inc(1),
        Event::Failed { seed, cell, cause } => {
            bar.suspend(|| warn(&format!("{} failed: {cause}", format!("seed {seed} {cell}").trim_end())));
            bar.inc(1);
        }
    })?;
    drop(bar);
    if tally.failed > 0 {
        warn(&format!("{} runs failed and were not stored; the same command tries them again", tally.failed));
    }
    Ok(tally)
}
