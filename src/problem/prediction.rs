//! From the solver's units back to those of the data.

use super::{Primal, Problem};
use crate::linalg::{dot, scaled};

impl Problem {
    /// The intercept of the centred data, and the covariates' coefficients.
    fn centred_coefficients(&self, primal: &Primal) -> (f64, Vec<f64>) {
        self.basis.coefficients(&scaled(self.terms.stiffness.sqrt().recip(), &primal.offset))
    }

    /// The intercept and the covariates' coefficients, for the data as given.
    pub(crate) fn unpenalised_coefficients(&self, primal: &Primal) -> (f64, Vec<f64>) {
        let (intercept, slopes) = self.centred_coefficients(primal);
        let shift = self.design.centring_shift(&primal.coefficients) + dot(self.basis.centres(), &slopes);
        (self.location + (intercept - shift), slopes)
    }

    /// η − `location` for samples that are counted as in the definition, those of weight 0 included.
    pub(crate) fn predict_within(&self, primal: &Primal, samples: &[usize]) -> Vec<f64> {
        let (intercept, slopes) = self.centred_coefficients(primal);
        let sample = |i: usize| self.definition.design.sample(samples[i]);
        let mut predictions = self.design.apply_to(samples.len(), sample, &primal.coefficients);
        for (prediction, &i) in predictions.iter_mut().zip(samples) {
            let covariates = self.definition.covariates.iter().zip(self.basis.centres()).zip(&slopes);
            *prediction +=
                intercept + covariates.map(|((z, centre), slope)| (z[i] - centre) * slope).sum::<f64>();
        }
        predictions
    }

    /// √(Σ wᵢ·(yᵢ − ŷᵢ)²), where ŷ is the mean that η predicts.
    pub(crate) fn residual_norm(&self, primal: &Primal) -> f64 {
        let terms = &self.terms;
        let residual = |i: usize| terms.y[i] - terms.loss().mean(primal.fitted[i] / terms.scales[i]);
        (0..terms.y.len()).map(|i| terms.weights[i] * residual(i).powi(2)).sum::<f64>().sqrt()
    }
}
