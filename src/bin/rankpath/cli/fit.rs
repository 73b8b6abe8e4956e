//! `rankpath fit`

use crate::common::Success;
use crate::common::error::{AppError, AppResult};
use crate::common::output::{Console, counted_by, note, spinner, table};
use crate::common::targets::Targets;
use clap::Args;
use rankpath::Loss;
use rankpath_io::text::significant;
use serde::Serialize;

use super::choices::ProblemName;
use super::input::positive;
use super::kinds::Source;
use super::load::OnProblem;
use super::problem::ProblemArgs;
use super::report::{SaveArgs, fit_rows};
use crate::cli::fit_report::FitReport;

/// Solve at one λ, with a certified rank
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath fit data.npz --lambda 1 --out model.npz
  rankpath fit data.csv --shape 4x6 --lambda 20 --loss huber --intercept --heatmap B.png")]
pub(super) struct Fit {
    /// The weight of the nuclear norm; the objective has no 1/n
    #[arg(long, value_name = "L", value_parser = positive, allow_hyphen_values = true)]
    lambda: f64,
    /// For a least-squares completion: save a model that fits each row again, with this variance of the noise, as complete may choose
    #[arg(long, value_name = "TAU", value_parser = positive, allow_hyphen_values = true)]
    row_ridge: Option<f64>,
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
}

impl OnProblem for Fit {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        self.save.check::<K>(&mut Targets::new(self.problem.inputs()))?;
        if self.row_ridge.is_some()
            && (self.problem.problem, self.problem.loss) != (ProblemName::Completion, Loss::LeastSquares)
        {
            return Err(AppError::Usage("--row-ridge is for --problem completion with --loss ls".into()));
        }
        let mut loaded = self.problem.load::<K>()?;
        loaded.stated.row_ridge = self.row_ridge;
        let problem = &loaded.problem;
        let bar = spinner("solving");
        let (fit, lambda_max) =
            (problem.fit(self.lambda, &counted_by(&bar, self.problem.settings()))?, problem.lambda_max());
        drop(bar);
        if self.lambda >= lambda_max && lambda_max > 0.0 {
            note(&format!("λ is at or above λ_max = {}, so B = 0", significant(lambda_max, 7)));
        } else if fit.converged() && fit.can_be_tightened() {
            note("a smaller --tol may bring the certified bound down to the rank");
        }
        self.save.save(&fit, &loaded)?;
        console.result(&loaded.document(&Document { fit: K::report(&fit), lambda_max }), || {
            format!("{}\n{}", loaded.first_line(), table(fit_rows(&fit, &loaded)))
        })?;
        Ok(fit.converged())
    }
}
