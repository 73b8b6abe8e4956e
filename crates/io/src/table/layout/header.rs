//! The names of a table's columns, and what a name says about its column.

use std::collections::HashMap;

use crate::error::Cause;
use crate::text::{quoted, short_list};

use crate::names::{all_differ, name_from, plain_spelling};
use crate::table::cells::row::Row;

/// docs/formats.md lists these.
const ID_NAMES: &str = "id index idx row rowname rownames row.names sample subject";
const UNIT_NAMES: &str = "case code country customer gene item key name no nr number obs participant patient person plot \
                          respondent site station unit user";
const TIME_NAMES: &str = "date day month period quarter time timestamp week year";
const NOTE_NAMES: &str = "comment comments note notes remark remarks";
const TOTAL_NAMES: [&str; 7] = ["total", "grand total", "totals", "subtotal", "sum", "mean", "average"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Id,
    /// A thing that is often numbered.
    Unit,
    Time,
    Note,
    /// `is_sure` unless a row of a long table might well be called so.
    Total {
        is_sure: bool,
    },
    Other,
}

pub(super) fn meaning(name: &str) -> Meaning {
    let lower = name.to_lowercase();
    let is_among = |names: &str| names.split(' ').any(|own| own == lower);
    // userId, userID and USERID, but not COVID.
    let heads_id = |stem: &str| {
        stem.ends_with(char::is_lowercase)
            || stem.ends_with("SUBJ")
            || matches!(meaning(stem), Meaning::Id | Meaning::Unit)
    };
    let is_id = name.ends_with("Id")
        || name.strip_suffix("ID").is_some_and(heads_id)
        || lower.split(['_', ' ', '.', '-']).any(|word| word == "id");
    match () {
        () if is_id || is_among(ID_NAMES) => Meaning::Id,
        () if is_among(UNIT_NAMES) => Meaning::Unit,
        () if is_among(TIME_NAMES) => Meaning::Time,
        () if is_among(NOTE_NAMES) => Meaning::Note,
        () => total_in(name).unwrap_or(Meaning::Other),
    }
}

pub(super) fn total_in(name: &str) -> Option<Meaning> {
    let at = TOTAL_NAMES.iter().position(|own| name.trim_end_matches(':').eq_ignore_ascii_case(own))?;
    Some(Meaning::Total { is_sure: at < 2 })
}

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

#[derive(Clone)]
pub(in crate::table) struct Header {
    /// A list of names for each row of the header, all as long as the table is wide.
    levels: Vec<Vec<String>>,
    width: usize,
}

impl Header {
    /// There may be no `rows`.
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
            let index = last.iter().take_while(|name| !name.is_empty()).count();
            above.iter_mut().for_each(|level| level[..index].fill(String::new()));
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

    pub(super) fn meaning(&self, column: usize) -> Meaning {
        self.levels
            .iter()
            .map(|level| meaning(&level[column]))
            .find(|&own| own != Meaning::Other)
            .unwrap_or(Meaning::Other)
    }

    /// Whether the next column has a name of the same series: x1 and x2, or a and b.
    pub(super) fn has_sibling(&self, column: usize) -> bool {
        let [own, next] =
            [column, column + 1].map(|at| if at < self.width { self.name(at) } else { String::new() });
        let stem = |name: &str| {
            name.ends_with(|c: char| c.is_ascii_digit())
                .then(|| name.trim_end_matches(|c: char| !c.is_alphabetic()).to_owned())
        };
        stem(&own).is_some() && stem(&own) == stem(&next)
            || matches!((own.as_bytes(), next.as_bytes()), ([start @ .., a], [same @ .., b]) if start == same && a.checked_add(1) == Some(*b))
    }

    /// For a message: a name that `find` accepts, or else the column's position.
    pub fn label(&self, column: usize) -> String {
        if self.name(column).is_empty() { format!("#{}", column + 1) } else { self.name(column) }
    }

    pub(super) fn listed(&self, columns: impl IntoIterator<Item = usize>) -> String {
        short_list(&columns.into_iter().map(|column| quoted(&self.label(column))).collect::<Vec<_>>())
    }

