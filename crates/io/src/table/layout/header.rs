//! The names of a table's columns, and what a name says about its column.

use std::collections::HashMap;

use crate::error::Cause;
use crate::text::{quoted, short_list};

use crate::names::{all_differ, name_from, plain_spelling};
use crate::table::cells::row::Row;

// docs/formats.md lists these names.
const ID_NAMES: &str = "id index idx row rowname rownames row.names sample subject";
const UNIT_NAMES: &str = "case code country customer gene item key name no nr number obs participant patient person plot \
                          respondent site station unit user";
const TIME_NAMES: &str = "date day month period quarter time timestamp week year";
const NOTE_NAMES: &str = "comment comments note notes remark remarks";
const TOTAL_NAMES: [&str; 7] = ["total", "grand total", "totals", "subtotal", "sum", "mean", "average"];
/// The first so many of `TOTAL_NAMES` can mean nothing but a total.
const SURE_TOTALS: usize = 2;

/// What the name of a column suggests that it holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Id,
    /// A thing that is often numbered.
    Unit,
    Time,
    Note,
    /// A summary of other cells. It `is_sure` unless a row of a long table might well be called so.
    Total {
        is_sure: bool,
    },
    Other,
}

pub(super) fn meaning(name: &str) -> Meaning {
    let lower = name.to_lowercase();
    let is_among = |names: &str| names.split(' ').any(|known| known == lower);
    let has_word_id = lower.split(['_', ' ', '.', '-']).any(|word| word == "id");
    if has_id_suffix(name) || has_word_id || is_among(ID_NAMES) {
        Meaning::Id
    } else if is_among(UNIT_NAMES) {
        Meaning::Unit
    } else if is_among(TIME_NAMES) {
        Meaning::Time
    } else if is_among(NOTE_NAMES) {
        Meaning::Note
    } else {
        total_in(name).unwrap_or(Meaning::Other)
    }
}

/// Whether a name ends as userId, userID and USERID do. COVID does not count.
fn has_id_suffix(name: &str) -> bool {
    if name.ends_with("Id") {
        return true;
    }
    let Some(stem) = name.strip_suffix("ID") else { return false };
    stem.ends_with(char::is_lowercase)
        || stem.ends_with("SUBJ")
        || matches!(meaning(stem), Meaning::Id | Meaning::Unit)
}

/// Gives [`Meaning::Total`] if the name is that of a total, with or without a colon.
pub(super) fn total_in(name: &str) -> Option<Meaning> {
    let name = name.trim_end_matches(':');
    let place = TOTAL_NAMES.iter().position(|total| name.eq_ignore_ascii_case(total))?;
    Some(Meaning::Total { is_sure: place < SURE_TOTALS })
}

/// Spells a name so that case, padding and the form of a number or an accent make no difference.
fn loosely(name: &str) -> String {
    plain_spelling(name.trim()).to_lowercase()
}

pub(super) fn same_name(a: &str, b: &str) -> bool {
    a == b || loosely(a) == loosely(b)
}

/// Whether the cells are 0, 1, 2, … or 1, 2, 3, ….
pub(super) fn is_counting<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    [0_usize, 1].into_iter().any(|first| cells.clone().zip(first..).all(|(cell, i)| cell == i.to_string()))
}

/// The column that `#1`, `#2`, … or 1, 2, … stands for.
pub(super) fn position_in(name: &str) -> Option<usize> {
    name.trim_start_matches('#').parse::<usize>().ok()?.checked_sub(1)
}

/// Whether two names are the same but for the numbers that they end in, as x1 and x2 are.
fn are_numbered_alike(name: &str, next: &str) -> bool {
    let ends_in_digit = |text: &str| text.ends_with(|c: char| c.is_ascii_digit());
    let is_not_letter = |c: char| !c.is_alphabetic();
    ends_in_digit(name)
        && ends_in_digit(next)
        && name.trim_end_matches(is_not_letter) == next.trim_end_matches(is_not_letter)
}

/// Whether `next` is `name` with its last byte raised by one, as b follows a.
fn are_consecutive(name: &str, next: &str) -> bool {
    let Some((last, start)) = name.as_bytes().split_last() else { return false };
    let Some((next_last, next_start)) = next.as_bytes().split_last() else { return false };
    start == next_start && last.checked_add(1) == Some(*next_last)
}

