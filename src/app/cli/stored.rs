//! Where a figure and its JSON go, and the stored JSON that `--check` compares them with.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};

use super::Success;
use super::targets::Targets;
use crate::app::error::{AppError, AppResult, InFile};
use crate::app::experiment::RECORD_FORMAT;
use crate::app::experiment::check::{Difference, show};
use crate::app::file::{atomic, check_format, target};
use crate::app::plot::{IMAGE_EXTENSIONS, Image};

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

pub struct Finished {
    pub document: Value,
    pub text: String,
    pub success: Success,
}

impl StoredArgs {
    pub fn draws(&self) -> bool {
        !self.check && !self.update_expected
    }

    /// Checks the files that will be written, and under `--check` reads the stored JSON.
    pub fn prepare(&self, name: &str, inputs: &[PathBuf], bundled: Option<&str>) -> AppResult<Option<Value>> {
        let is_stored_folder =
            target::resolve(&self.out).is_ok_and(|out| out.ends_with(STORED_FOLDER) && out.is_dir());
        if is_stored_folder && self.draws() {
            return Err(AppError::file(
                &self.out,
                "holds the stored results, which only --update-expected rewrites",
            ));
        }
        let mut targets = Targets::new(inputs);
        self.outputs(name).iter().try_for_each(|path| targets.add(path))?;
        self.check.then(|| self.read_stored(name, bundled)).transpose()
    }

    /// The files that [`write`](Self::write) would replace.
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

    fn read_stored(&self, name: &str, bundled: Option<&str>) -> AppResult<Value> {
        let path = self.stored_path(name);
        let text = match (&self.expected, bundled) {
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

    /// Writes the figure and its JSON, or else the stored JSON, and says so in the text.
    pub fn write(
        &self,
        name: &str,
        done: Finished,
        image: impl FnOnce() -> AppResult<Image>,
    ) -> AppResult<Finished> {
        let text = if self.draws() {
            image()?.save_both(&self.out, name)?;
            atomic::write_json(&self.out.join(format!("{name}.json")), &done.document)?;
            format!("{}Wrote {}.png, .svg and .json", done.text, self.out.join(name).display())
        } else {
            atomic::write_json(&self.stored_path(name), &done.document)?;
            format!("Wrote {}", self.stored_path(name).display())
        };
        Ok(Finished { text, ..done })
    }
}

pub fn compared(name: &str, differences: &[Difference], converged: bool) -> Finished {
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
