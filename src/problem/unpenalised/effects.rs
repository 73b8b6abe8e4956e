//! A constant for each group of terms, in up to two groupings: rows, columns or responses.
//!
//! The columns of one grouping are orthogonal. Those of two are not, and share the constant of each
//! connected part of the data.

use std::sync::Arc;

use super::basis::{Axis, Basis, Coefficients, Minimum, Term, Unpenalised, diagonal_preconditioner};
use super::grouped;
use super::groups::{Grouping, Groups};
use crate::error::{Error, Result};
use crate::linalg::{Laplacian, Preconditioner, TASK_SAMPLES, connected_parts, median, parallel};
use crate::problem::LossFunction;

#[derive(Clone)]
pub(crate) struct Effects {
    groups: Groups,
    /// One for each grouping; none for an intercept alone, which is a grouping with one group.
    axes: Vec<Axis>,
}

impl Effects {
    /// Σ over the groups of |Σ √wᵢ·θᵢ|. What rounding leaves of these can be carried off along paths
    /// of terms with alternating signs, and a path's matrix has a norm of at most 2.
    pub fn imbalance(&self, theta: &[f64]) -> f64 {
        self.groups.sums(|i| self.groups.root(i) * theta[i]).iter().map(|sum| sum.abs()).sum()
    }

    /// For each grouping, what each group adds to η·√c. With two, the effects of the first have the
    /// median 0 in each connected part.
    fn effects(&self, coordinates: &[f64]) -> Vec<Vec<f64>> {
        let mut all: Vec<f64> =
            coordinates.iter().zip(self.groups.units()).map(|(a, unit)| a * unit).collect();
        if let [_, second] = &self.groups.groupings[..] {
            let parts = self.parts(|_| true);
            let mut order: Vec<usize> = (0..all.len()).collect();
            order.sort_by_key(|&k| parts[k]);
            for part in order.chunk_by(|&j, &k| parts[j] == parts[k]) {
                let shift = median(part.iter().filter(|&&k| k < second.first).map(|&k| all[k]));
                part.iter().for_each(|&k| all[k] += if k < second.first { -shift } else { shift });
            }
        }
        self.groups.groupings.iter().map(|own| all[own.first..][..own.units.len()].to_vec()).collect()
    }

    /// With the sign of one grouping turned, Qᵀ·diag(curvatures)·Q is a scaled Laplacian of the graph that has an
    /// edge for each term. This gives about its inverse. The heaviest group of each connected part is held
    /// still, and so takes what rounding leaves unbalanced.
    fn inverse_of_graph(
        &self,
        [first, second]: &[Grouping; 2],
        curvatures: &[f64],
    ) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
        let (parts, mut units) = (self.parts(|_| true), self.groups.units().collect::<Vec<f64>>());
        let mut heaviest: Vec<usize> = (0..units.len()).collect();
        for (group, &part) in parts[..units.len()].iter().enumerate() {
            if units[group] < units[heaviest[part]] {
                heaviest[part] = group;
            }
        }
        let is_grounded: Vec<bool> = (0..units.len()).map(|group| heaviest[parts[group]] == group).collect();
        let edge = |i: usize| {
            (
                first.of[i] as usize,
                second.first + second.of[i] as usize,
                self.groups.root(i).powi(2) * curvatures[i],
            )
        };
        let laplacian = Laplacian::new(&is_grounded, (0..self.groups.n).map(edge));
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
            self.groups.groupings.get(side).map_or(self.len(), |own| own.first + own.of[i] as usize)
        };
        connected_parts(
            self.len() + 1,
            (0..self.groups.n).filter(|&i| is_counted(i)).map(|i| [group(0, i), group(1, i)]),
        )
    }
}

