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
        let settings = self.min_ratio.into_iter().fold(self.problem.settings(), Settings::with_search_floor);
        let Some(rank) = self.rank else {
            return select_residual(
                self.residual.unwrap_or_default(),
                settings,
                &loaded,
                &self.save,
                console,
            );
        };
        let bar = progress("solves", None);
        let settings = counted_by(&bar, settings);
        let selection = problem.select(rank, &settings)?;
        let fit = &selection.fit;
        let prove = || problem.prove(rank, fit.lambda, self.budget, &settings);
        let proof = self.prove.then(prove).transpose()?;
        let relaxation =
            (self.relax && fit.converged()).then(|| self.relaxed(fit, &folds, &loaded, &settings));
        let relaxation = relaxation.transpose()?;
        drop(bar);
        self.explain(rank, &selection, &loaded);
        loaded.warn_of(&proof.and_then(|proof| proof.warning()));
        let fit = relaxation.as_ref().map_or(fit, |(fit, _)| fit);
        if let Some((fit, points)) = &relaxation {
            note_if_plain(points, fit);
        }
        self.save.save(fit, &loaded)?;

        let mut rows = fit_rows(fit, &loaded);
        let mut exceeded_at = None;
        if let Boundary::Exceeded { lambda, rank, .. } = selection.boundary {
            rows.push(row(
                if fit.relaxed_from.is_some() { "below the plain λ" } else { "just below" },
                format!("rank {rank} at λ = {}", significant(lambda, 7)),
            ));
            exceeded_at = Some(lambda);
        }
        if let Some(Proof { proven_from, solves, .. }) = proof {
            rows.push(row(
                "proven",
                format!("rank ≤ {} for every λ ≥ {} ({solves} solves)", rank, significant(proven_from, 7)),
            ));
        }
        let document = Document {
            fit: K::report(fit),
            lambda_max: problem.lambda_max(),
            exceeded_at,
            proven_from: proof.map(|proof| proof.proven_from),
            proof_solves: proof.map(|proof| proof.solves),
        };
        let (mut document, mut tried) = (loaded.document(&document), String::new());
        if let Some((_, points)) = &relaxation {
            document["selected"] = json!(K::report(&selection.fit));
            document["relaxed_points"] = points.iter().map(point_json).collect();
            tried = relaxed_table(points, fit.lambda, fit.rank_bound);
        }
        console.result(&document, || format!("{}\n{tried}{}", loaded.first_line(), table(rows)))?;
        Ok(fit.converged())
    }
}

impl Select {
    /// The relaxed fit, and the points that were cross-validated for it.
    fn relaxed<K: Source>(
        &self,
        fit: &Fit<K>,
        folds: &Folds,
        Loaded { problem, labels, .. }: &Loaded<K>,
        settings: &Settings,
    ) -> AppResult<(Fit<K>, Vec<CvPoint>)> {
        let relaxation = match self.share {
            Some(share) => problem.relax(fit, share, settings).map(|fit| (fit, Vec::new())),
            None => problem.cross_validate_relaxing(fit, folds, settings).map(|own| (own.fit, own.points)),
        };
        relaxation.map_err(|error| self.problem.blame::<K>(error, labels))
    }

    fn explain<K: Source>(&self, rank: usize, selection: &Selection<K>, loaded: &Loaded<K>) {
        let (fit, shape, problem) = (&selection.fit, loaded.shape, &loaded.problem);
        let end = self.min_ratio.unwrap_or(Settings::DEFAULT_SEARCH_FLOOR) * problem.lambda_max();
        let end_of_search = format!("λ = {}, where the search ends (--min-ratio)", significant(end, 4));
        match selection.boundary {
            _ if problem.lambda_max() == 0.0 => {}
            Boundary::NeverExceeded if rank >= shape.short() => {
                note(&format!(
                    "a {shape} matrix never has rank above {rank}, so any λ will do; this is {end_of_search}"
                ));
            }
            Boundary::NeverExceeded => {
                let certified = if fit.lambda > end {
                    "; this is the smallest λ at which that could be certified"
                } else {
                    ""
                };
                note(&format!("the rank never exceeds {rank} down to {end_of_search}{certified}"));
            }
            Boundary::Exceeded { rank: below, .. }
                if fit.rank < rank && !fit.warnings.contains(&Warning::ImpreciseCrossing) =>
            {
                note(&format!("the rank jumps from {} to {below} here, skipping {rank}", fit.rank));
            }
            _ => {}
        }
    }
}
