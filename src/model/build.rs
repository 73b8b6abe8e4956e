//! A model from a problem and its fit.

use std::any::Any;
use std::sync::Arc;

use super::cell_fit::{Automatic, CellFit, CellSetup, Refit, row_checksums};
use super::{Model, Parameters, Stated, Summary};
use crate::error::{Error, Result, require_positive};
use crate::problem::{Design, Naming};
use crate::{
    Completed, Completion, Estimate, Fit, Kind, Loss, MultiResponse, Predictor, Problem, Regression,
    RowPenalty, TableColumn,
};

impl<K: Kind> Problem<K> {
    /// The model of a fit to this problem.
    pub fn model(&self, fit: &Fit<K>) -> Result<Model> {
        Builder::new(self).model(fit)
    }

    /// The model of each fit, such as those of a path. They share all that they can, and [`Model::save_path`] puts them
    /// in one file.
    pub fn models(&self, fits: &[Fit<K>]) -> Result<Vec<Model>> {
        let builder = Builder::new(self);
        fits.iter().map(|fit| builder.model(fit)).collect()
    }
}

impl Problem<Completion> {
    /// The model of a least-squares fit, with each row fitted again as [`Recipe::row_ridge`](crate::Recipe::row_ridge)
    /// describes. `row_ridge` is the variance of the noise.
    pub fn refitted_model(&self, fit: &Fit<Completion>, row_ridge: f64) -> Result<Model> {
        require_positive("the rows' ridge", row_ridge)?;
        if self.loss() != Some(Loss::LeastSquares) {
            return Err(Error::Options("only the rows of a least-squares fit can be fitted again".into()));
        }
        let model = self.model(fit)?;
        let predictor = Predictor::of_fit(self, fit).refitted(self, &[row_ridge])?.swap_remove(0);
        with_refit(model, predictor, row_ridge)
    }
}

impl<K: Kind> Estimate<'_, K> {
    /// The model of the fit.
    pub fn model(&self) -> Result<Model> {
        self.problem.model(&self.fit)
    }
}

impl Completed {
    /// The model that fills gaps as [`fill`](Self::fill) does. It also fills new rows, gives intervals and recommends.
    pub fn model(&self) -> Result<Model> {
        let problem = &self.problem;
        let mut setup = CellSetup::new(problem);
        let width = problem.definition.data.shape.cols;
        if self.columns.len() != setup.columns.len() {
            return Err(misfit());
        }
        for (index, column) in self.columns.iter().enumerate() {
            let labels = problem.definition.naming.levels.get(&index);
            if !column.fits(width, labels.map(Vec::len)) {
                return Err(misfit());
            }
        }
        setup.columns.clone_from(&self.columns);
        setup.has_table_columns = true;
        setup.automatic = Some(self.automatic_parts());
        let model = Builder::with_setup(problem, Some(setup)).model(&self.fit)?;
        match self.recipe.row_ridge {
            Some(ridge) => with_refit(model, self.predictor.clone(), ridge),
            None => Ok(model),
        }
    }

    fn automatic_parts(&self) -> Automatic {
        let definition = &self.problem.definition;
        let mut observed = vec![Vec::new(); definition.data.shape.rows];
        for (&[row, column], &weight) in definition.data.cells.iter().zip(&definition.weights) {
            if weight > 0.0 {
                observed[row as usize].push(column);
            }
        }
        let has_known = definition.has_offset() || !definition.unpenalised.covariates.is_empty();
        Automatic {
            errors: self.errors.clone(),
            observed,
            usual_known: if has_known { self.usual_known.clone() } else { Vec::new() },
            held_out_rmse: Some(self.held_out_rmse),
            baseline_rmse: Some(self.baseline_rmse),
        }
    }
}

/// What the models of one problem share.
struct Builder {
    stated: Arc<Stated>,
    setup: Option<Arc<CellSetup>>,
    /// The shape of B, with any further indicators.
    shape: (usize, usize),
    slope_count: usize,
}

impl Builder {
    fn new<K: Kind>(problem: &Problem<K>) -> Self {
        Self::with_setup(problem, problem.as_completion().map(CellSetup::new))
    }

