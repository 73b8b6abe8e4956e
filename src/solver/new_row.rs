//! Fits a row that a completion has not seen, from that row's cells.
//!
//! With R = V√s held fixed, its factor l and effect a minimise Σ wⱼ·loss(yⱼ, bⱼ + a + lᵀrⱼ) + λd²‖l‖²/2 + μa²/2,
//! where the baseline bⱼ is all the rest of η. The rows that the fit has seen solve the same problem.

use super::factored::step_length;
use crate::error::{Error, Result};
use crate::linalg::{Gram, add_scaled, dot, next_damping};
use crate::{DMatrix, LossFunction, Obstacle, RowPenalty};

const MAX_STEPS: usize = 1000;
/// The gradient at which a search ends, as a share of the terms that make it.
const ROUNDING: f64 = 1e-14;
/// The most that the gradient may be after the last step, as a share of the terms that make it.
const ACCEPTABLE: f64 = 1e-7;

/// Fits new rows to the fixed column side of a completion.
pub(crate) struct RowFitter<'a> {
    pub singular_values: &'a [f64],
    pub v: &'a DMatrix<f64>,
    pub lambda: f64,
    pub loss: &'a dyn LossFunction,
    pub has_effect: bool,
    pub penalty: RowPenalty,
    /// The scale of each column. It is empty unless the columns are standardized.
    pub column_scales: &'a [f64],
}

/// An observed cell of the row.
#[derive(Clone, Copy)]
pub(crate) struct RowCell {
    pub column: usize,
    pub baseline: f64,
    pub y: f64,
    pub weight: f64,
}

/// The unknowns of a fitted row: its factor l and then its effect a, which is 0 unless it was fitted.
pub(crate) struct NewRow(Vec<f64>);

impl NewRow {
    /// The row's effect a.
    pub fn effect(&self) -> f64 {
        self.0[self.0.len() - 1]
    }
}

/// Newton's system at one point.
struct System {
    /// Minus the gradient.
    descent: Vec<f64>,
    /// For each entry of the gradient, the size of the terms that make it.
    sizes: Vec<f64>,
    /// The lower triangle of the Hessian, column-major.
    hessian: Vec<f64>,
}

impl System {
    /// Whether every entry of the gradient is within this share of the terms that make it.
    fn is_level(&self, share: f64) -> bool {
        self.descent.iter().zip(&self.sizes).all(|(descent, size)| descent.abs() <= share * size)
    }
}

/// A cell as the search sees it.
struct Term {
    cell: RowCell,
    features: Vec<f64>,
    /// What is added to the cell's pull, so that a row of one class has a finite effect.
    prior: f64,
}

