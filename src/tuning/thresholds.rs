//! The λ at which the rank reaches 1, 2, 3, …, in one pass down the path.

use std::collections::BTreeMap;

use super::select::{DEFAULT_FLOOR, is_imprecise};
use super::selector::{Selector, Stop};
use crate::error::{Result, require};
use crate::problem::Design;
use crate::solver::Solution;
use crate::{Kind, Problem, Settings, Warning};

const MAX_COUNT: usize = 1_000_000;

/// The greatest λ at which the rank of the solution reaches some k. It lies between `reached_at` and `lambda`, which are
/// within 0.1% of each other unless rounding error leaves nothing that close to certify.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Threshold {
    /// The λ just above the change, at which the rank is certified to be below k.
    pub lambda: f64,
    /// The λ just below the change, at which the rank was seen to be k or more.
    pub reached_at: f64,
    /// The rank at `reached_at`.
    pub rank: usize,
}

/// The result of [`Problem::thresholds`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Thresholds {
    /// Entry k − 1 is the threshold of rank k, or `None` if the search ended before the rank reached k.
    pub by_rank: Vec<Option<Threshold>>,
    /// Whether the solves converged. If not, the search may have ended early, and a `None` says nothing about the rank.
    pub converged: bool,
    /// What a user should know of the data and of the search.
    pub warnings: Vec<Warning>,
}

/// The result of a search for the thresholds of some chosen ranks.
pub(crate) struct ChosenThresholds {
    /// The threshold of each chosen rank that the search reached, keyed by that rank.
    pub reached: BTreeMap<usize, Threshold>,
    /// Whether the solves converged. If not, the search may have ended early.
    pub converged: bool,
    warnings: Vec<Warning>,
}

impl ChosenThresholds {
    /// The threshold of a chosen rank, unless the search ended before it was reached.
    pub fn of_rank(&self, rank: usize) -> Option<Threshold> {
        self.reached.get(&rank).copied()
    }

    /// Whether the solves converged, and every threshold was located to the full precision.
    fn is_precise(&self) -> bool {
        self.converged && !self.warnings.contains(&Warning::ImpreciseCrossing)
    }

    fn warn(&mut self, warning: Warning) {
        if self.warnings.iter().all(|earlier| earlier.kind() != warning.kind()) {
            self.warnings.push(warning);
        }
    }

    fn note_if_not_converged<K: Kind>(&mut self, solution: &Solution<K>, problem: &Problem<K>) {
        if let Some(warning) = solution.warning(problem) {
            self.converged = false;
            self.warn(warning);
        }
    }
}

impl<K: Kind> Problem<K> {
    /// For each k from 1 to `max_rank`, the greatest λ at which the rank of the solution reaches k.
    ///
    /// The threshold of k is the λ that [`select`](Self::select) looks for with the rank k − 1. It has the same precision,
    /// certificate and end of the search. One pass down from λ_max finds them all. It samples λ, with shorter steps where
    /// the rank is about to rise, so only [`prove`](Self::prove) rules out a brief rise at a larger λ.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // The solution is diag(2 − λ, 1 − λ)₊, whose rank reaches 2 at λ = 1 and never reaches 3.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let thresholds = problem.thresholds(3, &Settings::default())?.by_rank;
    /// assert!(thresholds[1].is_some_and(|second| (1.0..1.001).contains(&second.lambda)));
    /// assert_eq!(thresholds[2], None);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn thresholds(&self, max_rank: usize, settings: &Settings) -> Result<Thresholds> {
        let is_valid = (1..=MAX_COUNT).contains(&max_rank);
        require(is_valid, "the number of thresholds", max_rank as f64, "from 1 to 1000000")?;
        let ranks: Vec<usize> = (1..=max_rank).collect();
        let found = self.thresholds_of(&ranks, settings)?;
        let by_rank = ranks.iter().map(|&rank| found.of_rank(rank)).collect();
        Ok(Thresholds { by_rank, converged: found.converged, warnings: found.warnings })
    }

    /// The thresholds of these rising ranks alone.
    ///
    /// If there is an equivalent problem with far fewer terms, that is searched first, since it is quicker. This problem is
    /// searched if there is none, or if that search does not converge or falls short of the full precision.
    pub(crate) fn thresholds_of(&self, ranks: &[usize], settings: &Settings) -> Result<ChosenThresholds> {
        let floor = settings.search_floor_or(DEFAULT_FLOOR) * self.lambda_max();
        self.reduced_first(
            |problem| problem.thresholds_above(floor, ranks, settings),
            ChosenThresholds::is_precise,
        )
    }

    /// One pass down from λ_max to `floor`, in which the search for each rank starts where the previous one ended.
    fn thresholds_above(&self, floor: f64, ranks: &[usize], settings: &Settings) -> Result<ChosenThresholds> {
        let mut found = ChosenThresholds {
            reached: BTreeMap::new(),
            converged: true,
            warnings: self.warnings().to_vec(),
        };
        let mut selector = Selector::new(self, floor, settings)?;
        selector.estimates_first = true;
        let mut previous = None;
        let mut lambda = f64::INFINITY;
        let possible_ranks = ranks.iter().take_while(|&&rank| rank <= self.design.shape().short());
        for &rank in possible_ranks {
            let searched = match previous {
                None => selector.search(rank - 1),
                Some(previous) => selector.search_further(previous, rank - 1),
            };
            let bracket = match searched {
                Ok(bracket) => bracket,
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Unfinished(solution)) => {
                    found.note_if_not_converged(&solution, self);
                    break;
                }
            };
            found.note_if_not_converged(&bracket.certified, self);
            let Some(below) = &bracket.exceeding else { break };
            // The λ of the previous threshold certifies a lower rank, and so this one too. The smaller λ is the closer answer.
            lambda = bracket.certified.lambda.min(lambda);
            if is_imprecise(lambda, below.lambda) {
                found.warn(Warning::ImpreciseCrossing);
            }
            let threshold = Threshold { lambda, reached_at: below.lambda, rank: below.primal.rank() };
            found.reached.insert(rank, threshold);
            previous = Some(bracket);
        }
        Ok(found)
    }
}
