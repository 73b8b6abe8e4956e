//! Solves one λ to a certified duality gap. docs/theory.md describes the method.

mod fit;
mod newton;
mod preconditioner;
mod proximal;
mod search;
mod split;
mod system;
mod tangent;
mod tracker;

pub use fit::{Fit, Settings, Status};
pub(crate) use tracker::Tracker;

use crate::Problem;
use crate::linalg::norm_squared;
use crate::problem::{Dual, Gap, Primal};
use crate::rule::certified_rank;

/// A primal point and a feasible dual point at one λ.
#[derive(Clone)]
pub(crate) struct Solution {
    pub lambda: f64,
    pub primal: Primal,
    pub dual: Dual,
    pub gap: Gap,
    /// A proven bound on ‖θ − θ*‖.
    radius: f64,
    pub iterations: usize,
    pub status: Status,
}

impl Solution {
    /// Certifies any pair at λ; the search that owns it sets the status.
    fn new(problem: &Problem, primal: Primal, dual: &Dual, lambda: f64) -> Self {
        // At a λ near the rounding error of S(θ), noise alone forces θ to shrink, at this cost.
        let lost_to_noise = (dual.rounding / lambda).min(1.0).powi(2) * norm_squared(&dual.theta);
        let dual = dual.feasible_at(lambda);
        let mut gap = problem.gap(&primal, &dual, lambda);
        gap.rounding += lost_to_noise;
        let radius = (2.0 * gap.bound()).sqrt();
        Self { lambda, primal, dual, gap, radius, iterations: 0, status: Status::IterationLimit }
    }

    /// The exact solution for λ ≥ λ_max.
    pub fn zero(problem: &Problem, lambda: f64) -> Self {
        let gap = Gap { computed: 0.0, rounding: 0.0 };
        Self {
            lambda,
            primal: problem.zero(),
            dual: problem.top.clone(),
            gap,
            radius: 0.0,
            iterations: 0,
            status: Status::Converged,
        }
    }

    pub fn rank_bound(&self, problem: &Problem) -> usize {
        if self.lambda >= problem.lambda_max() {
            return 0;
        }
        certified_rank(problem, &self.dual, self.radius, self.lambda).max(self.primal.rank())
    }

    /// The intercept for the data as given.
    pub fn intercept(&self, problem: &Problem) -> f64 {
        let shift = problem.design.centring_shift(&self.primal.coefficients);
        problem.location[0] + (problem.location[1] + self.primal.offset - shift)
    }
}
