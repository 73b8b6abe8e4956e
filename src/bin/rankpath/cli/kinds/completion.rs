//! `--problem completion`

use std::path::Path;
use std::sync::Arc;

use rankpath::app::cli::output::{note, row};
use rankpath::app::error::{AppError, AppResult, InFile};
use rankpath::app::maths::{self, Shape};
use rankpath::app::statement::Statement;
use rankpath::app::text::significant;
use rankpath::{Baseline, Completion, DMatrix, Error, LowRank, Problem, Settings, TableColumn};
use serde_json::Value;

use super::{Loaded, Read, Source, explain_with, read_dense, recode_classes, unbounded};
use crate::cli::problem::ProblemArgs;
use crate::data::{
    Arrangement, CompletionModel, EffectsName, Fits, ModelSettings, Observations, Predictions, Request,
    StoredColumn, read_factors,
};

pub(in crate::cli) struct CellLabels {
    /// Without its cells and values. Its names go on to any further indicators.
    pub data: Observations,
    cells: Arc<Vec<[u32; 2]>>,
}

impl CellLabels {
    pub fn stored_columns(&self, columns: &[TableColumn]) -> Vec<StoredColumn> {
        columns
            .iter()
            .enumerate()
            .map(|(k, own)| StoredColumn::new(own.clone(), self.data.labels.get(&k)))
            .collect()
    }

    fn place(&self, value: usize) -> String {
        self.data.place(self.cells[value].map(|index| index as usize))
    }
}

/// Such as colour=red. The first indicator of a column has that column's place and name.
fn name_indicators(data: &mut Observations, columns: &[TableColumn]) {
    let Some(names) = &mut data.list.names[1] else { return };
    for (&column, labels) in &data.labels {
        for &level in columns[column].levels.iter().take(columns[column].places.len()).skip(1) {
            let mut name = format!("{}={}", names[column], labels[level as usize]);
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
        }
    }
}

impl Source for Completion {
    const EXACT_PROOFS: &str = ", exact proofs";
    type Labels = CellLabels;
    const EXTENSIONS: &[&str] = &["npz", "mat"];

    fn read(args: &ProblemArgs, requests: &[Request], model: &mut ModelSettings) -> AppResult<Read<Self>> {
        let arrangement = args.layout.arrangement(3)?.unwrap_or(Arrangement::Unknown);
        let mut data =
            Observations::read(&args.data, arrangement, requests, &args.layout.options(), [&[], &[]])?;
        data.notes.iter().for_each(|message| note(message));
        let (gaps, shape) = (data.drop_gaps(), data.list.shape);
        if let Some(stated) = args.layout.shape.filter(|&stated| stated != shape) {
            return Err(AppError::file(&args.data, format!("is {shape}, but --shape says {stated}")));
        }
        if data.list.cells.is_empty() {
            return Err(AppError::file(&args.data, "has no observed cell"));
        }
        let count = data.list.cells.len();
        args.check_memory(Problem::completion_memory_with(
            (shape.rows, shape.cols),
            count,
            args.proof.method(),
        ))?;
        if gaps > 0 {
            note(&format!("cells that are listed without a value are gaps: {gaps} of {}", gaps + count));
        }
        if let Some((repeats, cell)) = data.list.repeats() {
            note(&format!(
                "a cell that is repeated counts each time; there are {repeats} repeats, one at {}",
                data.place(cell)
            ));
        }
        let (layout, corners) = (data.layout().cloned(), vec![("matrix", data.list.corner())]);
        recode_classes(&mut data.list.values, model).in_file(&args.data)?;
        (model.cell_columns, model.first_index) = (data.columns(), data.first_index);
        let (cells, y) = (std::mem::take(&mut data.list.cells), std::mem::take(&mut data.list.values));
        let mut statement = Statement::completion(shape, cells, y, model.loss())
            .with_effects(EffectsName::axes(model.effects), model.effect_ridge.unwrap_or(0.0))
            .with_balance(model.balance.unwrap_or(0.0))
            .with_proof(args.proof.method());
        model.standardize &= model.loss_function().is_of_residual();
        let sides = std::mem::take(&mut data.sides);
        if !data.labels.is_empty() && !requests.is_empty() {
            let cause = "has columns of levels, which do not go with weights, covariates, an offset or --fold-ids; --ignore leaves them out";
            return Err(AppError::file(&args.data, cause));
        }
        if !data.labels.is_empty() || args.layout.finds_levels && data.is_matrix() {
            statement =
                statement.into_table(&data.labels.keys().copied().collect::<Vec<_>>()).in_file(&args.data)?;
            name_indicators(&mut data, statement.columns());
        }
        let (shape, labels) = (statement.shape(), CellLabels { data, cells: statement.cells() });
        model.table_columns = labels.stored_columns(statement.columns());
        Ok(Read { statement, shape, sides, labels, layout, corners })
    }

