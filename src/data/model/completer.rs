//! A completion's predictions for the rows and columns of other data, seen in training or not.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::LossFunction;
use crate::app_error::Cause;
use crate::data::model::{CompletionModel, RowPrints};
use crate::data::{Classes, EffectsName, Known, Observations, Role, match_names};
use crate::linalg::{median, parallel};
use crate::solver::{NewRow, RowCell, RowFitter};
use crate::text::{quoted, short_list};

enum Row {
    /// The model's.
    Seen(usize),
    New(NewRow),
}

/// Data that goes with a model.
pub(crate) struct NewCells {
    pub data: Observations,
    /// The observed cells of each row, in the model's columns and as the loss takes them.
    pub observed: Vec<Vec<RowCell>>,
    /// Of the listed cells.
    pub known: Known,
}

pub(crate) struct Completer<'a> {
    model: &'a CompletionModel,
    fitter: RowFitter<'a>,
    rows: Vec<Row>,
    /// The model's column for each of the data.
    columns: Vec<Option<usize>>,
    known: &'a Known,
    /// The level and the scale of a column that the model has not seen.
    typical_column: [f64; 2],
    pub notes: Vec<String>,
}

impl CompletionModel {
    fn count(&self, axis: usize) -> usize {
        [&self.baseline.rows, &self.baseline.columns][axis].len()
    }

    /// Without names, the positions serve.
    pub fn names_of(&self, axis: usize) -> Cow<'_, [String]> {
        match &self.names[axis] {
            Some(names) => names.into(),
            None => (0..self.count(axis)).map(|k| (k + self.settings.first_index).to_string()).collect(),
        }
    }

    /// The model's row or column for each of the data: by name, unless one of the two has none.
    fn find(
        &self,
        data: &Observations,
        axis: usize,
        by_position: bool,
        notes: &mut Vec<String>,
    ) -> Vec<Option<usize>> {
        match &data.list.names[axis] {
            Some(names) if !by_position && (self.names[axis].is_some() || data.is_long()) => {
                match_names(names, &self.names_of(axis), notes)
            }
            _ => (0..data.list.count(axis)).map(|k| (k < self.count(axis)).then_some(k)).collect(),
        }
    }

    /// Positions far beyond the model's would each cost memory, and are surely ids.
    pub fn check_size(&self, data: &Observations) -> Cause<()> {
        let room = |axis: usize| 100_000 + 10 * (self.count(axis) + data.list.cells.len());
        match (0..2).find(|&axis| !data.is_matrix() && data.list.count(axis) > room(axis)) {
            None => Ok(()),
            Some(axis) => Err(format!(
                "has {}, but the model has only {}; row and col are positions, and ids go in row_names and col_names",
                data.label(axis, data.list.count(axis) - 1),
                self.count(axis)
            )),
        }
    }

    /// A long table lists only what was observed, so the model's other columns are gaps of it too.
    pub fn add_unlisted_columns(&self, data: &mut Observations) {
        let listed: HashSet<usize> =
            self.find(data, 1, false, &mut Vec::new()).into_iter().flatten().collect();
        if let (true, Some(names)) = (data.is_long(), &mut data.list.names[1]) {
            let known = self.names_of(1);
            names.extend((0..known.len()).filter(|at| !listed.contains(at)).map(|at| known[at].clone()));
            data.list.shape.cols = names.len();
        }
    }

    fn find_columns(
        &self,
        data: &Observations,
        by_position: bool,
        notes: &mut Vec<String>,
    ) -> Cause<Vec<Option<usize>>> {
        let (columns, q) = (self.find(data, 1, by_position, notes), self.count(1));
        let is_by_name = !by_position && self.names[1].is_some() && data.list.names[1].is_some();
        if data.is_matrix() && !is_by_name && columns.len() != q {
            return Err(format!("has {} columns, but the model has {q}", columns.len()));
        }
        if columns.iter().all(Option::is_none) {
            let known: Vec<String> = self.names[1].iter().flatten().map(|name| quoted(name)).collect();
            let known = if known.is_empty() {
                format!("numbered from {}", self.settings.first_index)
            } else {
                short_list(&known)
            };
            let advice =
                if data.is_matrix() { "to ignore the names, give --by-position" } else { "check --columns" };
            return Err(format!("has none of the model's columns, which are {known}; {advice}"));
        }
        Ok(columns)
    }

    /// What the offset and the covariates of listed cell k add to η, in a column of this scale.
    fn known_part(&self, known: &Known, k: usize, scale: f64) -> f64 {
        known.offset(k) + scale * known.in_covariates(k, &self.slopes)
    }

    /// Takes the side inputs out of `data`.
    pub fn new_cells(&self, mut data: Observations, by_position: bool) -> Cause<NewCells> {
        data.check_known()?;
        let weights = data.sides.take_numbers(&Role::WEIGHTS);
        let known = Known::take(&mut data.sides, &self.settings.covariates, (1, None))?;
        let (columns, loss) =
            (self.find_columns(&data, by_position, &mut Vec::new())?, self.settings.loss().function());
        let ([zero, one], mut rows) =
            (Classes::codes(self.settings.classes.as_ref()), vec![Vec::new(); data.list.shape.rows]);
        let typical_weight = self.settings.typical_weight.unwrap_or(1.0);
        for (k, cell, value) in data.list.observed() {
            let Some(column) = columns[cell[1]] else { continue };
            let (y, weight) = (
                (value - zero) / (one - zero),
                weights.as_ref().map_or(typical_weight, |weights| weights[k]),
            );
            loss.check_response(y)
                .map_err(|expected| format!("{} is {value}, but must be {expected}", data.place(cell)))?;
            if weight < 0.0 {
                return Err(format!("the weight of {} is {weight}, but must be 0 or more", data.place(cell)));
            }
            let baseline = self.baseline.constant
                + self.baseline.columns[column]
                + self.known_part(&known, k, self.baseline.scale(column));
            rows[cell[0]].push(RowCell { column, baseline, y, weight });
        }
        Ok(NewCells { data, observed: rows, known })
    }
}

