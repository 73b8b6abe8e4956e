//! The `rankpath` program.

mod cli;
#[path = "../common/mod.rs"]
mod common;
mod data;
mod fit_report;
mod plot;
mod study;
mod sweep;

fn main() -> std::process::ExitCode {
    cli::main()
}
