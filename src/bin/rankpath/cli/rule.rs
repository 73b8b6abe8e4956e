//! `rankpath rule`

use clap::Args;
use rankpath::paper::Breach;
use rankpath::{Interval, Settings, Threshold, Thresholds};
use rankpath_io::text::significant;
use serde_json::{Value, json};

use super::input::fraction;
use super::kinds::{Loaded, Source};
use super::load::OnProblem;
use super::problem::ProblemArgs;
use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, counted_by, note, progress, table, warn};

/// Entry r is the range of λ in which a rule gives rank ≤ r, if there is one.
type RankRule = [Option<Interval>];

/// Bound the rank without solving, by the paper's rule and the safe one; and compare them with the truth
#[derive(Args)]
#[command(after_help = "\
Examples:
  rankpath rule data.npz
  rankpath rule data.npz --thresholds 5
  rankpath rule data.mat --loss huber --kappa 1.5 --json")]
pub(super) struct Rule {
    /// Also solve for the true thresholds: for k = 1 to K, the greatest λ at which the rank reaches k
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..=1_000_000), allow_negative_numbers = true)]
    thresholds: Option<u32>,
    /// End the search for thresholds at this share of λ_max [default: 0.0001]
    #[arg(long, value_name = "RATIO", value_parser = fraction, allow_negative_numbers = true, requires = "thresholds")]
    min_ratio: Option<f64>,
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
        let safe = problem.safe_rule();
        let applicable_rule = K::published_rule(problem)?;
        let published = applicable_rule.clone().unwrap_or_else(|| {
            note(
                "the paper's rule gives nothing here: it is for matrix regression with no intercept, weights or \
                 covariates, and only for least squares and Huber's loss",
            );
            vec![None; safe.len()]
        });
        let thresholds = self.thresholds.map(|count| self.find_thresholds(count, &loaded)).transpose()?;
        let lambda_max = problem.lambda_max();
        let rules =
            json!({ "lambda_max": lambda_max, "published": ends_of(&published), "safe": ends_of(&safe) });
        let mut document = loaded.document(&rules);
        if let Some(thresholds) = &thresholds {
            note_if_beyond_greatest_rank(thresholds, safe.len());
            add_thresholds(&mut document, thresholds);
            warn_if_broken(&mut document, &published, thresholds);
        }
        console.result(&document, || {
            format!(
                "{}\nλ_max = {}; B = 0 from there up.\n\n{}\n{}",
                loaded.first_line(),
                significant(lambda_max, 7),
                rules_table(applicable_rule.as_deref(), &safe, thresholds.as_ref()),
                self.last_lines(lambda_max)
            )
        })?;
        Ok(thresholds.is_none_or(|thresholds| thresholds.converged))
    }
}

impl Rule {
    fn find_thresholds<K: Source>(&self, count: u32, loaded: &Loaded<K>) -> AppResult<Thresholds> {
        let mut settings = self.problem.settings();
        if let Some(floor) = self.min_ratio {
            settings = settings.with_search_floor(floor);
        }
        let bar = progress("solves", None);
        let thresholds = loaded.problem.thresholds(count as usize, &counted_by(&bar, settings))?;
        drop(bar);
        loaded.warn_of(&thresholds.warnings);
        Ok(thresholds)
    }

    fn last_lines(&self, lambda_max: f64) -> String {
        let caution = "The published rule rests on a false lemma and can be wrong.";
        if self.thresholds.is_none() {
            return format!("{caution} --thresholds K finds where the rank really changes.");
        }
        let end = significant(self.min_ratio.unwrap_or(Settings::DEFAULT_SEARCH_FLOOR) * lambda_max, 4);
        format!(
            "The true threshold is the greatest λ at which the rank reaches k. The search ends at λ = {end} (--min-ratio).\n\
             {caution}"
        )
    }
}

/// Says why the table is short, if more thresholds were asked for than B can have.
fn note_if_beyond_greatest_rank(thresholds: &Thresholds, greatest_rank: usize) {
    let asked = thresholds.by_rank.len();
    if asked > greatest_rank {
        note(&format!(
            "the rank of B is at most {greatest_rank}, so the table ends there and not at k = {asked}"
        ));
    }
}

/// A rule as JSON has it, with each range as [low, high].
fn ends_of(rule: &RankRule) -> Vec<Option<[f64; 2]>> {
    rule.iter().map(|interval| interval.map(|interval| [interval.low, interval.high])).collect()
}

/// Warns if the true thresholds contradict the published rule, on the terminal and in the JSON.
fn warn_if_broken(document: &mut Value, published: &RankRule, thresholds: &Thresholds) {
    let Some(breach) = Breach::find(published, thresholds) else { return };
    warn(&breach.to_string());
    if let Some(warnings) = document["warnings"].as_array_mut() {
        warnings.push(json!(breach.to_warning()));
    }
}

fn add_thresholds(document: &mut Value, thresholds: &Thresholds) {
    let column = |value: fn(Threshold) -> f64| -> Vec<Option<f64>> {
        thresholds.by_rank.iter().map(|entry| entry.map(value)).collect()
    };
    document["thresholds"] = json!(column(|threshold| threshold.lambda));
    document["reached_at"] = json!(column(|threshold| threshold.reached_at));
    document["converged"] = json!(thresholds.converged);
}

/// A row for each k that B can have as its rank, or for those whose thresholds were asked for. `published` is `None`
/// if the paper does not cover the problem.
fn rules_table(published: Option<&RankRule>, safe: &RankRule, thresholds: Option<&Thresholds>) -> String {
    let show = |interval: Option<Interval>| match interval {
        Some(Interval { low, high, .. }) => format!("{} to {}", significant(low, 6), significant(high, 6)),
        None => "no such λ".into(),
    };
    let mut header =
        ["k", "rank ≤", "published (not guaranteed)", "safe (proven)"].map(String::from).to_vec();
    header.extend(thresholds.map(|_| "true threshold".into()));
    let count = thresholds.map_or(safe.len(), |thresholds| thresholds.by_rank.len().min(safe.len()));
    let mut rows = vec![header];
    for rank in 0..count {
        let published_range = match published {
            Some(rule) => show(rule[rank]),
            None => "does not apply".into(),
        };
        let mut row = vec![(rank + 1).to_string(), rank.to_string(), published_range, show(safe[rank])];
        row.extend(thresholds.map(|thresholds| match thresholds.by_rank[rank] {
            Some(threshold) => significant(threshold.lambda, 6),
            None if thresholds.converged => "not reached".into(),
            None => "unknown".into(),
        }));
        rows.push(row);
    }
    table(rows)
}
