//! Finds a table's delimiter and header, and what each column is for.

use std::fs::File;

use super::numbers::is_number;
use super::records::{Row, rows};
use crate::app_error::Cause;
use crate::data::ReadOptions;
use crate::linalg::Shape;
use crate::text::{quoted, short_list};

/// Rows searched for the header, below any title.
const SEARCHED_ROWS: usize = 40;
/// Rows that show what a column holds.
const EXAMPLE_ROWS: usize = 8;

pub(super) struct Columns {
    pub delimiter: u8,
    pub first_line: u64,
    pub names: Vec<String>,
    pub entries: Vec<usize>,
    pub response: Option<usize>,
    pub fold: Option<usize>,
    /// The column of row names, if it was recognised by what it holds.
    pub index: Option<usize>,
}

/// A possible first row of the table, with the rows after it.
struct Start {
    delimiter: u8,
    rows: Vec<Row>,
}

impl Columns {
    pub fn find(file: &File, shape: Shape, options: &ReadOptions) -> Cause<Self> {
        let Start { delimiter, rows } = find_start(file, shape, options)?;
        let mut names: Vec<String> = rows[0].cells().map(String::from).collect();
        let numbers_the_columns = names.len() > 2 && counts_up(names.iter().map(String::as_str));
        let has_header = numbers_the_columns || !names.iter().all(|name| is_number(name));
        let examples = &rows[usize::from(has_header)..];
        let first = examples
            .first()
            .ok_or_else(|| format!("has a header on line {}, but no samples", rows[0].line))?;
        if !has_header {
            names = (1..=names.len()).map(|column| format!("#{column}")).collect();
        } else if examples.iter().all(|row| row.width() == names.len() + 1) && is_index(examples, 0) {
            // R's write.table gives its row names no heading.
            names.insert(0, String::new());
        }

        let column =
            |name: &str, advice: &str| position(&names, name)?.ok_or_else(|| no_column(&names, name, advice));
        let response = match options.needs_y {
            true => Some(column(&options.response, "name the response with --response")?),
            false => position(&names, &options.response)?,
        };
        let fold = options
            .fold_ids
            .as_ref()
            .map(|name| column(name, "--fold-ids takes a file or a column"))
            .transpose()?;
        let ignored: Vec<usize> =
            options.ignore.iter().map(|name| column(name, "check --ignore")).collect::<Cause<_>>()?;
        let is_unnamed = |name: &str| name.is_empty() || name.to_lowercase().starts_with("unnamed: ");
        let mut entries: Vec<usize> = (0..names.len())
            .filter(|&i| {
                ![response, fold].contains(&Some(i)) && !ignored.contains(&i) && !is_unnamed(&names[i])
            })
            .collect();
        let has_index = entries.len() == shape.len() + 1
            && (is_index_name(&names[entries[0]]) || is_index(examples, entries[0]));
        let index = has_index.then(|| entries.remove(0));
        if entries.len() != shape.len() {
            let found: Vec<String> = entries.iter().map(|&i| quoted(&names[i])).collect();
            return Err(format!(
                "line {}: a {shape} matrix needs {} columns besides the response, but there are {} ({}); \
                 check --shape, or leave columns out with --ignore",
                rows[0].line,
                shape.len(),
                entries.len(),
                short_list(&found),
            ));
        }
        let response = response.filter(|_| options.needs_y);
        Ok(Self { delimiter, first_line: first.line, names, entries, response, fold, index })
    }
}

/// Tries each delimiter, and takes the row that looks most like the start of the table.
fn find_start(file: &File, shape: Shape, options: &ReadOptions) -> Cause<Start> {
    let mut best: Option<((bool, bool, usize), Start)> = None;
    for delimiter in *b"\t;,| " {
        let mut rows: Vec<Row> =
            rows(file, delimiter, options.encoding)?.take(SEARCHED_ROWS).collect::<Cause<_>>()?;
        let merit = |i: usize| {
            let filled = rows[i].cells().filter(|cell| !cell.is_empty()).count();
            let names_response =
                filled > 1 && rows[i].cells().any(|cell| same_name(&cell, &options.response));
            // A title is not followed by rows as wide as itself, and holding numbers.
            let heads_numbers = rows.get(i + 1).is_none_or(|next| {
                next.width() + 1 >= rows[i].width()
                    && 2 * next.cells().filter(|cell| is_number(cell)).count() >= filled.min(shape.len())
            });
            (names_response && heads_numbers, heads_numbers && filled >= shape.len(), filled.min(shape.len()))
        };
        let Some((i, merit)) = (0..rows.len()).rev().map(|i| (i, merit(i))).max_by_key(|&(_, merit)| merit)
        else {
            continue;
        };
        // A header that names the response starts the table even if the row below it is faulty.
        let names_all = |row: &Row| {
            row.width() > shape.len() && row.cells().any(|cell| same_name(&cell, &options.response))
        };
        let header = rows.iter().position(names_all).filter(|_| !merit.0 && delimiter != b' ');
        let (i, merit) = header.map_or((i, merit), |i| (i, (true, false, shape.len())));
        if best.as_ref().is_none_or(|(known, _)| merit > *known) {
            rows.drain(..i);
            rows.truncate(EXAMPLE_ROWS);
            best = Some((merit, Start { delimiter, rows }));
        }
        if merit.0 && merit.1 {
            break;
        }
    }
    best.map(|(_, start)| start).ok_or("has no rows".into())
}

fn same_name(a: &str, b: &str) -> bool {
    // NumPy's savetxt puts "# " before the header.
    a.trim_start_matches(['#', ' ']).to_lowercase() == b.trim_start_matches('#').trim().to_lowercase()
}

fn position(names: &[String], wanted: &str) -> Cause<Option<usize>> {
    let matching = |same: fn(&str, &str) -> bool| {
        (0..names.len()).filter(|&i| same(&names[i], wanted)).collect::<Vec<_>>()
    };
    match (&matching(|a, b| a == b)[..], &matching(same_name)[..]) {
        (&[only], _) | (_, &[only]) => Ok(Some(only)),
        (_, &[first, second, ..]) => {
            Err(format!("columns {} and {} are both called {}", first + 1, second + 1, quoted(wanted)))
        }
        (_, []) => Ok(None),
    }
}

fn no_column(names: &[String], wanted: &str, advice: &str) -> String {
    if names.iter().all(|name| name.starts_with('#')) {
        return format!(
            "has no header row, so no column {}; add one, or {advice} as '#1', '#2', …",
            quoted(wanted)
        );
    }
    let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    format!("has no column {} (it has {}); {advice}", quoted(wanted), short_list(&names))
}

fn is_index_name(name: &str) -> bool {
    ["id", "index", "row", "rowname", "rownames", "row.names", "sample", "subject"]
        .iter()
        .any(|known| same_name(name, known))
}

/// Whether a column holds names, or counts the rows.
fn is_index(examples: &[Row], column: usize) -> bool {
    let cells: Vec<_> = examples.iter().map(|row| row.cell(column)).collect();
    cells.iter().all(|cell| !is_number(cell)) || counts_up(cells.iter().map(|cell| &**cell))
}

/// Whether the cells are rising whole numbers, written without a decimal mark.
fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<u64>> = cells.map(|cell| cell.parse().ok()).collect();
    numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
}
