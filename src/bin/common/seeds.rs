//! The argument that gives a range of seeds.

use std::ops::Range;

/// Reads `A..B`, which must hold at least one seed.
pub fn seed_range(text: &str) -> Result<Range<u64>, &'static str> {
    const EXPECTED: &str = "expected A..B with whole numbers A < B, such as 0..200; B is excluded";
    let (start, end) = text.split_once("..").ok_or(EXPECTED)?;
    let start: u64 = start.parse().map_err(|_| EXPECTED)?;
    let end: u64 = end.parse().map_err(|_| EXPECTED)?;
    if start < end { Ok(start..end) } else { Err(EXPECTED) }
}
