//! Regenerates Figure 1 of the paper.

mod common;

fn main() -> std::process::ExitCode {
    rankpath::cli::figure_main("fig1")
}
