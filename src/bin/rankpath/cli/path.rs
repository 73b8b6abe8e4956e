//! `rankpath path`

use std::path::PathBuf;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, note, progress, table_with_header, warn};
use crate::common::targets::Targets;
use clap::Args;
use rankpath::{Criteria, Fit, Lambdas, Problem, Warning};
use rankpath_io::text::significant;
use rankpath_plot::IMAGE_EXTENSIONS;
use serde_json::{Value, json};

use super::grid::GridArgs;
use super::kinds::{Loaded, Source};
use super::load::OnProblem;
use super::problem::ProblemArgs;
use crate::cli::fit_report::FitReport;
use crate::cli::plots::path_figure;

/// Solve down a grid of λ, from λ_max
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath path data.npz --plot path.png
  rankpath path data.npz --lambdas 4,2,1,0.5 --criteria --out path.npz
  rankpath path X.npy --y y.npy --points 100 --min-ratio 0.001 --json")]
pub(super) struct Path {
    #[command(flatten)]
    grid: GridArgs,
    /// Also give the degrees of freedom, AIC and BIC
    #[arg(long)]
    criteria: bool,
    /// Draw the rank and the singular values against λ (.png or .svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save every point: as a model (.npz, of which predict picks one), or its coefficients (.mat)
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

/// What is kept of the fits along a path.
struct SolvedPath<K: Source> {
    /// A report on the fit at each λ.
    points: Vec<FitReport>,
    /// The criteria at each λ, if they were asked for and the fit converged.
    criteria: Vec<Option<Criteria>>,
    /// The fits that converged. Without `--out`, only the last is kept.
    solutions: Vec<Fit<K>>,
    /// The number of fits that did not converge.
    failures: usize,
    /// The warnings of the first fit that did not converge.
    first_failure: Option<Vec<Warning>>,
}

impl OnProblem for Path {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        let mut targets = Targets::new(self.problem.inputs().chain(self.grid.file()));
        targets.add_named(self.plot.as_deref(), IMAGE_EXTENSIONS)?;
        targets.add_named(self.out.as_deref(), &["npz", "mat"])?;
        let lambdas = self.grid.read(&self.problem)?;
        let loaded = self.problem.load::<K>()?;
        let problem = &loaded.problem;
        let solved = self.solve(problem, &lambdas(problem.default_grid())?)?;
        self.show_warnings(&solved, &loaded);

        let SolvedPath { points, criteria, solutions, failures, .. } = solved;
        if let Some(path) = &self.out
            && !solutions.is_empty()
        {
            let models = problem.models(&solutions)?;
            // The fits may be large, and writing needs memory too.
            drop(solutions);
            loaded.stated.reading.write_path(models, path)?;
        }
        if let Some(path) = &self.plot {
            path_figure(&points, &loaded.description)?.save(path)?;
        }

        let mut document = loaded.document(&json!({ "lambda_max": problem.lambda_max(), "points": points }));
        let mut text = fit_table(&points);
        if self.criteria {
            for (index, &at_point) in criteria.iter().enumerate() {
                add_criteria(&mut document["points"][index], at_point);
            }
            remark_on(&criteria);
            text = format!("{text}\n{}", criteria_table(&points, &criteria));
        }
        console.result(&document, || format!("{}\n{text}", loaded.first_line()))?;
        Ok(failures == 0)
    }
}

impl Path {
    /// Fits at each λ in turn, with a progress bar.
    fn solve<K: Source>(&self, problem: &Problem<K>, lambdas: &Lambdas) -> AppResult<SolvedPath<K>> {
        let settings = self.problem.settings();
        let fits = problem.path_fits(lambdas, &settings)?;
        let mut solved = SolvedPath::<K> {
            points: Vec::new(),
            criteria: Vec::new(),
            solutions: Vec::new(),
            failures: 0,
            first_failure: None,
        };
        for fit in progress("fits", Some(fits.len() as u64)).wrap_iter(fits) {
            let fit = fit?;
            solved.points.push(K::report(&fit));
            if !fit.converged() {
                solved.failures += 1;
                solved.first_failure.get_or_insert_with(|| fit.warnings.clone());
                solved.criteria.push(None);
                continue;
            }
            let criteria = if self.criteria { Some(problem.criteria(&fit, &settings)?) } else { None };
            solved.criteria.push(criteria);
            if self.out.is_none() {
                solved.solutions.clear();
            }
            solved.solutions.push(fit);
        }
        Ok(solved)
    }

