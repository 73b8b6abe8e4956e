//! The automatic completion.

use pyo3::prelude::*;
use rankpath::{Folds, Problem, Recipe};

use crate::arguments::{self, folds};
use crate::export::{Dict, dict};
use crate::model::Model;
use crate::results;
use crate::statement::{Extras, Options};
use crate::worker::Run;

#[derive(FromPyObject)]
pub struct Search {
    #[pyo3(from_py_with = folds)]
    folds: Folds,
    clip: bool,
}

/// Chooses every setting, and fits. `cells` are an array of rows, one of columns and one of values.
#[pyfunction]
pub fn complete<'py>(
    cells: &Bound<'py, PyAny>,
    shape: (usize, usize),
    extras: Extras,
    options: Options,
    search: Search,
    run: Run,
) -> PyResult<Dict<'py>> {
    let py = cells.py();
    let cells = arguments::cells(cells)?;
    run.check_memory(Problem::completion_memory(shape, cells.len()))?;
    let (completed, model) = run.work(py, move |settings| {
        let completed = options.spec().complete(extras.cells(shape, cells)?, &search.folds, settings)?;
        let completed = if search.clip { completed } else { completed.unclipped() };
        let model = completed.model()?;
        Ok((completed, model))
    })?;
    Ok(dict!(py;
        "model" => Model::from(model),
        "fit" => results::fit(py, &completed.fit)?,
        "covariate_names" => completed.problem.covariate_names(),
        "held_out_rmse" => completed.held_out_rmse,
        "baseline_rmse" => completed.baseline_rmse,
        "settings" => export_recipe(py, &completed.recipe)?,
    ))
}

fn export_recipe<'py>(py: Python<'py>, recipe: &Recipe) -> PyResult<Dict<'py>> {
    Ok(dict!(py;
        "standardize" => recipe.standardize,
        "effects" => if recipe.row_effects { "both" } else { "columns" },
        "effect_ridge" => recipe.effect_ridge,
        "balance" => recipe.balance,
        "kappa" => recipe.kappa,
        "lambda" => recipe.lambda,
        "rank" => recipe.relaxing.map(|(rank, _)| rank),
        "share" => recipe.relaxing.map(|(_, share)| share),
        "row_ridge" => recipe.row_ridge,
    ))
}
