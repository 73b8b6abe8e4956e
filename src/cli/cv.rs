//! `rankpath cv`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::Success;
use super::input::GridArgs;
use super::kinds::{OnProblem, Source};
use super::output::{Console, counted_by, progress, table, table_with_header, warn};
use super::problem::{Loaded, ProblemArgs};
use super::report::{SaveArgs, explain, fit_rows, row};
use super::targets::Targets;
use crate::app_error::AppResult;
use crate::data::{Request, Role};
use crate::plot::{IMAGE_EXTENSIONS, cv_figure};
use crate::text::significant;
use crate::tuning::Inflation;
use crate::{CrossValidation, CvPoint, Folds, Grid, Kind, Loss};

/// Choose λ by cross-validation, and refit there
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath cv data.npz --intercept --plot cv.png --out model.npz
  rankpath cv data.npz --max-rank 4 --folds 10 --seed 1
  rankpath cv data.csv --shape 4x6 --fold-ids site
  rankpath cv data.csv --shape 4x6 --loss logistic --intercept --covariates age,sex
  rankpath cv ratings.csv --problem completion --columns user,film,rating --effects both --out model.npz
  rankpath cv data.csv --problem multi-response --response a,b,c --intercept")]
pub(super) struct Cv {
    /// The number of random folds
    #[arg(long, value_name = "K", default_value_t = 5)]
    folds: usize,
    /// Shuffles the samples into folds
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Your own folds: a label for each sample, in a variable or column of DATA, or in an array file or a table
    #[arg(long, value_name = "NAME|FILE[:NAME]", conflicts_with_all = ["folds", "seed"])]
    fold_ids: Option<OsString>,
    /// Search only down to the λ that select gives for this rank
    #[arg(long, value_name = "R")]
    max_rank: Option<usize>,
    #[command(flatten)]
    grid: GridArgs,
    /// Draw the cross-validation curve (.png or .svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    save: SaveArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl OnProblem for Cv {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        let fold_ids = self.fold_ids.as_ref().map(|source| Request::new(&Role::FOLDS, source, "folds"));
        let fold_file = fold_ids.as_ref().and_then(|request| request.file.clone());
        let mut targets = Targets::new(self.problem.inputs().chain(fold_file));
        self.save.check::<K>(&mut targets)?;
        targets.add_named(self.plot.as_deref(), IMAGE_EXTENSIONS)?;
        self.grid.grid(Grid::default())?;
        let mut loaded = self.problem.load_with::<K>(fold_ids.as_ref())?;
        let grid = self.grid.grid(K::usual_grid(&loaded.problem))?;
        let folds = loaded.folds.take().unwrap_or(Folds::random(self.folds, self.seed));
        let problem = &loaded.problem;
        let count = folds.members(problem)?.len();
        let bar = progress("fits", self.max_rank.is_none().then_some((count * grid.points() + 1) as u64));
        let cv = problem
            .cross_validate(&folds, grid, self.max_rank, &counted_by(&bar, self.problem.settings()))
            .map_err(|error| self.problem.blame::<K>(error, &loaded.labels))?;
        drop(bar);

        self.warn_at_edge(&cv, grid.min_ratio() * problem.lambda_max());
        let failures = cv.points.iter().filter(|point| !point.converged).count();
        if let Some(trouble) = cv.trouble {
            let (count, first) = (cv.points.len(), explain(trouble));
            warn(&format!("the scores at {failures} of {count} values of λ are unreliable. First, {first}"));
        }
        cv.inflation.iter().for_each(|&inflation| warn_of_outliers(inflation, &cv, &loaded));
        self.save.save(&cv.fit, &self.problem, &loaded)?;
        let description = format!("{}, {count} folds", self.problem.describe(problem));
        self.plot.iter().try_for_each(|path| cv_figure(&cv, &description)?.save(path))?;

