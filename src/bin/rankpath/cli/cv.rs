//! `rankpath cv`

use std::path::PathBuf;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, counted_by, progress, row, table, warn};
use crate::common::targets::Targets;
use clap::{Args, ValueEnum};
use rankpath::{CvPlan, CvPoint};
use rankpath_io::text::significant;
use rankpath_plot::IMAGE_EXTENSIONS;
use serde_json::json;

use super::cv_text::{classification, curve_table, note_if_plain, point_json, relaxed_table};
use super::grid::{FoldArgs, GridArgs};
use super::kinds::Source;
use super::load::OnProblem;
use super::problem::ProblemArgs;
use super::report::{SaveArgs, fit_rows};
use crate::cli::plots::cv_figure;
use rankpath_io::ARRAY_EXTENSIONS;

/// Choose λ by cross-validation, and refit there
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath cv data.npz --intercept --plot cv.png --out model.npz
  rankpath cv data.npz --intercept --relax --out model.npz
  rankpath cv data.npz --max-rank 4 --folds 10 --seed 1
  rankpath cv data.npz --lambdas 4,2,1,0.5 --choose 1se --predictions held-out.csv
  rankpath cv data.csv --shape 4x6 --fold-ids site
  rankpath cv data.csv --shape 4x6 --loss logistic --intercept --covariates age,sex
  rankpath cv ratings.csv --problem completion --columns user,film,rating --effects both --out model.npz
  rankpath cv data.csv --problem multi-response --response a,b,c --intercept")]
pub(super) struct Cv {
    #[command(flatten)]
    folds: FoldArgs,
    /// Search only down to the λ that select gives for this rank
    #[arg(long, value_name = "R")]
    max_rank: Option<usize>,
    #[command(flatten)]
    grid: GridArgs,
    /// Also try each rank with lower penalties, which shrink B less; such a fit is a local minimum
    #[arg(long)]
    relax: bool,
    /// Where to refit
    #[arg(long, default_value = "min")]
    choose: Choice,
    /// Draw the cross-validation curve (.png or .svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save each sample's prediction at the chosen λ, from the fold that held it out (.csv, .npy, .npz or .mat)
    #[arg(long, value_name = "FILE")]
    predictions: Option<PathBuf>,
    #[command(flatten)]
    save: SaveArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Choice {
    /// At the lowest score
    Min,
    /// At the simplest fit within one standard error of it
    #[value(name = "1se")]
    OneStandardError,
}

impl OnProblem for Cv {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        let mut targets =
            Targets::new(self.problem.inputs().chain(self.folds.file()).chain(self.grid.file()));
        self.save.check::<K>(&mut targets)?;
        targets.add_named(self.plot.as_deref(), IMAGE_EXTENSIONS)?;
        targets.add_named(self.predictions.as_deref(), ARRAY_EXTENSIONS)?;
        let lambdas = self.grid.read(&self.problem)?;
        let (loaded, folds) = self.folds.load::<K>(&self.problem)?;
        let problem = &loaded.problem;
        let count = problem.fold_count(&folds)?;
        let plan = CvPlan::new(folds)
            .over(lambdas(problem.default_grid())?)
            .with_max_rank(self.max_rank)
            .with_relaxing(self.relax)
            .with_one_standard_error(self.choose == Choice::OneStandardError)
            .with_predictions(self.predictions.is_some());
        let bar =
            progress("fits", problem.planned_lambdas(&plan)?.map(|lambdas| ((count + 1) * lambdas) as u64));
        let cv = problem
            .cross_validate_with(&plan, &counted_by(&bar, self.problem.settings()))
            .map_err(|error| self.problem.blame::<K>(error, &loaded.labels))?;
        drop(bar);

        if self.relax {
            note_if_plain(&cv.relaxed, &cv.fit);
        }
        self.save.save(&cv.fit, &loaded)?;
        match &self.predictions {
            Some(path) if cv.chosen.converged => K::write_predictions(path, &cv.predictions, &loaded)?,
            Some(_) => warn("a fold did not converge at the chosen λ, so no predictions were saved"),
            None => {}
        }
        let description = format!("{}, {count} folds", loaded.description);
        if let Some(path) = &self.plot {
            cv_figure(&cv, &description)?.save(path)?;
        }

        let mut document = loaded.document(&json!({
            "lambda_min": cv.lambda_min,
            "lambda_1se": cv.lambda_1se,
            "lambda_max": problem.lambda_max(),
            "folds": count,
            "fit": K::report(&cv.fit),
            "chosen": point_json(&cv.chosen),
            "points": cv.points.iter().map(point_json).collect::<Vec<_>>(),
        }));
        if self.relax {
            document["relaxed_points"] = cv.relaxed.iter().map(point_json).collect();
        }
        let place = match self.choose {
            _ if cv.fit.relaxed_from.is_some()
                || ![cv.lambda_min, cv.lambda_1se].contains(&cv.fit.lambda) =>
            {
                "the chosen point"
            }
            Choice::Min => "lambda_min",
            Choice::OneStandardError => "lambda_1se",
        };
        let mut summary = vec![
            row("lambda_min", significant(cv.lambda_min, 7)),
            row("lambda_1se", significant(cv.lambda_1se, 7)),
        ];
        if let CvPoint { error_rate: Some(error_rate), auc, .. } = cv.chosen {
            (document["error_rate"], document["auc"]) = (json!(error_rate), json!(auc));
            summary.push(row(&format!("held out at {place}"), classification(error_rate, auc)));
        }
        console.result(&document, || {
            format!(
                "{description}{}\n{}\n{}{}\nRefit at {place}:\n{}",
                loaded.columns,
                curve_table(&cv),
                relaxed_table(&cv.relaxed, cv.fit.lambda, cv.fit.rank_bound),
                table(summary),
                table(fit_rows(&cv.fit, &loaded))
            )
        })?;
        Ok(cv.points.iter().all(|point| point.converged) && cv.fit.converged())
    }
}
