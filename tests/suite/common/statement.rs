//! A small random problem of any kind, with any loss and options, whose numbers a test can change before it is solved.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{DMatrix, Kind, Loss, Problem, ProofMethod, Settings, Warning};

use super::general::LOSSES;
use super::structured::{gaussian, normal};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    Regression,
    /// This regression has so many samples that least squares is reduced before it is solved.
    TallRegression,
    Responses,
    ResponsesWithGaps,
    Completion,
}

const LAYOUTS: [Layout; 4] =
    [Layout::Regression, Layout::Responses, Layout::ResponsesWithGaps, Layout::Completion];

#[derive(Debug, Clone)]
pub struct Statement {
    pub layout: Layout,
    /// B has this many rows and columns.
    pub shape: (usize, usize),
    /// X has a row for each sample. It has no columns for a completion.
    pub x: DMatrix<f64>,
    /// For a completion, this lists the row and the column of each sample.
    pub cells: Vec<(usize, usize)>,
    /// y has a row for each sample, and a column for each response.
    pub y: DMatrix<f64>,
    /// The offset has a row for each sample, and a column for each response.
    pub offset: Option<DMatrix<f64>>,
    pub covariates: DMatrix<f64>,
    pub weights: Vec<f64>,
    pub loss: Loss,
    pub has_intercept: bool,
    pub is_standardized: bool,
    /// A completion has effects for its rows if the first flag is set, and for its columns if the second is.
    pub effects: [bool; 2],
    /// A completion puts this ridge on its effects. Other layouts ignore it.
    pub ridge: f64,
    /// A completion is balanced with this power. Other layouts ignore it.
    pub balance: f64,
    /// A completion is proven by this method. Other layouts ignore it.
    pub proof: ProofMethod,
}

/// An answer holds what a fit claims, whatever the kind of its problem.
#[derive(Debug)]
pub struct Answer {
    pub lambda: f64,
    pub lambda_max: f64,
    pub objective: f64,
    pub gap: f64,
    pub converged: bool,
    pub rank_bound: usize,
    pub singular_values: Vec<f64>,
    pub covariate_coefficients: Vec<f64>,
    pub redundant: Vec<usize>,
}

#[derive(Clone, Copy)]
pub enum Lambda {
    ShareOfMax(f64),
    Value(f64),
}

/// Rounds to the nearest multiple of 1/8. A whole number up to 10¹⁵ can be added to the result without rounding.
pub fn in_eighths(value: f64) -> f64 {
    (8.0 * value).round() / 8.0
}

impl Statement {
    /// Consecutive seeds go through every layout with every loss. Each option is on in about half of them.
    pub fn random(seed: u64) -> Self {
        let layout = LAYOUTS[seed as usize % 4];
        let loss = LOSSES[seed as usize / 4 % LOSSES.len()];
        Self::of(layout, loss, seed)
    }

    pub fn of(layout: Layout, loss: Loss, seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (p, q) = match layout {
            Layout::Completion => (9, 7),
            Layout::TallRegression => (6, 6),
            _ => (4, 3),
        };
        let truth = gaussian(rng, p, 2) * gaussian(rng, 2, q);
        let mut cells = Vec::new();
        let x = match layout {
            Layout::Regression => predictors(rng, 60, p * q),
            Layout::TallRegression => predictors(rng, 6000, p * q),
            Layout::Responses | Layout::ResponsesWithGaps => predictors(rng, 40, p),
            Layout::Completion => {
                cells = (0..p * q).map(|k| (k / q, k % q)).collect();
                cells.retain(|(row, column)| (row + column) % 2 == 0 || rng.random_bool(0.7));
                DMatrix::zeros(cells.len(), 0)
            }
        };
        let n = x.nrows();
        let signal = match layout {
            Layout::Regression | Layout::TallRegression => {
                &x * DMatrix::from_row_slice(p * q, 1, truth.as_slice())
            }
            Layout::Responses | Layout::ResponsesWithGaps => &x * &truth,
            Layout::Completion => DMatrix::from_fn(n, 1, |i, _| truth[cells[i]]),
        };
        let size = signal.norm() / (signal.len() as f64).sqrt();
        let mut y = signal.map(|signal| response(loss, signal / size + 0.3 * normal(rng)));
        if layout == Layout::ResponsesWithGaps {
            y = y.map(|y| if rng.random_bool(0.15) { f64::NAN } else { y });
        }
        let offset = gaussian(rng, n, y.ncols()).map(|value| in_eighths(0.4 * value));
        let covariate_count = rng.random_range(0..3);
        let weight_spread = f64::from(rng.random_range(0..2));
        Self {
            layout,
            shape: (p, q),
            x,
            cells,
            y,
            offset: rng.random_bool(0.5).then_some(offset),
            covariates: gaussian(rng, n, covariate_count).map(|value| in_eighths(30.0 * value)),
            weights: (0..n).map(|_| (weight_spread * normal(rng)).exp()).collect(),
            loss,
            has_intercept: rng.random_bool(0.6),
            is_standardized: rng.random_bool(0.5),
            effects: [rng.random_bool(0.5), rng.random_bool(0.5)],
            ridge: [0.0, 0.0, 0.5, 1e7][rng.random_range(0..4)],
            balance: [0.0, 0.5][rng.random_range(0..2)],
            proof: [ProofMethod::Exact, ProofMethod::Randomized][rng.random_range(0..2)],
        }
    }

