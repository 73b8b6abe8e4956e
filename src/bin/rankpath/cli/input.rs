//! The arguments that describe a data file's layout, and the parsers of numbers.

use clap::Args;
use encoding_rs::Encoding;
use rankpath_io::{
    Arrangement, Choice, Decimal, Delimiter, Join, Missing, Order, ReadOptions, SampleAxis, Shape, SizeLimit,
    TableOptions, Totals, option_words,
};

use super::choices::{ProblemName, one_of, spelling};
use super::saved::Saved;
use crate::common::error::{AppError, AppResult};

#[derive(Args)]
#[command(next_help_heading = "Reading data")]
pub(super) struct LayoutArgs {
    /// The size of each matrix, for a table or a two-dimensional X
    #[arg(long, value_name = "PxQ", value_parser = parse_shape)]
    pub shape: Option<Shape>,
    /// How each matrix was flattened: row, or column as in R and MATLAB [default: row; for predict, as in training]
    #[arg(long, hide_possible_values = true, value_parser = one_of::<Order>())]
    pub order: Option<Order>,
    /// Which axis of X counts the samples [default: first; last in .mat]
    #[arg(long, value_name = "AXIS", value_parser = one_of::<SampleAxis>())]
    sample_axis: Option<SampleAxis>,
    /// The variable that holds the matrices
    #[arg(long, value_name = "NAME", default_value = ReadOptions::USUAL_X)]
    x_name: String,
    /// The variable or column that holds y; for several responses, a list
    #[arg(long, value_name = "NAME", default_value = ReadOptions::USUAL_RESPONSE)]
    pub response: String,
    /// For completion: a table has a line for each cell, with its row, column and value in these columns
    #[arg(long, value_name = "ROW,COL,VALUE", value_delimiter = ',')]
    pub columns: Vec<String>,
    /// For completion: a table is the matrix itself [default: detected]
    #[arg(long, conflicts_with = "columns")]
    pub wide: bool,
    /// Codes for a gap in a matrix to complete or in Y, besides NaN, NA and an empty cell
    #[arg(long, value_name = "CODE,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// The column that names a table's rows, or none [default: detected]
    #[arg(long, value_name = "NAME|none")]
    pub index: Option<String>,
    /// Columns of a table to leave out
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Columns that hold values, though they look like ids
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    keep: Vec<String>,
    /// For completion: columns of a wide table that hold levels, such as colours or their codes [default: for complete, those of text]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub levels: Vec<String>,
    #[arg(skip)]
    pub finds_levels: bool,
    /// Whether rows and columns that are named like totals are data [default: ask]
    #[arg(long, value_name = "skip|keep", hide_possible_values = true, value_parser = one_of::<Totals>())]
    totals: Option<Totals>,
    /// Signs for a gap, such as NA, that are labels of folds, classes or covariates here
    #[arg(long, value_name = "LABEL,...", value_delimiter = ',')]
    not_missing: Vec<String>,
    /// Whether a side file goes with the data by the keys that both have, or row by row [default: keys]
    #[arg(long, value_name = "keys|position", hide_possible_values = true, value_parser = one_of::<Join>())]
    join: Option<Join>,
    /// The sheet of a workbook, by name or position [default: the only one]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The number of rows of a table's header, or 0 [default: detected]
    #[arg(long, value_name = "N")]
    header: Option<u8>,
    /// Lines to pass over at the top of a table
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip: u64,
    /// Whether lines of a table that start with # or % are comments [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    comments: Option<bool>,
    /// What separates a table's cells: comma, semicolon, tab, bar, double-colon or space [default: detected]
    #[arg(long, value_name = "NAME", hide_possible_values = true, value_parser = one_of::<Delimiter>())]
    delimiter: Option<Delimiter>,
    /// A table's decimal mark [default: detected]
    #[arg(long, value_name = "MARK", value_parser = one_of::<Decimal>())]
    decimal: Option<Decimal>,
    /// A table's encoding, such as windows-1251 [default: UTF-8, UTF-16 or windows-1252]
    #[arg(long, value_name = "LABEL", value_parser = |label: &str| Encoding::for_label(label.as_bytes()).ok_or("unknown encoding"))]
    encoding: Option<&'static Encoding>,
    /// Refuse an array, or a fit of a completion or of several responses, that needs more memory than this
    #[arg(long, value_name = "GB", default_value = "8", value_parser = positive, allow_negative_numbers = true)]
    pub max_gb: f64,
}

