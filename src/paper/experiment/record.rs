//! What a run stores. docs/formats.md describes the keys.

use rankpath_io::text::significant;
use serde::{Deserialize, Serialize};

use super::breach::{Breach, RuleTable};
use super::spec::{LATEST_FORMAT, Reported, Spec};
use super::warning::RunWarning;
use crate::Fit;
use crate::tuning::is_imprecise;

/// The latest format of a record. A record has the format of its spec.
pub(crate) const RECORD_FORMAT: u32 = LATEST_FORMAT;

/// A value that JSON has as null if there is none, where an `Option` around it leaves the key out.
type Nullable<T> = Option<T>;

/// The rules of one seed and, if it was solved, the solutions that they are held against.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub format: u32,
    pub version: String,
    pub spec: Spec,
    /// The settings in which this run differs from the experiment that it is a variant of, such as "n = 2000".
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<String>,
    pub seed: u64,
    pub mask_rank: usize,
    pub mask_crc32: u32,
    /// The κ that "auto" came to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kappa: Option<f64>,
    pub lambda_max: f64,
    pub objective_at_zero: f64,
    pub published: RuleTable,
    pub safe: RuleTable,
    /// The paper's [λ_{r+1}, λ_r): where the published bound is the target rank r, and no lower.
    pub target_interval: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<Recovery>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selected: Option<Recovery>,
    /// The λ just below `selected` at which the rank exceeds the target, if it ever does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exceeded_at: Option<f64>,
    /// Programs expect this key of every run of a figure, so it is null for a variant whose rule gives no interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_paper_lambda: Option<Nullable<Recovery>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held: Option<Held>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relaxed: Option<RelaxedRecovery>,
    #[serde(default)]
    pub warnings: Vec<RunWarning>,
}

impl Record {
    pub fn title(&self) -> String {
        self.spec.title_with(&self.changes)
    }

    /// What the paper reports, if this run is of the experiment that it reports on.
    pub fn reported(&self) -> Option<Reported> {
        self.spec.paper.filter(|_| self.changes.is_empty())
    }

    /// The fit in the middle of the [reported](Self::reported) interval, or else of the run's own interval.
    pub fn fit_in_interval(&self) -> Option<Recovery> {
        self.at_paper_lambda.flatten()
    }

    /// Where the published rule was broken, if it was.
    pub fn breach(&self) -> Option<Breach> {
        self.warnings.iter().find_map(|warning| warning.breach)
    }

    /// What a reader of the selected λ must know, if it is not simply the last before the crossing.
    pub fn selection_caveat(&self) -> Option<String> {
        let rank = self.spec.target_rank;
        let lambda = self.selected?.fit.lambda;
        let Some(crossing) = self.exceeded_at else {
            return Some(format!("The rank never exceeds {rank}; the search ends there."));
        };
        is_imprecise(lambda, crossing)
            .then(|| format!("Rank {rank} ends at λ = {}, too close to certify.", significant(crossing, 4)))
    }

    /// Whether every solve of the run converged.
    pub fn converged(&self) -> bool {
        let in_interval = self.fit_in_interval();
        let mut points = self.path.iter().chain(&self.selected).chain(&in_interval);
        points.all(|point| point.fit.converged) && self.relaxed.is_none_or(|fit| fit.converged)
    }
}

/// The keys that every fit has in JSON.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct FitSummary {
    pub lambda: f64,
    pub rank: usize,
    pub rank_bound: usize,
    pub objective: f64,
    pub gap: f64,
    pub converged: bool,
    pub intercept: f64,
}

impl From<&Fit> for FitSummary {
    fn from(fit: &Fit) -> Self {
        Self {
            lambda: fit.lambda,
            rank: fit.rank,
            rank_bound: fit.rank_bound,
            objective: fit.objective,
            gap: fit.gap,
            converged: fit.converged(),
            intercept: fit.intercept,
        }
    }
}

/// A fit, and how well it recovers the mask.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Recovery {
    #[serde(flatten)]
    pub fit: FitSummary,
    /// ‖B̂ − mask‖_F/‖mask‖_F, with B̂ on the scale of the mask.
    pub relative_error: f64,
}

/// The fit that cross-validation chooses among the plain and relaxed ones of at most the target rank.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RelaxedRecovery {
    pub lambda: f64,
    /// The λ of the plain fit that was relaxed, or `None` if a plain fit did best.
    pub relaxed_from: Option<f64>,
    pub rank: usize,
    pub converged: bool,
    pub relative_error: f64,
}

/// Whether the solution's rank kept within each rule's bound at every λ solved.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Held {
    pub published: bool,
    pub safe: bool,
}
