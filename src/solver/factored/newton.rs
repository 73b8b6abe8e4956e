//! One step of Newton's method in the factors and the effects, by conjugate gradients.
//!
//! The penalty and θ give the Hessian the block [λI, −S; −Sᵀ, λI]. That is positive only if
//! ‖S‖₂ ≤ λ, so λ is raised there by the excess, which vanishes at the solution.

use super::iterate::{Iterate, step_length};
use crate::Settings;
use crate::error::Result;
use crate::linalg::{Preconditioner, add_scaled, conjugate_gradients, dot, next_damping, norm_squared};
use crate::problem::{Basis, Bilinear, Curvature, Design, Form, NewtonSystem};
use crate::solver::outcome::{Progress, Stall};

const MAX_ITERATIONS: usize = 500;
/// The share of the gradient that one linear solve leaves is between these.
const LEAST_REDUCTION: f64 = 1e-4;
const MOST_REDUCTION: f64 = 0.25;
/// A stiff problem needs this much more.
const STIFF_REDUCTION: f64 = 0.01;
/// Keeps the system regular along the rotations of the factors, and the effects' shared constants.
const RIDGE: f64 = 1e-10;

impl<K: Form> Iterate<'_, K> {
    /// `needed` is the share of the present error that the goal allows.
    pub fn newton_step(
        mut self,
        needed: f64,
        progress: Progress,
        damping: &mut f64,
        settings: &Settings,
    ) -> Result<Self> {
        let direction = self.direction(needed, progress, settings);
        settings.stop_if_cancelled()?;
        let (problem, lambda, factors) = (self.problem, self.goal.lambda, &self.primal.coefficients);
        self.curvatures = Vec::new();
        let (step, unpenalised_step) = direction.split_at(factors.values.len());
        let mut first = problem.design.map().push_forward(&self.jacobian, step, factors);
        add_scaled(&mut first, 1.0, &problem.basis.apply(unpenalised_step));
        let second = problem.design.map().fitted(factors, step);
        // Measured from the rate at 0, whose own terms cancel far less.
        let (at_start, loss_at_start) = (-dot(&self.descent, &direction), self.loss_rate(0.0, &first, None));
        let bend = lambda * norm_squared(step);
        let length = step_length(at_start, |t| {
            at_start + (self.loss_rate(t, &first, Some(&second)) - loss_at_start) + t * bend
        });
        drop((first, second));

        *damping = next_damping(*damping, length, 1e-10 / problem.weight_ratio);
        self.damping = *damping;
        let (mut factors, mut unpenalised) = (factors.clone(), self.primal.unpenalised.clone());
        add_scaled(&mut factors.values, length, step);
        add_scaled(&mut unpenalised, length, unpenalised_step);
        self.moved_to(&factors, unpenalised)
    }

    fn direction(&self, needed: f64, progress: Progress, settings: &Settings) -> Vec<f64> {
        let (shift, is_stiff) = (self.goal.lambda * (1.0 + RIDGE) + self.excess, self.smoothing.is_some());
        let (preconditioner, goes_on) =
            (self.preconditioner(shift, is_stiff), &|| settings.stop_if_cancelled().is_ok());
        // The nearer the solution, the more the linear model is worth solving.
        let reduction =
            (self.error() / self.goal.lambda).sqrt().max(needed).clamp(LEAST_REDUCTION, MOST_REDUCTION);
        let reduction = if is_stiff { STIFF_REDUCTION * reduction } else { reduction };
        let system = NewtonSystem {
            at: Curvature {
                factors: &self.primal.coefficients,
                theta: &self.theta,
                curvatures: &self.curvatures,
            },
            shift,
            descent: &self.descent,
            inverse_diagonal: &preconditioner.inverse_diagonal,
            reduction,
            max_iterations: MAX_ITERATIONS,
            goes_on,
        };
        // The quicker way has less precision, which may be why a search stalls.
        if !is_stiff
            && progress.stall == Stall::None
            && let Some(direction) = K::quick_direction(self.problem, &system)
        {
            return direction;
        }
        let ridge = if preconditioner.block.is_some() { 0.0 } else { RIDGE };
        let mut hessian = self.hessian([&self.theta, &self.curvatures], shift, ridge);
        let apply = |direction: &[f64], out: &mut [f64]| {
            hessian(direction, out);
            goes_on()
        };
        conjugate_gradients(apply, &preconditioner, self.descent.clone(), reduction, MAX_ITERATIONS).x
    }

    /// Multiplies by the Hessian, with this θ and these curvatures in it, `shift` for λ, and a relative `ridge` on the effects.
    pub fn hessian<'s>(
        &'s self,
        [theta, curvatures]: [&'s [f64]; 2],
        shift: f64,
        ridge: f64,
    ) -> impl FnMut(&[f64], &mut [f64]) + 's {
        let (design, basis, factors) = (&self.problem.design, &self.problem.basis, &self.primal.coefficients);
        let curve = design.map().hessian(&self.jacobian, Curvature { factors, theta, curvatures }, shift);
        let (count, of_effects, mut change) =
            (factors.values.len(), basis.diagonal(curvatures), vec![0.0; theta.len()]);
        move |direction, out| {
            basis.apply_into(&direction[count..], &mut change);
            curve(direction, &mut change, out);
            for (k, pushed) in basis.adjoint(&change).into_iter().enumerate() {
                out[count + k] = pushed + ridge * of_effects[k] * direction[count + k];
            }
        }
    }

    /// For that Hessian.
    pub fn preconditioner(&self, shift: f64, is_thorough: bool) -> Preconditioner<'_> {
        let mut inverse =
            self.problem.design.map().diagonal(&self.jacobian, &self.curvatures, &self.primal.coefficients);
        inverse.iter_mut().for_each(|d| *d = (*d + shift).recip());
        self.problem.basis.preconditioner(&self.curvatures, inverse, is_thorough)
    }
}
