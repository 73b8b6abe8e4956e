//! Reports and saves one fit, for `fit`, `select` and `cv`.

use std::path::PathBuf;

use crate::common::error::AppResult;
use crate::common::output::{note, row};
use crate::common::targets::Targets;
use clap::Args;
use rankpath::Fit;
use rankpath_io::file::extension;
use rankpath_io::text::{quoted, short_list, significant};
use rankpath_plot::IMAGE_EXTENSIONS;

use super::choices::ProblemName;
use super::kinds::{Loaded, Source};
use crate::cli::plots::coefficient_figure;

#[derive(Args)]
pub(super) struct SaveArgs {
    /// Save the model (.npz, which predict reads), or its coefficients (.mat; except to complete, .npy and .csv)
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the coefficients (.png or .svg)
    #[arg(long, value_name = "FILE")]
    heatmap: Option<PathBuf>,
}

impl SaveArgs {
    pub fn check<K: Source>(&self, targets: &mut Targets) -> AppResult<()> {
        targets.add_named(self.out.as_deref(), K::EXTENSIONS)?;
        targets.add_named(self.heatmap.as_deref(), IMAGE_EXTENSIONS)
    }

    /// Shows the fit's warnings, and saves it if it converged.
    pub fn save<K: Source>(&self, fit: &Fit<K>, loaded: &Loaded<K>) -> AppResult<()> {
        loaded.warn_of(&fit.warnings);
        if fit.relaxed_from.is_some() {
            note("a relaxed fit is a local minimum, and has no duality gap; its rank holds by construction");
        }
        if !fit.converged() {
            if self.out.is_some() || self.heatmap.is_some() {
                note("the fit did not converge, so nothing was saved");
            }
            return Ok(());
        }
        if let Some(path) = &self.out {
            loaded.stated.reading.write(K::model(fit, loaded)?, path)?;
            if ["npy", "csv"].contains(&extension(path).as_str()) {
                if loaded.stated.intercept {
                    note(&format!(
                        "{} holds B alone; the intercept is {}",
                        path.display(),
                        K::intercept_json(&fit.intercept)
                    ));
                }
                if !fit.covariate_coefficients.is_empty() {
                    note(&format!(
                        "{} lacks the covariates' coefficients; a .npz or .mat keeps them",
                        path.display()
                    ));
                }
            }
        }
        let entry = |row, column| K::entry(&fit.coefficients, row, column);
        if let Some(path) = &self.heatmap {
            coefficient_figure(fit, loaded.shape, entry, &loaded.description)?.save(path)?;
        }
        Ok(())
    }
}

/// Shows each remark as a note.
pub(super) fn show_notes(notes: &[impl ToString]) {
    for remark in notes {
        note(&remark.to_string());
    }
}

/// The intercept and the covariates' coefficients.
pub(super) fn unpenalised_rows<K: Source>(
    intercept: &K::Intercept,
    slopes: &[f64],
    Loaded { problem, stated, .. }: &Loaded<K>,
) -> Vec<[String; 2]> {
    let mut rows = if stated.intercept { K::intercept_rows(intercept, stated) } else { Vec::new() };
    let names = problem.covariate_names();
    let whose =
        if stated.standardize && stated.problem == ProblemName::Completion { " (standardized)" } else { "" };
    // With several responses, each covariate has a slope for each.
    for (name, own) in names.iter().zip(slopes.chunks((slopes.len() / names.len().max(1)).max(1))) {
        let values: Vec<String> =
            own.iter().map(|&value| significant(value, if own.len() > 1 { 4 } else { 7 })).collect();
        rows.push(row(&format!("covariate {}", quoted(name)), short_list(&values) + whose));
    }
    rows
}

pub(super) fn fit_rows<K: Source>(fit: &Fit<K>, loaded: &Loaded<K>) -> Vec<[String; 2]> {
    let problem = &loaded.problem;
    let singular_values: Vec<String> =
        fit.singular_values.iter().map(|&value| significant(value, 4)).collect();
    let [lambda, lambda_max] = [fit.lambda, problem.lambda_max()].map(|lambda| significant(lambda, 7));
    let [lambda, rank, gap] = match fit.relaxed_from {
        None => [
            format!("{lambda} (λ_max = {lambda_max})"),
            match fit.failure_probability {
                0.0 => format!("{} (certified: at most {})", fit.rank, fit.rank_bound),
                chance => format!(
                    "{} (certified: at most {}, but for a probability of {chance:e})",
                    fit.rank, fit.rank_bound
                ),
            },
            significant(fit.gap, 2),
        ],
        Some(from) => [
            format!("{lambda}, relaxed from {} (λ_max = {lambda_max})", significant(from, 7)),
            format!("{} (by construction: at most {})", fit.rank, fit.rank_bound),
            "none: a relaxed fit is a local minimum".into(),
        ],
    };
    let whose = match (loaded.stated.standardize, loaded.stated.balance > Some(0.0)) {
        (true, _) => " (standardized)",
        (false, true) => " (balanced)",
        (false, false) => "",
    };
    let mut rows = vec![
        row("λ", lambda),
        row("rank", rank),
        row("singular values", short_list(&singular_values) + whose),
        row("objective", significant(fit.objective, 9)),
        row("duality gap", gap),
        row("converged", if fit.converged() { "yes" } else { "NO" }),
    ];
    rows.splice(3..3, unpenalised_rows(&fit.intercept, &fit.covariate_coefficients, loaded));
    rows
}
