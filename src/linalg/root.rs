//! The root of a rising function of one variable.

const MAX_STEPS: usize = 300;

/// Newton's method from `start`, kept inside the bracket by bisection. `evaluate` gives the value,
/// which may overflow, and the slope; a value that is only rounding error should be given as 0.
#[inline]
pub(crate) fn rising_root(
    start: f64,
    (mut low, mut high): (f64, f64),
    mut evaluate: impl FnMut(f64) -> (f64, f64),
) -> f64 {
    let mut x = start;
    let mut last_step = f64::INFINITY;
    let mut step_before_last = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let (value, slope) = evaluate(x);
        let newton = x - value / slope;
        if value == 0.0 || slope.is_finite() && (newton - x).abs() <= f64::EPSILON * x.abs() {
            break;
        }
        if value < 0.0 {
            low = x;
        } else {
            high = x;
        }
        let is_quick =
            (low..=high).contains(&newton) && newton != x && (newton - x).abs() < step_before_last / 2.0;
        let next = if is_quick { newton } else { low.midpoint(high) };
        if next == x || !next.is_finite() {
            break;
        }
        step_before_last = last_step;
        last_step = (next - x).abs();
        x = next;
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steep_and_flat_functions() {
        let steep = rising_root(0.0, (0.0, 1e12), |x| (x.exp() - 1e12, x.exp()));
        assert!((steep - 1e12_f64.ln()).abs() < 1e-13);
        let flat = rising_root(0.0, (0.0, 1e9), |x| {
            ((x - 777.25).clamp(-1.0, 1.0), f64::from((x - 777.25).abs() < 1.0))
        });
        assert_eq!(flat, 777.25);
    }
}
