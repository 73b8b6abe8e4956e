//! The statistics of a sweep.

use std::collections::BTreeMap;

use rankpath::app::experiment::{Breach, Record, Reported, RuleTable, RunWarning, Spec};
use serde::Serialize;

use super::plan::{Cell, Variation};
use super::seeds::{SeedRange, SeedSet};
use super::{Claim, Results, Statistics};

const FORMAT: u32 = 1;

#[derive(Serialize)]
pub(crate) struct Summary {
    format: u32,
    #[serde(flatten)]
    body: Body,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Body {
    Single(Box<CellSummary>),
    /// `seeds` counts those that every cell has.
    Grid {
        grid: Vec<Variation>,
        seeds: usize,
        missing: Vec<String>,
        cells: Vec<CellSummary>,
        warnings: Vec<RunWarning>,
    },
}

#[derive(Serialize)]
pub(crate) struct CellSummary {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub label: String,
    pub spec: Spec,
    /// The settings that make it a variant, on which the paper makes no claim.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<String>,
    pub seeds: usize,
    /// Ranges as `--seeds` takes them.
    pub missing: Vec<String>,
    /// Those that "auto" came to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kappa: Option<Statistics>,
    pub lambda_max: Option<Statistics>,
    pub published: Vec<Threshold>,
    pub safe: Vec<Threshold>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solved: Option<Solved>,
    pub claims: Vec<Claim>,
    pub warnings: Vec<RunWarning>,
    #[serde(skip)]
    pub lambda_max_values: Vec<f64>,
    #[serde(skip)]
    pub varied_keys: Vec<String>,
}

/// λ_k, above which a rule gives rank ≤ k − 1.
#[derive(Serialize)]
pub(crate) struct Threshold {
    pub k: usize,
    /// The share of seeds that have one.
    pub exists: f64,
    pub lambda: Option<Statistics>,
}

#[derive(Serialize)]
pub(crate) struct Solved {
    pub selected_lambda: Option<Statistics>,
    pub error_at_selected: Option<Statistics>,
    pub least_error_on_path: Option<Statistics>,
    pub error_at_paper_lambda: Option<Statistics>,
    pub rank_at_paper_lambda: Option<Statistics>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_relaxed: Option<Statistics>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rank_relaxed: Option<Statistics>,
    /// Counts of seeds.
    pub published_held: usize,
    pub safe_held: usize,
    /// Whether the fits "at the paper's λ" are at the reported one, and not in each seed's own interval.
    #[serde(skip)]
    is_at_reported_lambda: bool,
}

impl Summary {
    pub fn of(results: &Results) -> Self {
        let summarise = |(cell, records)| CellSummary::of(cell, records, results);
        let mut cells: Vec<CellSummary> = results.cells.iter().zip(&results.records).map(summarise).collect();
        let body = if results.plan.grid.is_empty() {
            Body::Single(Box::new(cells.remove(0)))
        } else {
            let in_every_cell =
                |seed: &&u64| results.records.iter().all(|records| records.contains_key(seed));
            let complete = results.records[0].keys().filter(in_every_cell);
            let missing = missing(complete.clone(), results.expected);
            let warnings = cells.iter().flat_map(|cell| cell.warnings.clone()).collect();
            Body::Grid { grid: results.plan.grid.clone(), seeds: complete.count(), missing, cells, warnings }
        };
        Self { format: FORMAT, body }
    }

