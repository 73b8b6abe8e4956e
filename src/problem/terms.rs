//! The weighted loss of each sample, in the units that the solver and the rules work in.
//!
//! With weight w and a curvature c of the loss, a sample's η is multiplied by s = √(wc), and its θ
//! divided by it. Every term then has curvature at most 1, or about 1 if the loss has no bound, so
//! no other code needs to know of weights. A ridge on the effects adds a term for each, after those of the samples.

use std::sync::Arc;

use super::LossFunction;
use super::loss::Ridge;
use crate::linalg::{TASK_SAMPLES, norm_squared, parallel, rising_root, spread, sum_over_samples};
use crate::shared::Shared;

/// What terms are made of, in the units of the loss.
pub(super) struct TermValues {
    /// The y of each sample, and then of each term of the ridge.
    pub y: Vec<f64>,
    /// The weight of each sample, and then of each term of the ridge.
    pub weights: Vec<f64>,
    /// What is added to each sample's η; empty if there is no offset.
    pub offsets: Vec<f64>,
    pub samples: usize,
    pub ridge: Ridge,
}

impl TermValues {
    /// The values of samples with no offset and no ridge.
    pub fn new(y: Vec<f64>, weights: Vec<f64>) -> Self {
        Self { samples: y.len(), y, weights, offsets: Vec::new(), ridge: Ridge { curvature: 1.0 } }
    }
}

/// The terms of the loss, one for each sample and then those of any ridge, as functions of their fitted values.
#[derive(Clone)]
pub(crate) struct Terms {
    loss: Shared<dyn LossFunction>,
    /// The terms from `samples` on have this loss, and y = 0.
    ridge: Ridge,
    /// How many of the terms are samples.
    pub samples: usize,
    /// y, less any constant that the intercept has taken.
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
    offsets: Vec<f64>,
    /// Each sample's scale s = √(wc), by which its η is multiplied.
    pub scales: Arc<Vec<f64>>,
    /// The loss's largest curvature c, or its mean one if it has no bound.
    pub curvature_unit: f64,
    /// The strong convexity of the terms' conjugates, which is the least 1/curvature of a term: 1, or 0 if the loss has
    /// no bound.
    pub strong_convexity: f64,
    /// The loss that a rotation has taken out of the terms, since no B can change it.
    pub constant_loss: f64,
    /// The units of each sample, or a single entry if all are the same.
    units: Vec<Units>,
    ridge_units: Units,
    /// Whether the loss is one of the residual, and may have linear parts.
    pub has_linear_parts: bool,
}

/// What takes one sample to the units of the loss and back.
#[derive(Clone, Copy, PartialEq)]
struct Units {
    /// η for each unit of the fitted value.
    eta: f64,
    /// θ for each unit of the loss's pull.
    theta: f64,
    /// The loss's pull for each unit of θ.
    pull: f64,
    /// The range of the loss's pull.
    range: (f64, f64),
}

/// A point on a term's graph.
pub(crate) struct ProxPoint {
    /// η + strong_convexity·θ, which for Huber's loss is y with the residual cut back to κ.
    pub cleaned: f64,
    pub pull: f64,
    pub curvature: f64,
}

impl Terms {
    pub(super) fn new(loss: Shared<dyn LossFunction>, values: TermValues, curvature_unit: f64) -> Self {
        let TermValues { y, weights, offsets, samples, ridge } = values;
        let scales: Vec<f64> = weights.iter().map(|weight| (weight * curvature_unit).sqrt()).collect();
        let strong_convexity = if loss.max_curvature().is_finite() { 1.0 } else { 0.0 };
        let units_of = |scale: f64, range: (f64, f64)| Units {
            eta: scale.recip(),
            theta: scale / curvature_unit,
            pull: curvature_unit / scale,
            range,
        };
        let sample_units = || (0..samples).map(|i| units_of(scales[i], loss.pull_range(y[i])));
        let first = sample_units().next();
        let are_all_alike = sample_units().all(|units| Some(units) == first);
        let units: Vec<Units> =
            if are_all_alike { first.into_iter().collect() } else { sample_units().collect() };
        let has_linear_parts = loss.is_of_residual()
            && units.iter().any(|Units { range: (low, high), .. }| low.is_finite() || high.is_finite());
        Self {
            ridge_units: units_of(scales.get(samples).copied().unwrap_or(1.0), ridge.pull_range(0.0)),
            loss,
            ridge,
            samples,
            y,
            weights,
            offsets,
            scales: scales.into(),
            curvature_unit,
            strong_convexity,
            constant_loss: 0.0,
            units,
            has_linear_parts,
        }
    }

