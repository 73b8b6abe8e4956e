//! Works out what each column of a table is for.

use super::numbers::{is_missing, is_number};
use super::records::Row;
use super::start::{Start, same_name};
use crate::app_error::Cause;
use crate::data::ReadOptions;
use crate::linalg::Shape;
use crate::text::{quoted, short_list};

const INDEX_NAMES: [&str; 8] =
    ["id", "index", "row", "rowname", "rownames", "row.names", "sample", "subject"];

pub(super) struct Columns {
    pub names: Vec<String>,
    pub entries: Vec<usize>,
    pub response: Option<usize>,
    pub fold: Option<usize>,
    /// Named columns that were left out for holding text or row numbers.
    pub labels: Vec<usize>,
}

impl Columns {
    pub fn find(start: &Start, shape: Shape, options: &ReadOptions) -> Cause<Self> {
        let names = column_names(start);
        let column = |name: &str, advice: &str| {
            position(&names, name)?.ok_or_else(|| match start.header {
                Some(_) => format!(
                    "has no column {} (it has {}); {advice}",
                    quoted(name),
                    listed(&names, 0..names.len())
                ),
                None => format!(
                    "has no header row, so no column {}; add one, or use '#1', '#2', … as names: {advice}",
                    quoted(name)
                ),
            })
        };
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
        let is_taken = |i: usize| [response, fold].contains(&Some(i)) || ignored.contains(&i);
        let is_unnamed = |name: &str| name.is_empty() || name.to_lowercase().starts_with("unnamed: ");
        let mut entries: Vec<usize> =
            (0..names.len()).filter(|&i| !is_taken(i) && !is_unnamed(&names[i])).collect();

        // Columns are only left out when there are too many.
        let mut labels = Vec::new();
        if entries.len() > shape.len() {
            (labels, entries) = entries.iter().partition(|&&i| holds_text(&start.examples, i));
        }
        if entries.len() == shape.len() + 1 {
            let is_named_index = |&i: &usize| INDEX_NAMES.iter().any(|known| same_name(&names[i], known));
            let index = entries
                .iter()
                .position(is_named_index)
                .or(counts_rows(&start.examples, entries[0]).then_some(0));
            labels.extend(index.map(|at| entries.remove(at)));
        }
        if entries.len() != shape.len() {
            return Err(format!(
                "line {}: a {shape} matrix needs {} columns besides the response, but there are {} ({}); \
                 check --shape, or leave columns out with --ignore",
                start.header.as_ref().unwrap_or(&start.examples[0]).line,
                shape.len(),
                entries.len(),
                listed(&names, entries.iter().copied()),
            ));
        }
        Ok(Self { names, entries, response: response.filter(|_| options.needs_y), fold, labels })
    }
}

pub(super) fn listed(names: &[String], columns: impl Iterator<Item = usize>) -> String {
    short_list(&columns.map(|i| quoted(&names[i])).collect::<Vec<_>>())
}

fn column_names(Start { header, examples, .. }: &Start) -> Vec<String> {
    let Some(header) = header else {
        return (1..=examples[0].width()).map(|column| format!("#{column}")).collect();
    };
    // R's write.table gives its row names no heading.
    let has_row_names = examples.iter().all(|row| row.width() == header.width() + 1)
        && (holds_text(examples, 0) || whole_numbers(examples, 0).is_some());
    has_row_names.then(String::new).into_iter().chain(header.cells().map(String::from)).collect()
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

fn holds_text(examples: &[Row], column: usize) -> bool {
    let mut cells = examples.iter().map(|row| row.cell(column));
    !cells.clone().any(|cell| is_number(&cell)) && cells.any(|cell| !is_missing(&cell))
}

/// The column, if it holds only whole numbers written without a decimal mark.
fn whole_numbers(examples: &[Row], column: usize) -> Option<Vec<u64>> {
    examples.iter().map(|row| row.cell(column).parse().ok()).collect()
}

fn counts_rows(examples: &[Row], column: usize) -> bool {
    whole_numbers(examples, column).is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
}
