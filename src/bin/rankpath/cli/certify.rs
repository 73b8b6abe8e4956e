//! `rankpath certify`

use std::ffi::OsString;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, row, table};
use clap::Args;
use rankpath::Appraisal;
use rankpath_io::text::significant;
use serde_json::json;

use super::input::positive;
use super::kinds::Source;
use super::load::OnProblem;
use super::problem::ProblemArgs;
use super::report::unpenalised_rows;
use rankpath_io::{Request, Role};

/// Bound the gap of a B from any other solver, and the rank of the solution
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath certify data.npz --lambda 1 --coefficients B.npy
  rankpath certify data.mat --lambda 20 --intercept --coefficients fits.mat:B20")]
pub(super) struct Certify {
    /// The weight of the nuclear norm; the objective has no 1/n
    #[arg(long, value_name = "L", value_parser = positive, allow_hyphen_values = true)]
    lambda: f64,
    /// B, p × q, in an array file, a model or a table; to complete, also U, d and V. Any intercept and covariates are fitted to it
    #[arg(long, value_name = "FILE[:NAME]")]
    coefficients: OsString,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl OnProblem for Certify {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        let loaded = self.problem.load::<K>()?;
        let (problem, request) =
            (&loaded.problem, Request::new(&Role::COEFFICIENTS, &self.coefficients, "B"));
        let coefficients = K::read_coefficients(&request, &self.problem, &loaded)?;
        let Appraisal {
            objective, gap, rank_bound, rank, intercept, covariate_coefficients, warnings, ..
        } = problem.certify(&coefficients, self.lambda)?;
        loaded.warn_of(&warnings);
        let document = json!({
            "lambda": self.lambda,
            "lambda_max": problem.lambda_max(),
            "objective": objective,
            "gap": gap,
            "rank_bound": rank_bound,
            "rank": rank,
            "intercept": K::intercept_json(&intercept),
            "covariate_coefficients": K::slopes_json(&covariate_coefficients, &intercept),
        });
        console.result(&loaded.document(&document), || {
            let rows = [
                row(
                    "λ",
                    format!(
                        "{} (λ_max = {})",
                        significant(self.lambda, 7),
                        significant(problem.lambda_max(), 7)
                    ),
                ),
                row("objective", significant(objective, 9)),
                row("duality gap", significant(gap, 2)),
                row("rank of B", rank),
                row("rank of the solution", format!("at most {rank_bound}")),
            ];
            let rows = rows.into_iter().chain(unpenalised_rows(&intercept, &covariate_coefficients, &loaded));
            format!("{}\n{}", loaded.first_line(), table(rows))
        })?;
        Ok(true)
    }
}
