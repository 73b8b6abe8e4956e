//! `rankpath reproduce`, `rankpath run`, and `fig1` to `fig5`.

use std::path::{Path, PathBuf};

use clap::Args;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::Success;
use super::figure_text::{describe_record, describe_shapes};
use super::output::{Console, progress, warn};
use super::simulate::SpecChanges;
use super::targets::Targets;
use crate::app_error::{AppError, AppResult, InFile};
use crate::data::{atomic, check_format, target};
use crate::experiment::check::{Difference, differences, show};
use crate::experiment::{Experiment, RECORD_FORMAT, ShapesRecord, bundled};
use crate::plot::{IMAGE_EXTENSIONS, experiment_figure, shapes_figure};

const STORED_FOLDER: &str = "experiments/expected";

/// Regenerate all five of the paper's figures
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath reproduce            write figures/fig1.png to fig5.png, with .svg and .json
  rankpath reproduce --check    compare with the stored results")]
pub(super) struct Reproduce {
    #[command(flatten)]
    options: FigureOptions,
}

/// Run one experiment, from the paper or from your own spec
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath run fig3 --seed 7 --out mine
  rankpath run fig2 --scaling as-written --out mine
  rankpath run study.toml --update-expected --expected stored
  rankpath run study.toml --check --expected stored")]
pub(super) struct Run {
    /// fig1 to fig5, or a TOML file
    spec: PathBuf,
    #[command(flatten)]
    options: FigureOptions,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("stored").args(["check", "update_expected"]))]
pub(super) struct FigureOptions {
    /// [default: the spec's, which is 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The folder for NAME.png, NAME.svg and NAME.json
    #[arg(long, value_name = "DIR", default_value = "figures")]
    out: PathBuf,
    /// Recompute and compare with the stored JSON; write nothing, and exit 1 if they differ
    #[arg(long)]
    check: bool,
    /// Rewrite the stored JSON, and nothing else
    #[arg(long)]
    update_expected: bool,
    /// The folder of the stored JSON [default: experiments/expected, as compiled in for --check]
    #[arg(long, value_name = "DIR", requires = "stored")]
    expected: Option<PathBuf>,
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

struct Finished {
    document: Value,
    text: String,
    success: Success,
}

impl Reproduce {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let jobs: Vec<Job> = bundled::EXPECTED
            .iter()
            .map(|(name, _)| self.options.job(name.as_ref()))
            .collect::<AppResult<_>>()?;
        let bar = progress("figures", Some(jobs.len() as u64));
        let finish = |job| self.options.finish(job).inspect(|_| bar.inc(1));
        let finished: Vec<Finished> =
            jobs.par_iter().with_max_len(1).map(finish).collect::<AppResult<_>>()?;
        drop(bar);
        let by_name: Value =
            jobs.iter().zip(&finished).map(|(job, done)| (job.name.clone(), done.document.clone())).collect();
        let separator = if self.options.check || self.options.update_expected { "\n" } else { "\n\n" };
        console.result(&by_name, || {
            finished.iter().map(|done| done.text.as_str()).collect::<Vec<_>>().join(separator)
        })?;
        Ok(finished.iter().all(|done| done.success))
    }
}

impl Run {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        self.options.run_one(&self.spec, console)
    }
}

impl FigureOptions {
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
        let is_stored_folder =
            target::resolve(&self.out).is_ok_and(|out| out.ends_with(STORED_FOLDER) && out.is_dir());
        if is_stored_folder && !self.check && !self.update_expected {
            return Err(AppError::file(
                &self.out,
                "holds the stored results, which only --update-expected rewrites",
            ));
        }
        let mut targets = Targets::new(experiment.iter().flat_map(|experiment| &experiment.files));
        if self.update_expected {
            targets.add(&self.stored_path(&name))?;
        } else if !self.check {
            let mut extensions = IMAGE_EXTENSIONS.iter().chain(&["json"]);
            extensions
                .try_for_each(|extension| targets.add(&self.out.join(format!("{name}.{extension}"))))?;
        }
        let stored = self.check.then(|| self.read_stored(&name)).transpose()?;
        Ok(Job { name, experiment, stored })
    }

    fn stored_path(&self, name: &str) -> PathBuf {
        self.expected.as_deref().unwrap_or(Path::new(STORED_FOLDER)).join(format!("{name}.json"))
    }

    fn read_stored(&self, name: &str) -> AppResult<Value> {
        let path = self.stored_path(name);
        let text = match (&self.expected, bundled::find(&bundled::EXPECTED, name)) {
            (Some(_), _) => std::fs::read_to_string(&path).in_file(&path)?,
            (None, Some(text)) => text.into(),
            (None, None) => {
                return Err(AppError::Usage(format!(
                    "no result is bundled for {name}; give its folder with --expected"
                )));
            }
        };
        let stored: Value = serde_json::from_str(text.trim_start_matches('\u{feff}')).in_file(&path)?;
        stored["format"]
            .as_f64()
            .map_or(Ok(()), |format| check_format(format, RECORD_FORMAT))
            .in_file(&path)?;
        Ok(stored)
    }

    fn finish(&self, job: &Job) -> AppResult<Finished> {
        let (name, draws) = (&job.name, !self.check && !self.update_expected);
        let (document, text, success, image) = match &job.experiment {
            None => {
                let record = ShapesRecord::compute()?;
                (json!(record), describe_shapes(&record), true, draws.then(|| shapes_figure(&record)))
            }
            Some(experiment) => {
                let outcome = experiment.solve(self.seed.unwrap_or(experiment.default_seed))?;
                let record = &outcome.record;
                (
                    json!(record),
                    describe_record(record),
                    record.converged(),
                    draws.then(|| experiment_figure(&outcome)),
                )
            }
        };
        if !success {
            warn(&format!("{name}: a solve did not converge"));
        }
        if let Some(stored) = &job.stored {
            return Ok(compared(name, &differences(stored, &document), success));
        }
        let text = if let Some(image) = image {
            image?.save_both(&self.out, name)?;
            atomic::write_json(&self.out.join(format!("{name}.json")), &document)?;
            format!("{text}Wrote {}.png, .svg and .json", self.out.join(name).display())
        } else {
            atomic::write_json(&self.stored_path(name), &document)?;
            format!("Wrote {}", self.stored_path(name).display())
        };
        Ok(Finished { document, text, success })
    }
}

fn compared(name: &str, differences: &[Difference], converged: bool) -> Finished {
    let matches = differences.is_empty();
    let verdict = if matches {
        "matches the stored result".into()
    } else {
        format!("DIFFERS from the stored result in {} fields", differences.len())
    };
    let lines = differences
        .iter()
        .map(|d| format!("\n  {}: stored {}, computed {}", d.field, show(&d.stored), show(&d.computed)));
    Finished {
        document: json!({ "name": name, "matches": matches, "differences": differences }),
        text: format!("{name}: {verdict}{}", lines.collect::<String>()),
        success: matches && converged,
    }
}
