//! The members of a model's file, in the latest format.

use std::sync::Arc;

use rankpath_io::{Array, Value};

use super::archive::{CELL_NAMES, RESPONSE_NAMES, types_of};
use super::settings::{StoredColumn, StoredEffects, StoredSettings};
use super::versions;
use crate::error::{Error, Result};
use crate::model::cell_fit::{CellFit, CellSetup};
use crate::model::{Model, Parameters};
use crate::{DMatrix, Label, LabelType};

/// The arrays of whole numbers, which are stored as such.
const INTEGERS: [&str; 4] = ["format", "rank", "rank_bound", "observed_cells"];

/// All that a file holds.
#[derive(Default)]
pub(super) struct Members {
    numbers: Vec<(&'static str, Array)>,
    /// Each has its name, its shape, and its texts row by row.
    texts: Vec<(String, Vec<usize>, Vec<String>)>,
}

impl Members {
    pub fn of_one(model: &Model) -> Result<Self> {
        Self::new(model, arrays_of_fit(model), false)
    }

    /// Each array of a fit gains a first axis, for the points.
    pub fn of_path(models: &[Model]) -> Result<Self> {
        let is_of_one_problem = |pair: &[Model]| Arc::ptr_eq(&pair[0].stated, &pair[1].stated);
        let falls = |pair: &[Model]| pair[0].lambda() > pair[1].lambda();
        let is_plain = |model: &Model| model.converged() && model.summary.relaxed_from.is_none();
        if models.is_empty()
            || !models.windows(2).all(|pair| is_of_one_problem(pair) && falls(pair))
            || !models.iter().all(is_plain)
        {
            let cause = "a path needs models from one call of `models`, of plain fits that converged, largest λ first";
            return Err(Error::Options(cause.into()));
        }
        let mut by_name: Vec<(&str, Vec<Array>)> = Vec::new();
        for model in models {
            for (place, (name, array)) in arrays_of_fit(model).into_iter().enumerate() {
                match by_name.get_mut(place) {
                    Some((_, arrays)) => arrays.push(array),
                    None => by_name.push((name, vec![array])),
                }
            }
        }
        let arrays = by_name.into_iter().map(|(name, arrays)| (name, Array::stacked(arrays))).collect();
        Self::new(&models[0], arrays, true)
    }

