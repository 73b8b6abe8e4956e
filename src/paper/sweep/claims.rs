//! Tests each number that the paper reports against its distribution over seeds.

use serde::Serialize;

use super::statistics::Statistics;
use crate::paper::experiment::Reported;

/// Half a unit of the last digit of λ_max, which the paper gives to 4 decimals.
const LAMBDA_MAX_ROUNDING: f64 = 0.00005;
/// Half a unit of the last digit of λ_k, which the paper gives to 1 decimal.
const LAMBDA_K_ROUNDING: f64 = 0.05;
/// With fewer seeds than this, a tail of 2.5% holds less than one.
const FEWEST_SEEDS: usize = 40;

/// One number that the paper reports, and whether the seeds bear it out.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Claim {
    pub quantity: String,
    pub paper: f64,
    /// The distribution of the quantity, over the seeds in which it exists.
    pub measured: Option<Statistics>,
    pub verdict: &'static str,
}

impl Claim {
    /// The rule of `verdict`, for readers of a table.
    pub const RULE: &str = "A value is consistent if it lies in the central 95% of the seeds, and consistent \
        after rounding if it comes within half its last printed digit of that range (0.05 for λ_k). Otherwise, or if \
        the quantity exists in fewer than half the seeds, it is not reproduced. A verdict needs 40 seeds.";

    /// The claims on λ_max and on both ends of the interval. `lambda_k(k)` is the distribution of the published λ_k.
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
        let [low, high] = paper.interval;
        let mut claims = vec![claim("lambda_max".into(), paper.lambda_max, LAMBDA_MAX_ROUNDING, lambda_max)];
        for (k, value) in [(target_rank + 1, low), (target_rank, high)] {
            if k > 0 {
                claims.push(claim(format!("lambda_{k}"), value, LAMBDA_K_ROUNDING, lambda_k(k)));
            }
        }
        claims
    }
}

fn verdict(paper: f64, rounding: f64, measured: Option<Statistics>, seeds: usize) -> &'static str {
    if seeds < FEWEST_SEEDS {
        return "too few seeds";
    }
    let Some(measured) = measured.filter(|measured| 2 * measured.count >= seeds) else {
        return "not reproduced";
    };
    if (measured.q025..=measured.q975).contains(&paper) {
        "consistent"
    } else if (measured.q025 - rounding..=measured.q975 + rounding).contains(&paper) {
        "consistent after rounding"
    } else {
        "not reproduced"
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
