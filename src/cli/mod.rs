//! The command line: arguments, progress and messages, with one file per command.

mod certify;
mod claims;
mod complete;
mod cv;
mod cv_text;
mod figure_text;
mod figures;
mod filling;
mod fit;
mod grid;
mod impute;
mod input;
mod inspect;
mod kinds;
mod known;
mod load;
mod output;
mod path;
mod predict;
mod predict_cells;
mod problem;
mod report;
mod rule;
mod select;
mod select_residual;
mod simulate;
mod stored;
mod study;
mod summarize;
mod summary_tables;
mod sweep;
mod targets;
mod warnings;

use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::load::OnProblem;
use self::output::Console;
use crate::Error;
use crate::app_error::{AppError, AppResult};
pub use crate::memory::on_allocation_failure;

/// Choose λ in low-rank matrix regression, and reproduce Shang and Kong (arXiv:1909.06960)
#[derive(Parser)]
#[command(
    name = "rankpath",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  rankpath reproduce --check                    recompute the paper's figures and compare
  rankpath simulate fig2 --out data.npz         make data to try
  rankpath select data.npz --rank 4             which λ gives rank at most 4?
  rankpath complete gaps.csv --out filled.csv   fill the gaps of a table

Exit status: 0 done, 1 a check failed or a solve did not converge, 2 bad usage or input."
)]
struct Program {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Reproduce(figures::Reproduce),
    Run(figures::Run),
    Simulate(simulate::Simulate),
    Sweep(sweep::Sweep),
    Summarize(summarize::Summarize),
    Claims(claims::Claims),
    Study(study::Study),
    Inspect(inspect::Inspect),
    Rule(rule::Rule),
    Fit(fit::Fit),
    Select(select::Select),
    Path(path::Path),
    Cv(cv::Cv),
    Complete(complete::Complete),
    Certify(certify::Certify),
    Predict(predict::Predict),
    Impute(impute::Impute),
}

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
struct Common {
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print one JSON document instead of tables
    #[arg(long, global = true)]
    json: bool,
}

/// Whether every check passed and every solve converged.
type Success = bool;

/// The `rankpath` program.
// Inlined, the commands are compiled with that program, and a build of `fig2` alone is spared them. The tests link to
// the library's copy.
#[cfg_attr(not(debug_assertions), inline)]
pub fn main() -> ExitCode {
    let Program { command, common } = Program::parse();
    execute(&common, |console| match command {
        Command::Reproduce(command) => command.run(console),
        Command::Run(command) => command.run(console),
        Command::Simulate(command) => command.run(console),
        Command::Sweep(command) => command.run(console),
        Command::Summarize(command) => command.run(console),
        Command::Claims(command) => command.run(console),
        Command::Study(command) => command.run(console),
        Command::Inspect(command) => command.run(console),
        Command::Rule(command) => command.run(console),
        Command::Fit(command) => command.run(console),
        Command::Select(command) => command.run(console),
        Command::Path(command) => command.run(console),
        Command::Cv(command) => command.run(console),
        Command::Complete(command) => command.run(console),
        Command::Certify(command) => command.run(console),
        Command::Predict(command) => command.run(console),
        Command::Impute(command) => command.run(console),
    })
}

/// The programs `fig1` to `fig5`.
pub fn figure_main(name: &'static str) -> ExitCode {
    let matches = FigureProgram::command().name(name).get_matches();
    let FigureProgram { options, common } =
        FigureProgram::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    execute(&common, |console| options.run_one(name.as_ref(), console))
}

fn execute(common: &Common, command: impl FnOnce(&Console) -> AppResult<Success> + Send) -> ExitCode {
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
