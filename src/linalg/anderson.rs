//! Anderson's acceleration of a fixed-point iteration z ← z + f(z). On a linear f it is GMRES.

use std::collections::VecDeque;

use super::{Gram, add_scaled, dot, norm_squared, rescale};

/// How many steps are remembered.
const MEMORY: usize = 16;
/// The shift of the diagonal of the steps' Gram matrix, which keeps it positive definite.
const RIDGE: f64 = 1e-10;

/// The recent steps of an iteration, from which its next point is extrapolated.
#[derive(Default)]
pub(crate) struct Anderson {
    /// z + f and f, at the last point.
    last: Option<[Vec<f64>; 2]>,
    steps: VecDeque<Step>,
}

/// The changes of z + f and of f from one point to the next, scaled so that the second has norm 1.
struct Step {
    /// The change of z + f.
    image: Vec<f64>,
    /// The change of f.
    residual: Vec<f64>,
    /// The inner products of `residual` with the `residual` of each later step.
    products: Vec<f64>,
}

impl Anderson {
    /// Says that f has been shifted, so that the next point makes no step with the last.
    pub fn interrupt(&mut self) {
        self.last = None;
    }

    /// The point to try after `point`, at which f is `residual`.
    pub fn next(&mut self, mut point: Vec<f64>, residual: Vec<f64>) -> Vec<f64> {
        add_scaled(&mut point, 1.0, &residual);
        if let Some([mut image_change, mut residual_change]) = self.last.take() {
            add_scaled(&mut image_change, -1.0, &point);
            add_scaled(&mut residual_change, -1.0, &residual);
            self.remember(image_change, residual_change);
        }
        let mut next = point.clone();
        if let Some(weights) = self.least_squares_weights(&residual) {
            for (step, weight) in self.steps.iter().zip(weights) {
                add_scaled(&mut next, -weight, &step.image);
            }
        }
        self.last = Some([point, residual]);
        next
    }

    /// The weights with which the steps' changes of f best fit `residual`, if their Gram matrix can be factored.
    fn least_squares_weights(&self, residual: &[f64]) -> Option<Vec<f64>> {
        let count = self.steps.len();
        // Each change of f has norm 1, so the diagonal is already in place.
        let mut lower = vec![1.0; count * count];
        for (j, step) in self.steps.iter().enumerate() {
            lower[j * count + j + 1..(j + 1) * count].copy_from_slice(&step.products);
        }
        let factor = Gram::from_lower(count, lower).factor_shifted(RIDGE)?;
        let mut weights: Vec<f64> = self.steps.iter().map(|step| dot(&step.residual, residual)).collect();
        factor.solve(&mut weights);
        Some(weights)
    }

    /// Adds a step with these changes of z + f and of f, and forgets the oldest if the memory is full.
    fn remember(&mut self, mut image: Vec<f64>, mut residual: Vec<f64>) {
        let unit = norm_squared(&residual).sqrt().recip();
        if !unit.is_normal() {
            return;
        }
        rescale(&mut image, unit);
        rescale(&mut residual, unit);
        if self.steps.len() == MEMORY {
            self.steps.pop_front();
        }
        for step in &mut self.steps {
            step.products.push(dot(&step.residual, &residual));
        }
        self.steps.push_back(Step { image, residual, products: Vec::new() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The plain iteration diverges along the last coordinate, and crawls along the first.
    #[test]
    fn a_linear_system_is_solved_in_about_as_many_steps_as_it_has_unknowns() {
        let diagonal = [0.02, 0.3, 0.7, 1.5, 2.5];
        let mut anderson = Anderson::default();
        let mut point = vec![0.0; 5];
        for _ in 0..12 {
            let residual = point.iter().zip(diagonal).map(|(z, d)| 1.0 - d * z).collect();
            point = anderson.next(point, residual);
        }
        assert!(point.iter().zip(diagonal).all(|(z, d)| (d * z - 1.0).abs() < 1e-6), "{point:?}");
    }
}