    /// Rebuilds the terms with another curvature c in their scales.
    pub(super) fn with_curvature_unit(self, curvature_unit: f64) -> Self {
        let Self { loss, y, weights, offsets, samples, ridge, .. } = self;
        Self::new(loss, TermValues { y, weights, offsets, samples, ridge }, curvature_unit)
    }

    #[inline]
    fn units(&self, i: usize) -> Units {
        if i < self.samples { self.units[i.min(self.units.len() - 1)] } else { self.ridge_units }
    }

    /// The loss of the samples, as opposed to that of a ridge.
    #[inline]
    pub fn loss(&self) -> &dyn LossFunction {
        &*self.loss
    }

    /// The loss of term i, which may be a sample or belong to the ridge.
    #[inline]
    fn loss_of(&self, i: usize) -> &dyn LossFunction {
        if i < self.samples { &*self.loss } else { &self.ridge }
    }

    #[inline]
    fn offset(&self, i: usize) -> f64 {
        self.offsets.get(i).copied().unwrap_or(0.0)
    }

    /// The η that a fitted value stands for.
    #[inline]
    fn eta(&self, i: usize, fitted: f64) -> f64 {
        fitted * self.units(i).eta + self.offset(i)
    }

    /// The norm of the fitted values that are as large as each offset, and 1 more.
    pub fn size_of_offsets(&self) -> f64 {
        if self.offsets.is_empty() {
            return norm_squared(&self.scales).sqrt();
        }
        let square = |i: usize| [(self.scales[i] * (1.0 + self.offset(i).abs())).powi(2)];
        sum_over_samples(self.scales.len(), square)[0].sqrt()
    }

    /// Converts θ to a pull in the units of the loss, with an end of the range mapped to that end exactly.
    #[inline]
    fn unscaled_pull(&self, i: usize, theta: f64) -> f64 {
        let units = self.units(i);
        let (low, high) = units.range;
        let pull = theta * units.pull;
        if theta <= units.theta * low || pull < low {
            low
        } else if theta >= units.theta * high || pull > high {
            high
        } else {
            pull
        }
    }

    /// The weighted loss of term i.
    pub fn value(&self, i: usize, fitted: f64) -> f64 {
        self.weights[i] * self.loss_of(i).value(self.y[i], self.eta(i, fitted))
    }

    /// The sum of all the terms, and the constant loss.
    pub fn total(&self, fitted: &[f64]) -> f64 {
        sum_over_samples(fitted.len(), |i| [self.value(i, fitted[i])])[0] + self.constant_loss
    }

    /// How the total changes between two fits, however far out any y lies.
    pub fn change(&self, from: &[f64], to: &[f64]) -> f64 {
        let change_of_term = |i: usize| {
            let eta_at = |fitted: f64| fitted / self.scales[i] + self.offset(i);
            let old_eta = eta_at(from[i]);
            let new_eta = eta_at(to[i]);
            let loss_at = |eta: f64| varying_loss(self.loss_of(i), self.y[i], old_eta, eta);
            self.weights[i] * (loss_at(new_eta) - loss_at(old_eta))
        };
        (0..from.len()).map(change_of_term).sum()
    }

    /// y less the mean that η predicts.
    pub fn residual(&self, i: usize, fitted: f64) -> f64 {
        self.y[i] - self.loss_of(i).mean(fitted / self.scales[i] + self.offset(i))
    }

    /// The pull ψ, which is minus the derivative of the term.
    #[inline]
    pub fn pull(&self, i: usize, fitted: f64) -> f64 {
        self.units(i).theta * self.loss_of(i).pull(self.y[i], self.eta(i, fitted))
    }

    pub fn pulls(&self, fitted: &[f64]) -> Vec<f64> {
        parallel::each_value(fitted.len(), TASK_SAMPLES, |i| self.pull(i, fitted[i]))
    }