    fn with_setup<K: Kind>(problem: &Problem<K>, setup: Option<CellSetup>) -> Self {
        let definition = &problem.definition;
        let per_sample = definition.layout().values_per_sample();
        let mut naming =
            Naming { covariates: problem.covariate_codings(), ..Naming::clone(&definition.naming) };
        if let Some(setup) = &setup {
            // The labels of a column that is not filled may be private, and are of no use.
            for (&column, labels) in &mut naming.levels {
                if setup.columns[column].places.is_empty() {
                    labels.clear();
                }
            }
        }
        let sample_weight = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let stated = Stated {
            loss: definition.loss.clone(),
            named_loss: definition.named_loss,
            has_intercept: problem.has_intercept() || definition.unpenalised.has_effects.contains(&true),
            is_standardized: !definition.scales.is_empty() || !definition.layout().units.is_empty(),
            has_offset: definition.has_offset(),
            total_weight: Some(definition.weights.chunks(per_sample).map(sample_weight).sum()),
            naming,
            ids: Default::default(),
        };
        Self {
            stated: Arc::new(stated),
            setup: setup.map(Arc::new),
            shape: problem.design.shape().into(),
            slope_count: definition.unpenalised.covariates.len() * per_sample,
        }
    }

    fn model<K: Kind>(&self, fit: &Fit<K>) -> Result<Model> {
        if fit.covariate_coefficients.len() != self.slope_count {
            return Err(misfit());
        }
        let summary = Summary {
            lambda: fit.lambda,
            relaxed_from: fit.relaxed_from,
            rank: fit.rank,
            rank_bound: fit.rank_bound,
            gap: fit.gap,
            converged: fit.converged(),
            objective: Some(fit.objective),
            failure_probability: Some(fit.failure_probability),
            singular_values: Some(fit.singular_values.clone()),
        };
        Ok(Model {
            stated: Arc::clone(&self.stated),
            summary,
            parameters: self.parameters(fit).ok_or_else(misfit)?,
            slopes: fit.covariate_coefficients.clone(),
            metadata: Default::default(),
        })
    }

    /// The B and the constants of a fit of any kind, if they have the sizes of the problem. A fit can be edited, so they may not.
    fn parameters(&self, fit: &dyn Any) -> Option<Parameters> {
        if let Some(fit) = fit.downcast_ref::<Fit<Regression>>() {
            let is_whole = fit.coefficients.shape() == self.shape;
            return is_whole
                .then(|| Parameters::Samples { matrix: fit.coefficients.clone(), intercept: fit.intercept });
        }
        if let Some(fit) = fit.downcast_ref::<Fit<MultiResponse>>() {
            let is_whole = fit.coefficients.shape() == self.shape && fit.intercept.len() == self.shape.1;
            return is_whole.then(|| Parameters::Responses {
                matrix: fit.coefficients.clone(),
                intercepts: fit.intercept.clone(),
            });
        }
        let fit = fit.downcast_ref::<Fit<Completion>>()?;
        let scale_count = if self.stated.is_standardized { self.shape.1 } else { 0 };
        let is_whole = fit.coefficients.shape_beside(&fit.intercept) == Ok(self.shape.into())
            && fit.intercept.column_scales.len() == scale_count;
        let setup = self.setup.clone().filter(|_| is_whole)?;
        let fit =
            CellFit { setup, matrix: fit.coefficients.clone(), baseline: fit.intercept.clone(), refit: None };
        Some(Parameters::Cells(Box::new(fit)))
    }
}

impl CellSetup {
    fn new(problem: &Problem<Completion>) -> Self {
        let definition = &problem.definition;
        let data = &definition.data;
        let cells = data
            .cells
            .iter()
            .zip(&definition.y)
            .map(|(&[row, column], &y)| (row as usize, column as usize, y));
        let columns = if data.table.is_empty() {
            (0..data.shape.cols).map(TableColumn::of_numbers).collect()
        } else {
            data.table.to_vec()
        };
        Self {
            has_effects: definition.unpenalised.has_effects,
            row_penalty: RowPenalty { effect_ridge: problem.effect_ridge(), ..data.scaling.of_rows },
            typical_weight: problem.typical_weight(),
            checksums: row_checksums(data.shape.rows, cells),
            columns,
            has_table_columns: !data.table.is_empty(),
            automatic: None,
        }
    }
}

/// The model with its rows as `predictor` has fitted them again, under this ridge.
fn with_refit(mut model: Model, predictor: Predictor, ridge: f64) -> Result<Model> {
    let Parameters::Cells(fit) = &mut model.parameters else { return Err(misfit()) };
    if predictor.coefficients.shape_beside(&predictor.baseline)? != fit.matrix.shape_beside(&fit.baseline)? {
        return Err(misfit());
    }
    fit.refit = Some(Refit {
        ridge,
        effect_ridge: predictor.row_penalty.effect_ridge * fit.setup.typical_weight,
        matrix: predictor.coefficients,
        baseline: predictor.baseline,
    });
    Ok(model)
}

fn misfit() -> Error {
    Error::Shape("the fit does not have the sizes of this problem".into())
}
