//! The `rankpath` program.

fn main() -> std::process::ExitCode {
    rankpath::cli::main()
}
