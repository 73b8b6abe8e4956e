//! Newton's direction for a completion, in single precision.
//!
//! The effects ride along as two further columns of the factors: with L̃ = [L, a, d] and R̃ = [R, e, c], a cell of L̃R̃ᵀ/de is that of
//! B plus a/d + c/e. Only a and c move, and they are written from the unknowns of the basis before each product.

use super::{Completion, NewtonSystem};
use crate::linalg::{SingleHessian, parallel, single_conjugate_gradients, single_lanes};
use crate::problem::{Curvature, Problem};

/// With fewer cells, there is no time worth saving.
const LEAST_CELLS: usize = 2000;
/// Weights further apart make the system too stiff for f32, and sizes further from 1 may leave its range.
const EVEN_WEIGHTS: f64 = 1e4;
const SIZES: std::ops::RangeInclusive<f64> = 1e-8..=1e8;

/// `None` where f32 may not do.
pub(super) fn direction(problem: &Problem<Completion>, system: &NewtonSystem) -> Option<Vec<f64>> {
    let NewtonSystem { at: Curvature { factors, curvatures, .. }, shift, descent, inverse_diagonal, .. } =
        *system;
    let (cells, effects) = (&problem.design.map, problem.basis.effects_alone()?);
    let is_in_range = [shift, problem.design.sizes.norm.powi(2)].iter().all(|size| SIZES.contains(size));
    if problem.terms.samples < LEAST_CELLS || problem.weight_ratio > EVEN_WEIGHTS || !is_in_range {
        return None;
    }
    let (rank, [long, short]) = (factors.rank, factors.sides);
    let (count, spare) = (factors.values.len(), if descent.len() > factors.values.len() { 2 } else { 0 });
    let width = (rank + spare).max(1).next_multiple_of(single_lanes());
    let length = (long + short) * width;
    let narrowed = |values: &[f64], unit: f64| {
        let mut narrow = vec![0.0; length + (values.len() - count).next_multiple_of(single_lanes())];
        parallel::each_row(
            &mut narrow[..length],
            width,
            2048,
            || (),
            |(), row, own| {
                own.iter_mut()
                    .zip(&values[row * factors.width()..][..rank])
                    .for_each(|(own, value)| *own = (unit * value) as f32);
            },
        );
        narrow[length..]
            .iter_mut()
            .zip(&values[count..])
            .for_each(|(own, value)| *own = (unit * value) as f32);
        narrow
    };

    // For the rows and for the columns: where each one's effect is in a vector, and its d or e over √c.
    let (places, scaling) = (&cells.places, &problem.definition.data.scaling);
    let mut narrow_factors = narrowed(&factors.values, 1.0);
    let mut lanes: [Vec<(usize, f64)>; 2] = Default::default();
    for (axis, (first, own, other)) in
        places.turned([(0, rank, rank + 1), (long, rank + 1, rank)]).into_iter().enumerate()
    {
        let occupied =
            (0..places.of[axis].len()).filter(|&index| spare > 0 && places.of[axis][index].is_some());
        for (row, index) in (first..).zip(occupied) {
            narrow_factors[row * width + other] = scaling.penalty(axis, index) as f32;
            lanes[axis].push((
                row * width + own,
                scaling.penalty(axis, index) / problem.terms.curvature_unit.sqrt(),
            ));
        }
    }
    let hessian = SingleHessian {
        pattern: cells.pattern(),
        factors: narrow_factors,
        derivatives: cells.derivatives(system.at),
        shifts: (0..width).map(|k| if k < rank { shift as f32 } else { 0.0 }).collect(),
    };

    let mut constants = lanes.each_ref().map(|own| vec![0.0; own.len()]);
    let apply = |direction: &mut [f32], out: &mut [f32]| {
        let coordinates: Vec<f64> =
            direction[length..][..descent.len() - count].iter().copied().map(f64::from).collect();
        effects.spread(&coordinates, &mut constants);
        for (lanes, constants) in lanes.iter().zip(&constants) {
            lanes
                .iter()
                .zip(constants)
                .for_each(|(&(at, unit), constant)| direction[at] = (unit * constant) as f32);
        }
        hessian.apply(&direction[..length], &mut out[..length]);
        for (lanes, sums) in lanes.iter().zip(&mut constants) {
            lanes
                .iter()
                .zip(sums)
                .for_each(|(&(at, unit), sum)| *sum = unit * f64::from(std::mem::take(&mut out[at])));
        }
        let image = effects.gather(&constants, &coordinates, curvatures, problem.terms.samples);
        out[length..].iter_mut().zip(image).for_each(|(out, value)| *out = value as f32);
        (system.goes_on)()
    };
    let unit = descent.iter().fold(f64::MIN_POSITIVE, |most, own| most.max(own.abs()));
    let (inverse, residual) = (narrowed(inverse_diagonal, 1.0), narrowed(descent, unit.recip()));
    let found =
        single_conjugate_gradients(apply, &inverse, residual, system.reduction, system.max_iterations)?;

    let mut direction = vec![0.0; descent.len()];
    let (in_factors, in_basis) = direction.split_at_mut(count);
    let widen = |wide: &mut [f64], own: &[f32]| {
        wide.iter_mut().zip(own).for_each(|(wide, &own)| *wide = unit * f64::from(own))
    };
    in_factors
        .chunks_mut(factors.width().max(1))
        .zip(found.chunks(width))
        .for_each(|(row, own)| widen(row, &own[..rank]));
    widen(in_basis, &found[length..]);
    direction.iter().all(|value| value.is_finite()).then_some(direction)
}
