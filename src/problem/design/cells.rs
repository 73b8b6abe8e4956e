//! Observed cells of B: each Xᵢ has a single entry. Empty rows and columns are left out.

use std::sync::Arc;

use super::bilinear::product_rule;
use super::{Bilinear, Curvature, Factors, Observation, Sizes, Structured};
use crate::linalg::{
    FactorRows, Pattern, Rigour, Shape, Sparse, TASK_SAMPLES, Tall, connected_parts, lane_add, lane_dot,
    median, parallel,
};
use crate::problem::{Dual, Terms};

/// The map A of a completion, which picks the observed cells out of B and scales them.
#[derive(Clone)]
pub(crate) struct Cells {
    pattern: Arc<Pattern>,
    /// The entry of each Xᵢ. Any further terms are those of a ridge, and have Xᵢ = 0.
    scales: Arc<Vec<f64>>,
    /// The number of terms, those of a ridge included.
    terms: usize,
    pub places: Arc<Places>,
    /// The median weight of the cells.
    pub typical_weight: f64,
}

/// Where the rows and the columns of B are in the factors.
pub(crate) struct Places {
    /// For rows and for columns: the position among those that are not empty.
    pub of: [Vec<Option<u32>>; 2],
    /// Whether the columns are the longer side.
    pub is_transposed: bool,
}

impl Places {
    /// Turns rows and columns into the long and the short side, or back.
    pub fn turned<T>(&self, [a, b]: [T; 2]) -> [T; 2] {
        if self.is_transposed { [b, a] } else { [a, b] }
    }
}

impl Cells {
    /// The design of the cells in `pattern`. Any `penalties` divide the entry of each cell.
    pub fn new(
        pattern: Pattern,
        places: Places,
        terms: &Terms,
        penalties: Option<Vec<f64>>,
        rigour: Rigour,
    ) -> Structured<Self> {
        let least_penalty = penalties.iter().flatten().copied().reduce(f64::min).unwrap_or(1.0);
        let scales = cell_scales(terms, penalties);
        let norm = norm_bound(&pattern, &scales);
        let sizes = Sizes {
            terms: terms.scales.len(),
            shape: Shape { rows: places.of[0].len(), cols: places.of[1].len() },
            sides: pattern.sides(),
            norm,
            spread: norm,
            rotated: 0.0,
            rigour,
            largest_sample: terms.curvature_unit.sqrt() / least_penalty,
        };
        let typical_weight = median(terms.weights[..terms.samples].iter().copied());
        let map = Self {
            typical_weight,
            pattern: pattern.into(),
            scales,
            terms: sizes.terms,
            places: places.into(),
        };
        Structured { map, sizes }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The second derivative of each cell's term in its entry of LRᵀ, and the first.
    pub fn derivatives(&self, Curvature { theta, curvatures, .. }: Curvature) -> Vec<[f32; 2]> {
        let mut derivatives = vec![[0.0; 2]; self.scales.len()];
        parallel::each_block(&mut derivatives, 8 * TASK_SAMPLES, &|first, block| {
            for (pair, k) in block.iter_mut().zip(first..) {
                let scale = self.scales[k];
                *pair = [scale * curvatures[k], -theta[k]].map(|value| (scale * value) as f32);
            }
        });
        derivatives
    }

    /// How many sets of cells there are that share no row or column with each other.
    pub fn connected_parts(&self) -> usize {
        let [long, short] = self.pattern.sides();
        let edges = |row: usize| {
            self.pattern.cells_of(row).map(move |k| [row, long + self.pattern.columns[k] as usize])
        };
        let leaders = connected_parts(long + short, (0..long).flat_map(edges));
        leaders.into_iter().enumerate().filter(|(vertex, leader)| vertex == leader).count()
    }

    /// S(θ), turned so that it is tall.
    fn sparse(&self, theta: &[f64]) -> Sparse<'_> {
        Sparse::new(
            &self.pattern,
            theta.iter().zip(self.scales.iter()).map(|(theta, scale)| theta * scale).collect(),
        )
    }

    /// M·R and Mᵀ·L, where M has `entry(k)` in cell k.
    fn both_products(&self, like: &Factors, values: &[f64], entry: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let [long, short] = rows_of(like, values);
        let mut out = vec![0.0; values.len()];
        let [long_out, short_out] = like.split_mut(&mut out);
        self.pattern.pass(
            [long_out, short_out, &mut []],
            #[inline(always)]
            |row, cells, out| {
                for k in cells {
                    let column = self.pattern.columns[k] as usize;
                    let entry = entry(k);
                    lane_add(out.long, [(entry, short.row(column))]);
                    lane_add(short.row_in(out.short, column), [(entry, long.row(row))]);
                }
            },
        );
        out
    }

    /// A·(LRᵀ), with L from `long` and R from `short`, which are both laid out as `like` is.
    fn product(&self, like: &Factors, long: &[f64], short: &[f64]) -> Vec<f64> {
        let long = rows_of(like, long)[0];
        let short = rows_of(like, short)[1];
        let mut fitted = vec![0.0; self.terms];
        self.pattern.pass(
            [&mut [], &mut [], &mut fitted[..self.scales.len()]],
            #[inline(always)]
            |row, cells, out| {
                for (fitted, k) in out.cells.iter_mut().zip(cells) {
                    let column = self.pattern.columns[k] as usize;
                    *fitted = self.scales[k] * lane_dot([(long.row(row), short.row(column))]);
                }
            },
        );
        fitted
    }
}

