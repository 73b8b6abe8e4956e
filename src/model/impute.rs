//! A completion's predictions for a whole list of cells, and for all the gaps of a matrix.

use std::ops::Range;

use super::completer::ROWS_PER_TASK;
use super::{Cell, Completer, Model, NewCells, Prediction, Predictions};
use crate::error::{Error, Result};
use crate::linalg::parallel;

const CELLS_PER_TASK: usize = 4096;

impl Model {
    /// Predicts each listed cell, as [`Completer::predict`] does.
    pub fn predict_cells(&self, cells: &NewCells) -> Result<Predictions> {
        let completer = self.completer(cells)?;
        let predict = |listed: Range<usize>| {
            let mut part = Predictions::default();
            for place in listed {
                part.push(completer.predict(Cell::Listed(place)), cells.interval_level.is_some());
            }
            part
        };
        let parts = parallel::each_range(cells.values.len(), CELLS_PER_TASK, &predict);
        Ok(completer.joined(parts))
    }

    /// The whole matrix, row by row, with each gap filled as by [`Completer::fill`].
    ///
    /// An observed cell keeps its value, which is the mean if it is repeated, and has no η. An observed number is both ends
    /// of its interval. In a column of levels, every value is a place among the model's [`levels`](Self::levels), and a level
    /// that is not among them is NaN.
    pub fn impute(&self, cells: &NewCells) -> Result<Predictions> {
        let shape = cells.shape;
        if Vec::<f64>::new().try_reserve(shape.rows.saturating_mul(shape.cols)).is_err() {
            return Err(Error::Shape(format!(
                "the whole {shape} matrix is too large to hold; predict a list of cells"
            )));
        }
        let completer = self.completer(cells)?;
        let mut listed_by_row = vec![Vec::new(); shape.rows];
        for (listed, place) in cells.places.iter().enumerate() {
            listed_by_row[place[0] as usize].push(listed);
        }
        let fill = |rows: Range<usize>| {
            let mut part = Predictions::default();
            for row in rows {
                completer.fill_row(row, &listed_by_row[row], &mut part);
            }
            part
        };
        let parts = parallel::each_range(shape.rows, ROWS_PER_TASK, &fill);
        Ok(completer.joined(parts))
    }
}

/// What the data lists for one cell of a row.
#[derive(Clone, Copy, Default)]
struct Listing {
    /// The place in the list of the cell as a gap.
    gap: Option<usize>,
    /// The sum of its observed values, and their number.
    sum: f64,
    count: usize,
}

impl Completer<'_> {
    fn joined(&self, parts: Vec<Predictions>) -> Predictions {
        let mut whole = Predictions { notes: self.notes.clone(), ..Predictions::default() };
        for part in parts {
            whole.append(part);
        }
        whole
    }

    /// Adds every cell of a row to `filled`. `listed` has the places in the list of the row's cells.
    fn fill_row(&self, row: usize, listed: &[usize], filled: &mut Predictions) {
        let cells = self.cells;
        let mut listings = vec![Listing::default(); cells.shape.cols];
        for &place in listed {
            let listing = &mut listings[cells.places[place][1] as usize];
            let value = cells.values[place];
            if value.is_nan() {
                listing.gap = Some(place);
            } else if listing.count == 0 {
                listing.sum = value;
                listing.count = 1;
            } else if !cells.levels.contains_key(&(cells.places[place][1] as usize)) {
                listing.sum += value;
                listing.count += 1;
            }
        }
        for (column, listing) in listings.into_iter().enumerate() {
            let prediction = match listing.count {
                0 => self.fill(listing.gap.map_or(Cell::At(row, column), Cell::Listed)),
                count => Some(self.as_observed(column, listing.sum / count as f64)),
            };
            filled.push(prediction, cells.interval_level.is_some());
        }
    }

    /// An observed value of a column of the data, in the form of a prediction.
    fn as_observed(&self, column: usize, value: f64) -> Prediction {
        if let Some(codes) = self.encoded.codes.get(&column) {
            let value = codes[value as usize].map_or(f64::NAN, |code| code as f64);
            return Prediction { value, eta: f64::NAN, interval: None };
        }
        let model_column = self.encoded.columns[column].map(|known| &self.fit.setup.columns[known]);
        let is_number = model_column.is_none_or(|known| known.holds_numbers());
        Prediction { value, eta: f64::NAN, interval: is_number.then_some([value; 2]) }
    }
}
