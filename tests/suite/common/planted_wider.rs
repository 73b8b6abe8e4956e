//! Completions with an offset, covariates, a ridge, a balance and standardized columns, whose solution is known.
//!
//! θ is picked first, with the sums that the free terms ask for. With a ridge, each effect is its sum of θ over μ. The balanced B is
//! along the leading singular vectors of θ/de, and y is set so that θ is the weighted pull of the loss.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{Completion, DMatrix, Loss, Problem};

use super::general::{LOSSES, loss_of};
use super::structured::{gaussian, normal};

#[derive(Debug, Clone)]
pub struct Wider {
    pub shape: (usize, usize),
    pub cells: Vec<(usize, usize, f64)>,
    pub weights: Vec<f64>,
    pub loss: Loss,
    pub effects: [bool; 2],
    pub ridge: f64,
    pub balance: f64,
    pub covariates: DMatrix<f64>,
    pub offset: Option<Vec<f64>>,
    pub is_standardized: bool,
}

/// A planted completion comes with its known solution, whose rank is 1.
pub struct Planted {
    pub data: Wider,
    pub lambda: f64,
    pub objective: f64,
    pub etas: Vec<f64>,
    pub slopes: Vec<f64>,
    theta: Vec<f64>,
}

/// Computes the balancing factors, d or e in docs/theory.md. `groups` gives the row or the column of each cell.
fn balancing(groups: &[usize], count: usize, weights: &[f64], power: f64) -> Vec<f64> {
    let totals = sums(groups, count, weights);
    let all = weights.iter().sum::<f64>();
    let squares: Vec<f64> =
        totals.iter().map(|total| (total + all / count as f64 / 10.0).powf(power)).collect();
    let mean = groups.iter().zip(weights).map(|(&group, weight)| weight * squares[group]).sum::<f64>() / all;
    squares.iter().map(|square| (square / mean).sqrt()).collect()
}

fn sums(groups: &[usize], count: usize, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    groups.iter().zip(values).for_each(|(&group, value)| sums[group] += value);
    sums
}

/// Takes each group's mean from its values.
fn centre(values: &mut [f64], groups: &[usize], count: usize) {
    let totals = sums(groups, count, values);
    let sizes = sums(groups, count, &vec![1.0; values.len()]);
    values.iter_mut().zip(groups).for_each(|(value, &group)| *value -= totals[group] / sizes[group]);
}

impl Wider {
    pub fn problem(&self) -> Problem<Completion> {
        let problem =
            Problem::completion(self.shape, &self.cells).unwrap().with_weights(&self.weights).unwrap();
        let problem =
            problem.with_intercept(true).unwrap().with_effects(self.effects[0], self.effects[1]).unwrap();
        let problem = problem.with_effect_ridge(self.ridge).unwrap().with_balance(self.balance).unwrap();
        let problem =
            self.offset.iter().fold(problem, |problem, offset| problem.with_offset(offset).unwrap());
        let problem = problem.with_covariates(&self.covariates).unwrap().with_loss(self.loss).unwrap();
        if self.is_standardized { problem.standardized().unwrap() } else { problem }
    }

    /// Shifts and scales the values, one for each cell, to the weighted mean 0 and the weighted variance 1 in each column.
    fn standardize(&self, mut values: Vec<f64>) -> Vec<f64> {
        let columns: Vec<usize> = self.cells.iter().map(|&(_, column, _)| column).collect();
        let totals = sums(&columns, self.shape.1, &self.weights);
        let means_of_power = |values: &[f64], power: i32| {
            let terms: Vec<f64> = (0..values.len())
                .map(|k| self.weights[k] / totals[columns[k]] * values[k].powi(power))
                .collect();
            sums(&columns, self.shape.1, &terms)
        };
        let means = means_of_power(&values, 1);
        values.iter_mut().zip(&columns).for_each(|(value, &column)| *value -= means[column]);
        let variances = means_of_power(&values, 2);
        values.iter_mut().zip(&columns).for_each(|(value, &column)| *value /= variances[column].sqrt());
        values
    }

