//! What an estimator's `fit` does: solve at λ, select for a rank, or cross-validate; and then relax.

use pyo3::prelude::*;
use rankpath::{CvPlan, Error, Estimate, Folds, Kind, Problem, Settings, Tuning};

use crate::arguments::{Lambdas, folds};

#[derive(FromPyObject)]
pub struct Plan {
    penalty: Option<f64>,
    rank: Option<usize>,
    relax: bool,
    /// The share of the penalty that relaxing keeps. `None` cross-validates it.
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
    pub fn run<'a, K: Kind>(
        &self,
        problem: &'a Problem<K>,
        settings: &Settings,
    ) -> Result<Estimate<'a, K>, Error> {
        let tuning = self.tuning(problem)?;
        let mut estimate = match tuning {
            Tuning::Rank(_) => problem.estimate(&tuning, &self.lambdas.limiting(settings))?,
            _ => problem.estimate(&tuning, settings)?,
        };
        if self.polish {
            estimate = estimate.polished(settings)?;
        }
        let has_tried_shares = matches!(tuning, Tuning::Cv(_));
        match self.share {
            Some(share) => estimate.relaxed(share, settings),
            None if self.relax && !has_tried_shares => {
                estimate.relaxed_by_cross_validation(&self.folds, settings)
            }
            None => Ok(estimate),
        }
    }

    fn tuning<K: Kind>(&self, problem: &Problem<K>) -> Result<Tuning, Error> {
        if let Some(lambda) = self.penalty {
            return Ok(Tuning::Lambda(lambda));
        }
        if let Some(rank) = self.rank {
            return Ok(Tuning::Rank(rank));
        }
        let mut plan = CvPlan::new(self.folds.clone())
            .with_grid(self.lambdas.grid(problem)?)
            .with_max_rank(self.max_rank)
            .with_relaxing(self.relax && self.share.is_none())
            .with_one_standard_error(self.one_standard_error);
        if let Some(lambdas) = &self.lambdas.given {
            plan = plan.with_lambdas(lambdas);
        }
        Ok(Tuning::Cv(plan))
    }
}
