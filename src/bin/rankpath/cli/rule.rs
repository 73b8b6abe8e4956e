//! `rankpath rule`

use clap::Args;
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, note, table_with_header};
use rankpath::app::error::AppResult;
use rankpath::app::experiment::rule_table;
use rankpath::app::text::significant;
use serde_json::json;

use super::kinds::Source;
use super::load::OnProblem;
use super::problem::ProblemArgs;

/// Bound the rank without solving: the paper's rule, and the safe one
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath rule data.npz
  rankpath rule data.mat --loss huber --kappa 1.5 --json")]
pub(super) struct Rule {
    #[command(flatten)]
    problem: ProblemArgs,
}

impl OnProblem for Rule {
    fn problem(&self) -> &ProblemArgs {
        &self.problem
    }

    fn run_on<K: Source>(self, console: &Console) -> AppResult<Success> {
        let loaded = self.problem.load::<K>()?;
        let problem = &loaded.problem;
        let safe = rule_table(&problem.safe_rule());
        let published = K::published_rule(problem)?.map(|rule| rule_table(&rule)).unwrap_or_else(|| {
            note(
                "the paper's rule gives nothing here: it is for matrix regression with no intercept, weights or \
                 covariates, and only for least squares and Huber's loss",
            );
            vec![None; safe.len()]
        });
        let lambda_max = problem.lambda_max();
        let document = json!({ "lambda_max": lambda_max, "published": published, "safe": safe });
        console.result(&loaded.document(&document), || {
            let show = |interval: Option<[f64; 2]>| {
                interval.map_or("no such λ".into(), |[low, high]| format!("{} to {}", significant(low, 6), significant(high, 6)))
            };
            let rows = (0..safe.len()).map(|rank| [(rank + 1).to_string(), rank.to_string(), show(published[rank]), show(safe[rank])]);
            format!(
                "{}\nλ_max = {}; B = 0 from there up.\n\n{}\n\
                 The published rule rests on a false lemma and can be wrong. `rankpath select` finds a far smaller λ.",
                loaded.first_line(),
                significant(lambda_max, 7),
                table_with_header(["k", "rank ≤", "published (not guaranteed)", "safe (proven)"], rows),
            )
        })?;
        Ok(true)
    }
}
