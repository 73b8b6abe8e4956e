//! `rankpath impute`

use std::path::PathBuf;

use clap::Args;
use rankpath::ModelKind;
use rankpath_io::FILLED_EXTENSIONS;

use super::choices::ProblemName;
use super::filling::{Gaps, IntervalArgs};
use super::input::{LayoutArgs, refuse_flags};
use super::known::KnownArgs;
use super::new_cells::CellArgs;
use super::report::show_notes;
use super::saved::PickArgs;
use crate::common::Success;
use crate::common::error::{AppError, AppResult};
use crate::common::output::Console;
use crate::common::targets::Targets;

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
        let saved = self.pick.read(&self.model, &self.layout)?;
        if saved.model.kind() != ModelKind::Completion {
            return Err(AppError::file(
                &self.model,
                "is not a model of --problem completion; `rankpath predict` uses it",
            ));
        }
        self.interval.check(&saved, &self.model)?;
        let known = self.known.requests(&self.model, &saved, ProblemName::Completion)?;
        let gaps = Gaps { path: &self.data, layout: &self.layout, cells: &self.cells, known };
        let file = gaps.read(&saved)?;
        show_notes(&file.data.notes);
        self.interval.add_targets(&file.data, &self.out, &mut targets)?;
        let filled = gaps.fill(&saved, file, &self.out, &self.interval)?;
        show_notes(&filled.notes);
        console.result(&filled.document, || filled.text + &filled.columns)?;
        Ok(true)
    }
}
