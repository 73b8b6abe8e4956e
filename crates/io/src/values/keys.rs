//! Joins a side file to the data by the keys that both carry.

use std::collections::{HashMap, HashSet};

use crate::error::Cause;
use crate::text::{quoted, short_list};

use crate::Join;
use crate::names::{all_differ, loose_spelling, match_names};

const WAY_OUT: &str = "--join position ignores the keys";

/// A column that may tell the rows of a table apart.
pub(crate) struct Key {
    /// Empty if it has none.
    pub name: String,
    /// It names the rows.
    pub is_id: bool,
    /// It is that, or is text, or is named like an id. Other columns join only a column of the same name.
    pub is_like_id: bool,
    pub cells: Vec<String>,
}

impl Key {
    /// An index that pandas or R made up.
    fn only_counts(&self) -> bool {
        self.name.is_empty()
            && [0_usize, 1]
                .into_iter()
                .any(|first| self.cells.iter().zip(first..).all(|(cell, i)| *cell == i.to_string()))
    }

    /// The share of its cells that `other` has too, however they are spelled.
    fn share_in(&self, other: &Self) -> f64 {
        let known: HashSet<_> = other.cells.iter().map(|cell| loose_spelling(cell)).collect();
        self.cells.iter().filter(|cell| known.contains(&loose_spelling(cell))).count() as f64
            / self.cells.len() as f64
    }

    /// Whether this key of the data holds the same ids as the `side` file's. Any small numbers are among those of a made-up
    /// index, so that must match in full, unless the other is an index too and only one of them has lost rows.
    fn has_ids_of(&self, side: &Self) -> bool {
        let are_as_long = self.cells.len() == side.cells.len();
        let are_indices = self.name.is_empty() && side.name.is_empty();
        if (self.only_counts() || side.only_counts()) && (are_as_long || !are_indices) {
            return are_as_long && self.share_in(side) == 1.0;
        }
        self.share_in(side) >= 0.5
    }
}

/// The keys of the data, each with that of the side file: those of one name, and ids that hold the same cells.
fn pair_up<'a>(data: &'a [Key], side: &'a [Key]) -> Vec<[&'a Key; 2]> {
    let namesake = |key: &Key| {
        side.iter().find(|own| !own.name.is_empty() && own.name.to_lowercase() == key.name.to_lowercase())
    };
    let mut pairs: Vec<[&Key; 2]> = data.iter().filter_map(|key| Some([key, namesake(key)?])).collect();
    let unpaired = data.iter().filter(|key| key.is_like_id && namesake(key).is_none());
    // A long table needs both its ids.
    if data.iter().filter(|key| key.is_id).count() > 1 {
        for key in unpaired {
            let is_free = |own: &Key| !pairs.iter().any(|pair| std::ptr::eq(pair[1], own));
            let found = side.iter().find(|own| is_free(own) && !own.only_counts() && key.has_ids_of(own));
            pairs.extend(found.map(|own| [key, own]));
        }
        return pairs;
    }
    if let Some(&only) = pairs.iter().find(|[key, _]| all_differ(key.cells.iter())) {
        return vec![only];
    }
    // Real ids come before made-up ones.
    let candidates = unpaired.filter(|key| key.is_id || all_differ(key.cells.iter())).flat_map(|key| {
        side.iter().filter(|own| own.is_like_id && key.has_ids_of(own)).map(move |own| [key, own])
    });
    let best = candidates.min_by_key(|pair| pair.iter().filter(|key| key.only_counts()).count());
    let is_made_up = |pair: &[&Key; 2]| pair.iter().all(|key| key.only_counts());
    pairs.extend(best.filter(|pair| pairs.is_empty() || !is_made_up(pair)));
    pairs
}

/// For each row of the data, the row of the side file; or `None` if they go by position. Only rows that are `needed` must
/// have one, and the others may get `usize::MAX`.
pub(crate) fn join(
    [data, side]: [&[Key]; 2],
    how: Join,
    needed: &dyn Fn(usize) -> bool,
    notes: &mut Vec<String>,
) -> Cause<Option<Vec<usize>>> {
    let pairs = if how == Join::Keys { pair_up(data, side) } else { return Ok(None) };
    let has_ids = |keys: &[Key]| keys.iter().any(|key| key.is_like_id && !key.only_counts());
    if pairs.iter().all(|[_, own]| own.only_counts()) && has_ids(side) {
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
        found => Ok(found.copied().unwrap_or(usize::MAX)),
    };
    let order: Vec<usize> = (0..numbered[0][0].len()).map(find).collect::<Cause<_>>()?;
    let names: Vec<String> = pairs
        .iter()
        .map(|[key, _]| if key.name.is_empty() { "the index".into() } else { quoted(&key.name) })
        .collect();
    let unused = rows.len() - order.iter().filter(|&&row| row < usize::MAX).collect::<HashSet<_>>().len();
    let rest = if unused > 0 { format!("; rows of it that are not used: {unused}") } else { String::new() };
    notes.push(format!("it is joined by {}{rest}", names.join(" and ")));
    Ok(Some(order))
}
