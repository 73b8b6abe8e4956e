//! What a user can say about how a data file is laid out.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::data::SizeLimit;
use crate::linalg::Shape;

#[derive(Clone)]
pub(crate) struct ReadOptions {
    pub x_name: String,
    /// A table's column of this name is no entry, whether or not y is read from it.
    pub response: String,
    pub shape: Option<Shape>,
    /// Row by row, unless stated.
    pub order: Option<Order>,
    pub sample_axis: Option<SampleAxis>,
    /// The columns to take, row-major, from a table that has names.
    pub entry_names: Option<Vec<String>>,
    pub table: TableOptions,
    pub limit: SizeLimit,
}

impl ReadOptions {
    pub const USUAL_X: &str = "X";
    pub const USUAL_RESPONSE: &str = "y";
}

/// Whatever is `None` is found out from the file.
#[derive(Clone, Default)]
pub(crate) struct TableOptions {
    /// The number of rows of the header.
    pub header: Option<usize>,
    /// Lines to pass over at the top.
    pub skip: u64,
    /// Whether a line that starts with # or % is a comment.
    pub comments: Option<bool>,
    pub delimiter: Option<char>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub ignore: Vec<String>,
    /// The column that names the rows of a wide table, or "none".
    pub index: Option<String>,
    /// For arrays too.
    pub missing: Missing,
}

/// The user's own codes for a gap.
#[derive(Clone, Default)]
pub(crate) struct Missing {
    codes: Vec<String>,
    numbers: Vec<f64>,
}

impl Missing {
    pub fn new(codes: &[String]) -> Self {
        let codes: Vec<String> = codes.iter().map(|code| code.trim().into()).collect();
        Self { numbers: codes.iter().filter_map(|code| code.parse().ok()).collect(), codes }
    }

    pub fn has(&self, cell: &str) -> bool {
        self.codes.iter().any(|code| code == cell)
    }

    /// NaN for a code, also one that was stored in single precision.
    pub fn to_gap(&self, value: f64) -> f64 {
        if self.numbers.iter().any(|&code| value == code || value == f64::from(code as f32)) {
            f64::NAN
        } else {
            value
        }
    }
}

/// How a matrix was flattened into a row.
#[derive(Debug, Clone, Copy, PartialEq, Default, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Order {
    /// Row by row, as NumPy's reshape does
    #[default]
    Row,
    /// Column by column, as R's as.vector and MATLAB's X(:) do
    Column,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum SampleAxis {
    /// X is n × p × q
    First,
    /// X is p × q × n
    Last,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}
