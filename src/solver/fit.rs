//! The public face of the solver: its result and `fit`.

use super::{Kind, Settings, Solution, Tracker};
use crate::error::{Result, require_positive};
use crate::problem::Primal;
use crate::{Problem, Regression, Warning};

/// Why a solve stopped. The gap and the rank bound are valid in every case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The gap is within the tolerance.
    Converged,
    /// f64 cannot reach the tolerance: either it is below rounding error, or the data spans too
    /// many orders of magnitude. The gap says how good the fit is.
    RoundingLimit,
    /// The iterations ran out. The fit is the best point found, not a solution.
    IterationLimit,
}

impl Status {
    /// The status as JSON spells it, such as "rounding-limit".
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::RoundingLimit => "rounding-limit",
            Self::IterationLimit => "iteration-limit",
        }
    }
}

/// The result at one λ.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fit<K: Kind = Regression> {
    /// λ, the weight of the penalty on the nuclear norm of B.
    pub lambda: f64,
    /// For a [relaxed](Problem::relax) fit, the λ that it started from. It is then a local minimum: its `gap`
    /// is infinite, its `rank_bound` holds by construction, and its `status` is about its gradient.
    pub relaxed_from: Option<f64>,
    /// The fitted matrix B, which is p × q.
    pub coefficients: K::Coefficients,
    /// The unpenalised constants of η: the intercept, which is 0 unless the problem has one, and any effects of a completion.
    pub intercept: K::Intercept,
    /// The coefficients γ, one for each covariate. With several responses, each covariate has one for each of them, side
    /// by side.
    pub covariate_coefficients: Vec<f64>,
    /// The non-zero singular values of B, largest first; for a standardized or balanced problem, of the B that is penalised.
    pub singular_values: Vec<f64>,
    /// The rank of B.
    pub rank: usize,
    /// A proven upper bound on the rank of the exact solution; never below `rank`.
    pub rank_bound: usize,
    /// The objective at this fit: Σ w·loss + λ‖B‖_*, and any ridge on the effects.
    pub objective: f64,
    /// A bound on how far the objective of B is above the minimum, rounding error included. Covariates that a
    /// warning calls redundant are not part of that objective.
    pub gap: f64,
    /// A bound on the probability that `gap` or `rank_bound` is false. It is 0 unless the proof is
    /// [randomized](crate::ProofMethod).
    pub failure_probability: f64,
    /// The number of Newton steps that were taken.
    pub iterations: usize,
    /// Why the solve stopped.
    pub status: Status,
    /// What a user should know of this fit: of the data, of the solve, and of the search that chose it.
    pub warnings: Vec<Warning>,
    /// Whether a smaller tolerance might lower `rank_bound`.
    pub(crate) can_be_tightened: bool,
    /// Whether the problem has an offset, which a prediction then needs too.
    pub(crate) has_offset: bool,
}

impl<K: Kind> Fit<K> {
    /// Whether the gap is within the tolerance.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Whether a smaller tolerance might bring `rank_bound` down.
    pub fn can_be_tightened(&self) -> bool {
        self.can_be_tightened
    }

    /// A fit with no gap and no rank bound, which holds all that follows from the primal point alone.
    pub(super) fn uncertified(problem: &Problem<K>, lambda: f64, primal: &Primal<K::Matrix>) -> Self {
        let (intercept, covariate_coefficients) = K::unpenalised(problem, primal);
        Self {
            lambda,
            relaxed_from: None,
            coefficients: K::coefficients(problem, primal),
            intercept,
            covariate_coefficients,
            singular_values: primal.singular_values.clone(),
            rank: primal.rank(),
            rank_bound: usize::MAX,
            objective: problem.objective(primal, lambda),
            gap: f64::INFINITY,
            failure_probability: problem.failure_probability(),
            iterations: 0,
            status: Status::IterationLimit,
            can_be_tightened: false,
            has_offset: problem.definition.has_offset(),
            warnings: problem.warnings().to_vec(),
        }
    }

