//! The arrays, labels and grids that the Python package passes in, as the library takes them.

use std::collections::BTreeMap;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use rankpath::{Covariate, DMatrix, Error, Folds, Grid, Kind, Label, LabelType, Problem, Settings};

/// A row, a column and a value.
pub type Cell = (usize, usize, f64);

/// The labels of each column that holds levels.
pub type Levels = BTreeMap<usize, Vec<Label>>;

pub fn vector(array: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    Ok(array.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
}

pub fn optional_vector(array: &Bound<PyAny>) -> PyResult<Option<Vec<f64>>> {
    (!array.is_none()).then(|| vector(array)).transpose()
}

fn indices(array: &Bound<PyAny>) -> PyResult<Vec<usize>> {
    Ok(array.extract::<PyReadonlyArray1<usize>>()?.as_array().to_vec())
}

/// The cells that an array of rows, one of columns and one of values stand for.
pub fn cells(arrays: &Bound<PyAny>) -> PyResult<Vec<Cell>> {
    let [rows, columns, values]: [Bound<PyAny>; 3] = arrays.extract()?;
    let places = indices(&rows)?.into_iter().zip(indices(&columns)?);
    Ok(places.zip(vector(&values)?).map(|((row, column), value)| (row, column, value)).collect())
}

pub fn matrix(array: &Bound<PyAny>) -> PyResult<DMatrix<f64>> {
    let array = array.extract::<PyReadonlyArray2<f64>>()?;
    let view = array.as_array();
    Ok(DMatrix::from_fn(view.nrows(), view.ncols(), |i, j| view[[i, j]]))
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

/// The labels that a list of pairs stands for, each a text and the name of a type.
pub fn labels(pairs: &Bound<PyAny>) -> PyResult<Vec<Label>> {
    let mut labels = Vec::new();
    for (text, type_name) in pairs.extract::<Vec<(String, String)>>()? {
        let unknown = || PyValueError::new_err(format!("'{type_name}' is not a type of label"));
        labels.push(Label::new(text, LabelType::from_name(&type_name).ok_or_else(unknown)?));
    }
    Ok(labels)
}

pub fn optional_labels(pairs: &Bound<PyAny>) -> PyResult<Option<Vec<Label>>> {
    (!pairs.is_none()).then(|| labels(pairs)).transpose()
}

pub fn optional_levels(by_column: &Bound<PyAny>) -> PyResult<Option<Levels>> {
    let Some(by_column) = by_column.extract::<Option<BTreeMap<usize, Bound<PyAny>>>>()? else {
        return Ok(None);
    };
    let mut levels = Levels::new();
    for (column, pairs) in by_column {
        levels.insert(column, labels(&pairs)?);
    }
    Ok(Some(levels))
}

/// The known parts of η.
#[derive(FromPyObject)]
pub struct Known {
    #[pyo3(from_py_with = optional_vector)]
    pub offset: Option<Vec<f64>>,
    #[pyo3(from_py_with = covariates)]
    pub covariates: Vec<Covariate>,
}

#[derive(FromPyObject)]
struct GivenCovariate {
    name: String,
    /// The number of each sample, or else the place of its level among `labels`.
    #[pyo3(from_py_with = vector)]
    values: Vec<f64>,
    #[pyo3(from_py_with = optional_labels)]
    labels: Option<Vec<Label>>,
}

impl GivenCovariate {
    fn into_covariate(self) -> PyResult<Covariate> {
        let Some(labels) = self.labels else { return Ok(Covariate::numbers(self.name, self.values)) };
        let levels: Option<Vec<Label>> =
            self.values.iter().map(|&place| labels.get(place as usize).cloned()).collect();
        let levels = levels.ok_or_else(|| PyValueError::new_err("a level of a covariate has no label"))?;
        Ok(Covariate::levels(self.name, levels))
    }
}

fn covariates(given: &Bound<PyAny>) -> PyResult<Vec<Covariate>> {
    given.extract::<Vec<GivenCovariate>>()?.into_iter().map(GivenCovariate::into_covariate).collect()
}

/// The values of λ to try: a list, or else what is to differ from the default grid.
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

    /// The settings, with a search for a rank ending where the grid would.
    pub fn limiting(&self, settings: &Settings) -> Settings {
        match self.min_ratio {
            Some(ratio) => settings.clone().with_search_floor(ratio),
            None => settings.clone(),
        }
    }
}

/// The folds that a count and a seed stand for, or a list of training and scored samples.
pub fn folds(given: &Bound<PyAny>) -> PyResult<Folds> {
    if let Ok((count, seed)) = given.extract::<(usize, u64)>() {
        return Ok(Folds::random(count, seed));
    }
    let mut splits = Vec::new();
    for (training, scored) in given.extract::<Vec<(Bound<PyAny>, Bound<PyAny>)>>()? {
        splits.push((indices(&training)?, indices(&scored)?));
    }
    Ok(Folds::from_splits(splits))
}
