//! Computes figures, and writes or checks them.

use std::path::Path;

use clap::Args;
use serde_json::{Value, json};

use super::Success;
use super::figure_text::{describe_record, describe_shapes};
use super::output::{Console, note, progress, warn};
use super::spec_changes::SpecChanges;
use super::stored::{Finished, StoredArgs, compared};
use crate::app::error::AppResult;
use crate::app::experiment::check::differences;
use crate::app::experiment::{Experiment, Record, ShapesRecord, Spec, bundled};
use crate::app::plot::{experiment_figure, shapes_figure};
use crate::app::text::short_list;
use crate::linalg::parallel;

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

struct Job {
    name: String,
    /// `None` for Figure 1.
    experiment: Option<Experiment>,
    /// Only under `--check`.
    stored: Option<Value>,
}

impl FigureOptions {
    /// All five of the paper.
    pub fn run_all(&self, console: &Console) -> AppResult<Success> {
        let jobs: Vec<Job> =
            bundled::EXPECTED.iter().map(|(name, _)| self.job(name.as_ref())).collect::<AppResult<_>>()?;
        let bar = progress("figures", Some(jobs.len() as u64));
        let finish = |_, job| self.finish(job).inspect(|_| bar.inc(1));
        let finished: Vec<Finished> =
            parallel::each_task(&jobs, finish).into_iter().collect::<AppResult<_>>()?;
        drop(bar);
        let by_name: Value =
            jobs.iter().zip(&finished).map(|(job, done)| (job.name.clone(), done.document.clone())).collect();
        let separator = if self.files.draws() { "\n\n" } else { "\n" };
        console.result(&by_name, || {
            finished.iter().map(|done| done.text.as_str()).collect::<Vec<_>>().join(separator)
        })?;
        Ok(finished.iter().all(|done| done.success))
    }

    pub fn run_one(&self, source: &Path, console: &Console) -> AppResult<Success> {
        let Finished { document, text, success } = self.finish(&self.job(source)?)?;
        console.result(&document, || text)?;
        Ok(success)
    }

    /// Reads all inputs, so that a bad one is reported before any work.
    fn job(&self, source: &Path) -> AppResult<Job> {
        let mut experiment =
            (source != Path::new(bundled::SHAPES_FIGURE)).then(|| self.changes.load(source)).transpose()?;
        let name = experiment
            .as_ref()
            .map_or(bundled::SHAPES_FIGURE.into(), |experiment| experiment.spec.name.clone());
        let inputs = experiment.as_ref().map_or(&[][..], |experiment| &experiment.files);
        let stored = self.files.prepare(&name, inputs, bundled::find(&bundled::EXPECTED, &name))?;
        if stored.as_ref().is_some_and(|stored| stored.get("changes").is_none()) {
            experiment = experiment.as_ref().map(Experiment::as_if_no_variant);
        }
        Ok(Job { name, experiment, stored })
    }

    fn finish(&self, job: &Job) -> AppResult<Finished> {
        let deliver = |done: Finished, image: &dyn Fn() -> _| match &job.stored {
            Some(stored) => Ok(compared(&job.name, &differences(stored, &done.document), done.success)),
            None => self.files.write(&job.name, done, image),
        };
        let Some(experiment) = &job.experiment else {
            let record = ShapesRecord::compute()?;
            let done = Finished { document: json!(record), text: describe_shapes(&record), success: true };
            return deliver(done, &|| shapes_figure(&record));
        };
        let outcome = experiment.solve(self.seed.unwrap_or(experiment.default_seed))?;
        let record = &outcome.record;
        for warning in &record.warnings {
            warn(&format!("{}: {}", job.name, warning.message));
        }
        let replacement = self.note_on_replacing(&record.spec);
        let done =
            Finished { document: json!(record), text: describe_record(record), success: record.converged() };
        let delivered = deliver(done, &|| experiment_figure(&outcome))?;
        if let Some(message) = replacement {
            note(&message);
        }
        Ok(delivered)
    }

    /// What to say if this spec is a variant that is about to replace the files of a figure of the paper.
    fn note_on_replacing(&self, spec: &Spec) -> Option<String> {
        let figure =
            Spec::of_papers_figure(&spec.name).filter(|figure| !spec.changes_from(figure).is_empty())?;
        let existing = self.files.existing_outputs(&spec.name);
        if existing.is_empty() || existing.iter().any(|path| is_record_of_variant(path, figure)) {
            return None;
        }
        let names: Vec<_> = existing.iter().map(|path| path.display()).collect();
        let flag = if self.files.draws() { "--out" } else { "--expected" };
        Some(format!(
            "this variant replaced the paper's {} in {}; run {} unchanged to restore it, and use {flag} DIR to keep both",
            figure.title(),
            short_list(&names),
            spec.name
        ))
    }
}

fn is_record_of_variant(path: &Path, figure: &Spec) -> bool {
    let record = std::fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<Record>(&bytes).ok());
    record.is_some_and(|record| !record.spec.changes_from(figure).is_empty())
}