    /// Returns the covariates and the offset of cell k.
    pub fn known(&self, k: usize) -> (Vec<f64>, Option<f64>) {
        (self.covariates.row(k).iter().copied().collect(), self.offset.as_ref().map(|offset| offset[k]))
    }

    /// Plants a completion. Each option is on in about half the seeds. With `is_whole`, every cell is observed.
    pub fn planted(seed: u64, is_whole: bool) -> Planted {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let shape = [(8, 7), (6, 12), (14, 6)][rng.random_range(0..3)];
        Self::plant(rng, LOSSES[seed as usize % LOSSES.len()], shape, is_whole, 1.0)
    }

    /// Plants a completion of the given shape, with gaps. In half the seeds, the logarithms of the weights have
    /// the standard deviation `weight_spread`.
    pub fn planted_with(seed: u64, shape: (usize, usize), weight_spread: f64) -> Planted {
        Self::plant(
            &mut ChaCha8Rng::seed_from_u64(seed),
            LOSSES[seed as usize % LOSSES.len()],
            shape,
            false,
            weight_spread,
        )
    }

    fn plant(
        rng: &mut ChaCha8Rng,
        loss: Loss,
        (p, q): (usize, usize),
        is_whole: bool,
        weight_spread: f64,
    ) -> Planted {
        let places: Vec<usize> = (0..p * q)
            .filter(|k| is_whole || (k / q + k % q) % 2 == 0 || k % 3 == 0 || rng.random_bool(0.5))
            .collect();
        let n = places.len();
        let counts = [p, q];
        let groups: [Vec<usize>; 2] =
            [places.iter().map(|k| k / q).collect(), places.iter().map(|k| k % q).collect()];
        let effects = [rng.random_bool(0.7), rng.random_bool(0.7)];
        let spread = weight_spread * f64::from(rng.random_range(0..2));
        let ridge = [0.0, 0.0, 0.5, 30.0][rng.random_range(0..4)];
        let balance = [0.0, 0.0, 0.5, 1.0][rng.random_range(0..4)];
        let weights: Vec<f64> = (0..n).map(|_| 3.0 * (spread * normal(rng)).exp()).collect();

        let mut theta: Vec<f64> = weights.iter().map(|weight| weight * normal(rng)).collect();
        for _ in 0..200 {
            centre(&mut theta, &vec![0; n], 1);
            for axis in (0..2).filter(|&axis| effects[axis] && ridge == 0.0) {
                centre(&mut theta, &groups[axis], counts[axis]);
            }
        }
        // Small pulls keep every y valid.
        let largest =
            theta.iter().zip(&weights).map(|(theta, weight)| theta.abs() / weight).fold(0.0, f64::max);
        theta.iter_mut().for_each(|theta| *theta *= 0.02 / largest);
        let direction = DMatrix::from_column_slice(n, 1, &theta).normalize();
        let count = rng.random_range(0..3);
        let mut covariates = gaussian(rng, n, count).add_scalar(1.0);
        covariates -= &direction * (direction.transpose() * &covariates);
        let slopes: Vec<f64> = (0..count).map(|_| 0.1 * normal(rng)).collect();
        let offset: Option<Vec<f64>> =
            rng.random_bool(0.5).then(|| (0..n).map(|_| 2.0 + 0.2 * normal(rng)).collect());
        let constants = [0, 1].map(|axis| -> Vec<f64> {
            let effect_of = |sum: f64| if ridge > 0.0 { sum / ridge } else { 0.2 * normal(rng) };
            sums(&groups[axis], counts[axis], &theta)
                .into_iter()
                .map(effect_of)
                .map(|effect| f64::from(effects[axis]) * effect)
                .collect()
        });

        let [d, e] = [0, 1].map(|axis| balancing(&groups[axis], counts[axis], &weights, balance));
        let mut adjoint = faer::Mat::<f64>::zeros(p, q);
        places
            .iter()
            .zip(&theta)
            .for_each(|(k, theta)| adjoint[(k / q, k % q)] = theta / (d[k / q] * e[k % q]));
        let svd = adjoint.thin_svd().unwrap();
        let size = rng.random_range(0.3..1.0);
        let lambda = svd.S()[0];
        let eta = |k: usize| {
            let i = groups[0][k];
            let j = groups[1][k];
            let known = offset.as_ref().map_or(0.0, |offset| offset[k] - 2.0)
                + (0..count).map(|c| covariates[(k, c)] * slopes[c]).sum::<f64>();
            known
                + constants[0][i]
                + constants[1][j]
                + size * svd.U()[(i, 0)] * svd.V()[(j, 0)] / (d[i] * e[j])
        };
        let etas: Vec<f64> = (0..n).map(eta).collect();
        let loss = if let Loss::Huber { .. } = loss { Loss::Huber { kappa: 0.02 } } else { loss };
        let y = |k: usize| {
            let pull = theta[k] / weights[k];
            let is_clipped = matches!(loss, Loss::Huber { .. }) && pull.abs() > 0.02 * (1.0 - 1e-12);
            loss.mean(etas[k]) + if is_clipped { 100.0 * pull } else { pull }
        };
        let in_ridge = ridge * constants.iter().flatten().map(|effect| effect * effect).sum::<f64>() / 2.0;
        let objective =
            (0..n).map(|k| weights[k] * loss_of(loss, y(k), etas[k])).sum::<f64>() + in_ridge + lambda * size;
        let cells = (0..n).map(|k| (groups[0][k], groups[1][k], y(k))).collect();
        let data = Self {
            shape: (p, q),
            cells,
            weights,
            loss,
            effects,
            ridge,
            balance,
            covariates,
            offset,
            is_standardized: false,
        };
        Planted { data, lambda, objective, etas, slopes, theta }
    }
}

