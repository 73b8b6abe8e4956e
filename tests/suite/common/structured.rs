//! Random completion and multi-response problems, and the same with their Xᵢ written out.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rankpath::{Completion, DMatrix, Error, Loss, MultiResponse, Problem};

use super::general::LOSSES;

pub fn normal(rng: &mut ChaCha8Rng) -> f64 {
    StandardNormal.sample(rng)
}

pub fn gaussian(rng: &mut ChaCha8Rng, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| normal(rng))
}

/// Draws a noisy y that suits the loss, with heavy tails for Huber's.
fn response(rng: &mut ChaCha8Rng, loss: Loss, eta: f64) -> f64 {
    match loss {
        Loss::Logistic if rng.random_bool(0.3) => loss.mean(eta.clamp(-4.0, 4.0)),
        Loss::Logistic => f64::from(rng.random_bool(loss.mean(eta / 2.0))),
        Loss::Poisson => ((1.0 + eta / 2.0).min(5.0) + 0.3 * normal(rng)).exp().floor(),
        Loss::Huber { .. } => eta + 0.3 * normal(rng) / normal(rng),
        _ => eta + 0.3 * normal(rng),
    }
}

/// Draws n weights, which are either all equal, or uneven with a few zeros.
fn weights(rng: &mut ChaCha8Rng, n: usize) -> Vec<f64> {
    let is_even = rng.random_bool(0.5);
    (0..n)
        .map(|i| if is_even || i == 0 { 1.0 } else { f64::from(rng.random_bool(0.9)) * normal(rng).exp() })
        .collect()
}

fn indicators(groups: &[usize], count: usize) -> Vec<Vec<f64>> {
    (0..count).map(|level| groups.iter().map(|&group| f64::from(group == level)).collect()).collect()
}

fn dense(
    x: &[DMatrix<f64>],
    y: &[f64],
    weights: &[f64],
    columns: &[Vec<f64>],
    loss: Loss,
) -> Result<Problem, Error> {
    let covariates = DMatrix::from_fn(y.len(), columns.len(), |i, j| columns[j][i]);
    Problem::new(x, y)?.with_weights(weights)?.with_covariates(&covariates)?.with_loss(loss)
}

#[derive(Debug, Clone)]
pub struct CellCase {
    pub shape: (usize, usize),
    pub cells: Vec<(usize, usize, f64)>,
    pub weights: Vec<f64>,
    pub loss: Loss,
    pub intercept: bool,
    pub effects: (bool, bool),
}

impl CellCase {
    /// Draws a completion. Its cells are drawn with replacement, so some repeat, and rows and columns may be empty.
    pub fn random(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (p, q) = [(6, 6), (4, 9), (12, 5), (9, 10), (7, 1), (2, 8)][rng.random_range(0..6)];
        let n = p * q * rng.random_range(2..9) / 5;
        let loss = LOSSES[seed as usize % LOSSES.len()];
        let truth = gaussian(rng, p, 2) * gaussian(rng, 2, q);
        let cell = |_| {
            let row = rng.random_range(0..p);
            let col = rng.random_range(0..q);
            (row, col, response(rng, loss, truth[(row, col)]))
        };
        let cells = (0..n).map(cell).collect();
        let effects = (rng.random_bool(0.3), rng.random_bool(0.3));
        Self {
            shape: (p, q),
            cells,
            weights: weights(rng, n),
            loss,
            intercept: rng.random_bool(0.5),
            effects,
        }
    }

    pub fn problem(&self) -> Result<Problem<Completion>, Error> {
        let problem = Problem::completion(self.shape, &self.cells)?.with_weights(&self.weights)?;
        problem
            .with_intercept(self.intercept)?
            .with_effects(self.effects.0, self.effects.1)?
            .with_loss(self.loss)
    }

    pub fn written_out(&self) -> Result<Problem, Error> {
        let (p, q) = self.shape;
        let unit = |&(row, col, _): &(usize, usize, f64)| {
            DMatrix::from_fn(p, q, |i, j| f64::from((i, j) == (row, col)))
        };
        let (rows, (cols, y)): (Vec<usize>, (Vec<usize>, Vec<f64>)) =
            self.cells.iter().map(|&(row, col, y)| (row, (col, y))).unzip();
        let groupings =
            [(self.intercept, vec![0; y.len()], 1), (self.effects.0, rows, p), (self.effects.1, cols, q)];
        let columns: Vec<Vec<f64>> = groupings
            .iter()
            .filter(|(is_present, _, _)| *is_present)
            .flat_map(|(_, groups, count)| indicators(groups, *count))
            .collect();
        dense(&self.cells.iter().map(unit).collect::<Vec<_>>(), &y, &self.weights, &columns, self.loss)
    }
}

#[derive(Debug, Clone)]
pub struct ResponseCase {
    pub x: DMatrix<f64>,
    /// Y holds NaN wherever a value is missing.
    pub y: DMatrix<f64>,
    pub weights: Vec<f64>,
    pub loss: Loss,
    pub intercept: bool,
}

impl ResponseCase {
    /// Draws a multi-response problem. n may be below or above p, and X may have a repeated and a constant column.
    pub fn random(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, p, q) =
            [(30, 5, 4), (6, 9, 4), (14, 3, 8), (5, 7, 9), (40, 4, 1), (12, 1, 3)][rng.random_range(0..6)];
        let loss = LOSSES[seed as usize % LOSSES.len()];
        let gaps = [0.0, 0.2][rng.random_range(0..2)];
        let mut x = gaussian(rng, n, p);
        if p > 2 && rng.random_bool(0.5) {
            x.set_column(1, &(2.0 * x.column(0)));
            x.column_mut(2).fill(1.5);
        }
        let eta = &x * gaussian(rng, p, 2) * gaussian(rng, 2, q) / (p as f64).sqrt();
        let y = eta.map_with_location(|i, _, eta| {
            if i > 0 && rng.random_bool(gaps) { f64::NAN } else { response(rng, loss, eta) }
        });
        let unit = 10_f64.powi(rng.random_range(-4..=4));
        Self { x: x * unit, y, weights: weights(rng, n), loss, intercept: rng.random_bool(0.5) }
    }

    pub fn problem(&self) -> Result<Problem<MultiResponse>, Error> {
        let problem = Problem::multi_response(&self.x, &self.y)?.with_weights(&self.weights)?;
        problem.with_intercept(self.intercept)?.with_loss(self.loss)
    }

    /// Returns the row and the column of each observed value of Y.
    pub fn observed(&self) -> Vec<(usize, usize)> {
        let q = self.y.ncols();
        (0..self.y.len()).map(|k| (k / q, k % q)).filter(|&cell| !self.y[cell].is_nan()).collect()
    }

    pub fn written_out(&self) -> Result<Problem, Error> {
        let p = self.x.ncols();
        let q = self.y.ncols();
        let cells = self.observed();
        let sample = |&(row, col): &(usize, usize)| {
            DMatrix::from_fn(p, q, |i, j| f64::from(j == col) * self.x[(row, i)])
        };
        let (y, weights): (Vec<f64>, Vec<f64>) =
            cells.iter().map(|&cell| (self.y[cell], self.weights[cell.0])).unzip();
        let columns = indicators(
            &cells.iter().map(|cell| cell.1).collect::<Vec<_>>(),
            if self.intercept { q } else { 0 },
        );
        dense(&cells.iter().map(sample).collect::<Vec<_>>(), &y, &weights, &columns, self.loss)
    }
}