        let point = |point: &CvPoint| {
            let mut document = json!({
                "lambda": point.lambda,
                "score": point.score,
                "above_minimum": point.above_minimum,
                "standard_error": point.standard_error,
                "converged": point.converged,
            });
            if let Some(error_rate) = point.error_rate {
                (document["error_rate"], document["auc"]) = (json!(error_rate), json!(point.auc));
            }
            document
        };
        let mut document = json!({
            "lambda_min": cv.lambda_min,
            "lambda_1se": cv.lambda_1se,
            "lambda_max": problem.lambda_max(),
            "folds": count,
            "fit": K::report(&cv.fit),
            "points": cv.points.iter().map(point).collect::<Vec<_>>(),
        });
        let mut chosen = vec![
            row("lambda_min", significant(cv.lambda_min, 7)),
            row("lambda_1se", significant(cv.lambda_1se, 7)),
        ];
        if let Some(&CvPoint { error_rate: Some(error_rate), auc, .. }) =
            cv.points.iter().find(|point| point.lambda == cv.lambda_min)
        {
            (document["error_rate"], document["auc"]) = (json!(error_rate), json!(auc));
            chosen.push(row("held out at lambda_min", classification(error_rate, auc)));
        }
        console.result(&document, || {
            let chosen = table(chosen);
            format!(
                "{description}\n{}\n{chosen}\nRefit at lambda_min:\n{}",
                curve(&cv),
                table(fit_rows(&cv.fit, &loaded))
            )
        })?;
        Ok(failures == 0 && cv.fit.converged())
    }
}

impl Cv {
    fn warn_at_edge<K: Kind>(&self, cv: &CrossValidation<K>, grid_end: f64) {
        let [first, .., last] = cv.points[..] else { return };
        let advice = match self.max_rank {
            _ if cv.lambda_min == first.lambda => "λ_max: no fit predicts better than B = 0".into(),
            _ if cv.lambda_min != last.lambda => return,
            Some(rank) if last.lambda > grid_end => {
                format!("the smallest λ that --max-rank {rank} allows: a higher rank may predict better")
            }
            _ => "its smallest λ: try a lower --min-ratio".into(),
        };
        warn(&format!("the minimum is at the edge of the grid, at {advice}"));
    }
}

fn warn_of_outliers<K: Source>(inflation: Inflation, cv: &CrossValidation<K>, loaded: &Loaded<K>) {
    let problem = &loaded.problem;
    let Inflation { outliers, worst, standard_error, lambda_1se } = inflation;
    let worst = format!("y = {} in {}", significant(problem.definition.y[worst], 4), K::place(loaded, worst));
    let cause = match outliers {
        1 => format!("an outlier ({worst}) inflates"),
        _ => format!("{outliers} outliers (the worst is {worst}) inflate"),
    };
    let effect =
        if cv.lambda_1se == problem.lambda_max() { "is λ_max, where B = 0" } else { "is too large" };
    let effect = if lambda_1se < cv.lambda_1se { format!(", so lambda_1se {effect}") } else { String::new() };
    let advice = match problem.definition.named_loss {
        Some(Loss::LeastSquares) => "Least squares fits outliers too; try --loss huber".into(),
        _ => format!(
            "lambda_min is not affected. With the other samples' standard error, {}, lambda_1se would be {}",
            significant(standard_error, 3),
            significant(lambda_1se, 7)
        ),
    };
    warn(&format!("{cause} the folds' standard error{effect}. {advice}"));
}

fn classification(error_rate: f64, auc: Option<f64>) -> String {
    format!("error rate {error_rate:.3}{}", auc.map_or(String::new(), |auc| format!(", AUC {auc:.3}")))
}

fn curve<K: Kind>(cv: &CrossValidation<K>) -> String {
    let rows = cv.points.iter().map(|point| {
        let remarks = [
            (point.lambda == cv.lambda_min, "← lambda_min"),
            (point.lambda == cv.lambda_1se, "← lambda_1se"),
            (!point.converged, "not converged"),
        ];
        let remarks: Vec<&str> =
            remarks.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect();
        [
            significant(point.lambda, 7),
            significant(point.score, 5),
            significant(point.above_minimum, 3),
            significant(point.standard_error, 3),
            point
                .error_rate
                .map(|rate| classification(rate, point.auc))
                .iter()
                .map(String::as_str)
                .chain(remarks)
                .collect::<Vec<_>>()
                .join(" "),
        ]
    });
    table_with_header(["λ", "held-out loss", "above the least", "standard error", ""], rows)
}
