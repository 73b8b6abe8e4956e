//! The gap and the rank bound for a B from any other solver.

use super::{Kind, Pair, Settings, Solution, Tracker};
use crate::error::{Result, require_positive};
use crate::problem::Design;
use crate::rule::certified_rank;
use crate::{Problem, Regression, Warning};

/// The result of [`Problem::certify`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Appraisal<K: Kind = Regression> {
    /// The objective of B, with the intercept and coefficients below. It is infinite if it overflows.
    pub objective: f64,
    /// A bound on how far that is above the minimum.
    pub gap: f64,
    /// A proven upper bound on the rank of the exact solution. It comes from the dual point alone,
    /// and may be below `rank`.
    pub rank_bound: usize,
    /// As for a [fit](crate::Fit::failure_probability).
    pub failure_probability: f64,
    /// The numerical rank of B.
    pub rank: usize,
    /// The best intercept for B, or 0 without one.
    pub intercept: K::Intercept,
    /// The best coefficients of the covariates for B.
    pub covariate_coefficients: Vec<f64>,
    /// What a user should know of this result.
    pub warnings: Vec<Warning>,
}

impl<K: Kind> Problem<K> {
    /// Certifies any B at λ, by the dual point that its own residuals give. This is the paper's
    /// Theorem 3.2, corrected. A poor B is no error: it has a large gap, and proves little.
    ///
    /// ```
    /// # use rankpath::{DMatrix, Problem};
    /// // The solution at λ = 1.5 is diag(0.5, 0).
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let appraisal = problem.certify(&DMatrix::from_row_slice(2, 2, &[0.51, 0.0, 0.0, 0.001]), 1.5)?;
    /// assert_eq!((appraisal.rank, appraisal.rank_bound), (2, 1));
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn certify(&self, coefficients: &K::Coefficients, lambda: f64) -> Result<Appraisal<K>> {
        require_positive("lambda", lambda)?;
        let (matrix, singular_values) = K::take(self, coefficients)?;
        let (given, mut warnings) =
            (self.with_null_unpenalised(matrix, singular_values), self.warnings().to_vec());
        let primal = self.with_best_unpenalised(&given).unwrap_or_else(|_| {
            warnings.push(Warning::InterceptNotFitted);
            given
        });
        // From λ_max up, τ is the dual solution.
        let solution = if lambda >= self.lambda_max() {
            Solution::new(self, &Pair { lambda, primal, dual: self.null_dual.clone() }, &self.origin())
        } else {
            let dual =
                self.dual_near(&self.terms.pulls(&primal.fitted), Some((&primal.coefficients, lambda)));
            // A B that overflows has no dual point of its own, and θ = 0 proves what can be.
            let dual = dual.unwrap_or_else(|_| self.origin());
            Tracker::new(self, &Settings::default())?.certify_given(&Pair { lambda, primal, dual })?
        };
        let objective = self.objective(&solution.primal, lambda);
        let (objective, gap) =
            if objective.is_finite() { (objective, solution.gap()) } else { (f64::INFINITY, f64::INFINITY) };
        let rank_bound = match self.is_proven_zero(lambda) {
            true => 0,
            false if !objective.is_finite() => self.design.shape().short(),
            false => certified_rank(self, solution.dual(), solution.witness.radius(), lambda),
        };
        let (intercept, covariate_coefficients) = K::unpenalised(self, &solution.primal);
        Ok(Appraisal {
            objective,
            gap,
            rank_bound,
            failure_probability: self.failure_probability(),
            rank: solution.primal.rank(),
            intercept,
            covariate_coefficients,
            warnings,
        })
    }
}