    /// Adds the warning that the solve did not converge or, if there is none, any warning that κ is out of scale.
    pub(super) fn ended(
        mut self,
        problem: &Problem<K>,
        fitted: &[f64],
        not_converged: Option<Warning>,
    ) -> Self {
        self.warnings.extend(not_converged.or_else(|| problem.warning_on_kappa(self.lambda, fitted)));
        self
    }

    /// Adds the warnings of the search that chose `start`, from which this fit was made.
    pub(crate) fn made_from(mut self, start: &Self) -> Self {
        self.warnings.extend(start.warnings.iter().filter(|warning| warning.is_about_search()).cloned());
        self
    }
}

impl<K: Kind> Solution<K> {
    /// This solution in the caller's terms, with its rank bound and its warnings.
    pub fn to_fit(&self, problem: &Problem<K>) -> Fit<K> {
        let fit = Fit {
            rank_bound: self.rank_bound(problem),
            gap: self.gap(),
            iterations: self.iterations,
            status: self.outcome.status(),
            can_be_tightened: self.can_be_tightened(problem),
            ..Fit::uncertified(problem, self.lambda, &self.primal)
        };
        fit.ended(problem, &self.primal.fitted, self.warning(problem))
    }
}

impl<K: Kind> Problem<K> {
    /// The B of a fit, with the best unpenalised coefficients for it.
    pub(crate) fn primal_of(&self, fit: &Fit<K>) -> Result<Primal<K::Matrix>> {
        self.with_best_unpenalised(&self.matrix_of(fit)?)
    }

    /// The B of a fit as the start of a search. If no best unpenalised coefficients are found, those of B = 0 serve.
    pub(crate) fn start_of(&self, fit: &Fit<K>) -> Result<Primal<K::Matrix>> {
        let given = self.matrix_of(fit)?;
        Ok(self.with_best_unpenalised(&given).unwrap_or(given))
    }

    /// The B of a fit, with the unpenalised coefficients of B = 0. The fields of a fit can be edited, so nothing but B is
    /// taken on trust.
    pub(crate) fn matrix_of(&self, fit: &Fit<K>) -> Result<Primal<K::Matrix>> {
        let (matrix, mut singular_values) = K::take(self, &fit.coefficients)?;
        // Singular values beyond the fit's rank are the rounding error of writing B out.
        if singular_values.get(fit.rank).is_some_and(|&next| next <= 1e-12 * singular_values[0]) {
            singular_values.truncate(fit.rank);
        }
        Ok(self.with_null_unpenalised(matrix, singular_values))
    }

    /// Solves at one λ > 0. Check [`Fit::converged`] before using the result.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // y observes the diagonal of B, and the solution is diag(2 − λ, 1 − λ)₊.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let fit = problem.fit(1.5, &Settings::default())?;
    /// assert!(fit.converged());
    /// assert_eq!((fit.rank, fit.rank_bound), (1, 1));
    /// assert!((fit.coefficients[(0, 0)] - 0.5).abs() < 1e-3);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn fit(&self, lambda: f64, settings: &Settings) -> Result<Fit<K>> {
        require_positive("lambda", lambda)?;
        let solve = |problem: &Self| Tracker::new(problem, settings)?.fit(lambda);
        if lambda >= self.lambda_max() { solve(self) } else { self.reduced_first(solve, Fit::converged) }
    }

    /// Solves at one λ > 0 as [`fit`](Self::fit) does, but starts from an earlier fit, at another λ or on similar data.
    #[inline(never)]
    pub fn fit_from(&self, start: &Fit<K>, lambda: f64, settings: &Settings) -> Result<Fit<K>> {
        require_positive("lambda", lambda)?;
        self.reduced_first(|problem| problem.solve_from(start, lambda, settings), Fit::converged)
    }

    fn solve_from(&self, start: &Fit<K>, lambda: f64, settings: &Settings) -> Result<Fit<K>> {
        let mut tracker = Tracker::new(self, settings)?;
        tracker.start_from(self.start_of(start)?, start.lambda)?;
        tracker.fit(lambda)
    }
}
