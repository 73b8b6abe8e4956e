//! A constant for each group of terms, in up to two groupings: rows, columns or responses.
//!
//! The columns of one grouping are orthogonal. Those of two are not, and share the constant of each
//! connected part of the data.
//!
//! A ridge keeps that form. Its term for a row is a cell with y = 0 in one further column, and that for a column is one in a
//! further row. The row's effect is then its constant plus that of the further column, and what is left is a free intercept.

use std::sync::Arc;

use super::basis::{Axis, Basis, Coefficients, Minimum, Stated, Term, diagonal_preconditioner};
use super::grouped;
use super::groups::{Grouping, Groups};
use crate::error::{Error, Result};
use crate::linalg::{
    Laplacian, Preconditioner, TASK_SAMPLES, connected_parts, median, norm_squared, parallel,
};
use crate::problem::LossFunction;

/// The basis with a column for each group of terms.
#[derive(Clone)]
pub(in crate::problem) struct Effects {
    pub(super) groups: Groups,
    /// The axis of each grouping; `None` where all the samples share one group, as for an intercept alone.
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
        let mut constants = self.groups.constants(coordinates);
        if let [_, second] = &self.groups.groupings[..] {
            self.centre_first_grouping(&mut constants, second.first);
        }
        let of_grouping = |grouping: &Grouping| constants[grouping.first..][..grouping.units.len()].to_vec();
        self.groups.groupings.iter().map(of_grouping).collect()
    }

    /// In each connected part, moves the median of the first grouping's constants to those of the second, which start at
    /// `second_start`. That changes no term.
    fn centre_first_grouping(&self, constants: &mut [f64], second_start: usize) {
        let parts = self.parts(|_| true);
        let mut order: Vec<usize> = (0..constants.len()).collect();
        order.sort_by_key(|&k| parts[k]);
        for part in order.chunk_by(|&j, &k| parts[j] == parts[k]) {
            let shift = median(part.iter().filter(|&&k| k < second_start).map(|&k| constants[k]));
            for &k in part {
                constants[k] += if k < second_start { -shift } else { shift };
            }
        }
    }

    /// The intercept, and the effects as the ridge measures them. An empty row or column has the effect 0.
    fn shrunk_coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        let constants = self.effects(coordinates);
        let mut coefficients = Coefficients::default();
        for (side, other_side) in [(0, 1), (1, 0)] {
            let Some(axis) = &self.axes[side] else {
                coefficients.constant += unit * constants[side][0];
                continue;
            };
            // The ridge's terms for this side lie in the last group of the other.
            let further = constants[other_side][constants[other_side].len() - 1];
            let effect = |group: u32| unit * (constants[side][group as usize] + further);
            coefficients.effects[side] = axis.groups.iter().map(|group| group.map_or(0.0, effect)).collect();
            coefficients.constant -= unit * further;
        }
        coefficients
    }

    /// Estimates the degrees of freedom of shrunk effects, beyond the intercept's, if the terms have these curvatures and the
    /// first `samples` are the data's. Each effect keeps the share t of its free value, and an axis has Σt − Σt²/Σt.
    pub fn shrunk_freedom(&self, curvatures: &[f64], samples: usize) -> f64 {
        let curvature = |i: usize| self.groups.root(i).powi(2) * curvatures[i];
        let in_data = self.groups.sums(|i| if i < samples { curvature(i) } else { 0.0 });
        let in_all = self.groups.sums(curvature);
        let mut freedom = 0.0;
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
        for side in constants.iter_mut() {
            side.fill(0.0);
        }
        for (Grouping { first, units, .. }, axis) in self.groups.groupings.iter().zip(&self.axes) {
            if let Some(axis) = axis {
                let effects = coordinates[*first..].iter().zip(units).map(|(a, unit)| a * unit);
                for (constant, effect) in constants[axis.index].iter_mut().zip(effects) {
                    *constant += effect;
                }
            } else {
                // A group that all the samples share is added to every row.
                let shared = coordinates[*first] * units[0];
                for constant in &mut constants[0] {
                    *constant += shared;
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
        let groupings = &self.groups.groupings;
        let mut image = vec![0.0_f64; self.len()];
        for (Grouping { first, .. }, axis) in groupings.iter().zip(&self.axes) {
            match axis {
                Some(axis) => image[*first..][..sums[axis.index].len()].copy_from_slice(&sums[axis.index]),
                None => image[*first] = sums[0].iter().sum(),
            }
        }
        if let [rows, columns] = &groupings[..] {
            // The terms of a ridge follow the samples, and are not in `sums`.
            for (i, curvature) in curvatures.iter().enumerate().skip(samples) {
                let ends = [rows, columns].map(|grouping| {
                    let group = grouping.group_of[i] as usize;
                    (grouping.first + group, grouping.units[group])
                });
                let effect: f64 = ends.iter().map(|&(group, unit)| coordinates[group] * unit).sum();
                for (group, _) in ends {
                    image[group] += self.groups.root(i).powi(2) * curvature * effect;
                }
            }
        }
        for Grouping { first, units, .. } in groupings {
            for (entry, unit) in image[*first..].iter_mut().zip(units) {
                *entry *= unit;
            }
        }
        image
    }

    /// Approximates the inverse of Qᵀ·diag(curvatures)·Q for two groupings.
    ///
    /// With the sign of one grouping turned, that matrix is a scaled Laplacian of the graph that has an edge for each term. The
    /// heaviest group of each connected part is held still, and so takes what rounding leaves unbalanced.
    fn inverse_of_graph(
        &self,
        [first, second]: &[Grouping; 2],
        curvatures: &[f64],
    ) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
        let mut units: Vec<f64> = self.groups.units().collect();
        let is_grounded = self.heaviest_of_parts(&units);
        let edge = |i: usize| {
            let weight = self.groups.root(i).powi(2) * curvatures[i];
            (first.coordinate(i), second.coordinate(i), weight)
        };
        let laplacian = Laplacian::new(&is_grounded, (0..self.groups.n).map(edge));
        for unit in &mut units[second.first..] {
            *unit = -*unit;
        }
        move |slopes| {
            let divided = |values: &[f64]| values.iter().zip(&units).map(|(x, unit)| x / unit).collect();
            divided(&laplacian.solve(divided(slopes)))
        }
    }

    /// For each group, whether it is the heaviest of its connected part, which is the one with the least of these `units`.
    fn heaviest_of_parts(&self, units: &[f64]) -> Vec<bool> {
        let parts = self.parts(|_| true);
        let mut heaviest: Vec<usize> = (0..units.len()).collect();
        for (group, &part) in parts[..units.len()].iter().enumerate() {
            if units[group] < units[heaviest[part]] {
                heaviest[part] = group;
            }
        }
        (0..units.len()).map(|group| heaviest[parts[group]] == group).collect()
    }

    /// For each group, the least group that the counted terms connect it to. With one grouping, each
    /// term leads to a further group after the last, which stands for the constant 0.
    fn parts(&self, is_counted: impl Fn(usize) -> bool) -> Vec<usize> {
        let group = |side: usize, i: usize| {
            self.groups.groupings.get(side).map_or(self.len(), |grouping| grouping.coordinate(i))
        };
        let edges = (0..self.groups.n).filter(|&i| is_counted(i)).map(|i| [group(0, i), group(1, i)]);
        connected_parts(self.len() + 1, edges)
    }
}

/// Groups the samples' terms and then the ridge's, by row (`index` 0) or by column (1). Returns the group of each term, and
/// the number of groups.
fn grouping_with_ridge(index: usize, axes: &[Axis]) -> (Arc<Vec<u32>>, usize) {
    let (mut groups, mut count) = match axes.iter().find(|axis| axis.index == index) {
        Some(axis) => (axis.groups_of_terms.to_vec(), axis.count()),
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
            let axis_at = |index: usize| axes.iter().find(|axis| axis.index == index).cloned();
            (0..2).map(|index| (grouping_with_ridge(index, &axes), axis_at(index))).unzip()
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
        let can_fall = |&y: &f64| loss.pull_range(y).0 < 0.0;
        let can_rise = |&y: &f64| loss.pull_range(y).1 > 0.0;
        if self.has_ridge {
            // The ridge holds every effect, so only the intercept can run away.
            let is_bounded = y.iter().any(can_fall) && y.iter().any(can_rise);
            return if is_bounded { Ok(()) } else { Err(Error::NoFiniteFit) };
        }
        // In each group, how many terms can pull down, and how many up.
        let falling = self.groups.sums(|i| f64::from(can_fall(&y[i])));
        let rising = self.groups.sums(|i| f64::from(can_rise(&y[i])));
        for (grouping, Grouping { first, units, .. }) in self.groups.groupings.iter().enumerate() {
            let is_unbounded = |&k: &usize| units[k] > 0.0 && falling[first + k] * rising[first + k] == 0.0;
            let Some(group) = (0..units.len()).find(is_unbounded) else { continue };
            let Some(axis) = &self.axes[grouping] else { return Err(Error::NoFiniteFit) };
            let index =
                axis.groups.iter().position(|&candidate| candidate == Some(group as u32)).unwrap_or(0);
            return Err(Error::NoFiniteEffect { of: axis.name, index });
        }
        Ok(())
    }

    /// Centred effects have the median 0, which is also that of an empty row or column.
    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        if self.has_ridge {
            return self.shrunk_coefficients(coordinates, unit);
        }
        let mut coefficients = Coefficients::default();
        for (grouping, effects) in self.effects(coordinates).into_iter().enumerate() {
            let axis = self.axes[grouping].as_ref();
            let is_centred = axis.is_none_or(|axis| axis.is_centred);
            let centre = if is_centred { median(effects.iter().copied()) } else { 0.0 };
            coefficients.constant += unit * centre;
            if let Some(axis) = axis {
                let effect = |group: u32| unit * (effects[group as usize] - centre);
                coefficients.effects[axis.index] =
                    axis.groups.iter().map(|group| group.map_or(0.0, effect)).collect();
            }
        }
        coefficients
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
        let constants = self.groups.constants(coordinates);
        parallel::each_block(out, 8 * TASK_SAMPLES, &|start, out| {
            out.fill(0.0);
            for Grouping { group_of, first, .. } in &self.groups.groupings {
                for (out, i) in out.iter_mut().zip(start..) {
                    *out += self.groups.root(i) * constants[first + group_of[i] as usize];
                }
            }
        });
    }

    fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        let sums = self.groups.sums(|i| self.groups.root(i) * theta[i]);
        sums.iter().zip(self.groups.units()).map(|(sum, unit)| sum * unit).collect()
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
