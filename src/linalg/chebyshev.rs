//! A randomized proof that a positive semidefinite G is below c, from its products with vectors alone. docs/theory.md has it in full.
//!
//! Let x = 2G/b − I for any b < c, and let T_k be the Chebyshev polynomial. If G has an eigenvalue of at least c, then
//! ‖T_k(x)·g‖ ≥ T_k(2c/b − 1)·|g₁|, where g₁ is the part of g along its eigenvector. For a Gaussian g, |g₁| < δ has a probability below δ.

use faer::{Mat, MatRef};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

/// A test passes wrongly only if every one of its vectors has |g₁| < δ, which has a probability below 10⁻²⁴.
const VECTORS: usize = 8;
/// δ: a test passes once its vectors' norm is below this share of T_k(2c/b − 1).
const DELTA: f64 = 1e-3;
/// A bound on the probability that any test of a whole call passes wrongly. A call cannot make 10¹² tests.
pub(crate) const FAILURE_PROBABILITY: f64 = 1e-12;
/// A test is given up after this many times the steps that it needs if G ≤ b.
const PATIENCE: f64 = 2.5;
/// A test is not begun if it would need more steps than this even for G ≤ b.
const MAX_STEPS: f64 = 30_000.0;

/// Whether G < `level` was shown. `times` multiplies by G, with an error of at most `rounding` for a unit vector. It is soon shown
/// if G ≤ `guess` too. Each claim has different vectors, since its numbers seed them.
pub(super) fn is_below(
    times: impl Fn(MatRef<f64>) -> Mat<f64>,
    order: usize,
    [guess, level]: [f64; 2],
    rounding: f64,
) -> bool {
    let at_level = 2.0 * level / guess - 1.0;
    let steps = (2.0 * ((VECTORS * order) as f64).sqrt() / DELTA).ln() / at_level.acosh();
    if !(guess > 0.0 && steps <= MAX_STEPS) {
        return false;
    }
    let mut seed = [0; 32];
    seed.copy_from_slice([guess, level, rounding, order as f64].map(f64::to_le_bytes).as_flattened());
    let rng = &mut ChaCha8Rng::from_seed(seed);
    let mut current = Mat::from_fn(order, VECTORS, |_, _| StandardNormal.sample(rng));
    let mut before = Mat::<f64>::zeros(order, VECTORS);
    let start_norm = current.norm_l2();
    // T_k(2c/b − 1), now and a step before.
    let mut growth = 1.0;
    let mut growth_before = 0.0;
    // What rounding may have taken from a vector's part along the eigenvector, now and a step before.
    let mut error = 0.0;
    let mut error_before = 0.0;
    // The norms of `current` and `before`.
    let mut norm = start_norm;
    let mut norm_before = 0.0;
    for step in 0..=(PATIENCE * steps) as usize {
        // T₁ = x, and T_{k+1} = 2x·T_k − T_{k−1}.
        let factor = if step == 0 { 1.0 } else { 2.0 };
        let mut next = times(current.as_ref());
        faer::zip!(&mut next, &current, &before).for_each(|faer::unzip!(next, current, before)| {
            *next = factor * (*next * (2.0 / guess) - current) - before
        });
        before = std::mem::replace(&mut current, next);
        let step_error = 4.0 * rounding / guess * norm + 8.0 * f64::EPSILON * (at_level * norm + norm_before);
        (growth, growth_before) = (factor * at_level * growth - growth_before, growth);
        (error, error_before) = (2.0 * at_level * error - error_before + step_error, error);
        (norm, norm_before) = (current.norm_l2(), norm);
        if norm + error < DELTA * growth {
            return true;
        }
        // No G below c makes a vector grow like this.
        if norm.is_nan() || norm > start_norm * growth {
            return false;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One eigenvalue stands just above or below the level, over 2,000 that fill the range up to the guess.
    #[test]
    fn thin_margins_are_told_apart() {
        for margin in [1e-1, 1e-3, 1e-5] {
            for guess in [1.0, 3.0] {
                let holds = |top: f64| {
                    let value = |i: usize| if i == 0 { top } else { guess * (i as f64 / 2000.0).sqrt() };
                    let values = faer::Col::from_fn(2000, value);
                    let times = |x: MatRef<f64>| values.as_diagonal() * x;
                    is_below(times, 2000, [guess, guess * (1.0 + margin)], 400.0 * f64::EPSILON * guess)
                };
                assert!(holds(guess) && holds(guess * (1.0 + margin / 4.0)), "{margin}");
                assert!(
                    !holds(guess * (1.0 + margin))
                        && !holds(guess * (1.0 + 1.001 * margin))
                        && !holds(3.0 * guess),
                    "{margin}"
                );
            }
        }
    }
}
