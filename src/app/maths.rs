//! All that the `rankpath` program needs of the mathematics beyond the public API and a [`Statement`](super::statement::Statement).

use std::sync::Arc;

use crate::error::Result;
pub use crate::linalg::Shape;
pub use crate::linalg::parallel::{each_row, each_task};
pub use crate::linalg::{add_combination, add_scaled, dot, mean, median, standard_deviation};
pub use crate::problem::within;
pub use crate::solver::{NewRow, RowCell, RowFitter};
pub use crate::tuning::{DEFAULT_FLOOR, Lambdas};
use crate::{
    Baseline, Completion, CrossValidation, CvPlan, DMatrix, ErrorModel, Fit, Folds, Kind, Loss, LossFunction,
    LowRank, Predictor, Problem, RowPenalty, Settings, Status, TableColumn, Thresholds,
};

// For progress bars, early errors and messages.

/// The fits of [`Problem::path_at`] or [`Problem::path`] one at a time, so that they need not all be held.
pub fn path_fits<'a, K: Kind>(
    problem: &'a Problem<K>,
    lambdas: &Lambdas,
    settings: &'a Settings,
) -> Result<impl ExactSizeIterator<Item = Result<Fit<K>>> + use<'a, K>> {
    problem.path_fits(lambdas, settings)
}

/// As [`Problem::thresholds`], but for these rising ranks alone, which must be 1 or more.
pub fn thresholds_of(problem: &Problem, ranks: &[usize], settings: &Settings) -> Result<Thresholds> {
    problem.thresholds_of(ranks, settings)
}

pub fn fold_count<K: Kind>(problem: &Problem<K>, folds: &Folds) -> Result<usize> {
    Ok(folds.members(&problem.definition)?.len())
}

/// How many values of λ a cross-validation tries, if that is known beforehand.
pub fn planned_lambdas<K: Kind>(problem: &Problem<K>, plan: &CvPlan) -> Result<Option<usize>> {
    let count = plan.lambdas.values(problem.lambda_max())?.len();
    Ok((plan.max_rank.is_none() && !plan.is_relaxed && !plan.adapts::<K>()).then_some(count))
}

/// Whether a smaller tolerance might lower the fit's `rank_bound`.
pub fn can_be_tightened<K: Kind>(fit: &Fit<K>) -> bool {
    fit.can_be_tightened
}

/// Whether outliers make up most of the score at `lambda_min`.
pub fn is_ruled_by_outliers<K: Kind>(cv: &CrossValidation<K>) -> bool {
    cv.is_ruled_by_outliers
}

/// Whether the published rule covers this model.
pub fn is_in_the_paper(problem: &Problem) -> bool {
    problem.is_in_the_paper()
}

/// What any solve would refuse, before the data is read.
pub fn check_settings(settings: &Settings) -> Result<()> {
    settings.check()
}

/// As JSON spells it.
pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Converged => "converged",
        Status::RoundingLimit => "rounding-limit",
        Status::IterationLimit => "iteration-limit",
    }
}

// For writing the model of a completion.

/// The row, the column and the value of each cell.
pub fn all_cells(problem: &Problem<Completion>) -> impl Iterator<Item = (usize, usize, f64)> {
    let definition = &problem.definition;
    definition
        .data
        .cells
        .iter()
        .zip(&definition.y)
        .map(|(&[row, column], &y)| (row as usize, column as usize, y))
}

/// The row and the column of each cell that takes part in a fit.
pub fn active_cells(problem: &Problem<Completion>) -> impl Iterator<Item = [u32; 2]> {
    problem.definition.active().into_iter().map(|i| problem.definition.data.cells[i])
}

/// The `mean_weight` and the `factor` of the rows' penalty, for the weights as they were given. `None` without a balance.
pub fn balance_scales(problem: &Problem<Completion>) -> Option<[f64; 2]> {
    let RowPenalty { balance, mean_weight, factor, .. } = problem.definition.data.scaling.of_rows;
    (balance > 0.0).then_some([mean_weight, factor])
}

/// The fit with each row fitted again, where `ridge` is the variance of the noise.
pub fn refitted(problem: &Problem<Completion>, fit: &Fit<Completion>, ridge: f64) -> Result<Predictor> {
    Ok(Predictor::of_fit(problem, fit).refitted(problem, &[ridge])?.remove(0))
}

// For reading one, and predicting from it.

pub fn loss_function(loss: Loss) -> Arc<dyn LossFunction> {
    loss.function()
}

/// Nothing is checked.
pub fn low_rank(u: DMatrix<f64>, singular_values: Vec<f64>, v: DMatrix<f64>) -> LowRank {
    LowRank { u, singular_values, v }
}

/// Nothing is checked.
pub fn baseline(constant: f64, [rows, columns]: [Vec<f64>; 2], column_scales: Vec<f64>) -> Baseline {
    Baseline { constant, rows, columns, column_scales }
}

/// The shape of B, if its factors and the baseline agree on one.
pub fn checked_shape(matrix: &LowRank, baseline: &Baseline) -> Result<Shape> {
    matrix.shape_beside(baseline)
}

pub fn check_penalty(penalty: RowPenalty) -> Result<()> {
    penalty.check()
}

/// The row and the column must be within the matrix.
pub fn entry(matrix: &LowRank, row: usize, column: usize) -> f64 {
    matrix.entry(row, column)
}

/// The row and the column must be within the matrix.
pub fn baseline_at(baseline: &Baseline, row: usize, column: usize) -> f64 {
    baseline.at(row, column)
}

/// What a row's effect and zᵀγ count for in a column.
pub fn column_scale(baseline: &Baseline, column: usize) -> f64 {
    baseline.scale(column)
}

/// As [`ErrorModel::interval`], which would allocate the loss's function for each cell.
pub fn interval(
    errors: &ErrorModel,
    loss: &dyn LossFunction,
    eta: f64,
    cell: (usize, usize),
    level: f64,
) -> Result<[f64; 2]> {
    errors.interval_under(loss, eta, cell, level)
}

/// A column that stands at this place of the matrix, and may be filled with any number.
pub fn column_of_numbers(place: usize) -> TableColumn {
    TableColumn::of_numbers(place)
}
