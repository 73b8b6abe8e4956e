//! Tests each number that the paper reports against its distribution over seeds.

use rankpath::app::experiment::Reported;
use serde::Serialize;

use super::Statistics;

/// Half a unit of the last digit printed: the paper gives λ_max to 4 decimals and λ_k to 1.
const LAMBDA_MAX_ROUNDING: f64 = 0.00005;
const LAMBDA_K_ROUNDING: f64 = 0.05;
/// With fewer seeds than this, a tail of 2.5% holds less than one.
const FEWEST_SEEDS: usize = 40;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Claim {
    pub quantity: String,
    pub paper: f64,
    /// Over the seeds in which the quantity exists.
    pub measured: Option<Statistics>,
    pub verdict: &'static str,
}

impl Claim {
    /// The rule of `verdict`, for readers of a table.
    pub const RULE: &str = "A value is consistent if it lies in the central 95% of the seeds, and consistent \
        after rounding if it comes within half its last printed digit of that range (0.05 for λ_k). Otherwise, or if \
        the quantity exists in fewer than half the seeds, it is not reproduced. A verdict needs 40 seeds.";

    /// `lambda_k(k)` is the distribution of the published λ_k.
    pub(super) fn all(
        paper: Reported,
        target_rank: usize,
        seeds: usize,
        lambda_max: Option<Statistics>,
        lambda_k: impl Fn(usize) -> Option<Statistics>,
    ) -> Vec<Self> {
        let claim = |quantity: String, paper, rounding, measured| Self {
            quantity,
            paper,
            measured,
            verdict: verdict(paper, rounding, measured, seeds),
        };
        let ends = [target_rank + 1, target_rank].into_iter().zip(paper.interval).filter(|&(k, _)| k > 0);
        std::iter::once(claim("lambda_max".into(), paper.lambda_max, LAMBDA_MAX_ROUNDING, lambda_max))
            .chain(ends.map(|(k, value)| claim(format!("lambda_{k}"), value, LAMBDA_K_ROUNDING, lambda_k(k))))
            .collect()
    }
}

fn verdict(paper: f64, rounding: f64, measured: Option<Statistics>, seeds: usize) -> &'static str {
    match measured.filter(|measured| 2 * measured.count >= seeds) {
        _ if seeds < FEWEST_SEEDS => "too few seeds",
        Some(s) if (s.q025..=s.q975).contains(&paper) => "consistent",
        Some(s) if (s.q025 - rounding..=s.q975 + rounding).contains(&paper) => "consistent after rounding",
        _ => "not reproduced",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verdicts_follow_the_stated_rule() {
        // The central 95% is 5.025 to 5.975.
        let measured = Statistics::of((0..=100).map(|i| 5.0 + f64::from(i) / 100.0));
        assert_eq!(verdict(5.5, 0.05, measured, 101), "consistent");
        assert_eq!(verdict(5.0, 0.05, measured, 101), "consistent after rounding");
        assert_eq!(verdict(6.0, 0.05, measured, 101), "consistent after rounding");
        assert_eq!(verdict(4.9, 0.05, measured, 101), "not reproduced");
        assert_eq!(verdict(5.5, 0.05, measured, 203), "not reproduced");
        assert_eq!(verdict(5.5, 0.05, None, 101), "not reproduced");
        assert_eq!(verdict(5.5, 0.05, Statistics::of([5.5]), 1), "too few seeds");
    }
}
