//! Rules that bound the solution's rank without solving: the paper's, and the safe one.

mod chord;
mod published;
mod radius;
mod safe;

pub(crate) use chord::{Endpoint, chord_headroom};
pub(crate) use radius::{Witness, corrected_witness};
pub(crate) use safe::certified_rank;

/// A range of λ within (0, λ_max].
///
/// The rules are strict inequalities, so an end other than λ_max is itself excluded.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end of the range of λ.
    pub low: f64,
    /// The upper end of the range of λ.
    pub high: f64,
}

/// The part of (0, top] where aλ² − 2bλ − c > 0, given c ≥ 0. Both rules come down to this.
fn where_positive(a: f64, b: f64, c: f64, top: f64) -> Option<Interval> {
    // The roots (b ± Δ)/a are taken in the form that does not cancel.
    let delta = (b * b + a * c).max(0.0).sqrt();
    let (low, high) = if a > 0.0 {
        let larger_root = if b >= 0.0 { (b + delta) / a } else { c / (delta - b) };
        (larger_root, top)
    } else if b >= 0.0 {
        return None;
    } else if a == 0.0 {
        (c / (-2.0 * b), top)
    } else if delta > 0.0 {
        (c / (delta - b), top.min((b - delta) / a))
    } else {
        return None;
    };
    (low < high).then_some(Interval { low, high })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_three_signs_of_a() {
        let solve = |a, b, c, top| where_positive(a, b, c, top).map(|i| (i.low, i.high));
        assert_eq!(solve(1.0, 1.0, 3.0, 10.0), Some((3.0, 10.0))); // (λ − 3)(λ + 1)
        assert_eq!(solve(1.0, -1.0, 3.0, 10.0), Some((1.0, 10.0))); // (λ − 1)(λ + 3)
        assert_eq!(solve(1.0, 1.0, 3.0, 2.0), None);
        assert_eq!(solve(0.0, -1.0, 4.0, 10.0), Some((2.0, 10.0)));
        assert_eq!(solve(0.0, 1.0, 4.0, 10.0), None);
        assert_eq!(solve(-1.0, -3.0, 8.0, 10.0), Some((2.0, 4.0))); // −(λ − 2)(λ − 4)
        assert_eq!(solve(-1.0, -3.0, 8.0, 3.0), Some((2.0, 3.0)));
        assert_eq!(solve(-1.0, -1.0, 8.0, 10.0), None);
        assert_eq!(solve(-1.0, 3.0, 8.0, 10.0), None);
    }
}
