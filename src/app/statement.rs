//! A problem that is stated in full before anything is computed.
//!
//! Each `with_…` of a [`Problem`] passes over the data and proves λ_max again. Those here have the same meaning, and leave that
//! work to [`Statement::build`].

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::{Rigour, Shape};
use crate::problem::{CellData, Definition, Samples, Sizes};
use crate::{
    Completed, Completion, Folds, Kind, Loss, MultiResponse, Problem, ProofMethod, Regression, Settings,
    TableColumn,
};

pub struct Statement<K: Kind>(Definition<K>);

impl<K: Kind> Statement<K> {
    /// How many values y has.
    pub fn value_count(&self) -> usize {
        self.0.y.len()
    }

    pub fn with_intercept(mut self, intercept: bool) -> Self {
        self.0.unpenalised.has_intercept = intercept;
        self
    }

    pub fn with_covariates(mut self, columns: Vec<Vec<f64>>) -> Self {
        self.0.unpenalised.covariates = columns.into();
        self
    }

    pub fn with_offset(self, offset: &[f64]) -> Result<Self> {
        self.0.with_offset(offset).map(Self)
    }

    pub fn with_weights(self, weights: &[f64]) -> Result<Self> {
        self.0.with_weights(weights).map(Self)
    }

    pub fn standardized(self) -> Result<Self> {
        self.0.standardized().map(Self)
    }

    pub fn build(self) -> Result<Problem<K>> {
        Problem::assemble(self.0)
    }
}

impl Statement<Regression> {
    /// Each Xᵢ is row-major.
    pub fn regression(x: Vec<f64>, shape: Shape, y: Vec<f64>, loss: Loss) -> Result<Self> {
        Ok(Self(Definition::new(Samples::new(x, shape)?, y, loss)))
    }
}

impl Statement<MultiResponse> {
    /// X and Y are row-major, for a B of this shape. NaN in Y is a gap.
    pub fn multi_response(x: Vec<f64>, y: Vec<f64>, shape: Shape, loss: Loss) -> Result<Self> {
        Definition::of_responses(x, y, shape, loss).map(Self)
    }

    /// About how many bytes its first fits need, with so many terms and a B of this shape once X is reduced.
    pub fn multi_response_memory(terms: usize, shape: Shape) -> f64 {
        Sizes::memory(terms, [shape.long(), shape.short()], 0, Rigour::Exact)
    }
}

impl Statement<Completion> {
    /// The cells must be within the matrix.
    pub fn completion(shape: Shape, cells: Vec<[u32; 2]>, y: Vec<f64>, loss: Loss) -> Self {
        Self(Definition::new(CellData::new(shape, cells.into()), y, loss))
    }

    /// Those of rows and of columns, and their ridge.
    pub fn with_effects(mut self, axes: [bool; 2], ridge: f64) -> Self {
        (self.0.unpenalised.has_effects, self.0.unpenalised.effect_ridge) = (axes, ridge);
        self
    }

    pub fn with_balance(mut self, power: f64) -> Self {
        self.0.data.balance = power;
        self
    }

    pub fn with_proof(mut self, proof: ProofMethod) -> Self {
        self.0.data.proof = Some(proof);
        self
    }

    /// As [`Problem::table`].
    pub fn into_table(self, level_columns: &[usize]) -> Result<Self> {
        self.0.as_table(level_columns).map(Self)
    }

    /// Of the matrix, with any indicators.
    pub fn shape(&self) -> Shape {
        self.0.data.shape
    }

    pub fn cells(&self) -> Arc<Vec<[u32; 2]>> {
        Arc::clone(&self.0.data.cells)
    }

    /// Empty unless it is a table.
    pub fn columns(&self) -> &[TableColumn] {
        &self.0.data.table
    }

    /// As [`Problem::complete`].
    pub fn complete(&self, folds: &Folds, settings: &Settings) -> Result<Completed> {
        Completed::new(&self.0, folds, settings)
    }
}
