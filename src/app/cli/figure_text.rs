//! What the terminal says about a figure.

use super::output::{row, table};
use crate::app::experiment::{Record, Recovery, RelaxedRecovery, ShapesRecord};
use crate::app::text::significant;

pub(super) fn describe_shapes(record: &ShapesRecord) -> String {
    let rows = record
        .shapes
        .iter()
        .map(|shape| row(&format!("  {}", shape.name), format!("rank {}", shape.mask_rank)));
    format!("Figure 1: the two signal shapes, redrawn\n{}", table(rows))
}

pub(super) fn describe_record(record: &Record) -> String {
    let (spec, rank) = (&record.spec, record.spec.target_rank);
    let number = |value| significant(value, 5);
    let (papers_max, papers_interval) = record.reported().map_or_else(Default::default, |paper| {
        (
            format!(" (paper: {})", paper.lambda_max),
            format!(" (paper: [{}, {}))", paper.interval[0], paper.interval[1]),
        )
    });
    let none = format!("gives no λ for rank ≤ {rank}");
    let published = record
        .target_interval
        .map_or(none.clone(), |[low, high]| format!("rank ≤ {rank} on [{}, {})", number(low), number(high)));
    let safe = record.safe[rank].map_or(none, |[low, _]| format!("rank ≤ {rank} above λ = {}", number(low)));
    let recovered = |Recovery { fit, relative_error }| {
        format!(
            "{}: rank {} (certified ≤ {}), relative error {relative_error:.3}",
            number(fit.lambda),
            fit.rank,
            fit.rank_bound
        )
    };
    let mut rows = vec![
        row("  mask", format!("rank {}", record.mask_rank)),
        row("  λ_max", number(record.lambda_max) + &papers_max),
        row("  published rule", published + &papers_interval),
        row("  safe rule", safe),
    ];
    let papers = if record.reported().is_some() { "  at the paper's λ" } else { "  at the published λ" };
    rows.extend(record.fit_in_interval().map(|point| row(papers, recovered(point))));
    rows.extend(record.selected.map(|point| row("  at the selected λ", recovered(point))));
    rows.extend(record.selection_caveat().map(|caveat| row("", caveat)));
    rows.extend(record.relaxed.map(|RelaxedRecovery { lambda, rank, relative_error, .. }| {
        row("  relaxed, at λ", format!("{}: rank {rank}, relative error {relative_error:.3}", number(lambda)))
    }));
    rows.extend(record.kappa.map(|kappa| row("  κ", kappa)));
    format!("{}: {spec}, seed {}\n{}", record.title(), record.seed, table(rows))
}
