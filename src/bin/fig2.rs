//! Regenerates Figure 2 of the paper.

fn main() -> std::process::ExitCode {
    rankpath::cli::figure_main("fig2")
}