/// The entry of each cell's Xᵢ: the scale of its term, over any penalty.
fn cell_scales(terms: &Terms, penalties: Option<Vec<f64>>) -> Arc<Vec<f64>> {
    match penalties {
        Some(penalties) => {
            Arc::new(terms.scales.iter().zip(penalties).map(|(scale, penalty)| scale / penalty).collect())
        }
        None if terms.samples < terms.scales.len() => Arc::new(terms.scales[..terms.samples].to_vec()),
        None => Arc::clone(&terms.scales),
    }
}

/// A bound on ‖A‖₂, which is the root of the largest sum of squared scales among the repeats of one cell.
fn norm_bound(pattern: &Pattern, scales: &[f64]) -> f64 {
    let squares = scales.iter().map(|scale| scale * scale).collect();
    let largest = Sparse::new(pattern, squares).into_entries().into_iter().fold(0.0, f64::max);
    largest.sqrt() * (1.0 + 1e-9)
}

/// The rows of L and of R, in `values` that are laid out as `like` is.
fn rows_of<'a>(like: &Factors, values: &'a [f64]) -> [FactorRows<'a>; 2] {
    like.split(values).map(|side| FactorRows::new(side, like.width()))
}

impl Bilinear for Cells {
    type Jacobian = ();

    fn jacobian(&self, _: &Factors) {}

    fn fitted(&self, like: &Factors, values: &[f64]) -> Vec<f64> {
        self.product(like, values, values)
    }

    fn push_forward(&self, (): &(), step: &[f64], factors: &Factors) -> Vec<f64> {
        product_rule(|long, short| self.product(factors, long, short), step, factors)
    }

    fn hessian(&self, (): &(), at: Curvature, shift: f64) -> impl Fn(&[f64], &mut [f64], &mut [f64]) {
        let Curvature { factors, theta, curvatures } = at;
        move |direction, change, out| {
            let [long, short] = rows_of(factors, &factors.values);
            let [long_step, short_step] = rows_of(factors, direction);
            let [long_out, short_out] = factors.split_mut(out);
            short_out.iter_mut().zip(factors.split(direction)[1]).for_each(|(out, step)| *out = shift * step);
            // The terms of a ridge have Xᵢ = 0, so the factors add nothing to their change.
            let (change, in_ridge) = change.split_at_mut(self.scales.len());
            in_ridge
                .iter_mut()
                .zip(&curvatures[change.len()..])
                .for_each(|(change, curvature)| *change *= curvature);
            self.pattern.pass(
                [long_out, short_out, change],
                #[inline(always)]
                |row, cells, out| {
                    let left = long.row(row);
                    let left_step = long_step.row(row);
                    out.long.as_flattened_mut().fill(0.0);
                    lane_add(out.long, [(shift, left_step)]);
                    for (change, k) in out.cells.iter_mut().zip(cells) {
                        let column = self.pattern.columns[k] as usize;
                        let scale = self.scales[k];
                        let right = short.row(column);
                        let right_step = short_step.row(column);
                        *change = curvatures[k]
                            * (*change + scale * lane_dot([(left_step, right), (left, right_step)]));
                        let push = scale * *change;
                        let pull = -scale * theta[k];
                        lane_add(out.long, [(push, right), (pull, right_step)]);
                        lane_add(short.row_in(out.short, column), [(push, left), (pull, left_step)]);
                    }
                },
            );
        }
    }

    fn observations(&self, terms: &Terms) -> Vec<Observation> {
        let mut observations = Vec::new();
        let mut start = 0;
        for row in 0..self.pattern.sides()[0] {
            for repeats in self.pattern.columns[self.pattern.cells_of(row)].chunk_by(|a, b| a == b) {
                let norm = self.scales[start] / terms.scales[start];
                observations.push(Observation { terms: start..start + repeats.len(), norm });
                start += repeats.len();
            }
        }
        // The remaining terms are those of a ridge.
        observations.extend((start..self.terms).map(|i| Observation { terms: i..i + 1, norm: 0.0 }));
        observations
    }

    fn pull_back(&self, (): &(), theta: &[f64], factors: &Factors) -> Vec<f64> {
        self.both_products(factors, &factors.values, |k| self.scales[k] * theta[k])
    }

    fn diagonal(&self, (): &(), curvatures: &[f64], factors: &Factors) -> Vec<f64> {
        let squares: Vec<f64> = factors.values.iter().map(|value| value * value).collect();
        self.both_products(factors, &squares, |k| self.scales[k].powi(2) * curvatures[k])
    }

    fn adjoint_matrix(&self, theta: &[f64]) -> impl Tall + use<'_> {
        self.sparse(theta)
    }

    fn image(&self, Dual { theta, .. }: &Dual) -> Vec<f64> {
        let mut image = self.sparse(theta).into_entries();
        image.iter_mut().zip(self.scales.iter()).for_each(|(entry, scale)| *entry *= scale);
        image.resize(self.terms, 0.0);
        image
    }
}
