//! Joins a side file to the data by the keys that both carry.

use std::collections::{HashMap, HashSet};

use crate::error::Cause;
use crate::text::{quoted, short_list};

use crate::Join;
use crate::names::{all_differ, loose_spelling, match_names};

const WAY_OUT: &str = "--join position ignores the keys";

/// A column that may tell the rows of a table apart.
pub(crate) struct Key {
    /// The column's name, which is empty if it has none.
    pub name: String,
    /// Whether the column names the rows.
    pub is_id: bool,
    /// Whether the column names the rows, is text, or is named like an id. Other columns join only a column of the same name.
    pub is_like_id: bool,
    pub cells: Vec<String>,
}

impl Key {
    /// Whether the key is an index that pandas or R made up: it has no name, and counts from 0 or from 1.
    fn only_counts(&self) -> bool {
        let counts_from =
            |first: usize| self.cells.iter().zip(first..).all(|(cell, i)| *cell == i.to_string());
        self.name.is_empty() && (counts_from(0) || counts_from(1))
    }

    /// The share of this key's cells that `other` has too, however they are spelled.
    fn share_in(&self, other: &Self) -> f64 {
        let known: HashSet<_> = other.cells.iter().map(|cell| loose_spelling(cell)).collect();
        let shared = self.cells.iter().filter(|cell| known.contains(&loose_spelling(cell))).count();
        shared as f64 / self.cells.len() as f64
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

/// A key of the data, and the key of the side file that goes with it.
#[derive(Clone, Copy)]
struct Pair<'a> {
    data: &'a Key,
    side: &'a Key,
}

impl Pair<'_> {
    /// How many of the two keys are made-up indices.
    fn made_up_count(&self) -> usize {
        usize::from(self.data.only_counts()) + usize::from(self.side.only_counts())
    }
}

/// Finds the key of the side file that has the name of `key`, whatever the case.
fn namesake<'a>(key: &Key, side: &'a [Key]) -> Option<&'a Key> {
    side.iter().find(|other| !other.name.is_empty() && other.name.to_lowercase() == key.name.to_lowercase())
}

/// Pairs keys of the data with keys of the side file: those of one name, and ids that hold the same cells.
fn pair_up<'a>(data: &'a [Key], side: &'a [Key]) -> Vec<Pair<'a>> {
    let mut pairs = Vec::new();
    let mut unpaired = Vec::new();
    for key in data {
        match namesake(key, side) {
            Some(other) => pairs.push(Pair { data: key, side: other }),
            None if key.is_like_id => unpaired.push(key),
            None => {}
        }
    }
    // A long table needs both its ids.
    if data.iter().filter(|key| key.is_id).count() > 1 {
        pair_each_by_cells(&unpaired, side, &mut pairs);
        return pairs;
    }
    if let Some(&only) = pairs.iter().find(|pair| all_differ(pair.data.cells.iter())) {
        return vec![only];
    }
    if let Some(best) = best_pair_by_cells(&unpaired, side) {
        let is_made_up = best.made_up_count() == 2;
        if pairs.is_empty() || !is_made_up {
            pairs.push(best);
        }
    }
    pairs
}

/// Pairs each of the `unpaired` keys with the first free key of the side file that holds its ids.
fn pair_each_by_cells<'a>(unpaired: &[&'a Key], side: &'a [Key], pairs: &mut Vec<Pair<'a>>) {
    for &key in unpaired {
        for other in side {
            let is_taken = pairs.iter().any(|pair| std::ptr::eq(pair.side, other));
            if !is_taken && !other.only_counts() && key.has_ids_of(other) {
                pairs.push(Pair { data: key, side: other });
                break;
            }
        }
    }
}

/// Finds one of the `unpaired` keys whose ids a key of the side file holds too. Real ids come before made-up ones.
fn best_pair_by_cells<'a>(unpaired: &[&'a Key], side: &'a [Key]) -> Option<Pair<'a>> {
    let mut candidates = Vec::new();
    for &key in unpaired {
        let tells_rows_apart = key.is_id || all_differ(key.cells.iter());
        if !tells_rows_apart {
            continue;
        }
        for other in side {
            if other.is_like_id && key.has_ids_of(other) {
                candidates.push(Pair { data: key, side: other });
            }
        }
    }
    candidates.into_iter().min_by_key(|pair| pair.made_up_count())
}

