//! A sweep's summary, and the runs behind it, as CSV.

use std::io::{self, Write};

use rankpath_io::names::as_text;

use crate::paper::experiment::Record;
use crate::paper::sweep::{CellSummary, Results, Statistics, Summary};

const SUMMARY_COLUMNS: [&str; 13] =
    ["quantity", "k", "seeds", "count", "mean", "sd", "min", "q025", "q25", "median", "q75", "q975", "max"];

/// A column of the table of seeds: its name, and its cell for a record.
type Column = (&'static str, fn(&Record) -> String);

const COLUMNS_OF_RULES: [Column; 4] = [
    ("seed", |r| r.seed.to_string()),
    ("lambda_max", |r| r.lambda_max.to_string()),
    ("published_target", |r| or_blank(r.published[r.spec.target_rank].map(|[low, _]| low))),
    ("safe_target", |r| or_blank(r.safe[r.spec.target_rank].map(|[low, _]| low))),
];
const COLUMNS_OF_SOLVING: [Column; 7] = [
    ("selected_lambda", |r| or_blank(r.selected.map(|point| point.fit.lambda))),
    ("error_at_selected", |r| or_blank(r.selected.map(|point| point.relative_error))),
    ("least_error_on_path", |r| or_blank(r.path.first().map(|point| point.relative_error))),
    ("error_at_paper_lambda", |r| or_blank(r.fit_in_interval().map(|point| point.relative_error))),
    ("rank_at_paper_lambda", |r| or_blank(r.fit_in_interval().map(|point| point.fit.rank))),
    ("published_held", |r| or_blank(r.held.map(|held| held.published))),
    ("safe_held", |r| or_blank(r.held.map(|held| held.safe))),
];
const COLUMNS_OF_RELAXING: [Column; 2] = [
    ("error_relaxed", |r| or_blank(r.relaxed.map(|fit| fit.relative_error))),
    ("rank_relaxed", |r| or_blank(r.relaxed.map(|fit| fit.rank))),
];
const COLUMN_OF_KAPPA: Column = ("kappa_chosen", |r| or_blank(r.kappa));

/// Writes a row for each setting and quantity.
pub(crate) fn write_summary_csv(out: impl Write, summary: &Summary) -> io::Result<()> {
    let mut writer = writer_after_header(out, &summary.results, &SUMMARY_COLUMNS)?;
    for (cell, cell_summary) in summary.results.cells.iter().zip(summary.cells()) {
        for row in quantity_rows(cell_summary) {
            let settings = cell.settings.iter().map(|(_, value)| as_text(value));
            writer.write_record(settings.chain(row))?;
        }
    }
    writer.flush()
}

/// The rows of one setting: its headline quantities, and then each rule's λ_k.
fn quantity_rows(cell: &CellSummary) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for headline in cell.headlines() {
        rows.push(quantity_row(headline.name, None, cell.seeds, headline.statistics));
    }
    for (name, rule) in [("published", &cell.published), ("safe", &cell.safe)] {
        for threshold in rule {
            rows.push(quantity_row(name, Some(threshold.k), cell.seeds, threshold.lambda));
        }
    }
    rows
}

/// The cells of one row, in the order of [`SUMMARY_COLUMNS`].
fn quantity_row(name: &str, k: Option<usize>, seeds: usize, statistics: Option<Statistics>) -> Vec<String> {
    let count = statistics.map_or(0, |statistics| statistics.count);
    let mut row = vec![name.to_owned(), or_blank(k), seeds.to_string(), count.to_string()];
    if let Some(Statistics { mean, sd, min, q025, q25, median, q75, q975, max, .. }) = statistics {
        row.extend([mean, sd, min, q025, q25, median, q75, q975, max].map(|number| number.to_string()));
    }
    row.resize(SUMMARY_COLUMNS.len(), String::new());
    row
}

/// Writes a row for each setting and seed.
pub(crate) fn write_seeds_csv(out: impl Write, results: &Results) -> io::Result<()> {
    let columns = seed_columns(results);
    let names: Vec<&str> = columns.iter().map(|(name, _)| *name).collect();
    let mut writer = writer_after_header(out, results, &names)?;
    for (cell, records) in results.cells.iter().zip(&results.records) {
        for record in records.values() {
            let settings = cell.settings.iter().map(|(_, value)| as_text(value));
            let values = columns.iter().map(|(_, value_of)| value_of(record));
            writer.write_record(settings.chain(values))?;
        }
    }
    writer.flush()
}

/// The columns that this sweep has values for.
fn seed_columns(results: &Results) -> Vec<Column> {
    let mut columns = COLUMNS_OF_RULES.to_vec();
    if results.plan.solve {
        columns.extend(COLUMNS_OF_SOLVING);
        if results.plan.spec.relax {
            columns.extend(COLUMNS_OF_RELAXING);
        }
    }
    if results.cells.iter().any(|cell| cell.spec.chooses_kappa()) {
        columns.push(COLUMN_OF_KAPPA);
    }
    columns
}

/// A CSV writer that has written its header: the grid's keys, and then `columns`.
fn writer_after_header<W: Write>(out: W, results: &Results, columns: &[&str]) -> io::Result<csv::Writer<W>> {
    let mut writer = csv::Writer::from_writer(out);
    let keys = results.plan.grid.iter().map(|variation| variation.key.as_str());
    writer.write_record(keys.chain(columns.iter().copied()))?;
    Ok(writer)
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}
