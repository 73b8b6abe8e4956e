//! What a user can say about how a data file is laid out.

use crate::Shape;
use crate::error::Cause;
use serde::{Deserialize, Serialize};

use crate::SizeLimit;

/// How to read a data file of any format.
#[derive(Clone)]
pub struct ReadOptions {
    pub x_name: String,
    /// A table's column of this name is no entry, whether or not y is read from it.
    pub response: String,
    pub shape: Option<Shape>,
    /// How each matrix was flattened into a row of a table. It is row by row, unless stated.
    pub order: Option<Order>,
    pub sample_axis: Option<SampleAxis>,
    /// The columns to take, row-major, from a table that has names.
    pub entry_names: Option<Vec<String>>,
    /// Whether the gaps of a matrix are listed as cells too, so that side inputs are read for them.
    pub lists_gaps: bool,
    pub table: TableOptions,
    pub limit: SizeLimit,
}

impl ReadOptions {
    pub const USUAL_X: &str = "X";
    pub const USUAL_RESPONSE: &str = "y";
}

/// How to read a table. Whatever is `None` is found out from the file.
#[derive(Clone, Default)]
pub struct TableOptions {
    /// The number of rows of the header.
    pub header: Option<usize>,
    /// Lines to pass over at the top.
    pub skip: u64,
    /// Whether a line that starts with # or % is a comment.
    pub comments: Option<bool>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub ignore: Vec<String>,
    /// The column that names the rows of a wide table, or "none".
    pub index: Option<String>,
    /// Columns that hold values, though they look like ids.
    pub keep: Vec<String>,
    /// The columns of a matrix that hold levels.
    pub levels: Vec<String>,
    /// Whether any column of text that `levels` does not name is taken to hold levels too.
    pub finds_levels: bool,
    /// The columns that hold levels in a model that was not fitted to a file. The table need not have them.
    pub usual_levels: Vec<String>,
    pub totals: Option<Totals>,
    pub sheet: Option<String>,
    /// The sheet to take if a workbook has it.
    pub usual_sheet: Option<String>,
    pub join: Join,
    /// Whether this is a side file, so that the columns that the options name may be those of another file.
    pub is_side: bool,
    /// The user's codes for a gap, which hold for arrays too.
    pub missing: Missing,
    /// How a model's data was laid out.
    pub training: Option<StoredLayout>,
}

impl TableOptions {
    /// The delimiters to try on a file.
    pub fn delimiters(&self, is_text: bool) -> Vec<Delimiter> {
        if !is_text {
            return vec![Delimiter::Comma];
        }
        match self.delimiter {
            Some(stated) => vec![stated],
            None => Delimiter::ALL.into(),
        }
    }

    /// The options for another file than the data, without what describes the data alone.
    pub fn for_side_file(&self) -> Self {
        Self {
            comments: self.comments,
            decimal: self.decimal,
            encoding: self.encoding,
            totals: self.totals,
            usual_sheet: self.sheet.clone(),
            join: self.join,
            missing: self.missing.clone(),
            ..Self::default()
        }
    }

    /// The options for Y or a matrix of weights, which is written as the data is. Of the columns that they name, only those
    /// that the file has apply.
    pub fn for_side_matrix(&self) -> Self {
        Self {
            header: self.header,
            index: self.index.clone(),
            keep: self.keep.clone(),
            is_side: true,
            ..self.for_side_file()
        }
    }
}

/// What a model keeps of the layout of its table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredLayout {
    pub sheet: Option<String>,
    pub encoding: String,
    pub delimiter: Delimiter,
    pub decimal: Option<Decimal>,
    /// A checksum, which shows whether another file starts alike.
    pub first_line: u32,
    /// The number of lines to pass over at the top, as the user gave it.
    pub skip: u64,
    /// The number of rows of the header, if the user gave it.
    pub header: Option<usize>,
    /// Whether a line that starts with # or % is a comment, if the user said.
    pub comments: Option<bool>,
    /// What to do with totals, if the user said.
    pub totals: Option<Totals>,
    pub is_long: bool,
    pub has_header: bool,
    pub width: usize,
    pub index: Option<String>,
    /// The columns that were neither ids nor values.
    pub others: Vec<String>,
    pub keep: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<String>,
    pub not_missing: Vec<String>,
}

impl StoredLayout {
    /// Completes the `given` options with the answers that the questions about the training data got.
    pub fn answers(&self, given: &TableOptions) -> TableOptions {
        TableOptions {
            header: given.header.or(self.header),
            comments: given.comments.or(self.comments),
            totals: given.totals.or(self.totals),
            ..given.clone()
        }
    }

    /// Completes the `given` options with the training data's answers, its delimiter and the lines that were passed over.
    pub fn pinned(&self, given: &TableOptions) -> TableOptions {
        let skip = if given.skip > 0 { given.skip } else { self.skip };
        TableOptions { skip, delimiter: given.delimiter.or(Some(self.delimiter)), ..self.answers(given) }
    }
}

/// The user's own codes for a gap.
#[derive(Clone, Default)]
pub struct Missing {
    pub codes: Vec<String>,
    numbers: Vec<f64>,
    /// Signs for a gap, such as NA, that are labels here.
    pub labels: Vec<String>,
}

