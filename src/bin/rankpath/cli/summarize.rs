//! `rankpath summarize`

use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, note, warn};
use rankpath::app::cli::targets::Targets;
use rankpath::app::error::AppResult;
use rankpath::app::file::atomic;
use rankpath::app::plot::IMAGE_EXTENSIONS;
use rankpath::app::text::short_list;

use super::summary_tables::{seeds_csv, summary_csv, summary_text};
use crate::plot::{cell_figure, comparison_figure};
use crate::sweep::{Results, SeedRange, Summary, stored_files};

/// Beyond this, the comparison plot is too tall to read.
const MAX_PLOTTED_CELLS: usize = 100;

/// Merge the results of a sweep into a table, JSON, CSV and plots
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath summarize runs/fig2
  rankpath summarize laptop/fig2 cluster/fig2 --seeds 0..1000 --out report")]
pub(super) struct Summarize {
    /// Folders that sweep wrote to
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// The seeds to use and to expect [default: the span of all ranges that were started]
    #[arg(long, value_name = "A..B")]
    seeds: Option<SeedRange>,
    /// The folder to write to [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Summarize {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        summarize(&self.folders, self.seeds, self.out.as_ref().unwrap_or(&self.folders[0]), console)?;
        Ok(true)
    }
}

/// Adds every file that a summary of this many settings writes.
pub(super) fn check_summary_files(targets: &mut Targets, out: &Path, cells: usize) -> AppResult<()> {
    let plotted = if (2..=MAX_PLOTTED_CELLS).contains(&cells) { cells } else { 0 };
    let plots = (1..=plotted).map(|number| format!("cell-{number}")).chain(["summary".into()]);
    let plots =
        plots.flat_map(|name| IMAGE_EXTENSIONS.iter().map(move |extension| format!("{name}.{extension}")));
    let tables = ["summary.json", "summary.csv", "seeds.csv"].map(String::from);
    plots.chain(tables).try_for_each(|name| targets.add(&out.join(name)))
}

pub(super) fn summarize(
    folders: &[PathBuf],
    seeds: Option<SeedRange>,
    out: &Path,
    console: &Console,
) -> AppResult<()> {
    let results = Results::read(folders, seeds)?;
    let summary = Summary::of(&results);
    check_summary_files(&mut Targets::new(stored_files(folders)), out, summary.cells().len())?;
    for cell in summary.cells().iter().filter(|cell| !cell.missing.is_empty()) {
        let whose = if cell.label.is_empty() { String::new() } else { format!(" of {}", cell.label) };
        warn(&format!("missing seeds{whose}: {} (each range excludes its end)", short_list(&cell.missing)));
    }
    for warning in summary.cells().iter().flat_map(|cell| &cell.warnings) {
        warn(&warning.message);
    }
    atomic::write_json(&out.join("summary.json"), &summary)?;
    atomic::write_with(&out.join("summary.csv"), |file| summary_csv(file, &results, &summary))?;
    atomic::write_with(&out.join("seeds.csv"), |file| seeds_csv(file, &results))?;
    match summary.cells() {
        [cell] => cell_figure(cell)?.save_both(out, "summary")?,
        cells if cells.len() > MAX_PLOTTED_CELLS => {
            warn(&format!("a grid of more than {MAX_PLOTTED_CELLS} settings is not plotted"))
        }
        cells => {
            comparison_figure(cells, results.plan.solve)?.save_both(out, "summary")?;
            cells.iter().zip(1..).try_for_each(|(cell, number)| {
                cell_figure(cell)?.save_both(out, &format!("cell-{number}"))
            })?;
        }
    }
    note(&format!("wrote summary.json, summary.csv, seeds.csv and the plots to {}", out.display()));
    console.result(&summary, || summary.cells().iter().map(summary_text).collect::<Vec<_>>().join("\n"))
}
