//! Why a solve did not converge.

use super::method::Method;
use super::{Kind, Solution, Status};
use crate::Problem;

/// A ratio of sizes in the data from which on it is taken for the cause.
pub(super) const TELLING_RATIO: f64 = 1e6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trouble {
    pub lambda: f64,
    /// The least tolerance that the fit meets.
    pub reached: f64,
    pub cause: Obstacle,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Obstacle {
    Iterations,
    /// Nothing in the data: the tolerance, or λ, is below rounding error.
    Rounding,
    /// λ is too small to keep B from fitting an outlier of this size.
    FittedOutlier(f64),
    /// The entries or samples of X differ in size by this ratio.
    Scales(f64),
    /// The Xᵢ, without an intercept, are this many times as large as their differences.
    Offset(f64),
    /// Some other combinations of the entries of X are far larger than the rest.
    Conditioning,
    /// The search for a relaxed fit ended short of a local minimum.
    Relaxing,
}

impl<K: Kind> Solution<K> {
    pub fn trouble(&self, problem: &Problem<K>) -> Option<Trouble> {
        let cause = match self.status {
            Status::Converged => return None,
            Status::IterationLimit => Obstacle::Iterations,
            Status::RoundingLimit => self.obstacle(problem),
        };
        Some(Trouble { lambda: self.lambda, reached: self.gap() / problem.scale(), cause })
    }

    fn obstacle(&self, problem: &Problem<K>) -> Obstacle {
        let null = problem.zero().fitted;
        let furthest = (0..null.len())
            .max_by(|&i, &j| problem.terms.value(i, null[i]).total_cmp(&problem.terms.value(j, null[j])));
        let outlier =
            furthest.filter(|&i| problem.terms.is_outlier(i, null[i], 1e3 * problem.typical_objective()));
        let outlier = outlier.map(|i| Obstacle::FittedOutlier(problem.terms.y[i] + problem.location));
        if let Some(outlier) = outlier
            && self.lambda * self.primal.nuclear_norm() > 10.0 * problem.typical_objective()
        {
            return outlier;
        }
        let otherwise =
            if self.is_abandoned { outlier.unwrap_or(Obstacle::Conditioning) } else { Obstacle::Rounding };
        K::Method::obstacle(problem).unwrap_or(otherwise)
    }
}
