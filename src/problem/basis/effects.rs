//! A constant for each group of terms, in up to two groupings: rows, columns or responses.
//!
//! The columns of one grouping are orthogonal. Those of two are not, and share the constant of each
//! connected part of the data.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Basis, Minimum, Term, diagonal_preconditioner, grouped};
use crate::linalg::{Laplacian, Preconditioner, TASK_SAMPLES, connected_parts, median, sum_over_tasks};
use crate::problem::LossFunction;

#[derive(Clone)]
pub(crate) struct Effects {
    n: usize,
    /// Each √wᵢ, or a single one if all are the same.
    roots: Arc<Vec<f64>>,
    pub(super) groupings: Vec<Grouping>,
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

impl Effects {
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
    pub(super) fn root(&self, i: usize) -> f64 {
        self.roots[i.min(self.roots.len() - 1)]
    }

    /// The largest weight over the least.
    pub(super) fn weight_ratio(&self) -> f64 {
        crate::linalg::spread(&self.roots).powi(2)
    }

    pub(super) fn units(&self) -> impl Iterator<Item = f64> {
        self.groupings.iter().flat_map(|grouping| grouping.units.iter().copied())
    }

    /// For each group, the sum of `own(i)` over its terms.
    fn sums(&self, own: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        sum_over_tasks(self.n, (8 * TASK_SAMPLES).max(self.n.div_ceil(8)), self.len(), |terms, sums| {
            for Grouping { of, first, .. } in &self.groupings {
                terms.clone().for_each(|i| sums[first + of[i] as usize] += own(i));
            }
        })
    }

    /// Σ over the groups of |Σ √wᵢ·θᵢ|. What rounding leaves of these can be carried off along paths
    /// of terms with alternating signs, and a path's matrix has a norm of at most 2.
    pub fn imbalance(&self, theta: &[f64]) -> f64 {
        self.sums(|i| self.root(i) * theta[i]).iter().map(|sum| sum.abs()).sum()
    }

    /// The grouping and the group of the first effect that could lower the loss of these y for ever.
    pub fn first_unbounded(&self, loss: &dyn LossFunction, y: &[f64]) -> Option<(usize, usize)> {
        let can_fall = self.sums(|i| f64::from(loss.pull_range(y[i]).0 < 0.0));
        let can_rise = self.sums(|i| f64::from(loss.pull_range(y[i]).1 > 0.0));
        self.groupings.iter().enumerate().find_map(|(grouping, Grouping { first, units, .. })| {
            let is_unbounded =
                |&k: &usize| units[k] > 0.0 && can_fall[first + k] * can_rise[first + k] == 0.0;
            (0..units.len()).find(is_unbounded).map(|group| (grouping, group))
        })
    }

    /// For each grouping, what each group adds to η·√c. With two, the effects of the first have the
    /// median 0 in each connected part.
    pub fn effects(&self, coordinates: &[f64]) -> Vec<Vec<f64>> {
        let mut all: Vec<f64> = coordinates.iter().zip(self.units()).map(|(a, unit)| a * unit).collect();
        if let [_, second] = &self.groupings[..] {
            let parts = self.parts(|_| true);
            let mut order: Vec<usize> = (0..all.len()).collect();
            order.sort_by_key(|&k| parts[k]);
            for part in order.chunk_by(|&j, &k| parts[j] == parts[k]) {
                let shift = median(part.iter().filter(|&&k| k < second.first).map(|&k| all[k]));
                part.iter().for_each(|&k| all[k] += if k < second.first { -shift } else { shift });
            }
        }
        self.groupings.iter().map(|own| all[own.first..][..own.units.len()].to_vec()).collect()
    }

