//! A problem of any kind, and the questions that Python can ask of it.

use std::sync::Arc;

use numpy::PyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rankpath::{Appraisal, Completion, Criteria, Data, Error, MultiResponse, Regression, Settings};

use crate::arguments::{self, Lambdas, gathered, matrix, vector};
use crate::estimate::Plan;
use crate::export::{Dict, dict};
use crate::model::Model;
use crate::results::{self, Exported};
use crate::statement::{Extras, Options};
use crate::warnings;
use crate::worker::Run;

enum Any {
    Regression(Arc<rankpath::Problem<Regression>>),
    Completion(Arc<rankpath::Problem<Completion>>),
    MultiResponse(Arc<rankpath::Problem<MultiResponse>>),
}

/// Evaluates `$body` with `$problem` as a handle on the problem, whatever its kind.
macro_rules! with {
    ($self:ident, $problem:ident => $body:expr) => {
        with!($self, $problem => $body; Regression, Completion, MultiResponse)
    };
    ($self:ident, $problem:ident => $body:expr; $($kind:ident),*) => {
        match &$self.0 {
            $(Any::$kind(shared) => {
                let $problem = Arc::clone(shared);
                $body
            })*
        }
    };
}

#[pyclass(frozen, module = "rankpath._core")]
pub struct Problem(Any);

/// Builds the problem of the data that `data` makes, with the interpreter released.
fn build<K: Exported>(
    py: Python,
    options: Options,
    run: &Run,
    data: impl FnOnce() -> Result<Data<K>, Error> + Send + 'static,
) -> PyResult<Arc<rankpath::Problem<K>>> {
    run.work(py, move |settings| options.spec().build(data()?, settings)).map(Arc::new)
}

#[pymethods]
impl Problem {
    #[staticmethod]
    fn regression(
        blocks: &Bound<PyAny>,
        shape: (usize, usize),
        y: &Bound<PyAny>,
        extras: Extras,
        options: Options,
        run: Run,
    ) -> PyResult<Self> {
        let y = vector(y)?;
        let x = gathered(blocks, y.len().saturating_mul(shape.0).saturating_mul(shape.1))?;
        let problem = build(blocks.py(), options, &run, move || extras.samples(x, shape, y))?;
        Ok(Self(Any::Regression(problem)))
    }

    /// `y` is flat, and `shape` is that of B.
    #[staticmethod]
    fn multi_response(
        blocks: &Bound<PyAny>,
        shape: (usize, usize),
        y: &Bound<PyAny>,
        extras: Extras,
        options: Options,
        run: Run,
    ) -> PyResult<Self> {
        let y = vector(y)?;
        let x = gathered(blocks, (y.len() / shape.1.max(1)).saturating_mul(shape.0))?;
        let problem = build(blocks.py(), options, &run, move || extras.responses(x, shape, y))?;
        Ok(Self(Any::MultiResponse(problem)))
    }

    /// `cells` are an array of rows, one of columns and one of values.
    #[staticmethod]
    fn completion(
        cells: &Bound<PyAny>,
        shape: (usize, usize),
        extras: Extras,
        options: Options,
        run: Run,
    ) -> PyResult<Self> {
        let py = cells.py();
        let cells = arguments::cells(cells)?;
        run.check_memory(rankpath::Problem::completion_memory_with(shape, cells.len(), options.proof))?;
        let problem = build(py, options, &run, move || extras.cells(shape, cells))?;
        Ok(Self(Any::Completion(problem)))
    }

    /// The κ of Huber's loss, whether it was given or estimated.
    #[getter]
    fn kappa(&self) -> Option<f64> {
        with!(self, problem => problem.loss()?.kappa())
    }

    /// The μ of a completion, whether it was given or estimated.
    #[getter]
    fn effect_ridge(&self) -> f64 {
        match &self.0 {
            Any::Completion(problem) => problem.effect_ridge(),
            _ => 0.0,
        }
    }

    /// A name for each coefficient of the covariates.
    #[getter]
    fn covariate_names(&self) -> Vec<String> {
        with!(self, problem => problem.covariate_names())
    }

    #[getter]
    fn failure_probability(&self) -> f64 {
        with!(self, problem => problem.failure_probability())
    }

