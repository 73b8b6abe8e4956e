//! The names of rows and columns, on their way in from files and out to them.

use std::collections::HashMap;

fn is_formula(label: &str) -> bool {
    label.starts_with(['=', '+', '-', '@', '\t', '\r']) && label.len() > 1 && label.parse::<f64>().is_err()
}

/// A label that a spreadsheet would run as a formula gets an apostrophe first.
pub(crate) fn as_text(label: &str) -> String {
    format!("{}{label}", if is_formula(label) { "'" } else { "" })
}

/// The name that a cell stands for: without that apostrophe, and 7 for an id that was saved as 7.0.
pub(in crate::data) fn name_from(cell: &str) -> String {
    let is_saved_as_float = cell.ends_with(".0") || cell.contains('.') && cell.contains("e+");
    match (cell.strip_prefix('\''), is_saved_as_float.then(|| cell.parse::<f64>())) {
        (Some(rest), _) if is_formula(rest) => rest.into(),
        (_, Some(Ok(number))) if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
        _ => cell.into(),
    }
}

/// Two names that differ only in letter case, or in marks at their ends.
pub(in crate::data) fn lookalikes(names: &[String]) -> Option<[&str; 2]> {
    let mut seen = HashMap::new();
    names.iter().filter(|name| name.contains(char::is_alphabetic)).find_map(|name| {
        let plain = name.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
        seen.insert(plain, name).map(|other| [other.as_str(), name])
    })
}

/// Numbers names from 0: by size if all are numbers, and otherwise as they come.
#[derive(Default)]
pub(in crate::data) struct Numbering(HashMap<String, u32>);

impl Numbering {
    /// Until `finish`, in order of appearance.
    pub fn number(&mut self, name: String) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(name).or_insert(next)
    }

    /// The names in order, with their numbers along `axis` of the cells made to match.
    pub fn finish(self, cells: &mut [[u32; 2]], axis: usize) -> Vec<String> {
        let mut names: Vec<(String, u32)> = self.0.into_iter().collect();
        names.sort_by_key(|&(_, number)| number);
        if names.iter().all(|(name, _)| name.parse::<i64>().is_ok()) {
            names.sort_by_cached_key(|(name, _)| name.parse::<i64>().ok());
        }
        let mut places = vec![0; names.len()];
        names.iter().zip(0..).for_each(|((_, number), place)| places[*number as usize] = place);
        cells.iter_mut().for_each(|cell| cell[axis] = places[cell[axis] as usize]);
        names.into_iter().map(|(name, _)| name).collect()
    }
}