impl RowFitter<'_> {
    fn scale(&self, column: usize) -> f64 {
        self.column_scales.get(column).copied().unwrap_or(1.0)
    }

    /// What a unit of each unknown adds to η in a column: rⱼ, and then what an effect of 1 adds.
    fn features(&self, column: usize) -> impl Iterator<Item = f64> {
        let values = self.singular_values.iter().enumerate();
        values.map(move |(k, value)| self.v[(column, k)] * value.sqrt()).chain([self.scale(column)])
    }

    /// What the row adds to the baseline in a column.
    pub fn predict(&self, NewRow(unknowns): &NewRow, column: usize) -> f64 {
        self.features(column).zip(unknowns).map(|(feature, unknown)| feature * unknown).sum()
    }

    /// Fits a row to its observed cells, by Newton's method.
    pub fn fit(&self, cells: &[RowCell]) -> Result<NewRow> {
        let terms = self.terms(cells);
        let rank = self.singular_values.len();
        let mut row = NewRow(vec![0.0; rank + 1]);
        let mut damping = 1e-2;
        let Some(size) = terms.first().map(|term| term.features.len()) else { return Ok(row) };
        let total_weight = terms.iter().map(|term| term.cell.weight).sum();
        let mut ridges = vec![self.lambda * self.penalty.share_of_lambda(total_weight); rank];
        ridges.resize(size, self.penalty.effect_ridge);
        for steps in 0..=MAX_STEPS {
            let etas: Vec<f64> =
                terms.iter().map(|term| term.cell.baseline + dot(&term.features, &row.0[..size])).collect();
            let system = self.system(&terms, &etas, &row, &ridges, damping);
            let tolerance = if steps < MAX_STEPS { ROUNDING } else { ACCEPTABLE };
            if system.is_level(tolerance) {
                return Ok(row);
            }
            let mut step = system.descent.clone();
            Gram::from_lower(size, system.hessian)
                .factor_shifted(0.0)
                .ok_or(Error::Decomposition)?
                .solve(&mut step);
            let length = self.line_search(&terms, &etas, &row, &ridges, &step, &system.descent);
            add_scaled(&mut row.0[..size], length, &step);
            damping = next_damping(damping, length, 1e-30);
        }
        Err(Error::Unsolved { what: "the fit of a new row", obstacle: Obstacle::Unknown })
    }

    /// The share of `step` to take from `row`, where minus the gradient is `descent`.
    fn line_search(
        &self,
        terms: &[Term],
        etas: &[f64],
        row: &NewRow,
        ridges: &[f64],
        step: &[f64],
        descent: &[f64],
    ) -> f64 {
        let changes: Vec<f64> = terms.iter().map(|term| dot(&term.features, step)).collect();
        let rate = |t: f64| {
            let loss_rate =
                |(j, term): (usize, &Term)| -changes[j] * self.pull(term, etas[j] + t * changes[j]);
            let penalty_rate: f64 =
                (0..step.len()).map(|k| ridges[k] * step[k] * (row.0[k] + t * step[k])).sum();
            terms.iter().enumerate().map(loss_rate).sum::<f64>() + penalty_rate
        };
        step_length(-dot(step, descent), rate)
    }

    /// The cells that tell anything of the row, standardized if the columns are.
    fn terms(&self, cells: &[RowCell]) -> Vec<Term> {
        let size = self.singular_values.len() + usize::from(self.has_effect);
        let term = |&cell: &RowCell| {
            let scale = self.scale(cell.column);
            let standardized = RowCell { y: (cell.y - cell.baseline) / scale, baseline: 0.0, ..cell };
            Term {
                cell: if self.column_scales.is_empty() { cell } else { standardized },
                features: self.features(cell.column).take(size).map(|feature| feature / scale).collect(),
                prior: 0.0,
            }
        };
        let is_informative = |cell: &&RowCell| cell.weight > 0.0 && self.scale(cell.column) > 0.0;
        let mut terms: Vec<Term> = cells.iter().filter(is_informative).map(term).collect();
        if self.has_effect && self.penalty.effect_ridge == 0.0 {
            self.add_prior(&mut terms, |(low, _)| low);
            self.add_prior(&mut terms, |(_, high)| high);
        }
        terms
    }

    /// A row has no finite effect if this `end` of the range of every pull is 0, as with one class or zero counts. If
    /// the baseline expects m contrary answers of it, it gets m/2(m + 1) of them, which is less than one and less than m.
    fn add_prior(&self, terms: &mut [Term], end: fn((f64, f64)) -> f64) {
        if terms.iter().any(|term| end(self.loss.pull_range(term.cell.y)) != 0.0) {
            return;
        }
        let expected = |cell: &RowCell| -self.loss.pull(cell.y, cell.baseline);
        // An answer counts as much as the lightest cell, so that no real one counts less.
        let answer = terms.iter().map(|term| term.cell.weight).fold(f64::INFINITY, f64::min);
        let contrary: f64 =
            terms.iter().map(|Term { cell, .. }| cell.weight / answer * expected(cell).abs()).sum();
        for term in terms {
            term.prior = expected(&term.cell) / (2.0 * (contrary + 1.0));
        }
    }

    /// A term's weighted pull at η, with its prior.
    fn pull(&self, Term { cell, prior, .. }: &Term, eta: f64) -> f64 {
        cell.weight * (self.loss.pull(cell.y, eta) + prior)
    }

    /// Newton's system at a row. `ridges` has the penalty on each unknown, and `damping` stands in for a curvature of 0.
    fn system(
        &self,
        terms: &[Term],
        etas: &[f64],
        NewRow(unknowns): &NewRow,
        ridges: &[f64],
        damping: f64,
    ) -> System {
        let size = terms[0].features.len();
        let mut descent = vec![0.0; size];
        let mut sizes = vec![0.0; size];
        let mut hessian = vec![0.0; size * size];
        for (k, &ridge) in ridges.iter().enumerate() {
            descent[k] = -ridge * unknowns[k];
            hessian[k * size + k] = ridge;
        }
        for (term, &eta) in terms.iter().zip(etas) {
            let Term { cell, features, .. } = term;
            let pull = self.pull(term, eta);
            let curvature = self.loss.curvature(cell.y, eta);
            // η is rounded to the size of its parts, and a function such as exp errs as if that were at least 1.
            let in_unknowns: f64 =
                features.iter().zip(unknowns).map(|(feature, unknown)| (feature * unknown).abs()).sum();
            let parts = in_unknowns + cell.baseline.abs() + f64::from(!self.loss.is_of_residual());
            let damped = if curvature > 1e-300 { curvature } else { damping };
            add_scaled(&mut descent, pull, features);
            for (k, column) in hessian.chunks_mut(size.max(1)).enumerate() {
                sizes[k] += (pull.abs() + cell.weight * curvature * parts) * features[k].abs();
                add_scaled(&mut column[k..], cell.weight * damped * features[k], &features[k..]);
            }
        }
        for diagonal in hessian.iter_mut().step_by(size + 1) {
            *diagonal *= 1.0 + 1e-13;
        }
        System { descent, sizes, hessian }
    }
}
