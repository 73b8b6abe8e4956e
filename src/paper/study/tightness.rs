//! The study of tightness: how far each rule is from the true thresholds, and what it is worth in choosing λ.
//!
//! docs/tightness.md describes the method.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Value, json};

use super::shared::{TOLERANCE, each_seed, find};
use crate::error::{Error, Result};
use crate::linalg::dot;
use crate::paper::event::Event;
use crate::paper::experiment::check::{Difference, differences_beyond};
use crate::paper::experiment::{Breach, Experiment, RuleTable, Spec, Trial, rule_table};
use crate::paper::sweep::{SeedRange, Statistics};
use crate::{Fit, Grid, Settings, Threshold};

const FORMAT: u32 = 1;
/// The search for thresholds ends at this share of λ_max.
const SEARCH_FLOOR: f64 = 1e-3;
/// This many new samples choose λ, and as many others score the choice.
const HELD_OUT_SAMPLES: usize = 1000;

/// How far the published and the safe rule are from the λ at which the rank really changes, on the designs of Figures 2 to 5.
///
/// It is a [`Report`](crate::paper::Report). docs/tightness.md describes the method.
#[derive(Debug, Clone, Serialize)]
pub struct TightnessStudy {
    format: u32,
    version: &'static str,
    seeds: u64,
    /// How many values of λ the grid has.
    pub(crate) grid_points: usize,
    /// The design of each of Figures 2 to 5.
    pub(crate) designs: Vec<StudiedDesign>,
}

/// One of the paper's experiments, at each number of samples.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct StudiedDesign {
    pub spec: Spec,
    pub cells: Vec<Cell>,
}

/// The runs of one design at one number of samples.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Cell {
    pub n: usize,
    pub runs: Vec<Run>,
}

/// The results of one seed, whose target rank is r.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Run {
    seed: u64,
    converged: bool,
    pub lambda_max: f64,
    /// The λ above which the rank is said to be at most 1, if there is any such λ.
    pub lambda_for_rank_1: BySource<Option<f64>>,
    /// The λ above which the rank is said to be at most r. The truth is 0 if the search finds no higher rank.
    pub lambda_for_target: BySource<Option<f64>>,
    /// Whether any solution contradicts the published rule.
    pub published_broken: bool,
    /// Whether any solution contradicts the safe rule.
    pub safe_broken: bool,
    /// The points of the grid at which the rank is said to be below r, so that a search for rank r can leave them out.
    pub points_removed: BySource<usize>,
    /// The held-out error of a search that keeps to where the rank is said to be at most r, if there is any such λ.
    pub held_out_error: BySource<Option<f64>>,
    /// The held-out error of a search of the whole grid.
    pub held_out_error_of_grid: Option<f64>,
}

/// What tells the rank at a λ.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Truth,
    Published,
    Safe,
}

/// One quantity, as the truth and each of the two rules give it.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct BySource<T> {
    truth: T,
    published: T,
    safe: T,
}

impl<T> BySource<T> {
    pub fn of(&self, source: Source) -> &T {
        match source {
            Source::Truth => &self.truth,
            Source::Published => &self.published,
            Source::Safe => &self.safe,
        }
    }

    fn map<U>(&self, change: impl Fn(&T) -> U) -> BySource<U> {
        BySource { truth: change(&self.truth), published: change(&self.published), safe: change(&self.safe) }
    }
}

impl Cell {
    /// The statistics of a quantity over the seeds that have it, if at least half of them do.
    pub fn over_seeds(&self, quantity: impl Fn(&Run) -> Option<f64>) -> Option<Statistics> {
        let statistics = Statistics::of(self.runs.iter().filter_map(quantity));
        statistics.filter(|statistics| 2 * statistics.count >= self.runs.len())
    }

    /// The number of seeds whose run meets the condition.
    pub fn count(&self, condition: impl Fn(&Run) -> bool) -> usize {
        self.runs.iter().filter(|run| condition(run)).count()
    }
}

impl TightnessStudy {
    /// The name of the study's files and of its stored result.
    pub const NAME: &str = "tightness";
    /// The seeds of the standard study, which are those of its stored result.
    pub const SEEDS: Range<u64> = 0..6;
    /// The numbers of samples of the standard study, which are those of its stored result.
    pub const SAMPLE_SIZES: &[usize] = &[250, 500, 1000, 2000, 4000];

