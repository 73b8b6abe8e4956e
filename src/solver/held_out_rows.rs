//! Predictions for rows or columns of a completion that a fold holds out whole.
//!
//! The fold knows nothing of such a row, and would predict it alike at every λ. So it is treated as a new row: each
//! fifth of its cells is predicted from the rest of them.

use std::collections::BTreeMap;

use super::kind::Solvable;
use super::{RowCell, RowFitter};
use crate::error::Result;
use crate::problem::{Definition, Factors, Primal};
use crate::{Completion, Problem};

const PARTS: usize = 5;

/// Replaces those of `etas` that are in such a row or column. They are the predictions of a fold's fit at λ, less its
/// location, for the values `held_out` of `whole`.
pub(super) fn predict_as_new(
    fold: &Problem<Completion>,
    (primal, lambda): (&Primal<Factors>, f64),
    whole: &Definition<Completion>,
    held_out: &[usize],
    etas: &mut [f64],
) -> Result<()> {
    let cell = |k: usize| whole.data.cells[held_out[k]].map(|index| index as usize);
    let is_known = |k: usize, axis: usize| fold.design.map.places.of[axis][cell(k)[axis]].is_some();
    for (axis, other) in [(0, 1), (1, 0)] {
        let mut new_rows = BTreeMap::<usize, Vec<usize>>::new();
        for k in (0..held_out.len()).filter(|&k| !is_known(k, axis) && is_known(k, other)) {
            new_rows.entry(cell(k)[axis]).or_default().push(k);
        }
        if new_rows.is_empty() {
            continue;
        }
        let (matrix, baseline) = (Completion::coefficients(fold, primal), fold.centred_baseline(primal));
        let fitter = RowFitter {
            singular_values: &matrix.singular_values,
            v: [&matrix.u, &matrix.v][other],
            constant: baseline.constant,
            column_effects: [&baseline.rows, &baseline.columns][other],
            lambda,
            loss: fold.terms.loss(),
            has_effect: whole.data.has_effects[axis],
        };
        let observed = |k: usize| RowCell {
            column: cell(k)[other],
            y: whole.y[held_out[k]] - fold.location,
            weight: whole.weights[held_out[k]],
        };
        for members in new_rows.values() {
            for part in 0..PARTS.min(members.len()) {
                let rest = members.iter().enumerate().filter(|(place, _)| place % PARTS != part);
                let row = fitter.fit(&rest.map(|(_, &k)| observed(k)).collect::<Vec<_>>())?;
                for &k in members[part..].iter().step_by(PARTS) {
                    etas[k] = fitter.predict(&row, cell(k)[other]);
                }
            }
        }
    }
    Ok(())
}
