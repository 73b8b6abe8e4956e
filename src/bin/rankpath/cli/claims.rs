//! `rankpath claims`

use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, table_with_header};
use rankpath::app::cli::targets::Targets;
use rankpath::app::error::{AppError, AppResult, InFile};
use rankpath::app::experiment::{Experiment, bundled};
use rankpath::app::file::atomic;
use serde_json::json;

use super::summary_tables::{CLAIM_HEADER, claim_row};
use super::sweep::run_with_progress;
use crate::sweep::{Claim, Plan, Results, SeedRange, Summary, Sweep, stored_files};

/// Test each number that the paper reports against many seeds of all four experiments
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath claims
  rankpath claims --seeds 0..1000 --out runs --markdown claims.md")]
pub(super) struct Claims {
    /// The seeds from A up to, but not including, B
    #[arg(long, value_name = "A..B", default_value = "0..200")]
    seeds: SeedRange,
    /// Keep the four sweeps in DIR/fig2 to DIR/fig5, and resume from them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the table as a Markdown page
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

impl Claims {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let folders: Vec<PathBuf> =
            self.out.iter().flat_map(|out| bundled::SPECS.map(|(name, _)| out.join(name))).collect();
        Targets::new(stored_files(&folders)).add_named(self.markdown.as_deref(), &["md"])?;
        let scratch = self.out.is_none().then(tempfile::tempdir).transpose().in_file(&std::env::temp_dir())?;
        let root =
            self.out.as_deref().or(scratch.as_ref().map(|scratch| scratch.path())).unwrap_or(Path::new(""));
        let (mut document, mut rows, mut success) = (json!({}), Vec::new(), true);
        for (name, _) in bundled::SPECS {
            let (mut experiment, folder) = (Experiment::load(name.as_ref(), &[])?, root.join(name));
            let plan = Plan::new(&mut experiment, &[], false).map_err(AppError::Usage)?;
            success &= run_with_progress(&Sweep {
                experiment: &experiment,
                plan: &plan,
                seeds: self.seeds,
                folder: &folder,
            })?
            .failed
                == 0;
            for cell in Summary::of(&Results::read(&[folder], Some(self.seeds))?).cells() {
                document[name] = json!({ "seeds": cell.seeds, "claims": cell.claims });
                rows.extend(
                    cell.claims.iter().map(|claim| with_first(name.to_owned(), claim_row(claim, cell.seeds))),
                );
            }
        }
        let header = with_first("figure", CLAIM_HEADER);
        self.markdown
            .iter()
            .try_for_each(|path| atomic::write(path, markdown(header, &rows, self.seeds).as_bytes()))?;
        console.result(&document, || format!("{}\n{}", table_with_header(header, rows), Claim::RULE))?;
        Ok(success)
    }
}

fn with_first<T>(first: T, [a, b, c, d, e, f]: [T; 6]) -> [T; 7] {
    [first, a, b, c, d, e, f]
}

fn markdown(header: [&str; 7], rows: &[[String; 7]], seeds: SeedRange) -> String {
    let lines = [header.join(" | "), ["---"; 7].join(" | ")]
        .into_iter()
        .chain(rows.iter().map(|row| row.join(" | ")));
    format!(
        "# The paper's claims\n\n\
         `rankpath claims --seeds {seeds} --markdown FILE` writes this page, from the bundled shapes and the inferred \
         scaling. The paper's interval for rank r runs from λ_(r+1) to λ_r. The median and the range are over the seeds \
         in which the quantity exists.\n\n{}\n{}\n",
        lines.map(|line| format!("| {line} |\n")).collect::<String>(),
        Claim::RULE
    )
}
