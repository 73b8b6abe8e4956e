//! Where a solution has a higher rank than the published rule promises.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::RuleTable;
use crate::Thresholds;
use crate::app::text::significant;

/// A solution that contradicts a rule.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Breach {
    pub lambda: f64,
    /// The rank of the solution at `lambda`.
    pub rank: usize,
    /// The highest rank that the rule allows at `lambda`.
    pub promised_rank: usize,
    /// The range of λ in which the rule promises that.
    pub promised_on: [f64; 2],
}

impl Breach {
    /// The kind of the warning that reports it.
    pub const KIND: &str = "published-rule-broken";

    /// The breach of the lowest bound that any of these solutions breaks. Each is given as its λ and its rank.
    pub fn among(rule: &RuleTable, solutions: &[(f64, usize)]) -> Option<Self> {
        for (promised_rank, interval) in rule.iter().enumerate() {
            let Some([low, high]) = *interval else { continue };
            for &(lambda, rank) in solutions {
                if low < lambda && lambda < high && rank > promised_rank {
                    return Some(Self { lambda, rank, promised_rank, promised_on: [low, high] });
                }
            }
        }
        None
    }

    /// The λ and the rank of the solution just below each threshold, for [`among`](Self::among).
    pub fn solutions_at(thresholds: &Thresholds) -> Vec<(f64, usize)> {
        thresholds.by_rank.iter().flatten().map(|threshold| (threshold.reached_at, threshold.rank)).collect()
    }

    /// What the rule promises, and what the solution has.
    pub fn detail(&self) -> String {
        let [low, high] = self.promised_on;
        // With enough digits to show that λ is inside the range.
        let is_distinct = |&digits: &usize| significant(low, digits) != significant(self.lambda, digits);
        let digits = (4..16).find(is_distinct).unwrap_or(16);
        format!(
            "it promises rank ≤ {} for λ from {} to {}, but the solution at λ = {} has rank {}",
            self.promised_rank,
            significant(low, digits),
            significant(high, digits),
            significant(self.lambda, digits),
            self.rank
        )
    }
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the published rule is broken: {}", self.detail())
    }
}
