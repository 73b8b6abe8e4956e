//! The `rankpath` program.

mod common;

fn main() -> std::process::ExitCode {
    rankpath::cli::main()
}
