//! The columns of a table that hold levels. Their cells are read as codes, which count the labels from 0.

use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The labels of each column of levels, as they were typed, by the place of the column among the values.
pub type Labels = BTreeMap<usize, Vec<String>>;

/// Gives the labels of one column their codes, as they come.
#[derive(Default)]
pub(crate) struct Coder {
    codes: HashMap<String, usize>,
    /// The signs that were read as gaps, such as NA, though they might have been meant as levels.
    pub gap_signs: BTreeSet<String>,
}

impl Coder {
    /// Returns the code of a cell. The cell is a label, or else the sign of a gap, which gives NaN.
    pub fn code(&mut self, cell: Result<&str, &str>) -> f64 {
        let next = self.codes.len();
        match cell {
            Ok(label) => *self.codes.entry(label.into()).or_insert(next) as f64,
            Err(sign) => {
                if !sign.is_empty() {
                    self.gap_signs.insert(sign.into());
                }
                f64::NAN
            }
        }
    }

    /// The labels in sorted order, with the `codes` changed to match, so that the order of the rows does not matter.
    pub fn finish<'a>(self, codes: impl Iterator<Item = &'a mut f64>) -> Vec<String> {
        let mut sorted: Vec<(String, usize)> = self.codes.into_iter().collect();
        sorted.sort();
        let mut places = vec![0.0; sorted.len()];
        for (place, &(_, code)) in sorted.iter().enumerate() {
            places[code] = place as f64;
        }
        for code in codes {
            if !code.is_nan() {
                *code = places[*code as usize];
            }
        }
        sorted.into_iter().map(|(label, _)| label).collect()
    }
}
