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
        let args = &self.problem;
        let has_responses = args.y.is_some() || args.layout.response != ReadOptions::USUAL_RESPONSE;
        let problem = match args.problem {
            ProblemName::Regression if args.layout.shape.is_none() && is_table(&args.data) => {
                if has_responses { ProblemName::MultiResponse } else { ProblemName::Completion }
            }
            stated => stated,
        };
        match problem {
            ProblemName::Regression => self.show::<Regression>(problem, console),
            ProblemName::Completion => self.show::<Completion>(problem, console),
            ProblemName::MultiResponse => self.show::<MultiResponse>(problem, console),
        }
        .map(|()| true)
    }

    fn show<K: Source>(&self, problem: ProblemName, console: &Console) -> AppResult<()> {
        let folds = self.fold_ids.as_ref().map(|source| Request::new(&Role::FOLDS, source, "folds"));
        let (Read { data, shape, layout, corners, .. }, _) =
            self.problem.read::<K>(problem, folds.as_ref())?;
        let options: Vec<String> = layout.iter().flat_map(|layout| layout.options()).collect();
        let corner_json = |(name, own): &(&str, Sheet)| {
            let values: Vec<&[f64]> = own.values.chunks(own.shape.cols).collect();
            (name.to_string(), json!({ "rows": own.names[0], "columns": own.names[1], "values": values }))
        };
        let document = json!({
            "problem": problem,
            "shape": [shape.rows, shape.cols],
            "values": data.value_count(),
            "layout": layout.as_ref().map(|layout| layout.to_json()),
            "corner": corners.iter().map(corner_json).collect::<Map<_, _>>(),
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
            corners.iter().for_each(|(name, own)| text += &format!("\n{}", corner_text(name, own)));
            if !options.is_empty() {
                text += &format!("\nTo pin this reading: {}", command_line(&options));
            }
            text
        })
    }
}

fn layout_rows(layout: &Map<String, Value>) -> Vec<[String; 2]> {
    let word = |value: &Value| {
        value.as_str().map_or_else(|| value.to_string(), |text| text.replace(char::is_control, " "))
    };
    let items = |key: &str| layout[key].as_array().into_iter().flatten();
    let mut rows: Vec<[String; 2]> = ["form", "sheet", "encoding", "delimiter", "decimal"]
        .into_iter()
        .filter(|&key| !layout[key].is_null())
        .map(|key| row(key, word(&layout[key])))
        .collect();
    rows.extend((layout["byte_order_mark"] == true).then(|| row("byte-order mark", "yes")));
    rows.push(row("header lines", short_list(&items("header_lines").collect::<Vec<_>>())));
    rows.push(row(
        "data",
        format!(
            "{} rows, on lines {} to {}",
            layout["rows"], layout["data_lines"][0], layout["data_lines"][1]
        ),
    ));
    rows.extend(items("skipped").map(|note| row("skipped", word(note).trim_start_matches("skipped "))));
    let mut roles: Vec<(String, Vec<String>)> = Vec::new();
    for column in items("columns") {
        let role = [&column["role"], &column["reason"]]
            .into_iter()
            .filter_map(Value::as_str)
            .collect::<Vec<_>>()
            .join(" ");
        match roles.iter_mut().find(|(own, _)| *own == role) {
            Some((_, names)) => names.push(quoted(&word(&column["name"]))),
            None => roles.push((role, vec![quoted(&word(&column["name"]))])),
        }
    }
    rows.extend(roles.iter().map(|(role, names)| row(role, short_list(names))));
    rows
}

fn corner_text(name: &str, corner: &Sheet) -> String {
    let label = |axis: usize, at: usize| {
        corner.names[axis].as_ref().map_or(format!("#{}", at + 1), |names| quoted(&names[at]))
    };
    let value = |&value: &f64| if value.is_nan() { "·".into() } else { significant(value, 7) };
    let heading =
        std::iter::once(name.into()).chain((0..corner.shape.cols).map(|column| label(1, column))).collect();
    let rows = corner.values.chunks(corner.shape.cols).enumerate();
    let rows = rows.map(|(at, values)| {
        std::iter::once(label(0, at)).chain(values.iter().map(value)).collect::<Vec<_>>()
    });
    table(std::iter::once(heading).chain(rows))
}
