//! The `rankpath` program.

#[forbid(unsafe_code)]
mod cli;
#[path = "../common/mod.rs"]
mod common;

fn main() -> std::process::ExitCode {
    cli::main()
}
