//! What a completion predicts from: a fit as it is, or with each row fitted again.
//!
//! A fit treats a row's coordinate along its k-th direction as if it had a variance in proportion to sₖ, which shrinks the
//! strong directions too much and the weak ones too little. The fitted rows show the real variance, pₖ = sₖ²·mean(uₖ²).
//! With that as a prior and τ as the variance of the noise, a row's best linear prediction has the l and the effect a that
//! minimise
//! Σ wⱼ(yⱼ − bⱼ − a − lᵀ√p·vⱼ)² + τ‖l‖² + τa²/mean(a²).

use super::kind::Solvable;
use crate::error::{Error, Result};
use crate::linalg::{Gram, add_scaled, norm_squared, parallel};
use crate::problem::{Definition, Factors, Primal};
use crate::{Baseline, Completion, DMatrix, Fit, LowRank, Problem, RowPenalty};

const ROWS_PER_TASK: usize = 256;

/// The arrays from which a [`Completed`](crate::Completed) predicts, for a caller that stores them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Predictor {
    /// The matrix B. If the rows were fitted again, its `singular_values` are the variances of their coordinates instead.
    pub coefficients: LowRank,
    /// The intercept and the effects, which are added to B.
    pub baseline: Baseline,
    /// The coefficients γ, one for each covariate.
    pub covariate_coefficients: Vec<f64>,
    /// The λ for a [`ColumnModel`](crate::ColumnModel) of new rows, whose cells have the weight 1.
    pub lambda: f64,
    /// The penalty on a row for a [`ColumnModel`](crate::ColumnModel) of new rows, whose cells have the weight 1.
    pub row_penalty: RowPenalty,
}

impl Predictor {
    pub(crate) fn of_fit(problem: &Problem<Completion>, fit: &Fit<Completion>) -> Self {
        let unpenalised = (fit.intercept.clone(), fit.covariate_coefficients.clone());
        Self::new(problem, fit.coefficients.clone(), unpenalised, fit.lambda)
    }

    pub(crate) fn of_primal(problem: &Problem<Completion>, primal: &Primal<Factors>, lambda: f64) -> Self {
        Self::new(problem, Completion::coefficients(problem, primal), problem.baseline(primal), lambda)
    }

    fn new(
        problem: &Problem<Completion>,
        coefficients: LowRank,
        (baseline, covariate_coefficients): (Baseline, Vec<f64>),
        lambda: f64,
    ) -> Self {
        Self {
            coefficients,
            baseline,
            covariate_coefficients,
            lambda: lambda / problem.typical_weight(),
            row_penalty: problem.row_penalty(),
        }
    }

    /// What the offset and the covariates add to η for a value of y.
    pub(crate) fn known_part(&self, definition: &Definition<Completion>, value: usize) -> f64 {
        let slopes = definition.unpenalised.covariates.iter().zip(&self.covariate_coefficients);
        let in_covariates: f64 = slopes.map(|(covariate, slope)| covariate[value] * slope).sum();
        let column = definition.layout().cell(value)[1];
        definition.offset(value) + self.baseline.scale(column) * in_covariates
    }

    /// η in one cell, without the offset and the covariates. The row and the column must be within the matrix.
    pub(crate) fn eta(&self, [row, column]: [usize; 2]) -> f64 {
        self.baseline.at(row, column) + self.coefficients.entry(row, column)
    }

    /// This B as the solver holds it, with the best unpenalised terms of `problem`, which may be scaled otherwise.
    pub(crate) fn start_in(&self, problem: &Problem<Completion>) -> Result<Primal<Factors>> {
        let (matrix, singular_values) = Completion::take(problem, &self.coefficients)?;
        let start = problem.with_null_unpenalised(matrix, singular_values);
        Ok(problem.with_best_unpenalised(&start).unwrap_or(start))
    }

    /// Fits the rows of `problem` again by least squares, and returns a predictor for each of the `ridges` τ.
    pub(crate) fn refitted(&self, problem: &Problem<Completion>, ridges: &[f64]) -> Result<Vec<Self>> {
        if ridges.is_empty() {
            return Ok(Vec::new());
        }
        let refit = Refit::new(self, &problem.definition);
        let solve =
            |rows: std::ops::Range<usize>| rows.map(|row| refit.solve(row, ridges)).collect::<Vec<_>>();
        let by_task = parallel::each_range(refit.rows.len(), ROWS_PER_TASK, &solve);
        let unknowns: Vec<Vec<Vec<f64>>> = by_task.into_iter().flatten().collect::<Result<_>>()?;
        let with_ridge = |(which, &ridge): (usize, &f64)| {
            refit.predictor(&unknowns, which, ridge / problem.typical_weight())
        };
        Ok(ridges.iter().enumerate().map(with_ridge).collect())
    }
}

