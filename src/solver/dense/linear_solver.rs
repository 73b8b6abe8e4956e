//! Solves Newton systems by preconditioned conjugate gradients.

use super::preconditioner::Preconditioner;
use super::system::System;
use crate::linalg::{add_scaled, dot, norm_squared};
use crate::problem::Design;

const MAX_ITERATIONS: usize = 200;
/// A factorisation that costs at most this many iterations pays for itself at every new λ.
const CHEAP: f64 = 40.0;

/// A change of θ and of S(θ).
pub(super) struct Direction {
    pub theta: Vec<f64>,
    pub matrix: Vec<f64>,
}

/// Solves a series of similar systems. An old factorisation serves as the preconditioner until
/// the iterations lost to its age have cost as much as a new one.
#[derive(Default)]
pub(super) struct LinearSolver {
    preconditioner: Option<Preconditioner>,
    /// The iterations since the last factorisation, apart from the first of each solve.
    lost_iterations: f64,
    is_outdated: bool,
}

impl LinearSolver {
    /// Says that the next system differs markedly from the last.
    pub fn expect_change(&mut self) {
        self.is_outdated = true;
    }

    /// Solves H·dθ = `residual`. It stops when the residual's norm is at most `accuracy`.
    pub fn solve(&mut self, system: &System, mut residual: Vec<f64>, accuracy: f64) -> Direction {
        let design = system.design;
        let price = Preconditioner::cost_in_iterations(system);
        // A stiff system changes too much from one step to the next for an old factor to serve.
        let is_stiff =
            system.smoothing > 0.0 || self.preconditioner.as_ref().is_some_and(Preconditioner::is_stiff);
        let mut is_fresh = (std::mem::take(&mut self.is_outdated) && price <= CHEAP) || is_stiff;
        if is_fresh {
            self.factor(system);
        }
        let mut total = Direction { theta: vec![0.0; design.n()], matrix: vec![0.0; design.shape().len()] };
        // The last search direction, and its energy.
        let mut last: Option<(Vec<f64>, f64)> = None;
        for _ in 0..MAX_ITERATIONS {
            if self.lost_iterations >= price && !is_fresh {
                self.factor(system);
                is_fresh = true;
                last = None;
            }
            let mut search = match &self.preconditioner {
                Some(preconditioner) => preconditioner.solve(&residual),
                None => residual.iter().zip(&system.diagonal).map(|(r, d)| r / d).collect(),
            };
            let energy = dot(&residual, &search);
            if let Some((last_search, last_energy)) = &last {
                add_scaled(&mut search, energy / last_energy, last_search);
                self.lost_iterations += 1.0;
            }
            let matrix = design.adjoint(&search);
            let image = system.apply(&search, &matrix);
            let length = energy / dot(&search, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            add_scaled(&mut total.theta, length, &search);
            add_scaled(&mut total.matrix, length, &matrix);
            add_scaled(&mut residual, -length, &image);
            if norm_squared(&residual).sqrt() <= accuracy {
                break;
            }
            last = Some((search, energy));
        }
        total
    }

    /// Replaces the preconditioner by a factorisation of `system`.
    fn factor(&mut self, system: &System) {
        // Dropped first, so that two are never in memory.
        self.preconditioner = None;
        self.preconditioner = Preconditioner::new(system);
        self.lost_iterations = 0.0;
    }
}
