//! A point with balanced factors, U√s and V√s, and how far it is from a solution.

use faer::Mat;

use super::smoothing::Smoothing;
use crate::Problem;
use crate::error::Result;
use crate::linalg::{
    add_scaled, dot, eigenvalues, median, norm_squared, parallel, product, sum_over_samples,
};
use crate::problem::{Basis, Bilinear, Design, Factors, Form, Primal};
use crate::solver::outcome::{Goal, Progress, Stall};

/// Steps in which the error does not halve, after which rounding is suspected, the terms are smoothed, and the
/// search is given up.
pub(super) const STALLED_STEPS: usize = 3;
pub(super) const STEPS_BEFORE_SMOOTHING: usize = 25;
const MAX_IDLE_STEPS: usize = 400;

pub(super) type Jacobian<K> = <<<K as Form>::Design as Design>::Map as Bilinear>::Jacobian;

pub(super) struct Iterate<'a, K: Form> {
    pub problem: &'a Problem<K>,
    pub goal: Goal,
    pub damping: f64,
    /// If the terms are smoothed, all below is of the smoothed problem.
    pub smoothing: Option<Smoothing>,
    pub primal: Primal<Factors>,
    pub jacobian: Jacobian<K>,
    /// s, in the order of the columns.
    pub sizes: Vec<f64>,
    pub short_basis: Mat<f64>,
    /// The pulls.
    pub theta: Vec<f64>,
    pub curvatures: Vec<f64>,
    /// Minus the gradient: for the factors, and then for the effects.
    pub descent: Vec<f64>,
    /// The diagonal of sym(UᵀS(θ)V) − λI, which is 0 at the solution, and its largest eigenvalue, or 0.
    pub slopes: Vec<f64>,
    pub excess: f64,
    /// ‖S(θ)V − λU‖² + ‖S(θ)ᵀU − λV‖²
    misalignment: f64,
}

impl<'a, K: Form> Iterate<'a, K> {
    pub fn new(
        problem: &'a Problem<K>,
        goal: Goal,
        factors: &Factors,
        unpenalised: Vec<f64>,
        damping: f64,
        smoothing: Option<Smoothing>,
    ) -> Result<Self> {
        let factors = factors.balanced()?;
        let sizes = factors.sizes();
        let mut singular_values = sizes.clone();
        singular_values.sort_by(|a, b| b.total_cmp(a));
        let (mut fitted, jacobian) =
            (problem.design.map().fitted(&factors, &factors.values), problem.design.map().jacobian(&factors));
        add_scaled(&mut fitted, 1.0, &problem.basis.apply(&unpenalised));
        let primal = Primal { coefficients: factors, singular_values, unpenalised, fitted: fitted.into() };
        let (factors, terms) = (&primal.coefficients, &problem.terms);
        let own = |i: usize| {
            let fitted = primal.fitted[i];
            let (pull, curvature) = (terms.pull(i, fitted), terms.curvature(i, fitted));
            if curvature >= damping {
                return [pull, curvature];
            }
            [pull, curvature.max(damping / terms.flattening(i, fitted, goal.cap))]
        };
        let (theta, curvatures): (Vec<f64>, Vec<f64>) = match &smoothing {
            Some(smoothing) => smoothing.pulls_and_curvatures(terms, &primal.fitted, goal.cap, damping),
            None => parallel::each_sample(primal.fitted.len(), own).into(),
        };
        let mut descent = problem.design.map().pull_back(&jacobian, &theta, factors);
        add_scaled(&mut descent, -goal.lambda, &factors.values);

        let inner = product(factors.both()[1].transpose(), factors.view(&descent)[1]);
        let core = Mat::from_fn(sizes.len(), sizes.len(), |j, k| {
            inner[(j, k)].midpoint(inner[(k, j)]) / (sizes[j].sqrt() * sizes[k].sqrt())
        });
        let excess = eigenvalues(core.as_ref())?.first().map_or(0.0, |largest| largest.max(0.0));
        let squares = factors.column_sums(|position| descent[position].powi(2));
        let misalignment =
            sizes.iter().enumerate().map(|(k, size)| (squares[0][k] + squares[1][k]) / size).sum();
        descent.extend(problem.basis.adjoint(&theta));
        let (slopes, short_basis) = ((0..sizes.len()).map(|k| core[(k, k)]).collect(), factors.short_basis());
        Ok(Self {
            problem,
            goal,
            damping,
            smoothing,
            primal,
            jacobian,
            sizes,
            short_basis,
            theta,
            curvatures,
            descent,
            slopes,
            excess,
            misalignment,
        })
    }

    /// The same search at another point. This one's memory is freed first.
    pub fn moved_to(self, factors: &Factors, unpenalised: Vec<f64>) -> Result<Self> {
        let (Self { problem, goal, damping, .. }, smoothing) = (&self, self.smoothing.clone());
        let (problem, goal, damping) = (*problem, *goal, *damping);
        drop(self);
        Self::new(problem, goal, factors, unpenalised, damping, smoothing)
    }

