//! `rankpath impute`

use std::path::PathBuf;

use clap::Args;
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, note};
use rankpath::app::cli::targets::Targets;
use rankpath::app::error::{AppError, AppResult};

use super::filling::{CellArgs, Gaps, IntervalArgs, PickArgs};
use super::input::{LayoutArgs, refuse_flags};
use super::known::KnownArgs;
use crate::data::{FILLED_EXTENSIONS, Model, ProblemName};

/// Fill the gaps of a matrix with a saved completion; rows that it has not seen go by their own cells
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath impute model.npz gaps.csv --out filled.csv
  rankpath impute model.npz ratings.csv --columns user,film,rating --out whole.npz
  rankpath impute model.npz gaps.csv --interval 0.9 --out filled.csv")]
pub(super) struct Impute {
    /// The .npz that complete saved, or fit, select, cv or path with --problem completion
    model: PathBuf,
    /// The matrix with gaps, in any format that fit reads
    data: PathBuf,
    /// The file to write: a table like DATA (.csv, .tsv, .txt or .dat), or the matrix (.npy, .npz or .mat)
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    interval: IntervalArgs,
    #[command(flatten)]
    pick: PickArgs,
    #[command(flatten)]
    cells: CellArgs,
    #[command(flatten)]
    known: KnownArgs,
    #[command(flatten)]
    layout: LayoutArgs,
}

impl Impute {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let weights = self.cells.weights().and_then(|request| request.file);
        let mut targets = Targets::new(
            [self.model.clone(), self.data.clone()].into_iter().chain(weights).chain(self.known.files()),
        );
        targets.add_named(Some(&self.out), FILLED_EXTENSIONS)?;
        refuse_flags(ProblemName::Completion, &self.layout.particular_flags())?;
        let Model::Completion(model) = self.pick.read(&self.model, &self.layout)? else {
            return Err(AppError::file(
                &self.model,
                "is not a model of --problem completion; `rankpath predict` uses it",
            ));
        };
        self.interval.check(&model, &self.model)?;
        let known = self.known.requests(&self.model, &model.settings)?;
        let gaps = Gaps { path: &self.data, layout: &self.layout, cells: &self.cells, known };
        let cells = gaps.read(&model)?;
        cells.data.notes.iter().for_each(|message| note(message));
        self.interval.add_targets(&cells.data, &self.out, &mut targets)?;
        let filled = gaps.fill(&model, &cells, &self.out, self.interval.level)?;
        filled.notes.iter().for_each(|message| note(message));
        console.result(&filled.document, || filled.text + &filled.columns)?;
        Ok(true)
    }
}
