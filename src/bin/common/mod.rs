//! The command line of `fig1` to `fig5`, and the arguments and messages that `rankpath` shares with them.

mod allocator;
pub mod error;
pub mod figures;
pub mod output;
pub mod seeds;
pub mod spec_changes;
pub mod stored;
pub mod targets;

use std::path::Path;
use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser};
use rankpath::Error;

use self::error::{AppError, AppResult};
use self::output::Console;
pub use self::output::Success;

/// Regenerate one figure of Shang and Kong (arXiv:1909.06960)
#[derive(Parser)]
#[command(
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  fig2                       write figures/fig2.png, .svg and .json
  fig2 --seed 7 --out mine   another seed
  fig2 --check               compare with the stored result"
)]
struct FigureProgram {
    #[command(flatten)]
    options: figures::FigureOptions,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub struct Common {
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print one JSON document instead of tables
    #[arg(long, global = true)]
    json: bool,
}

/// The programs `fig1` to `fig5`.
#[allow(dead_code, reason = "the `rankpath` program does not call it")]
pub fn figure_main(name: &'static str) -> ExitCode {
    let matches = FigureProgram::command().name(name).get_matches();
    let FigureProgram { options, common } =
        FigureProgram::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    execute(&common, |console| options.run_one(Path::new(name), console))
}

/// Runs a command on its own pool of threads, and reports any error.
pub fn execute(common: &Common, command: impl FnOnce(&Console) -> AppResult<Success> + Send) -> ExitCode {
    let console = Console { json: common.json };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(common.threads.unwrap_or(0).into()).build();
    let pool = pool.map_err(|error| AppError::Usage(format!("threads cannot be started: {error}")));
    match pool.and_then(|pool| pool.install(|| command(&console))) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            let is_memory = matches!(error, AppError::Math(Error::Memory { .. }));
            let advice = if is_memory { "; stop at a larger λ, or raise --max-gb" } else { "" };
            output::tell("error", &format!("{}{advice}", error.to_string().trim_end()));
            ExitCode::from(2)
        }
    }
}
