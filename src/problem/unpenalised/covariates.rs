//! Covariates beside effects: what the effects leave of each, as orthonormal columns.
//!
//! The terms fall into blocks that each have coefficients of their own: one block for a completion, and one for each of
//! several responses. Coordinates and slopes go covariate by covariate, with an entry for each block.
//!
//! Effects include a constant, so beside them a covariate first loses its mean. Otherwise a heavy ridge would multiply that
//! mean in the test of redundancy, and any covariate far from 0 would fail the test.

use super::basis::{Basis, Term};
use super::columns::Columns;
use super::effects::Effects;
use super::groups::Grouping;
use crate::linalg::{Gram, TASK_SAMPLES, add_scaled, dot, median, norm_squared, precise_dot, sum_over_tasks};

/// The effects are fitted to what is left of a covariate until that no longer halves, or this often.
const MAX_ROUNDS: usize = 4;

#[derive(Clone, Default)]
pub(super) struct Covariates {
    /// The block of each term; empty if there is only one.
    block_of: Vec<u32>,
    blocks: usize,
    /// For each covariate, an entry for each term. Each block's part has norm 1, or is 0 if it is redundant there.
    columns: Vec<Vec<f64>>,
    /// For each coordinate, its column as a combination of the remainders; empty where that column is 0.
    recipes: Vec<Vec<f64>>,
    /// For each covariate, the coordinates in the effects that were taken from it.
    in_effects: Vec<Vec<f64>>,
    /// What each covariate lost, which is its mean rounded to f64; the effects take up the rest. Empty if there are no effects.
    pub centres: Vec<f64>,
    pub redundant: Vec<usize>,
    pub span_error: f64,
}

/// A covariate less its best fit by the effects.
struct Remainder {
    values: Vec<f64>,
    /// What rounding took from each value.
    rests: Vec<f64>,
    /// Of the terms that make each value.
    sizes: Vec<f64>,
    in_effects: Vec<f64>,
}

impl Remainder {
    /// Each value is summed in twice the precision, so it spans what the covariate does however good the fit is.
    /// `covariate` has an entry for each sample; it is 0 in the terms of a ridge.
    fn new(effects: &Effects, covariate: &[f64], centre: f64) -> Self {
        let groups = &effects.groups;
        let mut centred: Vec<f64> = covariate.iter().map(|value| value - centre).collect();
        centred.resize(groups.n, 0.0);
        let mut remainder = Self {
            values: centred,
            rests: vec![0.0; groups.n],
            sizes: vec![0.0; groups.n],
            in_effects: vec![0.0; effects.len()],
        };
        let weighted =
            |values: &[f64]| -> Vec<f64> { (0..groups.n).map(|i| groups.root(i) * values[i]).collect() };
        for _ in 0..MAX_ROUNDS {
            let before = weighted(&remainder.values);
            let least_squares =
                effects.minimise(vec![0.0; groups.n], 0.0, |i, fitted| (before[i] - fitted, 1.0));
            add_scaled(&mut remainder.in_effects, 1.0, &least_squares.coordinates);
            let constants: Vec<f64> =
                remainder.in_effects.iter().zip(groups.units()).map(|(a, unit)| a * unit).collect();
            for i in 0..groups.n {
                let (value, centre) = covariate.get(i).map_or((0.0, 0.0), |&value| (value, centre));
                let taken = |Grouping { of, first, .. }: &Grouping| -constants[first + of[i] as usize];
                let in_effects = || groups.groupings.iter().map(taken);
                let parts = || [value, -centre].into_iter().chain(in_effects());
                let left = precise_dot(parts().map(|part| (part, 1.0)));
                remainder.values[i] = left;
                remainder.rests[i] = precise_dot(parts().chain([-left]).map(|part| (part, 1.0)));
                remainder.sizes[i] = value.abs() + in_effects().map(f64::abs).sum::<f64>();
            }
            if 4.0 * norm_squared(&weighted(&remainder.values)) >= norm_squared(&before) {
                break;
            }
        }
        remainder
    }
}

/// The mean of a covariate under the samples' weights, measured from its median so that a constant has an exact one.
fn weighted_mean(covariate: &[f64], weights: &[f64]) -> f64 {
    let weights = &weights[..covariate.len()];
    let origin = median(covariate.iter().copied());
    let moment: f64 = covariate.iter().zip(weights).map(|(value, weight)| weight * (value - origin)).sum();
    origin + moment / weights.iter().sum::<f64>()
}

impl Covariates {
    /// `given` has an entry for each sample. `responses` has the block of each, and their number.
    pub fn new(
        effects: &Effects,
        weights: &[f64],
        given: &[Vec<f64>],
        responses: Option<(Vec<u32>, usize)>,
    ) -> Self {
        let ((block_of, blocks), n) = (responses.unwrap_or((Vec::new(), 1)), weights.len());
        if given.is_empty() {
            return Self::default();
        }
        let (columns, recipes) = (vec![vec![0.0; n]; given.len()], vec![Vec::new(); given.len() * blocks]);
        let mut all = Self { block_of, blocks, columns, recipes, ..Self::default() };
        if effects.len() > 0 {
            all.centres = given.iter().map(|covariate| weighted_mean(covariate, weights)).collect();
        }
        let remainder =
            |j: usize| Remainder::new(effects, &given[j], all.centres.get(j).copied().unwrap_or(0.0));
        let remainders: Vec<Remainder> = (0..given.len()).map(remainder).collect();
        for (block, members) in all.members().iter().enumerate().filter(|(_, members)| !members.is_empty()) {
            let picked = |values: &[f64]| -> Vec<f64> { members.iter().map(|&i| values[i]).collect() };
            let size = |own: &Remainder| {
                members.iter().map(|&i| weights[i] * own.sizes[i].powi(2)).sum::<f64>().sqrt()
            };
            let values: Vec<Vec<f64>> = remainders.iter().map(|own| picked(&own.values)).collect();
            let rests: Vec<Vec<f64>> = remainders.iter().map(|own| picked(&own.rests)).collect();
            let sizes: Vec<f64> = remainders.iter().map(size).collect();
            all.add_block(block, members, &Columns::of_remainders(&picked(weights), &values, &rests, &sizes));
        }
        all.redundant.sort_unstable();
        all.redundant.dedup();
        Self { in_effects: remainders.into_iter().map(|own| own.in_effects).collect(), ..all }
    }