/// The rows' least-squares problems, in standard deviations if the columns are standardized.
struct Refit<'a> {
    fit: &'a Predictor,
    definition: &'a Definition<Completion>,
    /// For each row, the indices in y of its values.
    rows: Vec<Vec<usize>>,
    /// The prior standard deviation of each unknown: √p, and then the root mean square of the rows' effects.
    deviations: Vec<f64>,
    /// For each column, what a unit of each unknown adds.
    features: Vec<Vec<f64>>,
}

impl<'a> Refit<'a> {
    fn new(fit: &'a Predictor, definition: &'a Definition<Completion>) -> Self {
        let LowRank { u, singular_values, v } = &fit.coefficients;
        let mut rows: Vec<Vec<usize>> = vec![Vec::new(); definition.data.shape.rows];
        for i in definition.active() {
            let row = definition.layout().cell(i)[0];
            rows[row].push(i);
        }
        let count = rows.iter().filter(|row| !row.is_empty()).count() as f64;
        let of_factors =
            singular_values.iter().zip(u.column_iter()).map(|(value, column)| value * column.norm());
        let norms = of_factors.chain([norm_squared(&fit.baseline.rows).sqrt()]);
        let deviations: Vec<f64> = norms.map(|norm| norm / count.sqrt()).collect();
        let features_of = |column: usize| {
            let scale = fit.baseline.scale(column).max(f64::MIN_POSITIVE);
            let directions = (0..singular_values.len()).map(|k| v[(column, k)] / scale).chain([1.0]);
            directions.zip(&deviations).map(|(direction, deviation)| direction * deviation).collect()
        };
        Self { fit, definition, rows, features: (0..v.nrows()).map(features_of).collect(), deviations }
    }

    /// The unknowns of one row, for each ridge.
    fn solve(&self, row: usize, ridges: &[f64]) -> Result<Vec<Vec<f64>>> {
        let Self { fit, definition, .. } = self;
        let size = self.deviations.len();
        // The normal equations: the lower triangle of their matrix, and their right side.
        let mut lower = vec![0.0; size * size];
        let mut right = vec![0.0; size];
        for &i in &self.rows[row] {
            let column = definition.layout().cell(i)[1];
            let weight = definition.weights[i];
            let level = fit.baseline.constant + fit.baseline.columns[column] + fit.known_part(definition, i);
            let features = &self.features[column];
            add_scaled(&mut right, weight * (definition.y[i] - level) / fit.baseline.scale(column), features);
            for (k, entries) in lower.chunks_mut(size).enumerate() {
                let share = weight * features[k];
                entries[k..]
                    .iter_mut()
                    .zip(&features[k..])
                    .for_each(|(entry, feature)| *entry += share * feature);
            }
        }
        // Rounding must not undo a tiny ridge.
        for diagonal in lower.iter_mut().step_by(size + 1) {
            *diagonal *= 1.0 + 1e-13;
        }
        let gram = Gram::from_lower(size, lower);
        let with_ridge = |&ridge: &f64| {
            let mut unknowns = right.clone();
            gram.clone().factor_shifted(ridge).ok_or(Error::Decomposition)?.solve(&mut unknowns);
            Ok(unknowns)
        };
        ridges.iter().map(with_ridge).collect()
    }

    /// The predictor whose rows have the unknowns `unknowns[row][which]`. `lambda` is their ridge over the typical weight.
    fn predictor(&self, unknowns: &[Vec<Vec<f64>>], which: usize, lambda: f64) -> Predictor {
        let Self { fit, deviations, .. } = self;
        let rank = fit.coefficients.singular_values.len();
        let variances = deviations[..rank].iter().map(|deviation| deviation * deviation).collect();
        let coefficients = LowRank {
            u: DMatrix::from_fn(unknowns.len(), rank, |row, k| unknowns[row][which][k] / deviations[k]),
            singular_values: variances,
            v: fit.coefficients.v.clone(),
        };
        let effects = unknowns.iter().map(|row| row[which][rank] * deviations[rank]).collect();
        let effect_ridge = lambda / deviations[rank].powi(2).max(lambda * f64::EPSILON.powi(2));
        Predictor {
            coefficients,
            baseline: Baseline { rows: effects, ..fit.baseline.clone() },
            covariate_coefficients: fit.covariate_coefficients.clone(),
            lambda,
            row_penalty: RowPenalty { effect_ridge, ..RowPenalty::default() },
        }
    }
}
