//! The last few solutions.

use std::collections::VecDeque;

use super::Pair;
use crate::Regression;
use crate::problem::Form;

/// The pairs that were found last, newest first, with at most one for each λ. It is never empty.
pub(crate) struct History<K: Form = Regression> {
    pairs: VecDeque<Pair<K>>,
    capacity: usize,
}

impl<K: Form> History<K> {
    pub fn new(first: Pair<K>, capacity: usize) -> Self {
        Self { pairs: VecDeque::from([first]), capacity }
    }

    /// Adds a pair in place of any at the same λ, and forgets the oldest if there is no room.
    pub fn remember(&mut self, pair: Pair<K>) {
        self.pairs.retain(|known| known.lambda != pair.lambda);
        self.pairs.truncate(self.capacity - 1);
        self.pairs.push_front(pair);
    }

    /// The pair that is nearest to `lambda` in ln λ.
    pub fn nearest(&self, lambda: f64) -> &Pair<K> {
        self.by_distance(lambda)[0]
    }

    /// All the pairs, from the nearest to `lambda` in ln λ to the furthest.
    pub fn by_distance(&self, lambda: f64) -> Vec<&Pair<K>> {
        let distance = |known: &Pair<K>| (known.lambda.ln() - lambda.ln()).abs();
        let mut known: Vec<&Pair<K>> = self.pairs.iter().collect();
        known.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        known
    }
}
