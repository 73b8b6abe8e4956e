//! Predictions for rows or columns of a completion that a fold holds out whole.
//!
//! The fold knows nothing of such a row, and would predict it alike at every λ. So it is treated as a new row: each
//! fifth of its cells is predicted from the rest of them.

use std::collections::BTreeMap;

use super::LowRank;
use super::new_row::{RowCell, RowFitter};
use crate::error::Result;
use crate::problem::{Factors, HeldOut, Primal};
use crate::{Completion, RowPenalty};

/// The number of parts that a row's cells are dealt into. Each is predicted from the others.
const PARTS: usize = 5;

/// Replaces those of `etas` that are in a row or column which the fold holds out whole. The fold's fit is at λ, and its
/// B is `matrix()`.
pub(super) fn predict_as_new(
    held_out: &HeldOut<Completion>,
    primal: &Primal<Factors>,
    matrix: impl Fn() -> LowRank,
    lambda: f64,
    etas: &mut [f64],
) -> Result<()> {
    let fold = held_out.problem;
    let values = held_out.values;
    let cell = |k: usize| fold.definition.layout().cell(values[k]);
    let is_known = |k: usize, axis: usize| fold.design.map.places.of[axis][cell(k)[axis]].is_some();
    // Below, a "row" is a line along `axis`: first the rows of the matrix, and then its columns.
    for (axis, other) in [(0, 1), (1, 0)] {
        let mut new_rows = BTreeMap::<usize, Vec<usize>>::new();
        for k in (0..values.len()).filter(|&k| !is_known(k, axis) && is_known(k, other)) {
            new_rows.entry(cell(k)[axis]).or_default().push(k);
        }
        if new_rows.is_empty() {
            continue;
        }
        let LowRank { u, singular_values, v } = matrix();
        let baselines = fold.unpenalised_part(primal, values);
        let scaling = &fold.definition.data.scaling;
        let unpenalised = &fold.definition.unpenalised;
        // Held-out values are standardized already.
        let v = v.map_with_location(|j, _, x| x / scaling.scale(j).max(f64::MIN_POSITIVE));
        let fitter_of = |index: usize| RowFitter {
            singular_values: &singular_values,
            v: [&u, &v][other],
            lambda: lambda * scaling.penalty(axis, index).powi(2),
            loss: fold.terms.loss(),
            has_effect: unpenalised.has_effects[axis],
            penalty: RowPenalty { effect_ridge: unpenalised.effect_ridge, ..RowPenalty::default() },
            column_scales: &[],
        };
        let observed = |k: usize| RowCell {
            column: cell(k)[other],
            baseline: baselines[k],
            y: held_out.y(k),
            weight: held_out.weight(k),
        };
        for (&index, members) in &new_rows {
            let fitter = fitter_of(index);
            for part in 0..PARTS.min(members.len()) {
                let rest = members.iter().enumerate().filter(|(place, _)| place % PARTS != part);
                let training: Vec<RowCell> = rest.map(|(_, &k)| observed(k)).collect();
                let row = fitter.fit(&training)?;
                for &k in members[part..].iter().step_by(PARTS) {
                    etas[k] = baselines[k] + fitter.predict(&row, cell(k)[other]);
                }
            }
        }
    }
    Ok(())
}
