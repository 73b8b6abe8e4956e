//! `--problem completion`

use std::path::Path;

use rankpath::{Baseline, Completion, DMatrix, Data, Error, Fit, Label, LowRank, Model, Problem};
use rankpath_io::text::significant;
use rankpath_io::{Arrangement, Factors, Observations, Predictions, Request, Shape, Sheet, read_factors};
use serde_json::Value;

use super::{Loaded, Read, Source, Stated, explain_with, read_dense, recode_classes, unbounded};
use crate::cli::choices::EffectsName;
use crate::cli::problem::ProblemArgs;
use crate::cli::report::show_notes;
use crate::cli::saved::texts;
use crate::common::error::{AppError, AppResult, InFile};
use crate::common::output::{note, row};

pub(in crate::cli) struct CellLabels {
    /// The data without its values. Its cells and its names go on to any further indicators.
    pub data: Observations,
}

impl CellLabels {
    fn place(&self, value: usize) -> String {
        self.data.place(self.data.list.cells[value].map(|index| index as usize))
    }
}

/// The observed cells of the data file, which are refused if they are not what the options say or are too many to fit.
fn read_observed(args: &ProblemArgs, requests: &[Request]) -> AppResult<Observations> {
    let arrangement = args.layout.arrangement(3)?.unwrap_or(Arrangement::Unknown);
    let mut file = Observations::read(&args.data, arrangement, requests, &args.layout.options(), [&[], &[]])?;
    show_notes(&file.notes);
    let gaps = file.drop_gaps();
    let shape = file.list.shape;
    let count = file.list.cells.len();
    if let Some(stated) = args.layout.shape.filter(|&stated| stated != shape) {
        return Err(AppError::file(&args.data, format!("is {shape}, but --shape says {stated}")));
    }
    if count == 0 {
        return Err(AppError::file(&args.data, "has no observed cell"));
    }
    args.check_memory(Problem::completion_memory_with(shape.into(), count, args.proof.method()))?;
    if gaps > 0 {
        note(&format!("cells that are listed without a value are gaps: {gaps} of {}", gaps + count));
    }
    if let Some((repeats, cell)) = file.list.repeats() {
        note(&format!(
            "a cell that is repeated counts each time; there are {repeats} repeats, one at {}",
            file.place(cell)
        ));
    }
    Ok(file)
}

/// The file's cells as the library takes them. The file loses its values, and gains the cells and names of any indicators.
fn take_data(file: &mut Observations, is_table: bool) -> Result<Data<Completion>, Error> {
    let list = &mut file.list;
    let cells = list.cells.iter().zip(std::mem::take(&mut list.values));
    let cells = cells.map(|(&[row, column], value)| (row as usize, column as usize, value));
    let mut data = if is_table {
        let as_labels = |texts: &Vec<String>| texts.iter().map(Label::from).collect();
        let levels = file.labels.iter().map(|(&column, texts)| (column, as_labels(texts))).collect();
        Data::table(list.shape.into(), cells, levels)?
    } else {
        Data::cells(list.shape.into(), cells)?
    };
    if let Some(names) = &list.names[0] {
        data = data.with_row_names(names);
    }
    if let Some(names) = &list.names[1] {
        data = data.with_column_names(names);
    }
    if is_table {
        list.cells = data.places().map(|(row, column)| [row as u32, column as u32]).collect();
        list.names[1] = data.column_names().map(texts);
    }
    Ok(data.with_first_index(file.first_index))
}

fn matrix_of(sheet: &Sheet) -> DMatrix<f64> {
    DMatrix::from_row_slice(sheet.shape.rows, sheet.shape.cols, &sheet.values)
}

/// The range of these effects and 0, in words.
fn range_text(effects: &[f64]) -> String {
    let least = effects.iter().copied().fold(0.0, f64::min);
    let most = effects.iter().copied().fold(0.0, f64::max);
    format!("from {} to {}", significant(least, 4), significant(most, 4))
}

impl Source for Completion {
    type Labels = CellLabels;
    const EXTENSIONS: &[&str] = &["npz", "mat"];
    const EXACT_PROOFS: &str = ", exact proofs";

