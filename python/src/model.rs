//! The library's fitted model, which does all the predicting, saving and loading.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rankpath::{Error, NewCells, NewSamples, Note, Pick, Predictions};

use crate::arguments::{Known, labels, vector};
use crate::export::{Dict, dict};
use crate::new_data::Query;
use crate::worker::{Run, raised};

#[pyclass(frozen, module = "rankpath._core")]
pub struct Model(Arc<rankpath::Model>);

impl From<rankpath::Model> for Model {
    fn from(model: rankpath::Model) -> Self {
        Self(Arc::new(model))
    }
}

#[pymethods]
impl Model {
    /// Reads a file. `penalty` or `rank` picks one fit of a path.
    #[staticmethod]
    fn load(
        py: Python,
        path: PathBuf,
        penalty: Option<f64>,
        rank: Option<usize>,
        memory: f64,
    ) -> PyResult<Self> {
        let pick = penalty.map(Pick::Lambda).or(rank.map(Pick::Rank)).unwrap_or(Pick::Only);
        match py.detach(|| rankpath::Model::load_with(path, pick, memory)) {
            Ok(model) => Ok(model.into()),
            Err(error @ Error::SeveralFits { .. }) => {
                Err(PyValueError::new_err(format!("{error}; pick one with lambda_ or rank")))
            }
            Err(error) => Err(raised(error)),
        }
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        rankpath::Model::from_bytes(bytes).map(Self::from).map_err(raised)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(|error| PyOSError::new_err(error.to_string()))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.0.to_bytes().map_err(raised)?))
    }

    /// A copy whose metadata also has the keys of this JSON object.
    fn with_metadata(&self, json: &str) -> PyResult<Self> {
        let added: serde_json::Map<_, _> =
            serde_json::from_str(json).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let mut metadata = self.0.metadata().clone();
        metadata.extend(added);
        Ok(rankpath::Model::clone(&self.0).with_metadata(metadata).into())
    }

    #[getter]
    fn has_offset(&self) -> bool {
        self.0.has_offset()
    }

    #[getter]
    fn is_automatic(&self) -> bool {
        self.0.is_automatic()
    }

    /// For each covariate, whether it holds levels.
    #[getter]
    fn covariate_has_levels(&self) -> Vec<bool> {
        let count = self.0.covariate_names().len();
        (0..count).map(|covariate| self.0.covariate_has_levels(covariate)).collect()
    }

    /// The y that each η stands for.
    fn mean<'py>(&self, etas: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let loss = self.0.loss().ok_or_else(|| PyValueError::new_err("the model has a custom loss"))?;
        let means: Vec<f64> = vector(etas)?.into_iter().map(|eta| loss.mean(eta)).collect();
        Ok(means.into_pyarray(etas.py()))
    }

    /// Predicts for batches of samples, each a flat block of X with its known parts, so that X is never copied whole.
    fn predict<'py>(&self, batches: &Bound<'py, PyAny>, run: Run) -> PyResult<Dict<'py>> {
        let py = batches.py();
        let pool = run.pool()?;
        let mut all = Predictions::default();
        for batch in batches.try_iter()? {
            let (block, known): (PyReadonlyArray1<f64>, Known) = batch?.extract()?;
            let mut samples = NewSamples::new(block.as_slice()?).with_covariates(known.covariates);
            if let Some(offset) = known.offset {
                samples = samples.with_offset(offset);
            }
            let found = py.detach(|| pool.install(|| self.0.predict(&samples))).map_err(raised)?;
            all.values.extend(found.values);
            all.etas.extend(found.etas);
            all.notes.extend(found.notes);
            py.check_signals()?;
        }
        export(py, all)
    }

    fn predict_cells<'py>(&self, py: Python<'py>, query: Query, run: Run) -> PyResult<Dict<'py>> {
        let model = Arc::clone(&self.0);
        export(py, run.work(py, move |_| model.predict_cells(&query.into_list()?))?)
    }

    /// Every cell of a matrix, row by row, with each row fitted to its own observed cells.
    fn impute<'py>(&self, py: Python<'py>, query: Query, run: Run) -> PyResult<Dict<'py>> {
        let model = Arc::clone(&self.0);
        export(py, run.work(py, move |_| model.impute(&query.into_new_rows()?))?)
    }

    /// For each of the rows with these ids, the places of its `count` best columns.
    fn recommend<'py>(&self, row_ids: &Bound<'py, PyAny>, count: usize, run: Run) -> PyResult<Dict<'py>> {
        let py = row_ids.py();
        let rows = NewCells::of_rows(labels(row_ids)?);
        let model = Arc::clone(&self.0);
        let best = run.work(py, move |_| model.recommend(&rows, count))?;
        let places: Vec<Vec<usize>> =
            best.by_row.iter().map(|columns| columns.iter().map(|&(place, _)| place).collect()).collect();
        Ok(dict!(py; "columns" => places, "notes" => export_notes(&best.notes)))
    }
}

fn export(py: Python, predictions: Predictions) -> PyResult<Dict> {
    Ok(dict!(py;
        "values" => predictions.values.into_pyarray(py),
        "etas" => predictions.etas.into_pyarray(py),
        "lower" => predictions.lower.into_pyarray(py),
        "upper" => predictions.upper.into_pyarray(py),
        "notes" => export_notes(&predictions.notes),
    ))
}

/// The kind and the message of each note.
fn export_notes(notes: &[Note]) -> Vec<(&'static str, String)> {
    notes.iter().map(|note| (note.kind(), note.to_string())).collect()
}
