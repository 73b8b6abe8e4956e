//! A fit as the commands report it: everything but B.

use rankpath::{Fit, Kind};
use serde::Serialize;
use serde_json::Value;

#[derive(Debug, Clone, Serialize)]
pub(super) struct FitReport {
    pub lambda: f64,
    pub rank: usize,
    pub rank_bound: usize,
    pub objective: f64,
    pub gap: f64,
    pub converged: bool,
    pub intercept: Value,
    pub failure_probability: f64,
    pub status: &'static str,
    pub iterations: usize,
    pub singular_values: Vec<f64>,
    pub covariate_coefficients: Value,
    /// Whether the fit is a local minimum, whose gap is null.
    pub relaxed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relaxed_from: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share: Option<f64>,
}

impl FitReport {
    pub fn new<K: Kind>(fit: &Fit<K>, intercept: Value, covariate_coefficients: Value) -> Self {
        Self {
            lambda: fit.lambda,
            rank: fit.rank,
            rank_bound: fit.rank_bound,
            objective: fit.objective,
            gap: fit.gap,
            converged: fit.converged(),
            intercept,
            failure_probability: fit.failure_probability,
            status: fit.status.name(),
            iterations: fit.iterations,
            singular_values: fit.singular_values.clone(),
            covariate_coefficients,
            relaxed: fit.relaxed_from.is_some(),
            relaxed_from: fit.relaxed_from,
            share: fit.relaxed_from.map(|from| fit.lambda / from),
        }
    }
}
