//! `rankpath simulate`

use std::path::PathBuf;

use clap::Args;
use rankpath::app::cli::output::Console;
use rankpath::app::cli::targets::Targets;
use rankpath::app::cli::{SpecChanges, Success};
use rankpath::app::error::AppResult;
use rankpath::app::loss_name::LossName;
use rankpath::app::maths::Shape;
use serde_json::json;

use crate::data::{Array, npz};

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
        Targets::new(&experiment.files).add_named(Some(&self.out), &["npz"])?;
        let (spec, seed) = (&experiment.spec, self.seed.unwrap_or(experiment.default_seed));
        let data = experiment.simulate(seed)?;
        let Shape { rows, cols } = experiment.mask.shape;
        let arrays = [
            ("X", &Array::new(&[spec.n, rows, cols], data.x)),
            ("y", &Array::new(&[spec.n], data.y)),
            ("B", &Array::new(&[rows, cols], experiment.mask.values.clone())),
            ("scale", &Array::scalar(data.to_mask_scale)),
        ];
        npz::write_arrays(&self.out, &arrays)?;
        console.result(&json!({ "file": self.out.to_string_lossy(), "spec": spec, "seed": seed }), || {
            let flags = if spec.loss == LossName::Huber {
                format!("\nFit it with --loss huber --kappa {}", spec.kappa)
            } else {
                String::new()
            };
            format!("Wrote {}: {spec}, seed {seed}{flags}", self.out.display())
        })?;
        Ok(true)
    }
}