    /// Runs the study for each of these numbers of samples, and tells `report` how the work goes.
    ///
    /// The numbers of samples should rise, since they are listed and drawn in this order. There must be at least one seed.
    pub fn run(sample_sizes: &[usize], seeds: Range<u64>, report: impl Fn(Event) + Sync) -> Result<Self> {
        Self::run_seeds(sample_sizes, SeedRange::new(seeds)?, &report)
    }

    fn run_seeds(sample_sizes: &[usize], seeds: SeedRange, report: &(dyn Fn(Event) + Sync)) -> Result<Self> {
        let cell_count = Experiment::FIGURES.len() * sample_sizes.len();
        report(Event::Started { remaining: seeds.count().saturating_mul(cell_count as u64) });
        let mut designs = Vec::new();
        for &name in Experiment::FIGURES {
            let figure = Experiment::load(name, &[])?;
            // A number of samples that is out of range is refused before any work.
            let mut experiments = Vec::new();
            for n in sample_sizes {
                experiments.push(changed(&figure, &[("n", &n.to_string())])?);
            }
            let mut cells = Vec::new();
            for experiment in experiments {
                let runs = each_seed(seeds, report, |seed| run_seed(&experiment, seed))?;
                cells.push(Cell { n: experiment.spec.n, runs });
            }
            designs.push(StudiedDesign { spec: figure.spec, cells });
        }
        Ok(Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            seeds: seeds.count(),
            grid_points: Grid::default().points(),
            designs,
        })
    }

    pub(crate) fn seeds_in_words(&self) -> String {
        if self.seeds == 1 { "one seed".into() } else { format!("{} seeds", self.seeds) }
    }

    /// Every run of every design and number of samples.
    pub(crate) fn runs(&self) -> impl Iterator<Item = &Run> {
        self.designs.iter().flat_map(|design| &design.cells).flat_map(|cell| &cell.runs)
    }

    pub(crate) fn all_runs_converged(&self) -> bool {
        self.runs().all(|run| run.converged)
    }

    /// Compares each run with that of the same design, n and seed in `stored`, which may have more.
    pub(crate) fn differences(&self, stored: &Value) -> Vec<Difference> {
        let mut found = Vec::new();
        for StudiedDesign { spec, cells } in &self.designs {
            let stored_design = find(&stored["designs"], |design| design["spec"]["name"] == spec.name);
            let stored_spec = stored_design.and_then(|design| design.get("spec"));
            found.extend(differences_beyond(0.0, format!("{}, spec", spec.name), stored_spec, &json!(spec)));
            for Cell { n, runs } in cells {
                let stored_cell =
                    stored_design.and_then(|design| find(&design["cells"], |cell| cell["n"] == *n));
                for run in runs {
                    let stored_run =
                        stored_cell.and_then(|cell| find(&cell["runs"], |other| other["seed"] == run.seed));
                    let field = format!("{}, n = {n}, seed {}", spec.name, run.seed);
                    found.extend(differences_beyond(TOLERANCE, field, stored_run, &json!(run)));
                }
            }
        }
        found
    }
}

/// The experiment with these keys set to these values.
fn changed(experiment: &Experiment, settings: &[(&str, &str)]) -> Result<Experiment> {
    let mut spec = experiment.spec.clone();
    for (key, value) in settings {
        spec.set(key, value).map_err(Error::Options)?;
    }
    Ok(experiment.with_spec(spec))
}

