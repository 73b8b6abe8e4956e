//! What the terminal says about a sweep's summary.

use std::fmt;

use rankpath_io::text::significant;
use rankpath_io::text_table::table_with_header;

use crate::paper::sweep::{CellSummary, Claim, Statistics, Summary};

/// The names of the cells of a [`claim_row`].
pub(crate) const CLAIM_HEADER: [&str; 6] =
    ["quantity", "paper", "median", "central 95%", "exists in", "verdict"];

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<String> = self.cells().iter().map(describe_cell).collect();
        f.write_str(&texts.join("\n"))
    }
}

fn describe_cell(cell: &CellSummary) -> String {
    let rows = cell.headlines().into_iter().map(|headline| {
        let [median, range, count] = spread(headline.statistics, cell.seeds, 4);
        [headline.caption.to_owned(), median, range, count]
    });
    let mut text = format!(
        "{}: {}; target rank {}; {} seeds\n{}",
        cell.title(),
        cell.spec,
        cell.spec.target_rank,
        cell.seeds,
        table_with_header(["quantity", "median", "central 95%", "exists in"], rows)
    );
    text += &describe_checks(cell);
    if cell.spec.paper.is_some() && !cell.changes.is_empty() {
        text += "The paper reports nothing for these settings, so its claims get no verdict.\n";
    }
    if !cell.claims.is_empty() {
        let rows = cell.claims.iter().map(|claim| claim_row(claim, cell.seeds));
        text += "\nThe paper's claims:\n";
        text += &table_with_header(CLAIM_HEADER, rows);
    }
    text
}

/// A line that says in how many seeds each rule was broken, or that this was not checked.
fn describe_checks(cell: &CellSummary) -> String {
    let Some(solved) = &cell.solved else {
        return "The published rule was not checked against solutions; a sweep with --solve does that.\n"
            .into();
    };
    let outcome = |broken: usize| match broken {
        0 => "was not broken in any seed".to_owned(),
        _ => format!("was broken in {broken} of {} seeds", cell.seeds),
    };
    let published = outcome(solved.published_broken);
    let safe = outcome(solved.safe_broken);
    format!("The published rule {published}. The safe rule {safe}.\n")
}

/// A claim as a row of a table, for a sweep of this many seeds.
pub(crate) fn claim_row(claim: &Claim, seeds: usize) -> [String; 6] {
    let quantity = claim.quantity.replace("lambda", "λ");
    let [median, range, count] = spread(claim.measured, seeds, 3);
    [quantity, claim.paper.to_string(), median, range, count, claim.verdict.into()]
}

/// The median of a quantity, its central 95%, and in how many of the seeds it exists.
fn spread(statistics: Option<Statistics>, seeds: usize, digits: usize) -> [String; 3] {
    let Some(statistics) = statistics else {
        return ["none".into(), "none".into(), format!("0 of {seeds}")];
    };
    let median = significant(statistics.median, digits);
    let low = significant(statistics.q025, digits);
    let high = significant(statistics.q975, digits);
    [median, format!("{low} to {high}"), format!("{} of {seeds}", statistics.count)]
}