/// The names of a table's columns. A table without a header has one too, with no names.
#[derive(Clone)]
pub(in crate::table) struct Header {
    /// A list of names for each row of the header, all as long as the table is wide.
    levels: Vec<Vec<String>>,
    width: usize,
}

impl Header {
    /// Takes the names from the `rows` of the header, of which there may be none.
    pub(super) fn new(rows: &[Row], width: usize) -> Self {
        let width = rows.iter().map(Row::filled).fold(width, usize::max);
        // pandas calls a column so when it has read it without a name.
        let name =
            |cell: &str| if cell.starts_with("Unnamed: ") { String::new() } else { name_from(cell).into() };
        let mut levels: Vec<Vec<String>> =
            rows.iter().map(|row| (0..width).map(|column| name(row.text(column))).collect()).collect();
        // pandas names its index in a row of its own, below the names of the levels.
        if let [above @ .., last] = &mut levels[..]
            && above.len() > 1
            && last[width - 1].is_empty()
        {
            let index_width = last.iter().take_while(|name| !name.is_empty()).count();
            for level in above {
                level[..index_width].fill(String::new());
            }
        }
        Self { levels, width }
    }

    pub fn exists(&self) -> bool {
        !self.levels.is_empty()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The column's names on every level, joined; empty if it has none.
    pub fn name(&self, column: usize) -> String {
        let names: Vec<&str> =
            self.levels.iter().map(|level| &*level[column]).filter(|name| !name.is_empty()).collect();
        names.join(" ")
    }

    pub(super) fn is_unnamed(&self, column: usize) -> bool {
        self.exists() && self.levels.iter().all(|level| level[column].is_empty())
    }

    /// What the column's name suggests, on the first level where it suggests anything.
    pub(super) fn meaning(&self, column: usize) -> Meaning {
        self.levels
            .iter()
            .map(|level| meaning(&level[column]))
            .find(|&suggested| suggested != Meaning::Other)
            .unwrap_or(Meaning::Other)
    }

    /// Whether the next column has a name of the same series: x1 and x2, or a and b.
    pub(super) fn has_sibling(&self, column: usize) -> bool {
        let name_at = |place: usize| if place < self.width { self.name(place) } else { String::new() };
        let name = name_at(column);
        let next = name_at(column + 1);
        are_numbered_alike(&name, &next) || are_consecutive(&name, &next)
    }

    /// What a message calls the column: a name that `find` accepts, or else its position.
    pub fn label(&self, column: usize) -> String {
        if self.name(column).is_empty() { format!("#{}", column + 1) } else { self.name(column) }
    }

    /// Lists the labels of these columns for a message.
    pub(super) fn listed(&self, columns: impl IntoIterator<Item = usize>) -> String {
        short_list(&columns.into_iter().map(|column| quoted(&self.label(column))).collect::<Vec<_>>())
    }

    /// The ways to name every column: by one level, or by all of them.
    fn namings(&self) -> impl Iterator<Item = Vec<String>> {
        let joined =
            (self.levels.len() > 1).then(|| (0..self.width).map(|column| self.name(column)).collect());
        self.levels.iter().cloned().chain(joined)
    }

    /// The names of these columns, by the first naming that gives each of them a name of its own.
    pub(super) fn names_of(&self, columns: &[usize]) -> Option<Vec<String>> {
        for naming in self.namings() {
            let names: Vec<String> = columns.iter().map(|&column| naming[column].clone()).collect();
            if all_differ(names.iter()) && !names.iter().any(String::is_empty) {
                return Some(names);
            }
        }
        None
    }

    /// The column with this name, or else with this name in another spelling, or at `#position`.
    pub(super) fn find(&self, wanted: &str) -> Cause<Option<usize>> {
        let exact = self.columns_matching(wanted, |a, b| a == b);
        let loose = self.columns_matching(wanted, same_name);
        if let [only] = exact[..] {
            return Ok(Some(only));
        }
        match loose[..] {
            [only] => Ok(Some(only)),
            [first, second, ..] => Err(format!(
                "columns {0} and {1} are both called {2}; call them '#{0}' and '#{1}'",
                first + 1,
                second + 1,
                quoted(wanted)
            )),
            [] => {
                let may_be_position = wanted.starts_with('#') || !self.exists();
                Ok(position_in(wanted).filter(|&column| column < self.width && may_be_position))
            }
        }
    }

    /// The columns whose name, on one level or on all of them, is the `same` as `wanted`.
    fn columns_matching(&self, wanted: &str, same: fn(&str, &str) -> bool) -> Vec<usize> {
        let is_called = |&column: &usize| {
            self.levels.iter().any(|level| same(&level[column], wanted)) || same(&self.name(column), wanted)
        };
        (0..self.width).filter(is_called).collect()
    }

    /// Finds a column that must exist. `advice` ends the message if there is no such column.
    pub(super) fn require(&self, wanted: &str, advice: &str) -> Cause<usize> {
        if let Some(column) = self.find(wanted)? {
            return Ok(column);
        }
        if self.exists() {
            Err(format!("has no column {} (it has {}); {advice}", quoted(wanted), self.listed(0..self.width)))
        } else {
            Err(format!(
                "has no header row, so no column {}, only '#1' to '#{}'; {advice}",
                quoted(wanted),
                self.width
            ))
        }
    }

    /// The columns that a model was fitted on, or `None` if the header says no more than position does.
    pub(super) fn find_all(&self, wanted: &[String]) -> Cause<Option<Vec<usize>>> {
        let spellings: [Spelling; 2] = [str::to_owned, loosely];
        let mut fewest_missing: Vec<&String> = wanted.iter().collect();
        for names in self.namings() {
            for spell in spellings {
                let places = places_by_name(&names, spell);
                let missing: Vec<&String> =
                    wanted.iter().filter(|name| !places.contains_key(&spell(name))).collect();
                if missing.is_empty() && all_differ(wanted.iter().map(|name| spell(name))) {
                    return only_places(wanted, &places, spell).map(Some);
                }
                if (1..fewest_missing.len()).contains(&missing.len()) {
                    fewest_missing = missing;
                }
            }
        }
        let lacks_all = fewest_missing.len() == wanted.len();
        if !self.exists() || lacks_all && self.only_numbers_columns(wanted.len()) {
            return Ok(None);
        }
        Err(format!(
            "has no column {} (it has {}), and so lacks what the model was fitted on: {}. To ignore the names, give --by-position",
            quoted(fewest_missing[0]),
            self.listed(0..self.width),
            short_list(&fewest_missing.iter().map(|name| quoted(name)).collect::<Vec<_>>()),
        ))
    }

    /// Whether at least `needed` columns have no name, or one that only counts them: 0, 1, 2, … from pandas, and
    /// V1, V2, … or X1, X2, … from R.
    fn only_numbers_columns(&self, needed: usize) -> bool {
        let names: Vec<String> = (0..self.width).map(|column| self.name(column)).collect();
        let numbers: Vec<&str> = names
            .iter()
            .map(|name| name.trim_start_matches(['V', 'X']))
            .filter(|rest| rest.parse::<u64>().is_ok())
            .collect();
        let unnamed = names.iter().filter(|name| name.is_empty()).count();
        numbers.len() + unnamed >= needed && is_counting(numbers.iter().copied())
    }
}

/// A way to spell names before they are compared.
type Spelling = fn(&str) -> String;

/// Maps each name, as `spell` spells it, to the columns that have it.
fn places_by_name(names: &[String], spell: Spelling) -> HashMap<String, Vec<usize>> {
    let mut places = HashMap::<String, Vec<usize>>::new();
    for (column, name) in names.iter().enumerate() {
        places.entry(spell(name)).or_default().push(column);
    }
    places
}

/// The one column of each `wanted` name, all of which are in `places`. It is an error if a name has several.
fn only_places(
    wanted: &[String],
    places: &HashMap<String, Vec<usize>>,
    spell: Spelling,
) -> Cause<Vec<usize>> {
    let mut found = Vec::new();
    for name in wanted {
        let columns = &places[&spell(name)];
        if columns.len() > 1 {
            return Err(format!(
                "has two columns called {}; rename one, or give --by-position",
                quoted(name)
            ));
        }
        found.push(columns[0]);
    }
    Ok(found)
}
