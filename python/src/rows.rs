//! Predictions from a model that is held as arrays.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use rankpath::{ColumnModel, Error};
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
}

/// η in every cell of `count` new rows, row after row, from their observed cells.
#[pyfunction]
pub fn complete_rows<'py>(
    py: Python<'py>,
    model: Columns,
    count: usize,
    cells: [Bound<'py, PyAny>; 3],
    run: Run,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let Columns { singular_values, v, baselines, penalty, loss, kappa, has_row_effects } = model;
    let model = ColumnModel::new(
        (singular_values, v),
        baselines,
        penalty,
        arguments::loss(&loss, kappa)?,
        has_row_effects,
    )
    .map_err(raised)?;
    let mut rows = vec![Vec::new(); count];
    for (row, cell) in
        indices(&cells[0])?.into_iter().zip(indices(&cells[1])?.into_iter().zip(vector(&cells[2])?))
    {
        rows.get_mut(row)
            .ok_or_else(|| raised(Error::Shape(format!("row {row} is not among the {count}"))))?
            .push(cell);
    }
    let (model, mut etas) = (std::sync::Arc::new(model), Vec::new());
    for batch in rows.chunks(BATCH).map(<[_]>::to_vec) {
        let model = model.clone();
        let own: Vec<Vec<f64>> =
            run.work(py, move |_| batch.par_iter().map(|cells| model.predict_new_row(cells)).collect())?;
        etas.extend(own.into_iter().flatten());
        py.check_signals()?;
    }
    Ok(etas.into_pyarray(py))
}
