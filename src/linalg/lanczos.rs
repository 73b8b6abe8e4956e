//! The largest eigenvalue of a positive semidefinite operator, by the Lanczos method.

use super::{add_scaled, dot, norm_squared, rescale};

/// The relative residual to stop at; the eigenvalue's error is about its square.
const TOLERANCE: f64 = 1e-6;
const MAX_STEPS: usize = 240;
/// The step at which convergence is first checked.
const FIRST_CHECK: usize = 22;
/// The steps from one check of convergence to the next.
const CHECK_EVERY: usize = 2;

/// An estimate of the largest eigenvalue, from below. Some eigenvalue lies within `residual` of `value`.
pub(super) struct Estimate {
    pub value: f64,
    pub residual: f64,
    /// The tridiagonal matrix: its diagonal, and the entries left of that.
    recurrence: [Vec<f64>; 2],
}

impl Estimate {
    pub fn converged(&self) -> bool {
        self.residual <= TOLERANCE * self.value
    }

    /// The eigenvector, not normalised, as weights of the vectors that the operator was applied to. They
    /// grow toward the first, so the recurrence is stable in that direction.
    pub fn weights(&self) -> Vec<f64> {
        let [diagonal, left] = &self.recurrence;
        let mut weights = vec![1.0; diagonal.len()];
        let mut below = 0.0;
        for k in (1..diagonal.len()).rev() {
            weights[k - 1] = ((self.value - diagonal[k]) * weights[k] - below) / left[k];
            below = left[k] * weights[k];
        }
        weights
    }
}

/// Estimates the largest eigenvalue of an operator on `dim` entries. `apply(out, v)` sets `out` to the operator times `v`.
pub(super) fn largest_eigenvalue(dim: usize, mut apply: impl FnMut(&mut [f64], &[f64])) -> Estimate {
    let mut current = start_vector(dim);
    let mut previous = vec![0.0; dim];
    let mut next = vec![0.0; dim];
    let mut diagonal = Vec::with_capacity(40);
    let mut off_diagonal = Vec::with_capacity(40);
    let mut beta = 0.0;
    // Gershgorin's bound on the eigenvalues of the tridiagonal matrix.
    let mut ceiling = 0.0_f64;
    loop {
        apply(&mut next, &current);
        add_scaled(&mut next, -beta, &previous);
        let alpha = dot(&next, &current);
        add_scaled(&mut next, -alpha, &current);
        let next_beta = norm_squared(&next).sqrt();
        ceiling = ceiling.max(alpha + beta + next_beta);
        diagonal.push(alpha);
        off_diagonal.push(beta);
        beta = next_beta;

        let steps = diagonal.len();
        let exhausted = beta <= 1e-12 * ceiling || steps == MAX_STEPS;
        let is_check_due = steps >= FIRST_CHECK && (steps - FIRST_CHECK).is_multiple_of(CHECK_EVERY);
        if exhausted || is_check_due {
            let (value, last_entry) = top_ritz_pair(&diagonal, &off_diagonal, ceiling);
            let estimate = Estimate { value, residual: beta * last_entry, recurrence: Default::default() };
            if exhausted || estimate.converged() {
                return Estimate { recurrence: [diagonal, off_diagonal], ..estimate };
            }
        }
        std::mem::swap(&mut previous, &mut current);
        std::mem::swap(&mut current, &mut next);
        rescale(&mut current, beta.recip());
    }
}

/// A fixed unit vector with no pattern that real data could be orthogonal to.
fn start_vector(dim: usize) -> Vec<f64> {
    let mut state = 1_u64;
    let entries: Vec<f64> = (0..dim)
        .map(|_| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 40) as f64 / (1 << 24) as f64 - 0.4
        })
        .collect();
    super::scaled(norm_squared(&entries).sqrt().recip(), &entries)
}

/// The tridiagonal matrix's largest eigenvalue and the size of its eigenvector's last entry.
///
/// Laguerre's iteration on the characteristic polynomial pₘ falls to it from `ceiling`; the
/// entry's square is pₘ₋₁/pₘ′.
fn top_ritz_pair(diagonal: &[f64], off_diagonal: &[f64], ceiling: f64) -> (f64, f64) {
    if ceiling <= 0.0 {
        return (0.0, 0.0);
    }
    let degree = diagonal.len() as f64;
    let unit = ceiling.recip();
    // The eigenvalue, as a share of the ceiling.
    let mut x = 1.0;
    for _ in 0..60 {
        // Value, slope and curvature of the last two leading minors.
        let mut p = [1.0, 0.0, 0.0];
        let mut before = [0.0; 3];
        for (alpha, beta) in diagonal.iter().zip(off_diagonal) {
            let shift = x - alpha * unit;
            let coupling = (beta * unit).powi(2);
            let next = [
                shift * p[0] - coupling * before[0],
                shift * p[1] + (p[0] - coupling * before[1]),
                shift * p[2] + (2.0 * p[1] - coupling * before[2]),
            ];
            (before, p) = (p, next);
        }
        let newton = p[0] / p[1];
        let spread = (degree - 1.0) * (degree - 1.0 - degree * newton * p[2] / p[1]);
        let step = degree * newton / (1.0 + spread.max(0.0).sqrt());
        if step <= 4.0 * f64::EPSILON {
            return (x * ceiling, (before[0] / p[1]).abs().sqrt());
        }
        x -= step;
    }
    (0.0, 1.0)
}
