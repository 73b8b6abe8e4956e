//! Reads a model of any format, and checks that its parts agree, so that no prediction can panic.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rankpath_io::error::Cause;
use serde_json::{Map, Value};

use super::archive::{Archive, CELL_NAMES, RESPONSE_NAMES, sized};
use super::settings::{StoredEffects, StoredSettings};
use super::{Pick, versions};
use crate::error::{InFile, Result};
use crate::model::cell_fit::{Automatic, CellFit, CellSetup, Refit};
use crate::model::{Model, Parameters, Stated, Summary};
use crate::problem::{CovariateCoding, Naming};
use crate::shared::Shared;
use crate::text::quoted;
use crate::{Baseline, ErrorModel, Label, Loss, LowRank, ModelKind, RowPenalty, TableColumn};

/// The model that `pick` chooses in the file at `path`.
pub(super) fn model(mut archive: Archive, pick: Pick, path: &Path) -> Result<Model> {
    let (settings, metadata) = read_settings(&mut archive).in_file(path)?;
    let (lambdas, ranks) = read_points(&mut archive).in_file(path)?;
    let point = pick.among(&lambdas, &ranks, path)?;
    archive.point = settings.is_path.then_some(point);
    read_model(&mut archive, &settings, metadata).in_file(path)
}

fn read_settings(archive: &mut Archive) -> Cause<(StoredSettings, Map<String, Value>)> {
    let in_settings = |error: serde_json::Error| format!("settings: {error}");
    let format = archive.number("format")?;
    versions::check(format)?;
    let mut all = serde_json::from_str(&archive.texts("settings")?.concat()).map_err(in_settings)?;
    versions::upgrade(format, &mut all);
    StoredSettings::split(all).map_err(in_settings)
}

/// The λ and the rank of each fit.
fn read_points(archive: &mut Archive) -> Cause<(Vec<f64>, Vec<f64>)> {
    let lambdas = archive.shared("lambda")?.values;
    if lambdas.is_empty() {
        return Err("lambda is empty".into());
    }
    let ranks = sized("rank", archive.shared("rank")?, lambdas.len())?;
    Ok((lambdas, ranks))
}

fn read_model(
    archive: &mut Archive,
    settings: &StoredSettings,
    metadata: Map<String, Value>,
) -> Cause<Model> {
    let loss = read_loss(settings)?;
    let mut naming = Naming {
        first_index: settings.first_index,
        classes: settings.classes.clone(),
        covariates: settings.covariates.clone(),
        ..Naming::default()
    };
    let parameters = match settings.problem {
        ModelKind::Regression => read_samples(archive, &mut naming)?,
        ModelKind::MultiResponse => read_responses(archive, &mut naming)?,
        ModelKind::Completion => Parameters::Cells(Box::new(read_cells(archive, settings, &mut naming)?)),
    };
    let responses =
        if let Parameters::Responses { intercepts, .. } = &parameters { intercepts.len() } else { 1 };
    let slopes = match responses * naming.covariates.iter().map(CovariateCoding::width).sum::<usize>() {
        0 => Vec::new(),
        count => archive.vector("covariate_coefficients", count)?,
    };
    let stated = Stated {
        loss: Shared::new(loss.function()),
        named_loss: Some(loss),
        has_intercept: settings.intercept,
        is_standardized: settings.standardize,
        has_offset: settings.has_offset,
        total_weight: settings.total_weight,
        naming,
        ids: Default::default(),
    };
    Ok(Model {
        stated: Arc::new(stated),
        summary: read_summary(archive, settings)?,
        parameters,
        slopes,
        metadata,
    })
}

fn read_loss(settings: &StoredSettings) -> Cause<Loss> {
    let unknown = || format!("settings: the loss {} is not known", quoted(&settings.loss));
    let loss = Loss::from_name(&settings.loss).ok_or_else(unknown)?;
    let loss = settings.kappa.map_or(loss, |kappa| loss.with_kappa(kappa));
    loss.check().map_err(|error| format!("settings: {error}"))?;
    Ok(loss)
}