impl LayoutArgs {
    /// The options for reading a file, as the flags give them.
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            x_name: self.x_name.clone(),
            response: self.response.clone(),
            shape: self.shape,
            order: self.order,
            sample_axis: self.sample_axis,
            entry_names: None,
            lists_gaps: false,
            table: TableOptions {
                header: self.header.map(usize::from),
                skip: self.skip,
                comments: self.comments,
                delimiter: self.delimiter,
                decimal: self.decimal,
                encoding: self.encoding,
                ignore: self.ignore.clone(),
                index: self.index.clone(),
                keep: self.keep.clone(),
                levels: self.levels.clone(),
                finds_levels: self.finds_levels,
                totals: self.totals,
                sheet: self.sheet.clone(),
                join: self.join.unwrap_or_default(),
                missing: Missing::new(&self.missing, &self.not_missing),
                ..TableOptions::default()
            },
            limit: SizeLimit { gigabytes: self.max_gb },
        }
    }

    /// The options for data that goes with a model.
    pub fn options_with(&self, saved: &Saved) -> ReadOptions {
        let reading = &saved.reading;
        let stored = reading.layout.clone().unwrap_or_default();
        let mut options = self.options();
        options.table.missing = Missing::new(
            &[&self.missing[..], &reading.missing].concat(),
            &[&self.not_missing[..], &stored.not_missing].concat(),
        );
        options.table.usual_sheet = stored.sheet;
        options.table.training.clone_from(&reading.layout);
        if reading.layout.is_none() {
            options.table.usual_levels = level_columns(saved);
        }
        options
    }

    /// The words that repeat the given options for reading a completion's data. `levels` is the value for `--levels`.
    pub fn given(&self, levels: &[String]) -> Vec<String> {
        let list = |names: &[String]| Some(names.join(",")).filter(|_| !names.is_empty());
        let options = [
            ("--x-name", Some(self.x_name.clone()).filter(|name| name != ReadOptions::USUAL_X)),
            ("--columns", list(&self.columns)),
            ("--missing", list(&self.missing)),
            ("--index", self.index.clone()),
            ("--ignore", list(&self.ignore)),
            ("--keep", list(&self.keep)),
            ("--levels", list(levels)),
            ("--totals", self.totals.map(word)),
            ("--not-missing", list(&self.not_missing)),
            ("--join", self.join.map(word)),
            ("--sheet", self.sheet.clone()),
            ("--header", self.header.map(|rows| rows.to_string())),
            ("--skip", (self.skip > 0).then(|| self.skip.to_string())),
            ("--comments", self.comments.map(|has| if has { "yes" } else { "no" }.into())),
            ("--delimiter", self.delimiter.map(word)),
            ("--decimal", self.decimal.map(word)),
            ("--encoding", self.encoding.map(|encoding| encoding.name().into())),
        ];
        let mut words = option_words(options);
        if self.wide {
            words.push("--wide".into());
        }
        words
    }

    /// How a table of cells is arranged, if the user said. `--columns` needs at least `least` names.
    pub fn arrangement(&self, least: usize) -> AppResult<Option<Arrangement<'_>>> {
        match self.columns.len() {
            0 => Ok(self.wide.then_some(Arrangement::Wide)),
            count if (least..=3).contains(&count) => Ok(Some(Arrangement::Long(&self.columns))),
            count => Err(AppError::Usage(format!("--columns takes ROW,COL,VALUE, but has {count} names"))),
        }
    }

    /// Each flag that only some problems take, whether it was given, and those problems.
    pub fn particular_flags(&self) -> [(&'static str, bool, &'static [ProblemName]); 7] {
        use ProblemName::{Completion, MultiResponse, Regression};
        [
            ("--columns", !self.columns.is_empty(), &[Completion]),
            ("--wide", self.wide, &[Completion]),
            ("--levels", !self.levels.is_empty(), &[Completion]),
            ("--missing", !self.missing.is_empty(), &[Completion, MultiResponse]),
            ("--order", self.order.is_some(), &[Regression]),
            ("--sample-axis", self.sample_axis.is_some(), &[Regression]),
            ("--response", self.response != ReadOptions::USUAL_RESPONSE, &[Regression, MultiResponse]),
        ]
    }
}

fn word(choice: impl Choice) -> String {
    choice.word().into()
}

/// The columns of a model that hold levels, each by its name or else by its position, as in #3.
fn level_columns(saved: &Saved) -> Vec<String> {
    let model = &saved.model;
    let name = |column: usize| {
        model.column_names().map_or(format!("#{}", column + 1), |names| names[column].to_string())
    };
    (0..model.shape().1).filter(|&column| model.levels(column).is_some()).map(name).collect()
}

/// Refuses a flag that was given but does not apply to `problem`, since it would otherwise be ignored without a word.
pub(super) fn refuse_flags(problem: ProblemName, flags: &[(&str, bool, &[ProblemName])]) -> AppResult<()> {
    for &(flag, is_given, problems) in flags {
        if is_given && !problems.contains(&problem) {
            let names: Vec<String> = problems.iter().copied().map(spelling).collect();
            return Err(AppError::Usage(format!(
                "{flag} is for --problem {}, not {}",
                names.join(" or "),
                spelling(problem)
            )));
        }
    }
    Ok(())
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("it must be a positive, finite number")
}

pub(super) fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value >= 0.0 && value.is_finite())
        .ok_or("it must be a finite number, 0 or more")
}

pub(super) fn from_zero_to_one(text: &str) -> Result<f64, &'static str> {
    not_negative(text).ok().filter(|&value| value <= 1.0).ok_or("it must be a number from 0 to 1")
}

pub(super) fn fraction(text: &str) -> Result<f64, &'static str> {
    positive(text).ok().filter(|&value| value < 1.0).ok_or("it must be a number above 0 and below 1")
}

fn parse_shape(text: &str) -> Result<Shape, &'static str> {
    let size =
        |part: &str| part.trim().parse::<u32>().ok().filter(|&size| size > 0).map(|size| size as usize);
    let shape = text
        .split_once(['x', 'X', '×', ','])
        .and_then(|(rows, cols)| Some(Shape { rows: size(rows)?, cols: size(cols)? }));
    shape.ok_or("expected rows and columns, such as 64x64")
}
