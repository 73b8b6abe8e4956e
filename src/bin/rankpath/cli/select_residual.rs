//! `rankpath select --residual`

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, counted_by, note, progress, row, table};
use rankpath::{ResidualSelection, Settings};
use rankpath_io::text::significant;
use serde::Serialize;

use super::kinds::{Loaded, Source};
use super::report::{SaveArgs, fit_rows};
use crate::cli::fit_report::FitReport;

#[derive(Serialize)]
struct Document {
    #[serde(flatten)]
    fit: FitReport,
    lambda_max: f64,
    residual: f64,
    reached: bool,
}

/// Finds, saves and reports the fit at the largest λ whose residuals have a norm of at most `delta`.
pub(super) fn select_residual<K: Source>(
    delta: f64,
    settings: Settings,
    loaded: &Loaded<K>,
    save: &SaveArgs,
    console: &Console,
) -> AppResult<Success> {
    let problem = &loaded.problem;
    let bar = progress("solves", None);
    let ResidualSelection { fit, residual, .. } =
        problem.select_residual(delta, &counted_by(&bar, settings))?;
    drop(bar);
    let reached = residual <= delta;
    let shown = significant(residual, 7);
    if reached || !fit.converged() {
        if reached && fit.lambda == problem.lambda_max() {
            note(&format!("B = 0 already has a residual of {shown}, so any λ from λ_max up will do"));
        }
        save.save(&fit, loaded)?;
    } else {
        loaded.warn_of(&fit.warnings);
        note("the residual was not reached, so nothing is saved");
    }
    let mut rows = fit_rows(&fit, loaded);
    rows.push(row("residual", shown));
    let document = Document { fit: K::report(&fit), lambda_max: problem.lambda_max(), residual, reached };
    console.result(&loaded.document(&document), || format!("{}\n{}", loaded.first_line(), table(rows)))?;
    Ok(reached && fit.converged())
}
