//! `rankpath study`

use clap::Args;
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, progress, table_with_header, warn};
use rankpath::app::cli::stored::{Finished, StoredArgs, compared};
use rankpath::app::error::AppResult;
use rankpath::app::experiment::bundled;
use rankpath::app::text::significant;
use serde_json::json;

use crate::plot::study_figure;
use crate::study::{FITS, METHODS, SHARES, Study as Results};
use crate::sweep::SeedRange;

/// Run the bundled study: how well least squares and Huber's loss recover a shape as outliers multiply
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath study                         write figures/outliers.png, .svg and .json
  rankpath study --seeds 0..2 --check    compare two seeds with the stored result")]
pub(super) struct Study {
    /// The seeds from A up to, but not including, B
    #[arg(long, value_name = "A..B", default_value = "0..8")]
    seeds: SeedRange,
    #[command(flatten)]
    files: StoredArgs,
}

impl Study {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let name = bundled::STUDY.0;
        let stored = self.files.prepare(name, &[], Some(bundled::STUDY_EXPECTED))?;
        let bar =
            progress("runs", Some(self.seeds.count().saturating_mul((METHODS.len() * SHARES.len()) as u64)));
        let results = Results::run(self.seeds, || bar.inc(1))?;
        drop(bar);
        let success = results.converged();
        if !success {
            warn("a solve did not converge");
        }
        let done = match stored {
            Some(stored) => compared(name, &results.differences(&stored), success),
            None => {
                let done = Finished { document: json!(results), text: medians(&results), success };
                self.files.write(name, done, || study_figure(&results))?
            }
        };
        console.result(&done.document, || done.text)?;
        Ok(done.success)
    }
}

fn medians(results: &Results) -> String {
    let rows = results.cells.iter().enumerate().map(|(k, cell)| {
        let [paper, selected, relaxed] = [0, 1, 2]
            .map(|fit| cell.errors(fit).map_or(String::new(), |errors| format!("{:.2}", errors.median)));
        let share = format!("{}%", significant(100.0 * cell.outlier_share, 3));
        [METHODS[k / SHARES.len()].1.into(), share, paper, selected, relaxed]
    });
    let table = table_with_header(["loss", "outliers", FITS[0], FITS[1], FITS[2]], rows);
    format!("{}: the median relative error of B over {} seeds\n{table}", results.spec.title(), results.seeds)
}
