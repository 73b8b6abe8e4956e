//! The columns of a table that hold levels. Their cells are read as codes, which count the labels from 0.

use std::collections::{BTreeMap, BTreeSet, HashMap};

/// For each such column, by its place among the values, the labels as they were typed.
pub type Labels = BTreeMap<usize, Vec<String>>;

/// Gives the labels of one column their codes, as they come.
#[derive(Default)]
pub(crate) struct Coder {
    codes: HashMap<String, usize>,
    /// Such as NA, which might have been meant as levels.
    pub gap_signs: BTreeSet<String>,
}

impl Coder {
    /// A cell is a label, or else the sign of a gap, which gives NaN.
    pub fn code(&mut self, cell: Result<&str, &str>) -> f64 {
        let next = self.codes.len();
        match cell {
            Ok(label) => *self.codes.entry(label.into()).or_insert(next) as f64,
            Err(sign) => {
                self.gap_signs.extend((!sign.is_empty()).then(|| sign.into()));
                f64::NAN
            }
        }
    }

    /// The labels in sorted order, with the `codes` changed to match, so that the order of the rows does not matter.
    pub fn finish<'a>(self, codes: impl Iterator<Item = &'a mut f64>) -> Vec<String> {
        let mut sorted: Vec<(String, usize)> = self.codes.into_iter().collect();
        sorted.sort();
        let mut places = vec![0.0; sorted.len()];
        sorted.iter().enumerate().for_each(|(place, &(_, code))| places[code] = place as f64);
        codes.filter(|code| !code.is_nan()).for_each(|code| *code = places[*code as usize]);
        sorted.into_iter().map(|(label, _)| label).collect()
    }
}
