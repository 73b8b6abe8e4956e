//! Looks for what in the data is beyond the precision of f64, once a solve or the search for λ_max has failed.

use super::{Form, Problem, Terms};
use crate::obstacle::Obstacle;

/// Numbers this far apart have fewer digits in common than the default tolerance needs.
const BEYOND_PRECISION: f64 = 1e8;

/// A ratio of sizes, and the obstacle that it is if it is too large.
pub(crate) type Ratio = (f64, Obstacle);

/// The obstacle of the largest ratio, if that is beyond precision.
fn worst(mut ratios: Vec<Ratio>) -> Option<Obstacle> {
    ratios.retain(|(ratio, _)| ratio.is_finite() && *ratio >= BEYOND_PRECISION);
    ratios.into_iter().max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, obstacle)| obstacle)
}

impl<K: Form> Problem<K> {
    /// What in the data is beyond precision at these fitted values, if anything is.
    pub(crate) fn obstacle_in_data(&self, fitted: &[f64]) -> Option<Obstacle> {
        let levels = self.terms.level_ratio(&self.zero().fitted);
        worst([self.terms.ratios(fitted, levels), K::hidden_ratios(self)].concat())
    }
}

impl Terms {
    /// What in the terms is beyond precision, if the unpenalised columns could not be fitted from these fitted values.
    pub(super) fn obstacle(&self, fitted: &[f64]) -> Option<Obstacle> {
        worst(self.ratios(fitted, self.level_ratio(fitted)))
    }

    fn ratios(&self, fitted: &[f64], levels: f64) -> Vec<Ratio> {
        let weights = self.weight_ratio();
        let ridge = self.ridge_ratio();
        // Large levels are far above κ too, but no κ on the scale of the residuals would cure them.
        let kappa = if levels >= BEYOND_PRECISION { 0.0 } else { self.kappa_ratio(fitted) };
        vec![
            (levels, Obstacle::Levels { ratio: levels }),
            (weights, Obstacle::Weights { ratio: weights }),
            (ridge, Obstacle::Ridge { ratio: ridge }),
            (kappa, Obstacle::SmallKappa { ratio: kappa }),
        ]
    }

    /// The largest fitted value over the largest residual. Both are measured without the weights.
    fn level_ratio(&self, fitted: &[f64]) -> f64 {
        let largest_residual = if self.loss().is_of_residual() {
            (0..self.samples).map(|i| self.residual(i, fitted[i]).abs()).fold(0.0, f64::max)
        } else {
            // A log odds or a log mean need only be precise beside 1, however closely it fits.
            self.largest_unweighted(&self.pulls(fitted)).max(1.0)
        };
        // A fit that has run away from y and the offsets says nothing of the data.
        let level = self.largest_unweighted(fitted).min(self.largest_value());
        level / largest_residual
    }
}
