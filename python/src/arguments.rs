//! What the Python package passes in, as the library takes it.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use rankpath::{DMatrix, Error, Folds, Grid, Kind, Loss, Problem, ProofMethod, Settings};

pub fn vector(array: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    Ok(array.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
}

pub fn indices(array: &Bound<PyAny>) -> PyResult<Vec<usize>> {
    Ok(array.extract::<PyReadonlyArray1<usize>>()?.as_array().to_vec())
}

/// From an array of rows, one of columns and one of values.
pub fn cells_of([rows, columns, values]: &[Bound<PyAny>; 3]) -> PyResult<Vec<(usize, usize, f64)>> {
    let places = indices(rows)?.into_iter().zip(indices(columns)?);
    Ok(places.zip(vector(values)?).map(|((row, column), y)| (row, column, y)).collect())
}

pub fn matrix(array: &Bound<PyAny>) -> PyResult<DMatrix<f64>> {
    let array = array.extract::<PyReadonlyArray2<f64>>()?;
    let view = array.as_array();
    Ok(DMatrix::from_fn(view.nrows(), view.ncols(), |i, j| view[[i, j]]))
}

fn optional_vector(array: &Bound<PyAny>) -> PyResult<Option<Vec<f64>>> {
    (!array.is_none()).then(|| vector(array)).transpose()
}

fn optional_matrix(array: &Bound<PyAny>) -> PyResult<Option<DMatrix<f64>>> {
    (!array.is_none()).then(|| matrix(array)).transpose()
}

/// The one copy of X, from flat blocks that hold `count` values in all.
pub fn gathered(blocks: &Bound<PyAny>, count: usize) -> PyResult<Vec<f64>> {
    let mut values = Vec::new();
    values
        .try_reserve_exact(count)
        .map_err(|_| PyMemoryError::new_err(format!("X needs {count} numbers of 8 bytes")))?;
    for block in blocks.try_iter()? {
        values.extend_from_slice(block?.extract::<PyReadonlyArray1<f64>>()?.as_slice()?);
        blocks.py().check_signals()?;
    }
    Ok(values)
}

/// `kappa` matters only for Huber's.
pub fn loss(name: &str, kappa: f64) -> PyResult<Loss> {
    match name {
        "ls" => Ok(Loss::LeastSquares),
        "huber" => Ok(Loss::Huber { kappa }),
        "logistic" => Ok(Loss::Logistic),
        "poisson" => Ok(Loss::Poisson),
        _ => Err(PyValueError::new_err(format!(
            "loss must be 'ls', 'huber', 'logistic' or 'poisson', not '{name}'"
        ))),
    }
}

#[derive(FromPyObject)]
pub struct Model {
    pub loss: String,
    /// `None` takes it from the residuals.
    pub kappa: Option<f64>,
    intercept: bool,
    #[pyo3(from_py_with = optional_vector)]
    weights: Option<Vec<f64>>,
    #[pyo3(from_py_with = optional_vector)]
    offset: Option<Vec<f64>>,
    #[pyo3(from_py_with = optional_matrix)]
    covariates: Option<DMatrix<f64>>,
    pub standardize: bool,
}

/// What only a completion has.
#[derive(FromPyObject, Clone, Copy)]
pub struct Effects {
    pub rows: bool,
    pub columns: bool,
    /// `None` takes it from the data.
    pub ridge: Option<f64>,
    pub balance: f64,
    #[pyo3(from_py_with = proof)]
    pub proof: ProofMethod,
}

fn proof(name: &Bound<PyAny>) -> PyResult<ProofMethod> {
    Ok(match &*name.extract::<String>()? {
        "exact" => ProofMethod::Exact,
        "randomized" => ProofMethod::Randomized,
        _ => ProofMethod::Auto,
    })
}

impl Model {
    /// With the weights, the intercept, the offset and the covariates.
    pub fn stated<K: Kind>(&self, mut problem: Problem<K>) -> Result<Problem<K>, Error> {
        if let Some(weights) = &self.weights {
            problem = problem.with_weights(weights)?;
        }
        problem = problem.with_intercept(self.intercept)?;
        if let Some(offset) = &self.offset {
            problem = problem.with_offset(offset)?;
        }
        self.covariates.iter().try_fold(problem, Problem::with_covariates)
    }

    /// With the loss, which comes last since κ may depend on all the rest; and that κ.
    pub fn finished<K: Kind>(
        &self,
        problem: Problem<K>,
        loss: Loss,
        settings: &Settings,
    ) -> Result<(Problem<K>, Option<f64>), Error> {
        let Loss::Huber { .. } = loss else { return Ok((problem.with_loss(loss)?, None)) };
        let kappa = self.kappa.map_or_else(|| problem.robust_kappa(settings), Ok)?;
        Ok((problem.with_loss(Loss::Huber { kappa })?, Some(kappa)))
    }
}

#[derive(FromPyObject)]
pub struct Lambdas {
    #[pyo3(from_py_with = optional_vector)]
    pub given: Option<Vec<f64>>,
    points: Option<usize>,
    min_ratio: Option<f64>,
}

impl Lambdas {
    pub fn grid<K: Kind>(&self, problem: &Problem<K>) -> Result<Grid, Error> {
        problem.default_grid().adjusted(self.points, self.min_ratio)
    }

    /// The same `min_ratio` ends a search for a rank.
    pub fn limiting(&self, settings: &Settings) -> Settings {
        self.min_ratio.into_iter().fold(settings.clone(), Settings::with_search_floor)
    }
}

/// A count and a seed, or a list of training and scored samples.
pub fn folds(given: &Bound<PyAny>) -> PyResult<Folds> {
    if let Ok((count, seed)) = given.extract::<(usize, u64)>() {
        return Ok(Folds::random(count, seed));
    }
    let splits: Vec<(Bound<PyAny>, Bound<PyAny>)> = given.extract()?;
    let splits = splits.iter().map(|(training, scored)| Ok((indices(training)?, indices(scored)?)));
    splits.collect::<PyResult<_>>().map(Folds::from_splits)
}
