//! One fit, by any of the ways to choose its λ.

use crate::error::Result;
use crate::{CvPlan, CvPoint, Fit, Folds, Kind, Problem, Regression, Settings};

/// A tolerance below rounding error, at which a solve goes as far as f64 does.
const POLISHED: f64 = 1e-18;
const POLISHING_STEPS: usize = 20;

/// How [`Problem::estimate`] chooses λ.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Tuning {
    /// This λ, as for [`Problem::fit`].
    Lambda(f64),
    /// The last λ before the rank exceeds this, as for [`Problem::select`].
    Rank(usize),
    /// The largest λ at which the norm of the residuals is at most this, as for [`Problem::select_residual`].
    Residual(f64),
    /// The λ that predicts best, as for [`Problem::cross_validate_with`].
    Cv(CvPlan),
}

/// A fit together with its problem, from which [`model`](Self::model) makes a model.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Estimate<'a, K: Kind = Regression> {
    /// The fit. Check [`Fit::converged`], and show its warnings.
    pub fit: Fit<K>,
    /// The candidates that were cross-validated, the plain ones first. There are none if nothing was.
    pub points: Vec<CvPoint>,
    pub(crate) problem: &'a Problem<K>,
}

impl<K: Kind> Problem<K> {
    /// Chooses λ and fits. The methods that [`Tuning`] names give the same fit, and tell more of the search.
    pub fn estimate(&self, tuning: &Tuning, settings: &Settings) -> Result<Estimate<'_, K>> {
        let mut points = Vec::new();
        let fit = match tuning {
            Tuning::Lambda(lambda) => self.fit(*lambda, settings)?,
            Tuning::Rank(rank) => self.select(*rank, settings)?.fit,
            Tuning::Residual(delta) => self.select_residual(*delta, settings)?.fit,
            Tuning::Cv(plan) => {
                let cv = self.cross_validate_with(plan, settings)?;
                points = [cv.points, cv.relaxed].concat();
                cv.fit
            }
        };
        Ok(Estimate { fit, points, problem: self })
    }
}

impl<K: Kind> Estimate<'_, K> {
    /// Solves on past the tolerance, as far as rounding error allows. A relaxed fit stays as it is, as does one that did not
    /// converge.
    pub fn polished(mut self, settings: &Settings) -> Result<Self> {
        let fit = &self.fit;
        if !fit.converged() || fit.relaxed_from.is_some() || fit.rank == 0 {
            return Ok(self);
        }
        let tight_settings = settings.clone().with_tol(POLISHED).with_max_iterations(POLISHING_STEPS);
        let mut tight = self.problem.fit_from(fit, fit.lambda, &tight_settings)?;
        if tight.gap < fit.gap && tight.rank_bound <= fit.rank_bound {
            // A smaller gap than that of a converged fit is within the tolerance too.
            tight.status = fit.status;
            tight.iterations += fit.iterations;
            tight.warnings.clone_from(&fit.warnings);
            self.fit = tight;
        }
        Ok(self)
    }

    /// Keeps the rank and lowers the penalty to this share, as [`Problem::relax`] does. A fit that did not converge stays as it is.
    pub fn relaxed(mut self, share: f64, settings: &Settings) -> Result<Self> {
        if self.fit.converged() {
            self.fit = self.problem.relax(&self.fit, share, settings)?;
        }
        Ok(self)
    }

    /// Keeps the rank and lowers the penalty to the share that predicts best, as [`Problem::cross_validate_relaxing`] does.
    /// A fit that did not converge stays as it is.
    pub fn relaxed_by_cross_validation(mut self, folds: &Folds, settings: &Settings) -> Result<Self> {
        if self.fit.converged() {
            let relaxation = self.problem.cross_validate_relaxing(&self.fit, folds, settings)?;
            self.fit = relaxation.fit;
            self.points.extend(relaxation.points);
        }
        Ok(self)
    }
}
