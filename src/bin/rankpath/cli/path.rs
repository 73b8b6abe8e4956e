//! `rankpath path`

use std::path::PathBuf;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, note, progress, table_with_header, warn};
use crate::common::targets::Targets;
use clap::Args;
use rankpath::Criteria;
use rankpath_io::text::significant;
use rankpath_plot::IMAGE_EXTENSIONS;
use serde_json::{Value, json};

use super::grid::GridArgs;
use super::kinds::Source;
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
        let (problem, settings) = (&loaded.problem, self.problem.settings());
        let fits = problem.path_fits(&lambdas(problem.default_grid())?, &settings)?;
        let (mut points, mut criteria, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        let (mut failures, mut first_failure) = (0, None);
        for fit in progress("fits", Some(fits.len() as u64)).wrap_iter(fits) {
            let fit = fit?;
            if !fit.converged() {
                failures += 1;
                first_failure.get_or_insert_with(|| fit.warnings.clone());
            }
            points.push(K::report(&fit));
            criteria.push(
                (self.criteria && fit.converged()).then(|| problem.criteria(&fit, &settings)).transpose()?,
            );
            if fit.converged() {
                // Without --out, only the last is needed.
                kept.truncate(if self.out.is_some() { usize::MAX } else { 0 });
                kept.push(fit);
            }
        }
        loaded.warn_of(kept.last().into_iter().flat_map(|last| &last.warnings));
        if let Some(warnings) = first_failure {
            let unsaved = if self.out.is_some() { ", and are not saved" } else { "" };
            warn(&format!(
                "{failures} of {} fits are not solutions{unsaved}. The first follows",
                points.len()
            ));
            loaded.warn_of(&warnings);
        }
        loaded.warn_of(&problem.warning_on_criteria(criteria.iter().flatten()));
        if let (Some(path), false) = (&self.out, kept.is_empty()) {
            let models = problem.models(&std::mem::take(&mut kept))?;
            loaded.stated.reading.write_path(models, path)?;
        }
        if let Some(path) = &self.plot {
            path_figure(&points, &loaded.description)?.save(path)?;
        }

        let mut document = loaded.document(&json!({ "lambda_max": problem.lambda_max(), "points": points }));
        let mut text = fit_table(&points);
        if self.criteria {
            criteria.iter().enumerate().for_each(|(i, &own)| add_criteria(&mut document["points"][i], own));
            remark_on(&criteria);
            text = format!("{text}\n{}", criteria_table(&points, &criteria));
        }
        console.result(&document, || format!("{}\n{text}", loaded.first_line()))?;
        Ok(failures == 0)
    }
}

fn fit_table(points: &[FitReport]) -> String {
    let rows = points.iter().map(|fit| {
        let [lambda, objective, gap] =
            [(fit.lambda, 7), (fit.objective, 9), (fit.gap, 2)].map(|(x, digits)| significant(x, digits));
        [lambda, fit.rank.to_string(), fit.rank_bound.to_string(), objective, gap, fit.status.to_string()]
    });
    table_with_header(["λ", "rank", "certified ≤", "objective", "gap", "status"], rows)
}

fn add_criteria(point: &mut Value, criteria: Option<Criteria>) {
    point["df"] = json!(criteria.map(|own| own.df));
    point["df_standard_error"] = json!(criteria.and_then(|own| own.df_standard_error));
    point["aic"] = json!(criteria.and_then(|own| own.aic));
    point["bic"] = json!(criteria.and_then(|own| own.bic));
}

/// The points with the least AIC, and the least BIC.
fn least(criteria: &[Option<Criteria>]) -> [Option<usize>; 2] {
    [0, 1].map(|which| {
        let value = |(i, own): (usize, &Option<Criteria>)| Some((i, [(*own)?.aic, (*own)?.bic][which]?));
        criteria.iter().enumerate().filter_map(value).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(i, _)| i)
    })
}

fn remark_on(criteria: &[Option<Criteria>]) {
    let estimated = criteria.iter().flatten().filter(|own| own.df_standard_error.is_some()).count();
    if estimated > 0 {
        note(&format!(
            "df is estimated at {estimated} points, whose fits are large; its standard error is given"
        ));
    }
    if least(criteria) == [None; 2] {
        note(
            "AIC and BIC are unavailable: they need a likelihood, which Huber's loss lacks, and some residual",
        );
    }
}

fn criteria_table(points: &[FitReport], criteria: &[Option<Criteria>]) -> String {
    let least = least(criteria);
    let rows = points.iter().zip(criteria).enumerate().map(|(i, (point, own))| {
        let show = |value: Option<f64>| value.map_or("unavailable".into(), |value| format!("{value:.2}"));
        let error = own.and_then(|own| own.df_standard_error).map(|error| format!(" ± {error:.1}"));
        let marks = least.iter().zip(["← least AIC", "← least BIC"]).filter(|(at, _)| **at == Some(i));
        [
            significant(point.lambda, 7),
            show(own.map(|own| own.df)) + &error.unwrap_or_default(),
            show(own.and_then(|own| own.aic)),
            show(own.and_then(|own| own.bic)),
            marks.map(|(_, mark)| mark).collect::<Vec<_>>().join(" "),
        ]
    });
    table_with_header(["λ", "df", "AIC", "BIC", ""], rows)
}