    fn with_estimated_ridge(
        problem: Problem<Self>,
        settings: &Settings,
        model: &mut ModelSettings,
    ) -> Result<Problem<Self>, Error> {
        let ridge = problem.estimate_effect_ridge(settings)?;
        note(&format!("the effects' ridge is {ridge}: the variance of the noise over that of the effects"));
        model.effect_ridge = Some(ridge);
        problem.with_effect_ridge(ridge)
    }

    fn size(shape: Shape, [active, _]: [usize; 2]) -> String {
        format!("{active} cells of {shape}")
    }

    fn place(loaded: &Loaded<Self>, value: usize) -> String {
        loaded.labels.place(value)
    }

    fn name(labels: &CellLabels, of: &str, index: usize) -> String {
        labels.data.label(usize::from(of == "column"), index)
    }

    fn explain(error: &Error, labels: &CellLabels) -> String {
        explain_with(error, &|error| match *error {
            Error::OutOfRange { variable, sample, value, expected, .. } => {
                Some(format!("{variable} must be {expected}, but is {value} at {}", labels.place(sample)))
            }
            Error::NoFiniteEffect { of, index, .. } => {
                Some(unbounded(&Self::name(labels, of, index), "shrink the effects with --effect-ridge auto"))
            }
            _ => None,
        })
    }

    fn intercept_json(baseline: &Baseline) -> Value {
        baseline.constant.into()
    }

    fn intercept_rows(baseline: &Baseline, model: &ModelSettings) -> Vec<[String; 2]> {
        let range = |effects: &[f64]| {
            let [least, most] =
                [f64::min, f64::max].map(|pick| significant(effects.iter().copied().fold(0.0, pick), 4));
            format!("from {least} to {most}")
        };
        let effects =
            [row("row effects", range(&baseline.rows)), row("column effects", range(&baseline.columns))];
        if model.standardize {
            let [[_, rows], _] = effects;
            let rows =
                EffectsName::axes(model.effects)[0].then(|| row("row effects", rows + " (standardized)"));
            return rows.into_iter().collect();
        }
        let effects = effects
            .into_iter()
            .zip(EffectsName::axes(model.effects))
            .filter_map(|(row, has)| has.then_some(row));
        [row("intercept", significant(baseline.constant, 7))].into_iter().chain(effects).collect()
    }

    fn entry(coefficients: &LowRank, row: usize, column: usize) -> f64 {
        maths::entry(coefficients, row, column)
    }

    fn read_coefficients(request: &Request, args: &ProblemArgs, loaded: &Loaded<Self>) -> AppResult<LowRank> {
        let (shape, names) = (loaded.shape, &loaded.labels.data.list.names);
        if let (Some(file), None) = (&request.file, &request.named)
            && let Some(factors) = read_factors(file, names, args.layout.options().limit).in_file(file)?
        {
            let (rows, cols) = (factors.u.nrows(), factors.v.nrows());
            return match (rows, cols) == (shape.rows, shape.cols) {
                true => Ok(factors),
                false => Err(AppError::file(file, format!("B is {rows} × {cols}, but the data is {shape}"))),
            };
        }
        let (matrix, identity) =
            (read_dense(request, args, shape)?, DMatrix::identity(shape.short(), shape.short()));
        let (u, v) =
            if shape.rows >= shape.cols { (matrix, identity) } else { (identity, matrix.transpose()) };
        Ok(maths::low_rank(u, vec![1.0; shape.short()], v))
    }

    fn write_predictions(
        path: &Path,
        etas: &[f64],
        Loaded { model, labels, .. }: &Loaded<Self>,
    ) -> AppResult<()> {
        let names = |axis: usize| {
            labels.cells.iter().map(|cell| labels.data.list.name(axis, cell[axis] as usize)).collect()
        };
        Predictions { cells: Some([0, 1].map(names)), ..Predictions::new(etas, model) }.write(path)
    }

    fn write_model(
        path: &Path,
        fits: &Fits<Self>,
        Loaded { problem, model, labels, .. }: &Loaded<Self>,
    ) -> AppResult<()> {
        let typical_weight = Some(problem.typical_weight()).filter(|&weight| weight != 1.0);
        let balance_scales = maths::balance_scales(problem);
        CompletionModel::write(
            path,
            fits,
            &ModelSettings { typical_weight, balance_scales, ..model.clone() },
            &labels.data.list.names,
            problem,
        )
    }
}
