//! The statistics of a sweep.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use rankpath_io::text::short_list;
use serde::Serialize;

use super::claims::Claim;
use super::plan::{Cell, Variation};
use super::results::Results;
use super::seeds::{SeedRange, SeedSet};
use super::statistics::Statistics;
use crate::error::Result;
use crate::paper::experiment::{Record, Reported, RuleTable, RunWarning, Spec};

const FORMAT: u32 = 1;

/// The records of one cell, by seed.
type Records = BTreeMap<u64, Record>;

/// The statistics over the seeds of each setting of a [`Sweep`](crate::paper::Sweep), and the verdicts on the paper's claims.
///
/// Its text has a table for each setting, and its JSON is the summary that docs/formats.md describes.
#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    format: u32,
    #[serde(flatten)]
    body: Body,
    #[serde(skip)]
    pub(crate) results: Results,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
enum Body {
    Single(Box<CellSummary>),
    Grid {
        grid: Vec<Variation>,
        /// The number of seeds that every cell has.
        seeds: usize,
        missing: Vec<String>,
        cells: Vec<CellSummary>,
        warnings: Vec<RunWarning>,
    },
}

/// The statistics of one setting.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct CellSummary {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub label: String,
    pub spec: Spec,
    /// The settings that make it a variant, on which the paper makes no claim.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<String>,
    pub seeds: usize,
    /// The seeds that are missing, as ranges such as "3..5".
    pub missing: Vec<String>,
    /// The values of κ that "auto" came to.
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
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Threshold {
    pub k: usize,
    /// The share of seeds that have a λ_k.
    pub exists: f64,
    pub lambda: Option<Statistics>,
}

/// The statistics that only a sweep with solutions has.
#[derive(Debug, Clone, Serialize)]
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
    /// The number of seeds in which the published rule held.
    pub published_held: usize,
    /// The number of seeds in which the safe rule held.
    pub safe_held: usize,
    /// The number of seeds in which the published rule was broken.
    #[serde(skip)]
    pub published_broken: usize,
    /// The number of seeds in which the safe rule was broken.
    #[serde(skip)]
    pub safe_broken: usize,
    /// Whether the fits "at the paper's λ" are at the reported one, and not in each seed's own interval.
    #[serde(skip)]
    is_at_reported_lambda: bool,
}

/// One of the quantities that a reader compares first.
pub(crate) struct Headline {
    /// The quantity's name in JSON and CSV.
    pub name: &'static str,
    pub caption: &'static str,
    pub statistics: Option<Statistics>,
}

impl Headline {
    fn new(name: &'static str, caption: &'static str, statistics: Option<Statistics>) -> Self {
        Self { name, caption, statistics }
    }
}

impl Summary {
    /// Merges the results that one sweep has stored in these folders, and summarises them.
    ///
    /// With a range of seeds, only those are used, and all of them are expected. Without one, every stored seed is used, and the
    /// seeds expected span all the ranges that were started. The results of two different sweeps are refused.
    pub fn read(folders: &[impl AsRef<Path>], seeds: Option<Range<u64>>) -> Result<Self> {
        let folders: Vec<&Path> = folders.iter().map(|folder| folder.as_ref()).collect();
        let seeds = seeds.map(SeedRange::new).transpose()?;
        Ok(Self::of(Results::read(&folders, seeds)?))
    }

    /// Sentences for the user: which seeds are missing, and in how many the published rule was broken.
    pub fn warnings(&self) -> Vec<String> {
        let mut messages = Vec::new();
        for cell in self.cells().iter().filter(|cell| !cell.missing.is_empty()) {
            let whose = of_label(&cell.label);
            let ranges = short_list(&cell.missing);
            messages.push(format!("missing seeds{whose}: {ranges} (each range excludes its end)"));
        }
        for cell in self.cells() {
            messages.extend(cell.warnings.iter().map(|warning| warning.message.clone()));
        }
        messages
    }

    fn of(results: Results) -> Self {
        let mut cells = Vec::new();
        for (cell, records) in results.cells.iter().zip(&results.records) {
            cells.push(CellSummary::of(cell, records, &results));
        }
        let body = if results.plan.grid.is_empty() {
            Body::Single(Box::new(cells.remove(0)))
        } else {
            Body::of_grid(cells, &results)
        };
        Self { format: FORMAT, body, results }
    }

