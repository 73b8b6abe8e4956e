//! The arguments that change a spec.

use std::path::Path;

use clap::Args;

use super::output::note;
use crate::app::error::{AppError, AppResult};
use crate::app::experiment::{Assignment, Experiment, Scaling};

#[derive(Args)]
pub struct SpecChanges {
    /// Change the spec's shape, size, n, correlation, noise, noise_scale, outlier_share, outlier_size, loss, kappa, scaling, target_rank or relax; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Assignment>,
    /// Replace the spec's scaling
    #[arg(long)]
    scaling: Option<Scaling>,
}

impl SpecChanges {
    pub fn load(&self, source: &Path) -> AppResult<Experiment> {
        let experiment = self.load_to_vary(source)?;
        experiment.spec.check().map_err(|cause| AppError::Usage(format!("--set: {cause}")))?;
        Ok(experiment)
    }

    /// Loads a spec whose settings need not suit each other yet, because a sweep will change more of them.
    pub fn load_to_vary(&self, source: &Path) -> AppResult<Experiment> {
        let mut experiment = Experiment::load(source, &self.set)?;
        experiment.spec.scaling = self.scaling.unwrap_or(experiment.spec.scaling);
        experiment.notes.iter().for_each(|message| note(message));
        Ok(experiment)
    }
}
