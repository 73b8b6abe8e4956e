//! Ranges and sets of seeds.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::error::{Error, Result};

/// The seeds from `start` up to, but not including, `end`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SeedRange {
    pub start: u64,
    pub end: u64,
}

impl SeedRange {
    /// Refuses a range that has no seed.
    pub fn new(seeds: Range<u64>) -> Result<Self> {
        if seeds.is_empty() {
            return Err(Error::Options(format!("the range of seeds {seeds:?} is empty")));
        }
        Ok(Self { start: seeds.start, end: seeds.end })
    }

    /// The range that has this seed alone.
    pub fn single(seed: u64) -> Self {
        Self { start: seed, end: seed.saturating_add(1) }
    }

    /// Reads `A..B`, where A is below B.
    pub fn parse(text: &str) -> Option<Self> {
        let (start, end) = text.split_once("..")?;
        let start: u64 = start.parse().ok()?;
        let end: u64 = end.parse().ok()?;
        Self::new(start..end).ok()
    }

    pub fn count(self) -> u64 {
        self.end - self.start
    }

    pub fn contains(self, seed: u64) -> bool {
        (self.start..self.end).contains(&seed)
    }

    /// The shortest range that covers both ranges.
    pub fn spanning(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

impl fmt::Display for SeedRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.start, self.end)
    }
}

/// A set of seeds. It is kept as runs of consecutive seeds, so a finished range of any length takes one entry.
#[derive(Default, Clone)]
pub(super) struct SeedSet {
    /// The end of each run, by its start.
    ends: BTreeMap<u64, u64>,
}

impl SeedSet {
    pub fn contains(&self, seed: u64) -> bool {
        self.ends.range(..=seed).next_back().is_some_and(|(_, &end)| seed < end)
    }

    pub fn insert(&mut self, seed: u64) {
        if self.contains(seed) {
            return;
        }
        // The seed joins any run that starts just after it, and any that ends just before it.
        let after = seed.saturating_add(1);
        let end = self.ends.remove(&after).unwrap_or(after);
        let run_before = self.ends.range(..seed).next_back().filter(|&(_, &end)| end == seed);
        let start = run_before.map_or(seed, |(&start, _)| start);
        self.ends.insert(start, end);
    }

    /// The ranges of seeds that lie `within` and are not in the set.
    pub fn missing(&self, within: SeedRange) -> Vec<SeedRange> {
        let mut gaps = Vec::new();
        let mut next = within.start;
        for (&start, &end) in self.ends.range(..within.end).chain([(&within.end, &within.end)]) {
            if start > next {
                gaps.push(SeedRange { start: next, end: start });
            }
            next = next.max(end);
        }
        gaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_merge_and_gaps_are_named() {
        let mut set = SeedSet::default();
        for seed in [5, 3, 4, 4, 9, 0, 20] {
            set.insert(seed);
        }
        assert_eq!(set.ends.len(), 4);
        let gaps: Vec<String> =
            set.missing(SeedRange::parse("1..12").unwrap()).iter().map(SeedRange::to_string).collect();
        assert_eq!(gaps, ["1..3", "6..9", "10..12"]);
    }

    #[test]
    fn a_range_without_seeds_is_refused() {
        assert!(SeedRange::new(3..3).is_err());
        assert_eq!(SeedRange::parse("4..3"), None);
    }
}
