//! Sums as accurate as if taken in twice the precision (Ogita, Rump and Oishi's Sum2 and Dot2).

use super::parallel;

/// Columns per parallel task.
const STRIP: usize = 512;

/// a + b, and its rounding error.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

/// Σ values, as if in twice the precision.
pub(crate) fn precise_sum(values: &[f64]) -> f64 {
    let (sum, errors) = values.iter().fold((0.0, 0.0), |(sum, errors), &value| {
        let (sum, error) = two_sum(sum, value);
        (sum, errors + error)
    });
    sum + errors
}

/// Σ a·b over the pairs, as if in twice the precision.
pub(crate) fn precise_dot(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut sum = 0.0;
    let mut errors = 0.0;
    for (a, b) in pairs {
        let (total, error) = two_sum(sum, a * b);
        sum = total;
        errors += error + a.mul_add(b, -(a * b));
    }
    sum + errors
}

/// Σ (weightsᵢ + smallᵢ)·row(i), over rows of length `cols`, as if in twice the precision.
pub(crate) fn precise_combination<'a>(
    cols: usize,
    weights: &[f64],
    small: &[f64],
    row: impl Fn(usize) -> &'a [f64] + Sync,
) -> Vec<f64> {
    let mut sums = vec![0.0; cols];
    parallel::each_block(&mut sums, STRIP, &|first, sums| {
        let mut errors = vec![0.0; sums.len()];
        for (i, (&weight, &small)) in weights.iter().zip(small).enumerate() {
            let entries = sums.iter_mut().zip(&mut errors).zip(&row(i)[first..]);
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for ((sum, errors), &x) in entries {
                        let product = weight * x;
                        let (total, error) = two_sum(*sum, product);
                        *sum = total;
                        *errors += error + weight.mul_add(x, -product) + small * x;
                    }
                },
            );
        }
        super::add_scaled(sums, 1.0, &errors);
    });
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_plain_sums_lose_is_kept() {
        assert_eq!(precise_sum(&[1e20, 3.0, -1e20]), 3.0);
        // (2³⁰ + 1)(2³⁰ − 1) − 2⁶⁰ = −1
        let big = f64::from(1 << 30);
        assert_eq!(precise_dot([(big + 1.0, big - 1.0), (-big, big)].into_iter()), -1.0);
        let rows = [vec![big - 1.0; 600], vec![big; 600]];
        assert_eq!(precise_combination(600, &[big + 1.0, -big], &[0.0, 4.0 / big], |i| &rows[i]), [3.0; 600]);
    }
}