fn run_seed(experiment: &Experiment, seed: u64) -> Result<Run> {
    let trial = experiment.trial(seed)?;
    let problem = &trial.problem;
    let lambda_max = problem.lambda_max();
    let target = experiment.spec.target_rank;
    let settings = Settings::default().with_search_floor(SEARCH_FLOOR);

    let published = rule_table(&problem.published_rule()?);
    let safe = rule_table(&problem.safe_rule());
    let thresholds = problem.thresholds_of(&[2, target + 1], &settings)?;
    // Where each source says that the rank is at most `rank`.
    let ranges = |rank: usize, threshold: Option<Threshold>| BySource {
        truth: Some([threshold.map_or(0.0, |threshold| threshold.lambda), lambda_max]),
        published: published[rank],
        safe: safe[rank],
    };
    let for_rank_1 = ranges(1, thresholds.of_rank(2));
    let for_target = ranges(target, thresholds.of_rank(target + 1));
    let lambda_for_target = for_target.map(lower_end);

    // A range may hold no point of the grid, and predicts best at its lower end, so that end is tried too.
    let grid = Grid::default().lambdas(lambda_max);
    let lower_ends = [lambda_for_target.truth, lambda_for_target.published, lambda_for_target.safe];
    let mut lambdas = grid.clone();
    lambdas.extend(lower_ends.into_iter().flatten().filter(|&lambda| lambda > 0.0));
    let fits = problem.path_at(&lambdas, &settings)?;
    let scores = held_out_scores(experiment, seed, &trial, &fits)?;

    let mut solutions = Breach::solutions_at(thresholds.reached.values());
    solutions.extend(fits.iter().map(|fit| (fit.lambda, fit.rank)));
    Ok(Run {
        seed,
        converged: thresholds.converged && fits.iter().all(Fit::converged),
        lambda_max,
        lambda_for_rank_1: for_rank_1.map(lower_end),
        lambda_for_target,
        published_broken: Breach::among(&published, &solutions).is_some(),
        safe_broken: Breach::among(&safe, &solutions).is_some(),
        points_removed: BySource {
            truth: fits.iter().filter(|fit| fit.rank < target && grid.contains(&fit.lambda)).count(),
            published: points_removed_by(&published, target, &grid, lambda_max),
            safe: points_removed_by(&safe, target, &grid, lambda_max),
        },
        held_out_error: for_target.map(|range| error_of_search(&scores, |lambda| is_within(range, lambda))),
        held_out_error_of_grid: error_of_search(&scores, |lambda| grid.contains(&lambda)),
    })
}

/// At how many points of the grid a rule says that the rank is below the target. Every rule knows that B = 0 at λ_max.
fn points_removed_by(rule: &RuleTable, target: usize, grid: &[f64], lambda_max: f64) -> usize {
    grid.iter().filter(|&&lambda| lambda == lambda_max || is_within(&rule[target - 1], lambda)).count()
}

fn lower_end(range: &Option<[f64; 2]>) -> Option<f64> {
    range.map(|[low, _]| low)
}

fn is_within(range: &Option<[f64; 2]>, lambda: f64) -> bool {
    range.is_some_and(|[low, high]| (low..=high).contains(&lambda))
}

/// How well the fit at one λ predicts new samples: Σ (y − ŷ)² / Σ y², on each of two sets.
struct Score {
    lambda: f64,
    for_choosing: f64,
    for_reporting: f64,
}

fn held_out_scores(experiment: &Experiment, seed: u64, trial: &Trial, fits: &[Fit]) -> Result<Vec<Score>> {
    // The new samples are not scaled, so they suit B on the scale of the mask. Their seed is the complement of the
    // training seed, which no study reaches.
    let count = (2 * HELD_OUT_SAMPLES).to_string();
    let data = changed(experiment, &[("n", &count), ("scaling", "as-written")])?.simulate(!seed)?;
    let score = |fit: &Fit| {
        let coefficients = trial.picture(fit);
        let samples = data.x.chunks(coefficients.len());
        let residuals: Vec<f64> = samples.zip(&data.y).map(|(x, y)| y - dot(x, &coefficients)).collect();
        let error_of_set = |first: usize| {
            let residuals = &residuals[first..first + HELD_OUT_SAMPLES];
            let y = &data.y[first..first + HELD_OUT_SAMPLES];
            dot(residuals, residuals) / dot(y, y)
        };
        Score {
            lambda: fit.lambda,
            for_choosing: error_of_set(0),
            for_reporting: error_of_set(HELD_OUT_SAMPLES),
        }
    };
    Ok(fits.iter().map(score).collect())
}

/// The error on the second set, at the λ that does best on the first among those that are searched.
fn error_of_search(scores: &[Score], is_searched: impl Fn(f64) -> bool) -> Option<f64> {
    let searched = scores.iter().filter(|score| is_searched(score.lambda));
    searched.min_by(|a, b| a.for_choosing.total_cmp(&b.for_choosing)).map(|best| best.for_reporting)
}
