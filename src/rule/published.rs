//! Theorems 4.1 and 4.2 of Shang and Kong as printed, errors included.

use super::{Interval, where_positive};
use crate::error::Result;
use crate::linalg::{self, norm_squared, parallel};
use crate::problem::Design;
use crate::{Loss, Problem};

impl Problem {
    /// Whether the paper covers this problem: one of its losses, with no intercept, covariates, offset or weights.
    pub fn is_in_the_paper(&self) -> bool {
        self.definition.named_loss.is_some_and(Loss::has_published_rule)
            && !self.has_intercept()
            && self.definition.unpenalised.covariates.is_empty()
            && !self.definition.has_offset()
            && self.terms.weights.iter().all(|&weight| weight == 1.0)
    }

    /// The paper's rule: entry r is where it claims rank ≤ r, for r from 0 to min(p, q) − 1.
    ///
    /// **The claim is not guaranteed**, because the lemma behind it is false; use
    /// [`safe_rule`](Self::safe_rule). The paper's λ_k is the `low` of entry k − 1, and `None`
    /// means that there is no such λ. Its Section 4 covers least squares and Huber's loss, with no
    /// intercept, weights or covariates; for anything else every entry is `None`.
    pub fn published_rule(&self) -> Result<Vec<Option<Interval>>> {
        let lambda_max = self.lambda_max();
        let tau = &self.null_dual.theta;
        let spectrum = &self.null_dual.spectrum;
        if lambda_max == 0.0 || !self.is_in_the_paper() {
            return Ok(vec![None; spectrum.len()]);
        }
        let squared_norm = |_, i| {
            let sample = self.design.times_entry_factors(self.design.sample(i));
            linalg::spectral_norm_squared(self.design.shape(), &sample)
        };
        let squared_norms: Vec<f64> =
            parallel::each_task(0..self.design.n(), squared_norm).into_iter().collect::<Result<_>>()?;
        // Σ‖Xᵢ‖₂²/n: the n is the error of Lemma 3.2.
        let mean_square = linalg::mean(&squared_norms);

        // Theorem 4.2 is Theorem 4.1 with τ for y, though the Huber gap gives another b and c.
        let mut misfit = tau.to_vec();
        linalg::add_scaled(&mut misfit, -lambda_max.recip(), self.null_image());
        let b = (spectrum.iter().sum::<f64>() - norm_squared(tau)) / lambda_max;
        let c = norm_squared(&misfit);
        let a = |sigma: f64| {
            ((lambda_max - sigma).powi(2) / mean_square - norm_squared(tau)) / lambda_max.powi(2)
        };
        Ok(spectrum.iter().map(|&sigma| where_positive(a(sigma), b, c, lambda_max)).collect())
    }
}
