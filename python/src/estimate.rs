//! What an estimator's `fit` does: solve at λ, select for a rank, or cross-validate; and then relax.

use pyo3::prelude::*;
use rankpath::{CvPlan, CvPoint, Error, Fit, Folds, Kind, Problem, Settings};

use crate::arguments::{Lambdas, folds};

/// Below rounding error, so a solve goes as far as f64 does.
const POLISHED: f64 = 1e-18;

#[derive(FromPyObject)]
pub struct Plan {
    penalty: Option<f64>,
    rank: Option<usize>,
    relax: bool,
    share: Option<f64>,
    #[pyo3(from_py_with = folds)]
    folds: Folds,
    lambdas: Lambdas,
    max_rank: Option<usize>,
    one_standard_error: bool,
    /// Whether to solve on past the tolerance.
    polish: bool,
}

impl Plan {
    /// The fit, and all the points that were cross-validated.
    pub fn run<K: Kind>(
        self,
        problem: &Problem<K>,
        settings: &Settings,
    ) -> Result<(Fit<K>, Vec<CvPoint>), Error> {
        let (mut fit, mut points) = match (self.penalty, self.rank) {
            (Some(lambda), _) => (problem.fit(lambda, settings)?, Vec::new()),
            (None, Some(rank)) => (problem.select(rank, &self.lambdas.limiting(settings))?.fit, Vec::new()),
            (None, None) => {
                let plan = CvPlan::new(self.folds.clone())
                    .with_grid(self.lambdas.grid(problem)?)
                    .with_max_rank(self.max_rank)
                    .with_relaxing(self.relax && self.share.is_none())
                    .with_one_standard_error(self.one_standard_error);
                let plan = self.lambdas.given.iter().fold(plan, |plan, lambdas| plan.with_lambdas(lambdas));
                let cv = problem.cross_validate_with(&plan, settings)?;
                (cv.fit, [cv.points, cv.relaxed].concat())
            }
        };
        if self.polish && fit.converged() && fit.relaxed_from.is_none() && fit.rank > 0 {
            fit = polished(problem, fit, settings)?;
        }
        match self.share {
            _ if !fit.converged() => {}
            Some(share) => fit = problem.relax(&fit, share, settings)?,
            None if self.relax && points.is_empty() => {
                let relaxation = problem.cross_validate_relaxing(&fit, &self.folds, settings)?;
                (fit, points) = (relaxation.fit, relaxation.points);
            }
            None => {}
        }
        Ok((fit, points))
    }
}

fn polished<K: Kind>(problem: &Problem<K>, fit: Fit<K>, settings: &Settings) -> Result<Fit<K>, Error> {
    let mut tight =
        problem.fit_from(&fit, fit.lambda, &settings.clone().with_tol(POLISHED).with_max_iterations(20))?;
    // A smaller gap than that of a converged fit is within the tolerance too.
    (tight.status, tight.iterations) = (fit.status, fit.iterations + tight.iterations);
    tight.warnings.clone_from(&fit.warnings);
    Ok(if tight.gap < fit.gap && tight.rank_bound <= fit.rank_bound { tight } else { fit })
}
