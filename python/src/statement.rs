//! The data and the options of a problem, as the library's `Data` and `Spec`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rankpath::{Completion, Data, Error, Kind, Label, Loss, MultiResponse, ProofMethod, Regression, Spec};

use crate::arguments::{Cell, Known, Levels, optional_labels, optional_levels, optional_vector};

/// The name of each of the library's losses.
#[pyfunction]
pub fn loss_names() -> Vec<&'static str> {
    Loss::ALL.iter().map(|loss| loss.name()).collect()
}

#[derive(FromPyObject)]
pub struct Options {
    #[pyo3(from_py_with = loss)]
    loss: Loss,
    /// `None` takes κ from the residuals.
    kappa: Option<f64>,
    intercept: bool,
    standardize: bool,
    row_effects: bool,
    column_effects: bool,
    /// `None` takes μ from the data.
    effect_ridge: Option<f64>,
    balance: f64,
    #[pyo3(from_py_with = proof)]
    pub proof: ProofMethod,
}

impl Options {
    pub fn spec(&self) -> Spec {
        Spec::default()
            .with_loss(self.kappa.map_or(self.loss, |kappa| self.loss.with_kappa(kappa)))
            .with_estimated_kappa(self.kappa.is_none())
            .with_intercept(self.intercept)
            .with_standardizing(self.standardize)
            .with_effects(self.row_effects, self.column_effects)
            .with_effect_ridge(self.effect_ridge.unwrap_or(0.0))
            .with_estimated_effect_ridge(self.effect_ridge.is_none())
            .with_balance(self.balance)
            .with_proof(self.proof)
    }
}

fn loss(name: &Bound<PyAny>) -> PyResult<Loss> {
    let name: String = name.extract()?;
    Loss::from_name(&name).ok_or_else(|| PyValueError::new_err(format!("'{name}' is not a loss")))
}

fn proof(name: &Bound<PyAny>) -> PyResult<ProofMethod> {
    Ok(match &*name.extract::<String>()? {
        "exact" => ProofMethod::Exact,
        "randomized" => ProofMethod::Randomized,
        _ => ProofMethod::Auto,
    })
}

/// All the data besides X and y.
#[derive(FromPyObject)]
pub struct Extras {
    #[pyo3(from_py_with = optional_vector)]
    weights: Option<Vec<f64>>,
    known: Known,
    /// The names of the rows of B.
    #[pyo3(from_py_with = optional_labels)]
    row_names: Option<Vec<Label>>,
    /// The names of the columns of B.
    #[pyo3(from_py_with = optional_labels)]
    column_names: Option<Vec<Label>>,
    entry_names: Option<Vec<String>>,
    #[pyo3(from_py_with = optional_labels)]
    classes: Option<Vec<Label>>,
    /// `None` unless the cells are those of a table.
    #[pyo3(from_py_with = optional_levels)]
    levels: Option<Levels>,
}

impl Extras {
    pub fn samples(
        mut self,
        x: Vec<f64>,
        shape: (usize, usize),
        y: Vec<f64>,
    ) -> Result<Data<Regression>, Error> {
        let mut data = Data::samples(x, shape, y)?;
        if let Some(names) = self.entry_names.take() {
            data = data.with_entry_names(names);
        }
        Ok(self.added_to(data))
    }

    pub fn responses(
        mut self,
        x: Vec<f64>,
        shape: (usize, usize),
        y: Vec<f64>,
    ) -> Result<Data<MultiResponse>, Error> {
        let mut data = Data::responses(x, y, shape)?;
        if let Some(names) = self.row_names.take() {
            data = data.with_predictor_names(names);
        }
        if let Some(names) = self.column_names.take() {
            data = data.with_response_names(names);
        }
        Ok(self.added_to(data))
    }

    pub fn cells(mut self, shape: (usize, usize), cells: Vec<Cell>) -> Result<Data<Completion>, Error> {
        let mut data = match self.levels.take() {
            Some(levels) => Data::table(shape, cells, levels)?,
            None => Data::cells(shape, cells)?,
        };
        if let Some(names) = self.row_names.take() {
            data = data.with_row_names(names);
        }
        if let Some(names) = self.column_names.take() {
            data = data.with_column_names(names);
        }
        Ok(self.added_to(data))
    }

    /// Adds what every kind of problem can have.
    fn added_to<K: Kind>(self, mut data: Data<K>) -> Data<K> {
        if let Some(weights) = self.weights {
            data = data.with_weights(weights);
        }
        if let Some(offset) = self.known.offset {
            data = data.with_offset(offset);
        }
        if let Some([zero, one]) = self.classes.as_deref() {
            data = data.with_classes(zero.clone(), one.clone());
        }
        data.with_covariates(self.known.covariates)
    }
}