    fn add_block(&mut self, block: usize, members: &[usize], basis: &Columns) {
        let kept = (0..self.columns.len()).filter(|j| !basis.redundant().contains(j));
        for (place, j) in kept.enumerate() {
            members.iter().zip(&basis.columns()[place]).for_each(|(&i, &entry)| self.columns[j][i] = entry);
            let alone: Vec<f64> = (0..basis.len()).map(|k| f64::from(k == place)).collect();
            self.recipes[j * self.blocks + block] = basis.coefficients(&alone, 1.0).slopes;
        }
        self.redundant.extend(basis.redundant());
        self.span_error = self.span_error.max(basis.span_error());
    }

    fn block(&self, i: usize) -> usize {
        self.block_of.get(i).map_or(0, |&block| block as usize)
    }

    fn terms(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// The terms of each block.
    fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.blocks];
        (0..self.terms()).for_each(|i| members[self.block(i)].push(i));
        members
    }

    /// The number of coordinates.
    pub fn len(&self) -> usize {
        self.recipes.len()
    }

    /// The number of covariates.
    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The slopes that these coordinates stand for. What the effects took from the covariates goes back `in_effects`.
    pub fn slopes(&self, coordinates: &[f64], in_effects: &mut [f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.len()];
        for (k, (recipe, coordinate)) in self.recipes.iter().zip(coordinates).enumerate() {
            for (j, share) in recipe.iter().enumerate() {
                slopes[j * self.blocks + k % self.blocks] += coordinate * share;
            }
        }
        for (j, taken) in self.in_effects.iter().enumerate() {
            for (group, (coordinate, taken)) in in_effects.iter_mut().zip(taken).enumerate() {
                // With several blocks, each group is one of them.
                *coordinate -= slopes[j * self.blocks + group.min(self.blocks - 1)] * taken;
            }
        }
        slopes
    }

    /// Adds Q·a to `out`.
    pub fn add_to(&self, coordinates: &[f64], out: &mut [f64]) {
        for (column, own) in self.columns.iter().zip(coordinates.chunks(self.blocks.max(1))) {
            for (i, (out, entry)) in out.iter_mut().zip(column).enumerate() {
                *out += entry * own[self.block(i)];
            }
        }
    }

    /// The most that Qᵀθ can change by, if each √wᵢ·θᵢ changes by 1 in any `count` terms.
    pub fn largest_change(&self, weights: &[f64], count: usize) -> f64 {
        let row_norm = |i: usize| {
            let squares: f64 = self.columns.iter().map(|column| column[i].powi(2)).sum();
            (squares / weights[i]).sqrt()
        };
        let mut norms: Vec<f64> = (0..self.terms()).map(row_norm).collect();
        if count < norms.len() {
            norms.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
            norms.truncate(count);
        }
        norms.iter().sum()
    }

    /// For each coordinate, the sum of `own(entry, i)` over its column.
    pub fn sums(&self, own: impl Fn(f64, usize) -> f64 + Sync) -> Vec<f64> {
        if self.columns.is_empty() {
            return Vec::new();
        }
        sum_over_tasks(self.terms(), 8 * TASK_SAMPLES, self.len(), &|terms, sums| {
            for (column, sums) in self.columns.iter().zip(sums.chunks_mut(self.blocks)) {
                terms.clone().for_each(|i| sums[self.block(i)] += own(column[i], i));
            }
        })
    }

    /// Whether, on the terms that `holds` marks with a 1, the columns are independent of each other and of the effects.
    pub fn are_held_by(&self, effects: &Effects, holds: &[f64]) -> bool {
        let left_of = |term: &dyn Term| effects.minimise(vec![0.0; holds.len()], 0.0, term).pulls;
        let remainder = |column: &Vec<f64>| left_of(&|i, fitted| (holds[i] * (column[i] - fitted), holds[i]));
        let (remainders, count): (Vec<Vec<f64>>, _) =
            (self.columns.iter().map(remainder).collect(), self.count());
        self.members().iter().enumerate().all(|(block, members)| {
            let kept = (0..count).filter(|j| !self.recipes[j * self.blocks + block].is_empty());
            let own: Vec<Vec<f64>> =
                kept.map(|j| members.iter().map(|&i| remainders[j][i]).collect()).collect();
            let products = own.iter().flat_map(|a| own.iter().map(|b| dot(a, b))).collect();
            own.is_empty() || Gram::from_lower(own.len(), products).factor_shifted(-1e-13).is_some()
        })
    }
}
