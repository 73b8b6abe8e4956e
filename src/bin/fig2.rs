//! Regenerates Figure 2 of the paper.

mod common;

fn main() -> std::process::ExitCode {
    rankpath::app::cli::figure_main("fig2")
}
