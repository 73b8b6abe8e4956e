//! The λ for a given rank.

use super::crossing::PRECISION;
use super::selector::{Bracket, Selector, Stop};
use crate::error::Result;
use crate::{Fit, Kind, Problem, Regression, Settings, Warning};

/// The search ends at this share of λ_max.
pub(super) const DEFAULT_FLOOR: f64 = Settings::DEFAULT_SEARCH_FLOOR;

/// The answer to "which λ gives rank at most r?".
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Selection<K: Kind = Regression> {
    /// The fit at the chosen λ. If it converged, its `rank_bound` is at most r.
    pub fit: Fit<K>,
    /// What lies below the chosen λ.
    pub boundary: Boundary,
}

/// Why [`Problem::select`] went no lower.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// The rank exceeds r just below the chosen λ: within 0.1% of it, unless rounding error
    /// leaves nothing that close to certify.
    #[non_exhaustive]
    Exceeded {
        /// The largest λ at which the rank was seen to exceed r.
        lambda: f64,
        /// The rank at `lambda`.
        rank: usize,
    },
    /// The rank stayed at most r down to the end of the search.
    NeverExceeded,
    /// A solve ran out of iterations, or out of the range of f64, and the fit is that solve.
    Unfinished,
}

/// Whether the crossing is further than 0.1% below the chosen λ.
pub(crate) fn is_imprecise(chosen: f64, crossing: f64) -> bool {
    crossing * (1.0 + PRECISION) < chosen
}

impl<K: Kind> Problem<K> {
    /// Coming down from λ_max, the last λ before the rank first exceeds `rank`, located to 0.1%
    /// and certified there.
    ///
    /// The search ends at 10⁻⁴ λ_max, or at [`Settings::with_search_floor`]. It samples λ, and the
    /// rank need not be monotone, so only
    /// [`prove`](Self::prove) speaks for every larger λ.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // The solution is diag(2 − λ, 1 − λ)₊, whose rank exceeds 1 below λ = 1.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let fit = problem.select(1, &Settings::default())?.fit;
    /// assert!((1.0..1.001).contains(&fit.lambda));
    /// assert_eq!(fit.rank_bound, 1);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn select(&self, rank: usize, settings: &Settings) -> Result<Selection<K>> {
        let floor = settings.search_floor_or(DEFAULT_FLOOR) * self.lambda_max();
        let is_sharp = |Selection { fit, boundary }: &Selection<K>| match *boundary {
            Boundary::Exceeded { lambda, .. } => fit.converged() && !is_imprecise(fit.lambda, lambda),
            Boundary::NeverExceeded => fit.converged() && fit.lambda <= floor,
            Boundary::Unfinished => false,
        };
        self.reduced_first(|problem| problem.select_above(floor, rank, settings), is_sharp)
    }

    /// Searches this very problem down to the λ `floor`, without trying a reduced one first.
    fn select_above(&self, floor: f64, rank: usize, settings: &Settings) -> Result<Selection<K>> {
        let (solution, boundary) = match Selector::new(self, floor, settings)?.search(rank) {
            Ok(Bracket { certified, exceeding: None }) => (certified, Boundary::NeverExceeded),
            Ok(Bracket { certified, exceeding: Some(below) }) => {
                (certified, Boundary::Exceeded { lambda: below.lambda, rank: below.primal.rank() })
            }
            Err(Stop::Unfinished(solution)) => (*solution, Boundary::Unfinished),
            Err(Stop::Failed(error)) => return Err(error),
        };
        let mut fit = solution.to_fit(self);
        if matches!(boundary, Boundary::Exceeded { lambda, .. } if is_imprecise(fit.lambda, lambda)) {
            fit.warnings.push(Warning::ImpreciseCrossing);
        }
        Ok(Selection { fit, boundary })
    }
}
