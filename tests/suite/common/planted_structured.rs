//! Completions and multi-response problems whose least objective is known without any solver.
//!
//! θ is picked first, with the sums that the effects ask for. B follows from the leading singular vectors of S(θ),
//! and y and the weights are set so that θ is the weighted pull of the loss.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{DMatrix, Loss};

use super::general::loss_of;
use super::planted::orthonormal;
use super::structured::{CellCase, ResponseCase, gaussian, normal};

/// These settings make a planted completion or multi-response problem hard.
#[derive(Clone, Copy, Debug)]
pub struct Strain {
    pub loss: Loss,
    /// The weights are about 10ᵏ apart.
    pub weights: i32,
    /// The effects are about 10ᵏ, for a loss of the residual.
    pub effects: i32,
    /// A completion has this many blocks. Each block is tied to the next by a single cell.
    pub blocks: usize,
}

pub struct Known<Case> {
    pub case: Case,
    pub lambda: f64,
    pub rank: usize,
    pub objective: f64,
    /// The rounding of y may have moved the least objective by this much.
    pub rounding: f64,
}

/// A term holds one value of y, with its share of the objective and of the objective's rounding error.
struct Term {
    y: f64,
    loss: f64,
    rounding: f64,
}

impl Strain {
    fn effect(self, rng: &mut ChaCha8Rng) -> f64 {
        let has_units = matches!(self.loss, Loss::LeastSquares | Loss::Huber { .. });
        normal(rng) * if has_units { 10_f64.powi(self.effects) } else { 0.5 }
    }

    /// Returns the largest pull with the sign of `side` that leaves y valid at η, or a usual pull if the loss sets no limit.
    fn full_pull(self, eta: f64, side: f64) -> f64 {
        side * match self.loss {
            Loss::Huber { kappa } => kappa,
            Loss::Logistic => 0.9 * self.loss.mean(-side * eta),
            Loss::Poisson => 0.9 * eta.exp(),
            _ => 0.3,
        }
    }

    /// Makes the term whose y has the given pull at η. Under Huber's loss, a full pull comes from a residual beyond κ.
    fn term(self, rng: &mut ChaCha8Rng, eta: f64, pull: f64, weight: f64) -> Term {
        let is_clipped = matches!(self.loss, Loss::Huber { kappa } if pull.abs() == kappa);
        let y = self.loss.mean(eta) + pull + if is_clipped { pull.signum() * normal(rng).abs() } else { 0.0 };
        let error = 16.0 * f64::EPSILON * (1.0 + y.abs());
        let loss = weight * loss_of(self.loss, y, eta);
        Term { y, loss, rounding: weight * error * (pull.abs() + error) + 1e-13 * loss }
    }

    /// Draws θ as a sum of 4-cycles with alternating signs, so that each row and column sums to 0.
    fn balanced_theta(rng: &mut ChaCha8Rng, (p, q): (usize, usize), spread: f64) -> DMatrix<f64> {
        let mut theta = DMatrix::zeros(p, q);
        for _ in 0..rng.random_range(p.max(q)..=p * q / 2) {
            let i = rng.random_range(0..p);
            let j = rng.random_range(0..q);
            let k = (i + rng.random_range(1..p)) % p;
            let l = (j + rng.random_range(1..q)) % q;
            let size = normal(rng) * spread.powf(-rng.random::<f64>());
            for (cell, sign) in [((i, j), 1.0), ((k, l), 1.0), ((i, l), -1.0), ((k, j), -1.0)] {
                theta[cell] += sign * size;
            }
        }
        theta
    }

