//! A sweep's summary as terminal tables and CSV.

use std::io::{self, Write};

use rankpath::app::cli::output::table_with_header;
use rankpath::app::experiment::Record;
use rankpath::app::text::significant;

use crate::data::as_text;
use crate::sweep::{CellSummary, Claim, Results, Statistics, Summary};

pub(super) const CLAIM_HEADER: [&str; 6] =
    ["quantity", "paper", "median", "central 95%", "exists in", "verdict"];

pub(super) fn summary_text(cell: &CellSummary) -> String {
    let rows = cell.headlines().into_iter().map(|(_, caption, statistics)| {
        let [median, range, count] = spread(statistics, cell.seeds, 4);
        [caption.into(), median, range, count]
    });
    let mut text = format!(
        "{}: {}; target rank {}; {} seeds\n{}",
        cell.title(),
        cell.spec,
        cell.spec.target_rank,
        cell.seeds,
        table_with_header(["quantity", "median", "central 95%", "exists in"], rows)
    );
    if let Some(solved) = &cell.solved {
        text += &format!(
            "The published rule held in {} seeds, and the safe rule in {}.\n",
            solved.published_held, solved.safe_held
        );
    }
    if cell.spec.paper.is_some() && !cell.changes.is_empty() {
        text += "The paper reports nothing for these settings, so its claims get no verdict.\n";
    }
    if !cell.claims.is_empty() {
        text += &format!(
            "\nThe paper's claims:\n{}",
            table_with_header(CLAIM_HEADER, cell.claims.iter().map(|claim| claim_row(claim, cell.seeds)))
        );
    }
    text
}

pub(super) fn claim_row(claim: &Claim, seeds: usize) -> [String; 6] {
    let [median, range, count] = spread(claim.measured, seeds, 3);
    [
        claim.quantity.replace("lambda", "λ"),
        claim.paper.to_string(),
        median,
        range,
        count,
        claim.verdict.into(),
    ]
}

fn spread(statistics: Option<Statistics>, seeds: usize, digits: usize) -> [String; 3] {
    let Some(s) = statistics else { return ["none".into(), "none".into(), format!("0 of {seeds}")] };
    let [median, low, high] = [s.median, s.q025, s.q975].map(|value| significant(value, digits));
    [median, format!("{low} to {high}"), format!("{} of {seeds}", s.count)]
}

/// A row for each setting and quantity.
pub(super) fn summary_csv(out: impl Write, results: &Results, summary: &Summary) -> io::Result<()> {
    let columns = [
        "quantity", "k", "seeds", "count", "mean", "sd", "min", "q025", "q25", "median", "q75", "q975", "max",
    ];
    let mut writer = csv_writer(out, results, &columns)?;
    for (cell, summary) in results.cells.iter().zip(summary.cells()) {
        let headlines = summary.headlines().into_iter().map(|(name, _, statistics)| (name, None, statistics));
        let rules = [("published", &summary.published), ("safe", &summary.safe)];
        let thresholds =
            rules.into_iter().flat_map(|(name, rule)| rule.iter().map(move |t| (name, Some(t.k), t.lambda)));
        for (name, k, statistics) in headlines.chain(thresholds) {
            let counts = [k, Some(summary.seeds), Some(statistics.map_or(0, |s| s.count))].map(text);
            let numbers = statistics.map_or([None; 9], |s| {
                [s.mean, s.sd, s.min, s.q025, s.q25, s.median, s.q75, s.q975, s.max].map(Some)
            });
            let settings = cell.settings.iter().map(|(_, value)| as_text(value));
            writer.write_record(settings.chain([name.into()]).chain(counts).chain(numbers.map(text)))?;
        }
    }
    writer.flush()
}

/// A row for each setting and seed.
pub(super) fn seeds_csv(out: impl Write, results: &Results) -> io::Result<()> {
    type Column = (&'static str, fn(&Record) -> String);
    let columns: [Column; 13] = [
        ("seed", |r| r.seed.to_string()),
        ("lambda_max", |r| r.lambda_max.to_string()),
        ("published_target", |r| text(r.published[r.spec.target_rank].map(|[low, _]| low))),
        ("safe_target", |r| text(r.safe[r.spec.target_rank].map(|[low, _]| low))),
        ("selected_lambda", |r| text(r.selected.map(|point| point.fit.lambda))),
        ("error_at_selected", |r| text(r.selected.map(|point| point.relative_error))),
        ("least_error_on_path", |r| text(r.path.first().map(|point| point.relative_error))),
        ("error_at_paper_lambda", |r| text(r.fit_in_interval().map(|point| point.relative_error))),
        ("rank_at_paper_lambda", |r| text(r.fit_in_interval().map(|point| point.fit.rank))),
        ("published_held", |r| text(r.held.map(|held| held.published))),
        ("safe_held", |r| text(r.held.map(|held| held.safe))),
        ("error_relaxed", |r| text(r.relaxed.map(|fit| fit.relative_error))),
        ("rank_relaxed", |r| text(r.relaxed.map(|fit| fit.rank))),
    ];
    let count = if !results.plan.solve {
        4
    } else if results.plan.spec.relax {
        13
    } else {
        11
    };
    let mut columns = columns[..count].to_vec();
    if results.cells.iter().any(|cell| cell.spec.chooses_kappa()) {
        columns.push(("kappa_chosen", |r| text(r.kappa)));
    }
    let mut writer = csv_writer(out, results, &columns.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
    for (cell, records) in results.cells.iter().zip(&results.records) {
        for record in records.values() {
            let settings = cell.settings.iter().map(|(_, value)| as_text(value));
            writer.write_record(settings.chain(columns.iter().map(|(_, value)| value(record))))?;
        }
    }
    writer.flush()
}

/// Writes the header: the grid's keys, then `columns`.
fn csv_writer<W: Write>(out: W, results: &Results, columns: &[&str]) -> io::Result<csv::Writer<W>> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(
        results.plan.grid.iter().map(|variation| variation.key.as_str()).chain(columns.iter().copied()),
    )?;
    Ok(writer)
}

fn text(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}
