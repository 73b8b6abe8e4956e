//! What a caller can say about any solve.

use std::sync::Arc;

use crate::error::{Error, Result, require, require_fraction};
use crate::shared::Shared;

/// When a solve stops, where a search ends, and who is told of them.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicUsize, Ordering};
/// use rankpath::{Error, Grid, Problem, Settings};
///
/// let problem = Problem::from_row_major(vec![1.0, 0.0, 0.0, 1.0], (1, 2), &[3.0, 4.0])?;
/// let solves = Arc::new(AtomicUsize::new(0));
/// let counted = Arc::clone(&solves);
/// let watched = Arc::clone(&solves);
/// let settings = Settings::default()
///     .with_tol(1e-10)
///     .with_progress(move |_lambda| _ = counted.fetch_add(1, Ordering::Relaxed))
///     .with_cancel(move || watched.load(Ordering::Relaxed) == 7);
/// assert_eq!(problem.path(Grid::default(), &settings), Err(Error::Cancelled));
/// assert_eq!(solves.load(Ordering::Relaxed), 7);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The relative tolerance: a solve stops at gap ≤ `tol` × a scale of the problem. The default is 1e-8.
    ///
    /// For least squares the scale is the objective at B = 0. For Huber's loss it is the least-squares objective at
    /// B = 0, with the residuals clipped to ±κ.
    ///
    /// That scale can be far above the minimum, so the gap must also be at most √`tol` × the objective. An
    /// objective below 10⁻¹⁰ of the scale counts as that much.
    pub tol: f64,
    /// The most Newton steps spent on one λ. The default is 5000.
    pub max_iterations: usize,
    search_floor: Option<f64>,
    memory_limit: f64,
    /// How many times the memory of one solve is in use.
    memory_copies: f64,
    progress: Option<Shared<dyn Fn(f64) + Send + Sync>>,
    cancel: Option<Shared<dyn Fn() -> bool + Send + Sync>>,
    steps: Option<Shared<dyn Fn(usize, f64) + Send + Sync>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tol: 1e-8,
            max_iterations: 5000,
            search_floor: None,
            memory_limit: f64::INFINITY,
            memory_copies: 1.0,
            progress: None,
            cancel: None,
            steps: None,
        }
    }
}

impl Settings {
    /// The share of λ_max at which a search for a rank ends, unless [`with_search_floor`](Self::with_search_floor) sets another.
    pub const DEFAULT_SEARCH_FLOOR: f64 = 1e-4;

    /// Sets [`tol`](Self::tol), the relative gap at which a solve stops.
    #[must_use]
    pub fn with_tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// Sets [`max_iterations`](Self::max_iterations), the most Newton steps spent on one λ.
    #[must_use]
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Ends a search for λ, such as [`select`](crate::Problem::select), at this share of λ_max.
    #[must_use]
    pub fn with_search_floor(self, ratio: f64) -> Self {
        Self { search_floor: Some(ratio), ..self }
    }

    /// Ends the work with [`Error::Memory`] before the rank of a completion or multi-response fit grows
    /// to need more than about this many bytes.
    #[must_use]
    pub fn with_memory_limit(self, bytes: f64) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Calls `report` with λ after each solve, from any thread.
    #[must_use]
    pub fn with_progress(self, report: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Shared::new(Arc::new(report))), ..self }
    }

    /// Asks `is_cancelled` before each solve and each Newton step, from any thread. Once it says
    /// yes, the work ends with [`Error::Cancelled`].
    #[must_use]
    pub fn with_cancel(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { cancel: Some(Shared::new(Arc::new(is_cancelled))), ..self }
    }

    /// Calls `report` within a long solve, from any thread, with the present rank and an estimate of the relative gap.
    /// It is meant for a progress bar: which solves report, and how often, may change.
    #[must_use]
    pub fn with_steps(self, report: impl Fn(usize, f64) + Send + Sync + 'static) -> Self {
        Self { steps: Some(Shared::new(Arc::new(report))), ..self }
    }

    pub(super) fn report_step(&self, rank: usize, gap: f64) {
        if let Some(report) = &self.steps {
            report(rank, gap);
        }
    }

    /// Refuses settings that any solve would refuse, so that they can be checked before the data is read.
    pub fn check(&self) -> Result<()> {
        require_fraction("tol", self.tol)?;
        if let Some(ratio) = self.search_floor {
            require_fraction("the ratio of the smallest lambda to lambda_max", ratio)?;
        }
        require(self.memory_limit > 0.0, "the memory limit", self.memory_limit, "positive")?;
        require(self.max_iterations > 0, "the iteration limit", 0.0, "at least 1")
    }

    /// The share of λ_max at which a search ends: the caller's, or else `default`.
    pub(crate) fn search_floor_or(&self, default: f64) -> f64 {
        self.search_floor.unwrap_or(default)
    }

    /// Counts the memory of a solve this many times against the limit, for solves that share it with others.
    pub(crate) fn with_memory_copies(self, copies: f64) -> Self {
        Self { memory_copies: copies, ..self }
    }

    /// Refuses a rank that would exceed the memory limit. `bytes` are those of one solve at this rank.
    pub(crate) fn check_memory(&self, rank: usize, bytes: f64) -> Result<()> {
        let needed = self.memory_copies * bytes;
        let limit = self.memory_limit;
        if needed > limit { Err(Error::Memory { rank, needed, limit }) } else { Ok(()) }
    }

    pub(crate) fn report_solve(&self, lambda: f64) {
        if let Some(report) = &self.progress {
            report(lambda);
        }
    }

    pub(crate) fn stop_if_cancelled(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(|is_cancelled| is_cancelled()) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}
