//! A constant for each group of terms, in up to two groupings: rows, columns or responses.
//!
//! The columns of one grouping are orthogonal. Those of two are not, and share the constant of each
//! connected part of the data.
//!
//! A ridge keeps that form. Its term for a row is a cell with y = 0 in one further column, and that for a column is one in a
//! further row. The row's effect is then its own constant plus that of the further column, and what is left is a free intercept.

use std::sync::Arc;

use super::basis::{Axis, Basis, Coefficients, Minimum, Stated, Term, diagonal_preconditioner};
use super::grouped;
use super::groups::{Grouping, Groups};
use crate::error::{Error, Result};
use crate::linalg::{
    Laplacian, Preconditioner, TASK_SAMPLES, connected_parts, median, norm_squared, parallel,
};
use crate::problem::LossFunction;

#[derive(Clone)]
pub(in crate::problem) struct Effects {
    pub(super) groups: Groups,
    /// One for each grouping; `None` where all the samples share one group, as for an intercept alone.
    axes: Vec<Option<Axis>>,
    has_ridge: bool,
}

impl Effects {
    /// Σ over the groups of |Σ √wᵢ·θᵢ|. What rounding leaves of these can be carried off along paths
    /// of terms with alternating signs, and a path's matrix has a norm of at most 2.
    pub fn imbalance(&self, theta: &[f64]) -> f64 {
        self.groups.sums(|i| self.groups.root(i) * theta[i]).iter().map(|sum| sum.abs()).sum()
    }

    /// The most terms on a path that carries off an imbalance. It visits no group twice and takes the two groupings in turn.
    pub fn longest_path(&self) -> usize {
        match &self.groups.groupings[..] {
            [first, second] => 2 * first.units.len().min(second.units.len()),
            groupings => groupings.len(),
        }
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

    /// The intercept, and the effects as the ridge measures them. An empty row or column has the effect 0.
    fn shrunk_coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        let (constants, mut all) = (self.effects(coordinates), Coefficients::default());
        for (own, other) in [(0, 1), (1, 0)] {
            let Some(axis) = &self.axes[own] else {
                all.constant += unit * constants[own][0];
                continue;
            };
            let further = constants[other][constants[other].len() - 1];
            let effect = |group: u32| unit * (constants[own][group as usize] + further);
            all.effects[own] = axis.groups.iter().map(|group| group.map_or(0.0, effect)).collect();
            all.constant -= unit * further;
        }
        all
    }

    /// About the degrees of freedom of shrunk effects, beyond the intercept's, if the terms have these curvatures and the first
    /// `samples` are the data's. Each effect keeps the share t of its free value, and an axis has Σt − Σt²/Σt.
    pub fn shrunk_freedom(&self, curvatures: &[f64], samples: usize) -> f64 {
        let curvature = |i: usize| self.groups.root(i).powi(2) * curvatures[i];
        let in_data = self.groups.sums(|i| if i < samples { curvature(i) } else { 0.0 });
        let (in_all, mut freedom) = (self.groups.sums(curvature), 0.0);
        for (grouping, axis) in self.groups.groupings.iter().zip(&self.axes) {
            let groups = grouping.first..grouping.first + axis.as_ref().map_or(0, Axis::count);
            let shares: Vec<f64> = groups.map(|group| in_data[group] / in_all[group]).collect();
            let total: f64 = shares.iter().sum();
            if total > 0.0 {
                freedom += total - norm_squared(&shares) / total;
            }
        }
        freedom
    }

    /// Sets a constant for each row and each column that has cells, whose sum in a cell is that entry of Q·a over √w.
    pub fn spread(&self, coordinates: &[f64], constants: &mut [Vec<f64>; 2]) {
        constants.iter_mut().for_each(|own| own.fill(0.0));
        for (Grouping { first, units, .. }, axis) in self.groups.groupings.iter().zip(&self.axes) {
            let own = coordinates[*first..].iter().zip(units).map(|(a, unit)| a * unit);
            match axis {
                Some(axis) => {
                    constants[axis.index].iter_mut().zip(own).for_each(|(constant, own)| *constant += own)
                }
                None => {
                    constants[0].iter_mut().for_each(|constant| *constant += coordinates[*first] * units[0])
                }
            }
        }
    }