impl Missing {
    pub fn new(codes: &[String], labels: &[String]) -> Self {
        let codes: Vec<String> = codes.iter().map(|code| code.trim().into()).collect();
        Self {
            numbers: codes.iter().filter_map(|code| code.parse().ok()).collect(),
            codes,
            labels: labels.into(),
        }
    }

    /// Whether the cell is one of the user's codes for a gap.
    pub fn has(&self, cell: &str) -> bool {
        self.codes.iter().any(|code| code == cell)
    }

    /// Refuses a label that is empty or is a sign for a gap, unless the user called that sign a label.
    pub fn check_label(&self, label: &str) -> Cause<()> {
        let is_sign = ["NA", "NaN", "nan", "#N/A", "<NA>", "n/a", "N/A", "null", "NULL"].contains(&label);
        if label.is_empty() {
            return Err("the label is missing".into());
        }
        if is_sign && !self.labels.iter().any(|allowed| allowed == label) {
            return Err(format!("the label is missing; if {label} is a label, give --not-missing '{label}'"));
        }
        Ok(())
    }

    /// Turns a code for a gap into NaN, also if it was stored in single precision. Any other value stays as it is.
    pub fn to_gap(&self, value: f64) -> f64 {
        if self.numbers.iter().any(|&code| value == code || value == f64::from(code as f32)) {
            f64::NAN
        } else {
            value
        }
    }
}

/// How a matrix was flattened into a row.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    /// Row by row, as NumPy's reshape does
    #[default]
    Row,
    /// Column by column, as R's as.vector and MATLAB's X(:) do
    Column,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SampleAxis {
    /// X is n × p × q
    First,
    /// X is p × q × n
    Last,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Delimiter {
    Tab,
    Semicolon,
    #[default]
    Comma,
    Bar,
    DoubleColon,
    Space,
    /// The table has a single column.
    None,
}

impl Delimiter {
    /// The delimiters that a file may have, in the order in which they win a tie.
    pub const ALL: [Self; 6] =
        [Self::Tab, Self::Semicolon, Self::Comma, Self::Bar, Self::DoubleColon, Self::Space];

    pub fn mark(self) -> &'static str {
        match self {
            Self::Tab => "\t",
            Self::Semicolon => ";",
            Self::Comma => ",",
            Self::Bar => "|",
            Self::DoubleColon => "::",
            Self::Space => " ",
            Self::None => "",
        }
    }

    pub fn name(self) -> String {
        self.word().into()
    }

    /// Finds the first place of the delimiter in `text`.
    pub fn find(self, text: &str) -> Option<usize> {
        match (self, self.mark().as_bytes()) {
            (Self::None, _) => None,
            (_, &[mark]) => text.bytes().position(|byte| byte == mark),
            _ => text.find(self.mark()),
        }
    }
}

/// What to do with a row or a column that is named like a total.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Totals {
    Skip,
    Keep,
}

/// How the rows of a side file go with those of the data.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Join {
    #[default]
    Keys,
    Position,
}

/// Spells options as words of a command line: each flag that has a value, and then that value.
pub fn option_words<'a>(options: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Vec<String> {
    let mut words = Vec::new();
    for (flag, value) in options {
        if let Some(value) = value {
            words.push(flag.to_owned());
            words.push(value);
        }
    }
    words
}

/// An option that takes one of a few words.
pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    /// Each value that a user may give, with its word and any explanation.
    const WORDS: &[(Self, &str, &str)];

    /// The value as the command line spells it.
    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|(value, ..)| *value == self).map_or("none", |&(_, word, _)| word)
    }

    /// Another spelling that is accepted.
    fn alias(self) -> Option<&'static str> {
        None
    }
}

impl Choice for Order {
    const WORDS: &[(Self, &str, &str)] = &[(Self::Row, "row", ""), (Self::Column, "column", "")];
}

impl Choice for SampleAxis {
    const WORDS: &[(Self, &str, &str)] =
        &[(Self::First, "first", "X is n × p × q"), (Self::Last, "last", "X is p × q × n")];
}

impl Choice for Decimal {
    const WORDS: &[(Self, &str, &str)] =
        &[(Self::Point, "point", "1,234.5"), (Self::Comma, "comma", "1.234,5")];
}

impl Choice for Delimiter {
    const WORDS: &[(Self, &str, &str)] = &[
        (Self::Tab, "tab", ""),
        (Self::Semicolon, "semicolon", ""),
        (Self::Comma, "comma", ""),
        (Self::Bar, "bar", ""),
        (Self::DoubleColon, "double-colon", ""),
        (Self::Space, "space", ""),
    ];

    fn alias(self) -> Option<&'static str> {
        Some(self.mark())
    }
}

impl Choice for Totals {
    const WORDS: &[(Self, &str, &str)] = &[(Self::Skip, "skip", ""), (Self::Keep, "keep", "")];
}

impl Choice for Join {
    const WORDS: &[(Self, &str, &str)] = &[(Self::Keys, "keys", ""), (Self::Position, "position", "")];
}