impl Planted {
    /// Changes y so that its columns have to be standardized first, and keeps the planted solution and objective.
    ///
    /// One more covariate z is added to both y and η, so that each column of y less the offset has the mean 0 and the variance 1.
    /// The solution stays one if zᵀθ = 0. Each column then gets a centre and a scale of its own.
    /// Classes and counts stay as they are, and so does data in which a few heavy cells allow no such z.
    pub fn standardized_if_possible(mut self, seed: u64) -> Self {
        if matches!(self.data.loss, Loss::Logistic | Loss::Poisson) {
            return self;
        }
        let rng = &mut ChaCha8Rng::seed_from_u64(!seed);
        let n = self.theta.len();
        let offset = self.data.offset.clone().unwrap_or(vec![0.0; n]);
        let net_y: Vec<f64> = (0..n).map(|k| self.data.cells[k].2 - offset[k]).collect();
        let noise: Vec<f64> = (0..n).map(|_| normal(rng)).collect();
        let standard_y = |tilt: f64| {
            let tilted = (0..n).map(|k| noise[k] + tilt * self.theta[k] / self.data.weights[k]);
            self.data.standardize(tilted.collect())
        };
        // zᵀθ rises with the tilt, and bisection finds where it is 0.
        let mut low = -1e6;
        let mut high = 1e6;
        for _ in 0..120 {
            let middle = f64::midpoint(low, high);
            let y = standard_y(middle);
            let product: f64 = (0..n).map(|k| (y[k] - net_y[k]) * self.theta[k]).sum();
            if product < 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        if low == -1e6 || low == 1e6 {
            return self;
        }
        let y = standard_y(low);

        let last = self.slopes.len();
        self.slopes.push(1.0);
        self.data.covariates = self.data.covariates.insert_column(last, 0.0);
        self.data.is_standardized = true;
        for k in 0..n {
            let column = self.data.cells[k].1 as f64;
            let as_given = |value: f64| offset[k] + 10.0 * column + (1.0 + column) * value;
            let z = y[k] - net_y[k];
            self.data.covariates[(k, last)] = z;
            self.data.cells[k].2 = as_given(y[k]);
            self.etas[k] = as_given(self.etas[k] - offset[k] + z);
        }
        self
    }
}
