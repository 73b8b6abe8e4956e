//! What a cross-validation tries, and how it chooses.

use super::path::Lambdas;
use super::{Folds, Grid};
use crate::error::Result;
use crate::{Kind, Problem};

/// What [`Problem::cross_validate_with`](crate::Problem::cross_validate_with) tries, and how it chooses.
#[derive(Debug, Clone, PartialEq)]
pub struct CvPlan {
    pub(crate) folds: Folds,
    pub(crate) lambdas: Lambdas,
    pub(crate) max_rank: Option<usize>,
    pub(crate) is_relaxed: bool,
    pub(crate) is_within_one_error: bool,
    pub(crate) keeps_predictions: bool,
}

impl<K: Kind> Problem<K> {
    /// How many folds these are for this problem, or why they do not suit it.
    pub fn fold_count(&self, folds: &Folds) -> Result<usize> {
        Ok(folds.members(&self.definition)?.len())
    }

    /// How many values of λ a cross-validation will try, if that is known beforehand. It is for a progress bar.
    pub fn planned_lambdas(&self, plan: &CvPlan) -> Result<Option<usize>> {
        let count = plan.lambdas.values(self.lambda_max())?.len();
        Ok((plan.max_rank.is_none() && !plan.is_relaxed && !plan.adapts::<K>()).then_some(count))
    }
}

impl CvPlan {
    /// A plan for the default grid, with the fit taken at the lowest score.
    pub fn new(folds: Folds) -> Self {
        Self {
            folds,
            lambdas: Lambdas::Spaced(Grid::default()),
            max_rank: None,
            is_relaxed: false,
            is_within_one_error: false,
            keeps_predictions: false,
        }
    }

    /// Whether each λ is chosen by the scores so far.
    pub(crate) fn adapts<K: Kind>(&self) -> bool {
        K::TUNING.is_rough && self.max_rank.is_none() && self.lambdas.default_grid().is_some()
    }

    /// Tries this grid.
    #[must_use]
    pub fn with_grid(self, grid: Grid) -> Self {
        Self { lambdas: Lambdas::Spaced(grid), ..self }
    }

    /// Tries these λ in place of a grid, from the largest down.
    #[must_use]
    pub fn with_lambdas(self, lambdas: &[f64]) -> Self {
        Self { lambdas: Lambdas::Given(lambdas.to_vec()), ..self }
    }

    /// Tries a grid or the caller's values, whichever `lambdas` holds.
    #[must_use]
    pub fn over(self, lambdas: Lambdas) -> Self {
        Self { lambdas, ..self }
    }

    /// Goes no lower than the λ that [`select`](crate::Problem::select) gives for this rank.
    #[must_use]
    pub fn with_max_rank(self, max_rank: Option<usize>) -> Self {
        Self { max_rank, ..self }
    }

    /// Also tries [relaxed](crate::Problem::relax) fits: rank by rank until two in a row do no better,
    /// and at each rank with ever lower penalties until one does no better.
    #[must_use]
    pub fn with_relaxing(self, is_relaxed: bool) -> Self {
        Self { is_relaxed, ..self }
    }

    /// Takes the fit at the largest λ within one standard error of the lowest score. With relaxing, the
    /// lowest rank comes first.
    #[must_use]
    pub fn with_one_standard_error(self, is_within_one_error: bool) -> Self {
        Self { is_within_one_error, ..self }
    }

    /// Keeps [`predictions`](crate::CrossValidation::predictions).
    #[must_use]
    pub fn with_predictions(self, keeps_predictions: bool) -> Self {
        Self { keeps_predictions, ..self }
    }
}
