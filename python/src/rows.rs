//! Predictions from a model that is held as arrays.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use rankpath::{ColumnModel, Error, RowPenalty};
use rayon::prelude::*;

use crate::arguments::{self, indices, matrix, vector};
use crate::worker::{Run, raised};

/// Rows for which one turn of the workers is taken, so that an interrupt leaves little to finish.
const BATCH: usize = 4096;

/// The y that each η stands for.
#[pyfunction]
pub fn mean<'py>(loss: &str, etas: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (loss, mut values) = (arguments::loss(loss, 1.0)?, vector(etas)?);
    values.iter_mut().for_each(|value| *value = loss.mean(*value));
    Ok(values.into_pyarray(etas.py()))
}

#[derive(FromPyObject)]
pub struct Columns {
    #[pyo3(from_py_with = vector)]
    singular_values: Vec<f64>,
    #[pyo3(from_py_with = matrix)]
    v: rankpath::DMatrix<f64>,
    #[pyo3(from_py_with = vector)]
    baselines: Vec<f64>,
    penalty: f64,
    loss: String,
    kappa: f64,
    has_row_effects: bool,
    row_penalty: (f64, f64, f64, f64),
    #[pyo3(from_py_with = vector)]
    scales: Vec<f64>,
}

/// η in every cell of `count` new rows, row after row, from their observed cells. `known` is laid out likewise, or is
/// empty.
#[pyfunction]
pub fn complete_rows<'py>(
    py: Python<'py>,
    model: Columns,
    count: usize,
    cells: [Bound<'py, PyAny>; 3],
    known: &Bound<'py, PyAny>,
    run: Run,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let Columns { singular_values, v, baselines, penalty, loss, kappa, has_row_effects, row_penalty, scales } =
        model;
    let (mut own, known, width) = (RowPenalty::default(), vector(known)?, baselines.len());
    (own.effect_ridge, own.balance, own.mean_weight, own.factor) = row_penalty;
    let model = ColumnModel::new(
        (singular_values, v),
        baselines,
        penalty,
        arguments::loss(&loss, kappa)?,
        has_row_effects,
    )
    .and_then(|model| model.with_row_penalty(own)?.with_column_scales(scales))
    .map_err(raised)?;
    let mut rows = vec![Vec::new(); count];
    for (row, cell) in
        indices(&cells[0])?.into_iter().zip(indices(&cells[1])?.into_iter().zip(vector(&cells[2])?))
    {
        rows.get_mut(row)
            .ok_or_else(|| raised(Error::Shape(format!("row {row} is not among the {count}"))))?
            .push(cell);
    }
    let (shared, mut etas) = (std::sync::Arc::new((model, rows, known)), Vec::new());
    for first in (0..count).step_by(BATCH) {
        let shared = shared.clone();
        let complete = move |row: usize| {
            let (model, rows, known) = &*shared;
            match known.chunks(width.max(1)).nth(row) {
                Some(known) => model.predict_new_row_with(&rows[row], known),
                None => model.predict_new_row(&rows[row]),
            }
        };
        let batch = first..count.min(first + BATCH);
        let own: Vec<Vec<f64>> = run.work(py, move |_| batch.into_par_iter().map(complete).collect())?;
        etas.extend(own.into_iter().flatten());
        py.check_signals()?;
    }
    Ok(etas.into_pyarray(py))
}
