//! The method of multipliers, which takes over where Newton's method in the factors stalls.
//!
//! A term that is far stiffer than the penalty, by its weight or by the narrow bend of Huber's loss, confines
//! LRᵀ to a curved valley in which steps are tiny. Each round therefore minimises with every term replaced by its
//! Moreau envelope, of curvature at most ρ in η, and takes the pulls as the next multipliers. That is the
//! proximal point method on the dual (Rockafellar, 1976), which converges for any ρ, and sooner for a large one.

use super::iterate::Iterate;
use super::smoothing::Smoothing;
use crate::error::Result;
use crate::linalg::{dot, norm_squared, sum_over_samples};
use crate::problem::{Bilinear, Design, Form, Observation, Terms};

/// The first ρ, over the curvature that the objective has on the scale of the whole fit.
const FIRST_CURVATURE: f64 = 10.0;
/// The least ρ, over the first.
const SOFTEST: f64 = 1e-4;
/// A round ends when its own gap is this share of the move of the multipliers.
const ROUND_ACCURACY: f64 = 0.3;
/// ρ rises after a round of at most this many steps, and falls if one is unfinished after that many.
const EASY_ROUND: usize = 12;
const HARD_ROUND: usize = 30;
/// It also falls while the rounding that it passes on is above this share of the gap that is wanted.
const NOISE_SHARE: f64 = 0.003;

/// The pull on each observation's η.
fn forces(observations: &[Observation], terms: &Terms, theta: &[f64]) -> Vec<f64> {
    observations.iter().map(|own| dot(&terms.scales[own.terms.clone()], &theta[own.terms.clone()])).collect()
}

impl<K: Form> Iterate<'_, K> {
    /// The same point in the first round, whose multipliers are those of this θ.
    pub fn smoothed(self, theta: &[f64]) -> Result<Self> {
        let (design, terms, factors) = (&self.problem.design, &self.problem.terms, &self.primal.coefficients);
        let observations = design.map().observations(terms);
        let (multipliers, fitted) =
            (forces(&observations, terms, theta), design.map().fitted(factors, &factors.values));
        // Twice the objective that a fit can change, and the squared distance in B across which it does.
        let (mut change, mut distance) = (self.goal.lambda * self.primal.nuclear_norm(), 0.0);
        let least_norm = 1e-6 * observations.iter().map(|own| own.norm).fold(0.0, f64::max);
        for (own, force) in observations.iter().zip(&multipliers).filter(|(own, _)| own.norm > least_norm) {
            let (i, weight) = (own.terms.start, norm_squared(&terms.scales[own.terms.clone()]));
            change += force * force / weight;
            distance += ((fitted[i] / terms.scales[i]).powi(2) + (force / weight).powi(2)) / own.norm.powi(2);
        }
        let max_curvature = (FIRST_CURVATURE * change / distance).min(design.norm_bound().powi(2));
        if !(change / distance).is_normal() {
            return Ok(self);
        }
        self.with_smoothing(Some(Smoothing {
            observations: observations.into(),
            multipliers: multipliers.into(),
            max_curvature,
            floor: SOFTEST * max_curvature,
        }))
    }

    /// What the smoothing adds to the gap; 0 without one.
    pub fn gap_of_smoothing(&self) -> f64 {
        let own = |i: usize| {
            [self.problem.terms.capped_gap(i, self.primal.fitted[i], self.theta[i], self.goal.cap)]
        };
        if self.smoothing.is_some() { sum_over_samples(self.theta.len(), own)[0] } else { 0.0 }
    }

    /// About what the rounding of η adds to the gap, by way of the springs and S(θ).
    fn noise(&self, smoothing: &Smoothing) -> f64 {
        let scales = &self.problem.terms.scales;
        let in_matrix = |k: usize| {
            let (spring, norm) = (smoothing.spring(k), smoothing.observations[k].norm);
            let eta = self.primal.fitted[spring.terms.start] / scales[spring.terms.start];
            [(eta * norm / (spring.compliance + norm_squared(&scales[spring.terms]).recip())).powi(2)]
        };
        f64::EPSILON
            * sum_over_samples(smoothing.observations.len(), in_matrix)[0].sqrt()
            * self.primal.nuclear_norm()
    }

    /// How the next round is smoothed, if this one is over after `steps` with about this `gap` of its own.
    pub fn next_round(&self, steps: usize, gap: f64) -> Option<Smoothing> {
        let smoothing = self.smoothing.clone().filter(|_| steps > 0)?;
        let multipliers = forces(&smoothing.observations, &self.problem.terms, &self.theta);
        let own_move = |k: usize| {
            smoothing.spring(k).compliance * (multipliers[k] - smoothing.multipliers[k]).powi(2) / 2.0
        };
        let moved: f64 = (0..multipliers.len()).map(own_move).sum();
        let (noise, aim) = (self.noise(&smoothing), self.goal.gap.max(self.rounding()));
        let ceiling = 100.0 * self.problem.design.norm_bound().powi(2);
        let changed = |factor: f64| (factor * smoothing.max_curvature).clamp(smoothing.floor, ceiling);
        let negligible = (0.01 * self.goal.gap).max(10.0 * self.rounding()).max(10.0 * noise);
        if gap > (ROUND_ACCURACY * moved).max(negligible) {
            let softer = Smoothing { max_curvature: changed(0.1), ..smoothing };
            return (steps >= HARD_ROUND).then_some(softer);
        }
        let growth = match () {
            () if noise > NOISE_SHARE * aim.max(moved) => 1.0 / 3.0,
            () if steps <= EASY_ROUND => 3.0,
            () => 1.0,
        };
        Some(Smoothing { multipliers: multipliers.into(), max_curvature: changed(growth), ..smoothing })
    }

    pub fn with_smoothing(mut self, smoothing: Option<Smoothing>) -> Result<Self> {
        self.smoothing = smoothing;
        let (factors, unpenalised) = (self.primal.coefficients.clone(), self.primal.unpenalised.clone());
        self.moved_to(&factors, unpenalised)
    }
}