    /// The warnings on the data and the options.
    fn warnings<'py>(&self, py: Python<'py>, run: Run) -> PyResult<Vec<Dict<'py>>> {
        warnings::export(py, &with!(self, problem => run.work(py, move |_| Ok(problem.warnings().to_vec())))?)
    }

    fn estimate<'py>(&self, py: Python<'py>, plan: Plan, run: Run) -> PyResult<Dict<'py>> {
        with!(self, problem => estimate(py, problem, plan, &run))
    }

    fn path<'py>(
        &self,
        py: Python<'py>,
        lambdas: Lambdas,
        criteria: bool,
        run: Run,
    ) -> PyResult<[Vec<Dict<'py>>; 2]> {
        with!(self, problem => path(py, problem, lambdas, criteria, &run))
    }

    /// Proves the rank down to `penalty`, or else down to the λ that `select` gives.
    fn prove<'py>(
        &self,
        py: Python<'py>,
        rank: usize,
        penalty: Option<f64>,
        lambdas: Lambdas,
        budget: usize,
        run: Run,
    ) -> PyResult<Dict<'py>> {
        let (lambda, proof, mut warnings) = with!(self, problem => run.work(py, move |settings| {
            let (lambda, warnings) = match penalty {
                Some(lambda) => (lambda, problem.warnings().to_vec()),
                None => {
                    let fit = problem.select(rank, &lambdas.limiting(settings))?.fit;
                    (fit.lambda, fit.warnings)
                }
            };
            Ok((lambda, problem.prove(rank, lambda, budget, settings)?, warnings))
        }))?;
        warnings.extend(proof.warning());
        Ok(dict!(py;
            "lambda" => lambda,
            "proven_from" => proof.proven_from,
            "solves" => proof.solves,
            "warnings" => warnings::export(py, &warnings)?,
        ))
    }

    /// The certified λ of each threshold, with NaN where the rank is not reached.
    fn thresholds<'py>(
        &self,
        py: Python<'py>,
        max_rank: usize,
        lambdas: Lambdas,
        run: Run,
    ) -> PyResult<Dict<'py>> {
        let found = with!(self, problem => {
            run.work(py, move |settings| problem.thresholds(max_rank, &lambdas.limiting(settings)))
        })?;
        let values: Vec<f64> =
            found.by_rank.iter().map(|entry| entry.map_or(f64::NAN, |threshold| threshold.lambda)).collect();
        Ok(dict!(py;
            "lambdas" => values,
            "warnings" => warnings::export(py, &found.warnings)?,
        ))
    }

    fn certify<'py>(&self, factors: [Bound<'py, PyAny>; 2], penalty: f64, run: Run) -> PyResult<Dict<'py>> {
        with!(self, problem => certify(problem, &factors, penalty, &run))
    }

    fn safe_rule<'py>(&self, py: Python<'py>, run: Run) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(results::rule(py, &with!(self, problem => run.work(py, move |_| Ok(problem.safe_rule())))?))
    }

    fn published_rule<'py>(&self, py: Python<'py>, run: Run) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let Any::Regression(problem) = &self.0 else {
            return Err(PyValueError::new_err("the paper's rule is for matrix regression"));
        };
        let problem = Arc::clone(problem);
        Ok(results::rule(py, &run.work(py, move |_| problem.published_rule())?))
    }
}

/// The fit, its model, and all the points that were cross-validated.
fn estimate<'py, K: Exported>(
    py: Python<'py>,
    problem: Arc<rankpath::Problem<K>>,
    plan: Plan,
    run: &Run,
) -> PyResult<Dict<'py>> {
    let (model, fit, points) = run.work(py, move |settings| {
        let estimate = plan.run(&problem, settings)?;
        Ok((estimate.model()?, estimate.fit, estimate.points))
    })?;
    let points: Vec<Dict> = points.iter().map(|point| results::point(py, point)).collect::<PyResult<_>>()?;
    Ok(dict!(py; "model" => Model::from(model), "fit" => results::fit(py, &fit)?, "points" => points))
}

/// The fits, and the warnings on their criteria.
fn path<'py, K: Exported>(
    py: Python<'py>,
    problem: Arc<rankpath::Problem<K>>,
    lambdas: Lambdas,
    wants_criteria: bool,
    run: &Run,
) -> PyResult<[Vec<Dict<'py>>; 2]> {
    let solve = move |settings: &Settings| {
        let fits = match &lambdas.given {
            Some(given) => problem.path_at(given, settings)?,
            None => problem.path(lambdas.grid(&problem)?, settings)?,
        };
        let mut criteria: Vec<Option<Criteria>> = Vec::new();
        for fit in &fits {
            let is_wanted = wants_criteria && fit.converged();
            criteria.push(is_wanted.then(|| problem.criteria(fit, settings)).transpose()?);
        }
        Ok((problem.warning_on_criteria(criteria.iter().flatten()), criteria, fits))
    };
    let (warning, criteria, fits) = run.work(py, solve)?;
    let mut exported = Vec::new();
    for (fit, criteria) in fits.into_iter().zip(criteria) {
        let dict = results::fit(py, &fit)?;
        let values = criteria.map(|found| (found.df, found.df_standard_error, found.aic, found.bic));
        dict.set_item("criteria", values)?;
        exported.push(dict);
    }
    Ok([exported, warnings::export(py, warning.as_slice())?])
}

fn certify<'py, K: Exported>(
    problem: Arc<rankpath::Problem<K>>,
    [left, right]: &[Bound<'py, PyAny>; 2],
    lambda: f64,
    run: &Run,
) -> PyResult<Dict<'py>> {
    let py = left.py();
    let left = matrix(left)?;
    let right = matrix(right)?;
    let Appraisal { objective, gap, rank, rank_bound, warnings, .. } =
        run.work(py, move |_| problem.certify(&K::import(left, right)?, lambda))?;
    Ok(dict!(py;
        "objective" => objective,
        "gap" => gap,
        "rank" => rank,
        "rank_bound" => rank_bound,
        "warnings" => warnings::export(py, &warnings)?,
    ))
}
