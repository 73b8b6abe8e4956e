//! `rankpath simulate`

use std::path::PathBuf;

use clap::Args;
use rankpath::Loss;
use rankpath::paper::Experiment;
use rankpath_io::{Array, npz};
use serde_json::json;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::Console;
use crate::common::spec_changes::SpecChanges;
use crate::common::targets::Targets;

/// Export an experiment's data: X and y as the rule sees them, and the mask B
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath simulate fig2 --out data.npz
  rankpath simulate fig4 --seed 1 --set n=1000 --out more.npz")]
pub(super) struct Simulate {
    /// fig2, fig3, fig4, fig5, outliers or a TOML file
    spec: PathBuf,
    /// [default: the spec's]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The .npz file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    changes: SpecChanges,
}

impl Simulate {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let experiment = self.changes.load(&self.spec)?;
        Targets::new(experiment.inputs()).add_named(Some(&self.out), &["npz"])?;
        let seed = self.seed.unwrap_or(experiment.default_seed());
        let data = experiment.simulate(seed)?;
        let n = data.y.len();
        let size = data.size;
        let arrays = [
            ("X", &Array::new(&[n, size, size], data.x)),
            ("y", &Array::new(&[n], data.y)),
            ("B", &Array::new(&[size, size], data.mask)),
            ("scale", &Array::scalar(data.to_mask_scale)),
        ];
        npz::write_arrays(&self.out, &arrays)?;
        let document = json!({ "file": self.out.to_string_lossy(), "spec": experiment, "seed": seed });
        console.result(&document, || {
            format!("Wrote {}: {experiment}, seed {seed}{}", self.out.display(), advice_on_loss(&experiment))
        })?;
        Ok(true)
    }
}

/// A further line with the flags that fit the data with the experiment's loss, unless that is the default loss.
fn advice_on_loss(experiment: &Experiment) -> String {
    let kappa = match experiment.loss() {
        Some(Loss::Huber { kappa }) => kappa.to_string(),
        None => "auto".to_owned(),
        Some(_) => return String::new(),
    };
    format!("\nFit it with --loss huber --kappa {kappa}")
}
