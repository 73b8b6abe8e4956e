//! Why a solve did not converge.

use super::method::Method;
use super::outcome::{NEAR_ROUNDING, tolerance_met};
use super::{Kind, Outcome, Solution};
use crate::{Obstacle, Problem, Warning};

impl<K: Kind> Solution<K> {
    /// What kept the solve from converging, or `None` if it converged.
    pub fn obstacle(&self, problem: &Problem<K>) -> Option<Obstacle> {
        match self.outcome {
            Outcome::Converged => None,
            Outcome::IterationLimit => Some(Obstacle::Iterations),
            _ => Some(self.limit_of_precision(problem)),
        }
    }

    /// The warning that the solve did not converge, or `None` if it did.
    pub fn warning(&self, problem: &Problem<K>) -> Option<Warning> {
        let obstacle = self.obstacle(problem)?;
        let reached = tolerance_met(problem, &self.primal, self.lambda, self.gap());
        Some(Warning::NotConverged { lambda: self.lambda, reached, obstacle })
    }

    /// Why a solve ended short of its tolerance with iterations to spare. A cause in the data comes first.
    fn limit_of_precision(&self, problem: &Problem<K>) -> Obstacle {
        let is_large = problem.is_outlier_sized((self.lambda * self.primal.nuclear_norm()).max(self.gap()));
        let outlier = gross_outlier(problem).map(|y| Obstacle::FittedOutlier { y });
        let in_data = (outlier.filter(|_| is_large))
            .or_else(|| K::Method::obstacle(problem))
            .or_else(|| problem.obstacle_in_data(&self.primal.fitted));
        let gap = self.certificate.gap;
        if let Some(obstacle) = in_data {
            obstacle
        } else if self.outcome == Outcome::TooLarge {
            outlier.unwrap_or(Obstacle::LargeCoefficients)
        } else if gap.computed <= NEAR_ROUNDING * gap.rounding {
            Obstacle::Rounding
        } else {
            Obstacle::Unknown
        }
    }
}

/// The y whose term at B = 0 far outweighs all the typical ones, if there is one.
fn gross_outlier<K: Kind>(problem: &Problem<K>) -> Option<f64> {
    let terms = &problem.terms;
    let null_fitted = problem.zero().fitted;
    let loss_of = |i: usize| terms.value(i, null_fitted[i]);
    let furthest = (0..null_fitted.len()).max_by(|&i, &j| loss_of(i).total_cmp(&loss_of(j)))?;
    let is_gross = terms.is_outlier(furthest, null_fitted[furthest], 1e3 * problem.typical_objective());
    is_gross.then(|| terms.y[furthest] + problem.location.shared)
}
