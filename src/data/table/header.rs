//! The names of a table's columns.

use std::collections::HashSet;

use super::rows::Row;
use crate::app_error::Cause;
use crate::data::values::names::name_from;
use crate::text::{quoted, short_list};

const INDEX_NAMES: [&str; 8] =
    ["id", "index", "row", "rowname", "rownames", "row.names", "sample", "subject"];

pub(super) fn same_name(a: &str, b: &str) -> bool {
    a == b || a.trim().to_lowercase() == b.trim().to_lowercase()
}

pub(super) fn is_index_name(name: &str) -> bool {
    INDEX_NAMES.iter().any(|known| same_name(name, known))
}

pub(super) fn all_differ<T: std::hash::Hash + Eq>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = HashSet::new();
    items.all(|item| seen.insert(item))
}

/// Whether the cells are 0, 1, 2, … or 1, 2, 3, ….
pub(super) fn is_counting<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    [0_usize, 1].into_iter().any(|first| cells.clone().zip(first..).all(|(cell, i)| cell == i.to_string()))
}

/// The column that `#1`, `#2`, … stands for.
pub(super) fn position_in(name: &str) -> Option<usize> {
    name.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1)
}

pub(super) struct Header {
    /// A list of names for each row of the header, all as long as the table is wide.
    levels: Vec<Vec<String>>,
    width: usize,
}

impl Header {
    /// `examples` are the first samples, at least one. There may be no `rows`.
    pub fn new(rows: &[Row], examples: &[Row]) -> Self {
        // R's write.table gives its row names no heading.
        let is_shifted = |header: &Row| {
            let names = examples.iter().map(|row| row.cell(0));
            let is_name = |row: &Row| {
                row.is_quoted(0) || row.cell(0).parse::<u64>().is_ok() || row.cell(0).parse::<f64>().is_err()
            };
            examples.iter().all(|row| row.width() == header.len() + 1 && is_name(row)) && all_differ(names)
        };
        // pandas calls a column so when it has read it without a name.
        let name = |cell: &str| {
            if cell.starts_with("Unnamed: ") { String::new() } else { cell.replace("\"\"", "\"") }
        };
        let level =
            |row: &Row| is_shifted(row).then(String::new).into_iter().chain(row.cells().map(name)).collect();
        let mut levels: Vec<Vec<String>> = rows.iter().map(level).collect();
        // Columns at the end that have neither a name nor a value are a spreadsheet's padding.
        let mut widths: Vec<usize> = examples.iter().map(Row::width).collect();
        widths.sort_unstable();
        let filled = widths[if rows.is_empty() { widths.len() / 2 } else { widths.len() - 1 }];
        let own_width = |level: &Vec<String>| {
            level
                .iter()
                .rposition(|name| !name.is_empty())
                .map_or(0, |last| last + 1)
                .max(level.len().min(filled))
        };
        let width = levels.iter().map(own_width).max().unwrap_or(filled);
        levels.iter_mut().for_each(|level| level.resize(width, String::new()));
        Self { levels, width }
    }

    /// For a table whose rows all have `width` cells, gaps included. R's header is one short.
    pub fn of_width(rows: &[Row], width: usize) -> Self {
        let level = |row: &Row| {
            let name = |column: usize| {
                Some(name_from(&row.text_of(column))).filter(|name| !name.starts_with("Unnamed: "))
            };
            let shift = std::iter::repeat_n(String::new(), width.saturating_sub(row.len()));
            shift.chain((0..row.len()).map(|column| name(column).unwrap_or_default())).take(width).collect()
        };
        Self { levels: rows.iter().map(level).collect(), width }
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

    pub fn is_unnamed(&self, column: usize) -> bool {
        self.exists() && self.levels.iter().all(|level| level[column].is_empty())
    }

    pub fn is_index(&self, column: usize) -> bool {
        self.levels.iter().any(|level| is_index_name(&level[column]))
    }

    /// For a message: a name that `find` accepts, or else the column's position.
    pub fn label(&self, column: usize) -> String {
        if self.name(column).is_empty() { format!("#{}", column + 1) } else { self.name(column) }
    }

    pub fn listed(&self, columns: impl IntoIterator<Item = usize>) -> String {
        short_list(&columns.into_iter().map(|column| quoted(&self.label(column))).collect::<Vec<_>>())
    }

    /// The ways to name every column: by one level, or by all of them.
    pub fn namings(&self) -> impl Iterator<Item = Vec<String>> {
        let joined =
            (self.levels.len() > 1).then(|| (0..self.width).map(|column| self.name(column)).collect());
        self.levels.iter().cloned().chain(joined)
    }

    /// The column with this name, or else with this name in another letter case, or at `#position`.
    pub fn find(&self, wanted: &str) -> Cause<Option<usize>> {
        let matching = |same: fn(&str, &str) -> bool| -> Vec<usize> {
            let is_called = |&column: &usize| {
                self.levels.iter().any(|level| same(&level[column], wanted))
                    || same(&self.name(column), wanted)
            };
            (0..self.width).filter(is_called).collect()
        };
        let position = if self.exists() {
            position_in(wanted)
        } else {
            position_in(&format!("#{}", wanted.trim_start_matches('#')))
        };
        match (&matching(|a, b| a == b)[..], &matching(same_name)[..]) {
            (&[only], _) | (_, &[only]) => Ok(Some(only)),
            (_, &[first, second, ..]) => Err(format!(
                "columns {0} and {1} are both called {2}; call them '#{0}' and '#{1}'",
                first + 1,
                second + 1,
                quoted(wanted)
            )),
            (_, []) => Ok(position.filter(|&column| column < self.width)),
        }
    }

    /// `advice` ends the message if there is no such column.
    pub fn require(&self, wanted: &str, advice: &str) -> Cause<usize> {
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
}
