//! Matches the rows, the columns and the levels of other data with those of a completion.

use std::borrow::Cow;
use std::collections::HashSet;

use rankpath::app::error::Cause;
use rankpath::app::maths::{self, RowCell};
use rankpath::app::text::{quoted, short_list};

use crate::data::model::CompletionModel;
use crate::data::{Classes, Known, Observations, Role, match_names};

/// Data that goes with a model.
pub(crate) struct NewCells {
    pub data: Observations,
    /// The observed cells of each row, in the model's columns and as the loss takes them.
    pub observed: Vec<Vec<RowCell>>,
    /// Of the listed cells.
    pub known: Known,
}

/// TRUE, True and true are one level, so such a label takes the spelling that it has among the `known` ones.
fn truth_as_in(label: &String, known: &[String]) -> String {
    let is_new_truth = label.to_lowercase().parse::<bool>().is_ok() && !known.contains(label);
    known.iter().find(|other| is_new_truth && other.eq_ignore_ascii_case(label)).unwrap_or(label).clone()
}

impl CompletionModel {
    fn count(&self, axis: usize) -> usize {
        [self.baseline.rows.len(), self.columns.len()][axis]
    }

    /// Without names, the positions serve.
    pub fn names_of(&self, axis: usize) -> Cow<'_, [String]> {
        match &self.names[axis] {
            Some(names) => names.into(),
            None => (0..self.count(axis)).map(|k| (k + self.settings.first_index).to_string()).collect(),
        }
    }

    /// The model's row or column for each of the data: by name, unless one of the two has none.
    pub(super) fn find(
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

    pub(super) fn find_columns(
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
    pub(super) fn known_part(&self, known: &Known, k: usize, scale: f64) -> f64 {
        known.offset(k) + scale * known.in_covariates(k, &self.slopes)
    }

    /// Gives the levels of `data` the model's codes. Those that it lacks follow, and tell nothing.
    fn recode_levels(&self, data: &mut Observations, columns: &[Option<usize>]) -> Cause<()> {
        let mut codes = vec![Vec::new(); columns.len()];
        for (column, known) in columns.iter().enumerate().filter_map(|(own, known)| Some((own, (*known)?))) {
            let (name, mut labels) = match (self.labels(known), data.labels.contains_key(&column)) {
                (None, false) => continue,
                (Some(labels), true) => (data.label(1, column), labels.to_vec()),
                (Some(_), false) => {
                    return Err(format!(
                        "{} holds levels in the model, but is read as numbers",
                        data.label(1, column)
                    ));
                }
                (None, true) => {
                    return Err(format!(
                        "{} holds numbers in the model, but is read as levels",
                        data.label(1, column)
                    ));
                }
            };
            let in_data = &data.labels[&column];
            let count = labels.len();
            let respelled: Vec<String> = in_data.iter().map(|label| truth_as_in(label, &labels)).collect();
            for (label, found) in in_data.iter().zip(match_names(&respelled, &labels, &mut data.notes)) {
                codes[column].push(found.unwrap_or(labels.len()) as f64);
                // Gaps are filled in the data's own spelling.
                match found {
                    Some(code) => labels[code].clone_from(label),
                    None => labels.push(label.clone()),
                }
            }
            if labels.len() > count && count > 0 {
                let unseen: Vec<String> = labels[count..].iter().map(|label| quoted(label)).collect();
                data.notes.push(format!(
                    "levels of {name} that the model has not seen, and that tell it nothing: {}",
                    short_list(&unseen)
                ));
            }
            data.labels.insert(column, labels);
        }
        for (&[_, column], value) in
            data.list.cells.iter().zip(&mut data.list.values).filter(|(_, value)| !value.is_nan())
        {
            *value = codes[column as usize].get(*value as usize).copied().unwrap_or(*value);
        }
        Ok(())
    }

    /// Those of a column of levels.
    pub fn labels(&self, column: usize) -> Option<&[String]> {
        self.settings.table_columns.get(column)?.labels.as_deref()
    }

    /// Takes the side inputs out of `data`.
    pub fn new_cells(&self, mut data: Observations, by_position: bool) -> Cause<NewCells> {
        data.check_known()?;
        let weights = data.sides.take_numbers(&Role::WEIGHTS);
        let known = Known::take(&mut data.sides, &self.settings.covariates, (1, None))?;
        let (columns, loss) =
            (self.find_columns(&data, by_position, &mut Vec::new())?, self.settings.loss_function());
        let ([zero, one], mut rows) =
            (Classes::codes(self.settings.classes.as_ref()), vec![Vec::new(); data.list.shape.rows]);
        self.recode_levels(&mut data, &columns)?;
        let typical_weight = self.settings.typical_weight.unwrap_or(1.0);
        for (k, cell, value) in data.list.observed() {
            let Some(column) = columns[cell[1]] else { continue };
            if self.labels(column).is_some_and(|labels| value >= labels.len() as f64) {
                continue;
            }
            let (y, weight) = (
                (value - zero) / (one - zero),
                weights.as_ref().map_or(typical_weight, |weights| weights[k]),
            );
            loss.check_response(y)
                .map_err(|expected| format!("{} is {value}, but must be {expected}", data.place(cell)))?;
            if weight < 0.0 {
                return Err(format!("the weight of {} is {weight}, but must be 0 or more", data.place(cell)));
            }
            for (column, y) in self.columns[column].encode(y) {
                let baseline = self.baseline.constant
                    + self.baseline.columns[column]
                    + self.known_part(&known, k, maths::column_scale(&self.baseline, column));
                rows[cell[0]].push(RowCell { column, baseline, y, weight });
            }
        }
        Ok(NewCells { data, observed: rows, known })
    }
}
