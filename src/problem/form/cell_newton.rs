//! Newton's direction for a completion, in single precision.
//!
//! The effects ride along as two further columns of the factors: with L̃ = [L, a, d] and R̃ = [R, e, c], a cell of L̃R̃ᵀ/de is that of
//! B plus a/d + c/e. Only a and c move, and they are written from the unknowns of the basis before each product.

use super::{Completion, NewtonSystem};
use crate::linalg::{SingleHessian, parallel, single_conjugate_gradients, single_lanes};
use crate::problem::{EVEN_WEIGHTS, Factors, Problem};

/// With fewer cells, there is no time worth saving.
const LEAST_CELLS: usize = 2000;
/// Sizes further from 1 may leave the range of f32.
const SIZES: std::ops::RangeInclusive<f64> = 1e-8..=1e8;

/// Solves Newton's system in f32, or gives `None` where f32 may not do.
pub(super) fn direction(problem: &Problem<Completion>, system: &NewtonSystem) -> Option<Vec<f64>> {
    let NewtonSystem { at, shift, descent, inverse_diagonal, .. } = *system;
    let effects = problem.basis.effects_alone()?;
    if !suits_single_precision(problem, shift) {
        return None;
    }
    let cells = &problem.design.map;
    let layout = Layout::new(at.factors, descent.len());
    let (factors, slots) = layout.extended_factors(problem);
    let hessian = SingleHessian {
        pattern: cells.pattern(),
        factors,
        derivatives: cells.derivatives(at),
        shifts: (0..layout.width).map(|k| if k < at.factors.rank { shift as f32 } else { 0.0 }).collect(),
    };

    let length = layout.length;
    // A number for each row and each column: first its effect, and then what the product leaves in its slot.
    let mut constants = slots.each_ref().map(|side| vec![0.0; side.len()]);
    let apply = |direction: &mut [f32], out: &mut [f32]| {
        // The basis's coordinates give a and c, which go in their slots.
        let coordinates: Vec<f64> =
            direction[length..][..layout.in_basis].iter().copied().map(f64::from).collect();
        effects.spread(&coordinates, &mut constants);
        fill_slots(&slots, &constants, direction);
        hessian.apply(&direction[..length], &mut out[..length]);
        // What lands in the slots goes back to the basis.
        empty_slots(&slots, out, &mut constants);
        let image = effects.gather(&constants, &coordinates, at.curvatures, problem.terms.samples);
        out[length..].iter_mut().zip(image).for_each(|(out, value)| *out = value as f32);
        (system.goes_on)()
    };
    let unit = descent.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    let inverse = layout.narrowed(inverse_diagonal, 1.0);
    let residual = layout.narrowed(descent, unit.recip());
    let found =
        single_conjugate_gradients(apply, &inverse, residual, system.reduction, system.max_iterations)?;
    let direction = layout.widened(&found, unit);
    direction.iter().all(|value| value.is_finite()).then_some(direction)
}

/// Whether there are enough cells to save time, the weights are even enough, and the sizes suit the range of f32.
fn suits_single_precision(problem: &Problem<Completion>, shift: f64) -> bool {
    let has_few_cells = problem.terms.samples < LEAST_CELLS;
    let has_uneven_weights = problem.weight_ratio > EVEN_WEIGHTS;
    let is_in_range = [shift, problem.design.sizes.norm.powi(2)].iter().all(|size| SIZES.contains(size));
    is_in_range && !has_few_cells && !has_uneven_weights
}

/// Writes the effect of each row and each column, times its unit, to its slot in `unknowns`.
fn fill_slots(slots: &[Vec<Slot>; 2], effects: &[Vec<f64>; 2], unknowns: &mut [f32]) {
    for (slots, effects) in slots.iter().zip(effects) {
        for (slot, effect) in slots.iter().zip(effects) {
            unknowns[slot.at] = (slot.unit * effect) as f32;
        }
    }
}

