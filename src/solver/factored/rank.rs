//! Changes of the rank. The objective is convex along a part s·uvᵀ of B, with the slope λ − uᵀS(θ)v.

use super::iterate::{Iterate, Jacobian, step_length};
use crate::Settings;
use crate::error::Result;
use crate::linalg::{Tail, Tall, rescale, scaled_columns};
use crate::problem::{Bilinear, Design, Factors, Form};

/// The rank may double in one step, or grow by this much.
const LEAST_GROWTH: usize = 12;
/// The most rounds that one refinement of the tail asks for.
const MAX_ROUNDS: usize = 3;
/// A value of the tail may yet fall by this share of the excess within the factors.
const DOUBT: f64 = 0.3;

impl<K: Form> Iterate<'_, K> {
    /// By how much the singular values of S(θ) outside the factors exceed λ, or 0.
    pub fn tail_excess(&self, tail: &mut Tail) -> Result<f64> {
        let level = self.goal.lambda.powi(2);
        let matrix = self.problem.design.map().adjoint_matrix(&self.theta);
        let wanted = |values: &[f64]| self.exceeding(values, level) + 1;
        let is_enough = |tail: &Tail| tail.is_located(0, level);
        tail.refine(&matrix, self.short_basis.as_ref(), (1, MAX_ROUNDS), wanted, is_enough)?;
        Ok(tail.values.first().map_or(0.0, |value| (value.max(level).sqrt() - self.goal.lambda).max(0.0)))
    }

    /// How many of the `values` exceed `level`, up to the most that the rank may grow by in one step.
    fn exceeding(&self, values: &[f64], level: f64) -> usize {
        let room = self.goal.max_rank - self.primal.rank();
        values.partition_point(|&value| value > level).min(self.primal.rank().max(LEAST_GROWTH)).min(room)
    }

    /// Adds the directions of the tail that exceed λ by more than the present error could explain.
    pub fn with_exceeding(self, tail: &mut Tail, settings: &Settings) -> Result<Self> {
        let design = &self.problem.design;
        let lambda = self.goal.lambda;
        let noise = design.adjoint_rounding(&self.theta) + 64.0 * f64::EPSILON * lambda;
        let count = self.exceeding(&tail.values, (lambda + noise.max(DOUBT * self.excess)).powi(2));
        if count == 0 {
            return Ok(self);
        }
        let rank = self.primal.rank() + count;
        settings.check_memory(rank, design.memory(rank))?;
        let added = self.new_columns(tail, count);
        let factors = self.primal.coefficients.joined(&added);
        let unpenalised = self.primal.unpenalised.clone();
        self.moved_to(&factors, unpenalised)
    }

    /// Takes the first `count` directions out of the tail, and makes factors of them, of a size that lowers the objective.
    fn new_columns(&self, tail: &mut Tail, count: usize) -> Factors {
        let design = &self.problem.design;
        let lambda = self.goal.lambda;
        let sigmas: Vec<f64> = tail.values[..count].iter().map(|value| value.sqrt()).collect();
        let short = tail.take(count);
        let long =
            scaled_columns(design.map().adjoint_matrix(&self.theta).times(short.as_ref()).as_ref(), |k| {
                sigmas[k].recip()
            });

        // Each direction gets the size that Newton's method would give it alone.
        let units = Factors::new(long.as_ref(), short.as_ref());
        let curvatures = self.curvatures_along(&design.map().jacobian(&units), &units);
        drop(units);
        let sizes: Vec<f64> = (0..count).map(|k| (sigmas[k] - lambda) / curvatures[k].max(1e-300)).collect();
        let [long, short] = [long, short].map(|side| scaled_columns(side.as_ref(), |k| sizes[k].sqrt()));
        let mut added = Factors::new(long.as_ref(), short.as_ref());

        // A line search then scales them all together.
        let change = design.map().fitted(&added, &added.values);
        let penalty = lambda * sizes.iter().sum::<f64>();
        let rate = |t: f64| penalty + self.loss_rate(t, &change, None);
        rescale(&mut added.values, step_length(rate(0.0), rate).sqrt());
        added
    }

    /// Drops the columns along which the objective falls all the way to 0.
    pub fn without_vanishing(self) -> Result<Self> {
        if self.slopes.iter().all(|&slope| slope >= 0.0) {
            return Ok(self);
        }
        let factors = &self.primal.coefficients;
        let curvatures = self.curvatures_along(&self.jacobian, factors);
        let vanishing: Vec<usize> =
            (0..factors.rank).filter(|&k| curvatures[k] / self.sizes[k] < -self.slopes[k]).collect();
        if vanishing.is_empty() {
            return Ok(self);
        }
        // If they do not vanish together, the smallest may alone.
        let smallest = &vanishing[vanishing.len() - 1..];
        let dropped = if self.vanish_together(&vanishing) {
            vanishing.as_slice()
        } else if vanishing.len() > 1 && self.vanish_together(smallest) {
            smallest
        } else {
            return Ok(self);
        };
        let kept = factors.columns(|k| !dropped.contains(&k));
        let unpenalised = self.primal.unpenalised.clone();
        self.moved_to(&kept, unpenalised)
    }

    /// Whether the objective falls, or is flat, all the way as these `columns` shrink to 0 together.
    fn vanish_together(&self, columns: &[usize]) -> bool {
        let part = self.primal.coefficients.columns(|k| columns.contains(&k));
        let change = self.problem.design.map().fitted(&part, &part.values);
        let penalty = self.goal.lambda * columns.iter().map(|&k| self.sizes[k]).sum::<f64>();
        penalty + self.loss_rate(-1.0, &change, None) >= 0.0
    }

    /// The second derivative of the loss along each lₖrₖᵀ. It is exact for cells, and otherwise near.
    fn curvatures_along(&self, jacobian: &Jacobian<K>, factors: &Factors) -> Vec<f64> {
        let diagonal = self.problem.design.map().diagonal(jacobian, &self.curvatures, factors);
        let [_, short] =
            factors.column_sums(|position| diagonal[position] * factors.values[position].powi(2));
        short
    }
}
