//! Ranges and sets of seeds.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

/// `start..end`, without `end`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SeedRange {
    pub start: u64,
    pub end: u64,
}

impl SeedRange {
    pub fn count(self) -> u64 {
        self.end - self.start
    }

    pub fn spanning(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

impl FromStr for SeedRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once("..").map(|(start, end)| (start.parse(), end.parse())) {
            Some((Ok(start), Ok(end))) if start < end => Ok(Self { start, end }),
            _ => Err("expected A..B with whole numbers A < B, such as 0..200; B is excluded"),
        }
    }
}

impl fmt::Display for SeedRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.start, self.end)
    }
}

/// Kept as runs of consecutive seeds, so a finished range of any length takes one entry.
#[derive(Default, Clone)]
pub(super) struct SeedSet {
    ends: BTreeMap<u64, u64>,
}

impl SeedSet {
    pub fn contains(&self, seed: u64) -> bool {
        self.ends.range(..=seed).next_back().is_some_and(|(_, &end)| seed < end)
    }

    pub fn insert(&mut self, seed: u64) {
        if !self.contains(seed) {
            let after = seed.saturating_add(1);
            let end = self.ends.remove(&after).unwrap_or(after);
            let adjoining = self.ends.range(..seed).next_back().filter(|&(_, &end)| end == seed);
            self.ends.insert(adjoining.map_or(seed, |(&start, _)| start), end);
        }
    }

    pub fn missing(&self, within: SeedRange) -> Vec<SeedRange> {
        let (mut gaps, mut next) = (Vec::new(), within.start);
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
        [5, 3, 4, 4, 9, 0, 20].into_iter().for_each(|seed| set.insert(seed));
        assert_eq!(set.ends.len(), 4);
        let gaps: Vec<String> =
            set.missing("1..12".parse().unwrap()).iter().map(SeedRange::to_string).collect();
        assert_eq!(gaps, ["1..3", "6..9", "10..12"]);
    }
}
