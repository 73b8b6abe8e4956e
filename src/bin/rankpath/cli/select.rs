//! `rankpath select`

use crate::common::Success;
use crate::common::error::{AppError, AppResult};
use crate::common::output::{Console, counted_by, note, progress, row, table};
use crate::common::targets::Targets;
use clap::Args;
use rankpath::{Boundary, CvPoint, Fit, Folds, Proof, Selection, Settings, Warning};
use rankpath_io::text::significant;
use serde::Serialize;
use serde_json::json;

use super::cv_text::{note_if_plain, point_json, relaxed_table};
use super::grid::FoldArgs;
use super::input::{fraction, not_negative};
use super::kinds::{Loaded, Source};
use super::load::OnProblem;
use super::problem::ProblemArgs;
use super::report::{SaveArgs, fit_rows};
use super::select_residual::select_residual;
use crate::cli::fit_report::FitReport;

/// Find the λ for a given rank: coming down from λ_max, the last before the rank exceeds it
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath select data.npz --rank 4 --out model.npz
  rankpath select data.mat --rank 2 --intercept --prove
  rankpath select data.npz --rank 2 --relax --out model.npz
  rankpath select data.npz --residual 0.5
  rankpath select gaps.csv --problem completion --effects both --rank 3 --out model.npz")]
pub(super) struct Select {
    /// The highest rank allowed
    #[arg(long, value_name = "R", allow_negative_numbers = true, required_unless_present = "residual")]
    rank: Option<usize>,
    /// Find instead the largest λ at which the residuals' norm is at most DELTA
    #[arg(long, value_name = "DELTA", value_parser = not_negative, allow_negative_numbers = true, conflicts_with_all = ["rank", "prove", "relax"])]
    residual: Option<f64>,
    /// Also prove that the rank is at most R at every larger λ
    #[arg(long)]
    prove: bool,
    /// The most solves that the proof may use
    #[arg(long, value_name = "N", default_value_t = 1000, requires = "prove")]
    budget: usize,
    /// End the search at this share of λ_max [default: 0.0001; with --residual, 1e-9]
    #[arg(long, value_name = "RATIO", value_parser = fraction, allow_negative_numbers = true)]
    min_ratio: Option<f64>,
    /// Then keep the rank and lower the penalty, which shrinks B less; the result is a local minimum
    #[arg(long)]
    relax: bool,
    /// The share of λ that --relax leaves [default: chosen by cross-validation]
    #[arg(long, value_parser = fraction, allow_negative_numbers = true, requires = "relax")]
    share: Option<f64>,
    #[command(flatten)]
    folds: FoldArgs,
    #[command(flatten)]
    save: SaveArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

#[derive(Serialize)]
struct Document {
    #[serde(flatten)]
    fit: FitReport,
    lambda_max: f64,
    exceeded_at: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proven_from: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proof_solves: Option<usize>,
}

/// The outcome of `--relax`.
struct Relaxed<K: Source> {
    fit: Fit<K>,
    /// The points that were cross-validated to choose the share. There are none with `--share`.
    points: Vec<CvPoint>,
}

impl OnProblem for Select {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        if self.folds.is_given() && (!self.relax || self.share.is_some()) {
            return Err(AppError::Usage(
                "--folds, --seed and --fold-ids are for --relax without --share".into(),
            ));
        }
        self.save.check::<K>(&mut Targets::new(self.problem.inputs().chain(self.folds.file())))?;
        let (loaded, folds) = self.folds.load::<K>(&self.problem)?;
        let problem = &loaded.problem;
        let mut settings = self.problem.settings();
        if let Some(ratio) = self.min_ratio {
            settings = settings.with_search_floor(ratio);
        }
        let Some(rank) = self.rank else {
            let delta = self.residual.unwrap_or_default();
            return select_residual(delta, settings, &loaded, &self.save, console);
        };

        let bar = progress("solves", None);
        let settings = counted_by(&bar, settings);
        let selection = problem.select(rank, &settings)?;
        let proof = if self.prove {
            Some(problem.prove(rank, selection.fit.lambda, self.budget, &settings)?)
        } else {
            None
        };
        let relaxed = if self.relax && selection.fit.converged() {
            Some(self.relaxed(&selection.fit, &folds, &loaded, &settings)?)
        } else {
            None
        };
        drop(bar);

