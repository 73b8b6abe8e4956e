//! What the terminal says about a figure.

use std::fmt;

use rankpath_io::text::significant;
use rankpath_io::text_table::{row, table};

use crate::paper::experiment::{Outcome, Record, Recovery, Shapes};

impl fmt::Display for Shapes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self
            .shapes
            .iter()
            .map(|shape| row(&format!("  {}", shape.name), format!("rank {}", shape.mask_rank)));
        write!(f, "Figure 1: the two signal shapes, redrawn\n{}", table(rows))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let record = &self.record;
        let mut rows = vec![
            row("  mask", format!("rank {}", record.mask_rank)),
            row("  λ_max", describe_lambda_max(record)),
            row("  published rule", describe_published_rule(record)),
            row("  safe rule", describe_safe_rule(record)),
        ];
        rows.extend(rows_of_fits(record));
        if let Some(kappa) = record.kappa {
            rows.push(row("  κ", kappa));
        }
        write!(f, "{}: {}, seed {}\n{}", record.title(), record.spec, record.seed, table(rows))
    }
}

fn describe_lambda_max(record: &Record) -> String {
    let ours = show_lambda(record.lambda_max);
    match record.reported() {
        Some(paper) => format!("{ours} (paper: {})", paper.lambda_max),
        None => ours,
    }
}

fn describe_published_rule(record: &Record) -> String {
    let rank = record.spec.target_rank;
    let ours = match record.target_interval {
        Some([low, high]) => format!("rank ≤ {rank} on [{}, {})", show_lambda(low), show_lambda(high)),
        None => no_lambda_for(rank),
    };
    match record.reported() {
        Some(paper) => format!("{ours} (paper: [{}, {}))", paper.interval[0], paper.interval[1]),
        None => ours,
    }
}

fn describe_safe_rule(record: &Record) -> String {
    let rank = record.spec.target_rank;
    match record.safe[rank] {
        Some([low, _]) => format!("rank ≤ {rank} above λ = {}", show_lambda(low)),
        None => no_lambda_for(rank),
    }
}

fn no_lambda_for(rank: usize) -> String {
    format!("gives no λ for rank ≤ {rank}")
}

/// A row for each of the fits that the figure shows.
fn rows_of_fits(record: &Record) -> Vec<[String; 2]> {
    let mut rows = Vec::new();
    if let Some(recovery) = record.fit_in_interval() {
        let name = if record.reported().is_some() { "  at the paper's λ" } else { "  at the published λ" };
        rows.push(row(name, describe_recovery(recovery)));
    }
    if let Some(recovery) = record.selected {
        rows.push(row("  at the selected λ", describe_recovery(recovery)));
    }
    if let Some(caveat) = record.selection_caveat() {
        rows.push(row("", caveat));
    }
    if let Some(fit) = record.relaxed {
        let lambda = show_lambda(fit.lambda);
        let text = format!("{lambda}: rank {}, relative error {:.3}", fit.rank, fit.relative_error);
        rows.push(row("  relaxed, at λ", text));
    }
    rows
}

fn describe_recovery(Recovery { fit, relative_error }: Recovery) -> String {
    let lambda = show_lambda(fit.lambda);
    format!(
        "{lambda}: rank {} (certified ≤ {}), relative error {relative_error:.3}",
        fit.rank, fit.rank_bound
    )
}

fn show_lambda(lambda: f64) -> String {
    significant(lambda, 5)
}