    /// Qᵀ·diag(curvatures)·Q·a, from the sums of √w times the samples' part of that over each row and each column.
    pub fn gather(
        &self,
        sums: &[Vec<f64>; 2],
        coordinates: &[f64],
        curvatures: &[f64],
        samples: usize,
    ) -> Vec<f64> {
        let (groupings, mut image) = (&self.groups.groupings, vec![0.0; self.len()]);
        for (Grouping { first, .. }, axis) in groupings.iter().zip(&self.axes) {
            match axis {
                Some(axis) => image[*first..][..sums[axis.index].len()].copy_from_slice(&sums[axis.index]),
                None => image[*first] = sums[0].iter().sum(),
            }
        }
        if let [rows, columns] = &groupings[..] {
            for (i, curvature) in curvatures.iter().enumerate().skip(samples) {
                let ends = [rows, columns]
                    .map(|own| (own.first + own.of[i] as usize, own.units[own.of[i] as usize]));
                let effect: f64 = ends.iter().map(|&(group, unit)| coordinates[group] * unit).sum();
                ends.iter()
                    .for_each(|&(group, _)| image[group] += self.groups.root(i).powi(2) * curvature * effect);
            }
        }
        for Grouping { first, units, .. } in groupings {
            image[*first..].iter_mut().zip(units).for_each(|(own, unit)| *own *= unit);
        }
        image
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

/// The rows or the columns, by `index`, as a grouping of the samples' terms and then of the ridge's.
fn grouping_with_ridge(index: usize, axes: &[Axis]) -> (Arc<Vec<u32>>, usize) {
    let (mut groups, mut count) = match axes.iter().find(|axis| axis.index == index) {
        Some(own) => (own.groups_of_terms.to_vec(), own.count()),
        None => (vec![0; axes[0].groups_of_terms.len()], 1),
    };
    let further = count as u32;
    for axis in axes {
        if axis.index == index {
            groups.extend(0..further);
        } else {
            groups.extend(std::iter::repeat_n(further, axis.count()));
            count += 1;
        }
    }
    (groups.into(), count)
}

impl Basis for Effects {
    fn new(Stated { weights, has_intercept, axes, has_ridge, .. }: Stated) -> Self {
        let (groupings, axes) = if has_ridge {
            let own = |index: usize| axes.iter().find(|axis| axis.index == index).cloned();
            (0..2).map(|index| (grouping_with_ridge(index, &axes), own(index))).unzip()
        } else if axes.is_empty() && has_intercept {
            (vec![(Arc::new(vec![0; weights.len()]), 1)], vec![None])
        } else {
            axes.into_iter()
                .map(|axis| ((Arc::clone(&axis.groups_of_terms), axis.count()), Some(axis)))
                .unzip()
        };
        Self { groups: Groups::new(weights, groupings), axes, has_ridge }
    }

    fn check_bounded(&self, loss: &dyn LossFunction, y: &[f64]) -> Result<()> {
        let (can_fall, can_rise) =
            (|&y: &f64| loss.pull_range(y).0 < 0.0, |&y: &f64| loss.pull_range(y).1 > 0.0);
        if self.has_ridge {
            return if y.iter().any(can_fall) && y.iter().any(can_rise) {
                Ok(())
            } else {
                Err(Error::NoFiniteFit)
            };
        }
        let can_fall = self.groups.sums(|i| f64::from(can_fall(&y[i])));
        let can_rise = self.groups.sums(|i| f64::from(can_rise(&y[i])));
        for (grouping, Grouping { first, units, .. }) in self.groups.groupings.iter().enumerate() {
            let is_unbounded =
                |&k: &usize| units[k] > 0.0 && can_fall[first + k] * can_rise[first + k] == 0.0;
            let Some(group) = (0..units.len()).find(is_unbounded) else { continue };
            let Some(axis) = &self.axes[grouping] else { return Err(Error::NoFiniteFit) };
            let index = axis.groups.iter().position(|&own| own == Some(group as u32)).unwrap_or(0);
            return Err(Error::NoFiniteEffect { of: axis.name, index });
        }
        Ok(())
    }

    /// Centred effects have the median 0, which is also that of an empty row or column.
    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        if self.has_ridge {
            return self.shrunk_coefficients(coordinates, unit);
        }
        let mut all = Coefficients::default();
        for (grouping, effects) in self.effects(coordinates).into_iter().enumerate() {
            let axis = self.axes[grouping].as_ref();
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
            block: Some((first..first + self.len(), Box::new(self.inverse_of_graph(both, curvatures)))),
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

    fn absolute_adjoint(&self, sizes: &[f64]) -> Vec<f64> {
        self.adjoint(sizes)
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
