//! `rankpath reproduce` and `rankpath run`

use std::path::PathBuf;

use clap::Args;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::figures::FigureOptions;
use crate::common::output::Console;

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

impl Reproduce {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        self.options.run_all(console)
    }
}

impl Run {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        self.options.run_one(&self.spec, console)
    }
}
