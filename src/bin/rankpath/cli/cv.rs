//! `rankpath cv`

use std::path::PathBuf;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, counted_by, progress, row, table, warn};
use crate::common::targets::Targets;
use clap::{Args, ValueEnum};
use rankpath::{CrossValidation, CvPlan, Folds, Lambdas};
use rankpath_io::text::significant;
use rankpath_plot::IMAGE_EXTENSIONS;
use serde_json::{Value, json};

use super::cv_text::{classification, curve_table, note_if_plain, point_json, relaxed_table};
use super::grid::{FoldArgs, GridArgs};
use super::kinds::{Loaded, Source};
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
        self.check_targets::<K>()?;
        let lambdas = self.grid.read(&self.problem)?;
        let (loaded, folds) = self.folds.load::<K>(&self.problem)?;
        let fold_count = loaded.problem.fold_count(&folds)?;
        let lambdas = lambdas(loaded.problem.default_grid())?;
        let cv = self.cross_validate(&loaded, folds, fold_count, lambdas)?;

        if self.relax {
            note_if_plain(&cv.relaxed, &cv.fit);
        }
        self.save.save(&cv.fit, &loaded)?;
        self.save_predictions(&cv, &loaded)?;
        let description = format!("{}, {fold_count} folds", loaded.description);
        if let Some(path) = &self.plot {
            cv_figure(&cv, &description)?.save(path)?;
        }

        let document = self.document(&cv, &loaded, fold_count);
        console.result(&document, || self.text(&cv, &loaded, &description))?;
        Ok(cv.points.iter().all(|point| point.converged) && cv.fit.converged())
    }
}

impl Cv {
    /// Checks the names of the files to write, before any work is done.
    fn check_targets<K: Source>(&self) -> AppResult<()> {
        let mut targets =
            Targets::new(self.problem.inputs().chain(self.folds.file()).chain(self.grid.file()));
        self.save.check::<K>(&mut targets)?;
        targets.add_named(self.plot.as_deref(), IMAGE_EXTENSIONS)?;
        targets.add_named(self.predictions.as_deref(), ARRAY_EXTENSIONS)
    }

    /// Runs the cross-validation that the flags ask for, with a progress bar.
    fn cross_validate<K: Source>(
        &self,
        loaded: &Loaded<K>,
        folds: Folds,
        fold_count: usize,
        lambdas: Lambdas,
    ) -> AppResult<CrossValidation<K>> {
        let problem = &loaded.problem;
        let plan = CvPlan::new(folds)
            .over(lambdas)
            .with_max_rank(self.max_rank)
            .with_relaxing(self.relax)
            .with_one_standard_error(self.choose == Choice::OneStandardError)
            .with_predictions(self.predictions.is_some());
        // Each λ is fitted once for each fold, and once on all the data.
        let fit_count = problem.planned_lambdas(&plan)?.map(|count| ((fold_count + 1) * count) as u64);
        let bar = progress("fits", fit_count);
        let settings = counted_by(&bar, self.problem.settings());
        problem
            .cross_validate_with(&plan, &settings)
            .map_err(|error| self.problem.blame::<K>(error, &loaded.labels))
    }

    /// Writes the held-out predictions, if they were asked for and every fold converged at the chosen λ.
    fn save_predictions<K: Source>(&self, cv: &CrossValidation<K>, loaded: &Loaded<K>) -> AppResult<()> {
        let Some(path) = &self.predictions else { return Ok(()) };
        if !cv.chosen.converged {
            warn("a fold did not converge at the chosen λ, so no predictions were saved");
            return Ok(());
        }
        K::write_predictions(path, &cv.predictions, loaded)
    }

    /// The result as JSON.
    fn document<K: Source>(&self, cv: &CrossValidation<K>, loaded: &Loaded<K>, fold_count: usize) -> Value {
        let mut document = loaded.document(&json!({
            "lambda_min": cv.lambda_min,
            "lambda_1se": cv.lambda_1se,
            "lambda_max": loaded.problem.lambda_max(),
            "folds": fold_count,
            "fit": K::report(&cv.fit),
            "chosen": point_json(&cv.chosen),
            "points": cv.points.iter().map(point_json).collect::<Vec<_>>(),
        }));
        if self.relax {
            document["relaxed_points"] = cv.relaxed.iter().map(point_json).collect();
        }
        if let Some(error_rate) = cv.chosen.error_rate {
            document["error_rate"] = json!(error_rate);
            document["auc"] = json!(cv.chosen.auc);
        }
        document
    }

    /// The result as tables, under `description`.
    fn text<K: Source>(&self, cv: &CrossValidation<K>, loaded: &Loaded<K>, description: &str) -> String {
        let place = self.place_of_refit(cv);
        let mut summary = vec![
            row("lambda_min", significant(cv.lambda_min, 7)),
            row("lambda_1se", significant(cv.lambda_1se, 7)),
        ];
        if let Some(error_rate) = cv.chosen.error_rate {
            summary.push(row(&format!("held out at {place}"), classification(error_rate, cv.chosen.auc)));
        }
        format!(
            "{description}{}\n{}\n{}{}\nRefit at {place}:\n{}",
            loaded.columns,
            curve_table(cv),
            relaxed_table(&cv.relaxed, cv.fit.lambda, cv.fit.rank_bound),
            table(summary),
            table(fit_rows(&cv.fit, loaded))
        )
    }

    /// What the text calls the point at which all the data was fitted again.
    fn place_of_refit<K: Source>(&self, cv: &CrossValidation<K>) -> &'static str {
        let is_relaxed = cv.fit.relaxed_from.is_some();
        let is_at_named_lambda = cv.fit.lambda == cv.lambda_min || cv.fit.lambda == cv.lambda_1se;
        if is_relaxed || !is_at_named_lambda {
            return "the chosen point";
        }
        match self.choose {
            Choice::Min => "lambda_min",
            Choice::OneStandardError => "lambda_1se",
        }
    }
}