    fn new(model: &Model, of_fits: Vec<(&'static str, Array)>, is_path: bool) -> Result<Self> {
        let settings = StoredSettings { is_path, ..settings_of(model)? };
        let settings = settings.beside(&model.metadata).and_then(|all| serde_json::to_string(&all));
        let settings =
            settings.map_err(|error| Error::Options(format!("the settings cannot be saved: {error}")))?;
        let mut members = Self::default();
        members.numbers.push(("format", Array::scalar(versions::LATEST.into())));
        members.numbers.extend(of_fits);
        members.texts.push(("version".into(), Vec::new(), vec![env!("CARGO_PKG_VERSION").into()]));
        members.texts.push(("settings".into(), Vec::new(), vec![settings]));
        let naming = &model.stated.naming;
        match &model.parameters {
            Parameters::Samples { matrix, .. } => {
                let shape = vec![matrix.nrows(), matrix.ncols()];
                members.texts.extend(naming.entries.clone().map(|names| ("columns".into(), shape, names)));
            }
            Parameters::Responses { .. } => members.add_names(RESPONSE_NAMES, &naming.axes),
            Parameters::Cells(fit) => {
                members.add_names(CELL_NAMES, &naming.axes);
                members.add_shared_arrays(fit);
            }
        }
        members.check_texts()?;
        Ok(members)
    }

    /// NumPy pads its texts with NUL, so a name that ends in one would not be read back.
    fn check_texts(&self) -> Result<()> {
        match self.texts.iter().flat_map(|(_, _, texts)| texts).find(|text| text.ends_with('\0')) {
            Some(text) => Err(Error::Options(format!("the name {text:?} ends in NUL, and cannot be saved"))),
            None => Ok(()),
        }
    }

    fn add_names(&mut self, arrays: [&str; 2], axes: &[Option<Vec<Label>>; 2]) {
        for (array, labels) in arrays.into_iter().zip(axes) {
            let Some(labels) = labels else { continue };
            self.texts.push((
                array.into(),
                vec![labels.len()],
                labels.iter().map(Label::to_string).collect(),
            ));
            if labels.iter().any(|label| label.label_type() != LabelType::Untyped) {
                let types = labels.iter().map(|label| label.label_type().name().into()).collect();
                self.texts.push((types_of(array), vec![labels.len()], types));
            }
        }
    }

    /// Adds the arrays of a completion that all the points of a path share.
    fn add_shared_arrays(&mut self, fit: &CellFit) {
        let checksums: Vec<f64> = fit.setup.checksums.iter().map(|&checksum| checksum.into()).collect();
        self.numbers.push(("row_checksums", Array::vector(&checksums)));
        if !fit.baseline.column_scales.is_empty() {
            self.numbers.push(("col_scales", Array::vector(&fit.baseline.column_scales)));
        }
        if let Some(automatic) = &fit.setup.automatic {
            let mut cells = Vec::new();
            for (row, columns) in automatic.observed.iter().enumerate() {
                cells.extend(columns.iter().flat_map(|&column| [row as f64, column.into()]));
            }
            self.numbers.push(("observed_cells", Array::new(&[cells.len() / 2, 2], cells)));
        }
    }

    /// The members as the archive takes them.
    pub fn values(&self) -> Vec<(&str, Value<'_>)> {
        let mut values = Vec::new();
        for (name, array) in &self.numbers {
            values.push((
                *name,
                if INTEGERS.contains(name) { Value::Integers(array) } else { Value::Numbers(array) },
            ));
        }
        for (name, shape, texts) in &self.texts {
            values.push((name, Value::Texts(shape, texts)));
        }
        values
    }
}

/// The arrays that differ from point to point of a path.
fn arrays_of_fit(model: &Model) -> Vec<(&'static str, Array)> {
    let summary = &model.summary;
    let mut arrays = vec![
        ("lambda", Array::scalar(summary.lambda)),
        ("gap", Array::scalar(summary.gap)),
        ("rank", Array::scalar(summary.rank as f64)),
        ("rank_bound", Array::scalar(summary.rank_bound as f64)),
    ];
    arrays.extend(summary.objective.map(|objective| ("objective", Array::scalar(objective))));
    arrays.extend(summary.relaxed_from.map(|lambda| ("relaxed_from", Array::scalar(lambda))));
    let singular_values =
        summary.singular_values.as_deref().map(|values| ("singular_values", Array::vector(values)));
    let mut slopes = Array::vector(&model.slopes);
    match &model.parameters {
        Parameters::Samples { matrix, intercept } => {
            arrays.extend([("B", array_of(matrix)), ("intercept", Array::scalar(*intercept))]);
            arrays.extend(singular_values);
        }
        Parameters::Responses { matrix, intercepts } => {
            arrays.extend([("B", array_of(matrix)), ("intercept", Array::vector(intercepts))]);
            arrays.extend(singular_values);
            slopes.shape = vec![model.slopes.len() / intercepts.len(), intercepts.len()];
        }
        Parameters::Cells(fit) => arrays.extend(arrays_of_cells(fit)),
    }
    if !model.slopes.is_empty() {
        arrays.push(("covariate_coefficients", slopes));
    }
    arrays
}

fn arrays_of_cells(fit: &CellFit) -> Vec<(&'static str, Array)> {
    let mut arrays = vec![
        ("U", array_of(&fit.matrix.u)),
        ("singular_values", Array::vector(&fit.matrix.singular_values)),
        ("V", array_of(&fit.matrix.v)),
        ("intercept", Array::scalar(fit.baseline.constant)),
        ("row_effects", Array::vector(&fit.baseline.rows)),
        ("col_effects", Array::vector(&fit.baseline.columns)),
    ];
    if let Some(refit) = &fit.refit {
        arrays.extend([
            ("refitted_U", array_of(&refit.matrix.u)),
            ("refitted_variances", Array::vector(&refit.matrix.singular_values)),
            ("refitted_row_effects", Array::vector(&refit.baseline.rows)),
            ("refitted_effect_ridge", Array::scalar(refit.effect_ridge)),
        ]);
    }
    arrays
}

fn array_of(matrix: &DMatrix<f64>) -> Array {
    Array::new(&[matrix.nrows(), matrix.ncols()], matrix.transpose().data.into())
}

fn settings_of(model: &Model) -> Result<StoredSettings> {
    let stated = &model.stated;
    let Some(loss) = stated.named_loss else {
        return Err(Error::Options("a model with a custom loss cannot be saved".into()));
    };
    let mut settings = StoredSettings {
        problem: model.kind(),
        loss: loss.name().into(),
        kappa: loss.kappa(),
        intercept: stated.has_intercept,
        standardize: stated.is_standardized,
        has_offset: stated.has_offset,
        classes: stated.naming.classes.clone(),
        covariates: stated.naming.covariates.clone(),
        total_weight: stated.total_weight,
        converged: model.summary.converged,
        failure_probability: model.summary.failure_probability,
        first_index: stated.naming.first_index,
        ..StoredSettings::default()
    };
    if let Parameters::Cells(fit) = &model.parameters {
        settings.row_ridge = fit.refit.as_ref().map(|refit| refit.ridge);
        add_setup(&mut settings, &fit.setup, model);
    }
    Ok(settings)
}

fn add_setup(settings: &mut StoredSettings, setup: &CellSetup, model: &Model) {
    let if_positive = |value: f64| (value > 0.0).then_some(value);
    let penalty = setup.row_penalty;
    settings.effects = StoredEffects::of(setup.has_effects);
    settings.effect_ridge = if_positive(penalty.effect_ridge);
    settings.balance = if_positive(penalty.balance);
    settings.balance_scales = settings.balance.map(|_| [penalty.mean_weight, penalty.factor]);
    settings.typical_weight = Some(setup.typical_weight).filter(|&weight| weight != 1.0);
    if setup.has_table_columns {
        let columns = setup.columns.iter().enumerate();
        settings.table_columns =
            columns.map(|(index, column)| StoredColumn::new(column, model.levels(index))).collect();
    }
    if let Some(automatic) = &setup.automatic {
        settings.errors = Some((&automatic.errors).into());
        settings.usual_known.clone_from(&automatic.usual_known);
        settings.held_out_rmse = automatic.held_out_rmse;
        settings.baseline_rmse = automatic.baseline_rmse;
    }
}
