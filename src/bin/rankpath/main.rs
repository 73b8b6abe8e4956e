//! The `rankpath` program.

#[forbid(unsafe_code)]
mod cli;
#[path = "../common/mod.rs"]
mod common;
#[forbid(unsafe_code)]
mod data;
#[forbid(unsafe_code)]
mod fit_report;
#[forbid(unsafe_code)]
mod plot;
#[forbid(unsafe_code)]
mod study;
#[forbid(unsafe_code)]
mod sweep;

fn main() -> std::process::ExitCode {
    cli::main()
}