        self.explain(rank, &selection, &loaded);
        loaded.warn_of(&proof.and_then(|proof| proof.warning()));
        if let Some(relaxed) = &relaxed {
            note_if_plain(&relaxed.points, &relaxed.fit);
        }
        let fit = relaxed.as_ref().map_or(&selection.fit, |relaxed| &relaxed.fit);
        self.save.save(fit, &loaded)?;

        let mut rows = fit_rows(fit, &loaded);
        rows.extend(boundary_row(selection.boundary, fit.relaxed_from.is_some()));
        rows.extend(proof.map(|proof| proof_row(proof, rank)));
        let mut document = loaded.document(&Document {
            fit: K::report(fit),
            lambda_max: problem.lambda_max(),
            exceeded_at: exceeded_at(selection.boundary),
            proven_from: proof.map(|proof| proof.proven_from),
            proof_solves: proof.map(|proof| proof.solves),
        });
        let mut tried = String::new();
        if let Some(relaxed) = &relaxed {
            document["selected"] = json!(K::report(&selection.fit));
            document["relaxed_points"] = relaxed.points.iter().map(point_json).collect();
            tried = relaxed_table(&relaxed.points, fit.lambda, fit.rank_bound);
        }
        console.result(&document, || format!("{}\n{tried}{}", loaded.first_line(), table(rows)))?;
        Ok(fit.converged())
    }
}

impl Select {
    /// Relaxes `fit` to the share that was given, or else to one that cross-validation chooses.
    fn relaxed<K: Source>(
        &self,
        fit: &Fit<K>,
        folds: &Folds,
        Loaded { problem, labels, .. }: &Loaded<K>,
        settings: &Settings,
    ) -> AppResult<Relaxed<K>> {
        let relaxed = match self.share {
            Some(share) => problem.relax(fit, share, settings).map(|fit| Relaxed { fit, points: Vec::new() }),
            None => problem
                .cross_validate_relaxing(fit, folds, settings)
                .map(|cv| Relaxed { fit: cv.fit, points: cv.points }),
        };
        relaxed.map_err(|error| self.problem.blame::<K>(error, labels))
    }

    /// Says so if the search never met a rank above `rank`, or if the path skips that rank.
    fn explain<K: Source>(&self, rank: usize, selection: &Selection<K>, loaded: &Loaded<K>) {
        if loaded.problem.lambda_max() == 0.0 {
            return;
        }
        let fit = &selection.fit;
        let skips_rank = fit.rank < rank && !fit.warnings.contains(&Warning::ImpreciseCrossing);
        match selection.boundary {
            Boundary::NeverExceeded => self.note_never_exceeded(rank, fit.lambda, loaded),
            Boundary::Exceeded { rank: below, .. } if skips_rank => {
                note(&format!("the rank jumps from {} to {below} here, skipping {rank}", fit.rank));
            }
            _ => {}
        }
    }

    /// Says what the selected `lambda` is, when no fit of the search had a rank above `rank`.
    fn note_never_exceeded<K: Source>(&self, rank: usize, lambda: f64, loaded: &Loaded<K>) {
        let shape = loaded.shape;
        let end = self.min_ratio.unwrap_or(Settings::DEFAULT_SEARCH_FLOOR) * loaded.problem.lambda_max();
        let end_of_search = format!("λ = {}, where the search ends (--min-ratio)", significant(end, 4));
        if rank >= shape.short() {
            note(&format!(
                "a {shape} matrix never has rank above {rank}, so any λ will do; this is {end_of_search}"
            ));
            return;
        }
        let certified =
            if lambda > end { "; this is the smallest λ at which that could be certified" } else { "" };
        note(&format!("the rank never exceeds {rank} down to {end_of_search}{certified}"));
    }
}

/// The λ at which the rank was found to be too high, if there is one.
fn exceeded_at(boundary: Boundary) -> Option<f64> {
    let Boundary::Exceeded { lambda, .. } = boundary else { return None };
    Some(lambda)
}

/// The row of the table that gives the rank just below the selected λ, if it is too high there.
fn boundary_row(boundary: Boundary, is_relaxed: bool) -> Option<[String; 2]> {
    let Boundary::Exceeded { lambda, rank, .. } = boundary else { return None };
    let name = if is_relaxed { "below the plain λ" } else { "just below" };
    Some(row(name, format!("rank {rank} at λ = {}", significant(lambda, 7))))
}

/// The row of the table that says how far the bound `rank` is proven.
fn proof_row(proof: Proof, rank: usize) -> [String; 2] {
    let from = significant(proof.proven_from, 7);
    row("proven", format!("rank ≤ {rank} for every λ ≥ {from} ({} solves)", proof.solves))
}
