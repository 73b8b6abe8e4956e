//! A point with balanced factors, U√s and V√s, and how far it is from a solution.

use faer::Mat;

use super::smoothing::Smoothing;
use crate::Problem;
use crate::error::Result;
use crate::linalg::{
    add_scaled, dot, eigenvalues, median, norm_squared, parallel, product, sum_over_samples,
};
use crate::problem::{Basis, Bilinear, Design, Factors, Form, Primal, Terms};
use crate::solver::outcome::{Goal, Progress, Stall};

/// Steps in which the error does not halve, after which rounding is suspected.
pub(super) const STALLED_STEPS: usize = 3;
/// Steps in which the error does not halve, after which the terms are smoothed.
pub(super) const STEPS_BEFORE_SMOOTHING: usize = 25;
/// Steps in which the error does not halve, after which the search is given up.
const MAX_IDLE_STEPS: usize = 400;
const MAX_LINE_TRIALS: usize = 60;

/// What the design keeps of the derivative of the fitted values in the factors.
pub(super) type Jacobian<K> = <<<K as Form>::Design as Design>::Map as Bilinear>::Jacobian;

/// One point of a search, with the derivatives of the objective there.
pub(super) struct Iterate<'a, K: Form> {
    pub problem: &'a Problem<K>,
    pub goal: Goal,
    /// The share of a term's mean curvature that stands in where it has less.
    pub damping: f64,
    /// If the terms are smoothed, all below is of the smoothed problem.
    pub smoothing: Option<Smoothing>,
    pub primal: Primal<Factors>,
    pub jacobian: Jacobian<K>,
    /// The singular values s, in the order of the columns.
    pub sizes: Vec<f64>,
    /// An orthonormal basis of the columns of the shorter factor.
    pub short_basis: Mat<f64>,
    /// The pull of each term.
    pub theta: Vec<f64>,
    /// The curvature of each term, after damping.
    pub curvatures: Vec<f64>,
    /// Minus the gradient: for the factors, and then for the effects.
    pub descent: Vec<f64>,
    /// The diagonal of sym(UᵀS(θ)V) − λI, which is 0 at the solution.
    pub slopes: Vec<f64>,
    /// The largest eigenvalue of sym(UᵀS(θ)V) − λI, or 0 if none is positive.
    pub excess: f64,
    /// ‖S(θ)V − λU‖² + ‖S(θ)ᵀU − λV‖²
    misalignment: f64,
}

impl<'a, K: Form> Iterate<'a, K> {
    /// Balances the factors, and works out the derivatives there.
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
        let primal = primal_of(problem, factors, &sizes, unpenalised);
        let factors = &primal.coefficients;
        let jacobian = problem.design.map().jacobian(factors);

        let terms = &problem.terms;
        let (theta, curvatures) = match &smoothing {
            Some(smoothing) => smoothing.pulls_and_curvatures(terms, &primal.fitted, goal.cap, damping),
            None => unsmoothed_pulls_and_curvatures(terms, &primal.fitted, goal.cap, damping),
        };
        let mut descent = problem.design.map().pull_back(&jacobian, &theta, factors);
        add_scaled(&mut descent, -goal.lambda, &factors.values);

        let core = core_matrix(factors, &sizes, &descent);
        let slopes: Vec<f64> = (0..sizes.len()).map(|k| core[(k, k)]).collect();
        let excess = eigenvalues(core.as_ref())?.first().map_or(0.0, |largest| largest.max(0.0));
        let [in_long, in_short] = factors.column_sums(|position| descent[position].powi(2));
        let misalignment: f64 =
            sizes.iter().enumerate().map(|(k, size)| (in_long[k] + in_short[k]) / size).sum();

        descent.extend(problem.basis.adjoint(&theta));
        let short_basis = factors.short_basis();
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

    /// Moves the search to another point. The memory of this iterate is freed first.
    pub fn moved_to(self, factors: &Factors, unpenalised: Vec<f64>) -> Result<Self> {
        let Self { problem, goal, damping, .. } = self;
        let smoothing = self.smoothing.clone();
        drop(self);
        Self::new(problem, goal, factors, unpenalised, damping, smoothing)
    }

    /// The progress of a search that has reached this point with these counts.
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

    /// The norm of the gradient in the effects.
    fn imbalance(&self) -> f64 {
        norm_squared(&self.descent[self.primal.coefficients.values.len()..]).sqrt()
    }

