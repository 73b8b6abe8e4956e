//! A problem of any kind, and the questions that Python can ask of it.

use std::sync::Arc;

use numpy::PyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rankpath::{Appraisal, Completion, Error, Loss, MultiResponse, Regression, RowPenalty, Settings};

use crate::arguments::{self, Effects, Lambdas, Model, cells_of, gathered, matrix, vector};
use crate::estimate::Plan;
use crate::results::{self, Dict, Exported, dict};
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
        match &$self.problem {
            $(Any::$kind(own) => {
                let $problem = Arc::clone(own);
                $body
            })*
        }
    };
}

#[pyclass(frozen, module = "rankpath._core")]
pub struct Problem {
    problem: Any,
    /// That of Huber's loss.
    #[pyo3(get)]
    kappa: Option<f64>,
    /// That of a completion.
    #[pyo3(get)]
    effect_ridge: f64,
}

impl Problem {
    fn build<K: Exported>(
        py: Python,
        (model, run): (Model, Run),
        kind: fn(Arc<rankpath::Problem<K>>) -> Any,
        start: impl FnOnce(&Model) -> Result<rankpath::Problem<K>, Error> + Send + 'static,
    ) -> PyResult<Self> {
        let loss = arguments::loss(&model.loss, model.kappa.unwrap_or(1.0))?;
        let (problem, kappa) =
            run.work(py, move |settings| model.finished(start(&model)?, loss, settings))?;
        Ok(Self { problem: kind(Arc::new(problem)), kappa, effect_ridge: 0.0 })
    }
}

#[pymethods]
impl Problem {
    #[staticmethod]
    fn regression(
        blocks: &Bound<PyAny>,
        shape: (usize, usize),
        y: &Bound<PyAny>,
        model: Model,
        run: Run,
    ) -> PyResult<Self> {
        let y = vector(y)?;
        let x = gathered(blocks, y.len().saturating_mul(shape.0).saturating_mul(shape.1))?;
        Self::build(blocks.py(), (model, run), Any::Regression, move |model| {
            let problem = model.stated(rankpath::Problem::from_row_major(x, shape, &y)?)?;
            if model.standardize { problem.standardized() } else { Ok(problem) }
        })
    }

    /// `y` is flat, and `shape` is that of B.
    #[staticmethod]
    fn multi_response(
        blocks: &Bound<PyAny>,
        shape: (usize, usize),
        y: &Bound<PyAny>,
        model: Model,
        run: Run,
    ) -> PyResult<Self> {
        let y = vector(y)?;
        let x = gathered(blocks, (y.len() / shape.1.max(1)).saturating_mul(shape.0))?;
        Self::build(blocks.py(), (model, run), Any::MultiResponse, move |model| {
            let problem = model.stated(rankpath::Problem::multi_response_from_row_major(x, y, shape)?)?;
            if model.standardize { problem.standardized() } else { Ok(problem) }
        })
    }

    /// `cells` are the rows, the columns and the values.
    #[staticmethod]
    fn completion(
        py: Python,
        cells: [Bound<PyAny>; 3],
        shape: (usize, usize),
        effects: Effects,
        model: Model,
        run: Run,
    ) -> PyResult<Self> {
        let cells = cells_of(&cells)?;
        run.check_memory(rankpath::Problem::completion_memory_with(shape, cells.len(), effects.proof))?;
        let (loss, Effects { rows, columns, ridge, balance, proof }) =
            (arguments::loss(&model.loss, 1.0)?, effects);
        let (problem, kappa, effect_ridge) = run.work(py, move |settings| {
            let mut problem = model.stated(rankpath::Problem::completion(shape, &cells)?)?;
            // Until μ is known, any keeps the effects of classes and counts finite.
            let first_ridge = ridge.unwrap_or(f64::from(matches!(loss, Loss::Logistic | Loss::Poisson)));
            if rows || columns {
                problem = problem.with_effects(rows, columns)?;
            }
            if first_ridge != 0.0 {
                problem = problem.with_effect_ridge(first_ridge)?;
            }
            if balance != 0.0 {
                problem = problem.with_balance(balance)?;
            }
            if model.standardize {
                problem = problem.standardized()?;
            }
            let (problem, kappa) = model.finished(problem.with_proof(proof)?, loss, settings)?;
            if let Some(ridge) = ridge {
                return Ok((problem, kappa, ridge));
            }
            let ridge = problem.estimate_effect_ridge(settings)?;
            Ok((problem.with_effect_ridge(ridge)?, kappa, ridge))
        })?;
        Ok(Self { problem: Any::Completion(Arc::new(problem)), kappa, effect_ridge })
    }

