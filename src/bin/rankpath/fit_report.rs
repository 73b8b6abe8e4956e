//! A fit as the commands report it: everything but B.

use rankpath::app::experiment::FitSummary;
use rankpath::app::maths;
use rankpath::{Fit, Kind};
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct FitReport {
    #[serde(flatten)]
    pub summary: FitSummary<serde_json::Value>,
    pub failure_probability: f64,
    pub status: &'static str,
    pub iterations: usize,
    pub singular_values: Vec<f64>,
    pub covariate_coefficients: serde_json::Value,
    /// A local minimum, whose gap is null.
    pub relaxed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relaxed_from: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share: Option<f64>,
}

impl FitReport {
    pub fn new<K: Kind>(
        fit: &Fit<K>,
        intercept: serde_json::Value,
        covariate_coefficients: serde_json::Value,
    ) -> Self {
        Self {
            summary: FitSummary::new(fit, intercept),
            failure_probability: fit.failure_probability,
            status: maths::status_name(fit.status),
            iterations: fit.iterations,
            singular_values: fit.singular_values.clone(),
            covariate_coefficients,
            relaxed: fit.relaxed_from.is_some(),
            relaxed_from: fit.relaxed_from,
            share: fit.relaxed_from.map(|from| fit.lambda / from),
        }
    }
}
