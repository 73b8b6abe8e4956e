//! Joins a side file to the data by the keys that both carry.

use std::collections::{HashMap, HashSet};

use super::names::{all_differ, match_names, plain_spelling};
use crate::app_error::Cause;
use crate::data::Join;
use crate::text::{quoted, short_list};

const WAY_OUT: &str = "--join position ignores the keys";

/// A column that may tell the rows of a table apart.
pub(in crate::data) struct Key {
    /// Empty if it has none.
    pub name: String,
    pub is_id: bool,
    pub cells: Vec<String>,
}

impl Key {
    /// An index that pandas or R made up says no more than position does.
    fn only_counts(&self) -> bool {
        self.name.is_empty()
            && [0_usize, 1]
                .into_iter()
                .any(|first| self.cells.iter().zip(first..).all(|(cell, i)| *cell == i.to_string()))
    }

    /// The share of its cells that `other` has too.
    fn share_in(&self, other: &Self) -> f64 {
        let known: HashSet<_> = other.cells.iter().map(|cell| plain_spelling(cell)).collect();
        self.cells.iter().filter(|cell| known.contains(&plain_spelling(cell))).count() as f64
            / self.cells.len() as f64
    }
}

/// The keys of the data, each with that of the side file: those of one name, and ids that hold the same cells.
fn pair_up<'a>(data: &'a [Key], side: &'a [Key]) -> Vec<[&'a Key; 2]> {
    let namesake = |key: &Key| {
        side.iter().find(|own| !own.name.is_empty() && own.name.to_lowercase() == key.name.to_lowercase())
    };
    let mut pairs: Vec<[&Key; 2]> = data.iter().filter_map(|key| Some([key, namesake(key)?])).collect();
    let is_long = data.iter().filter(|key| key.is_id).count() > 1;
    if let Some(&only) = pairs.iter().find(|[key, _]| !is_long && all_differ(key.cells.iter())) {
        return vec![only];
    }
    for key in data.iter().filter(|key| key.is_id && namesake(key).is_none()) {
        let is_match = |own: &&Key| {
            let is_free = !pairs.iter().any(|pair| std::ptr::eq(pair[1], *own));
            let needed = if own.cells.len() == key.cells.len() && (own.only_counts() || key.only_counts()) {
                1.0
            } else {
                0.5
            };
            is_free && (if is_long { !own.only_counts() } else { own.is_id }) && key.share_in(own) >= needed
        };
        let found = side.iter().find(is_match);
        pairs.extend(found.map(|own| [key, own]));
    }
    pairs
}

/// For each row of the data, the row of the side file; or `None` if they go by position. Only rows that are `needed` must
/// have one.
pub(in crate::data) fn join(
    [data, side]: [&[Key]; 2],
    how: Join,
    needed: &dyn Fn(usize) -> bool,
    notes: &mut Vec<String>,
) -> Cause<Option<Vec<usize>>> {
    let pairs = if how == Join::Keys { pair_up(data, side) } else { return Ok(None) };
    let has_ids = |keys: &[Key]| keys.iter().any(|key| key.is_id && !key.only_counts());
    if pairs.is_empty() && has_ids(side) {
        notes.push("its rows have ids that the data lacks, so it is joined by position".into());
    }
    if pairs.iter().all(|[key, own]| key.cells == own.cells) {
        return Ok(None);
    }
    // Each cell as the first row of the side file that has it.
    let mut respellings = Vec::new();
    let numbered: Vec<[Vec<Option<usize>>; 2]> = pairs
        .iter()
        .map(|pair| pair.map(|key| match_names(&key.cells, &pair[1].cells, &mut respellings)))
        .collect();
    notes.append(&mut respellings);
    if numbered.iter().all(|[own, other]| own == other) {
        return Ok(None);
    }
    let key_at = |of: usize, row: usize| numbered.iter().map(|pair| pair[of][row]).collect::<Vec<_>>();
    let shown = |of: usize, row: usize| {
        short_list(&pairs.iter().map(|pair| quoted(&pair[of].cells[row])).collect::<Vec<_>>())
    };
    let mut rows = HashMap::new();
    for row in 0..numbered[0][1].len() {
        if rows.insert(key_at(1, row), row).is_some() {
            return Err(format!(
                "has the key {} twice, and is not in the order of the data; {WAY_OUT}",
                shown(1, row)
            ));
        }
    }
    let find = |row: usize| match rows.get(&key_at(0, row)) {
        None if needed(row) => Err(format!("lacks the key {}, which the data has; {WAY_OUT}", shown(0, row))),
        found => Ok(found.copied().unwrap_or(0)),
    };
    let order: Vec<usize> = (0..numbered[0][0].len()).map(find).collect::<Cause<_>>()?;
    let names: Vec<String> = pairs
        .iter()
        .map(|[key, _]| if key.name.is_empty() { "the index".into() } else { quoted(&key.name) })
        .collect();
    let unused = rows.len() - order.iter().collect::<HashSet<_>>().len();
    let rest =
        if unused > 0 { format!(", and the data needs {unused} of its rows nowhere") } else { String::new() };
    notes.push(format!("it is joined by {}{rest}", names.join(" and ")));
    Ok(Some(order))
}
