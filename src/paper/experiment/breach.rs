//! Where a solution has a higher rank than the published rule promises.

use std::fmt;

use rankpath_io::text::significant;
use serde::{Deserialize, Serialize};

use crate::{Interval, Threshold, Thresholds};

/// A rule as JSON has it. Entry r is the [low, high] where the rule gives rank ≤ r, if anywhere.
pub(crate) type RuleTable = Vec<Option<[f64; 2]>>;

pub(crate) fn rule_table(intervals: &[Option<Interval>]) -> RuleTable {
    intervals.iter().map(|interval| interval.map(|Interval { low, high }| [low, high])).collect()
}

/// A solution whose rank is higher than the published rule promises. Its text says so in one sentence.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Breach {
    /// The λ of the solution.
    pub lambda: f64,
    /// The rank of the solution at `lambda`.
    pub rank: usize,
    /// The highest rank that the rule allows at `lambda`.
    pub promised_rank: usize,
    /// The range of λ in which the rule promises at most `promised_rank`.
    pub promised_on: [f64; 2],
}

impl Breach {
    /// The breach of the lowest rank that the true thresholds show, if they contradict the rule at all.
    ///
    /// `rule` comes from [`Problem::published_rule`](crate::Problem::published_rule), and `thresholds` from
    /// [`Problem::thresholds`](crate::Problem::thresholds) of the same problem.
    pub fn find(rule: &[Option<Interval>], thresholds: &Thresholds) -> Option<Self> {
        let solutions = Self::solutions_at(thresholds.by_rank.iter().flatten());
        Self::among(&rule_table(rule), &solutions)
    }

    /// The breach of the lowest bound that any of these solutions breaks. Each is given as its λ and its rank.
    pub(crate) fn among(rule: &RuleTable, solutions: &[(f64, usize)]) -> Option<Self> {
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
    pub(crate) fn solutions_at<'a>(thresholds: impl Iterator<Item = &'a Threshold>) -> Vec<(f64, usize)> {
        thresholds.map(|threshold| (threshold.reached_at, threshold.rank)).collect()
    }

    /// What the rule promises, and what the solution has.
    pub(crate) fn detail(&self) -> String {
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
