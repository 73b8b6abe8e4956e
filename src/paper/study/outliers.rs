//! The study of outliers: the error of recovery against the share of outliers, for each loss and each way to choose λ.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Value, json};

use super::shared::{TOLERANCE, each_seed, find};
use crate::error::{Error, Result};
use crate::paper::event::Event;
use crate::paper::experiment::check::{Difference, differences_beyond};
use crate::paper::experiment::{Experiment, Spec};
use crate::paper::loss_name::{Kappa, LossName};
use crate::paper::sweep::{SeedRange, Statistics};
use crate::{Fit, Settings};

const FORMAT: u32 = 1;
/// The shares of the samples that are outliers.
pub(crate) const SHARES: [f64; 4] = [0.0, 0.05, 0.1, 0.2];
/// The three fits of a run, in the order of its ranks and errors.
pub(crate) const FITS: [&str; 3] = ["at the paper's λ", "at the selected λ", "relaxed"];

/// One of the losses that the study compares.
pub(crate) struct Method {
    /// The method's name in JSON.
    name: &'static str,
    pub caption: &'static str,
    loss: LossName,
    kappa: Kappa,
}

const METHODS: [Method; 3] = [
    Method { name: "ls", caption: "least squares", loss: LossName::Ls, kappa: Kappa::PAPERS },
    Method {
        name: "huber",
        caption: "Huber, the paper's κ = 2.5",
        loss: LossName::Huber,
        kappa: Kappa::PAPERS,
    },
    Method { name: "huber-auto", caption: "Huber, κ = auto", loss: LossName::Huber, kappa: Kappa::AUTO },
];

/// How well least squares and Huber's loss recover Figure 2's shape, as more of the responses become outliers.
///
/// It is a [`Report`](crate::paper::Report).
#[derive(Debug, Clone, Serialize)]
pub struct OutlierStudy {
    format: u32,
    version: &'static str,
    pub(crate) spec: Spec,
    pub(crate) seeds: u64,
    fits: [&'static str; 3],
    /// The cells in the order of the methods, and within each method in the order of the shares.
    pub(crate) cells: Vec<Cell>,
}

/// The runs of one method at one share of outliers.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Cell {
    method: &'static str,
    pub outlier_share: f64,
    runs: Vec<Run>,
}

#[derive(Debug, Clone, Serialize)]
struct Run {
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    kappa: Option<f64>,
    converged: bool,
    ranks: [usize; 3],
    relative_errors: [f64; 3],
}

impl Cell {
    /// The relative error over the seeds, of the fit at this place in [`FITS`].
    pub fn errors(&self, fit: usize) -> Option<Statistics> {
        Statistics::of(self.runs.iter().map(|run| run.relative_errors[fit]))
    }
}

impl OutlierStudy {
    /// The name of the study's files, of its bundled spec and of its stored result.
    pub const NAME: &str = "outliers";
    /// The seeds of the standard study, which are those of its stored result.
    pub const SEEDS: Range<u64> = 0..8;

    /// Runs the study on these seeds, of which there must be at least one, and tells `report` how the work goes.
    pub fn run(seeds: Range<u64>, report: impl Fn(Event) + Sync) -> Result<Self> {
        Self::run_seeds(SeedRange::new(seeds)?, &report)
    }

    fn run_seeds(seeds: SeedRange, report: &(dyn Fn(Event) + Sync)) -> Result<Self> {
        let base = Experiment::load(Self::NAME, &[])?;
        let cell_count = METHODS.len() * SHARES.len();
        report(Event::Started { remaining: seeds.count().saturating_mul(cell_count as u64) });
        let mut cells = Vec::new();
        for method in METHODS {
            for outlier_share in SHARES {
                let mut spec = base.spec.clone();
                spec.loss = method.loss;
                spec.kappa = method.kappa;
                spec.outlier_share = outlier_share;
                let experiment = base.with_spec(spec);
                let runs = each_seed(seeds, report, |seed| run_seed(&experiment, seed))?;
                cells.push(Cell { method: method.name, outlier_share, runs });
            }
        }
        let version = env!("CARGO_PKG_VERSION");
        Ok(Self { format: FORMAT, version, spec: base.spec, seeds: seeds.count(), fits: FITS, cells })
    }

    /// Each method, with its cells in the order of the shares.
    pub(crate) fn by_method(&self) -> impl Iterator<Item = (Method, &[Cell])> {
        METHODS.into_iter().zip(self.cells.chunks(SHARES.len()))
    }

    pub(crate) fn all_runs_converged(&self) -> bool {
        self.cells.iter().flat_map(|cell| &cell.runs).all(|run| run.converged)
    }

    /// Compares each run with that of the same cell and seed in `stored`, which may have more seeds.
    pub(crate) fn differences(&self, stored: &Value) -> Vec<Difference> {
        let mut found = differences_beyond(0.0, "spec".into(), stored.get("spec"), &json!(self.spec));
        for Cell { method, outlier_share, runs } in &self.cells {
            let stored_cell = find(&stored["cells"], |cell| {
                cell["method"] == *method && cell["outlier_share"] == *outlier_share
            });
            for run in runs {
                let stored_run =
                    stored_cell.and_then(|cell| find(&cell["runs"], |other| other["seed"] == run.seed));
                let field = format!("{method}, share {outlier_share}, seed {}", run.seed);
                found.extend(differences_beyond(TOLERANCE, field, stored_run, &json!(run)));
            }
        }
        found
    }
}

fn run_seed(experiment: &Experiment, seed: u64) -> Result<Run> {
    let trial = experiment.trial(seed)?;
    let settings = Settings::default();
    let Some(paper) = experiment.spec.paper else {
        return Err(Error::Options("the study's spec has no paper.interval".into()));
    };
    let [low, high] = paper.interval;
    let selected = trial.problem.select(experiment.spec.target_rank, &settings)?.fit;
    let relaxed = trial.relaxed(&selected, &settings)?;
    let at_papers_lambda = trial.problem.fit(low.midpoint(high), &settings)?;
    let fits = [at_papers_lambda, selected, relaxed];
    Ok(Run {
        seed,
        kappa: trial.kappa,
        converged: fits.iter().all(Fit::converged),
        ranks: fits.each_ref().map(|fit| fit.rank),
        relative_errors: fits.each_ref().map(|fit| trial.error(fit)),
    })
}