/// A key whose cells are numbered, so that those of the two files compare equal however they are spelled.
struct NumberedKey<'a> {
    cells: &'a [String],
    /// For each cell, a row of the side file that has it, which is the same row for equal cells.
    numbers: Vec<Option<usize>>,
}

impl<'a> NumberedKey<'a> {
    fn new(key: &'a Key, side: &Key, notes: &mut Vec<String>) -> Self {
        Self { cells: &key.cells, numbers: match_names(&key.cells, &side.cells, notes) }
    }
}

/// The numbers that together identify a row.
fn numbers_at(keys: &[NumberedKey], row: usize) -> Vec<Option<usize>> {
    keys.iter().map(|key| key.numbers[row]).collect()
}

/// The cells that together identify a row, as a message shows them.
fn shown_at(keys: &[NumberedKey], row: usize) -> String {
    let cells: Vec<String> = keys.iter().map(|key| quoted(&key.cells[row])).collect();
    short_list(&cells)
}

/// Finds the row of the side file for each row of the data, or returns `None` if they go by position. Only rows that are
/// `needed` must have one, and the others may get `usize::MAX`.
pub(crate) fn join(
    [data, side]: [&[Key]; 2],
    how: Join,
    needed: &dyn Fn(usize) -> bool,
    notes: &mut Vec<String>,
) -> Cause<Option<Vec<usize>>> {
    if how != Join::Keys {
        return Ok(None);
    }
    let pairs = pair_up(data, side);
    let side_has_ids = || side.iter().any(|key| key.is_like_id && !key.only_counts());
    if pairs.iter().all(|pair| pair.side.only_counts()) && side_has_ids() {
        notes.push("its rows have ids that the data lacks, so it is joined by position".into());
    }
    if pairs.iter().all(|pair| pair.data.cells == pair.side.cells) {
        return Ok(None);
    }
    let mut data_keys = Vec::new();
    let mut side_keys = Vec::new();
    for pair in &pairs {
        data_keys.push(NumberedKey::new(pair.data, pair.side, notes));
        side_keys.push(NumberedKey::new(pair.side, pair.side, notes));
    }
    let is_in_order = data_keys.iter().zip(&side_keys).all(|(key, other)| key.numbers == other.numbers);
    if is_in_order {
        return Ok(None);
    }
    let order = match_rows(&data_keys, &side_keys, needed)?;
    notes.push(note_on_join(&pairs, &order));
    Ok(Some(order))
}

/// Finds the row of the side file that has the keys of each row of the data. There is at least one key.
fn match_rows(
    data: &[NumberedKey],
    side: &[NumberedKey],
    needed: &dyn Fn(usize) -> bool,
) -> Cause<Vec<usize>> {
    let mut side_rows = HashMap::new();
    for row in 0..side[0].cells.len() {
        if side_rows.insert(numbers_at(side, row), row).is_some() {
            return Err(format!(
                "has the key {} twice, and is not in the order of the data; {WAY_OUT}",
                shown_at(side, row)
            ));
        }
    }
    let mut order = Vec::new();
    for row in 0..data[0].cells.len() {
        match side_rows.get(&numbers_at(data, row)) {
            Some(&side_row) => order.push(side_row),
            None if needed(row) => {
                return Err(format!("lacks the key {}, which the data has; {WAY_OUT}", shown_at(data, row)));
            }
            None => order.push(usize::MAX),
        }
    }
    Ok(order)
}

/// Says which keys joined the side file, and how many of its rows the `order` leaves out.
fn note_on_join(pairs: &[Pair], order: &[usize]) -> String {
    let mut names = Vec::new();
    for pair in pairs {
        let name = &pair.data.name;
        names.push(if name.is_empty() { String::from("the index") } else { quoted(name) });
    }
    let used: HashSet<usize> = order.iter().copied().filter(|&row| row < usize::MAX).collect();
    let unused = pairs[0].side.cells.len() - used.len();
    let rest = if unused > 0 { format!("; rows of it that are not used: {unused}") } else { String::new() };
    format!("it is joined by {}{rest}", names.join(" and "))
}
