//! The command line: arguments, progress and messages, with one file per command.

mod certify;
mod choices;
mod claims;
mod complete;
mod cv;
mod cv_text;
mod filling;
mod fit;
mod fit_report;
mod grid;
mod impute;
mod input;
mod inspect;
mod kinds;
mod known;
mod load;
mod new_cells;
mod path;
mod plots;
mod predict;
mod predict_cells;
mod problem;
mod report;
mod reproduce;
mod rule;
mod saved;
mod select;
mod select_residual;
mod simulate;
mod study;
mod summarize;
mod sweep;
mod warnings;

use std::process::ExitCode;

use crate::common::{Common, execute};
use clap::{Parser, Subcommand};

use self::load::OnProblem;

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
    Reproduce(reproduce::Reproduce),
    Run(reproduce::Run),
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

/// The `rankpath` program.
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