    /// What a cell of a new row weighs; 1 unless this is a completion.
    #[getter]
    fn typical_weight(&self) -> f64 {
        match &self.problem {
            Any::Completion(problem) => problem.typical_weight(),
            _ => 1.0,
        }
    }

    /// The fields of a completion's [`RowPenalty`], in order.
    #[getter]
    fn row_penalty(&self) -> (f64, f64, f64, f64) {
        let RowPenalty { effect_ridge, balance, mean_weight, factor, .. } = match &self.problem {
            Any::Completion(problem) => problem.row_penalty(),
            _ => RowPenalty::default(),
        };
        (effect_ridge, balance, mean_weight, factor)
    }

    #[getter]
    fn failure_probability(&self) -> f64 {
        with!(self, problem => problem.failure_probability())
    }

    /// Those on the data and the model.
    fn warnings<'py>(&self, py: Python<'py>, run: Run) -> PyResult<Vec<Dict<'py>>> {
        warnings::export(py, &with!(self, problem => run.work(py, move |_| Ok(problem.warnings().to_vec())))?)
    }

    fn estimate<'py>(&self, py: Python<'py>, plan: Plan, run: Run) -> PyResult<(Dict<'py>, Vec<Dict<'py>>)> {
        with!(self, problem => {
            let (fit, points) = run.work(py, move |settings| plan.run(&problem, settings))?;
            Ok((results::fit(py, &fit)?, points.iter().map(|point| results::point(py, point)).collect::<PyResult<_>>()?))
        })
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

    /// Without `penalty`, down to the λ that `select` gives.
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
        let Any::Regression(problem) = &self.problem else {
            return Err(PyValueError::new_err("the paper's rule is for matrix regression"));
        };
        let problem = Arc::clone(problem);
        Ok(results::rule(py, &run.work(py, move |_| problem.published_rule())?))
    }
}

/// The fits, and the warnings on their criteria.
fn path<'py, K: Exported>(
    py: Python<'py>,
    problem: Arc<rankpath::Problem<K>>,
    lambdas: Lambdas,
    criteria: bool,
    run: &Run,
) -> PyResult<[Vec<Dict<'py>>; 2]> {
    let solve = move |settings: &Settings| {
        let fits = match &lambdas.given {
            Some(given) => problem.path_at(given, settings)?,
            None => problem.path(lambdas.grid(&problem)?, settings)?,
        };
        let own = |fit: &rankpath::Fit<K>| {
            (criteria && fit.converged()).then(|| problem.criteria(fit, settings)).transpose()
        };
        let criteria = fits.iter().map(own).collect::<Result<Vec<_>, _>>()?;
        Ok((problem.warning_on_criteria(criteria.iter().flatten()), criteria, fits))
    };
    let (warning, criteria, fits) = run.work(py, solve)?;
    let export = |(fit, own): (_, Option<rankpath::Criteria>)| {
        let dict = results::fit(py, &fit)?;
        dict.set_item("criteria", own.map(|own| (own.df, own.df_standard_error, own.aic, own.bic)))?;
        Ok(dict)
    };
    let fits = fits.into_iter().zip(criteria).map(export).collect::<PyResult<_>>()?;
    Ok([fits, warnings::export(py, warning.as_slice())?])
}

fn certify<'py, K: Exported>(
    problem: Arc<rankpath::Problem<K>>,
    [left, right]: &[Bound<'py, PyAny>; 2],
    lambda: f64,
    run: &Run,
) -> PyResult<Dict<'py>> {
    let (py, left, right) = (left.py(), matrix(left)?, matrix(right)?);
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
