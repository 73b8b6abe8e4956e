//! The Moreau envelope of terms that share one η: they are joined to it by a spring. That keeps their curvature
//! below the spring's, and widens a narrow bend of the loss.

use std::ops::Range;

use super::Terms;
use crate::linalg::rising_root;

/// A spring that joins some terms to their η. Stretched by d in η, it pulls by `slack_force` + d/`compliance`.
#[derive(Clone)]
pub(crate) struct Spring {
    pub terms: Range<usize>,
    pub slack_force: f64,
    pub compliance: f64,
}

/// One term of an envelope.
#[derive(Clone, Copy)]
pub(crate) struct Smoothed {
    /// The term's fitted value at the far end of the spring.
    pub fitted: f64,
    pub pull: f64,
    pub curvature: f64,
}

/// Totals over the terms of a spring, in the units of η.
#[derive(Default)]
struct Load {
    force: f64,
    curvature: f64,
    /// The size of what the force is rounded to.
    size: f64,
}

impl Terms {
    /// Smooths each of the spring's terms, at these fitted values.
    pub fn smoothed<F: Fn(usize) -> f64>(
        &self,
        spring: &Spring,
        fitted: F,
    ) -> impl Iterator<Item = Smoothed> + use<'_, F> {
        let stretch = self.stretch(spring, &fitted);
        let load = self.load(spring, &fitted, stretch);
        let compliance = spring.compliance;
        // The softer of the spring and the terms gives the force with less rounding.
        let is_spring_softer = compliance * load.curvature > 1.0;
        let shift = if is_spring_softer {
            (spring.slack_force + stretch / compliance - load.force) / load.curvature
        } else {
            0.0
        };
        spring.terms.clone().map(move |i| {
            let fitted = fitted(i) + self.scales[i] * stretch;
            let curvature = self.curvature(i, fitted);
            let pull = self.pull(i, fitted) + self.scales[i] * curvature * shift;
            Smoothed { fitted, pull, curvature: curvature / (1.0 + compliance * load.curvature) }
        })
    }

    /// Sums the spring's terms at its far end, when it is stretched by `stretch`.
    fn load(&self, spring: &Spring, fitted: &impl Fn(usize) -> f64, stretch: f64) -> Load {
        let mut load = Load::default();
        for i in spring.terms.clone() {
            let scale = self.scales[i];
            let at = fitted(i) + scale * stretch;
            let pull = self.pull(i, at);
            let curvature = self.curvature(i, at);
            load.force += scale * pull;
            load.curvature += scale * scale * curvature;
            load.size += scale * (pull.abs() + curvature * fitted(i).abs());
        }
        load
    }

    /// The stretch d at which the spring pulls as hard as its terms.
    fn stretch(&self, spring: &Spring, fitted: &impl Fn(usize) -> f64) -> f64 {
        let Spring { slack_force, compliance, .. } = *spring;
        let excess = |stretch: f64| {
            let load = self.load(spring, fitted, stretch);
            let value = stretch - compliance * (load.force - slack_force);
            let noise = f64::EPSILON * (stretch.abs() + compliance * (load.size + slack_force.abs()));
            let is_noise = noise.is_finite() && value.abs() <= noise;
            let slope = 1.0 + compliance * load.curvature;
            (if is_noise { 0.0 } else { value }, slope)
        };
        let (value, slope) = excess(0.0);
        // The slope is at least 1, which bounds how far off the root is.
        let mut reach = 1.001 * value.abs();
        // Under a loss such as exp, that bound is far too wide to bisect.
        if !self.loss().is_of_residual() {
            let mut tried = 1.0;
            while tried < reach && excess(-tried.copysign(value)).0 * value > 0.0 {
                tried *= 8.0;
            }
            reach = reach.min(tried);
        }
        let newton = -value / slope;
        let start = if newton.abs() <= reach { newton } else { -reach.copysign(value) };
        rising_root(start, (-reach, reach), excess)
    }
}