    pub fn cells(&self) -> &[CellSummary] {
        match &self.body {
            Body::Single(cell) => std::slice::from_ref(cell),
            Body::Grid { cells, .. } => cells,
        }
    }
}

impl CellSummary {
    fn of(cell: &Cell, records: &BTreeMap<u64, Record>, results: &Results) -> Self {
        let over_seeds =
            |value: &dyn Fn(&Record) -> Option<f64>| Statistics::of(records.values().filter_map(value));
        let thresholds = |rule: fn(&Record) -> &RuleTable| -> Vec<Threshold> {
            let threshold = |k: usize| {
                let lambda = over_seeds(&|record| Some(rule(record)[k - 1]?[0]));
                Threshold { k, exists: lambda.map_or(0.0, |s| s.count as f64 / records.len() as f64), lambda }
            };
            (1..=cell.spec.size).map(threshold).collect()
        };
        let recorded_changes =
            records.values().map(|record| &record.changes).find(|changes| !changes.is_empty());
        let changes = recorded_changes.cloned().unwrap_or_else(|| cell.spec.changes_from_paper());
        let is_at_reported_lambda = cell.spec.paper.is_some() && recorded_changes.is_none();
        // Shards of an earlier release have their fit at the reported λ, which must not be mixed with the others.
        let in_interval = |record: &Record| {
            record.fit_in_interval().filter(|_| record.reported().is_some() == is_at_reported_lambda)
        };
        let held = || records.values().filter_map(|record| record.held);
        let solved = results.plan.solve.then(|| Solved {
            selected_lambda: over_seeds(&|record| Some(record.selected?.fit.lambda)),
            error_at_selected: over_seeds(&|record| Some(record.selected?.relative_error)),
            least_error_on_path: over_seeds(&|record| Some(record.path.first()?.relative_error)),
            error_at_paper_lambda: over_seeds(&|record| Some(in_interval(record)?.relative_error)),
            rank_at_paper_lambda: over_seeds(&|record| Some(in_interval(record)?.fit.rank as f64)),
            error_relaxed: over_seeds(&|record| Some(record.relaxed?.relative_error)),
            rank_relaxed: over_seeds(&|record| Some(record.relaxed?.rank as f64)),
            published_held: held().filter(|held| held.published).count(),
            safe_held: held().filter(|held| held.safe).count(),
            is_at_reported_lambda,
        });
        let (lambda_max, published) =
            (over_seeds(&|record| Some(record.lambda_max)), thresholds(|record| &record.published));
        let claims = match cell.spec.paper.filter(|_| changes.is_empty()) {
            Some(paper) => Claim::all(paper, cell.spec.target_rank, records.len(), lambda_max, |k| {
                published[k - 1].lambda
            }),
            None => Vec::new(),
        };
        Self {
            label: cell.label(),
            spec: cell.spec.clone(),
            seeds: records.len(),
            missing: missing(records.keys(), results.expected),
            changes,
            claims,
            warnings: warning_on_breaches(cell, records).into_iter().collect(),
            kappa: over_seeds(&|record| record.kappa),
            lambda_max,
            published,
            safe: thresholds(|record| &record.safe),
            solved,
            lambda_max_values: records.values().map(|record| record.lambda_max).collect(),
            varied_keys: cell.settings.iter().map(|(key, _)| key.clone()).collect(),
        }
    }

    pub fn title(&self) -> String {
        self.spec.title_with(&self.changes)
    }

    /// What the paper reports, if this is the experiment that it reports on.
    pub fn reported(&self) -> Option<Reported> {
        self.spec.paper.filter(|_| self.changes.is_empty())
    }

    /// The quantities that a reader compares first, each with its JSON name and its caption.
    pub fn headlines(&self) -> Vec<(&'static str, &'static str, Option<Statistics>)> {
        let rank = self.spec.target_rank;
        let mut rows = vec![
            ("lambda_max", "λ_max", self.lambda_max),
            ("published_target", "published λ for the target rank", self.published[rank].lambda),
            ("safe_target", "safe λ for the target rank", self.safe[rank].lambda),
        ];
        if let Some(solved) = &self.solved {
            let [error_in_interval, rank_in_interval] = if solved.is_at_reported_lambda {
                ["relative error at the paper's λ", "rank at the paper's λ"]
            } else {
                ["relative error at the published λ", "rank at the published λ"]
            };
            rows.extend([
                ("selected_lambda", "selected λ", solved.selected_lambda),
                ("error_at_selected", "relative error at the selected λ", solved.error_at_selected),
                ("least_error_on_path", "least relative error on the path", solved.least_error_on_path),
                ("error_at_paper_lambda", error_in_interval, solved.error_at_paper_lambda),
                ("rank_at_paper_lambda", rank_in_interval, solved.rank_at_paper_lambda),
            ]);
            if self.spec.relax {
                rows.push(("error_relaxed", "relative error of the relaxed fit", solved.error_relaxed));
                rows.push(("rank_relaxed", "rank of the relaxed fit", solved.rank_relaxed));
            }
        }
        rows.extend(self.kappa.map(|kappa| ("kappa_chosen", "κ that auto chose", Some(kappa))));
        rows
    }
}

/// In how many seeds the published rule was broken, with the first of them as an example.
fn warning_on_breaches(cell: &Cell, records: &BTreeMap<u64, Record>) -> Option<RunWarning> {
    let broken: Vec<&Record> =
        records.values().filter(|record| record.held.is_some_and(|held| !held.published)).collect();
    let example = broken.iter().find(|record| record.breach().is_some()).or(broken.first())?;
    let detail = match example.breach() {
        Some(breach) => breach.detail(),
        // Earlier releases stored only that it was broken.
        None => format!("`rankpath run` with these settings and --seed {} shows where", example.seed),
    };
    let whose = if cell.settings.is_empty() { String::new() } else { format!(" of {}", cell.label()) };
    let message = format!(
        "the published rule is broken in {} of {} seeds{whose}; in seed {}, {detail}",
        broken.len(),
        records.len(),
        example.seed
    );
    Some(RunWarning { kind: Breach::KIND.into(), message, breach: example.breach() })
}

fn missing<'a>(seeds: impl Iterator<Item = &'a u64>, expected: SeedRange) -> Vec<String> {
    let mut set = SeedSet::default();
    seeds.for_each(|&seed| set.insert(seed));
    set.missing(expected).iter().map(SeedRange::to_string).collect()
}