    /// Shows the warnings of the last solution, of the first failure, and of the criteria.
    fn show_warnings<K: Source>(&self, solved: &SolvedPath<K>, loaded: &Loaded<K>) {
        if let Some(last) = solved.solutions.last() {
            loaded.warn_of(&last.warnings);
        }
        if let Some(warnings) = &solved.first_failure {
            let failures = solved.failures;
            let count = solved.points.len();
            let unsaved = if self.out.is_some() { ", and are not saved" } else { "" };
            warn(&format!("{failures} of {count} fits are not solutions{unsaved}. The first follows"));
            loaded.warn_of(warnings);
        }
        loaded.warn_of(&loaded.problem.warning_on_criteria(solved.criteria.iter().flatten()));
    }
}

fn fit_table(points: &[FitReport]) -> String {
    let rows = points.iter().map(|fit| {
        [
            significant(fit.lambda, 7),
            fit.rank.to_string(),
            fit.rank_bound.to_string(),
            significant(fit.objective, 9),
            significant(fit.gap, 2),
            fit.status.to_string(),
        ]
    });
    table_with_header(["λ", "rank", "certified ≤", "objective", "gap", "status"], rows)
}

/// Adds the criteria to a point's JSON, with null for any that is unavailable.
fn add_criteria(point: &mut Value, criteria: Option<Criteria>) {
    point["df"] = json!(criteria.map(|criteria| criteria.df));
    point["df_standard_error"] = json!(criteria.and_then(|criteria| criteria.df_standard_error));
    point["aic"] = json!(criteria.and_then(aic));
    point["bic"] = json!(criteria.and_then(bic));
}

fn aic(criteria: Criteria) -> Option<f64> {
    criteria.aic
}

fn bic(criteria: Criteria) -> Option<f64> {
    criteria.bic
}

/// The index of the first point at which `criterion` is least, if any point has it.
fn index_of_least(criteria: &[Option<Criteria>], criterion: fn(Criteria) -> Option<f64>) -> Option<usize> {
    let mut values: Vec<(usize, f64)> = Vec::new();
    for (index, &at_point) in criteria.iter().enumerate() {
        if let Some(value) = at_point.and_then(criterion) {
            values.push((index, value));
        }
    }
    let (index, _) = values.into_iter().min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(index)
}

/// Says if the degrees of freedom are estimates, and if there is no AIC or BIC.
fn remark_on(criteria: &[Option<Criteria>]) {
    let estimated = criteria.iter().flatten().filter(|at_point| at_point.df_standard_error.is_some()).count();
    if estimated > 0 {
        note(&format!(
            "df is estimated at {estimated} points, whose fits are large; its standard error is given"
        ));
    }
    if index_of_least(criteria, aic).is_none() && index_of_least(criteria, bic).is_none() {
        note(
            "AIC and BIC are unavailable: they need a likelihood, which Huber's loss lacks, and some residual",
        );
    }
}

fn criteria_table(points: &[FitReport], criteria: &[Option<Criteria>]) -> String {
    let least_aic = index_of_least(criteria, aic);
    let least_bic = index_of_least(criteria, bic);
    let show = |value: Option<f64>| value.map_or("unavailable".into(), |value| format!("{value:.2}"));
    let mut rows = Vec::new();
    for (index, (point, &at_point)) in points.iter().zip(criteria).enumerate() {
        let mut df: String = show(at_point.map(|criteria| criteria.df));
        if let Some(error) = at_point.and_then(|criteria| criteria.df_standard_error) {
            df += &format!(" ± {error:.1}");
        }
        let mut marks: Vec<&str> = Vec::new();
        if least_aic == Some(index) {
            marks.push("← least AIC");
        }
        if least_bic == Some(index) {
            marks.push("← least BIC");
        }
        rows.push([
            significant(point.lambda, 7),
            df,
            show(at_point.and_then(aic)),
            show(at_point.and_then(bic)),
            marks.join(" "),
        ]);
    }
    table_with_header(["λ", "df", "AIC", "BIC", ""], rows)
}
