//! Regenerates Figure 1 of the paper.

#[allow(dead_code, unused_imports, reason = "some of it serves only the `rankpath` program")]
mod common;

fn main() -> std::process::ExitCode {
    common::figure_main("fig1")
}