fn read_summary(archive: &mut Archive, settings: &StoredSettings) -> Cause<Summary> {
    let mut optional = |name: &str| archive.has(name).then(|| archive.number(name)).transpose();
    let relaxed_from = optional("relaxed_from")?;
    let objective = optional("objective")?;
    let mut singular_values = None;
    if archive.has("singular_values") {
        let mut values = archive.of_fit("singular_values")?.values;
        values.truncate(unpadded_len(&values));
        singular_values = Some(values);
    }
    Ok(Summary {
        lambda: archive.number("lambda")?,
        relaxed_from,
        rank: archive.number("rank")? as usize,
        rank_bound: archive.number("rank_bound")? as usize,
        gap: archive.number("gap")?,
        converged: settings.converged,
        objective,
        failure_probability: settings.failure_probability,
        singular_values,
    })
}

/// How many singular values are left without the zeros that pad those of a path.
fn unpadded_len(singular_values: &[f64]) -> usize {
    singular_values.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1)
}

fn read_samples(archive: &mut Archive, naming: &mut Naming) -> Cause<Parameters> {
    let matrix = archive.matrix("B")?;
    if matrix.is_empty() {
        return Err("B is empty".into());
    }
    if archive.has("columns") {
        let names = archive.texts("columns")?;
        if names.len() != matrix.len() {
            return Err("columns does not have a name for each entry of B".into());
        }
        naming.entries = Some(names);
    }
    Ok(Parameters::Samples { matrix, intercept: archive.vector("intercept", 1)?[0] })
}

fn read_responses(archive: &mut Archive, naming: &mut Naming) -> Cause<Parameters> {
    let matrix = archive.matrix("B")?;
    if matrix.is_empty() {
        return Err("B is empty".into());
    }
    let (p, q) = matrix.shape();
    naming.axes = [archive.labels(RESPONSE_NAMES[0], p)?, archive.labels(RESPONSE_NAMES[1], q)?];
    Ok(Parameters::Responses { matrix, intercepts: archive.vector("intercept", q)? })
}

fn read_cells(archive: &mut Archive, settings: &StoredSettings, naming: &mut Naming) -> Cause<CellFit> {
    let matrix = read_factors(archive)?;
    let p = matrix.u.nrows();
    let q = matrix.v.nrows();
    let baseline = Baseline {
        constant: archive.vector("intercept", 1)?[0],
        rows: archive.vector("row_effects", p)?,
        columns: archive.vector("col_effects", q)?,
        column_scales: if settings.standardize {
            sized("col_scales", archive.shared("col_scales")?, q)?
        } else {
            Vec::new()
        },
    };
    naming.axes = [archive.labels(CELL_NAMES[0], p)?, archive.labels(CELL_NAMES[1], q)?];
    let checksums = sized("row_checksums", archive.shared("row_checksums")?, p)?;
    let setup = CellSetup {
        has_effects: StoredEffects::axes(settings.effects),
        row_penalty: read_row_penalty(settings)?,
        typical_weight: read_typical_weight(settings)?,
        checksums: checksums.into_iter().map(|checksum| checksum as u32).collect(),
        columns: read_columns(settings, q, &mut naming.levels)?,
        has_table_columns: !settings.table_columns.is_empty(),
        automatic: read_automatic(archive, settings, (p, q))?,
    };
    let refit = settings.row_ridge.map(|ridge| read_refit(archive, ridge, &matrix, &baseline)).transpose()?;
    Ok(CellFit { setup: Arc::new(setup), matrix, baseline, refit })
}

/// U, the singular values and V, which may be of rank 0.
fn read_factors(archive: &mut Archive) -> Cause<LowRank> {
    let u = archive.matrix("U")?;
    let v = archive.matrix("V")?;
    let mut singular_values = archive.of_fit("singular_values")?.values;
    if [u.ncols(), v.ncols()] != [singular_values.len(); 2] {
        return Err(format!(
            "U and V have {} and {} columns, for {} singular values",
            u.ncols(),
            v.ncols(),
            singular_values.len()
        ));
    }
    let rank = unpadded_len(&singular_values);
    singular_values.truncate(rank);
    Ok(LowRank { u: u.resize_horizontally(rank, 0.0), singular_values, v: v.resize_horizontally(rank, 0.0) })
}