/// Moves what is in each slot of `unknowns`, times its unit, to `sums`, and leaves 0 in the slot.
fn empty_slots(slots: &[Vec<Slot>; 2], unknowns: &mut [f32], sums: &mut [Vec<f64>; 2]) {
    for (slots, sums) in slots.iter().zip(sums) {
        for (slot, sum) in slots.iter().zip(sums) {
            *sum = slot.unit * f64::from(std::mem::take(&mut unknowns[slot.at]));
        }
    }
}

/// The unknowns in f32: the rows of L̃ and of R̃, each padded to whole SIMD vectors, and then the coordinates in the basis.
struct Layout<'a> {
    factors: &'a Factors,
    /// The length of one padded row.
    width: usize,
    /// The length of all the rows together.
    length: usize,
    /// The number of coordinates in the basis.
    in_basis: usize,
}

/// Where the effect of a row or a column stands among the unknowns, and its d or e over √c.
struct Slot {
    at: usize,
    unit: f64,
}

impl<'a> Layout<'a> {
    fn new(factors: &'a Factors, unknowns: usize) -> Self {
        let in_basis = unknowns - factors.values.len();
        let columns = factors.rank + if in_basis > 0 { 2 } else { 0 };
        let width = columns.max(1).next_multiple_of(single_lanes());
        Self { factors, width, length: (factors.sides[0] + factors.sides[1]) * width, in_basis }
    }

    /// `unit` times values that are laid out as the factors are, and may go on to the basis.
    fn narrowed(&self, values: &[f64], unit: f64) -> Vec<f32> {
        let rank = self.factors.rank;
        let stride = self.factors.width();
        let count = self.factors.values.len();
        let narrow = |single: &mut [f32], values: &[f64]| {
            single.iter_mut().zip(values).for_each(|(single, value)| *single = (unit * value) as f32);
        };
        let mut single = vec![0.0; self.length + (values.len() - count).next_multiple_of(single_lanes())];
        let (rows, in_basis) = single.split_at_mut(self.length);
        parallel::each_row(
            rows,
            self.width,
            2048,
            || (),
            |(), row, single_row| narrow(single_row, &values[row * stride..][..rank]),
        );
        narrow(in_basis, &values[count..]);
        single
    }

    /// `unit` times the unknowns, laid out as the factors are and then the basis.
    fn widened(&self, single: &[f32], unit: f64) -> Vec<f64> {
        let widen = |values: &mut [f64], single: &[f32]| {
            values.iter_mut().zip(single).for_each(|(value, &single)| *value = unit * f64::from(single));
        };
        let mut values = vec![0.0; self.factors.values.len() + self.in_basis];
        let (rows, in_basis) = values.split_at_mut(self.factors.values.len());
        for (row, single_row) in rows.chunks_mut(self.factors.width().max(1)).zip(single.chunks(self.width)) {
            widen(row, &single_row[..self.factors.rank]);
        }
        widen(in_basis, &single[self.length..]);
        values
    }

    /// L̃ and R̃ with a = c = 0, and the slots of the rows' effects and of the columns'.
    fn extended_factors(&self, problem: &Problem<Completion>) -> (Vec<f32>, [Vec<Slot>; 2]) {
        let mut factors = self.narrowed(&self.factors.values, 1.0);
        let mut slots = [Vec::new(), Vec::new()];
        if self.in_basis == 0 {
            return (factors, slots);
        }
        let places = &problem.design.map.places;
        let rank = self.factors.rank;
        // The first row of each factor, the column of its effect, and that of its d or e.
        let sides = places.turned([(0, rank, rank + 1), (self.factors.sides[0], rank + 1, rank)]);
        for (axis, (first_row, effect_column, penalty_column)) in sides.into_iter().enumerate() {
            let occupied = (0..places.of[axis].len()).filter(|&index| places.of[axis][index].is_some());
            for (row, index) in (first_row..).zip(occupied) {
                let penalty = problem.definition.data.scaling.penalty(axis, index);
                factors[row * self.width + penalty_column] = penalty as f32;
                let unit = penalty / problem.terms.curvature_unit.sqrt();
                slots[axis].push(Slot { at: row * self.width + effect_column, unit });
            }
        }
        (factors, slots)
    }
}
