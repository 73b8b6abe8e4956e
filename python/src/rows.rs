//! Predictions from a model that is held as arrays.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use rankpath::{ColumnModel, Error, RowPenalty, TableColumn};
use rayon::prelude::*;

use crate::arguments::{self, cells_of, matrix, vector};
use crate::automatic::{Coding, table_column};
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

impl Columns {
    fn model(self) -> PyResult<ColumnModel> {
        let (mut penalty, loss) = (RowPenalty::default(), arguments::loss(&self.loss, self.kappa)?);
        (penalty.effect_ridge, penalty.balance, penalty.mean_weight, penalty.factor) = self.row_penalty;
        ColumnModel::new(
            (self.singular_values, self.v),
            self.baselines,
            self.penalty,
            loss,
            self.has_row_effects,
        )
        .and_then(|model| model.with_row_penalty(penalty)?.with_column_scales(self.scales))
        .map_err(raised)
    }
}

/// What `predict` gives for each of `count` rows in turn, from its number and its observed cells.
fn each_row<'py>(
    (count, cells): (usize, &[Bound<'py, PyAny>; 3]),
    run: &Run,
    predict: impl Fn(usize, &[(usize, f64)]) -> Result<Vec<f64>, Error> + Send + Sync + 'static,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, mut rows) = (cells[0].py(), vec![Vec::new(); count]);
    for (row, column, y) in cells_of(cells)? {
        rows.get_mut(row)
            .ok_or_else(|| raised(Error::Shape(format!("row {row} is not among the {count}"))))?
            .push((column, y));
    }
    let (shared, mut all) = (std::sync::Arc::new((predict, rows)), Vec::new());
    for first in (0..count).step_by(BATCH) {
        let (shared, batch) = (shared.clone(), first..count.min(first + BATCH));
        let own: Vec<Vec<f64>> =
            run.work(py, move |_| batch.into_par_iter().map(|row| shared.0(row, &shared.1[row])).collect())?;
        all.extend(own.into_iter().flatten());
        py.check_signals()?;
    }
    Ok(all.into_pyarray(py))
}

/// η in every cell of `count` new rows, row after row, from their observed cells. `known` is laid out likewise, or is
/// empty.
#[pyfunction]
pub fn complete_rows<'py>(
    model: Columns,
    count: usize,
    cells: [Bound<'py, PyAny>; 3],
    known: &Bound<'py, PyAny>,
    run: Run,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (width, known, model) = (model.baselines.len(), vector(known)?, model.model()?);
    each_row((count, &cells), &run, move |row, cells| match known.chunks(width.max(1)).nth(row) {
        Some(known) => model.predict_new_row_with(cells, known),
        None => model.predict_new_row(cells),
    })
}

/// The same for the rows of a table: for each cell, its filled value and then its η. Both are NaN in a column that is not filled.
#[pyfunction]
pub fn fill_rows<'py>(
    model: Columns,
    codings: Vec<Coding>,
    count: usize,
    cells: [Bound<'py, PyAny>; 3],
    run: Run,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (model, columns): (_, Vec<_>) = (model.model()?, codings.into_iter().map(table_column).collect());
    each_row((count, &cells), &run, move |_, cells| {
        let encoded: Vec<(usize, f64)> =
            cells.iter().flat_map(|&(column, y)| columns[column].encode(y)).collect();
        let etas = model.predict_new_row(&encoded)?;
        let own = |(column, &eta): (&TableColumn, &f64)| {
            column.decode(|place| etas[place]).map_or([f64::NAN; 2], |value| [value, eta])
        };
        Ok(columns.iter().zip(&etas).flat_map(own).collect())
    })
}