    pub(crate) fn cells(&self) -> &[CellSummary] {
        match &self.body {
            Body::Single(cell) => std::slice::from_ref(cell),
            Body::Grid { cells, .. } => cells,
        }
    }
}

impl Body {
    fn of_grid(cells: Vec<CellSummary>, results: &Results) -> Self {
        let is_in_every_cell = |seed: &&u64| results.records.iter().all(|records| records.contains_key(seed));
        let complete = results.records[0].keys().filter(is_in_every_cell);
        let missing = missing(complete.clone(), results.expected);
        let warnings = cells.iter().flat_map(|cell| cell.warnings.clone()).collect();
        Self::Grid { grid: results.plan.grid.clone(), seeds: complete.count(), missing, cells, warnings }
    }
}

impl Solved {
    fn of(records: &Records, is_at_reported_lambda: bool) -> Self {
        // Shards of an earlier release have their fit at the reported λ, which must not be mixed with the others.
        let in_interval = |record: &Record| {
            record.fit_in_interval().filter(|_| record.reported().is_some() == is_at_reported_lambda)
        };
        let held = || records.values().filter_map(|record| record.held);
        Self {
            selected_lambda: over_seeds(records, &|record| Some(record.selected?.fit.lambda)),
            error_at_selected: over_seeds(records, &|record| Some(record.selected?.relative_error)),
            least_error_on_path: over_seeds(records, &|record| Some(record.path.first()?.relative_error)),
            error_at_paper_lambda: over_seeds(records, &|record| Some(in_interval(record)?.relative_error)),
            rank_at_paper_lambda: over_seeds(records, &|record| Some(in_interval(record)?.fit.rank as f64)),
            error_relaxed: over_seeds(records, &|record| Some(record.relaxed?.relative_error)),
            rank_relaxed: over_seeds(records, &|record| Some(record.relaxed?.rank as f64)),
            published_held: held().filter(|held| held.published).count(),
            safe_held: held().filter(|held| held.safe).count(),
            published_broken: held().filter(|held| !held.published).count(),
            safe_broken: held().filter(|held| !held.safe).count(),
            is_at_reported_lambda,
        }
    }

    fn headlines(&self, is_relaxed: bool) -> Vec<Headline> {
        let [error_caption, rank_caption] = if self.is_at_reported_lambda {
            ["relative error at the paper's λ", "rank at the paper's λ"]
        } else {
            ["relative error at the published λ", "rank at the published λ"]
        };
        let mut headlines = vec![
            Headline::new("selected_lambda", "selected λ", self.selected_lambda),
            Headline::new("error_at_selected", "relative error at the selected λ", self.error_at_selected),
            Headline::new(
                "least_error_on_path",
                "least relative error on the path",
                self.least_error_on_path,
            ),
            Headline::new("error_at_paper_lambda", error_caption, self.error_at_paper_lambda),
            Headline::new("rank_at_paper_lambda", rank_caption, self.rank_at_paper_lambda),
        ];
        if is_relaxed {
            headlines.extend([
                Headline::new("error_relaxed", "relative error of the relaxed fit", self.error_relaxed),
                Headline::new("rank_relaxed", "rank of the relaxed fit", self.rank_relaxed),
            ]);
        }
        headlines
    }
}

impl CellSummary {
    fn of(cell: &Cell, records: &Records, results: &Results) -> Self {
        let spec = &cell.spec;
        let recorded_changes =
            records.values().map(|record| &record.changes).find(|changes| !changes.is_empty());
        let changes = recorded_changes.cloned().unwrap_or_else(|| spec.changes_from_paper());
        let is_at_reported_lambda = spec.paper.is_some() && recorded_changes.is_none();

        let lambda_max = over_seeds(records, &|record| Some(record.lambda_max));
        let published = thresholds(records, spec.size, |record| &record.published);
        let lambda_k = |k: usize| published[k - 1].lambda;
        let claims = match spec.paper.filter(|_| changes.is_empty()) {
            Some(paper) => Claim::all(paper, spec.target_rank, records.len(), lambda_max, lambda_k),
            None => Vec::new(),
        };
        Self {
            label: cell.label(),
            spec: spec.clone(),
            changes,
            seeds: records.len(),
            missing: missing(records.keys(), results.expected),
            kappa: over_seeds(records, &|record| record.kappa),
            lambda_max,
            published,
            safe: thresholds(records, spec.size, |record| &record.safe),
            solved: results.plan.solve.then(|| Solved::of(records, is_at_reported_lambda)),
            claims,
            warnings: warning_on_breaches(cell, records).into_iter().collect(),
            lambda_max_values: records.values().map(|record| record.lambda_max).collect(),
            varied_keys: cell.settings.iter().map(|(key, _)| key.clone()).collect(),
        }
    }

