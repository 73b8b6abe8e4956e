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
/// The least share of the gradient that one linear solve aims to leave.
const LEAST_REDUCTION: f64 = 1e-4;
/// The largest share of the gradient that one linear solve aims to leave.
const MOST_REDUCTION: f64 = 0.25;
/// For a stiff problem, the share of the gradient to be left is multiplied by this.
const STIFF_REDUCTION: f64 = 0.01;
/// Keeps the system regular along the rotations of the factors, and the effects' shared constants.
const RIDGE: f64 = 1e-10;

impl<K: Form> Iterate<'_, K> {
    /// Takes one step, and adapts `damping` to its length. `needed` is the share of the present error that the goal allows.
    pub fn newton_step(
        mut self,
        needed: f64,
        progress: Progress,
        damping: &mut f64,
        settings: &Settings,
    ) -> Result<Self> {
        let direction = self.direction(needed, progress, settings);
        settings.stop_if_cancelled()?;
        // The curvatures are no longer needed, so their memory is freed.
        self.curvatures = Vec::new();
        let length = self.length_along(&direction);
        *damping = next_damping(*damping, length, 1e-10 / self.problem.weight_ratio);
        self.damping = *damping;

        let mut factors = self.primal.coefficients.clone();
        let mut unpenalised = self.primal.unpenalised.clone();
        let (step, unpenalised_step) = direction.split_at(factors.values.len());
        add_scaled(&mut factors.values, length, step);
        add_scaled(&mut unpenalised, length, unpenalised_step);
        self.moved_to(&factors, unpenalised)
    }

    /// A length near the first minimum of the objective along `direction`.
    fn length_along(&self, direction: &[f64]) -> f64 {
        let problem = self.problem;
        let factors = &self.primal.coefficients;
        let (step, unpenalised_step) = direction.split_at(factors.values.len());
        // At the length t, the fitted values have moved by first·t + second·t².
        let mut first = problem.design.map().push_forward(&self.jacobian, step, factors);
        add_scaled(&mut first, 1.0, &problem.basis.apply(unpenalised_step));
        let second = problem.design.map().fitted(factors, step);
        // Rates are measured from the rate at 0, whose terms cancel far less.
        let at_start = -dot(&self.descent, direction);
        let loss_at_start = self.loss_rate(0.0, &first, None);
        let bend = self.goal.lambda * norm_squared(step);
        step_length(at_start, |t| {
            at_start + (self.loss_rate(t, &first, Some(&second)) - loss_at_start) + t * bend
        })
    }

    /// Solves Newton's system roughly, for the factors and then the effects.
    fn direction(&self, needed: f64, progress: Progress, settings: &Settings) -> Vec<f64> {
        let shift = self.goal.lambda * (1.0 + RIDGE) + self.excess;
        let is_stiff = self.smoothing.is_some();
        let preconditioner = self.preconditioner(shift, is_stiff);
        let goes_on = &|| settings.stop_if_cancelled().is_ok();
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

    /// Multiplies by the Hessian, with this θ and these curvatures in it, `shift` for λ, and a relative `ridge` on
    /// the effects.
    pub fn hessian<'s>(
        &'s self,
        [theta, curvatures]: [&'s [f64]; 2],
        shift: f64,
        ridge: f64,
    ) -> impl FnMut(&[f64], &mut [f64]) + 's {
        let design = &self.problem.design;
        let basis = &self.problem.basis;
        let factors = &self.primal.coefficients;
        let curve = design.map().hessian(&self.jacobian, Curvature { factors, theta, curvatures }, shift);
        let in_factors = factors.values.len();
        let effects_diagonal = basis.diagonal(curvatures);
        let mut change = vec![0.0; theta.len()];
        move |direction, out| {
            basis.apply_into(&direction[in_factors..], &mut change);
            curve(direction, &mut change, out);
            for (k, pushed) in basis.adjoint(&change).into_iter().enumerate() {
                out[in_factors + k] = pushed + ridge * effects_diagonal[k] * direction[in_factors + k];
            }
        }
    }

    /// A preconditioner for [`Self::hessian`] with the curvatures of this point and this `shift`.
    pub fn preconditioner(&self, shift: f64, is_thorough: bool) -> Preconditioner<'_> {
        let mut inverse =
            self.problem.design.map().diagonal(&self.jacobian, &self.curvatures, &self.primal.coefficients);
        inverse.iter_mut().for_each(|d| *d = (*d + shift).recip());
        self.problem.basis.preconditioner(&self.curvatures, inverse, is_thorough)
    }
}