    #[inline]
    pub fn curvature(&self, i: usize, fitted: f64) -> f64 {
        self.loss_of(i).curvature(self.y[i], self.eta(i, fitted)) / self.curvature_unit
    }

    /// The interval in which θᵢ must lie.
    #[inline]
    pub fn range(&self, i: usize) -> (f64, f64) {
        let Units { theta, range: (low, high), .. } = self.units(i);
        (theta * low, theta * high)
    }

    /// How far term i at `fitted` lies above its tangent of slope −θ.
    pub fn fenchel_gap(&self, i: usize, fitted: f64, theta: f64) -> f64 {
        self.capped_gap(i, fitted, theta, f64::INFINITY)
    }

    /// The Fenchel gap of term i, with an outlier moved in to where it only just is one.
    pub fn capped_gap(&self, i: usize, fitted: f64, theta: f64, cap: f64) -> f64 {
        self.capped_gaps(i, fitted, cap)(theta)
    }

    /// [`capped_gap`](Self::capped_gap) as a function of θ.
    #[inline]
    pub fn capped_gaps(&self, i: usize, fitted: f64, cap: f64) -> impl Fn(f64) -> f64 {
        let eta = self.eta(i, fitted);
        let (y, eta) = self.capped_residual(i, eta, cap).map_or((self.y[i], eta), |residual| (residual, 0.0));
        move |theta| self.weights[i] * self.loss_of(i).fenchel_gap(y, eta, self.unscaled_pull(i, theta))
    }

    /// A term flattens away from its minimum. This is the inverse of its mean curvature up to there: for
    /// Huber's loss, |r|/κ.
    pub fn flattening(&self, i: usize, fitted: f64, cap: f64) -> f64 {
        self.capped_gap(i, fitted, 0.0, cap) / self.pull(i, fitted).powi(2) + 0.5
    }

    /// Whether term i is an outlier, which lies so far along a linear part of the loss that it alone is above `cap`.
    pub fn is_outlier(&self, i: usize, fitted: f64, cap: f64) -> bool {
        self.capped_residual(i, self.eta(i, fitted), cap).is_some()
    }

    /// The residual that an outlier is moved in to, or `None` if term i is not one.
    #[inline]
    fn capped_residual(&self, i: usize, eta: f64, cap: f64) -> Option<f64> {
        let residual = self.y[i] - eta;
        let (low, high) = self.units(i).range;
        if !self.has_linear_parts || self.weights[i] * residual.abs() * high.max(-low) <= cap {
            return None;
        }
        let slope = if residual > 0.0 { high } else { low };
        let limit = 10.0 * slope / self.curvature_unit + cap / (self.weights[i] * slope);
        (residual.abs() > limit.abs() && self.loss_of(i).pull(limit, 0.0) == slope).then_some(limit)
    }

    /// A bound on the curvature between θ and any θ′ whose divergence from it is at most `gap`.
    pub fn curvature_near(&self, theta: &[f64], gap: f64) -> f64 {
        if self.strong_convexity > 0.0 {
            return 1.0;
        }
        let near = |(i, &theta): (usize, &f64)| {
            self.loss_of(i).curvature_near(self.y[i], self.unscaled_pull(i, theta), gap / self.weights[i])
        };
        let larger = |most: f64, bound: f64| if bound.is_nan() { f64::INFINITY } else { most.max(bound) };
        let most = theta.iter().enumerate().map(near).fold(0.0, larger);
        // The margin covers a θ that is off by rounding.
        most / self.curvature_unit * (1.0 + 1e-6)
    }

    /// What stands in for a bound that the loss lacks: the weighted mean of the curvature, at `fitted`
    /// or at a perfect fit, whichever is more.
    pub(super) fn mean_curvature(&self, fitted: &[f64]) -> f64 {
        let weighted_sum = |quantity: &dyn Fn(usize) -> f64| {
            (0..self.samples).map(|i| self.weights[i] * quantity(i)).sum::<f64>()
        };
        let at_start = weighted_sum(&|i| self.curvature_unit * self.curvature(i, fitted[i]));
        let at_best = weighted_sum(&|i| self.loss_of(i).curvature_near(self.y[i], 0.0, 0.0));
        let mean = at_start.max(at_best) / weighted_sum(&|_| 1.0);
        if mean.is_normal() { mean } else { 1.0 }
    }

