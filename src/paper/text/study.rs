//! What the terminal says about a study.

use std::fmt;

use rankpath_io::text::significant;
use rankpath_io::text_table::table_with_header;

use crate::paper::study::outliers::{FITS, OutlierStudy};
use crate::paper::study::tightness::{Cell, Run, Source, TightnessStudy};

impl fmt::Display for OutlierStudy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = Vec::new();
        for (method, cells) in self.by_method() {
            for cell in cells {
                let share = format!("{}%", significant(100.0 * cell.outlier_share, 3));
                let error = |fit: usize| {
                    cell.errors(fit).map_or(String::new(), |errors| format!("{:.2}", errors.median))
                };
                rows.push([method.caption.to_owned(), share, error(0), error(1), error(2)]);
            }
        }
        let table = table_with_header(["loss", "outliers", FITS[0], FITS[1], FITS[2]], rows);
        write!(f, "{}: the median relative error of B over {} seeds\n{table}", self.spec.title(), self.seeds)
    }
}

impl fmt::Display for TightnessStudy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&tightness_text(self))
    }
}

fn tightness_text(study: &TightnessStudy) -> String {
    let header = [
        "design",
        "n",
        "λ for rank ≤ 1",
        "λ for rank ≤ r",
        "rule broken",
        "points removed",
        "held-out error",
        "whole grid",
    ];
    let mut rows = Vec::new();
    for design in &study.designs {
        let target = design.spec.target_rank;
        for cell in &design.cells {
            rows.push([
                format!("{}, r = {target}", design.spec.name),
                cell.n.to_string(),
                three_medians(cell, 3, |run, source| *run.lambda_for_rank_1.of(source)),
                three_medians(cell, 3, |run, source| *run.lambda_for_target.of(source)),
                format!("{} of {}", cell.count(|run| run.published_broken), cell.runs.len()),
                three_medians(cell, 3, |run, source| Some(*run.points_removed.of(source) as f64)),
                three_medians(cell, 2, |run, source| *run.held_out_error.of(source)),
                median(cell, 2, |run| run.held_out_error_of_grid),
            ]);
        }
    }
    format!(
        "The rules against the truth: medians over {}, each as truth / published rule / safe rule\n{}\n\
         A λ of \"none\" means that the rule gives no λ in most seeds, and a λ of 0 that the rank never gets higher.\n\
         The points removed are those of a grid of {} values of λ at which the rank is said to be below r.\n\
         The held-out error is Σ(y − ŷ)²/Σy² on new samples, for a search that keeps to where the rank is said to be at most r.\n\
         The last column has it for a search of the whole grid.\n",
        study.seeds_in_words(),
        table_with_header(header, rows),
        study.grid_points
    )
}

/// The medians of a quantity by the truth, the published rule and the safe rule, with slashes between them.
fn three_medians(cell: &Cell, digits: usize, quantity: impl Fn(&Run, Source) -> Option<f64>) -> String {
    let sources = [Source::Truth, Source::Published, Source::Safe];
    sources.map(|source| median(cell, digits, |run| quantity(run, source))).join(" / ")
}

/// The median of a quantity over the seeds, or "none" if most seeds lack it.
fn median(cell: &Cell, digits: usize, quantity: impl Fn(&Run) -> Option<f64>) -> String {
    cell.over_seeds(quantity).map_or("none".into(), |statistics| significant(statistics.median, digits))
}