    /// Plants a completion with effects for rows and columns. Each block adds 1 to the rank, and λ is 1.
    pub fn completion(self, seed: u64) -> Known<CellCase> {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (p, q) = [(4, 4), (5, 8), (9, 6)][rng.random_range(0..3)];
        let shape = (self.blocks * p, self.blocks * q);
        let [rows, columns] =
            [shape.0, shape.1].map(|count| (0..count).map(|_| self.effect(rng)).collect::<Vec<_>>());
        // Heavy cells either make up most of θ, or are fitted all but exactly.
        let ratio = 10_f64.powi(self.weights);
        let do_heavy_cells_pull = rng.random_bool(0.5);
        let mut cells = Vec::new();
        let mut weights = Vec::new();
        let mut objective = 0.0;
        let mut rounding = 0.0;
        for block in 0..self.blocks {
            let theta = Self::balanced_theta(rng, (p, q), if do_heavy_cells_pull { ratio } else { 1.0 });
            let svd = faer::Mat::from_fn(p, q, |i, j| theta[(i, j)]).thin_svd().unwrap();
            let size = rng.random_range(0.5..5.0);
            objective += size;
            for (i, j) in (0..p * q).map(|k| (k / q, k % q)).filter(|&cell| theta[cell] != 0.0) {
                let row = block * p + i;
                let column = block * q + j;
                let cell_theta = theta[(i, j)] / svd.S()[0];
                let eta = rows[row] + columns[column] + size * svd.U()[(i, 0)] * svd.V()[(j, 0)];
                let share = match rng.random_range(0..3) {
                    0 if !do_heavy_cells_pull => ratio.powf(-rng.random::<f64>()),
                    1 => rng.random_range(0.3..1.0),
                    _ => 1.0,
                };
                let pull = share * self.full_pull(eta, cell_theta.signum());
                let term = self.term(rng, eta, pull, cell_theta / pull);
                cells.push((row, column, term.y));
                weights.push(cell_theta / pull);
                objective += term.loss;
                rounding += term.rounding;
            }
            if block > 0 {
                let row = block * p;
                let column = block * q - 1;
                let eta = rows[row] + columns[column];
                let weight = weights[rng.random_range(0..weights.len())];
                let term = self.term(rng, eta, 0.0, weight);
                cells.push((row, column, term.y));
                weights.push(weight);
                objective += term.loss;
                rounding += term.rounding;
            }
        }
        let case =
            CellCase { shape, cells, weights, loss: self.loss, intercept: true, effects: (true, true) };
        Known { case, lambda: 1.0, rank: self.blocks, objective, rounding }
    }

    /// Plants a multi-response problem with intercepts. The loss must be a function of the residual.
    pub fn multi_response(self, seed: u64) -> Known<ResponseCase> {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, p, q) = [(30, 5, 4), (16, 3, 6), (20, 9, 5)][rng.random_range(0..3)];
        let short = p.min(q);
        let ratio = 10_f64.powi(self.weights);
        let rank = rng.random_range(1..short);
        let lambda = self.full_pull(0.0, 1.0) * rng.random_range(1.0..10.0);
        // Rows come in pairs with opposite pulls, so each response sums to 0. Heavy ones are fitted all but exactly.
        let mut weights = vec![1.0; n];
        let mut pulls = DMatrix::zeros(n, q);
        for pair in (0..n).step_by(2) {
            let weight = if rng.random_bool(0.3) { ratio.powf(rng.random()) } else { 1.0 };
            weights[pair..pair + 2].fill(weight);
            for j in 0..q {
                let pull = (2.0 * normal(rng)).clamp(-1.0, 1.0) * self.full_pull(0.0, 1.0) / weight;
                pulls[(pair, j)] = pull;
                pulls[(pair + 1, j)] = -pull;
            }
        }
        let theta = pulls.map_with_location(|i, _, pull| weights[i] * pull);
        let u = orthonormal(gaussian(rng, p, short));
        let v = orthonormal(gaussian(rng, q, short));
        let compose = |value: &dyn Fn(usize) -> f64| {
            &u * DMatrix::from_fn(short, short, |i, j| if i == j { value(i) } else { 0.0 }) * v.transpose()
        };
        let solution = compose(&|k| f64::from(k < rank));
        let wanted = compose(&|k| if k < rank { lambda } else { 0.8 * lambda / (1 + k - rank) as f64 });
        let mut x = gaussian(rng, n, p);
        let dual_basis = &theta * (theta.transpose() * &theta).try_inverse().unwrap();
        for _ in 0..2 {
            x += &dual_basis * (wanted.transpose() - theta.transpose() * &x);
        }

        let intercepts: Vec<f64> = (0..q).map(|_| self.effect(rng)).collect();
        let etas = &x * solution;
        let mut objective = lambda * rank as f64;
        let mut rounding = 0.0;
        let y = DMatrix::from_fn(n, q, |i, j| {
            let term = self.term(rng, intercepts[j] + etas[(i, j)], pulls[(i, j)], weights[i]);
            objective += term.loss;
            rounding += term.rounding;
            term.y
        });
        Known {
            case: ResponseCase { x, y, weights, loss: self.loss, intercept: true },
            lambda,
            rank,
            objective,
            rounding,
        }
    }
}