    fn read(args: &ProblemArgs, requests: &[Request], stated: &mut Stated) -> AppResult<Read<Self>> {
        let mut file = read_observed(args, requests)?;
        let layout = file.layout().cloned();
        let corners = vec![("matrix", file.list.corner())];
        recode_classes(&mut file.list.values, stated).in_file(&args.data)?;
        if !file.labels.is_empty() && !requests.is_empty() {
            let cause = "has columns of levels, which do not go with weights, covariates, an offset or --fold-ids; --ignore leaves them out";
            return Err(AppError::file(&args.data, cause));
        }
        let is_table = !file.labels.is_empty() || (args.layout.finds_levels && file.is_matrix());
        let data = take_data(&mut file, is_table).in_file(&args.data)?;
        let shape = Shape::from(data.shape());
        stated.has_indicators = shape.cols > file.list.shape.cols;
        stated.standardize &= stated.loss.is_of_residual();
        stated.reading.cell_columns = file.columns();
        stated.reading.is_list = !file.is_matrix();
        let sides = std::mem::take(&mut file.sides);
        Ok(Read { data, shape, sides, labels: CellLabels { data: file }, layout, corners })
    }

    fn effect_ridge(problem: &Problem<Self>) -> f64 {
        problem.effect_ridge()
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

    fn intercept_rows(baseline: &Baseline, stated: &Stated) -> Vec<[String; 2]> {
        let [has_row_effects, has_column_effects] = EffectsName::axes(stated.effects);
        let mut rows = Vec::new();
        if stated.standardize {
            if has_row_effects {
                rows.push(row("row effects", range_text(&baseline.rows) + " (standardized)"));
            }
            return rows;
        }
        rows.push(row("intercept", significant(baseline.constant, 7)));
        if has_row_effects {
            rows.push(row("row effects", range_text(&baseline.rows)));
        }
        if has_column_effects {
            rows.push(row("column effects", range_text(&baseline.columns)));
        }
        rows
    }

    fn entry(coefficients: &LowRank, row: usize, column: usize) -> f64 {
        coefficients.get(row, column).unwrap_or(f64::NAN)
    }

    fn read_coefficients(request: &Request, args: &ProblemArgs, loaded: &Loaded<Self>) -> AppResult<LowRank> {
        let shape = loaded.shape;
        let names = &loaded.labels.data.list.names;
        if let Some(file) = &request.file
            && request.named.is_none()
            && let Some(factors) = read_factors(file, names, args.layout.options().limit).in_file(file)?
        {
            let Factors { u, middle, v } = factors;
            let found = Shape { rows: u.shape.rows, cols: v.shape.rows };
            if found != shape {
                return Err(AppError::file(file, format!("B is {found}, but the data is {shape}")));
            }
            return LowRank::from_parts(matrix_of(&u), middle, matrix_of(&v)).in_file(file);
        }
        // A whole matrix is one factor, and the identity on its shorter side is the other.
        let matrix = read_dense(request, args, shape)?;
        let identity = DMatrix::identity(shape.short(), shape.short());
        let (u, v) =
            if shape.rows >= shape.cols { (matrix, identity) } else { (identity, matrix.transpose()) };
        Ok(LowRank::from_parts(u, vec![1.0; shape.short()], v)?)
    }

    fn model(fit: &Fit<Self>, loaded: &Loaded<Self>) -> Result<Model, Error> {
        match loaded.stated.row_ridge {
            Some(ridge) => loaded.problem.refitted_model(fit, ridge),
            None => loaded.problem.model(fit),
        }
    }

    fn write_predictions(path: &Path, etas: &[f64], loaded: &Loaded<Self>) -> AppResult<()> {
        let list = &loaded.labels.data.list;
        let names =
            |axis: usize| list.cells.iter().map(|cell| list.name(axis, cell[axis] as usize)).collect();
        let predictions =
            Predictions { cells: Some([names(0), names(1)]), ..loaded.stated.predictions(etas) };
        Ok(predictions.write(path)?)
    }
}
