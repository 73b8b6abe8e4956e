//! The smoothed terms of one round of the method of multipliers. Each observation is replaced by its Moreau envelope,
//! which is the observation pulled through a spring. `rounds.rs` chooses the springs.

use std::sync::Arc;

use crate::linalg::{TASK_SAMPLES, norm_squared, parallel};
use crate::problem::{Observation, Smoothed, Spring, Terms};

/// The springs of one round.
#[derive(Clone)]
pub(super) struct Smoothing {
    pub observations: Arc<Vec<Observation>>,
    /// The multiplier of each observation.
    pub multipliers: Arc<Vec<f64>>,
    /// The most curvature ρ that an observation keeps.
    pub max_curvature: f64,
    /// The least that ρ may become.
    pub floor: f64,
}

impl Smoothing {
    /// The spring of observation `k`.
    pub fn spring(&self, k: usize) -> Spring {
        let Observation { terms, norm } = &self.observations[k];
        Spring {
            terms: terms.clone(),
            slack_force: self.multipliers[k],
            compliance: norm * norm / self.max_curvature,
        }
    }

    /// The pull of each term.
    pub fn pulls(&self, terms: &Terms, fitted: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let pulls_of = |k: usize| terms.smoothed(&self.spring(k), &fitted).map(|term| term.pull);
        parallel::each_range(self.observations.len(), TASK_SAMPLES, &|range| {
            range.flat_map(pulls_of).collect::<Vec<f64>>()
        })
        .concat()
    }

    /// The pull of each term, and its curvature, which is at least `damping` times the term's mean one.
    pub fn pulls_and_curvatures(
        &self,
        terms: &Terms,
        fitted: &[f64],
        cap: f64,
        damping: f64,
    ) -> (Vec<f64>, Vec<f64>) {
        let terms_of = |k: usize| {
            let spring = self.spring(k);
            let softening = spring.compliance * norm_squared(&terms.scales[spring.terms.clone()]);
            let damped = move |(term, i): (Smoothed, usize)| {
                let flattening = terms.flattening(i, term.fitted, cap).max(1.0);
                (term.pull, term.curvature.max(damping / (flattening + softening)))
            };
            terms.smoothed(&spring, |i| fitted[i]).zip(spring.terms).map(damped)
        };
        let parts = parallel::each_range(self.observations.len(), TASK_SAMPLES, &|range| {
            range.flat_map(terms_of).unzip()
        });
        let (pulls, curvatures): (Vec<Vec<f64>>, Vec<Vec<f64>>) = parts.into_iter().unzip();
        (pulls.concat(), curvatures.concat())
    }
}
