//! Problems with any loss, weights and covariates, whose exact solution is known.
//!
//! y and η are picked, which fixes θ. The weights and covariates are corrected so that θ meets its
//! constraints, and X so that it gives that η and S(θ) is λ times a subgradient at B.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rankpath::{DMatrix, Fit, Loss, Problem};

use super::planted::orthonormal;

pub const LOSSES: [Loss; 4] = [Loss::LeastSquares, Loss::Huber { kappa: 0.3 }, Loss::Logistic, Loss::Poisson];

#[derive(Clone)]
pub struct General {
    pub x: Vec<DMatrix<f64>>,
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
    pub covariates: DMatrix<f64>,
    pub intercept: bool,
    pub loss: Loss,
}

pub struct Solved {
    pub data: General,
    pub lambda: f64,
    pub solution: DMatrix<f64>,
    pub rank: usize,
    pub objective: f64,
}

/// Computes the loss of y at η from its formula, independently of the library.
pub fn loss_of(loss: Loss, y: f64, eta: f64) -> f64 {
    match loss {
        Loss::Huber { kappa } if (y - eta).abs() > kappa => kappa * (y - eta).abs() - kappa * kappa / 2.0,
        Loss::Logistic => y * (-eta).exp().ln_1p() + (1.0 - y) * eta.exp().ln_1p(),
        Loss::Poisson if y == 0.0 => eta.exp(),
        Loss::Poisson => y * ((eta - y.ln()).exp_m1() - (eta - y.ln())),
        _ => (y - eta).powi(2) / 2.0,
    }
}

impl General {
    pub fn problem(&self) -> Problem {
        let problem = Problem::new(&self.x, &self.y).unwrap().with_weights(&self.weights).unwrap();
        problem
            .with_covariates(&self.covariates)
            .unwrap()
            .with_intercept(self.intercept)
            .unwrap()
            .with_loss(self.loss)
            .unwrap()
    }

    pub fn eta(&self, fit: &Fit, i: usize) -> f64 {
        fit.predict_with(&self.x[i], self.covariates.row(i).transpose().as_slice()).unwrap()
    }

    pub fn objective(&self, fit: &Fit) -> f64 {
        let term = |i: usize| self.weights[i] * loss_of(self.loss, self.y[i], self.eta(fit, i));
        (0..self.y.len()).map(term).sum::<f64>() + fit.lambda * fit.singular_values.iter().sum::<f64>()
    }

    /// Returns the data of the given samples, which keep their weights.
    pub fn subset(&self, samples: &[usize]) -> Self {
        Self {
            x: samples.iter().map(|&i| self.x[i].clone()).collect(),
            y: samples.iter().map(|&i| self.y[i]).collect(),
            weights: samples.iter().map(|&i| self.weights[i]).collect(),
            covariates: self.covariates.select_rows(samples),
            ..*self
        }
    }
}

impl Solved {
    /// Plants a problem in which σ_{r+1}(S(θ)) is λ(1 − `margin`), and B's least singular value is `faint` times the others.
    pub fn new(seed: u64, loss: Loss, margin: f64, faint: f64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (p, q) = [(3, 3), (4, 6), (7, 3)][rng.random_range(0..3)];
        let rank = rng.random_range(1..p.min(q));
        let short = p.min(q);
        let n = p * q * rng.random_range(3..7);
        let intercept = rng.random_bool(0.6);
        let m = rng.random_range(0..4);
        let weight_spread = f64::from(rng.random_range(0..3));
        let strength = [1.0, 3.0][rng.random_range(0..2)];
        let [x_unit, weight_unit] = [(); 2].map(|()| 10_f64.powi(rng.random_range(-4..=4)));
        let z_units: Vec<f64> = (0..m).map(|_| 10_f64.powi(rng.random_range(-9..=9))).collect();
        let mut normal = || -> f64 { StandardNormal.sample(&mut rng) };

        // Every other sample has a high y, with η on its side and short of it.
        let mut draw = |i: usize| {
            let side = 1.0 - 2.0 * (i % 2) as f64;
            let size = strength * (0.2 + normal().abs());
            match loss {
                Loss::Logistic => (f64::from(side > 0.0), side * size),
                Loss::Poisson if side > 0.0 => ((1.2 * size.exp()).ceil(), size),
                Loss::Poisson => (0.0, -size),
                // Half the residuals are within κ, which keeps the solution unique.
                Loss::Huber { kappa } if i % 4 < 2 => {
                    (side * (size + kappa * normal().abs().tanh()), side * size)
                }
                _ => (side * size * (1.1 + normal().abs() / 4.0), side * size),
            }
        };
        let (y, eta): (Vec<f64>, Vec<f64>) = (0..n).map(&mut draw).unzip();
        let pull = |i: usize| match loss {
            Loss::Huber { kappa } => (y[i] - eta[i]).clamp(-kappa, kappa),
            _ => y[i] - loss.mean(eta[i]),
        };
        let mut weights: Vec<f64> = (0..n).map(|_| weight_unit * (weight_spread * normal()).exp()).collect();
        let [up, down] = [0, 1].map(|side| (side..n).step_by(2).map(|i| weights[i] * pull(i)).sum::<f64>());
        weights.iter_mut().step_by(2).for_each(|weight| *weight *= -down / up);
        let theta = DMatrix::from_fn(n, 1, |i, _| weights[i] * pull(i));
        let mut z = DMatrix::from_fn(n, m, |_, _| normal());
        z -= &theta * (theta.transpose() * &z) / theta.norm_squared();

        let lambda = x_unit * theta.norm() * 3.0;
        let u = orthonormal(DMatrix::from_fn(p, short, |_, _| normal()));
        let v = orthonormal(DMatrix::from_fn(q, short, |_, _| normal()));
        let compose = |value: &dyn Fn(usize) -> f64| {
            &u * DMatrix::from_fn(short, short, |i, j| if i == j { value(i) } else { 0.0 }) * v.transpose()
        };
        let share = |k: usize| {
            if k >= rank {
                0.0
            } else if k > 0 && k + 1 == rank {
                faint
            } else {
                1.0
            }
        };
        let penalty: f64 = theta.iter().zip(&eta).map(|(theta, eta)| theta * eta).sum();
        let solution = compose(&share) * (penalty / lambda / (0..rank).map(share).sum::<f64>());
        let mut missing =
            compose(&|k| if k < rank { lambda } else { lambda * (1.0 - margin) / (1 + k - rank) as f64 });

        let mut x: Vec<_> = (0..n).map(|_| DMatrix::from_fn(p, q, |_, _| x_unit * normal())).collect();
        for (i, x) in x.iter_mut().enumerate() {
            let lacking = eta[i] - 0.4 * f64::from(intercept) - 0.3 * z.row(i).sum() - x.dot(&solution);
            *x += &solution * (lacking / solution.norm_squared());
            missing -= &*x * theta[i];
        }
        x.iter_mut().zip(&theta).for_each(|(x, theta_i)| *x += &missing * (theta_i / theta.norm_squared()));
        let objective = (0..n).map(|i| weights[i] * loss_of(loss, y[i], eta[i])).sum::<f64>() + penalty;
        let covariates = DMatrix::from_fn(n, m, |i, j| z[(i, j)] * z_units[j]);
        Self {
            data: General { x, y, weights, covariates, intercept, loss },
            lambda,
            solution,
            rank,
            objective,
        }
    }
}
