//! Covariates beside effects: what the effects leave of each, as orthonormal columns.
//!
//! The terms fall into blocks that each have separate coefficients: one block for a completion, and one for each of
//! several responses. Coordinates and slopes go covariate by covariate, with an entry for each block.
//!
//! Effects include a constant, so beside them a covariate first loses its mean. Otherwise a heavy ridge would multiply that
//! mean in the test of redundancy, and any covariate far from 0 would fail the test.

use super::basis::{Basis, Term};
use super::columns::Columns;
use super::effects::Effects;
use super::groups::{Grouping, Groups};
use crate::linalg::{Gram, TASK_SAMPLES, add_scaled, dot, median, norm_squared, precise_dot, sum_over_tasks};

/// The effects are fitted to what is left of a covariate until that no longer halves, or this often.
const MAX_ROUNDS: usize = 4;

/// What the effects leave of the covariates, as columns that are orthonormal within each block of terms.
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
    /// The covariates that are redundant in at least one block.
    pub redundant: Vec<usize>,
    /// The largest error of any block's span; see [`Basis::span_error`].
    pub span_error: f64,
}

/// A covariate less its best fit by the effects.
struct Remainder {
    values: Vec<f64>,
    /// What rounding took from each value.
    rests: Vec<f64>,
    /// The total size of the terms that make each value.
    sizes: Vec<f64>,
    /// The coordinates of the fit by the effects.
    in_effects: Vec<f64>,
}

impl Remainder {
    /// Takes from a covariate its `centre`, and its best fit by the effects. `covariate` has an entry for each sample; it
    /// is 0 in the terms of a ridge.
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
            remainder.recompute(groups, covariate, centre);
            if 4.0 * norm_squared(&weighted(&remainder.values)) >= norm_squared(&before) {
                break;
            }
        }
        remainder
    }

    /// Works out the values, their rests and their sizes from the covariate and `in_effects`. Each value is summed in twice
    /// the precision, so it spans what the covariate does however good the fit is.
    fn recompute(&mut self, groups: &Groups, covariate: &[f64], centre: f64) {
        let constants = groups.constants(&self.in_effects);
        for i in 0..groups.n {
            let (value, centre) = covariate.get(i).map_or((0.0, 0.0), |&value| (value, centre));
            let taken = |grouping: &Grouping| -constants[grouping.coordinate(i)];
            let in_effects = || groups.groupings.iter().map(taken);
            let parts = || [value, -centre].into_iter().chain(in_effects());
            let left = precise_dot(parts().map(|part| (part, 1.0)));
            self.values[i] = left;
            self.rests[i] = precise_dot(parts().chain([-left]).map(|part| (part, 1.0)));
            self.sizes[i] = value.abs() + in_effects().map(f64::abs).sum::<f64>();
        }
    }
}

/// The mean of a covariate under the samples' weights, measured from its median so that a constant has an exact one.
fn weighted_mean(covariate: &[f64], weights: &[f64]) -> f64 {
    let weights = &weights[..covariate.len()];
    let origin = median(covariate.iter().copied());
    let moment: f64 = covariate.iter().zip(weights).map(|(value, weight)| weight * (value - origin)).sum();
    origin + moment / weights.iter().sum::<f64>()
}

/// An orthonormal basis of the remainders, on the terms that are `members` of one block.
fn basis_of_block(remainders: &[Remainder], weights: &[f64], members: &[usize]) -> Columns {
    let picked = |values: &[f64]| -> Vec<f64> { members.iter().map(|&i| values[i]).collect() };
    let size = |remainder: &Remainder| {
        members.iter().map(|&i| weights[i] * remainder.sizes[i].powi(2)).sum::<f64>().sqrt()
    };
    let values: Vec<Vec<f64>> = remainders.iter().map(|remainder| picked(&remainder.values)).collect();
    let rests: Vec<Vec<f64>> = remainders.iter().map(|remainder| picked(&remainder.rests)).collect();
    let sizes: Vec<f64> = remainders.iter().map(size).collect();
    Columns::of_remainders(&picked(weights), &values, &rests, &sizes)
}