    pub fn progress(&self, iterations: usize, idle_steps: usize) -> Progress {
        let stall = match idle_steps {
            MAX_IDLE_STEPS.. => Stall::Final,
            STEPS_BEFORE_SMOOTHING.. if self.smoothing.is_some() => Stall::Lasting,
            STALLED_STEPS.. => Stall::Brief,
            _ => Stall::None,
        };
        let is_wrongly_zero = self.goal.is_wrongly_zero(self.problem, self.primal.rank());
        Progress {
            iterations,
            stall,
            penalty: self.goal.lambda * self.primal.nuclear_norm(),
            is_wrongly_zero,
        }
    }

    /// Whether B has taken on an outlier's size, in one η or a few.
    pub fn fits_outlier(&self) -> bool {
        let Self { problem, primal, .. } = self;
        if !problem.is_outlier_sized(self.goal.lambda * primal.nuclear_norm()) {
            return false;
        }
        let etas = || {
            primal.fitted.iter().zip(problem.terms.scales.iter()).map(|(fitted, scale)| fitted.abs() / scale)
        };
        etas().fold(0.0, f64::max) > 1e3 * median(etas())
    }

    fn imbalance(&self) -> f64 {
        norm_squared(&self.descent[self.primal.coefficients.values.len()..]).sqrt()
    }

    /// The size of the gradient, in the units of λ.
    pub fn error(&self) -> f64 {
        self.misalignment.sqrt() + self.problem.design.norm_bound() * self.imbalance()
    }

    /// About the most of that which rounding can explain.
    pub fn error_rounding(&self) -> f64 {
        let design = &self.problem.design;
        let in_fitted = design.norm_bound() * design.apply_rounding(self.primal.nuclear_norm());
        100.0 * (design.adjoint_rounding(&self.theta) + in_fitted + f64::EPSILON * self.goal.lambda)
    }

    /// About what the gap would be, if S(θ) exceeds λ by `tail_excess` outside the factors.
    pub fn forecast_gap(&self, tail_excess: f64) -> f64 {
        let lambda = self.goal.lambda;
        let excess = self.excess.max(tail_excess) + self.misalignment / lambda;
        let in_loss =
            (excess / lambda).min(1.0).powi(2) * norm_squared(&self.theta) + self.imbalance().powi(2);
        excess * self.primal.nuclear_norm() + dot(&self.slopes, &self.sizes).abs() + in_loss / 2.0
    }

    /// About the least gap that rounding allows.
    pub fn rounding(&self) -> f64 {
        let in_matrix =
            self.problem.design.adjoint_rounding(&self.theta) + 32.0 * f64::EPSILON * self.goal.lambda;
        in_matrix * self.primal.nuclear_norm() + f64::EPSILON.powi(2) * self.problem.scale()
    }

    /// The derivative of the loss in t where the fitted values have moved by `first`·t + `second`·t².
    /// Unlike the loss itself, this keeps its precision near the solution and beside outliers.
    pub fn loss_rate(&self, t: f64, first: &[f64], second: Option<&[f64]>) -> f64 {
        let (terms, bend) = (&self.problem.terms, |i: usize| second.map_or(0.0, |second| t * second[i]));
        let fitted = |i: usize| self.primal.fitted[i] + t * (first[i] + bend(i));
        let smoothed = self.smoothing.as_ref().map(|smoothing| smoothing.pulls(terms, fitted));
        let own = |i: usize| {
            let pull = smoothed.as_ref().map_or_else(|| terms.pull(i, fitted(i)), |pulls| pulls[i]);
            [-pull * (first[i] + 2.0 * bend(i))]
        };
        sum_over_samples(first.len(), own)[0]
    }
}

/// A length near the first minimum of a function with this derivative, which is `first` at 0.
pub(in crate::solver) fn step_length(first: f64, rate: impl Fn(f64) -> f64) -> f64 {
    let (mut short, mut long, mut length) = ((0.0, first), None, 1.0);
    for _ in 0..if first < 0.0 { 60 } else { 0 } {
        let mut own = rate(length);
        if own.abs() <= -0.2 * first {
            if own <= 0.0 {
                return length;
            }
            // A small rise may lie far past the minimum, on a flat part of the loss. Half way shows whether it does.
            let half_way = rate(length / 2.0);
            if half_way < -own {
                return length;
            }
            (length, own) = (length / 2.0, half_way);
            if length <= short.0 {
                break;
            }
        }
        if own < 0.0 {
            short = (length, own);
        } else {
            // Overflow is a step that is far too long.
            long = Some((length, if own.is_nan() { f64::INFINITY } else { own }));
        }
        length = match long {
            None if own <= first => 4.0 * length,
            None => length * (first / (first - own)).min(4.0),
            Some(long) => short.0 + (long.0 - short.0) * (short.1 / (short.1 - long.1)).clamp(0.1, 0.9),
        };
    }
    short.0
}
