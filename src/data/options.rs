//! What a user can say about how a data file is laid out.

use std::path::PathBuf;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::SizeLimit;
use crate::linalg::Shape;

#[derive(Clone)]
pub(crate) struct ReadOptions {
    pub x_name: String,
    pub response: String,
    pub y_file: Option<PathBuf>,
    /// Without this, y is neither needed nor checked.
    pub needs_y: bool,
    /// A file, or a variable or column of the data.
    pub fold_ids: Option<String>,
    pub shape: Option<Shape>,
    pub order: Order,
    pub sample_axis: Option<SampleAxis>,
    pub ignore: Vec<String>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub limit: SizeLimit,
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