impl Covariates {
    /// Takes the effects out of the `given` covariates, and makes what is left orthonormal in each block. Each covariate has
    /// an entry for each sample. `responses` has the block of each sample, and the number of blocks.
    pub fn new(
        effects: &Effects,
        weights: &[f64],
        given: &[Vec<f64>],
        responses: Option<(Vec<u32>, usize)>,
    ) -> Self {
        if given.is_empty() {
            return Self::default();
        }
        let (block_of, blocks) = responses.unwrap_or((Vec::new(), 1));
        let columns = vec![vec![0.0; weights.len()]; given.len()];
        let recipes = vec![Vec::new(); given.len() * blocks];
        let mut all = Self { block_of, blocks, columns, recipes, ..Self::default() };
        if effects.len() > 0 {
            all.centres = given.iter().map(|covariate| weighted_mean(covariate, weights)).collect();
        }
        let remainder =
            |j: usize| Remainder::new(effects, &given[j], all.centres.get(j).copied().unwrap_or(0.0));
        let remainders: Vec<Remainder> = (0..given.len()).map(remainder).collect();
        for (block, members) in all.members().iter().enumerate().filter(|(_, members)| !members.is_empty()) {
            all.add_block(block, members, &basis_of_block(&remainders, weights, members));
        }
        all.redundant.sort_unstable();
        all.redundant.dedup();
        Self { in_effects: remainders.into_iter().map(|remainder| remainder.in_effects).collect(), ..all }
    }

    /// Copies the basis of one block into the columns and the recipes of all the blocks.
    fn add_block(&mut self, block: usize, members: &[usize], basis: &Columns) {
        let kept = (0..self.columns.len()).filter(|j| !basis.redundant().contains(j));
        for (place, j) in kept.enumerate() {
            for (&i, &entry) in members.iter().zip(&basis.columns()[place]) {
                self.columns[j][i] = entry;
            }
            let mut alone = vec![0.0; basis.len()];
            alone[place] = 1.0;
            self.recipes[j * self.blocks + block] = basis.coefficients(&alone, 1.0).slopes;
        }
        self.redundant.extend(basis.redundant());
        self.span_error = self.span_error.max(basis.span_error());
    }

    /// The block of term i.
    fn block(&self, i: usize) -> usize {
        self.block_of.get(i).map_or(0, |&block| block as usize)
    }

    /// The number of terms, or 0 if there are no covariates.
    fn terms(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// The terms of each block.
    fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.blocks];
        for i in 0..self.terms() {
            members[self.block(i)].push(i);
        }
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
        for (column, by_block) in self.columns.iter().zip(coordinates.chunks(self.blocks.max(1))) {
            for (i, (out, entry)) in out.iter_mut().zip(column).enumerate() {
                *out += entry * by_block[self.block(i)];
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

    /// For each coordinate, the sum of `summand(entry, i)` over its column.
    pub fn sums(&self, summand: impl Fn(f64, usize) -> f64 + Sync) -> Vec<f64> {
        if self.columns.is_empty() {
            return Vec::new();
        }
        sum_over_tasks(self.terms(), 8 * TASK_SAMPLES, self.len(), &|terms, sums| {
            for (column, sums) in self.columns.iter().zip(sums.chunks_mut(self.blocks)) {
                terms.clone().for_each(|i| sums[self.block(i)] += summand(column[i], i));
            }
        })
    }

    /// Whether, on the terms that `holds` marks with a 1, the columns are independent of each other and of the effects.
    pub fn are_held_by(&self, effects: &Effects, holds: &[f64]) -> bool {
        let left_of = |term: &dyn Term| effects.minimise(vec![0.0; holds.len()], 0.0, term).pulls;
        let remainder = |column: &Vec<f64>| left_of(&|i, fitted| (holds[i] * (column[i] - fitted), holds[i]));
        let remainders: Vec<Vec<f64>> = self.columns.iter().map(remainder).collect();
        self.members().iter().enumerate().all(|(block, members)| {
            let kept = (0..self.count()).filter(|j| !self.recipes[j * self.blocks + block].is_empty());
            let in_block: Vec<Vec<f64>> =
                kept.map(|j| members.iter().map(|&i| remainders[j][i]).collect()).collect();
            are_independent(&in_block)
        })
    }
}

/// Whether the Gram matrix of these columns, whose norms are at most about 1, is positive definite beyond its rounding.
fn are_independent(columns: &[Vec<f64>]) -> bool {
    let products: Vec<f64> = columns.iter().flat_map(|a| columns.iter().map(move |b| dot(a, b))).collect();
    columns.is_empty() || Gram::from_lower(columns.len(), products).factor_shifted(-1e-13).is_some()
}
