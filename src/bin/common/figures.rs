//! Computes figures, and writes or checks them.

use std::path::Path;

use clap::Args;
use rankpath::paper::{Experiment, Shapes, StoredResult};
use rankpath_io::text::short_list;
use rayon::prelude::*;
use serde_json::json;

use super::error::AppResult;
use super::output::{Console, Success, note, progress, warn};
use super::spec_changes::SpecChanges;
use super::stored::{Finished, StoredArgs};

#[derive(Args)]
pub struct FigureOptions {
    /// [default: the spec's, which is 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    #[command(flatten)]
    files: StoredArgs,
    #[command(flatten)]
    changes: SpecChanges,
}

/// One figure whose inputs have been read.
struct Job {
    name: String,
    /// The figure's experiment, or `None` for Figure 1.
    experiment: Option<Experiment>,
    /// The result to compare with, under `--check`.
    stored: Option<StoredResult>,
}

impl FigureOptions {
    /// Writes or checks all five of the paper's figures.
    pub fn run_all(&self, console: &Console) -> AppResult<Success> {
        let mut jobs = vec![self.job(Path::new(Shapes::NAME))?];
        for name in Experiment::FIGURES {
            jobs.push(self.job(Path::new(name))?);
        }
        let finished = self.finish_all(&jobs)?;

        let mut by_name = json!({});
        for (job, done) in jobs.iter().zip(&finished) {
            by_name[job.name.as_str()] = done.document.clone();
        }
        let texts: Vec<&str> = finished.iter().map(|done| done.text.as_str()).collect();
        let separator = if self.files.draws() { "\n\n" } else { "\n" };
        console.result(&by_name, || texts.join(separator))?;
        Ok(finished.iter().all(|done| done.success))
    }

    /// Writes or checks one figure, which is named or has a spec in a file.
    pub fn run_one(&self, source: &Path, console: &Console) -> AppResult<Success> {
        let Finished { document, text, success } = self.finish(&self.job(source)?)?;
        console.result(&document, || text)?;
        Ok(success)
    }

    /// Reads all the inputs of a figure, so that a bad one is reported before any work.
    fn job(&self, source: &Path) -> AppResult<Job> {
        if source == Path::new(Shapes::NAME) {
            let stored = self.files.prepare(Shapes::NAME, &[], StoredResult::of_figure)?;
            return Ok(Job { name: Shapes::NAME.into(), experiment: None, stored });
        }
        let mut experiment = self.changes.load(source)?;
        let name = experiment.name().to_owned();
        let stored = self.files.prepare(&name, experiment.inputs(), StoredResult::of_figure)?;
        if let Some(stored) = &stored {
            experiment = experiment.for_comparison_with(stored);
        }
        Ok(Job { name, experiment: Some(experiment), stored })
    }

    /// Finishes the jobs in parallel. If several fail, the error is that of the first in their order.
    fn finish_all(&self, jobs: &[Job]) -> AppResult<Vec<Finished>> {
        let bar = progress("figures", Some(jobs.len() as u64));
        let finish = |job: &Job| self.finish(job).inspect(|_| bar.inc(1));
        let results: Vec<AppResult<Finished>> = jobs.par_iter().with_max_len(1).map(finish).collect();
        results.into_iter().collect()
    }

    fn finish(&self, job: &Job) -> AppResult<Finished> {
        let Some(experiment) = &job.experiment else {
            return self.files.deliver(&Shapes::compute()?, job.stored.as_ref());
        };
        let outcome = experiment.solve(self.seed.unwrap_or(experiment.default_seed()))?;
        for message in outcome.warnings() {
            warn(&format!("{}: {message}", job.name));
        }
        // The note depends on the files as they are before they are replaced.
        let replacement = self.note_on_replacing(experiment);
        let finished = self.files.deliver(&outcome, job.stored.as_ref())?;
        if let Some(message) = replacement {
            note(&message);
        }
        Ok(finished)
    }

    /// What to say if this experiment is a variant that is about to replace the files of a figure of the paper.
    fn note_on_replacing(&self, experiment: &Experiment) -> Option<String> {
        let name = experiment.name();
        let existing = self.files.existing_outputs(name);
        let title = experiment.figure_replaced_in(&existing)?;
        let paths: Vec<_> = existing.iter().map(|path| path.display()).collect();
        let flag = if self.files.draws() { "--out" } else { "--expected" };
        Some(format!(
            "this variant replaced the paper's {title} in {}; run {name} unchanged to restore it, and use {flag} DIR to keep both",
            short_list(&paths)
        ))
    }
}
