//! What the model of a completion holds.

use std::sync::Arc;

use super::{Model, Parameters};
use crate::error::{Error, Result};
use crate::solver::RowFitter;
use crate::{Baseline, ErrorModel, LossFunction, LowRank, RowPenalty, TableColumn};

/// One fit of a completion.
#[derive(Clone)]
pub(super) struct CellFit {
    pub setup: Arc<CellSetup>,
    pub matrix: LowRank,
    pub baseline: Baseline,
    /// If the rows were fitted again, predictions use these in place of the fit's own.
    pub refit: Option<Refit>,
}

/// The rows of a completion, fitted again with the variances that the fit shows as their prior.
#[derive(Clone)]
pub(super) struct Refit {
    /// τ, the variance of the noise.
    pub ridge: f64,
    pub effect_ridge: f64,
    /// It holds the variances of the rows' coordinates in place of singular values.
    pub matrix: LowRank,
    pub baseline: Baseline,
}

/// What all the fits of one completion share.
#[derive(Clone)]
pub(super) struct CellSetup {
    /// Whether the rows have effects, and whether the columns have.
    pub has_effects: [bool; 2],
    /// The penalty on a row whose cells have the weights of training.
    pub row_penalty: RowPenalty,
    /// The median weight, which a cell of a new row gets unless it is given another.
    pub typical_weight: f64,
    /// The [`row_checksums`] of training.
    pub checksums: Vec<u32>,
    /// One for each column of the data. The matrix may have further indicators.
    pub columns: Vec<TableColumn>,
    /// Whether the columns say more than that any number will do, and so must be saved.
    pub has_table_columns: bool,
    pub automatic: Option<Automatic>,
}

/// What only an automatic completion knows.
#[derive(Clone)]
pub(super) struct Automatic {
    pub errors: ErrorModel,
    /// For each row, the columns of the matrix in which it had a cell.
    pub observed: Vec<Vec<u32>>,
    /// What the offset and the covariates add to η in each column, on average. It is empty if there are none.
    pub usual_known: Vec<f64>,
    /// The held-out RMSE of the fit, and that of the effects alone. A file from before format 13 lacks them.
    pub held_out_rmse: Option<f64>,
    pub baseline_rmse: Option<f64>,
}

impl CellFit {
    /// The B and the baseline that predictions use.
    pub fn predicting(&self) -> (&LowRank, &Baseline) {
        match &self.refit {
            Some(refit) => (&refit.matrix, &refit.baseline),
            None => (&self.matrix, &self.baseline),
        }
    }

    /// What fits a new row as the rows of training were fitted, given the fit's λ.
    pub fn row_fitter<'a>(&'a self, lambda: f64, loss: &'a dyn LossFunction) -> RowFitter<'a> {
        let (matrix, baseline) = self.predicting();
        let (lambda, penalty) = match &self.refit {
            Some(refit) => {
                (refit.ridge, RowPenalty { effect_ridge: refit.effect_ridge, ..RowPenalty::default() })
            }
            None => (lambda, self.setup.row_penalty),
        };
        RowFitter {
            singular_values: &matrix.singular_values,
            v: &matrix.v,
            lambda,
            loss,
            has_effect: self.setup.has_effects[0],
            penalty,
            column_scales: &baseline.column_scales,
        }
    }
}

impl Model {
    /// The fit of a completion, or an error for any other kind of model.
    pub(super) fn cell_fit(&self) -> Result<&CellFit> {
        match &self.parameters {
            Parameters::Cells(fit) => Ok(fit),
            _ => Err(Error::Options("the model is not that of a completion, and so predicts samples".into())),
        }
    }
}

/// For each row, a checksum of its cells in any order, which tells whether a row of new data is one of training. An empty
/// row has 0. Each of the `cells` is a row, a column and a value.
pub(super) fn row_checksums(rows: usize, cells: impl Iterator<Item = (usize, usize, f64)>) -> Vec<u32> {
    let fresh = crc32fast::Hasher::new();
    let mut sums = vec![0_u32; rows];
    for (row, column, value) in cells {
        let mut hasher = fresh.clone();
        // Adding 0 turns −0 into 0.
        hasher.update([column as u64, (value + 0.0).to_bits()].map(u64::to_le_bytes).as_flattened());
        sums[row] = sums[row].wrapping_add(hasher.finalize());
    }
    sums
}
