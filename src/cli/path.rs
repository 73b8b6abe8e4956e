//! `rankpath path`

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::Success;
use super::input::GridArgs;
use super::kinds::{OnProblem, Source};
use super::output::{Console, progress, table_with_header, warn};
use super::problem::ProblemArgs;
use super::report::explain;
use super::targets::Targets;
use crate::Grid;
use crate::app_error::AppResult;
use crate::experiment::FitReport;
use crate::plot::{IMAGE_EXTENSIONS, path_figure};
use crate::text::significant;

/// Solve down a grid of λ, from λ_max
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath path data.npz --plot path.png
  rankpath path X.npy --y y.npy --points 100 --min-ratio 0.001 --json")]
pub(super) struct Path {
    #[command(flatten)]
    grid: GridArgs,
    /// Draw the rank and the singular values against λ (.png or .svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl OnProblem for Path {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        Targets::new(self.problem.inputs()).add_named(self.plot.as_deref(), IMAGE_EXTENSIONS)?;
        self.grid.grid(Grid::default())?;
        let problem = self.problem.load::<K>()?.problem;
        let (grid, settings) = (self.grid.grid(K::usual_grid(&problem))?, self.problem.settings());
        let (mut points, mut troubles) = (Vec::new(), Vec::new());
        for fit in progress("fits", Some(grid.points() as u64)).wrap_iter(problem.path_fits(grid, &settings)?)
        {
            let fit = fit?;
            troubles.extend(fit.trouble.map(explain));
            points.push(K::report(&fit));
        }
        if let Some(first) = troubles.first() {
            warn(&format!("{} of {} fits are not solutions. First, {first}", troubles.len(), points.len()));
        }
        let description = self.problem.describe(&problem);
        self.plot.iter().try_for_each(|path| path_figure(&points, &description)?.save(path))?;
        console.result(&json!({ "lambda_max": problem.lambda_max(), "points": points }), || {
            let rows = points.iter().map(|FitReport { summary: fit, status, .. }| {
                let [lambda, objective, gap] = [(fit.lambda, 7), (fit.objective, 9), (fit.gap, 2)]
                    .map(|(x, digits)| significant(x, digits));
                [lambda, fit.rank.to_string(), fit.rank_bound.to_string(), objective, gap, status.to_string()]
            });
            format!(
                "{description}\n{}",
                table_with_header(["λ", "rank", "certified ≤", "objective", "gap", "status"], rows)
            )
        })?;
        Ok(troubles.is_empty())
    }
}
