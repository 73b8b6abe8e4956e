//! How many of their seeds the slow tests run. `RANKPATH_SEEDS=1` runs them all, and 4 runs four times as many.

use std::ops::Range;

const VARIABLE: &str = "RANKPATH_SEEDS";
const USUAL_SHARE: f64 = 0.2;

fn share() -> f64 {
    let Ok(text) = std::env::var(VARIABLE) else { return USUAL_SHARE };
    let share = text.parse().ok().filter(|share: &f64| (USUAL_SHARE..=1000.0).contains(share));
    share.unwrap_or_else(|| panic!("{VARIABLE} must be a number from {USUAL_SHARE} to 1000, not {text:?}"))
}

/// The seeds to run, of a test that has this many in full.
pub fn seeds(full: u64) -> Range<u64> {
    0..(share() * full as f64).ceil() as u64
}

/// The first cases of a list, in the same share.
pub fn some_of<T, const N: usize>(cases: [T; N]) -> impl Iterator<Item = T> {
    cases.into_iter().take(seeds(N as u64).count())
}

/// A count that a test expects of its full seeds, in proportion to those that it runs.
pub fn scaled(count: usize) -> usize {
    (share() * count as f64) as usize
}

/// A count that is [`scaled`], less two standard deviations of chance if only a part of the seeds is run.
pub fn roughly_scaled(count: usize) -> usize {
    let expected = share() * count as f64;
    (expected - 2.0 * (expected * (1.0 - share()).max(0.0)).sqrt()) as usize
}
