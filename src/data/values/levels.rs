//! The columns of a table that hold levels. Their cells are read as codes, which count the labels from 0.

use std::collections::{BTreeMap, HashMap};

/// For each such column, by its place among the values, the labels as they were typed.
pub(crate) type Labels = BTreeMap<usize, Vec<String>>;

/// Gives the labels of one column their codes, as they come.
#[derive(Default)]
pub(in crate::data) struct Coder(HashMap<String, usize>);

impl Coder {
    pub fn code(&mut self, label: &str) -> f64 {
        let next = self.0.len();
        self.0.get(label).copied().unwrap_or_else(|| *self.0.entry(label.into()).or_insert(next)) as f64
    }

    /// The labels in sorted order, with the `codes` changed to match, so that the order of the rows does not matter.
    pub fn finish<'a>(self, codes: impl Iterator<Item = &'a mut f64>) -> Vec<String> {
        let mut sorted: Vec<(String, usize)> = self.0.into_iter().collect();
        sorted.sort();
        let mut places = vec![0.0; sorted.len()];
        sorted.iter().enumerate().for_each(|(place, &(_, code))| places[code] = place as f64);
        codes.filter(|code| !code.is_nan()).for_each(|code| *code = places[*code as usize]);
        sorted.into_iter().map(|(label, _)| label).collect()
    }
}
