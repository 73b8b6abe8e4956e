//! The library's warnings, with what the package needs to add names and advice.

use pyo3::prelude::*;
use rankpath::{Obstacle, Warning};

use crate::export::{Dict, dict};

pub fn export<'py>(py: Python<'py>, warnings: &[Warning]) -> PyResult<Vec<Dict<'py>>> {
    let export_one = |warning: &Warning| {
        let (of, indices) = match warning {
            Warning::Unobserved { of, indices, .. } => (*of, &indices[..]),
            Warning::RedundantCovariates { indices, .. } => ("covariate", &indices[..]),
            Warning::ConstantColumns { indices, .. }
            | Warning::ExtremeValues { indices, .. }
            | Warning::UnfilledColumns { indices, .. } => ("column", &indices[..]),
            _ => ("", &[][..]),
        };
        Ok(dict!(py;
            "kind" => warning.kind(),
            "message" => warning.to_string(),
            "of" => of,
            "indices" => indices,
            "cure" => cure(warning),
        ))
    };
    warnings.iter().map(export_one).collect()
}

/// What to do about a warning, in the words of the package.
fn cure(warning: &Warning) -> Option<&'static str> {
    Some(match *warning {
        Warning::NotConverged { obstacle, .. } | Warning::ProofStopped { obstacle: Some(obstacle), .. } => {
            match obstacle {
                Obstacle::Iterations | Obstacle::NoLocalMinimum => "raise max_iter",
                Obstacle::SharedOffset { .. } => "use fit_intercept=True, or raise tol",
                _ => "raise tol to accept less",
            }
        }
        Warning::UnreliableScores { ref first, .. } => return cure(first),
        Warning::MixedColumns { units: None, .. } => "that is, use effects=\"columns\"",
        Warning::MixedColumns { .. } => "that is, use standardize=True and effects=\"columns\"",
        Warning::OffCentre { .. } => "you may want fit_intercept=True",
        Warning::KappaOutOfScale { .. } => "you may want kappa=\"auto\"",
        Warning::ProofOutOfBudget => "raise max_solves",
        Warning::MinimumAtLargestLambda => "add larger alphas",
        Warning::MinimumAtSmallestLambda => "lower min_ratio, or give smaller alphas",
        Warning::MinimumAtMaxRank { .. } => "raise max_rank",
        Warning::ExtremeValues { .. } => {
            "if they are codes for a gap, make them gaps; otherwise take logarithms"
        }
        Warning::Outliers { .. } => "try loss=\"huber\"",
        _ => return None,
    })
}
