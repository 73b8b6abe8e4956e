//! Weighted terms that fall into groups, in up to two ways.

use std::sync::Arc;

use crate::linalg::{TASK_SAMPLES, spread, sum_over_tasks};

/// Weighted terms, and up to two groupings of them.
#[derive(Clone)]
pub(super) struct Groups {
    /// The number of terms.
    pub n: usize,
    /// Each √wᵢ, or a single one if all are the same.
    roots: Arc<Vec<f64>>,
    pub groupings: Vec<Grouping>,
}

/// One way to divide the terms into groups, such as by row.
#[derive(Clone)]
pub(super) struct Grouping {
    /// The group of each term.
    pub group_of: Arc<Vec<u32>>,
    /// The coordinate of the first group.
    pub first: usize,
    /// For each group, 1/√(Σ wᵢ), or 0 if it is empty.
    pub units: Vec<f64>,
}

impl Grouping {
    /// A grouping into `count` groups, whose coordinates start at `first`.
    fn new(weights: &[f64], group_of: Arc<Vec<u32>>, count: usize, first: usize) -> Self {
        let mut units = vec![0.0_f64; count];
        for (&group, weight) in group_of.iter().zip(weights) {
            units[group as usize] += weight;
        }
        for total in units.iter_mut().filter(|total| **total > 0.0) {
            *total = total.sqrt().recip();
        }
        Self { group_of, first, units }
    }

    /// The coordinate of the group of term i.
    #[inline]
    pub fn coordinate(&self, i: usize) -> usize {
        self.first + self.group_of[i] as usize
    }
}

impl Groups {
    /// Groups terms with these weights. Each of `stated` gives the group of each term, and the number of groups.
    pub fn new(weights: &[f64], stated: Vec<(Arc<Vec<u32>>, usize)>) -> Self {
        let distinct =
            if weights.iter().all(|&weight| weight == weights[0]) { &weights[..1] } else { weights };
        let roots = Arc::new(distinct.iter().map(|weight| weight.sqrt()).collect());
        let mut groupings = Vec::with_capacity(stated.len());
        let mut first = 0;
        for (group_of, count) in stated {
            groupings.push(Grouping::new(weights, group_of, count, first));
            first += count;
        }
        Self { n: weights.len(), roots, groupings }
    }

    /// √wᵢ
    #[inline]
    pub fn root(&self, i: usize) -> f64 {
        self.roots[i.min(self.roots.len() - 1)]
    }

    /// The largest weight over the least.
    pub fn weight_ratio(&self) -> f64 {
        spread(&self.roots).powi(2)
    }

    /// For each group of each grouping in turn, 1/√(Σ wᵢ), or 0 if it is empty.
    pub fn units(&self) -> impl Iterator<Item = f64> {
        self.groupings.iter().flat_map(|grouping| grouping.units.iter().copied())
    }

    /// The constant that these coordinates give each group: what it adds to an entry of Q·a, over that term's √wᵢ.
    pub fn constants(&self, coordinates: &[f64]) -> Vec<f64> {
        coordinates.iter().zip(self.units()).map(|(a, unit)| a * unit).collect()
    }

    /// For each group, the sum of `summand(i)` over its terms.
    pub fn sums(&self, summand: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let terms_per_task = (8 * TASK_SAMPLES).max(self.n.div_ceil(8));
        sum_over_tasks(self.n, terms_per_task, self.len(), &|terms, sums| {
            for Grouping { group_of, first, .. } in &self.groupings {
                terms.clone().for_each(|i| sums[first + group_of[i] as usize] += summand(i));
            }
        })
    }

    /// How many groups there are in all.
    pub fn len(&self) -> usize {
        self.groupings.last().map_or(0, |last| last.first + last.units.len())
    }
}