    /// With the sign of one grouping turned, Qᵀ·diag(curvatures)·Q is a scaled Laplacian of the graph that has an
    /// edge for each term. This gives about its inverse. The heaviest group of each connected part is held
    /// still, and so takes what rounding leaves unbalanced.
    fn inverse_of_graph(
        &self,
        [first, second]: &[Grouping; 2],
        curvatures: &[f64],
    ) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
        let (parts, mut units) = (self.parts(|_| true), self.units().collect::<Vec<f64>>());
        let mut heaviest: Vec<usize> = (0..units.len()).collect();
        for (group, &part) in parts[..units.len()].iter().enumerate() {
            if units[group] < units[heaviest[part]] {
                heaviest[part] = group;
            }
        }
        let is_grounded: Vec<bool> = (0..units.len()).map(|group| heaviest[parts[group]] == group).collect();
        let edge = |i: usize| {
            (first.of[i] as usize, second.first + second.of[i] as usize, self.root(i).powi(2) * curvatures[i])
        };
        let laplacian = Laplacian::new(&is_grounded, (0..self.n).map(edge));
        units[second.first..].iter_mut().for_each(|unit| *unit = -*unit);
        move |slopes| {
            let divided = |values: &[f64]| values.iter().zip(&units).map(|(x, unit)| x / unit).collect();
            divided(&laplacian.solve(divided(slopes)))
        }
    }

    /// For each group, the least group that the counted terms connect it to. With one grouping, each
    /// term leads to a further group after the last, which stands for the constant 0.
    fn parts(&self, is_counted: impl Fn(usize) -> bool) -> Vec<usize> {
        let group = |side: usize, i: usize| {
            self.groupings.get(side).map_or(self.len(), |own| own.first + own.of[i] as usize)
        };
        connected_parts(
            self.len() + 1,
            (0..self.n).filter(|&i| is_counted(i)).map(|i| [group(0, i), group(1, i)]),
        )
    }
}

impl Basis for Effects {
    fn len(&self) -> usize {
        self.groupings.last().map_or(0, |last| last.first + last.units.len())
    }

    fn apply(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.n];
        if self.len() > 0 {
            self.apply_into(coordinates, &mut values);
        }
        values
    }

    fn diagonal(&self, curvatures: &[f64]) -> Vec<f64> {
        let sums = self.sums(|i| self.root(i).powi(2) * curvatures[i]);
        sums.iter().zip(self.units()).map(|(sum, unit)| sum * unit * unit).collect()
    }

    fn preconditioner(
        &self,
        curvatures: &[f64],
        mut inverse_diagonal: Vec<f64>,
        is_thorough: bool,
    ) -> Preconditioner<'_> {
        // With one grouping, the matrix is diagonal.
        let Some(both) = self.groupings.first_chunk().filter(|_| is_thorough) else {
            return diagonal_preconditioner(inverse_diagonal, &self.diagonal(curvatures));
        };
        let first = inverse_diagonal.len();
        inverse_diagonal.resize(first + self.len(), 0.0);
        Preconditioner {
            inverse_diagonal,
            last_block: Some((first, Box::new(self.inverse_of_graph(both, curvatures)))),
        }
    }

    fn apply_into(&self, coordinates: &[f64], out: &mut [f64]) {
        let effects: Vec<f64> = coordinates.iter().zip(self.units()).map(|(a, unit)| a * unit).collect();
        out.par_chunks_mut(8 * TASK_SAMPLES).enumerate().for_each(|(task, out)| {
            out.fill(0.0);
            for Grouping { of, first, .. } in &self.groupings {
                for (out, i) in out.iter_mut().zip(task * 8 * TASK_SAMPLES..) {
                    *out += self.root(i) * effects[first + of[i] as usize];
                }
            }
        });
    }

    fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        self.sums(|i| self.root(i) * theta[i])
            .iter()
            .zip(self.units())
            .map(|(sum, unit)| sum * unit)
            .collect()
    }

    fn columns_per_row(&self) -> usize {
        self.groupings.len()
    }

    fn minimise(&self, start: Vec<f64>, term: impl Term) -> Minimum {
        grouped::minimise(self, start, &term)
    }

    fn is_held_by(&self, holds: &[f64]) -> bool {
        self.parts(|i| holds[i] > 0.0) == self.parts(|_| true)
    }
}