    pub fn is_of_residual(&self) -> bool {
        matches!(self.loss, Loss::LeastSquares | Loss::Huber { .. })
    }

    pub fn with_covariate(mut self, values: &[f64]) -> Self {
        let last = self.covariates.ncols();
        self.covariates = self.covariates.insert_column(last, 0.0);
        self.covariates.column_mut(last).copy_from_slice(values);
        self
    }

    pub fn solve(&self, lambda: Lambda) -> Answer {
        match self.layout {
            Layout::Regression | Layout::TallRegression => {
                let problem = Problem::from_row_major(row_major(&self.x), self.shape, self.y.as_slice());
                let problem = self.with_options(problem.unwrap());
                answer(if self.is_standardized { problem.standardized().unwrap() } else { problem }, lambda)
            }
            Layout::Responses | Layout::ResponsesWithGaps => {
                let problem = self.with_options(Problem::multi_response(&self.x, &self.y).unwrap());
                answer(if self.is_standardized { problem.standardized().unwrap() } else { problem }, lambda)
            }
            Layout::Completion => {
                let cells: Vec<_> = self
                    .cells
                    .iter()
                    .zip(self.y.iter())
                    .map(|(&(row, column), &y)| (row, column, y))
                    .collect();
                let problem = Problem::completion(self.shape, &cells).unwrap();
                let problem = problem.with_effect_ridge(self.ridge).unwrap();
                let problem = problem.with_effects(self.effects[0], self.effects[1]).unwrap();
                let problem = problem.with_balance(self.balance).unwrap().with_proof(self.proof).unwrap();
                let problem = self.with_options(problem);
                answer(if self.is_standardized { problem.standardized().unwrap() } else { problem }, lambda)
            }
        }
    }

    fn with_options<K: Kind>(&self, problem: Problem<K>) -> Problem<K> {
        let mut problem = problem.with_intercept(self.has_intercept).unwrap();
        problem = problem.with_weights(&self.weights).unwrap();
        if let Some(offset) = &self.offset {
            problem = problem.with_offset(&row_major(offset)).unwrap();
        }
        problem.with_covariates(&self.covariates).unwrap().with_loss(self.loss).unwrap()
    }
}

/// Draws columns of unequal spread, whose entries are multiples of 1/8.
fn predictors(rng: &mut ChaCha8Rng, n: usize, columns: usize) -> DMatrix<f64> {
    gaussian(rng, n, columns).map_with_location(|_, j, x| in_eighths((1 + j % 3) as f64 * x))
}

/// Returns a y near what η predicts. No class is certain and no count is 0, so that every effect is finite.
fn response(loss: Loss, eta: f64) -> f64 {
    match loss {
        Loss::Logistic => loss.mean(eta).clamp(0.05, 0.95),
        Loss::Poisson => (3.0 * loss.mean(eta / 2.0)).ceil(),
        _ => 2.0 * eta,
    }
}

fn row_major(matrix: &DMatrix<f64>) -> Vec<f64> {
    matrix.transpose().as_slice().to_vec()
}

fn answer<K: Kind>(problem: Problem<K>, lambda: Lambda) -> Answer {
    let lambda = match lambda {
        Lambda::ShareOfMax(share) => share * problem.lambda_max(),
        Lambda::Value(value) => value,
    };
    let fit = problem.fit(lambda, &Settings::default().with_tol(1e-10)).unwrap();
    let mut redundant = Vec::new();
    for warning in &fit.warnings {
        if let Warning::RedundantCovariates { indices, .. } = warning {
            redundant.extend(indices);
        }
    }
    Answer {
        lambda,
        lambda_max: problem.lambda_max(),
        objective: fit.objective,
        gap: fit.gap,
        converged: fit.converged(),
        rank_bound: fit.rank_bound,
        singular_values: fit.singular_values,
        covariate_coefficients: fit.covariate_coefficients,
        redundant,
    }
}