    /// The ways to name every column: by one level, or by all of them.
    fn namings(&self) -> impl Iterator<Item = Vec<String>> {
        let joined =
            (self.levels.len() > 1).then(|| (0..self.width).map(|column| self.name(column)).collect());
        self.levels.iter().cloned().chain(joined)
    }

    /// By the first of those that tells these columns apart.
    pub(super) fn names_of(&self, columns: &[usize]) -> Option<Vec<String>> {
        let own = |names: Vec<String>| columns.iter().map(|&column| names[column].clone()).collect();
        self.namings()
            .map(own)
            .find(|names: &Vec<String>| all_differ(names.iter()) && !names.iter().any(String::is_empty))
    }

    /// The column with this name, or else with this name in another spelling, or at `#position`.
    pub(super) fn find(&self, wanted: &str) -> Cause<Option<usize>> {
        let matching = |same: fn(&str, &str) -> bool| -> Vec<usize> {
            let is_called = |&column: &usize| {
                self.levels.iter().any(|level| same(&level[column], wanted))
                    || same(&self.name(column), wanted)
            };
            (0..self.width).filter(is_called).collect()
        };
        match (&matching(|a, b| a == b)[..], &matching(same_name)[..]) {
            (&[only], _) | (_, &[only]) => Ok(Some(only)),
            (_, &[first, second, ..]) => Err(format!(
                "columns {0} and {1} are both called {2}; call them '#{0}' and '#{1}'",
                first + 1,
                second + 1,
                quoted(wanted)
            )),
            (_, []) => Ok(position_in(wanted)
                .filter(|&column| column < self.width && (wanted.starts_with('#') || !self.exists()))),
        }
    }

    /// `advice` ends the message if there is no such column.
    pub(super) fn require(&self, wanted: &str, advice: &str) -> Cause<usize> {
        self.find(wanted)?.ok_or_else(|| match self.exists() {
            true => {
                format!("has no column {} (it has {}); {advice}", quoted(wanted), self.listed(0..self.width))
            }
            false => format!(
                "has no header row, so no column {}, only '#1' to '#{}'; {advice}",
                quoted(wanted),
                self.width
            ),
        })
    }

    /// The columns that a model was fitted on, or `None` if the header says no more than position does.
    pub(super) fn find_all(&self, wanted: &[String]) -> Cause<Option<Vec<usize>>> {
        let mut fewest_missing: Vec<&String> = wanted.iter().collect();
        for (names, spell) in self
            .namings()
            .flat_map(|names| [(names.clone(), str::to_owned as fn(&str) -> String), (names, loosely)])
        {
            let mut places = HashMap::<String, Vec<usize>>::new();
            names
                .iter()
                .enumerate()
                .for_each(|(column, name)| places.entry(spell(name)).or_default().push(column));
            let missing: Vec<&String> =
                wanted.iter().filter(|name| !places.contains_key(&spell(name))).collect();
            if missing.is_empty() && all_differ(wanted.iter().map(|name| spell(name))) {
                return match wanted.iter().find(|name| places[&spell(name)].len() > 1) {
                    Some(twice) => Err(format!(
                        "has two columns called {}; rename one, or give --by-position",
                        quoted(twice)
                    )),
                    None => Ok(Some(wanted.iter().map(|name| places[&spell(name)][0]).collect())),
                };
            }
            if (1..fewest_missing.len()).contains(&missing.len()) {
                fewest_missing = missing;
            }
        }
        // 0, 1, 2, … from pandas, and V1, V2, … or X1, X2, … from R.
        let names: Vec<String> = (0..self.width).map(|column| self.name(column)).collect();
        let numbers = names
            .iter()
            .map(|name| name.trim_start_matches(['V', 'X']))
            .filter(|rest| rest.parse::<u64>().is_ok());
        let is_numbered =
            numbers.clone().count() + names.iter().filter(|name| name.is_empty()).count() >= wanted.len();
        if !self.exists() || fewest_missing.len() == wanted.len() && is_numbered && is_counting(numbers) {
            return Ok(None);
        }
        Err(format!(
            "has no column {} (it has {}), and so lacks what the model was fitted on: {}. To ignore the names, give --by-position",
            quoted(fewest_missing[0]),
            self.listed(0..self.width),
            short_list(&fewest_missing.iter().map(|name| quoted(name)).collect::<Vec<_>>()),
        ))
    }
}
