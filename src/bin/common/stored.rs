//! Where a figure and its JSON go, and the stored JSON that `--check` compares them with.

use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::paper::{Report, StoredResult};
use rankpath_io::file::{atomic, target};
use rankpath_plot::IMAGE_EXTENSIONS;
use serde_json::{Value, json};

use super::error::{AppError, AppResult};
use super::output::Success;
use super::targets::Targets;

const STORED_FOLDER: &str = "experiments/expected";

#[derive(Args)]
#[command(group = clap::ArgGroup::new("stored").args(["check", "update_expected"]))]
pub struct StoredArgs {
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
}

/// What is left to print of a figure or a study, once it is written or checked.
pub struct Finished {
    pub document: Value,
    pub text: String,
    pub success: Success,
}

impl StoredArgs {
    /// Whether figures are to be written, as they are without `--check` or `--update-expected`.
    pub fn draws(&self) -> bool {
        !self.check && !self.update_expected
    }

    /// Checks the files that will be written, and under `--check` reads the stored JSON. `find_bundled` gives the stored result
    /// that is compiled in for a name.
    pub fn prepare(
        &self,
        name: &str,
        inputs: &[PathBuf],
        find_bundled: fn(&str) -> Option<StoredResult>,
    ) -> AppResult<Option<StoredResult>> {
        let is_stored_folder =
            target::resolve(&self.out).is_ok_and(|out| out.ends_with(STORED_FOLDER) && out.is_dir());
        if is_stored_folder && self.draws() {
            return Err(AppError::file(
                &self.out,
                "holds the stored results, which only --update-expected rewrites",
            ));
        }
        Targets::new(inputs).add_all(&self.outputs(name))?;
        if !self.check {
            return Ok(None);
        }
        if self.expected.is_some() {
            return Ok(Some(StoredResult::read(self.stored_path(name))?));
        }
        match find_bundled(name) {
            Some(stored) => Ok(Some(stored)),
            None => Err(AppError::Usage(format!(
                "no result is bundled for {name}; give its folder with --expected"
            ))),
        }
    }

    /// The files that [`deliver`](Self::deliver) would replace.
    pub fn existing_outputs(&self, name: &str) -> Vec<PathBuf> {
        self.outputs(name).into_iter().filter(|path| path.is_file()).collect()
    }

    fn outputs(&self, name: &str) -> Vec<PathBuf> {
        if self.check {
            return Vec::new();
        }
        if self.update_expected {
            return vec![self.stored_path(name)];
        }
        let extensions = IMAGE_EXTENSIONS.iter().chain(&["json"]);
        extensions.map(|extension| self.out.join(format!("{name}.{extension}"))).collect()
    }

    fn stored_path(&self, name: &str) -> PathBuf {
        self.expected.as_deref().unwrap_or(Path::new(STORED_FOLDER)).join(format!("{name}.json"))
    }

    /// Compares a result with the stored one that [`prepare`](Self::prepare) gave. If it gave none, writes the result.
    pub fn deliver(&self, report: &impl Report, stored: Option<&StoredResult>) -> AppResult<Finished> {
        if let Some(stored) = stored {
            let comparison = report.compare(stored);
            return Ok(Finished {
                document: json!(comparison),
                text: comparison.to_string(),
                success: comparison.matches() && report.converged(),
            });
        }
        let document = json!(report);
        let text = if self.draws() {
            self.write_figure(report, &document)?;
            format!("{report}Wrote {}.png, .svg and .json", self.out.join(report.name()).display())
        } else {
            let path = self.stored_path(report.name());
            atomic::write_json(&path, &document)?;
            format!("Wrote {}", path.display())
        };
        Ok(Finished { document, text, success: report.converged() })
    }

    /// Writes a result's figure in each format, and its JSON.
    fn write_figure(&self, report: &impl Report, document: &Value) -> AppResult<()> {
        let name = report.name();
        let figure = report.figure()?;
        for extension in IMAGE_EXTENSIONS {
            figure.save(self.out.join(format!("{name}.{extension}")))?;
        }
        atomic::write_json(&self.out.join(format!("{name}.json")), document)?;
        Ok(())
    }
}
