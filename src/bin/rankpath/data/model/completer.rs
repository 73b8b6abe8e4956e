//! A completion's predictions for the rows and columns of other data, seen in training or not.

use rankpath::app::error::Cause;
use rankpath::app::maths::{self, NewRow, RowCell, RowFitter, each_task, median, within};
use rankpath::app::text::{quoted, short_list};
use rankpath::{LossFunction, TableColumn};

use crate::data::model::{CompletionModel, NewCells, RowPrints};
use crate::data::{EffectsName, Filling, Known};

enum Row {
    /// The model's.
    Seen(usize),
    New(NewRow),
}

pub(crate) struct Prediction {
    pub eta: f64,
    /// As the loss takes y.
    pub filling: Filling,
}

pub(crate) struct Completer<'a> {
    model: &'a CompletionModel,
    fitter: RowFitter<'a>,
    rows: Vec<Row>,
    observed: &'a [Vec<RowCell>],
    /// The model's column for each of the data.
    columns: Vec<Option<usize>>,
    known: &'a Known,
    /// The level and the scale of a column that the model has not seen.
    typical_column: [f64; 2],
    pub notes: Vec<String>,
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
            penalty: model.penalty,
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
        let rows: Vec<Row> = each_task(0..observed.len(), |_, k| row(k)).into_iter().collect::<Cause<_>>()?;
        let columns = model.find_columns(data, by_position, &mut notes)?;

        let named = |axis: usize, is_meant: &dyn Fn(usize) -> bool| -> Vec<String> {
            (0..data.list.count(axis))
                .filter(|&k| is_meant(k))
                .map(|k| quoted(&data.list.name(axis, k)))
                .collect()
        };
        let is_new = |row: usize| matches!(rows[row], Row::New(_));
        let has_unused_values = |row: usize| match rows[row] {
            Row::Seen(seen) => !observed[row].is_empty() && prints.0[row] != model.prints.0[seen],
            Row::New(_) => false,
        };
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
            (
                named(0, &has_unused_values),
                "rows that the model knows, so that their values here change no prediction until it is fitted again",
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
        Ok(Self { model, fitter, rows, observed, columns, known, typical_column, notes })
    }

    /// The model's column for one of the data.
    pub fn column(&self, column: usize) -> Option<usize> {
        self.columns[column]
    }

    /// Without the offset and the covariates, in a column of the model's matrix or in one that it has not seen.
    fn fitted(&self, row: usize, place: Option<usize>) -> f64 {
        let (CompletionModel { matrix, baseline, .. }, [level, scale]) = (self.model, self.typical_column);
        match (&self.rows[row], place) {
            (Row::Seen(row), Some(place)) => {
                maths::baseline_at(baseline, *row, place) + maths::entry(matrix, *row, place)
            }
            (Row::Seen(row), None) => level + scale * baseline.rows[*row],
            (Row::New(row), Some(place)) => {
                baseline.constant + baseline.columns[place] + self.fitter.predict(row, place)
            }
            (Row::New(row), None) => level + scale * row.effect(),
        }
    }

    /// At a row and a column of the data, with an interval of any `level`. A model with an offset or covariates needs the cell's place
    /// in the list.
    pub fn predict(
        &self,
        [row, column]: [usize; 2],
        listed: Option<usize>,
        level: Option<f64>,
    ) -> Option<Prediction> {
        let (model, column) = (self.model, self.columns[column]);
        let scale =
            column.map_or(self.typical_column[1], |column| maths::column_scale(&model.baseline, column));
        let known =
            if model.settings.needs_known() { model.known_part(self.known, listed?, scale) } else { 0.0 };
        self.predict_with(row, column, known, level)
    }

    fn predict_with(
        &self,
        row: usize,
        column: Option<usize>,
        known: f64,
        level: Option<f64>,
    ) -> Option<Prediction> {
        let (model, loss, eta) = (self.model, self.fitter.loss, self.fitted(row, column) + known);
        let own = column.map(|column| &model.columns[column]);
        let mean =
            |place: usize| loss.mean(if column == Some(place) { eta } else { self.fitted(row, Some(place)) });
        let value = match own {
            Some(own) => own.decode(mean)?,
            None => within(model.errors.as_ref().and_then(|errors| errors.range), loss.mean(eta)),
        };
        let ends = level
            .zip(model.errors.as_ref())
            .filter(|_| own.is_none_or(TableColumn::holds_numbers))
            .and_then(|(level, errors)| {
                let cell = (self.cells_in(row), column.unwrap_or(usize::MAX));
                maths::interval(errors, loss, eta, cell, level)
                    .ok()
                    .map(|[lower, upper]| [lower.min(value), upper.max(value)])
            });
        Some(Prediction { eta, filling: Filling { value, ends } })
    }

    /// The cells that a row was fitted to. The indicators of a level count as one.
    fn cells_in(&self, row: usize) -> usize {
        let is_of_data = |column: usize| column < self.model.columns.len();
        match self.trained_on(row) {
            Some(columns) => columns.iter().filter(|&&column| is_of_data(column)).count(),
            None => self.observed[row].iter().filter(|cell| is_of_data(cell.column)).count(),
        }
    }

    /// The columns of the row's cells in training, if it is a row of training and the model has kept them.
    fn trained_on(&self, row: usize) -> Option<&[usize]> {
        let Row::Seen(row) = self.rows[row] else { return None };
        Some(&self.model.observed.as_ref()?[row])
    }

    /// The model's columns of numbers in which a row has no cell, with the highest η first.
    pub fn best_columns(&self, row: usize, count: usize, level: Option<f64>) -> Vec<(usize, Prediction)> {
        let (model, mut is_taken) = (self.model, vec![false; self.model.baseline.columns.len()]);
        let own = self.observed[row].iter().map(|cell| &cell.column);
        own.chain(self.trained_on(row).into_iter().flatten()).for_each(|&column| is_taken[column] = true);
        let known = |column: usize| model.settings.usual_known.get(column).copied().unwrap_or(0.0);
        let open = (0..model.columns.len()).filter(|&column| {
            !is_taken[column] && model.labels(column).is_none() && model.columns[column].levels.len() != 1
        });
        let mut ranked: Vec<(usize, f64)> =
            open.map(|column| (column, self.fitted(row, Some(column)) + known(column))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let predict =
            |(column, _)| Some((column, self.predict_with(row, Some(column), known(column), level)?));
        ranked.into_iter().filter_map(predict).take(count).collect()
    }
}
