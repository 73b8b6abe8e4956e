//! Computes figures, and writes or checks them.

use std::path::Path;

use clap::Args;
use serde_json::{Value, json};

use super::Success;
use super::figure_text::{describe_record, describe_shapes};
use super::output::{Console, progress, warn};
use super::spec_changes::SpecChanges;
use super::stored::{Finished, StoredArgs, compared};
use crate::app::error::AppResult;
use crate::app::experiment::check::differences;
use crate::app::experiment::{Experiment, ShapesRecord, bundled};
use crate::app::plot::{experiment_figure, shapes_figure};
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
        let experiment =
            (source != Path::new(bundled::SHAPES_FIGURE)).then(|| self.changes.load(source)).transpose()?;
        let name = experiment
            .as_ref()
            .map_or(bundled::SHAPES_FIGURE.into(), |experiment| experiment.spec.name.clone());
        let inputs = experiment.as_ref().map_or(&[][..], |experiment| &experiment.files);
        let stored = self.files.prepare(&name, inputs, bundled::find(&bundled::EXPECTED, &name))?;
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
        let (record, success) = (&outcome.record, outcome.record.converged());
        if !success {
            warn(&format!("{}: a solve did not converge", job.name));
        }
        deliver(Finished { document: json!(record), text: describe_record(record), success }, &|| {
            experiment_figure(&outcome)
        })
    }
}
