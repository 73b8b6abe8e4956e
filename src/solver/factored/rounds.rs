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
/// A round ends when the gap of its smoothed problem is this share of the move of the multipliers.
const ROUND_ACCURACY: f64 = 0.3;
/// ρ rises after a round of at most this many steps.
const EASY_ROUND: usize = 12;
/// ρ falls if a round is unfinished after this many steps.
const HARD_ROUND: usize = 30;
/// ρ falls while the rounding that it passes on is above this share of the gap that is wanted.
const NOISE_SHARE: f64 = 0.003;

/// The pull on each observation's η.
fn forces(observations: &[Observation], terms: &Terms, theta: &[f64]) -> Vec<f64> {
    let force = |observation: &Observation| {
        dot(&terms.scales[observation.terms.clone()], &theta[observation.terms.clone()])
    };
    observations.iter().map(force).collect()
}

impl<K: Form> Iterate<'_, K> {
    /// Starts the first round at this point, with the multipliers of this θ. If nothing gives ρ a scale, the point stays
    /// unsmoothed.
    pub fn smoothed(self, theta: &[f64]) -> Result<Self> {
        let terms = &self.problem.terms;
        let observations = self.problem.design.map().observations(terms);
        let multipliers = forces(&observations, terms, theta);
        let Some(max_curvature) = self.first_curvature(&observations, &multipliers) else {
            return Ok(self);
        };
        self.with_smoothing(Some(Smoothing {
            observations: observations.into(),
            multipliers: multipliers.into(),
            max_curvature,
            floor: SOFTEST * max_curvature,
        }))
    }

    /// The first ρ, or `None` if the fit and the multipliers give it no scale.
    fn first_curvature(&self, observations: &[Observation], multipliers: &[f64]) -> Option<f64> {
        let design = &self.problem.design;
        let scales = &self.problem.terms.scales;
        let factors = &self.primal.coefficients;
        let fitted = design.map().fitted(factors, &factors.values);
        // Twice the objective that a fit can change, and the squared distance in B across which it does.
        let mut change = self.goal.lambda * self.primal.nuclear_norm();
        let mut distance = 0.0_f64;
        let least_norm = 1e-6 * observations.iter().map(|observation| observation.norm).fold(0.0, f64::max);
        for (observation, force) in observations.iter().zip(multipliers) {
            if observation.norm > least_norm {
                let i = observation.terms.start;
                let weight = norm_squared(&scales[observation.terms.clone()]);
                change += force * force / weight;
                distance +=
                    ((fitted[i] / scales[i]).powi(2) + (force / weight).powi(2)) / observation.norm.powi(2);
            }
        }
        let curvature = (FIRST_CURVATURE * change / distance).min(design.norm_bound().powi(2));
        (change / distance).is_normal().then_some(curvature)
    }

    /// What the smoothing adds to the gap; 0 without one.
    pub fn gap_of_smoothing(&self) -> f64 {
        let gap_of_term = |i: usize| {
            [self.problem.terms.capped_gap(i, self.primal.fitted[i], self.theta[i], self.goal.cap)]
        };
        if self.smoothing.is_some() { sum_over_samples(self.theta.len(), gap_of_term)[0] } else { 0.0 }
    }

    /// About what the rounding of η adds to the gap, by way of the springs and S(θ).
    fn noise(&self, smoothing: &Smoothing) -> f64 {
        let scales = &self.problem.terms.scales;
        let in_matrix = |k: usize| {
            let spring = smoothing.spring(k);
            let norm = smoothing.observations[k].norm;
            let eta = self.primal.fitted[spring.terms.start] / scales[spring.terms.start];
            [(eta * norm / (spring.compliance + norm_squared(&scales[spring.terms]).recip())).powi(2)]
        };
        let [squares] = sum_over_samples(smoothing.observations.len(), in_matrix);
        f64::EPSILON * squares.sqrt() * self.primal.nuclear_norm()
    }

    /// How the next round is smoothed, if this one is over after `steps`. `gap` is the forecast for the smoothed problem.
    pub fn next_round(&self, steps: usize, gap: f64) -> Option<Smoothing> {
        let smoothing = self.smoothing.clone().filter(|_| steps > 0)?;
        let multipliers = forces(&smoothing.observations, &self.problem.terms, &self.theta);
        let move_of = |k: usize| {
            smoothing.spring(k).compliance * (multipliers[k] - smoothing.multipliers[k]).powi(2) / 2.0
        };
        let moved: f64 = (0..multipliers.len()).map(move_of).sum();
        let noise = self.noise(&smoothing);
        let aim = self.goal.gap.max(self.rounding());
        let ceiling = 100.0 * self.problem.design.norm_bound().powi(2);
        let changed = |factor: f64| (factor * smoothing.max_curvature).clamp(smoothing.floor, ceiling);
        let negligible = (0.01 * self.goal.gap).max(10.0 * self.rounding()).max(10.0 * noise);
        if gap > (ROUND_ACCURACY * moved).max(negligible) {
            let softer = Smoothing { max_curvature: changed(0.1), ..smoothing };
            return (steps >= HARD_ROUND).then_some(softer);
        }
        let is_noisy = noise > NOISE_SHARE * aim.max(moved);
        let growth = if is_noisy {
            1.0 / 3.0
        } else if steps <= EASY_ROUND {
            3.0
        } else {
            1.0
        };
        Some(Smoothing { multipliers: multipliers.into(), max_curvature: changed(growth), ..smoothing })
    }

    /// Evaluates this point again, with another smoothing or with none.
    pub fn with_smoothing(mut self, smoothing: Option<Smoothing>) -> Result<Self> {
        self.smoothing = smoothing;
        let factors = self.primal.coefficients.clone();
        let unpenalised = self.primal.unpenalised.clone();
        self.moved_to(&factors, unpenalised)
    }
}
