//! Weighted terms that fall into groups, in up to two ways.

use std::sync::Arc;

use crate::linalg::{TASK_SAMPLES, spread, sum_over_tasks};

#[derive(Clone)]
pub(super) struct Groups {
    pub n: usize,
    /// Each √wᵢ, or a single one if all are the same.
    roots: Arc<Vec<f64>>,
    pub groupings: Vec<Grouping>,
}

#[derive(Clone)]
pub(super) struct Grouping {
    /// The group of each term.
    pub of: Arc<Vec<u32>>,
    /// The coordinate of the first group.
    pub first: usize,
    /// For each group, 1/√(Σ wᵢ), or 0 if it is empty.
    pub units: Vec<f64>,
}

impl Groups {
    /// Each grouping gives the group of each term, and the number of groups.
    pub fn new(weights: &[f64], groupings: Vec<(Arc<Vec<u32>>, usize)>) -> Self {
        let distinct =
            if weights.iter().all(|&weight| weight == weights[0]) { &weights[..1] } else { weights };
        let mut first = 0;
        let grouping = |(of, count): (Arc<Vec<u32>>, usize)| {
            let mut units = vec![0.0; count];
            of.iter().zip(weights).for_each(|(&group, weight)| units[group as usize] += weight);
            units
                .iter_mut()
                .filter(|total| **total > 0.0)
                .for_each(|total: &mut f64| *total = total.sqrt().recip());
            first += count;
            Grouping { of, first: first - count, units }
        };
        let roots = Arc::new(distinct.iter().map(|weight| weight.sqrt()).collect());
        Self { n: weights.len(), roots, groupings: groupings.into_iter().map(grouping).collect() }
    }

    #[inline]
    pub fn root(&self, i: usize) -> f64 {
        self.roots[i.min(self.roots.len() - 1)]
    }

    /// The largest weight over the least.
    pub fn weight_ratio(&self) -> f64 {
        spread(&self.roots).powi(2)
    }

    pub fn units(&self) -> impl Iterator<Item = f64> {
        self.groupings.iter().flat_map(|grouping| grouping.units.iter().copied())
    }

    /// For each group, the sum of `own(i)` over its terms.
    pub fn sums(&self, own: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        sum_over_tasks(self.n, (8 * TASK_SAMPLES).max(self.n.div_ceil(8)), self.len(), &|terms, sums| {
            for Grouping { of, first, .. } in &self.groupings {
                terms.clone().for_each(|i| sums[first + of[i] as usize] += own(i));
            }
        })
    }

    /// How many groups there are in all.
    pub fn len(&self) -> usize {
        self.groupings.last().map_or(0, |last| last.first + last.units.len())
    }
}
