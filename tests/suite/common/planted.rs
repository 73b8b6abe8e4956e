//! Problems whose exact solution is known without any solver.
//!
//! θ, U, V and λ are picked, X is corrected so that S(θ) is λ times a subgradient at B, and y is
//! set so that θ is ψ of the residuals. Those are the optimality conditions.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rankpath::{DMatrix, Fit, Loss};

use super::Case;

/// These settings make a planted problem hard. The default gives an easy problem.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hardness {
    /// σ_{r+1}(S(θ)) is λ(1 − 10⁻ᵏ/2).
    pub thin_margin: i32,
    /// The least singular value of B is 10⁻ᵏ of the largest.
    pub faint_value: i32,
    /// Under Huber's loss, a sixth of the residuals lie 10ᵏκ beyond κ.
    pub outliers: Option<i32>,
    /// With an intercept, every entry of X is moved by about 10ᵏ times its spread.
    pub offset: Option<i32>,
    /// The first row of the Xᵢ is 10ᵏ times the others.
    pub large_row: i32,
}

pub struct Planted {
    pub case: Case,
    pub lambda: f64,
    pub solution: DMatrix<f64>,
    pub rank: usize,
    /// These are the Xᵢ before the offset was added.
    plain: Vec<DMatrix<f64>>,
    /// This matrix was added to every Xᵢ.
    offset: DMatrix<f64>,
    theta: Vec<f64>,
    /// Each sample's excess is its residual less its θ.
    excess: Vec<f64>,
    intercept: f64,
}

/// Makes the columns orthonormal by two passes of Gram and Schmidt's method, which keeps a tiny row of the first columns tiny.
pub fn orthonormal(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    for j in 0..matrix.ncols() {
        for k in (0..j).chain(0..j) {
            let part = matrix.column(k) * matrix.column(k).dot(&matrix.column(j));
            matrix.set_column(j, &(matrix.column(j) - part));
        }
        matrix.column_mut(j).normalize_mut();
    }
    matrix
}

impl Planted {
    /// Plants a problem. A given seed gives the same θ, U, V and λ at any hardness.
    pub fn new(seed: u64, hardness: Hardness) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (p, q) = [(3, 3), (4, 6), (7, 3), (5, 5)][rng.random_range(0..4)];
        let rank = rng.random_range(1..p.min(q));
        let short = p.min(q);
        // Enough samples that the solution is unique.
        let n = p * q * [2, 5][rng.random_range(0..2)];
        let has_intercept = rng.random_bool(0.4) || hardness.offset.is_some();
        let [x_unit, y_unit] = [(); 2].map(|()| 2_f64.powi(rng.random_range(-13..=13)));
        let lambda = x_unit * y_unit * (n as f64).sqrt() * [0.3, 3.0, 10.0][rng.random_range(0..3)];
        let mut normal = || -> f64 { StandardNormal.sample(&mut rng) };

        // Opposite pairs sum to 0. Every sixth pair is at ±κ.
        let is_clipped = |i: usize| hardness.outliers.is_some() && (i / 2).is_multiple_of(6);
        let sizes: Vec<f64> = (0..n).map(|_| 0.9 * normal().tanh()).collect();
        let size = |i: usize| if is_clipped(i) { 1.0 } else { sizes[i / 2] };
        let sign = |i: usize| if i + 1 == n && n % 2 == 1 { 0.0 } else { 1.0 - 2.0 * (i % 2) as f64 };
        let theta: Vec<f64> = (0..n).map(|i| y_unit * size(i) * sign(i)).collect();
        let beyond = 10_f64.powi(hardness.outliers.unwrap_or(0));
        let excess: Vec<f64> = (0..n).map(|i| if is_clipped(i) { beyond * theta[i] } else { 0.0 }).collect();

