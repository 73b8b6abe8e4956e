//! Anderson's acceleration of a fixed-point iteration z ← z + f(z). On a linear f it is GMRES.

use std::collections::VecDeque;

use super::{Gram, add_scaled, dot, norm_squared, rescale};

/// The steps that are remembered.
const MEMORY: usize = 16;
const RIDGE: f64 = 1e-10;

#[derive(Default)]
pub(crate) struct Anderson {
    /// z + f and f, at the last point.
    last: Option<[Vec<f64>; 2]>,
    steps: VecDeque<Step>,
}

/// The changes of z + f and of f from one point to the next, scaled so that the second has norm 1.
struct Step {
    image: Vec<f64>,
    residual: Vec<f64>,
    /// Of `residual` with that of each later step.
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
        if let Some([mut image, mut change]) = self.last.take() {
            add_scaled(&mut image, -1.0, &point);
            add_scaled(&mut change, -1.0, &residual);
            self.remember(image, change);
        }
        let (count, mut next) = (self.steps.len(), point.clone());
        let mut lower = vec![1.0; count * count];
        for (j, step) in self.steps.iter().enumerate() {
            lower[j * count + j + 1..(j + 1) * count].copy_from_slice(&step.products);
        }
        if let Some(factor) = Gram::from_lower(count, lower).factor_shifted(RIDGE) {
            let mut weights: Vec<f64> =
                self.steps.iter().map(|step| dot(&step.residual, &residual)).collect();
            factor.solve(&mut weights);
            self.steps
                .iter()
                .zip(weights)
                .for_each(|(step, weight)| add_scaled(&mut next, -weight, &step.image));
        }
        self.last = Some([point, residual]);
        next
    }

    fn remember(&mut self, mut image: Vec<f64>, mut residual: Vec<f64>) {
        let unit = norm_squared(&residual).sqrt().recip();
        if !unit.is_normal() {
            return;
        }
        [&mut image, &mut residual].into_iter().for_each(|own| rescale(own, unit));
        if self.steps.len() == MEMORY {
            self.steps.pop_front();
        }
        self.steps.iter_mut().for_each(|step| step.products.push(dot(&step.residual, &residual)));
        self.steps.push_back(Step { image, residual, products: Vec::new() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The plain iteration diverges along the last coordinate, and crawls along the first.
    #[test]
    fn a_linear_system_is_solved_in_about_as_many_steps_as_it_has_unknowns() {
        let (diagonal, mut anderson, mut point) =
            ([0.02, 0.3, 0.7, 1.5, 2.5], Anderson::default(), vec![0.0; 5]);
        for _ in 0..12 {
            let residual = point.iter().zip(diagonal).map(|(z, d)| 1.0 - d * z).collect();
            point = anderson.next(point, residual);
        }
        assert!(point.iter().zip(diagonal).all(|(z, d)| (d * z - 1.0).abs() < 1e-6), "{point:?}");
    }
}
