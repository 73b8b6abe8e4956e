//! Changes of the rank. The objective is convex along a part s·uvᵀ of B, with the slope λ − uᵀS(θ)v.

use super::iterate::{Iterate, Jacobian, step_length};
use crate::Settings;
use crate::error::Result;
use crate::linalg::{Tail, Tall, rescale, scaled_columns};
use crate::problem::{Bilinear, Design, Factors, Form};

/// The rank may double in one step, or grow by this much.
const LEAST_GROWTH: usize = 12;
const MAX_ROUNDS: usize = 3;
/// A value of the tail may yet fall by this share of the excess within the factors.
const DOUBT: f64 = 0.3;

impl<K: Form> Iterate<'_, K> {
    /// By how much the singular values of S(θ) outside the factors exceed λ, or 0.
    pub fn tail_excess(&self, tail: &mut Tail) -> Result<f64> {
        let (level, matrix) =
            (self.goal.lambda.powi(2), self.problem.design.map().adjoint_matrix(&self.theta));
        let wanted = |values: &[f64]| self.exceeding(values, level) + 1;
        let is_enough = |tail: &Tail| tail.is_located(0, level);
        tail.refine(&matrix, self.short_basis.as_ref(), (1, MAX_ROUNDS), wanted, is_enough)?;
        Ok(tail.values.first().map_or(0.0, |value| (value.max(level).sqrt() - self.goal.lambda).max(0.0)))
    }

    fn exceeding(&self, values: &[f64], level: f64) -> usize {
        let room = self.goal.max_rank - self.primal.rank();
        values.partition_point(|&value| value > level).min(self.primal.rank().max(LEAST_GROWTH)).min(room)
    }

    /// With the directions of the tail that exceed λ by more than the present error could explain.
    pub fn with_exceeding(self, tail: &mut Tail, settings: &Settings) -> Result<Self> {
        let (design, lambda) = (&self.problem.design, self.goal.lambda);
        let noise = design.adjoint_rounding(&self.theta) + 64.0 * f64::EPSILON * lambda;
        let count = self.exceeding(&tail.values, (lambda + noise.max(DOUBT * self.excess)).powi(2));
        if count == 0 {
            return Ok(self);
        }
        let rank = self.primal.rank() + count;
        settings.check_memory(rank, design.memory(rank))?;
        let sigmas: Vec<f64> = tail.values[..count].iter().map(|value| value.sqrt()).collect();
        let short = tail.take(count);
        let long =
            scaled_columns(design.map().adjoint_matrix(&self.theta).times(short.as_ref()).as_ref(), |k| {
                sigmas[k].recip()
            });
        let units = Factors::new(long.as_ref(), short.as_ref());
        let curvatures = self.curvatures_along(&design.map().jacobian(&units), &units);
        drop(units);
        let sizes: Vec<f64> = (0..count).map(|k| (sigmas[k] - lambda) / curvatures[k].max(1e-300)).collect();
        let [long, short] = [long, short].map(|side| scaled_columns(side.as_ref(), |k| sizes[k].sqrt()));
        let mut added = Factors::new(long.as_ref(), short.as_ref());

        let (change, penalty) =
            (design.map().fitted(&added, &added.values), lambda * sizes.iter().sum::<f64>());
        let rate = |t: f64| penalty + self.loss_rate(t, &change, None);
        rescale(&mut added.values, step_length(rate(0.0), rate).sqrt());
        drop(change);
        let (factors, unpenalised) =
            (self.primal.coefficients.joined(&added), self.primal.unpenalised.clone());
        self.moved_to(&factors, unpenalised)
    }

    /// Without the columns along which the objective falls all the way to 0.
    pub fn without_vanishing(self) -> Result<Self> {
        let (factors, design) = (&self.primal.coefficients, &self.problem.design);
        if self.slopes.iter().all(|&slope| slope >= 0.0) {
            return Ok(self);
        }
        let curvatures = self.curvatures_along(&self.jacobian, factors);
        let vanishing: Vec<usize> =
            (0..factors.rank).filter(|&k| curvatures[k] / self.sizes[k] < -self.slopes[k]).collect();
        // If they do not vanish together, the smallest may alone.
        for count in
            [vanishing.len(), usize::from(vanishing.len() > 1)].into_iter().filter(|&count| count > 0)
        {
            let dropped = &vanishing[vanishing.len() - count..];
            let part = factors.columns(|k| dropped.contains(&k));
            let change = design.map().fitted(&part, &part.values);
            let penalty = self.goal.lambda * dropped.iter().map(|&k| self.sizes[k]).sum::<f64>();
            if penalty + self.loss_rate(-1.0, &change, None) >= 0.0 {
                let (factors, unpenalised) =
                    (factors.columns(|k| !dropped.contains(&k)), self.primal.unpenalised.clone());
                return self.moved_to(&factors, unpenalised);
            }
        }
        Ok(self)
    }

    /// The second derivative of the loss along each lₖrₖᵀ. It is exact for cells, and otherwise near.
    fn curvatures_along(&self, jacobian: &Jacobian<K>, factors: &Factors) -> Vec<f64> {
        let diagonal = self.problem.design.map().diagonal(jacobian, &self.curvatures, factors);
        let [_, short] =
            factors.column_sums(|position| diagonal[position] * factors.values[position].powi(2));
        short
    }
}