impl Basis for Effects {
    fn new(weights: &[f64], stated: &Unpenalised, axes: Vec<Axis>) -> Self {
        let grouping =
            |axis: &Axis| (Arc::clone(&axis.groups_of_terms), axis.groups.iter().flatten().count());
        let mut groupings: Vec<_> = axes.iter().map(grouping).collect();
        if groupings.is_empty() && stated.has_intercept {
            groupings.push((Arc::new(vec![0; weights.len()]), 1));
        }
        Self { groups: Groups::new(weights, groupings), axes }
    }

    fn check_bounded(&self, loss: &dyn LossFunction, y: &[f64]) -> Result<()> {
        let can_fall = self.groups.sums(|i| f64::from(loss.pull_range(y[i]).0 < 0.0));
        let can_rise = self.groups.sums(|i| f64::from(loss.pull_range(y[i]).1 > 0.0));
        for (grouping, Grouping { first, units, .. }) in self.groups.groupings.iter().enumerate() {
            let is_unbounded =
                |&k: &usize| units[k] > 0.0 && can_fall[first + k] * can_rise[first + k] == 0.0;
            let Some(group) = (0..units.len()).find(is_unbounded) else { continue };
            let Some(axis) = self.axes.get(grouping) else { return Err(Error::NoFiniteFit) };
            let index = axis.groups.iter().position(|&own| own == Some(group as u32)).unwrap_or(0);
            return Err(Error::NoFiniteEffect { of: axis.name, index });
        }
        Ok(())
    }

    /// Centred effects have the median 0, which is also that of an empty row or column.
    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        let mut all = Coefficients::default();
        for (grouping, effects) in self.effects(coordinates).into_iter().enumerate() {
            let axis = self.axes.get(grouping);
            let centre =
                if axis.is_none_or(|axis| axis.is_centred) { median(effects.iter().copied()) } else { 0.0 };
            all.constant += unit * centre;
            if let Some(axis) = axis {
                let own = |group: &Option<u32>| {
                    group.map_or(0.0, |group| unit * (effects[group as usize] - centre))
                };
                all.effects[axis.index] = axis.groups.iter().map(own).collect();
            }
        }
        all
    }

    fn len(&self) -> usize {
        self.groups.len()
    }

    fn apply(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.groups.n];
        if self.len() > 0 {
            self.apply_into(coordinates, &mut values);
        }
        values
    }

    fn diagonal(&self, curvatures: &[f64]) -> Vec<f64> {
        let sums = self.groups.sums(|i| self.groups.root(i).powi(2) * curvatures[i]);
        sums.iter().zip(self.groups.units()).map(|(sum, unit)| sum * unit * unit).collect()
    }

    fn preconditioner(
        &self,
        curvatures: &[f64],
        mut inverse_diagonal: Vec<f64>,
        is_thorough: bool,
    ) -> Preconditioner<'_> {
        // With one grouping, the matrix is diagonal.
        let Some(both) = self.groups.groupings.first_chunk().filter(|_| is_thorough) else {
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
        let effects: Vec<f64> =
            coordinates.iter().zip(self.groups.units()).map(|(a, unit)| a * unit).collect();
        parallel::each_block(out, 8 * TASK_SAMPLES, &|start, out| {
            out.fill(0.0);
            for Grouping { of, first, .. } in &self.groups.groupings {
                for (out, i) in out.iter_mut().zip(start..) {
                    *out += self.groups.root(i) * effects[first + of[i] as usize];
                }
            }
        });
    }

    fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        self.groups
            .sums(|i| self.groups.root(i) * theta[i])
            .iter()
            .zip(self.groups.units())
            .map(|(sum, unit)| sum * unit)
            .collect()
    }

    fn columns_per_row(&self) -> usize {
        self.groups.groupings.len()
    }

    fn minimise(&self, start: Vec<f64>, least_value: f64, term: impl Term) -> Minimum {
        grouped::minimise(self, &self.groups, start, least_value, &term)
    }

    fn is_held_by(&self, holds: &[f64]) -> bool {
        self.parts(|i| holds[i] > 0.0) == self.parts(|_| true)
    }
}
