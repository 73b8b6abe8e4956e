//! Why a solve did not converge.

use super::method::Method;
use super::{Kind, Solution, Status};
use crate::{Obstacle, Problem, Warning};

/// A ratio of sizes in X from which on it is taken for the cause.
pub(super) const TELLING_RATIO: f64 = 1e6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trouble {
    pub lambda: f64,
    /// The least tolerance that the fit meets.
    pub reached: f64,
    pub obstacle: Obstacle,
}

impl Trouble {
    pub fn warning(self) -> Warning {
        let Self { lambda, reached, obstacle } = self;
        Warning::NotConverged { lambda, reached, obstacle }
    }
}

impl<K: Kind> Solution<K> {
    pub fn trouble(&self, problem: &Problem<K>) -> Option<Trouble> {
        let obstacle = match self.status {
            Status::Converged => return None,
            Status::IterationLimit => Obstacle::Iterations,
            Status::RoundingLimit => self.obstacle(problem),
        };
        Some(Trouble { lambda: self.lambda, reached: self.gap() / problem.scale(), obstacle })
    }

    fn obstacle(&self, problem: &Problem<K>) -> Obstacle {
        // Only an outlier can take the penalty or the gap this high.
        let is_large =
            (self.lambda * self.primal.nuclear_norm()).max(self.gap()) > 10.0 * problem.typical_objective();
        let outlier = gross_outlier(problem).map(|y| Obstacle::FittedOutlier { y });
        let in_data = (outlier.filter(|_| is_large))
            .or_else(|| K::Method::obstacle(problem))
            .or_else(|| problem.terms.obstacle(&self.primal.fitted));
        let gap = self.certificate.gap;
        in_data.unwrap_or(match () {
            () if self.is_overgrown => outlier.unwrap_or(Obstacle::LargeCoefficients),
            () if gap.computed <= 100.0 * gap.rounding => Obstacle::Rounding,
            () => Obstacle::Unknown,
        })
    }
}

/// The y whose term at B = 0 far outweighs all the typical ones, if there is one.
fn gross_outlier<K: Kind>(problem: &Problem<K>) -> Option<f64> {
    let (terms, null) = (&problem.terms, problem.zero().fitted);
    let furthest =
        (0..null.len()).max_by(|&i, &j| terms.value(i, null[i]).total_cmp(&terms.value(j, null[j])))?;
    let is_gross = terms.is_outlier(furthest, null[furthest], 1e3 * problem.typical_objective());
    is_gross.then(|| terms.y[furthest] + problem.location)
}
