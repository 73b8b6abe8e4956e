//! `rankpath inspect`

use std::ffi::OsString;

use crate::common::Success;
use crate::common::error::AppResult;
use crate::common::output::{Console, command_line, row, table};
use clap::Args;
use rankpath::{Completion, MultiResponse, Regression};
use rankpath_io::text::{quoted, short_list, significant};
use serde_json::{Map, Value, json};

use super::choices::{ProblemName, spelling};
use super::kinds::{Read, Source, columns_of};
use super::problem::ProblemArgs;
use rankpath_io::{ReadOptions, Request, Role, Sheet, is_table};

/// Show how a file is read, and the options that pin that reading, without solving
#[derive(Args)]
#[command(after_help = "\
Without --problem or --shape, a table is taken for a matrix to complete, or with --response or --y for several responses.

Examples:
  rankpath inspect ratings.csv
  rankpath inspect data.csv --shape 4x6
  rankpath inspect survey.xlsx --sheet 2023 --json")]
pub(super) struct Inspect {
    /// The labels of the folds, as for cv
    #[arg(long, value_name = "NAME|FILE[:NAME]")]
    fold_ids: Option<OsString>,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl Inspect {
    pub fn run(self, console: &Console) -> AppResult<Success> {
        let problem = self.likely_problem();
        match problem {
            ProblemName::Regression => self.show::<Regression>(problem, console)?,
            ProblemName::Completion => self.show::<Completion>(problem, console)?,
            ProblemName::MultiResponse => self.show::<MultiResponse>(problem, console)?,
        }
        Ok(true)
    }

    /// The problem to read the data for. It is the stated one, except that a table without `--shape` is not taken for a regression.
    fn likely_problem(&self) -> ProblemName {
        let args = &self.problem;
        let needs_guess =
            args.problem == ProblemName::Regression && args.layout.shape.is_none() && is_table(&args.data);
        if !needs_guess {
            return args.problem;
        }
        let has_responses = args.y.is_some() || args.layout.response != ReadOptions::USUAL_RESPONSE;
        if has_responses { ProblemName::MultiResponse } else { ProblemName::Completion }
    }

    fn show<K: Source>(&self, problem: ProblemName, console: &Console) -> AppResult<()> {
        let folds = self.fold_ids.as_ref().map(|source| Request::new(&Role::FOLDS, source, "folds"));
        let (Read { data, shape, layout, corners, .. }, _) =
            self.problem.read::<K>(problem, folds.as_ref())?;
        let options: Vec<String> = layout.iter().flat_map(|layout| layout.options()).collect();
        let mut corners_json: Map<String, Value> = Map::new();
        for (name, corner) in &corners {
            corners_json.insert(name.to_string(), corner_json(corner));
        }
        let document = json!({
            "problem": problem,
            "shape": [shape.rows, shape.cols],
            "values": data.value_count(),
            "layout": layout.as_ref().map(|layout| layout.to_json()),
            "corner": corners_json,
            "options": options,
        });
        console.result(&document, || {
            let name = self.problem.data.file_name().unwrap_or_default().to_string_lossy();
            let size = K::size(shape, [data.value_count(); 2]);
            let mut text = format!(
                "{name}: {size}, for --problem {}{}\n",
                spelling(problem),
                columns_of(layout.as_ref())
            );
            text += &table(document["layout"].as_object().map_or(Vec::new(), layout_rows));
            for (name, corner) in &corners {
                text += &format!("\n{}", corner_text(name, corner));
            }
            if !options.is_empty() {
                text += &format!("\nTo pin this reading: {}", command_line(&options));
            }
            text
        })
    }
}

/// The rows of the table that shows a layout, from the layout's JSON.
fn layout_rows(layout: &Map<String, Value>) -> Vec<[String; 2]> {
    let mut rows = Vec::new();
    for key in ["form", "sheet", "encoding", "delimiter", "decimal"] {
        if !layout[key].is_null() {
            rows.push(row(key, plain_text(&layout[key])));
        }
    }
    if layout["byte_order_mark"] == true {
        rows.push(row("byte-order mark", "yes"));
    }
    rows.push(row("header lines", short_list(items(&layout["header_lines"]))));
    let lines = &layout["data_lines"];
    rows.push(row("data", format!("{} rows, on lines {} to {}", layout["rows"], lines[0], lines[1])));
    for remark in items(&layout["skipped"]) {
        rows.push(row("skipped", plain_text(remark).trim_start_matches("skipped ")));
    }
    for (role, names) in names_by_role(items(&layout["columns"])) {
        rows.push(row(&role, short_list(&names)));
    }
    rows
}

/// Groups the columns' names by their role and its reason, in the order in which those first occur.
fn names_by_role(columns: &[Value]) -> Vec<(String, Vec<String>)> {
    let mut groups: Vec<(String, Vec<String>)> = Vec::new();
    for column in columns {
        let mut words: Vec<&str> = Vec::new();
        words.extend(column["role"].as_str());
        words.extend(column["reason"].as_str());
        let role = words.join(" ");
        let name = quoted(&plain_text(&column["name"]));
        match groups.iter_mut().find(|(group_role, _)| *group_role == role) {
            Some((_, names)) => names.push(name),
            None => groups.push((role, vec![name])),
        }
    }
    groups
}

/// The items of a JSON array. Any other value has none.
fn items(value: &Value) -> &[Value] {
    match value.as_array() {
        Some(items) => items.as_slice(),
        None => &[],
    }
}

/// A JSON value as text. A string has no quotes around it, and spaces in place of control characters.
fn plain_text(value: &Value) -> String {
    match value.as_str() {
        Some(text) => text.replace(char::is_control, " "),
        None => value.to_string(),
    }
}

/// The first values of a part of the data, as JSON.
fn corner_json(corner: &Sheet) -> Value {
    let values: Vec<&[f64]> = corner.values.chunks(corner.shape.cols).collect();
    json!({ "rows": corner.names[0], "columns": corner.names[1], "values": values })
}

/// The first values of the part of the data that is called `name`, as a table.
fn corner_text(name: &str, corner: &Sheet) -> String {
    let label = |axis: usize, index: usize| match &corner.names[axis] {
        Some(names) => quoted(&names[index]),
        None => format!("#{}", index + 1),
    };
    let mut heading = vec![name.to_string()];
    heading.extend((0..corner.shape.cols).map(|column| label(1, column)));
    let mut rows = vec![heading];
    for (index, values) in corner.values.chunks(corner.shape.cols).enumerate() {
        let mut cells = vec![label(0, index)];
        for &value in values {
            cells.push(if value.is_nan() { "·".into() } else { significant(value, 7) });
        }
        rows.push(cells);
    }
    table(rows)
}
