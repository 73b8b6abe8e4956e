//! Works out which columns of a table hold the matrices.

use std::collections::HashMap;

use super::header::{Header, all_differ, is_counting, position_in};
use super::rows::{Kind, Row};
use super::start::Start;
use crate::app_error::Cause;
use crate::data::ReadOptions;
use crate::linalg::Shape;
use crate::text::{quoted, short_list};

/// Rows in which rising whole numbers must be seen to count as row numbers, with and without gaps.
const RISING_ROWS: usize = 8;
const COUNTING_ROWS: usize = 3;

pub(super) struct Columns {
    pub entries: Vec<usize>,
    /// The entries are those that the options name, in that order.
    pub is_by_name: bool,
    /// The column that names the samples.
    pub index: Option<usize>,
}

impl Columns {
    /// `taken` are the columns of y and the other side inputs.
    pub fn find(
        start: &Start,
        shape: Shape,
        taken: &[usize],
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Self> {
        let Start { header, examples, .. } = start;
        if let Some(wanted) = options.entry_names.as_ref().filter(|_| header.exists())
            && let Some(entries) = by_name(header, wanted)?
        {
            return Ok(Self { entries, is_by_name: true, index: None });
        }
        let mut taken = taken.to_vec();
        for name in &options.table.ignore {
            taken.push(header.require(name, "check --ignore")?);
        }
        // A response that is not needed is still no entry, unless its position is all that names it.
        if position_in(&options.response).is_none()
            || header.width() - taken.len().min(header.width()) > shape.len()
        {
            taken.extend(header.find(&options.response)?);
        }
        let free: Vec<usize> = (0..header.width()).filter(|column| !taken.contains(column)).collect();
        let entries = by_position(header, examples, &free, shape.len());
        if entries.len() != shape.len() {
            return Err(format!(
                "line {}: a {shape} matrix needs {} columns besides the response, but there are {} ({}); \
                 check --shape, or leave columns out with --ignore",
                start.headings.first().unwrap_or(&examples[0]).line,
                shape.len(),
                entries.len(),
                header.listed(entries.iter().copied()),
            ));
        }
        let left_out: Vec<usize> =
            free.into_iter().filter(|column| entries.binary_search(column).is_err()).collect();
        let worth_a_note = || left_out.iter().copied().filter(|&column| column > 0 || !header.is_unnamed(0));
        if worth_a_note().next().is_some() {
            notes
                .push(format!("left out as text, row numbers or unnamed: {}", header.listed(worth_a_note())));
        }
        if entries[0] == 0 && header.name(0).is_empty() && counts_rows(examples, 0) {
            notes.push(
                "column 1 looks like row numbers, but is read as an entry, since --shape needs it".into(),
            );
        }
        if options.entry_names.is_some() {
            notes.push("the table does not name its columns, so they are taken by position".into());
        }
        Ok(Self {
            entries,
            is_by_name: false,
            index: left_out.first().copied().filter(|&column| column == 0),
        })
    }

    /// The entries' names, if each has one of its own.
    pub fn names(&self, header: &Header) -> Option<Vec<String>> {
        let of_entries =
            |names: Vec<String>| self.entries.iter().map(|&column| names[column].clone()).collect();
        let is_complete =
            |names: &Vec<String>| all_differ(names.iter()) && !names.iter().any(String::is_empty);
        header.namings().map(of_entries).find(is_complete)
    }
}

/// Leaves columns out only while there are too many: text, then unnamed ones, then an index.
fn by_position(header: &Header, examples: &[Row], free: &[usize], needed: usize) -> Vec<usize> {
    let mut entries = free.to_vec();
    let unnamed: Vec<usize> = free.iter().copied().filter(|&column| header.is_unnamed(column)).collect();
    // Among named columns, an unnamed first one is always the index.
    if unnamed == [0] && (free.len() > 1 || header.width() > 2) {
        entries.remove(0);
    }
    if entries.len() > needed {
        let is_empty = |column: usize| {
            header.is_unnamed(column) && examples.iter().all(|row| row.cell(column).is_empty())
        };
        entries.retain(|&column| !holds_text(examples, column) && !is_empty(column));
    }
    if entries.iter().filter(|&&column| !header.is_unnamed(column)).count() >= needed {
        entries.retain(|&column| !header.is_unnamed(column));
    }
    if entries.len() == needed + 1 {
        // R quotes its row names, whatever they are.
        let is_quoted =
            entries[0] == 0 && examples.iter().all(|row| row.is_quoted(0) && !row.is_quoted(entries[1]));
        let is_unnamed_index =
            header.is_unnamed(entries[0]) && is_counting(examples.iter().map(|row| row.cell(entries[0])));
        let is_first = is_quoted || is_unnamed_index || counts_rows(examples, entries[0]);
        if let Some(at) = entries.iter().position(|&column| header.is_index(column)).or(is_first.then_some(0))
        {
            entries.remove(at);
        }
    }
    entries
}

/// The columns with these names, or `None` if the header only numbers its columns.
fn by_name(header: &Header, wanted: &[String]) -> Cause<Option<Vec<usize>>> {
    let mut fewest_missing: Option<Vec<&String>> = None;
    for names in header.namings() {
        for spell in [str::to_owned, str::to_lowercase] {
            let mut places = HashMap::<String, Vec<usize>>::new();
            names
                .iter()
                .enumerate()
                .for_each(|(column, name)| places.entry(spell(name)).or_default().push(column));
            let missing: Vec<&String> =
                wanted.iter().filter(|name| !places.contains_key(&spell(name))).collect();
            if missing.is_empty() && all_differ(wanted.iter().map(|name| spell(name))) {
                if let Some(twice) = wanted.iter().find(|name| places[&spell(name)].len() > 1) {
                    return Err(format!(
                        "has two columns called {}; rename one, or give --by-position",
                        quoted(twice)
                    ));
                }
                return Ok(Some(wanted.iter().map(|name| places[&spell(name)][0]).collect()));
            }
            if !missing.is_empty() && fewest_missing.as_ref().is_none_or(|known| missing.len() < known.len())
            {
                fewest_missing = Some(missing);
            }
        }
    }
    let missing = fewest_missing.unwrap_or_default();
    // 0, 1, 2, … from pandas, and V1, V2, … or X1, X2, … from R, say no more than position does.
    let names: Vec<String> = (0..header.width()).map(|column| header.name(column)).collect();
    let numbers = names
        .iter()
        .map(|name| name.trim_start_matches(['V', 'X']))
        .filter(|rest| rest.parse::<u64>().is_ok());
    let nameless = names.iter().filter(|name| name.is_empty()).count();
    if missing.len() == wanted.len()
        && numbers.clone().count() + nameless >= wanted.len()
        && is_counting(numbers)
    {
        return Ok(None);
    }
    Err(format!(
        "lacks columns that the model was fitted on: {}. It has {}. To ignore the names, give --by-position",
        short_list(&missing.iter().map(|name| quoted(name)).collect::<Vec<_>>()),
        header.listed(0..header.width())
    ))
}

pub(super) fn holds_text(examples: &[Row], column: usize) -> bool {
    let mut kinds = examples.iter().map(|row| row.kind(column));
    !kinds.clone().any(|kind| kind == Kind::Number) && kinds.any(|kind| kind == Kind::Word)
}

/// Whether the column holds rising whole numbers, in more rows than chance would give.
pub(super) fn counts_rows(examples: &[Row], column: usize) -> bool {
    let cells = examples.iter().map(|row| row.cell(column));
    let numbers: Option<Vec<u64>> = cells.clone().map(|cell| cell.parse().ok()).collect();
    let rises = numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b));
    rises && (examples.len() >= RISING_ROWS || examples.len() >= COUNTING_ROWS && is_counting(cells))
}