    pub fn title(&self) -> String {
        self.spec.title_with(&self.changes)
    }

    /// The number of seeds in which the published rule was seen to be broken, which is 0 if nothing was solved.
    pub fn broken_seeds(&self) -> usize {
        self.solved.as_ref().map_or(0, |solved| solved.published_broken)
    }

    /// The seeds in which the published rule was seen to be broken, in words such as "2 of 5 seeds of n=600".
    pub fn broken_seeds_in_words(&self) -> String {
        format!("{} of {} seeds{}", self.broken_seeds(), self.seeds, of_label(&self.label))
    }

    /// What the paper reports, if this is the experiment that it reports on.
    pub fn reported(&self) -> Option<Reported> {
        self.spec.paper.filter(|_| self.changes.is_empty())
    }

    /// The quantities that a reader compares first.
    pub fn headlines(&self) -> Vec<Headline> {
        let rank = self.spec.target_rank;
        let mut headlines = vec![
            Headline::new("lambda_max", "λ_max", self.lambda_max),
            Headline::new("published_target", "published λ for the target rank", self.published[rank].lambda),
            Headline::new("safe_target", "safe λ for the target rank", self.safe[rank].lambda),
        ];
        if let Some(solved) = &self.solved {
            headlines.extend(solved.headlines(self.spec.relax));
        }
        if self.kappa.is_some() {
            headlines.push(Headline::new("kappa_chosen", "κ that auto chose", self.kappa));
        }
        headlines
    }
}

/// The statistics of a quantity, over the seeds that have it.
fn over_seeds(records: &Records, quantity: &dyn Fn(&Record) -> Option<f64>) -> Option<Statistics> {
    Statistics::of(records.values().filter_map(quantity))
}

/// The distribution of a rule's λ_k, for each k from 1 to `size`.
fn thresholds(records: &Records, size: usize, rule: fn(&Record) -> &RuleTable) -> Vec<Threshold> {
    let threshold = |k: usize| {
        let lambda = over_seeds(records, &|record| rule(record)[k - 1].map(|[low, _]| low));
        let exists = lambda.map_or(0.0, |lambda| lambda.count as f64 / records.len() as f64);
        Threshold { k, exists, lambda }
    };
    (1..=size).map(threshold).collect()
}

/// In how many seeds the published rule was broken, with the first of them as an example.
fn warning_on_breaches(cell: &Cell, records: &Records) -> Option<RunWarning> {
    let broken: Vec<&Record> =
        records.values().filter(|record| record.held.is_some_and(|held| !held.published)).collect();
    let example = broken.iter().find(|record| record.breach().is_some()).or(broken.first())?;
    let detail = match example.breach() {
        Some(breach) => breach.detail(),
        // Earlier releases stored only that it was broken.
        None => format!("`rankpath run` with these settings and --seed {} shows where", example.seed),
    };
    let whose = of_label(&cell.label());
    let message = format!(
        "the published rule is broken in {} of {} seeds{whose}; in seed {}, {detail}",
        broken.len(),
        records.len(),
        example.seed
    );
    Some(RunWarning { kind: RunWarning::PUBLISHED_RULE_BROKEN.into(), message, breach: example.breach() })
}

/// The words that name a cell in a message, such as " of n=250". There are none without a grid.
fn of_label(label: &str) -> String {
    if label.is_empty() { String::new() } else { format!(" of {label}") }
}

/// The ranges of the expected seeds that are not among these.
fn missing<'a>(seeds: impl Iterator<Item = &'a u64>, expected: SeedRange) -> Vec<String> {
    let mut set = SeedSet::default();
    for &seed in seeds {
        set.insert(seed);
    }
    set.missing(expected).iter().map(SeedRange::to_string).collect()
}