        let row_size = |i: usize| if i == 0 { 10_f64.powi(hardness.large_row) } else { 1.0 };
        let u = orthonormal(DMatrix::from_fn(p, short, |i, j| {
            normal() / if j < rank { row_size(i) } else { 1.0 }
        }));
        let v = orthonormal(DMatrix::from_fn(q, short, |_, _| normal()));
        let compose = |value: &dyn Fn(usize) -> f64| {
            &u * DMatrix::from_fn(short, short, |i, j| if i == j { value(i) } else { 0.0 }) * v.transpose()
        };
        let value = |k: usize| if k + 1 == rank { 10_f64.powi(-hardness.faint_value) } else { 2.0 };
        let solution = compose(&|k| if k < rank { value(k) * y_unit / x_unit } else { 0.0 });
        let below = 1.0 - 10_f64.powi(-hardness.thin_margin) / 2.0;
        let mut missing =
            compose(&|k| if k < rank { lambda } else { lambda * below / (1 + k - rank) as f64 });

        let mut plain: Vec<_> =
            (0..n).map(|_| DMatrix::from_fn(p, q, |i, _| x_unit * row_size(i) * normal())).collect();
        plain.iter().zip(&theta).for_each(|(x, &theta)| missing -= x * theta);
        let norm_squared: f64 = theta.iter().map(|theta| theta * theta).sum();
        plain.iter_mut().zip(&theta).for_each(|(x, theta)| *x += &missing * (theta / norm_squared));
        let far = hardness.offset.map_or(0.0, |power| x_unit * 10_f64.powi(power));
        let offset = DMatrix::from_fn(p, q, |i, _| far * row_size(i) * normal());
        let x: Vec<_> = plain.iter().map(|x| x + &offset).collect();
        let plain: Vec<_> = x.iter().map(|x| x - &offset).collect();

        let intercept = if has_intercept { 7.0 * y_unit } else { 0.0 };
        let y = (0..n).map(|i| intercept + plain[i].dot(&solution) + theta[i] + excess[i]).collect();
        let loss = hardness.outliers.map_or(Loss::LeastSquares, |_| Loss::Huber { kappa: y_unit });
        let case = Case { x, y, loss, intercept: has_intercept };
        Self { case, lambda, solution, rank, plain, offset, theta, excess, intercept }
    }

    /// Returns the planted data without the offset, exact to the last bit that adding the offset left.
    pub fn without_offset(&self) -> Case {
        Case { x: self.plain.clone(), ..self.case.clone() }
    }

    /// Returns how far the fit's objective is above the planted one, and a bound on the rounding error
    /// of that difference. The difference is worked out so that no outlier's size enters it.
    pub fn shortfall(&self, fit: &Fit) -> (f64, f64) {
        let change = &fit.coefficients - &self.solution;
        let shift = fit.intercept + self.offset.dot(&fit.coefficients) - self.intercept;
        let moves: Vec<f64> = self.plain.iter().map(|x| shift + x.dot(&change)).collect();
        let loss_change = |i: usize| {
            let theta = self.theta[i];
            let excess = self.excess[i];
            let moved = moves[i];
            let is_quadratic = |residual: f64| self.case.loss_of(residual) == residual * residual / 2.0;
            match excess {
                0.0 if is_quadratic(theta - moved) => moved * (moved / 2.0 - theta),
                _ if moved.abs() < excess.abs() => -theta * moved,
                _ => self.case.loss_of(theta + excess - moved) - self.case.loss_of(theta + excess),
            }
        };
        let penalty = |b: &DMatrix<f64>| {
            let matrix = faer::Mat::from_fn(b.nrows(), b.ncols(), |i, j| b[(i, j)]);
            self.lambda * matrix.singular_values().unwrap().iter().sum::<f64>()
        };
        let n = self.theta.len();
        let planted = penalty(&self.solution);
        let shortfall = (0..n).map(loss_change).sum::<f64>() + (penalty(&fit.coefficients) - planted);
        // The intercept is rounded to the size of the offset, and its best value is a minimum.
        let in_intercept = 4.0 * f64::EPSILON * self.offset.abs().dot(&fit.coefficients.abs());
        let in_terms: f64 = moves.iter().zip(&self.theta).map(|(moved, theta)| (moved * theta).abs()).sum();
        (shortfall, 1e-14 * (planted + in_terms) + n as f64 * in_intercept * (in_intercept + shift.abs()))
    }
}
