//! The automatic completion, and predictions from one that is held as arrays.

use numpy::{IntoPyArray, PyArray1, ToPyArray};
use pyo3::prelude::*;
use rankpath::{Completed, Error, ErrorModel, Folds, Problem, RowPenalty, TableColumn};

use crate::arguments::{self, Model, cells_of, folds, vector};
use crate::results::{self, Dict, array, dict};
use crate::worker::{Run, raised};

/// The fields of a [`TableColumn`], in order.
pub type Coding = (Vec<usize>, Vec<f64>, Option<[f64; 2]>);

pub fn table_column((places, levels, range): Coding) -> TableColumn {
    let mut column = TableColumn::default();
    (column.places, column.levels, column.range) = (places, levels, range);
    column
}

#[derive(FromPyObject)]
pub struct Search {
    /// `None` unless the cells are those of a table.
    level_columns: Option<Vec<usize>>,
    #[pyo3(from_py_with = folds)]
    folds: Folds,
    clip: bool,
}

/// `cells` are the rows, the columns and the values.
#[pyfunction]
pub fn complete<'py>(
    py: Python<'py>,
    cells: [Bound<'py, PyAny>; 3],
    shape: (usize, usize),
    model: Model,
    search: Search,
    run: Run,
) -> PyResult<Dict<'py>> {
    let (cells, loss) = (cells_of(&cells)?, arguments::loss(&model.loss, 1.0)?);
    run.check_memory(Problem::completion_memory(shape, cells.len()))?;
    let completed = run.work(py, move |settings| {
        let problem = match &search.level_columns {
            Some(level_columns) => Problem::table(shape, &cells, level_columns)?,
            None => Problem::completion(shape, &cells)?,
        };
        let completed = model.stated(problem)?.with_loss(loss)?.complete(&search.folds, settings)?;
        Ok(if search.clip { completed } else { completed.unclipped() })
    })?;
    export(py, completed)
}

fn export(py: Python, completed: Completed) -> PyResult<Dict> {
    let Completed { recipe, predictor, errors, .. } = &completed;
    let (matrix, baseline) = (&predictor.coefficients, &predictor.baseline);
    let RowPenalty { effect_ridge, balance, mean_weight, factor, .. } = predictor.row_penalty;
    let codings = completed.columns.iter().map(|own| (own.places.clone(), own.levels.clone(), own.range));
    let (quantiles, column_scales) = (errors.quantiles.to_pyarray(py), errors.column_scales.to_pyarray(py));
    Ok(dict!(py;
        "fit" => results::fit(py, &completed.fit)?,
        "failure_probability" => completed.fit.failure_probability,
        "held_out_rmse" => completed.held_out_rmse,
        "baseline_rmse" => completed.baseline_rmse,
        "settings" => dict!(py;
            "standardize" => recipe.standardize,
            "effects" => if recipe.row_effects { "both" } else { "columns" },
            "effect_ridge" => recipe.effect_ridge,
            "balance" => recipe.balance,
            "kappa" => recipe.kappa,
            "lambda" => recipe.lambda,
            "rank" => recipe.relaxing.map(|(rank, _)| rank),
            "share" => recipe.relaxing.map(|(_, share)| share),
            "row_ridge" => recipe.row_ridge,
        ),
        "factors" => (array(py, &matrix.u), matrix.singular_values.to_pyarray(py), array(py, &matrix.v)),
        "effects" => (baseline.constant, baseline.rows.to_pyarray(py), baseline.columns.to_pyarray(py)),
        "scales" => baseline.column_scales.to_pyarray(py),
        "penalty" => predictor.lambda,
        "row_penalty" => (effect_ridge, balance, mean_weight, factor),
        "codings" => codings.collect::<Vec<Coding>>(),
        "errors" => (quantiles, column_scales, errors.row_inflation, errors.range),
        "row_cells" => completed.row_cells.to_pyarray(py),
        "usual_known" => completed.usual_known.to_pyarray(py),
    ))
}

#[derive(FromPyObject)]
pub struct Errors(
    #[pyo3(from_py_with = vector)] Vec<f64>,
    #[pyo3(from_py_with = vector)] Vec<f64>,
    [f64; 2],
    Option<[f64; 2]>,
);

/// The lower and the upper end for each cell in turn. `cells` are the counts in their rows, their columns, and their η.
#[pyfunction]
pub fn intervals<'py>(
    errors: Errors,
    loss: &str,
    cells: [Bound<'py, PyAny>; 3],
    level: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (mut model, loss) = (ErrorModel::default(), arguments::loss(loss, 1.0)?);
    (model.quantiles, model.column_scales, model.row_inflation, model.range) =
        (errors.0, errors.1, errors.2, errors.3);
    let interval = |(row_cells, column, eta)| model.interval(loss, eta, (row_cells, column), level);
    let ends: Result<Vec<[f64; 2]>, Error> = cells_of(&cells)?.into_iter().map(interval).collect();
    Ok(ends.map_err(raised)?.into_flattened().into_pyarray(cells[0].py()))
}
