//! Turns new cells into those of the model's matrix: its columns, the codes of its levels, and y as its loss takes it.

use std::collections::BTreeMap;

use super::cell_fit::CellFit;
use super::known::Known;
use super::matching::LabelIndex;
use super::{Model, NewCells, Note};
use crate::Label;
use crate::error::{Error, Result};
use crate::solver::RowCell;
use crate::text::{quoted, short_list};

/// New cells in the model's terms.
pub(super) struct Encoded {
    /// The model's column for each column of the data.
    pub columns: Vec<Option<usize>>,
    /// The offset and the covariates of the listed cells.
    pub known: Known,
    /// The observed cells of each row, in the columns of the model's matrix.
    pub observed: Vec<Vec<RowCell>>,
    /// For each column of the data that holds levels, the model's code for each of its labels.
    pub codes: BTreeMap<usize, Vec<Option<usize>>>,
}

impl Model {
    /// The model's column for each column of `cells`, or `None` for one that it has not seen.
    pub fn find_columns(&self, cells: &NewCells) -> Result<Vec<Option<usize>>> {
        cells.check()?;
        self.find_columns_noting(cells, &mut Vec::new())
    }

    fn find_columns_noting(&self, cells: &NewCells, notes: &mut Vec<Note>) -> Result<Vec<Option<usize>>> {
        let width = self.shape().1;
        if cells.is_matrix && self.ids_to_match(cells, 1).is_none() && cells.shape.cols != width {
            return Err(Error::Shape(format!(
                "the data has {} columns, but the model has {width}",
                cells.shape.cols
            )));
        }
        Ok(self.find(cells, 1, notes))
    }

    /// The ids of the rows (`axis` 0) or the columns (`axis` 1) of `cells`, unless they go by position.
    pub(super) fn ids_to_match<'a>(&self, cells: &'a NewCells, axis: usize) -> Option<&'a [Label]> {
        let is_named = self.stated.naming.axes[axis].is_some();
        cells.names[axis].as_deref().filter(|_| !cells.ignores_names && (is_named || !cells.is_matrix))
    }

    /// The model's row (`axis` 0) or column (`axis` 1) for each of those of `cells`.
    pub(super) fn find(&self, cells: &NewCells, axis: usize, notes: &mut Vec<Note>) -> Vec<Option<usize>> {
        let known = [self.shape().0, self.shape().1][axis];
        match self.ids_to_match(cells, axis) {
            Some(ids) => self.ids(axis).find_ids(ids, notes),
            None => (0..cells.count(axis)).map(|place| (place < known).then_some(place)).collect(),
        }
    }

    /// The numbers that stand for y = 0 and for y = 1 in the data. They are 0 and 1 unless the classes are other numbers.
    pub(super) fn class_codes(&self) -> [f64; 2] {
        let code = |class: usize| self.classes().and_then(|labels| labels[class].text().parse().ok());
        [code(0).unwrap_or(0.0), code(1).unwrap_or(1.0)]
    }

    pub(super) fn encode(&self, fit: &CellFit, cells: &NewCells, notes: &mut Vec<Note>) -> Result<Encoded> {
        cells.check()?;
        let columns = self.find_columns_noting(cells, notes)?;
        let mut encoded = Encoded {
            known: self.known(&cells.known, cells.values.len(), 1, notes)?,
            codes: self.codes_of_levels(cells, &columns, notes)?,
            columns,
            observed: vec![Vec::new(); cells.shape.rows],
        };
        let class_codes = self.class_codes();
        for listed in 0..cells.values.len() {
            self.add_observed(fit, cells, listed, class_codes, &mut encoded)?;
        }
        Ok(encoded)
    }

    /// Adds one listed cell to those of its row, unless it is a gap, or is in a column or of a level that the model has not seen.
    fn add_observed(
        &self,
        fit: &CellFit,
        cells: &NewCells,
        listed: usize,
        [zero, one]: [f64; 2],
        encoded: &mut Encoded,
    ) -> Result<()> {
        let [row, column] = cells.places[listed].map(|index| index as usize);
        let value = cells.values[listed];
        let Some(model_column) = encoded.columns[column].filter(|_| !value.is_nan()) else { return Ok(()) };
        let refusal = |expected| Error::OutOfRange { variable: "y", sample: listed, value, expected };
        if value.is_infinite() {
            return Err(refusal("finite"));
        }
        let coded = match encoded.codes.get(&column) {
            None => value,
            Some(codes) if value.fract() != 0.0 || !(0.0..codes.len() as f64).contains(&value) => {
                return Err(refusal("the place of one of its column's labels"));
            }
            Some(codes) => match codes[value as usize] {
                Some(code) => code as f64,
                None => return Ok(()),
            },
        };
        let y = (coded - zero) / (one - zero);
        self.stated.loss.check_response(y).map_err(refusal)?;
        let weight = cells.weights.as_ref().map_or(fit.setup.typical_weight, |weights| weights[listed]);
        if !(0.0..f64::INFINITY).contains(&weight) {
            return Err(Error::OutOfRange {
                variable: "a weight",
                sample: listed,
                value: weight,
                expected: "0 or more",
            });
        }
        let (_, baseline) = fit.predicting();
        for (place, y) in fit.setup.columns[model_column].encode(y) {
            let known_part = self.known_part(&encoded.known, listed, baseline.scale(place));
            let baseline = baseline.constant + baseline.columns[place] + known_part;
            encoded.observed[row].push(RowCell { column: place, baseline, y, weight });
        }
        Ok(())
    }

    /// What the offset and the covariates of a listed cell add to η, in a column of this scale.
    pub(super) fn known_part(&self, known: &Known, listed: usize, scale: f64) -> f64 {
        known.offset(listed, 0) + scale * known.in_covariates(listed, &self.slopes, 0, 1)
    }

    /// For each column of the data that holds levels, the model's code for each of its labels.
    fn codes_of_levels(
        &self,
        cells: &NewCells,
        columns: &[Option<usize>],
        notes: &mut Vec<Note>,
    ) -> Result<BTreeMap<usize, Vec<Option<usize>>>> {
        let mut codes = BTreeMap::new();
        for (column, model_column) in columns.iter().enumerate() {
            let Some(model_column) = *model_column else { continue };
            let mismatch = |what: &str| Err(Error::Options(format!("{} {what}", cells.describe(1, column))));
            let (known, given) = match (self.levels(model_column), cells.levels.get(&column)) {
                (None, None) => continue,
                (Some(known), Some(given)) => (known, given),
                (Some(_), None) if !has_values(cells, column) => continue,
                (Some(_), None) => return mismatch("holds levels in the model, but is read as numbers"),
                (None, Some(_)) => return mismatch("holds numbers in the model, but is read as levels"),
            };
            let found = LabelIndex::new(known.to_vec()).find_levels(given, notes);
            let unseen = given.iter().zip(&found).filter(|(_, code)| code.is_none());
            let unseen: Vec<String> = unseen.map(|(label, _)| quoted(label.text())).collect();
            // A column that is not filled keeps no labels.
            if !unseen.is_empty() && !known.is_empty() {
                let message = format!(
                    "levels of {} that the model has not seen, and that tell it nothing: {}",
                    cells.describe(1, column),
                    short_list(&unseen)
                );
                notes.push(Note::new("unseen-levels", message));
            }
            codes.insert(column, found);
        }
        Ok(codes)
    }
}

/// Whether any cell in this column of the data is observed.
fn has_values(cells: &NewCells, column: usize) -> bool {
    cells
        .places
        .iter()
        .zip(&cells.values)
        .any(|(place, value)| place[1] as usize == column && !value.is_nan())
}