impl<'a> Completer<'a> {
    pub fn new(
        model: &'a CompletionModel,
        loss: &'a dyn LossFunction,
        NewCells { data, observed, known }: &'a NewCells,
        by_position: bool,
    ) -> Cause<Self> {
        let has_effect = EffectsName::axes(model.settings.effects)[0];
        let fitter = RowFitter {
            singular_values: &model.matrix.singular_values,
            v: &model.matrix.v,
            lambda: model.lambda,
            loss,
            has_effect,
            penalty: model.settings.row_penalty(),
            column_scales: &model.baseline.column_scales,
        };
        let cells = observed
            .iter()
            .enumerate()
            .flat_map(|(row, cells)| cells.iter().map(move |cell| (row, cell.column, cell.y)));
        let mut notes = Vec::new();
        let (prints, places) =
            (RowPrints::new(observed.len(), cells), model.find(data, 0, by_position, &mut notes));
        // The rows of a matrix are often just numbered, so there a name alone does not make a row the same.
        let is_same = |row: usize, seen: usize| match data.is_matrix() {
            true => {
                prints.0[row] == model.prints.0[seen]
                    || observed[row].is_empty() && data.list.name(0, row).parse::<u64>().is_err()
            }
            false => model.prints.0[seen] != 0.0 || observed[row].is_empty(),
        };
        let row = |row: usize| match places[row].filter(|&seen| is_same(row, seen)) {
            Some(seen) => Ok(Row::Seen(seen)),
            None => fitter
                .fit(&observed[row])
                .map(Row::New)
                .map_err(|error| format!("{}: {error}", data.label(0, row))),
        };
        let rows: Vec<Row> =
            parallel::each_task(0..observed.len(), |_, k| row(k)).into_iter().collect::<Cause<_>>()?;
        let columns = model.find_columns(data, by_position, &mut notes)?;

        let named = |axis: usize, is_meant: &dyn Fn(usize) -> bool| -> Vec<String> {
            (0..data.list.count(axis))
                .filter(|&k| is_meant(k))
                .map(|k| quoted(&data.list.name(axis, k)))
                .collect()
        };
        let is_new = |row: usize| matches!(rows[row], Row::New(_));
        let unknown = match data.is_matrix() {
            true => "columns that the model has not seen, and that stay as they are",
            false => "columns that the model has not seen, and so get the rows' baseline",
        };
        let remarks = [
            (
                named(0, &|row| is_new(row) && !observed[row].is_empty()),
                "rows that the model has not seen, and so are fitted to their own observed cells",
            ),
            (
                named(0, &|row| is_new(row) && observed[row].is_empty()),
                "rows that the model has not seen and that have no observed cell, and so get the columns' baseline",
            ),
            (named(1, &|column| columns[column].is_none()), unknown),
        ];
        let remarks = remarks.into_iter().filter(|(names, _)| !names.is_empty());
        notes.extend(remarks.map(|(names, remark)| format!("{remark}: {}", short_list(&names))));
        if data.is_long() && model.names.contains(&None) {
            notes.push(format!(
                "the model has no names, so the ids are positions, counting from {}",
                model.settings.first_index
            ));
        }
        let typical_column = match model.settings.standardize {
            true => [&model.baseline.columns, &model.baseline.column_scales]
                .map(|own| median(own.iter().copied())),
            false => [model.baseline.constant, 1.0],
        };
        Ok(Self { model, fitter, rows, columns, known, typical_column, notes })
    }

    pub fn knows_column(&self, column: usize) -> bool {
        self.columns[column].is_some()
    }

    /// η at a row and a column of the data. A model with an offset or covariates needs the cell's place in the list.
    pub fn eta(&self, [row, column]: [usize; 2], listed: Option<usize>) -> Option<f64> {
        let (CompletionModel { matrix, baseline, settings, .. }, [level, scale]) =
            (self.model, self.typical_column);
        let fitted = match (&self.rows[row], self.columns[column]) {
            (Row::Seen(row), Some(column)) => baseline.at(*row, column) + matrix.entry(*row, column),
            (Row::Seen(row), None) => level + scale * baseline.rows[*row],
            (Row::New(row), Some(column)) => {
                baseline.constant + baseline.columns[column] + self.fitter.predict(row, column)
            }
            (Row::New(row), None) => level + scale * row.effect(),
        };
        if !settings.needs_known() {
            return Some(fitted);
        }
        let scale = self.columns[column].map_or(scale, |column| baseline.scale(column));
        Some(fitted + self.model.known_part(self.known, listed?, scale))
    }
}