    /// The size of the gradient, in the units of λ.
    pub fn error(&self) -> f64 {
        self.misalignment.sqrt() + self.problem.design.norm_bound() * self.imbalance()
    }

    /// About the most of [`Self::error`] that rounding can explain.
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
        let terms = &self.problem.terms;
        let bend = |i: usize| second.map_or(0.0, |second| t * second[i]);
        let fitted = |i: usize| self.primal.fitted[i] + t * (first[i] + bend(i));
        let smoothed = self.smoothing.as_ref().map(|smoothing| smoothing.pulls(terms, fitted));
        let rate_of_term = |i: usize| {
            let pull = smoothed.as_ref().map_or_else(|| terms.pull(i, fitted(i)), |pulls| pulls[i]);
            [-pull * (first[i] + 2.0 * bend(i))]
        };
        sum_over_samples(first.len(), rate_of_term)[0]
    }
}

/// The primal point of balanced `factors`, whose singular values are `sizes` in some order.
fn primal_of<K: Form>(
    problem: &Problem<K>,
    factors: Factors,
    sizes: &[f64],
    unpenalised: Vec<f64>,
) -> Primal<Factors> {
    let mut singular_values = sizes.to_vec();
    singular_values.sort_by(|a, b| b.total_cmp(a));
    let mut fitted = problem.design.map().fitted(&factors, &factors.values);
    add_scaled(&mut fitted, 1.0, &problem.basis.apply(&unpenalised));
    Primal { coefficients: factors, singular_values, unpenalised, fitted: fitted.into() }
}

/// The pull and the curvature of each term. A curvature below `damping` is raised to at least that share of the term's
/// mean one.
fn unsmoothed_pulls_and_curvatures(
    terms: &Terms,
    fitted: &[f64],
    cap: f64,
    damping: f64,
) -> (Vec<f64>, Vec<f64>) {
    let pull_and_curvature = |i: usize| {
        let fitted = fitted[i];
        let pull = terms.pull(i, fitted);
        let curvature = terms.curvature(i, fitted);
        if curvature >= damping {
            return [pull, curvature];
        }
        [pull, curvature.max(damping / terms.flattening(i, fitted, cap))]
    };
    let [pulls, curvatures] = parallel::each_sample(fitted.len(), pull_and_curvature);
    (pulls, curvatures)
}

/// The matrix sym(UᵀS(θ)V) − λI, from minus the gradient in the balanced `factors`.
fn core_matrix(factors: &Factors, sizes: &[f64], descent: &[f64]) -> Mat<f64> {
    let inner = product(factors.both()[1].transpose(), factors.view(descent)[1]);
    Mat::from_fn(sizes.len(), sizes.len(), |j, k| {
        inner[(j, k)].midpoint(inner[(k, j)]) / (sizes[j].sqrt() * sizes[k].sqrt())
    })
}

/// A length near the first minimum of a function whose derivative is `rate_at`, and is `first` at 0. The length is 0
/// unless the function falls there.
pub(in crate::solver) fn step_length(first: f64, rate_at: impl Fn(f64) -> f64) -> f64 {
    if first >= 0.0 || first.is_nan() {
        return 0.0;
    }
    // The minimum lies beyond `short`, and before any length that has proved too long. Each is kept with its rate.
    let mut short = 0.0_f64;
    let mut short_rate = first;
    let mut too_long: Option<(f64, f64)> = None;
    let mut length = 1.0_f64;
    for _ in 0..MAX_LINE_TRIALS {
        let mut rate = rate_at(length);
        if rate.abs() <= -0.2 * first {
            if rate <= 0.0 {
                return length;
            }
            // A small rise may lie far past the minimum, on a flat part of the loss. Half way shows whether it does.
            let half_way = rate_at(length / 2.0);
            if half_way < -rate {
                return length;
            }
            length /= 2.0;
            rate = half_way;
            if length <= short {
                break;
            }
        }
        if rate < 0.0 {
            short = length;
            short_rate = rate;
        } else {
            // Overflow is a step that is far too long.
            too_long = Some((length, if rate.is_nan() { f64::INFINITY } else { rate }));
        }
        length = match too_long {
            None if rate <= first => 4.0 * length,
            None => length * (first / (first - rate)).min(4.0),
            Some((long, long_rate)) => {
                // The secant's root, kept away from the ends so that the bracket always shrinks.
                let share = (short_rate / (short_rate - long_rate)).clamp(0.1, 0.9);
                short + (long - short) * share
            }
        };
    }
    short
}
