//! The study of outliers: the error of recovery against the share of outliers, for each loss and each way to choose λ.

use rankpath::app::error::{AppError, AppResult};
use rankpath::app::experiment::check::{Difference, differences_beyond};
use rankpath::app::experiment::{Experiment, Spec, bundled};
use rankpath::app::loss_name::{Kappa, LossName};
use rankpath::app::maths::each_task;
use rankpath::{Fit, Settings};
use serde::Serialize;
use serde_json::{Value, json};

use super::find;
use crate::sweep::{SeedRange, Statistics};

const FORMAT: u32 = 1;
pub(crate) const SHARES: [f64; 4] = [0.0, 0.05, 0.1, 0.2];
/// Each with its name in JSON, and its caption.
pub(crate) const METHODS: [(&str, &str, LossName, Kappa); 3] = [
    ("ls", "least squares", LossName::Ls, Kappa::Fixed(LossName::DEFAULT_KAPPA)),
    ("huber", "Huber, the paper's κ = 2.5", LossName::Huber, Kappa::Fixed(LossName::DEFAULT_KAPPA)),
    ("huber-auto", "Huber, κ = auto", LossName::Huber, Kappa::AUTO),
];
/// The order of a run's ranks and errors.
pub(crate) const FITS: [&str; 3] = ["at the paper's λ", "at the selected λ", "relaxed"];
/// Relative, for `--check`.
const TOLERANCE: f64 = 5e-3;

#[derive(Serialize)]
pub(crate) struct Study {
    format: u32,
    version: &'static str,
    pub spec: Spec,
    pub seeds: u64,
    fits: [&'static str; 3],
    /// By method, and then by share.
    pub cells: Vec<Cell>,
}

#[derive(Serialize)]
pub(crate) struct Cell {
    method: &'static str,
    pub outlier_share: f64,
    runs: Vec<Run>,
}

#[derive(Serialize)]
struct Run {
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    kappa: Option<f64>,
    converged: bool,
    ranks: [usize; 3],
    relative_errors: [f64; 3],
}

impl Cell {
    pub fn errors(&self, fit: usize) -> Option<Statistics> {
        Statistics::of(self.runs.iter().map(|run| run.relative_errors[fit]))
    }
}

impl Study {
    /// Calls `on_run` after each seed of each cell.
    pub fn run(seeds: SeedRange, on_run: impl Fn() + Sync) -> AppResult<Self> {
        let base = Experiment::load(bundled::STUDY.0.as_ref(), &[])?;
        let cell = |k: usize| -> AppResult<Cell> {
            let ((method, _, loss, kappa), outlier_share) =
                (METHODS[k / SHARES.len()], SHARES[k % SHARES.len()]);
            let mut spec = base.spec.clone();
            (spec.loss, spec.kappa, spec.outlier_share) = (loss, kappa, outlier_share);
            let experiment = base.with_spec(spec);
            let runs =
                each_task(seeds.start..seeds.end, |_, seed| run(&experiment, seed).inspect(|_| on_run()));
            Ok(Cell { method, outlier_share, runs: runs.into_iter().collect::<AppResult<_>>()? })
        };
        let cells = (0..METHODS.len() * SHARES.len()).map(cell).collect::<AppResult<_>>()?;
        let version = env!("CARGO_PKG_VERSION");
        Ok(Self { format: FORMAT, version, spec: base.spec, seeds: seeds.count(), fits: FITS, cells })
    }

    pub fn converged(&self) -> bool {
        self.cells.iter().flat_map(|cell| &cell.runs).all(|run| run.converged)
    }

    /// Each run against that of the same cell and seed in `stored`, which may have more seeds.
    pub fn differences(&self, stored: &Value) -> Vec<Difference> {
        let mut found = differences_beyond(0.0, "spec".into(), stored.get("spec"), &json!(self.spec));
        for Cell { method, outlier_share, runs } in &self.cells {
            let cell = find(&stored["cells"], |cell| {
                cell["method"] == *method && cell["outlier_share"] == *outlier_share
            });
            for run in runs {
                let own = cell.and_then(|cell| find(&cell["runs"], |own| own["seed"] == run.seed));
                let field = format!("{method}, share {outlier_share}, seed {}", run.seed);
                found.extend(differences_beyond(TOLERANCE, field, own, &json!(run)));
            }
        }
        found
    }
}

fn run(experiment: &Experiment, seed: u64) -> AppResult<Run> {
    let (trial, settings, spec) = (experiment.trial(seed)?, Settings::default(), &experiment.spec);
    let [low, high] =
        spec.paper.ok_or(AppError::Usage("the study's spec has no paper.interval".into()))?.interval;
    let selected = trial.problem.select(spec.target_rank, &settings)?.fit;
    let relaxed = trial.relaxed(&selected, &settings)?;
    let fits = [trial.problem.fit(low.midpoint(high), &settings)?, selected, relaxed];
    Ok(Run {
        seed,
        kappa: trial.kappa,
        converged: fits.iter().all(Fit::converged),
        ranks: fits.each_ref().map(|fit| fit.rank),
        relative_errors: fits.each_ref().map(|fit| trial.error(fit)),
    })
}
