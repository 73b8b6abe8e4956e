//! A completion's predictions for the rows and the columns of new data, seen in training or not.

use std::ops::Range;

use super::cell_fit::{CellFit, row_checksums};
use super::encoding::Encoded;
use super::matching::LabelIndex;
use super::{Model, NewCells, Note, Prediction};
use crate::error::{Error, Result, require_fraction};
use crate::linalg::{median, parallel};
use crate::problem::within;
use crate::solver::{NewRow, RowCell, RowFitter};
use crate::text::{quoted, short_list};
use crate::{Label, TableColumn};

pub(super) const ROWS_PER_TASK: usize = 64;

/// A cell of [`NewCells`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell {
    /// The cell that has this place in the list, counting from 0.
    Listed(usize),
    /// The cell in this row and column, counting from 0. It has no offset and no covariates.
    At(usize, usize),
}

/// A model that has been matched with [`NewCells`], and whose new rows have been fitted. It predicts one cell at a time, so
/// that a large matrix need never be held.
pub struct Completer<'a> {
    pub(super) model: &'a Model,
    pub(super) fit: &'a CellFit,
    pub(super) cells: &'a NewCells,
    pub(super) encoded: Encoded,
    fitter: RowFitter<'a>,
    rows: Vec<Row>,
    /// The level and the scale of a column that the model has not seen.
    typical_column: [f64; 2],
    class_codes: [f64; 2],
    pub(super) notes: Vec<Note>,
}

/// A row of the data.
enum Row {
    /// It is this row of training.
    Seen(usize),
    New(NewRow),
}

impl Model {
    /// Matches the rows, the columns and the levels of `cells` with those of a completion, and fits the rows that are new.
    pub fn completer<'a>(&'a self, cells: &'a NewCells) -> Result<Completer<'a>> {
        let fit = self.cell_fit()?;
        if let Some(level) = cells.interval_level {
            require_fraction("the level", level)?;
            if !self.is_automatic() {
                let cause =
                    "intervals need held-out residuals, which only the model of an automatic completion has";
                return Err(Error::Options(cause.into()));
            }
        }
        let mut notes = Vec::new();
        let mut encoded = self.encode(fit, cells, &mut notes)?;
        if let Some(other) = &cells.observed {
            let observed = self.encode(fit, other, &mut notes)?.observed;
            encoded.observed = by_rows_of(cells, other, &observed, &mut notes);
        }
        let baseline = &fit.baseline;
        let typical_column = if baseline.column_scales.is_empty() {
            [baseline.constant, 1.0]
        } else {
            [median(baseline.columns.iter().copied()), median(baseline.column_scales.iter().copied())]
        };
        let mut completer = Completer {
            model: self,
            fit,
            cells,
            encoded,
            fitter: fit.row_fitter(self.lambda(), &*self.stated.loss),
            rows: Vec::new(),
            typical_column,
            class_codes: self.class_codes(),
            notes,
        };
        completer.settle_rows()?;
        Ok(completer)
    }
}

/// For each row of `cells`, the `observed` cells of the row of `other` that has its id.
fn by_rows_of(
    cells: &NewCells,
    other: &NewCells,
    observed: &[Vec<RowCell>],
    notes: &mut Vec<Note>,
) -> Vec<Vec<RowCell>> {
    let ids = |data: &NewCells| -> Vec<Label> { (0..data.shape.rows).map(|row| data.name(0, row)).collect() };
    let rows = LabelIndex::new(ids(other)).find_ids(&ids(cells), notes);
    rows.into_iter().map(|row| row.map_or(Vec::new(), |row| observed[row].clone())).collect()
}