    /// The point of the graph with `cleaned` − `step`·`pull` = `target`: a proximal step.
    pub fn prox(&self, i: usize, target: f64, step: f64) -> ProxPoint {
        let slope = step - self.strong_convexity;
        let mut at = 0.0_f64;
        let mut pull = 0.0_f64;
        let mut curvature = 0.0_f64;
        let mut evaluate = |fitted: f64| {
            at = fitted;
            pull = self.pull(i, fitted);
            curvature = self.curvature(i, fitted);
            let value = fitted - slope * pull - target;
            let noise = f64::EPSILON * (fitted.abs() + (slope * pull).abs() + target.abs());
            let is_noise = value.is_finite() && value.abs() <= noise;
            (if is_noise { 0.0 } else { value }, 1.0 + slope * curvature)
        };
        // The function rises at a rate of at least min(1, step). The root is the last point evaluated.
        let (value, rate) = evaluate(0.0);
        let reach = 1.001 * value.abs() / step.min(1.0);
        rising_root(-value / rate, (-reach, reach), evaluate);
        ProxPoint { cleaned: at + self.strong_convexity * pull, pull, curvature }
    }

    /// |y − η| over κ, for a term on a linear part of a loss of the residual; otherwise 0.
    pub fn overshoot(&self, i: usize, fitted: f64) -> f64 {
        let eta = self.eta(i, fitted);
        let (low, high) = self.units(i).range;
        let pull = self.loss_of(i).pull(self.y[i], eta);
        let is_linear = self.has_linear_parts && pull != 0.0 && (pull == low || pull == high);
        if is_linear { ((self.y[i] - eta) * self.curvature_unit / pull).abs() } else { 0.0 }
    }

    /// The largest size among pulls or fitted values, each over the scale of its term, which takes the weights out.
    pub fn largest_unweighted(&self, values: &[f64]) -> f64 {
        values.iter().zip(self.scales.iter()).map(|(value, scale)| value.abs() / scale).fold(0.0, f64::max)
    }

    /// The largest sum of the sizes of a sample's y and its offset.
    pub(super) fn largest_value(&self) -> f64 {
        (0..self.samples).map(|i| self.y[i].abs() + self.offset(i).abs()).fold(0.0, f64::max)
    }

    /// The largest weight of a sample over the least.
    pub fn weight_ratio(&self) -> f64 {
        spread(&self.weights[..self.samples])
    }

    /// The largest of these fitted values over Huber's κ, or 0 if the loss has no linear parts.
    pub(super) fn kappa_ratio(&self, fitted: &[f64]) -> f64 {
        let over_kappa = |(i, fitted): (usize, &f64)| {
            let Units { eta, range: (low, high), .. } = self.units(i);
            // A fit that has run away from y says nothing of the data.
            let size = (fitted * eta).abs().min(self.y[i].abs());
            if self.has_linear_parts { size * self.curvature_unit / high.max(-low) } else { 0.0 }
        };
        fitted.iter().enumerate().map(over_kappa).fold(0.0, f64::max)
    }

    /// The weight of the ridge's terms over that of the heaviest sample; 0 without a ridge.
    pub(super) fn ridge_ratio(&self) -> f64 {
        let Some(&ridge) = self.weights.get(self.samples) else { return 0.0 };
        ridge / self.weights[..self.samples].iter().copied().fold(0.0, f64::max)
    }

    /// −d`cleaned`/d`pull` at this curvature, kept below `limit`.
    pub fn cleaned_slope(&self, curvature: f64, limit: f64) -> f64 {
        let slack = (1.0 - self.strong_convexity * curvature).max(0.0);
        limit * slack / (slack + limit * curvature)
    }
}

/// loss(y, η) less a constant, which is the loss at `reference` if that is on a linear part. Unlike
/// the loss itself, this shows how η matters however far out y lies.
pub(super) fn varying_loss(loss: &dyn LossFunction, y: f64, reference: f64, eta: f64) -> f64 {
    let slope = loss.pull(y, reference);
    let (low, high) = loss.pull_range(y);
    let is_on_linear_part = slope == low || slope == high;
    if !is_on_linear_part {
        loss.value(y, eta)
    } else if slope == loss.pull(y, eta) {
        slope * (reference - eta)
    } else {
        loss.value(y, eta) - loss.value(y, reference)
    }
}
