//! Reports and saves one fit, for `fit`, `select` and `cv`.

use std::path::PathBuf;

use clap::Args;

use super::kinds::Source;
use super::output::{note, warn};
use super::problem::{Loaded, ProblemArgs};
use super::targets::Targets;
use crate::Fit;
use crate::app_error::AppResult;
use crate::data::{Fits, extension};
use crate::plot::{IMAGE_EXTENSIONS, coefficient_figure};
use crate::problem::Design;
use crate::solver::{Obstacle, Trouble};
use crate::text::{quoted, short_list, significant};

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

    /// A fit that did not converge is reported and not saved.
    pub fn save<K: Source>(&self, fit: &Fit<K>, args: &ProblemArgs, loaded: &Loaded<K>) -> AppResult<()> {
        let problem = &loaded.problem;
        args.hint_on_kappa(fit);
        if fit.relaxed_from.is_some() {
            note("a relaxed fit is a local minimum, and has no duality gap; its rank holds by construction");
        }
        if let Some(trouble) = fit.trouble.map(explain) {
            let unsaved =
                if self.out.is_some() || self.heatmap.is_some() { "; nothing was saved" } else { "" };
            warn(&format!("{trouble}{unsaved}"));
            return Ok(());
        }
        if let Some(path) = &self.out {
            K::write_model(path, &Fits::One(fit), loaded)?;
            if ["npy", "csv"].contains(&extension(path).as_str()) {
                if problem.has_intercept() {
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
        self.heatmap.iter().try_for_each(|path| {
            coefficient_figure(fit, problem.design.shape(), entry, &args.describe(problem))?.save(path)
        })
    }
}

/// Why a fit is not a solution, and what can be done about it.
pub(super) fn explain(Trouble { lambda, reached, cause }: Trouble) -> String {
    let rough = |value: f64| significant(value, 2);
    // Beyond this, a larger tolerance would accept anything.
    let tolerance = (reached < 1e-3).then(|| format!("--tol {}", significant(3.0 * reached, 1)));
    let otherwise = tolerance.as_ref().map_or(String::new(), |flag| format!(", or accept less with {flag}"));
    let cause = match cause {
        Obstacle::Iterations => {
            format!("the iterations ran out at a relative gap of {}; raise --max-iter", rough(reached))
        }
        Obstacle::Rounding => match tolerance {
            Some(flag) => {
                format!("the tolerance is below rounding error, which allows {}; use {flag}", rough(reached))
            }
            None => "this λ is below rounding error in Σ θᵢXᵢ; use a larger one".into(),
        },
        Obstacle::FittedOutlier(y) => format!(
            "this λ is too small to keep B from fitting the outlier y = {}, and f64 cannot hold a B of that \
             size precisely enough; remove that sample, or use a larger λ{otherwise}",
            significant(y, 4)
        ),
        Obstacle::Scales(ratio) => format!(
            "the entries of X are on scales {} apart, more than f64 can resolve at this λ; put them in \
             comparable units{otherwise}",
            rough(ratio)
        ),
        Obstacle::Offset(ratio) => format!(
            "the Xᵢ share an offset {} times their spread, more than f64 can resolve at this λ; add \
             --intercept{otherwise}",
            rough(ratio)
        ),
        Obstacle::Relaxing => format!("it found no local minimum; relax less, raise --max-iter{otherwise}"),
        Obstacle::Conditioning => format!(
            "X is so nearly collinear that f64 cannot resolve it at this λ; use a larger λ{otherwise}"
        ),
    };
    format!("the solve at λ = {} did not converge: {cause}", significant(lambda, 7))
}

pub(super) fn row(name: &str, value: impl ToString) -> [String; 2] {
    [name.into(), value.to_string()]
}

/// The intercept and the covariates' coefficients.
pub(super) fn unpenalised_rows<K: Source>(
    intercept: &K::Intercept,
    slopes: &[f64],
    Loaded { model, .. }: &Loaded<K>,
) -> Vec<[String; 2]> {
    let mut rows = if model.intercept { K::intercept_rows(intercept, model) } else { Vec::new() };
    let slope =
        |(name, &value): (String, &f64)| row(&format!("covariate {}", quoted(&name)), significant(value, 7));
    rows.extend(model.covariates.coefficient_names().into_iter().zip(slopes).map(slope));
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
            format!("{} (certified: at most {})", fit.rank, fit.rank_bound),
            significant(fit.gap, 2),
        ],
        Some(from) => [
            format!("{lambda}, relaxed from {} (λ_max = {lambda_max})", significant(from, 7)),
            format!("{} (by construction: at most {})", fit.rank, fit.rank_bound),
            "none: a relaxed fit is a local minimum".into(),
        ],
    };
    let whose = if loaded.model.standardize { " (standardized)" } else { "" };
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
