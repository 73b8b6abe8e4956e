//! The passes over the samples: A·B, and S(θ) with its rounding error.

use super::Samples;
use crate::error::Result;
use crate::linalg::{self, Rows, Shape, parallel};
use crate::problem::{Basis, CheckedTheta, Columns, Design, Dual, Terms};

/// The relative rounding error of S(θ) above which it is summed again, more precisely.
const CANCELLATION: f64 = 1e-11;

impl Samples {
    /// A·B for `count` other matrices, which are centred and standardized as this design's are, and not scaled.
    pub fn apply_to<'a>(
        &self,
        count: usize,
        sample: impl Fn(usize) -> &'a [f64] + Sync,
        coefficients: &[f64],
    ) -> Vec<f64> {
        self.original().products(count, sample, coefficients)
    }

    /// ⟨`sample(i)`, B⟩ for `count` matrices, with the centring and standardizing of this very design, and no scales.
    pub(super) fn products<'a>(
        &self,
        count: usize,
        sample: impl Fn(usize) -> &'a [f64] + Sync,
        coefficients: &[f64],
    ) -> Vec<f64> {
        let coefficients = &*self.times_entry_factors(coefficients);
        let mut fitted = vec![0.0; count];
        let block = linalg::rows_per_task(Shape { rows: count, cols: self.shape.len() });
        parallel::each_block(&mut fitted, block, &|first, out| {
            linalg::dots(out, |i| sample(first + i), self.origin(), coefficients);
        });
        if let Some(centre) = &self.centre {
            let shift = linalg::dot(&centre.remainder, coefficients);
            fitted.iter_mut().for_each(|value| *value -= shift);
        }
        fitted
    }

    /// Multiplies the value of each sample by its scale.
    pub(super) fn scaled(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.scales).map(|(value, scale)| value * scale).collect()
    }

    /// S(θ)
    pub fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        let theta = self.scaled(theta);
        let sum = self.combine(&theta, self.origin());
        self.standardized_sum(self.without_remainder(sum, theta.iter().sum()))
    }

    /// Finishes the centring of a combination of the samples, whose weights add up to `total`.
    fn without_remainder(&self, mut sum: Vec<f64>, total: f64) -> Vec<f64> {
        if let Some(centre) = &self.centre {
            linalg::add_scaled(&mut sum, -total, &centre.remainder);
        }
        sum
    }

    /// A combination of the samples as given, turned into that of the standardized samples.
    fn standardized_sum(&self, sum: Vec<f64>) -> Vec<f64> {
        if self.entry_factors.is_some() { self.times_entry_factors(&sum).into_owned() } else { sum }
    }

    /// About S(θ), for a θ that is 0 but in these samples.
    pub fn sparse_adjoint(&self, samples: &[usize], theta: &[f64]) -> Vec<f64> {
        let weights: Vec<f64> = samples.iter().map(|&i| theta[i] * self.scales[i]).collect();
        let sum = linalg::sum_over_rows(Shape { rows: samples.len(), ..self.size() }, |rows, sum| {
            linalg::add_combination(
                sum,
                &weights[rows.clone()],
                |k| self.sample(samples[rows.start + k]),
                self.origin(),
            );
        });
        self.standardized_sum(self.without_remainder(sum, weights.iter().sum()))
    }

    /// Adds A·B to `fitted`, sets each θᵢ to `pull(i, fittedᵢ)`, and gives S(θ): all in one pass over X.
    pub fn apply_and_pull(
        &self,
        coefficients: &[f64],
        [fitted, theta]: [&mut [f64]; 2],
        pull: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Vec<f64> {
        let coefficients = &*self.times_entry_factors(coefficients);
        let task_rows = linalg::rows_per_task(self.size());
        let entries = self.shape.len();
        let remainder = self.centre.as_ref().map_or(vec![0.0; entries], |centre| centre.remainder.clone());
        let shift = linalg::dot(&remainder, coefficients);
        // A group of samples is used for both products while it is still in the cache.
        let group_rows = linalg::rows_per_group(entries);
        let task = |task: usize, (fitted, theta): (&mut [f64], &mut [f64])| {
            let mut sum = vec![0.0; entries];
            let mut weights = vec![0.0; group_rows];
            let mut total = 0.0;
            let groups = fitted.chunks_mut(group_rows).zip(theta.chunks_mut(group_rows));
            for (group, (fitted, theta)) in groups.enumerate() {
                let first = task * task_rows + group * group_rows;
                // `weights` first holds each sample's product with B, and then its weight in S(θ).
                let weights = &mut weights[..fitted.len()];
                linalg::dots(weights, |k| self.sample(first + k), self.origin(), coefficients);
                for (k, weight) in weights.iter_mut().enumerate() {
                    fitted[k] += self.scales[first + k] * (*weight - shift);
                    theta[k] = pull(first + k, fitted[k]);
                    *weight = self.scales[first + k] * theta[k];
                    total += *weight;
                }
                linalg::add_combination(&mut sum, weights, |k| self.sample(first + k), self.origin());
            }
            linalg::add_scaled(&mut sum, -total, &remainder);
            sum
        };
        let sums = parallel::each_task(fitted.chunks_mut(task_rows).zip(theta.chunks_mut(task_rows)), task);
        let mut matrix = vec![0.0; entries];
        for sum in &sums {
            linalg::add_scaled(&mut matrix, 1.0, sum);
        }
        self.standardized_sum(matrix)
    }

    /// S(θ) and its rounding error. Where the terms nearly cancel, as they do in entries of X that
    /// are far larger than the rest, they are summed in twice the precision. A centred design then
    /// takes Σ θᵢ out of the samples that `is_free` accepts.
    pub fn careful_adjoint(&self, theta: &[f64], is_free: impl Fn(usize) -> bool) -> (Vec<f64>, f64) {
        self.checked_adjoint(self.adjoint(theta), theta, is_free)
    }

    /// S(θ) and its rounding error, as [`Self::careful_adjoint`] gives them, for a caller that has S(θ) as `matrix` already.
    fn checked_adjoint(
        &self,
        matrix: Vec<f64>,
        theta: &[f64],
        is_free: impl Fn(usize) -> bool,
    ) -> (Vec<f64>, f64) {
        let rounding = self.adjoint_rounding(theta);
        // No precision in the sum undoes the rounding of a replacement.
        if self.replacement_rounding > 0.0 || rounding <= CANCELLATION * linalg::norm_squared(&matrix).sqrt()
        {
            return (matrix, rounding);
        }
        let weights = self.scaled(theta);
        let shares: Vec<f64> =
            (0..self.n()).map(|i| f64::from(is_free(i)) * self.scales[i].powi(2)).collect();
        let total_share: f64 = shares.iter().sum();
        if self.is_centred() && total_share == 0.0 {
            return (matrix, rounding);
        }
        let shift = if self.is_centred() { -linalg::precise_sum(&weights) / total_share } else { 0.0 };
        let shifts = linalg::scaled(shift, &shares);
        let sum = linalg::precise_combination(self.shape.len(), &weights, &shifts, |i| self.sample(i));
        let matrix = self.standardized_sum(sum);
        let rounding = self.precise_rounding(&matrix, &weights, &shifts);
        (matrix, rounding)
    }

    /// The rounding error of an S(θ) that was summed in twice the precision, with these `weights` and `shifts`.
    fn precise_rounding(&self, matrix: &[f64], weights: &[f64], shifts: &[f64]) -> f64 {
        let centre_norm = self.origin().map_or(0.0, |centre| self.standardized_norm(centre));
        let term = |i: usize| {
            (f64::EPSILON * weights[i].abs() + shifts[i].abs())
                * (self.norms[i] / self.scales[i] + centre_norm)
        };
        let second_order = self.n() as f64 * (0..self.n()).map(term).sum::<f64>();
        // The factors of standardizing are rounded, and so are the products with them.
        let roundings = if self.entry_factors.is_some() { 3.0 } else { 1.0 };
        f64::EPSILON * (roundings * linalg::norm_squared(matrix).sqrt() + second_order)
    }

    /// The dual point of a θ whose S(θ) is `matrix`.
    pub fn dual_of(
        &self,
        matrix: Vec<f64>,
        theta: CheckedTheta,
        terms: &Terms,
        basis: &Columns,
    ) -> Result<Dual> {
        let is_free = |i: usize| matches!(terms.range(i), (low, high) if low < theta[i] && theta[i] < high);
        let (matrix, in_sum) = self.checked_adjoint(matrix, &theta, is_free);
        let spectrum = linalg::singular_values(self.shape, &matrix)?;
        let in_svd = 2.0 * (self.shape.long() as f64).sqrt() * f64::EPSILON * spectrum[0];
        // What rounding leaves of Qᵀθ moves S(θ) when it is taken out. Centring has done so for the intercept.
        let skipped = usize::from(self.is_centred());
        let leak = linalg::norm_squared(&basis.adjoint(&theta)[skipped..]).sqrt()
            + basis.span_error() * linalg::norm_squared(&theta).sqrt();
        let in_basis = leak * self.unit * (theta.len() as f64 * self.shape.len() as f64).sqrt();
        Ok(Dual { theta, matrix, spectrum, rounding: in_sum + in_svd + in_basis, is_proven: true })
    }

    /// Σ weightsᵢ·(Xᵢ − origin)
    pub(super) fn combine(&self, weights: &[f64], origin: Option<&[f64]>) -> Vec<f64> {
        linalg::sum_over_rows(self.size(), |rows, sum| {
            linalg::add_combination(sum, &weights[rows.clone()], |i| self.sample(rows.start + i), origin);
        })
    }
}
