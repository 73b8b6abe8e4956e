//! Reports and saves one fit, for `fit`, `select` and `cv`.

use std::path::{Path, PathBuf};

use crate::common::error::AppResult;
use crate::common::output::{note, row};
use crate::common::targets::Targets;
use clap::Args;
use rankpath::Fit;
use rankpath_io::file::extension;
use rankpath_io::text::{quoted, short_list, significant};
use rankpath_plot::IMAGE_EXTENSIONS;

use super::choices::ProblemName;
use super::kinds::{Loaded, Source, Stated};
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
    /// Adds the files to write to `targets`, which refuses a wrong name before any work is done.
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
                note_what_is_left_out(path, fit, loaded);
            }
        }
        let entry = |row, column| K::entry(&fit.coefficients, row, column);
        if let Some(path) = &self.heatmap {
            coefficient_figure(fit, loaded.shape, entry, &loaded.description)?.save(path)?;
        }
        Ok(())
    }
}

/// Says what a file that holds only B lacks of the fit.
fn note_what_is_left_out<K: Source>(path: &Path, fit: &Fit<K>, loaded: &Loaded<K>) {
    let file = path.display();
    if loaded.stated.intercept {
        note(&format!("{file} holds B alone; the intercept is {}", K::intercept_json(&fit.intercept)));
    }
    if !fit.covariate_coefficients.is_empty() {
        note(&format!("{file} lacks the covariates' coefficients; a .npz or .mat keeps them"));
    }
}

/// Shows each remark as a note.
pub(super) fn show_notes(notes: &[impl ToString]) {
    for remark in notes {
        note(&remark.to_string());
    }
}

/// The rows of a table that give the intercept and the covariates' coefficients.
pub(super) fn unpenalised_rows<K: Source>(
    intercept: &K::Intercept,
    slopes: &[f64],
    Loaded { problem, stated, .. }: &Loaded<K>,
) -> Vec<[String; 2]> {
    let mut rows = if stated.intercept { K::intercept_rows(intercept, stated) } else { Vec::new() };
    let names = problem.covariate_names();
    let is_standardized = stated.standardize && stated.problem == ProblemName::Completion;
    let scale_remark = if is_standardized { " (standardized)" } else { "" };
    // With several responses, each covariate has a slope for each.
    let slopes_per_covariate = (slopes.len() / names.len().max(1)).max(1);
    for (name, covariate_slopes) in names.iter().zip(slopes.chunks(slopes_per_covariate)) {
        let digits = if covariate_slopes.len() > 1 { 4 } else { 7 };
        let values: Vec<String> = covariate_slopes.iter().map(|&slope| significant(slope, digits)).collect();
        rows.push(row(&format!("covariate {}", quoted(name)), short_list(&values) + scale_remark));
    }
    rows
}

/// The rows of the table that describes a fit.
pub(super) fn fit_rows<K: Source>(fit: &Fit<K>, loaded: &Loaded<K>) -> Vec<[String; 2]> {
    let mut rows = vec![
        row("λ", lambda_text(fit, loaded.problem.lambda_max())),
        row("rank", rank_text(fit)),
        row("singular values", singular_values_text(fit, &loaded.stated)),
    ];
    rows.extend(unpenalised_rows(&fit.intercept, &fit.covariate_coefficients, loaded));
    rows.push(row("objective", significant(fit.objective, 9)));
    rows.push(row("duality gap", gap_text(fit)));
    rows.push(row("converged", if fit.converged() { "yes" } else { "NO" }));
    rows
}

fn lambda_text<K: Source>(fit: &Fit<K>, lambda_max: f64) -> String {
    let lambda = significant(fit.lambda, 7);
    let lambda_max = significant(lambda_max, 7);
    match fit.relaxed_from {
        None => format!("{lambda} (λ_max = {lambda_max})"),
        Some(from) => format!("{lambda}, relaxed from {} (λ_max = {lambda_max})", significant(from, 7)),
    }
}

/// The rank, with its bound and what that bound rests on.
fn rank_text<K: Source>(fit: &Fit<K>) -> String {
    let rank = fit.rank;
    let bound = fit.rank_bound;
    let chance = fit.failure_probability;
    if fit.relaxed_from.is_some() {
        format!("{rank} (by construction: at most {bound})")
    } else if chance == 0.0 {
        format!("{rank} (certified: at most {bound})")
    } else {
        format!("{rank} (certified: at most {bound}, but for a probability of {chance:e})")
    }
}

/// The singular values, with a remark if they are those of a rescaled B.
fn singular_values_text<K: Source>(fit: &Fit<K>, stated: &Stated) -> String {
    let values: Vec<String> = fit.singular_values.iter().map(|&value| significant(value, 4)).collect();
    let is_balanced = stated.balance.is_some_and(|balance| balance > 0.0);
    let scale_remark = if stated.standardize {
        " (standardized)"
    } else if is_balanced {
        " (balanced)"
    } else {
        ""
    };
    short_list(&values) + scale_remark
}

fn gap_text<K: Source>(fit: &Fit<K>) -> String {
    match fit.relaxed_from {
        None => significant(fit.gap, 2),
        Some(_) => "none: a relaxed fit is a local minimum".into(),
    }
}