impl Completer<'_> {
    /// What a user should know of how the data went with the model, such as which rows it has not seen.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The labels that the predictions in a column of the data stand for, if it holds levels. They are the model's, and are
    /// spelled as in the data where it has them.
    pub fn levels(&self, column: usize) -> Option<Vec<Label>> {
        let mut labels = self.model.levels((*self.encoded.columns.get(column)?)?)?.to_vec();
        if let (Some(given), Some(codes)) = (self.cells.levels.get(&column), self.encoded.codes.get(&column))
        {
            for (label, code) in given.iter().zip(codes) {
                if let Some(code) = *code {
                    labels[code] = label.clone();
                }
            }
        }
        Some(labels)
    }

    /// The prediction for a cell, whether or not it is observed. A column that the model has not seen gets the row's baseline.
    ///
    /// It is `None` outside the data, in a column that training left unfilled, and for a cell that lacks an offset or
    /// covariates which the model needs.
    pub fn predict(&self, cell: Cell) -> Option<Prediction> {
        let [row, column] = self.place_of(cell)?;
        let model_column = self.encoded.columns[column];
        let scale = model_column.map_or(self.typical_column[1], |place| self.fit.baseline.scale(place));
        let known_part = match cell {
            Cell::Listed(listed) => self.model.known_part(&self.encoded.known, listed, scale),
            Cell::At(..) if self.model.needs_known() => return None,
            Cell::At(..) => 0.0,
        };
        self.predict_in(row, model_column, known_part)
    }

    /// What to write in a gap. It differs from the prediction in two ways. If the classes were numbers such as −1 and 1, it is
    /// on their scale. And it is `None` in a column of a matrix that the model has not seen, which may be any other variable.
    pub fn fill(&self, cell: Cell) -> Option<Prediction> {
        let [_, column] = self.place_of(cell)?;
        if self.cells.is_matrix && self.encoded.columns[column].is_none() {
            return None;
        }
        let Prediction { value, eta, interval } = self.predict(cell)?;
        let [zero, one] = self.class_codes;
        let as_given = |y: f64| zero + (one - zero) * y;
        Some(Prediction { value: as_given(value), eta, interval: interval.map(|ends| ends.map(as_given)) })
    }

    /// The row and the column of a cell, if it is within the data.
    fn place_of(&self, cell: Cell) -> Option<[usize; 2]> {
        match cell {
            Cell::Listed(listed) => Some(self.cells.places.get(listed)?.map(|index| index as usize)),
            Cell::At(row, column) => {
                (row < self.rows.len() && column < self.cells.shape.cols).then_some([row, column])
            }
        }
    }

    /// The prediction in a row of the data, and in a column of the model or in one that it has not seen.
    pub(super) fn predict_in(
        &self,
        row: usize,
        column: Option<usize>,
        known_part: f64,
    ) -> Option<Prediction> {
        let loss = self.fitter.loss;
        let errors = self.fit.setup.automatic.as_ref().map(|automatic| &automatic.errors);
        let eta = self.fitted(row, column) + known_part;
        let table_column = column.map(|column| &self.fit.setup.columns[column]);
        let mean_at =
            |place: usize| loss.mean(if column == Some(place) { eta } else { self.fitted(row, Some(place)) });
        let value = match table_column {
            Some(table_column) => table_column.decode(mean_at)?,
            None => within(errors.and_then(|errors| errors.range), loss.mean(eta)),
        };
        let mut interval = None;
        if let (Some(level), Some(errors)) = (self.cells.interval_level, errors)
            && table_column.is_none_or(TableColumn::holds_numbers)
        {
            let cell = (self.cell_count(row), column.unwrap_or(usize::MAX));
            let [lower, upper] = errors.interval_under(loss, eta, cell, level).ok()?;
            // The residuals may be skewed, and the value may be clipped. Its interval holds it all the same.
            interval = Some([lower.min(value), upper.max(value)]);
        }
        Some(Prediction { value, eta, interval })
    }

    /// η without the offset and the covariates, in a column of the model's matrix or in one that it has not seen.
    pub(super) fn fitted(&self, row: usize, place: Option<usize>) -> f64 {
        let (matrix, baseline) = self.fit.predicting();
        let [level, scale] = self.typical_column;
        match (&self.rows[row], place) {
            (Row::Seen(row), Some(place)) => baseline.at(*row, place) + matrix.entry(*row, place),
            (Row::Seen(row), None) => level + scale * baseline.rows[*row],
            (Row::New(row), Some(place)) => {
                baseline.constant + baseline.columns[place] + self.fitter.predict(row, place)
            }
            (Row::New(row), None) => level + scale * row.effect(),
        }
    }

    /// The number of cells that a row was fitted to. The indicators of one level count as one.
    fn cell_count(&self, row: usize) -> usize {
        let width = self.fit.setup.columns.len();
        match self.trained_on(row) {
            Some(places) => places.iter().filter(|&&place| (place as usize) < width).count(),
            None => self.encoded.observed[row].iter().filter(|cell| cell.column < width).count(),
        }
    }

    /// The columns of the row's cells in training, if it is a row of training and the model has kept them.
    pub(super) fn trained_on(&self, row: usize) -> Option<&[u32]> {
        let Row::Seen(row) = self.rows[row] else { return None };
        Some(&self.fit.setup.automatic.as_ref()?.observed[row])
    }

    /// Decides which rows are those of training, fits the others, and notes what a user should know of them.
    fn settle_rows(&mut self) -> Result<()> {
        let count = self.cells.shape.rows;
        let mut checksums = Vec::new();
        let mut namesakes = vec![None; count];
        if !self.cells.has_new_rows_only {
            let rows = self.encoded.observed.iter().enumerate();
            let cells =
                rows.flat_map(|(row, cells)| cells.iter().map(move |cell| (row, cell.column, cell.y)));
            checksums = row_checksums(count, cells);
            namesakes = self.model.find(self.cells, 0, &mut self.notes);
        }
        let settle =
            |row: usize| match namesakes[row].filter(|&seen| self.is_same_row(row, checksums[row], seen)) {
                Some(seen) => Ok(Row::Seen(seen)),
                None => self.fit_row(row).map(Row::New),
            };
        let settle_all = |rows: Range<usize>| rows.map(settle).collect::<Vec<_>>();
        let by_task = parallel::each_range(count, ROWS_PER_TASK, &settle_all);
        self.rows = by_task.into_iter().flatten().collect::<Result<_>>()?;
        self.note_what_is_unseen(&checksums);
        Ok(())
    }

    /// Whether a row of the data, with this checksum, is the row of training that has its id.
    fn is_same_row(&self, row: usize, checksum: u32, seen: usize) -> bool {
        let in_training = self.fit.setup.checksums[seen];
        let is_empty = self.encoded.observed[row].is_empty();
        if self.cells.is_matrix {
            let is_numbered = || self.cells.name(0, row).text().parse::<u64>().is_ok();
            return checksum == in_training || is_empty && !is_numbered();
        }
        // A row that was empty in training has nothing to lose by being fitted now.
        in_training != 0 || is_empty
    }

    fn fit_row(&self, row: usize) -> Result<NewRow> {
        let fitted = self.fitter.fit(&self.encoded.observed[row]);
        fitted.map_err(|error| Error::Options(format!("{}: {error}", self.cells.describe(0, row))))
    }

    fn note_what_is_unseen(&mut self, checksums: &[u32]) {
        let mut fitted = Vec::new();
        let mut empty = Vec::new();
        let mut with_unused_values = Vec::new();
        for (row, state) in self.rows.iter().enumerate() {
            let is_empty = self.encoded.observed[row].is_empty();
            match *state {
                Row::New(_) if self.cells.has_new_rows_only => {}
                Row::New(_) if is_empty => empty.push(row),
                Row::New(_) => fitted.push(row),
                Row::Seen(seen) if !is_empty && checksums[row] != self.fit.setup.checksums[seen] => {
                    with_unused_values.push(row);
                }
                Row::Seen(_) => {}
            }
        }
        let remark = "rows that the model has not seen, and so are fitted to their own observed cells";
        self.note("new-rows", remark, 0, &fitted);
        let remark = "rows that the model has not seen and that have no observed cell, and so get the columns' baseline";
        self.note("unseen-rows", remark, 0, &empty);
        let remark = "rows that the model knows, so that their values here change no prediction until it is fitted again";
        self.note("unused-values", remark, 0, &with_unused_values);

        let unseen: Vec<usize> =
            (0..self.cells.shape.cols).filter(|&j| self.encoded.columns[j].is_none()).collect();
        let remark = if self.cells.is_matrix {
            "columns that the model has not seen, and that stay as they are"
        } else {
            "columns that the model has not seen, and so get the rows' baseline"
        };
        self.note("unseen-columns", remark, 1, &unseen);

        let has_positions = |axis: usize| {
            self.model.stated.naming.axes[axis].is_none()
                && self.model.ids_to_match(self.cells, axis).is_some()
        };
        if !self.cells.places.is_empty() && (has_positions(0) || has_positions(1)) {
            let first = self.model.first_index();
            let message = format!("the model has no names, so the ids are positions, counting from {first}");
            self.notes.push(Note::new("ids-are-positions", message));
        }
    }

    /// Notes a remark on some rows (`axis` 0) or columns (`axis` 1), if there are any.
    fn note(&mut self, kind: &'static str, remark: &str, axis: usize, indices: &[usize]) {
        if !indices.is_empty() {
            let names: Vec<String> =
                indices.iter().map(|&index| quoted(self.cells.name(axis, index).text())).collect();
            self.notes.push(Note::new(kind, format!("{remark}: {}", short_list(&names))));
        }
    }
}
