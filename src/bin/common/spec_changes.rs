//! The arguments that change a spec.

use std::path::Path;
use std::str::FromStr;

use clap::{Args, ValueEnum};
use rankpath::Error;
use rankpath::paper::Experiment;

use super::error::{AppError, AppResult};
use super::output::note;

#[derive(Args)]
pub struct SpecChanges {
    /// Change the spec's shape, size, n, correlation, noise, noise_scale, outlier_share, outlier_size, loss, kappa, scaling, target_rank or relax; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Assignment>,
    /// Replace the spec's scaling
    #[arg(long)]
    scaling: Option<Scaling>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Scaling {
    /// Unit-norm Xᵢ and standardised y, which gives the paper's numbers
    Inferred,
    /// No scaling, as the paper's text has it
    AsWritten,
}

/// `KEY=VALUE`, from the command line.
#[derive(Clone)]
pub struct Assignment {
    key: String,
    value: String,
}

impl Assignment {
    /// The key and the value, as the library takes them.
    pub fn as_pair(&self) -> (&str, &str) {
        (&self.key, &self.value)
    }
}

impl FromStr for Assignment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, such as n=250")?;
        Ok(Self { key: key.trim().into(), value: value.trim().into() })
    }
}

impl SpecChanges {
    /// Loads a spec with these changes, and checks that its settings suit each other.
    pub fn load(&self, source: &Path) -> AppResult<Experiment> {
        let experiment = self.load_to_vary(source, &[])?;
        experiment.check().map_err(|error| blame_flag("--set", error))?;
        Ok(experiment)
    }

    /// Loads a spec with these changes and then the `further` ones. Its settings need not suit each other yet, because a sweep
    /// will change more of them.
    pub fn load_to_vary(&self, source: &Path, further: &[(&str, &str)]) -> AppResult<Experiment> {
        let mut changes: Vec<(&str, &str)> = self.set.iter().map(Assignment::as_pair).collect();
        match self.scaling {
            Some(Scaling::Inferred) => changes.push(("scaling", "inferred")),
            Some(Scaling::AsWritten) => changes.push(("scaling", "as-written")),
            None => {}
        }
        changes.extend_from_slice(further);
        let experiment = Experiment::load(source, &changes).map_err(|error| blame_flag("--set", error))?;
        for message in experiment.notes() {
            note(message);
        }
        Ok(experiment)
    }
}

/// Puts the name of a flag before the library's refusal of a setting. Any other error stays as it is.
pub fn blame_flag(flag: &str, error: Error) -> AppError {
    if matches!(error, Error::Options { .. }) {
        AppError::Usage(format!("{flag}: {error}"))
    } else {
        error.into()
    }
}
