//! The gap and the rank bound for a B from any other solver.

use super::{Kind, Pair, Settings, Solution, Tracker};
use crate::error::{Result, require_positive};
use crate::problem::{Design, Primal};
use crate::rule::certified_rank;
use crate::{Problem, Regression, Warning};

/// How good a given B is, and what it proves of the rank. [`Problem::certify`] returns it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Appraisal<K: Kind = Regression> {
    /// The objective of B, with its best intercept and covariates' coefficients. It is infinite if it overflows.
    pub objective: f64,
    /// A bound on how far the objective is above the minimum.
    pub gap: f64,
    /// A proven upper bound on the rank of the exact solution. It comes from the dual point alone,
    /// and may be below `rank`.
    pub rank_bound: usize,
    /// A bound on the probability that `gap` or `rank_bound` is false. It is 0 unless the proof is
    /// [randomized](crate::ProofMethod).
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
    /// Certifies any B at λ, by the dual point that its residuals give. This is the paper's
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
        let given = self.with_null_unpenalised(matrix, singular_values);
        let mut warnings = self.warnings().to_vec();
        let primal = self.with_best_unpenalised(&given).unwrap_or_else(|_| {
            warnings.push(Warning::InterceptNotFitted);
            given
        });
        let solution = certify_primal(self, primal, lambda)?;
        let objective = self.objective(&solution.primal, lambda);
        let overflows = !objective.is_finite();
        let rank_bound = if self.is_proven_zero(lambda) {
            0
        } else if overflows {
            self.design.shape().short()
        } else {
            certified_rank(self, solution.dual(), solution.witness.radius(), lambda)
        };
        let (intercept, covariate_coefficients) = K::unpenalised(self, &solution.primal);
        Ok(Appraisal {
            objective: if overflows { f64::INFINITY } else { objective },
            gap: if overflows { f64::INFINITY } else { solution.gap() },
            rank_bound,
            failure_probability: self.failure_probability(),
            rank: solution.primal.rank(),
            intercept,
            covariate_coefficients,
            warnings,
        })
    }
}

/// Finds a dual point for a primal one, and certifies the two at λ.
fn certify_primal<K: Kind>(
    problem: &Problem<K>,
    primal: Primal<K::Matrix>,
    lambda: f64,
) -> Result<Solution<K>> {
    // From λ_max up, τ is the dual solution.
    if lambda >= problem.lambda_max() {
        let pair = Pair { lambda, primal, dual: problem.null_dual.clone() };
        return Ok(Solution::new(problem, &pair, &problem.origin()));
    }
    let dual = problem.dual_near(&problem.terms.pulls(&primal.fitted), Some((&primal.coefficients, lambda)));
    // A B that overflows gives no dual point, and θ = 0 proves what can be.
    let dual = dual.unwrap_or_else(|_| problem.origin());
    let settings = Settings::default();
    let mut tracker = Tracker::new(problem, &settings)?;
    tracker.certify_given(&Pair { lambda, primal, dual })
}