fn read_row_penalty(settings: &StoredSettings) -> Cause<RowPenalty> {
    let [mean_weight, factor] = settings.balance_scales.unwrap_or([1.0; 2]);
    let penalty = RowPenalty {
        effect_ridge: settings.effect_ridge.unwrap_or(0.0),
        balance: settings.balance.unwrap_or(0.0),
        mean_weight,
        factor,
    };
    penalty.check().map_err(|error| format!("settings: {error}"))?;
    Ok(penalty)
}

fn read_typical_weight(settings: &StoredSettings) -> Cause<f64> {
    match settings.typical_weight.unwrap_or(1.0) {
        weight if weight > 0.0 => Ok(weight),
        weight => Err(format!("settings: typical_weight is {weight}, but must be positive")),
    }
}

/// The columns of the data, for a matrix of `width` columns. Any labels of their levels go in `levels`.
fn read_columns(
    settings: &StoredSettings,
    width: usize,
    levels: &mut BTreeMap<usize, Vec<Label>>,
) -> Cause<Vec<TableColumn>> {
    let count = settings.table_columns.len();
    if count == 0 {
        return Ok((0..width).map(TableColumn::of_numbers).collect());
    }
    if count > width {
        return Err(format!("settings: there are {count} columns, but V has only {width} rows"));
    }
    let mut columns = Vec::new();
    for (index, stored) in settings.table_columns.iter().enumerate() {
        let column = stored.column();
        if !column.fits(width, stored.labels.as_ref().map(Vec::len)) {
            return Err("settings: a column's places or levels do not fit the model".into());
        }
        levels.extend(stored.labels.clone().map(|labels| (index, labels)));
        columns.push(column);
    }
    Ok(columns)
}

fn read_automatic(
    archive: &mut Archive,
    settings: &StoredSettings,
    (p, q): (usize, usize),
) -> Cause<Option<Automatic>> {
    let Some(errors) = settings.errors.as_ref().map(ErrorModel::from) else { return Ok(None) };
    if errors.quantiles.is_empty() || errors.column_scales.is_empty() {
        return Err("settings: the model of the errors is empty".into());
    }
    let is_below = |index: f64, end: usize| index.fract() == 0.0 && (0.0..end as f64).contains(&index);
    let mut observed = vec![Vec::new(); p];
    for cell in archive.shared("observed_cells")?.into_row_major().chunks_exact(2) {
        if !is_below(cell[0], p) || !is_below(cell[1], q) {
            return Err("observed_cells has a cell outside the matrix".into());
        }
        observed[cell[0] as usize].push(cell[1] as u32);
    }
    Ok(Some(Automatic {
        errors,
        observed,
        usual_known: settings.usual_known.clone(),
        held_out_rmse: settings.held_out_rmse,
        baseline_rmse: settings.baseline_rmse,
    }))
}

/// The rows of a fit with this B and this baseline, as they were fitted again under this ridge.
fn read_refit(archive: &mut Archive, ridge: f64, matrix: &LowRank, baseline: &Baseline) -> Cause<Refit> {
    let u = archive.matrix("refitted_U")?;
    let effect_ridge = archive.vector("refitted_effect_ridge", 1)?[0];
    if u.shape() != matrix.u.shape() || ridge <= 0.0 || effect_ridge < 0.0 {
        return Err("the arrays of its refitted rows do not fit the rest of the model".into());
    }
    let variances = archive.vector("refitted_variances", u.ncols())?;
    let effects = archive.vector("refitted_row_effects", u.nrows())?;
    Ok(Refit {
        ridge,
        effect_ridge,
        matrix: LowRank { u, singular_values: variances, v: matrix.v.clone() },
        baseline: Baseline { rows: effects, ..baseline.clone() },
    })
}
