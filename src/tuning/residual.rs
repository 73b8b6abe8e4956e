//! The λ for a given size of the residuals: the constrained form in the paper's Section 2.

use crate::error::{Result, require};
use crate::solver::{Solution, Tracker};
use crate::{Fit, Kind, Problem, Regression, Settings, Status, Warning};

/// The search ends at this share of λ_max.
const DEFAULT_FLOOR: f64 = 1e-9;
/// The first step of the downward scan, in ln λ.
const FIRST_STEP: f64 = 0.1;
/// The longest step of the downward scan, in ln λ.
const LONGEST_STEP: f64 = 0.5;
/// The answer lies within this share of the crossing.
const PRECISION: f64 = 5e-4;

/// The result of [`Problem::select_residual`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ResidualSelection<K: Kind = Regression> {
    /// The fit at the chosen λ; or, if none reaches δ, the one with the least residual; or a solve
    /// that did not converge.
    pub fit: Fit<K>,
    /// The norm of the fit's residuals.
    pub residual: f64,
}

/// A solution, and the norm of its residuals.
#[derive(Clone)]
struct Probe<K: Kind> {
    solution: Solution<K>,
    residual: f64,
}

impl<K: Kind> Problem<K> {
    /// Coming down from λ_max, the first λ, to 0.1%, at which ‖y − ŷ‖₂ ≤ `delta`. For least squares
    /// its fit minimises ‖B‖_* under that constraint. **Compare `residual` with `delta`**, since no λ
    /// may reach it.
    ///
    /// ŷ is the mean that η predicts, and each squared residual counts by its weight. The search ends
    /// at 10⁻⁹ λ_max, at [`Settings::with_search_floor`], or where f64 does.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // The solution is diag(2 − λ, 1 − λ)₊, which leaves a residual of √2·λ for λ < 1.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let selection = problem.select_residual(0.5_f64.sqrt(), &Settings::default())?;
    /// assert!((0.4995..=0.5).contains(&selection.fit.lambda));
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn select_residual(&self, delta: f64, settings: &Settings) -> Result<ResidualSelection<K>> {
        require(delta >= 0.0 && delta.is_finite(), "delta", delta, "finite and not negative")?;
        // No λ leaves less than the least squares, which a reduced problem holds as a constant.
        let is_beyond_reach =
            self.reduced().is_some_and(|reduced| delta * delta < 1.99 * reduced.terms.constant_loss);
        let is_done = |found: &ResidualSelection<K>| {
            found.fit.converged() && (found.residual <= delta || is_beyond_reach)
        };
        self.reduced_first(|problem| problem.scan_residuals(delta, settings), is_done)
    }

    /// Steps down from λ_max until the residual is at most `delta`, and then bisects the last step.
    fn scan_residuals(&self, delta: f64, settings: &Settings) -> Result<ResidualSelection<K>> {
        let mut tracker = Tracker::new(self, settings)?;
        // The tolerance says little of a small residual, so every gap is closed.
        let mut probe = |lambda: f64| -> Result<Probe<K>> {
            let solution = tracker.solve(lambda)?;
            let solution = tracker.close_gap(solution)?;
            let residual = self.residual_norm(&solution.primal);
            Ok(Probe { solution, residual })
        };
        let result = |Probe { solution, residual }: Probe<K>| {
            let mut fit = solution.to_fit(self);
            if fit.converged() && residual > delta {
                fit.warnings.push(Warning::ResidualNotReached { delta, residual });
            }
            Ok(ResidualSelection { fit, residual })
        };

        let floor = settings.search_floor_or(DEFAULT_FLOOR) * self.lambda_max();
        let mut above = self.lambda_max();
        let mut step = FIRST_STEP;
        let mut below = probe(above)?;
        let mut least = below.clone();
        while below.residual > delta {
            above = below.solution.lambda;
            if above <= floor {
                return result(least);
            }
            below = probe((above * (-step).exp()).max(floor))?;
            match below.solution.outcome.status() {
                Status::Converged if below.residual < least.residual => least = below.clone(),
                Status::Converged => {}
                Status::RoundingLimit if least.solution.lambda < self.lambda_max() => return result(least),
                _ => return result(below),
            }
            step = (1.2 * step).min(LONGEST_STEP);
        }
        while above > below.solution.lambda * (1.0 + PRECISION) {
            let middle = probe((above * below.solution.lambda).sqrt())?;
            if !middle.solution.converged() {
                return result(middle);
            }
            if middle.residual <= delta {
                below = middle;
            } else {
                above = middle.solution.lambda;
            }
        }
        result(below)
    }
}
